"""A group with keys on a real PostgreSQL, as processes on loopback, with links that can be cut."""

import json
import multiprocessing
import os
import select
import signal
import socket
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from benchmarks.kills import PRICES
from benchmarks.postgres_server import PostgresServer
from rolecall.broker import keys
from rolecall.broker.address import Address
from rolecall.deploy.cli.main import main

BROKERS, AUCTIONEERS = ("broker-1", "broker-2"), ("auctioneer-1", "auctioneer-2")

# Each member is the real command, forked from a process that has done its imports, for cheap restarts.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        __name__,
        "rolecall.agents.auctioneer.core",
        "rolecall.agents.process.running",
        "rolecall.broker.postgres.election",
        "rolecall.broker.server",
        "rolecall.deploy.cli.members",
    ]
)


def _run(arguments: list[str], output: Path, log: Path) -> None:
    for descriptor, path in ((1, output), (2, log)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600), descriptor)
    main(arguments)


class Cable:
    """Carries connections to a port. While it is cut they stay open and carry nothing; no byte is lost."""

    def __init__(self, port: int):
        self._target, self._listener = ("127.0.0.1", port), socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.whole = threading.Event()
        self.whole.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        while True:
            threading.Thread(target=self._carry, args=(self._listener.accept()[0],), daemon=True).start()

    def _carry(self, near: socket.socket) -> None:
        self.whole.wait()
        with suppress(OSError), near, socket.create_connection(self._target) as far:
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                for end in select.select([near, far], [], [])[0]:
                    data = end.recv(1 << 16)
                    self.whole.wait()
                    if not data:
                        return
                    (far if end is near else near).sendall(data)


class Group(ExitStack):
    """Two brokers, two auctioneers and four agents. `cables` has each one's links to those under it."""

    def __init__(self, folder: Path):
        super().__init__()
        self.folder = folder
        self.processes: dict[str, multiprocessing.process.BaseProcess] = {}
        self.cables: dict[str, list[Cable]] = {}
        self._commands: dict[str, list[object]] = {}

    def open(self) -> None:
        self.postgres = self.enter_context(PostgresServer())
        self.callback(lambda: [self.kill(name) for name in [*self.processes]])
        ports = [self._reserve_port() for _ in BROKERS]
        self.address = ",".join(f"127.0.0.1:{port}" for port in ports)
        group = self.folder / "group"
        keys.create_group(group, *(Address("127.0.0.1", port) for port in ports))
        for name, port in zip(BROKERS, ports, strict=True):
            (cable,) = self.cables[name] = [Cable(self.postgres.port)]
            url = self.postgres.url.replace(f":{self.postgres.port}/", f":{cable.port}/")
            self._commands[name] = ["broker", "--listen", f"127.0.0.1:{port}", "--keys", group, "--log", url]
        keys.admit_member(group, "office", self._join("office"), ["submitter", "observer"])
        for name in (*AUCTIONEERS, *PRICES):
            keys.admit_member(group, name, self._join(name), ["agent" if name in PRICES else "auctioneer"])
            self.cables[name] = [Cable(port) for port in ports]
            through = ",".join(f"127.0.0.1:{cable.port}" for cable in self.cables[name])
            options = ["--broker", through, "--keys", self.keys(name), "--state", self.folder / name]
            self._commands[name] = [*self._service(name), *options]
        for name in self._commands:
            self.start(name)

    def keys(self, name: str) -> Path:
        return self.folder / f"{name}-keys"

    def log(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text()

    def start(self, name: str) -> None:
        """Returns once it has said that it is ready."""
        (output := self.folder / f"{name}.out").write_text("")
        arguments = [*map(str, self._commands[name])], output, self.folder / f"{name}.log"
        self.processes[name] = _FORKS.Process(target=_run, args=arguments)
        self.processes[name].start()
        give_up_at = time.monotonic() + 300
        while not output.read_text():
            self.check_alive()
            if time.monotonic() > give_up_at:
                raise TimeoutError(f"{name} did not start: {self.log(name)[-2000:]}")
            time.sleep(0.05)

    def kill(self, name: str) -> None:
        process = self.processes.pop(name)
        process.kill()
        process.join()

    def freeze(self, name: str, frozen: bool) -> None:
        os.kill(self.processes[name].pid, signal.SIGSTOP if frozen else signal.SIGCONT)

    def cut(self, name: str, is_cut: bool) -> None:
        for cable in self.cables[name]:
            (cable.whole.clear if is_cut else cable.whole.set)()

    def serving(self) -> str:
        """The broker whose log last said that it took over."""
        lines = [(line, name) for name in BROKERS for line in self.log(name).splitlines()]
        return max(one for one in lines if " INFO serving the log" in one[0])[1]

    def check_alive(self) -> None:
        for name, process in self.processes.items():
            if not process.is_alive():
                raise RuntimeError(f"{name} ended without being killed: {self.log(name)[-2000:]}")

    def _reserve_port(self) -> int:
        """One that stays ours while its broker is down, so that no cable is given it."""
        holder = self.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]

    def _join(self, name: str) -> str:
        return keys.join_group(self.keys(name), self.folder / "group" / keys.INVITATION)

    def _service(self, name: str) -> list[object]:
        if name in AUCTIONEERS:
            return ["auctioneer"]
        roles = {role: {"price": price} for role, price in PRICES[name].items()}
        (file := self.folder / f"{name}.json").write_text(json.dumps({"name": name, "roles": roles}))
        return ["agent", file]
