"""Errors that a user can put right, and how they are told."""

import contextlib
import importlib
import logging
from collections.abc import Iterator
from typing import Any

BAD_INPUT = 2

_log = logging.getLogger(__name__)


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and, where known, the fix."""


class Complaints:
    """Tells of each bad input as it is met, so that the other inputs of a call still run."""

    def __init__(self) -> None:
        self.exit_code = 0

    def add(self, problem: object) -> None:
        """Tell of one."""
        if isinstance(problem, OSError) and problem.filename:
            problem = f"{problem.filename}: {problem.strerror}"
        _log.error("%s", problem)
        self.exit_code = BAD_INPUT

    @contextlib.contextmanager
    def catching(self) -> Iterator[None]:
        """End the block at bad input, and go on after it."""
        try:
            yield
        except BrokenPipeError:
            raise
        except (InputError, OSError) as error:
            self.add(error)


def import_extra(module: str, extra: str, package: str) -> Any:
    """Import a library that few users need, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"this needs the {extra} extra: pip install {package}") from error
    except (OSError, RuntimeError) as error:
        raise InputError(f"{package} is installed but cannot load its native library") from error


def printable(text: str) -> str:
    """The text on one line, without anything that a terminal would take for a command."""
    return "".join(sign if sign.isprintable() else " " for sign in text)


def encodable(text: str) -> str:
    """The text with a `?` for each byte of a file name that is not UTF-8."""
    return text.encode(errors="replace").decode()


def log_to_stderr() -> None:
    """Have this process print each warning and error as one line."""

    class OneLine(logging.Formatter):
        def format(self, record: logging.LogRecord) -> str:
            return f"ecgmon: {printable(record.getMessage())}"

    handler = logging.StreamHandler()
    handler.setFormatter(OneLine())
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
