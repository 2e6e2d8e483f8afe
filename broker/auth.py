"""Only admitted keys connect: CURVE on the broker's socket, and the answers to ZAP (ZeroMQ RFC 27)."""

import logging
import time
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import zmq

from rolecall.broker.keys import Member, broker_keys, list_stamp, read_members
from rolecall.protocol.errors import InputError

logger = logging.getLogger(__name__)

_REPEAT_AFTER = 60
"""Seconds. A member that waits for its admission tries every second."""


@lru_cache(maxsize=1024)
def _log_refusal(host: str, why: str, _period: float) -> None:
    """The cache keeps a refusal from being logged twice in one period."""
    logger.warning("refused a connection from %s with %s", host, why)


class Authenticator:
    """Lets only the members listed in the key folder connect to `router`, which must not be bound yet.

    Poll `socket`, and call `answer` whenever it is readable. Given `members`, it reads no list itself.
    """

    def __init__(self, folder: Path, router: zmq.Socket[bytes], members: Mapping[str, Member] | None = None):
        router.curve_secretkey = broker_keys(folder).secret
        router.curve_server = True
        router.zap_domain = b"rolecall"
        router.zap_enforce_domain = True
        self._folder, self._stamp = folder, list_stamp(folder)
        self.members: Mapping[str, Member] = read_members(folder) if members is None else members
        self.warnings: tuple[str, ...] = ()
        """Why the members are not those of the file, if they are not."""
        self.socket: zmq.Socket[bytes] = router.context.socket(zmq.REP)
        self.socket.bind("inproc://zeromq.zap.01")

    def reload(self) -> bool:
        """Read the members again if their file has changed, and say whether it had."""
        stamp = list_stamp(self._folder)
        if stamp == self._stamp:
            return False
        self._stamp = stamp
        try:
            self.members, self.warnings = read_members(self._folder), ()
        except InputError as error:
            logger.error("keeping the members as they were: %s", error)
            self.warnings = (f"The broker cannot read its changed list of members: {error.problem}",)
        return True

    def answer(self) -> None:
        """Accept or refuse each waiting connection, by whether its key is admitted and not revoked."""
        while self.socket.poll(0):
            version, request, _domain, host, _route, _mechanism, *credentials = self.socket.recv_multipart()
            key = b"".join(credentials).hex()
            member = self.members.get(key)
            if member and not member.revoked:
                self.socket.send_multipart([version, request, b"200", b"", key.encode(), b""])
            else:
                why = f"the revoked key of {member.name}" if member else f"key {key}, which is not admitted"
                _log_refusal(host.decode(errors="replace"), why, time.monotonic() // _REPEAT_AFTER)
                self.socket.send_multipart([version, request, b"400", b"", b"", b""])
