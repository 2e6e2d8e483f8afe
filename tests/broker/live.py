"""Real brokers, keys and sockets on loopback."""

import select
import socket
import subprocess
import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress

import msgpack
import zmq

from rolecall.broker import keys
from rolecall.broker.address import Address
from rolecall.broker.server import Server
from tests.broker import talk
from tests.broker.world import Record
from tests.command import ROLECALL

ANY_PORT = "tcp://127.0.0.1:0"
LIMIT = 40


@contextmanager
def serving(state, listen=ANY_PORT, **options):
    """A server on a thread of this process."""
    started = Future()

    def serve():
        try:
            server = Server(listen, state, talk.RULES, **options)
        except Exception as error:
            started.set_exception(error)
            return
        with server:
            started.set_result(server)
            server.run()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    server = started.result(LIMIT)
    try:
        yield server
    finally:
        server.stop()
        thread.join(LIMIT)
        assert not thread.is_alive()


@contextmanager
def broker_process(state, *arguments, listen=ANY_PORT):
    """`rolecall broker`, with its `address`."""
    command = [
        *ROLECALL,
        "broker",
        "--listen",
        listen,
        "--state",
        state,
        "--mechanism",
        f"{talk.__file__}:TALK",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*map(str, [*command, *arguments])], **pipes) as process:
        try:
            assert select.select([process.stdout], [], [], LIMIT)[0]
            line = process.stdout.readline()
            assert line.startswith("listening on "), process.stderr.read()
            process.address = line.split()[-1]
            yield process
        finally:
            process.kill()


@contextmanager
def vacant_address():
    """A port that is ours, and refuses connections until a broker listens on it."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{holder.getsockname()[1]}"


class Group:
    """Key folders. Their invitation's address is never dialled."""

    def __init__(self, root):
        self.root, self.folder = root, root / "group"
        keys.create_group(self.folder, Address("hub.invalid", 5570))

    def member(self, name, *rights):
        """The key folder of a new member, which is admitted if it has rights."""
        key = keys.join_group(self.root / name, self.folder / keys.INVITATION)
        if rights:
            keys.admit_member(self.folder, name, key, rights)
        return self.root / name


class Listener(Record):
    def __init__(self, connection):
        super().__init__()
        self.connection = connection

    def until(self, done):
        deadline = time.monotonic() + LIMIT
        while not done(self):
            assert time.monotonic() < deadline, self.events[-3:]
            self.events += self.connection.receive(deadline - time.monotonic())
        return self

    def declare(self, *drafts):
        """The conditions that refused them, with None for each that was committed."""
        before = len(self.answers)
        for draft in drafts:
            self.connection.declare(draft)
        self.until(lambda _: len(self.answers) == before + len(drafts))
        return [condition for _, condition in self.answers[before:]]


class Bare:
    """A member's socket with nothing of Connection about it."""

    def __init__(self, address, folder=None, **options):
        self.context = zmq.Context()
        self.socket = self.context.socket(zmq.DEALER)
        self.socket.rcvtimeo = self.socket.sndtimeo = LIMIT * 1000
        if folder:
            self.socket.curve_publickey, self.socket.curve_secretkey = keys.member_keys(folder)
            self.socket.curve_serverkey = bytes.fromhex(keys.read_invitation(folder).broker_key)
        for name, value in options.items():
            setattr(self.socket, name, value)
        self.socket.connect(address)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.context.destroy(0)

    def send(self, type, **fields):
        self.socket.send(msgpack.packb({"type": type, **fields}))

    def expect(self, type):
        while (frame := msgpack.unpackb(self.socket.recv()))["type"] != type:
            assert frame["type"] == "roster", frame
        return frame

    def hello(self, **fields):
        self.send("hello", **{"version": 1, "silence": 120} | fields)
        return self.expect("welcome")


class Relay:
    """A cable in front of a broker that records what crosses it, and can go dead without a word."""

    def __init__(self, address):
        self._target = tuple(Address.parse(address))
        self._door = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self._door.getsockname()[1]}"
        self.carried, self._far_end, self._closing = bytearray(), {}, False
        self._dead = set()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def go_dead(self):
        """The present connections stay open and carry nothing. Later ones work."""
        self._dead = set(self._far_end.copy())

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join(LIMIT)

    def _run(self):
        with self._door, ExitStack() as ends:
            while not self._closing:
                for end in select.select([self._door, *self._far_end.keys() - self._dead], [], [], 0.05)[0]:
                    if end is self._door:
                        near = ends.enter_context(end.accept()[0])
                        far = ends.enter_context(socket.create_connection(self._target))
                        self._far_end |= {near: far, far: near}
                    elif end not in self._dead:
                        self._carry(end)

    def _carry(self, end):
        with suppress(OSError):
            if data := end.recv(65_536):
                self.carried += data
                self._far_end[end].sendall(data)
                return
            self._far_end[end].shutdown(socket.SHUT_WR)
        del self._far_end[end]
