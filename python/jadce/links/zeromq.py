# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples over ZeroMQ, as GNU Radio's ZMQ PUSH Sink binds and its ZMQ PULL Source connects."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from ..recordings.pipe import PipedRecording

_QUEUED = 16  # messages, so that the stream stays near real time
_NOTICE_MS = 1000


def is_address(name: str) -> bool:
    return name.startswith(("tcp://", "ipc://"))


def _socket(address: str, pushes: bool) -> Any:
    try:
        import zmq
    except ImportError:
        raise ValueError("a ZeroMQ address needs PyZMQ, which is Debian's python3-zmq") from None
    socket = zmq.Context().socket(zmq.PUSH if pushes else zmq.PULL)
    socket.hwm, socket.linger = _QUEUED, 0
    try:
        (socket.bind if pushes else socket.connect)(address)
    except zmq.ZMQError as error:
        raise ValueError(f"{address}: {zmq.strerror(error.errno)}") from None
    return socket


@contextlib.contextmanager
def open_push(address: str, tell: Callable[[str], None]) -> Iterator[Callable[[bytes], Any]]:
    """Yields a function that sends. It waits for a listener, so that nothing is lost."""
    socket = _socket(address, True)
    has_told = False

    def await_listener() -> None:
        """A listener that is only slow makes room in bursts, so this is said once in a row."""
        nonlocal has_told
        has_room = socket.poll(_NOTICE_MS, 2)  # zmq.POLLOUT
        if not has_room and not has_told:
            tell(f"waiting for a listener to connect to {address}, or to catch up")
        has_told = not has_room

    def send(data: bytes) -> None:
        await_listener()
        socket.send(data)

    try:
        await_listener()
        yield send
        socket.linger = -1
    finally:
        socket.close()
        socket.context.term()


class PulledRecording(PipedRecording):
    """A stream with no end."""

    def _connect(self, name: str) -> None:
        self._socket, self._message = _socket(name, False), memoryview(b"")

    def _receive(self, size: int, patience: float) -> bytes | None:
        if not self._message and self._socket.poll(1e3 * patience):
            self._message = memoryview(self._socket.recv())
        piece, self._message = self._message[:size], self._message[size:]
        return bytes(piece) or None
