"""Puts the frames of many beds into few messages."""

from collections.abc import Callable

from replay.producer import frames

_ROOM_BYTES = frames.MAX_FRAME_BYTES - 5 * frames.MAX_BUNDLED - 64


class Bundler:
    """A bundle that is lost is like any lost frame: the station says where to go on."""

    def __init__(self, send: Callable[[bytes], object]) -> None:
        self._send = send
        self._frames: list[bytes] = []
        self._size = 0

    def add(self, frame: bytes) -> bool:
        """Queue a frame. It is always taken."""
        if self._size + len(frame) > _ROOM_BYTES or len(self._frames) == frames.MAX_BUNDLED:
            self.flush()
        self._frames.append(frame)
        self._size += len(frame)
        return True

    def flush(self) -> None:
        """Send what is queued."""
        if self._size > _ROOM_BYTES:
            self._send(self._frames[0])
        elif self._frames:
            self._send(frames.encode("bundle", frames=self._frames))
        self._frames, self._size = [], 0
