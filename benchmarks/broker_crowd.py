"""Many members with keys in one process, and the bare loop that the broker is compared with."""

import resource
import select
import sqlite3
import sys
import time
from collections.abc import Callable
from pathlib import Path

import msgpack
import msgspec
import zmq
from zmq.utils import z85

from rolecall.broker import keys
from rolecall.broker.address import Address
from rolecall.protocol import wire

_PING = wire.encode(wire.Ping())
_EVENTS, _POLLIN = int(zmq.EVENTS), int(zmq.POLLIN)


def make_group(folder: Path, size: int) -> list[keys.KeyPair]:
    """Key pairs for members m0, m1 and so on, admitted in one write."""
    keys.create_group(folder, Address("127.0.0.1", 1))
    pairs = [keys.KeyPair(*map(z85.decode, zmq.curve_keypair())) for _ in range(size)]
    members = [
        keys.Member(f"m{n}", pair.public.hex(), ("agent", "submitter")) for n, pair in enumerate(pairs)
    ]
    (folder / keys.MEMBERS).write_bytes(msgspec.json.encode(keys.MemberList(members)))
    return pairs


class Crowd:
    """One socket a member. With `pings`, each pings once a second, as a real member does."""

    def __init__(self, address: str, pairs: list[keys.KeyPair], broker_key: bytes, *, pings: bool):
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 65_536), most))
        self._context, self._epoll = zmq.Context(), select.epoll()
        self._context.max_sockets = len(pairs) + 16
        self._sockets, self._by_descriptor = [], {}
        for number, pair in enumerate(pairs):
            socket = self._context.socket(zmq.DEALER)
            socket.curve_publickey, socket.curve_secretkey = pair
            socket.curve_serverkey, socket.routing_id = broker_key, b"r" + pair.public[:16]
            socket.connect(address)
            self._sockets.append(socket)
            self._by_descriptor[socket.fd] = number
            self._epoll.register(socket.fd, select.EPOLLIN)
        self._pings, self._pinged = pings, 0
        self._touched: set[int] = set()

    def __len__(self) -> int:
        return len(self._sockets)

    def close(self) -> None:
        self._epoll.close()
        self._context.destroy(0)

    def send(self, member: int, data: bytes) -> None:
        self._sockets[member].send(data)
        self._touched.add(member)  # A send may swallow the signal that a frame waits.

    def run(self, handle: Callable[[int, bytes], None], done: Callable[[], object]) -> None:
        started, pinged = time.monotonic(), self._pinged
        while not done():
            elapsed = time.monotonic() - started
            if elapsed > 90:
                sys.exit("the broker has not finished in 90 s")
            while self._pings and self._pinged < pinged + elapsed * len(self):
                self.send(self._pinged % len(self), _PING)
                self._pinged += 1
            touched, self._touched = self._touched, set()
            touched.update(self._by_descriptor[fd] for fd, _ in self._epoll.poll(0 if touched else 0.005))
            for member in touched:
                socket = self._sockets[member]
                while socket.get(_EVENTS) & _POLLIN:
                    handle(member, socket.recv())
                self._touched.discard(member)


def bare_loop(state: Path, group: Path) -> None:
    """The least that could be called a broker: read what waits, store it in one commit, acknowledge it."""
    resource.setrlimit(resource.RLIMIT_NOFILE, (4_096, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    log = sqlite3.connect(state)
    log.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE log (frame BLOB)")
    router = zmq.Context().socket(zmq.ROUTER)
    router.curve_secretkey, router.curve_server, router.backlog = keys.broker_keys(group).secret, True, 4_096
    print(f"listening on tcp://127.0.0.1:{router.bind_to_random_port('tcp://127.0.0.1')}", flush=True)
    answer = wire.encode(wire.Answers(0, (wire.Answer("request", 1),)))
    more, at_once = int(zmq.SNDMORE), int(zmq.NOBLOCK)
    while True:
        batch = [(router.recv(), router.recv())]
        try:
            while len(batch) < 512:
                batch.append((router.recv(at_once), router.recv()))
        except zmq.Again:
            pass
        with log:
            log.executemany(
                "INSERT INTO log VALUES (?)", [(data,) for _, data in batch if msgpack.unpackb(data)]
            )
        for route, _ in batch:
            router.send(route, more)
            router.send(answer)


if __name__ == "__main__":
    bare_loop(*map(Path, sys.argv[1:]))
