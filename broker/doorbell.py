"""A way to wake a thread that waits on sockets."""

import socket
from contextlib import suppress
from typing import Self


class Doorbell:
    """Its file descriptor is readable from `ring` until `clear`."""

    def __init__(self) -> None:
        self._bell, self._button = socket.socketpair()
        self._bell.setblocking(False)
        self._button.setblocking(False)

    def fileno(self) -> int:
        return self._bell.fileno()

    def ring(self) -> None:
        with suppress(OSError):  # It rings already, or nobody waits any more.
            self._button.send(b"\0")

    def clear(self) -> None:
        with suppress(BlockingIOError):
            self._bell.recv(65_536)

    def close(self) -> None:
        self._bell.close()
        self._button.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
