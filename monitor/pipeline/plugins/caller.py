"""Calls code that may never return."""

import ctypes
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from queue import SimpleQueue
from traceback import extract_tb
from typing import Any, TypeVar

Result = TypeVar("Result")
_Calls = SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]

_SLICE_S = 0.1
_MAX_REASON = 200


class CallError(Exception):
    """A call raised or overran. The message is one line."""


class Caller:
    """Makes calls in order on a thread of its own, which never keeps the process alive."""

    def __init__(self) -> None:
        self._calls: _Calls = SimpleQueue()
        self._thread = threading.Thread(target=_serve, args=(self._calls,), daemon=True)
        self._thread.start()
        self._close = weakref.finalize(self, self._calls.put, None)

    @property
    def overran(self) -> bool:
        """Whether a call has passed its time limit, after which no other may be made."""
        return not self._close.alive

    @property
    def has_stopped(self) -> bool:
        """Whether the call that overran is over."""
        return not self._thread.is_alive()

    def submit(self, function: Callable[[], Result]) -> Future[Result]:
        """Start a call, and do not wait for it."""
        future: Future[Result] = Future()
        self._calls.put((function, future))
        return future

    def call(self, function: Callable[[], Result], limit_s: float) -> Result:
        """The function's result, or a `CallError`."""
        future = self.submit(function)
        # In slices, so that time for which the whole process stood still does not count.
        if not any(wait([future], _SLICE_S).done for _ in range(max(round(limit_s / _SLICE_S), 1))):
            self._interrupt()
            raise CallError(f"it took over {limit_s:g} s")
        if (error := future.exception()) is not None:
            raise CallError(_reason(error)) from error
        return future.result()

    def _interrupt(self) -> None:
        """End an endless loop, which would take the interpreter from every other thread."""
        self._close()
        thread = ctypes.c_ulong(self._thread.ident or 0)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(SystemExit))
        self._thread.join(_SLICE_S)


def _serve(calls: _Calls) -> None:
    with suppress(SystemExit):
        while call := calls.get():
            function, future = call
            try:
                future.set_result(function())
            except BaseException as error:
                if not future.done():
                    future.set_exception(error)
            del call, function, future  # They may hold the Caller, whose end ends this thread.


def _reason(error: BaseException) -> str:
    reason = " ".join(f"{type(error).__name__}: {error}".removesuffix(": ").split())
    reason = reason[:_MAX_REASON].encode(errors="replace").decode()
    reason = "".join(filter(str.isprintable, reason))
    own = __file__.removesuffix("caller.py"), "<"
    frames = (frame for frame in extract_tb(error.__traceback__) if "importlib" not in frame[0])
    first = next((frame for frame in frames if not frame.filename.startswith(own)), None)
    return f"{reason} (line {first.lineno})" if first else reason
