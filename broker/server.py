"""The broker's socket: a thin shell round the core."""

import errno
import logging
import resource
import socket
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

import zmq
from zmq.utils.monitor import recv_monitor_message

from rolecall.broker.address import Address
from rolecall.broker.core import Broker
from rolecall.broker.doorbell import Doorbell
from rolecall.broker.folder import lock_folder
from rolecall.broker.gate import Gate
from rolecall.broker.log import LOG_FILE, Log
from rolecall.broker.moment import Moment
from rolecall.broker.sessions import RATE
from rolecall.protocol import wire
from rolecall.protocol.errors import InputError, Refusal
from rolecall.protocol.mechanism import Rulebook

UNREAD_FRAMES, UNREAD_BYTES = 1_000, 64 * wire.MIB
"""A member that leaves this much unread loses its session."""

_LARGE = 64 * wire.KIB
_WAITING_FRAMES = 64
_TURN_FRAMES, _TURN_SECONDS = 512, 0.05

logger = logging.getLogger(__name__)


class Server:
    """A broker that is bound to `address` once made. `run` serves, on the same thread, until `stop`."""

    def __init__(
        self,
        listen: str,
        state: Path,
        rulebook: Rulebook,
        *,
        keys: Path | None = None,
        insecure: bool = False,
        rate: float = RATE,
    ):
        address = Address.parse(listen)
        if not (address.is_loopback or keys or insecure):
            raise InputError(
                f"{listen} can be reached from other machines, and without keys anyone could speak as anyone",
                "Make keys with `rolecall keys create` and pass --keys; or, on a network that you trust, "
                "pass --insecure.",
            )
        _allow_many_connections()
        with ExitStack() as stack:
            stack.enter_context(lock_folder(state))
            log = Log(state / LOG_FILE)
            stack.callback(log.close)
            self._doorbell = stack.enter_context(Doorbell())
            context = zmq.Context()
            context.linger = 0
            stack.callback(context.destroy)
            self._socket = _router(context)
            self._gate = Gate(keys, self._socket) if keys else None
            self._monitor = _watch_disconnections(self._socket)
            stack.callback(self._socket.disable_monitor)
            self.address = str(_bind(self._socket, address))
            members = self._gate.members if self._gate else None
            self.core = Broker(log, rulebook, Moment.now(), members=members, rate=rate)
            self._resources = stack.pop_all()
        self._routes: dict[int, bytes] = {}
        self._large: dict[bytes, deque[tuple[zmq.MessageTracker, int]]] = {}
        self._stopping = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def stop(self) -> None:
        """End `run` after its present turn. Safe from a signal handler or another thread."""
        self._stopping = True
        self._doorbell.ring()

    def run(self) -> None:
        poller = zmq.Poller()
        for source in (
            self._socket,
            self._monitor,
            self._doorbell,
            *([self._gate.socket] if self._gate else []),
        ):
            poller.register(source, zmq.POLLIN)
        while not self._stopping:
            ready = dict(poller.poll(max(0.0, self.core.wake_at() - time.monotonic()) * 1000 + 0.999))
            if self._gate:
                if self._gate.reload():
                    self.core.set_members(self._gate.members)
                if self._gate.socket in ready:
                    self._gate.answer()
            self._receive()
            if self._monitor in ready:
                self._drop_disconnected()
            for route, data in self.core.flush(Moment.now()):
                if not self._send(route, data):
                    self.core.drop(route, "it has gone, or does not read")

    def _receive(self) -> None:
        started = time.monotonic()
        for _ in range(_TURN_FRAMES):
            try:
                route = self._socket.recv(zmq.NOBLOCK)
            except zmq.Again:
                return
            frame = self._socket.recv(copy=False)
            now = Moment.now()
            if route not in self.core.sessions.by_route:
                self._drop_disconnected()  # First, since this connection may reuse a closed one's descriptor.
                self._routes[int(frame.get(zmq.SRCFD))] = route
            if frame.more:
                while self._socket.recv(copy=False).more:
                    pass
                self.core.refuse(route, Refusal("malformed", "a message has exactly one part"))
            else:
                self.core.receive(route, frame.bytes, now, str(frame.get("User-Id")) if self._gate else None)
            if now.steady - started > _TURN_SECONDS:
                return

    def _drop_disconnected(self) -> None:
        for descriptor in self._disconnections():
            if route := self._routes.pop(descriptor, None):
                self.core.drop(route, "its connection has closed")
                self._large.pop(route, None)

    def _disconnections(self) -> Iterator[int]:
        while self._monitor.poll(0):
            yield recv_monitor_message(self._monitor)["value"]

    def _send(self, route: bytes, data: bytes) -> bool:
        large = len(data) >= _LARGE
        if large and self._unread(route) > UNREAD_BYTES:
            return False
        try:
            self._socket.send(route, _MORE_WITHOUT_WAITING)
        except zmq.ZMQError as error:
            if error.errno not in (errno.EAGAIN, errno.EHOSTUNREACH):
                raise
            return False
        if large:
            frame = zmq.Frame(data, track=True, copy=False)
            self._socket.send(frame, zmq.NOBLOCK)
            if frame.tracker:
                self._large.setdefault(route, deque()).append((frame.tracker, len(data)))
        else:
            self._socket.send(data, _WITHOUT_WAITING)
        return True

    def _unread(self, route: bytes) -> int:
        """The bytes of large frames that ZeroMQ still holds for a connection; its own limit counts frames."""
        queued = self._large.get(route, deque())
        while queued and queued[0][0].done:
            queued.popleft()
        return sum(size for _, size in queued)


# Plain integers, since arithmetic on pyzmq's flags costs as much as a send.
_WITHOUT_WAITING, _MORE_WITHOUT_WAITING = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)


def _router(context: zmq.Context[zmq.Socket[bytes]]) -> zmq.Socket[bytes]:
    router = context.socket(zmq.ROUTER)
    router.router_mandatory = True
    router.sndhwm, router.rcvhwm = UNREAD_FRAMES, _WAITING_FRAMES
    router.maxmsgsize = wire.MAX_FRAME + wire.KIB  # CURVE adds 33 bytes.
    router.backlog = 4_096
    router.tcp_keepalive, router.tcp_keepalive_idle, router.tcp_keepalive_intvl = 1, 30, 10
    router.linger = 200
    return router


def _watch_disconnections(router: zmq.Socket[bytes]) -> zmq.Socket[bytes]:
    router.monitor("inproc://disconnections", zmq.EVENT_DISCONNECTED)
    monitor: zmq.Socket[bytes] = router.context.socket(zmq.PAIR)
    monitor.rcvhwm = 0  # A full monitor would block every connection.
    monitor.connect("inproc://disconnections")
    return monitor


def _bind(router: zmq.Socket[bytes], address: Address) -> Address:
    try:
        host = address.host if address.is_ipv6 else socket.gethostbyname(address.host)
        router.ipv6 = address.is_ipv6
        router.bind(str(Address(host, address.port)))
    except (zmq.ZMQError, OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(
                f"port {address.port} is already in use on {address.host}",
                "Stop the broker or program that holds it, or choose another port with --listen.",
            ) from None
        raise InputError(
            f"cannot listen on {address}: {error}", "Give --listen an address of this machine."
        ) from None
    return Address(address.host, Address.parse(router.getsockopt_string(zmq.LAST_ENDPOINT)).port)


def _allow_many_connections() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65_536)), hard))
