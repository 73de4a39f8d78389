"""Sockets to and from a station. Beyond this machine they are encrypted, and keys are checked."""

import contextlib
import ipaddress
import socket as sockets
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import zmq
import zmq.auth
from zmq.utils import z85

from replay.errors import InputError
from replay.producer.frames import MAX_FRAME_BYTES

DEFAULT_ADDRESS = "tcp://127.0.0.1:7570"

Socket = zmq.Socket[bytes]


@dataclass(frozen=True, slots=True)
class Link:
    """Where a station is, and the keys of one end."""

    address: str = DEFAULT_ADDRESS
    secret_key: Path | None = None
    """This end's own `.key_secret` file."""
    trusted: Path | None = None
    """For a client, the station's `.key` file; for a station, a folder of clients' ones."""

    def __post_init__(self) -> None:
        if not self.address.startswith(("tcp://", "ipc://")):
            raise InputError(f"{self.address}: an address looks like {DEFAULT_ADDRESS}")
        if (self.secret_key is None) != (self.trusted is None):
            raise InputError("both keys are needed: --key, with --allow or --station-key")
        if self.secret_key is None and not _is_local(self.address):
            raise InputError(
                f"{self.address} is not loopback, so keys are required: see `ecgmon keys --help`"
            )

    @contextlib.contextmanager
    def connect(self) -> Iterator[Socket]:
        """A producer's or viewer's socket. It reconnects by itself and queues nothing meanwhile."""
        with zmq.Context() as context, self._socket(context, zmq.DEALER) as socket:
            socket.immediate = True
            socket.heartbeat_ivl, socket.heartbeat_timeout = 1000, 5000
            with self._explaining("connect to"):
                if self.trusted:
                    socket.curve_serverkey = _read_key(self.trusted)[0]
                socket.connect(self.address)
            yield socket
            socket.linger = 200  # Lets a last word out.

    @contextlib.contextmanager
    def listen(self) -> Iterator[Socket]:
        """The station's socket."""
        with contextlib.ExitStack() as stack:
            context = stack.enter_context(zmq.Context())
            if self.trusted:
                stack.enter_context(_admitting_only(self.trusted, context))
            socket = stack.enter_context(self._socket(context, zmq.ROUTER))
            socket.curve_server = self.trusted is not None
            # Somewhat larger frames are counted and explained; far larger ones end the connection.
            socket.maxmsgsize, socket.rcvhwm = 4 * MAX_FRAME_BYTES, 64
            if self.address.startswith("ipc://"):
                _check_free(Path(self.address.removeprefix("ipc://")))
            with self._explaining("listen on"):
                socket.bind(self.address)
            yield socket

    def _socket(self, context: zmq.Context[Socket], kind: int) -> Socket:
        keys = _read_secret_key(self.secret_key) if self.secret_key else None
        socket = context.socket(kind)
        socket.linger, socket.ipv6 = 0, "[" in self.address
        if keys:
            socket.curve_publickey, socket.curve_secretkey = keys
        return socket

    @contextlib.contextmanager
    def _explaining(self, verb: str) -> Iterator[None]:
        try:
            yield
        except zmq.ZMQError as error:
            reason = zmq.strerror(error.errno or 0)
            raise InputError(f"cannot {verb} {self.address}: {reason}") from error


def waiting_messages(socket: Socket, most: int) -> Iterator[list[bytes]]:
    """Up to `most` messages that have arrived, without blocking."""
    with contextlib.suppress(zmq.Again):
        for _ in range(most):
            yield socket.recv_multipart(zmq.NOBLOCK)


def try_send(socket: Socket, frame: bytes) -> bool:
    """Send unless the link is down or full."""
    try:
        socket.send(frame, zmq.NOBLOCK)
    except zmq.Again:
        return False
    return True


def send_to(socket: Socket, peer: bytes, frame: bytes) -> None:
    """Send from a listening socket, which never blocks: what a peer has no room for is dropped."""
    socket.send(peer, zmq.SNDMORE)
    socket.send(frame)


def make_keys(stem: Path) -> tuple[Path, Path]:
    """Write `STEM.key` and, readable by its owner alone, `STEM.key_secret`."""
    public, secret = Path(f"{stem}.key"), Path(f"{stem}.key_secret")
    if public.exists() or secret.exists():
        raise InputError(f"{stem}: these keys exist already")
    stem.parent.mkdir(parents=True, exist_ok=True)
    secret.touch(mode=0o600)
    zmq.auth.create_certificates(stem.parent, stem.name)
    return public, secret


def _check_free(path: Path) -> None:
    """ZeroMQ deletes whatever is at the path that it binds to."""
    if not path.exists():
        return
    if not path.is_socket():
        raise InputError(f"cannot listen on ipc://{path}: a file is there")
    with sockets.socket(sockets.AF_UNIX) as probe:
        if probe.connect_ex(str(path)) == 0:
            raise InputError(f"cannot listen on ipc://{path}: Address already in use")


def _is_local(address: str) -> bool:
    host = address.removeprefix("tcp://").rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return address.startswith("ipc://") or host == "localhost"


def _read_key(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = zmq.auth.load_certificate(path)
    except OSError as error:
        raise InputError(f"{path}: cannot read this key file") from error
    except (ValueError, IndexError) as error:
        raise InputError(f"{path}: not a key file") from error
    if any(key is not None and not _is_key(key) for key in (public, secret)):
        raise InputError(f"{path}: the key is damaged")
    return public, secret


def _is_key(text: bytes) -> bool:
    try:
        return len(z85.decode(text)) == 32
    except (ValueError, KeyError, struct.error):
        return False


def _read_secret_key(path: Path) -> tuple[bytes, bytes]:
    public, secret = _read_key(path)
    if secret is None:
        raise InputError(f"{path}: holds no secret key; give the .key_secret file")
    if path.stat().st_mode & 0o077:
        raise InputError(f"{path}: others can read this secret key; run chmod 600 on it")
    return public, secret


@contextlib.contextmanager
def _admitting_only(folder: Path, context: zmq.Context[Socket]) -> Iterator[None]:
    from zmq.auth.thread import ThreadAuthenticator  # Imports asyncio, which is slow.

    allowed = {_read_key(path)[0] for path in folder.glob("*.key")}
    if not allowed:
        raise InputError(f"{folder}: holds no .key file, so nobody could connect")

    class Doorkeeper:
        def callback(self, _domain: Any, key: bytes) -> bool:
            return key in allowed

    authenticator = ThreadAuthenticator(context)
    authenticator.start()
    try:
        authenticator.configure_curve_callback(credentials_provider=Doorkeeper())
        yield
    finally:
        authenticator.stop()
