"""Links that only the processes of one station can use."""

import os
from pathlib import Path

import zmq

from replay.producer.link import Link, Socket, make_keys
from replay.producer.portability import is_portable_mode

_MAX_PATH_BYTES = 103
"""Of a local socket on macOS; Linux allows 107."""


class PrivateLink:
    """A socket in a private folder, or else loopback TCP with keys that lie in that folder."""

    def __init__(self, folder: Path, name: str) -> None:
        path = folder / name
        self._client_keys: tuple[Path, Path] | tuple[()] = ()
        if _fits_a_local_socket(path):
            self.server = Link(f"ipc://{path}")
        else:
            server_public, server_secret = make_keys(path / "server")
            client_public, client_secret = make_keys(path / "allowed" / "client")
            self.server = Link("tcp://127.0.0.1:*", server_secret, client_public.parent)
            self._client_keys = client_secret, server_public

    def client(self, listening: Socket) -> Link:
        """The link for the other end of a socket that `server` has made."""
        return Link(listening.getsockopt_string(zmq.LAST_ENDPOINT), *self._client_keys)


def _fits_a_local_socket(path: Path) -> bool:
    is_plain = str(path).isprintable()  # ZeroMQ takes only UTF-8.
    return not is_portable_mode() and is_plain and len(os.fsencode(path)) <= _MAX_PATH_BYTES
