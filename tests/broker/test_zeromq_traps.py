"""Ways in which ZeroMQ loses messages, admits strangers or hangs, and that none of them happens here.

The traps of msgpack are in tests/protocol/test_wire.py.
"""

import os
import subprocess
import sys
import threading
import time

import msgpack
import pytest
import zmq

from rolecall.broker import keys
from rolecall.broker.connection import Connection
from rolecall.broker.link import Dialer, Link
from rolecall.protocol import wire
from rolecall.protocol.errors import Unreachable
from tests.broker.live import LIMIT, Bare, Listener, Relay, broker_process, vacant_address
from tests.broker.talk import say, texts

SAY = {"request": "r", "topic": "t", "kind": "say", "body": {"text": "hello"}}


def test_built_in_heartbeats_are_off_and_no_socket_lingers_for_ever(server):
    with zmq.Context() as context:
        link = Link(context, Dialer(server.address, None))
        options = [(socket.heartbeat_ivl, socket.linger >= 0) for socket in (link.socket, server._socket)]
        link.close()
    assert options == [(0, True), (0, True)]


def test_a_refused_key_is_refused_and_works_on_a_new_connection_once_admitted(keyed, group):
    folder = group.member("a")
    with pytest.raises(Unreachable, match="not admitted"):
        Connection(keyed.address, keys=folder)
    assert keyed.core.counts["frames"] == 0
    with Connection(keyed.address, keys=group.member("a", "agent")) as a:
        assert (a.name, a.rights) == ("a", {"agent"})


def test_a_key_that_keeps_trying_is_not_logged_each_time(keyed, group, caplog):
    folder = group.member("a")
    for _ in range(4):
        with pytest.raises(Unreachable, match="not admitted"):
            Connection(keyed.address, keys=folder)
    assert caplog.text.count("refused a connection") in (1, 2)  # A new minute may have begun.


def test_a_fault_in_the_list_of_members_does_not_stop_the_gate(keyed, group):
    member, stranger = group.member("a", "agent"), group.member("b")
    Connection(keyed.address, keys=member).close()
    (group.folder / keys.MEMBERS).write_text("[{")
    with pytest.raises(Unreachable, match="not admitted"):
        Connection(keyed.address, keys=stranger)
    with Connection(keyed.address, keys=member) as a:
        assert a.name == "a"


def test_a_revoked_key_loses_its_live_connection_at_once(keyed, group):
    folder = group.member("a", "agent")
    with (
        Bare(keyed.address, folder, routing_id=b"r" * 16) as bare,
        Connection(keyed.address, keys=folder, serve="agent") as a,
    ):
        bare.hello()
        heard = Listener(a).until(lambda a: a.online)
        keys.revoke_member(group.folder, "a")
        bare.send("declare", drafts=[SAY])
        assert [bare.expect("refused")["condition"] for _ in range(2)] == ["revoked", "revoked"]
        with pytest.raises(Unreachable, match="revoked"):
            heard.until(lambda _: False)
    assert keyed.core.log.head == 0


def test_claiming_anothers_routing_id_gives_neither_its_voice_nor_its_ears(keyed, group):
    route, folders = b"r" * 16, [group.member(name, "agent") for name in "ab"]
    with Bare(keyed.address, folders[0], routing_id=route) as a:
        a.hello()
        with Bare(keyed.address, folders[1], routing_id=route, immediate=True) as b:
            b.send("declare", drafts=[SAY | {"request": "from b"}])
            b.send("pull")
            assert not b.socket.poll(200)
            a.send("declare", drafts=[SAY])
            assert a.expect("answers")["answers"][0]["position"] == 1
            assert not b.socket.poll(50)


@pytest.mark.parametrize("size", [60_000, wire.MIB])
def test_a_member_that_does_not_read_is_dropped_and_stalls_nobody(server, size, monkeypatch):
    monkeypatch.setattr("rolecall.broker.server.UNREAD_BYTES", 4 * wire.MIB)
    with (
        Bare(server.address, rcvhwm=1, rcvbuf=4096) as deaf,
        Connection(server.address, serve="auctioneer") as host,
    ):
        deaf.hello(name="deaf", serve="worker")
        seen = Listener(host).until(lambda host: "deaf" in host.online)
        for turn in range(200):
            for _ in range(wire.MIB // size):
                host.note("deaf", bytes(size))
            assert seen.declare(say(str(turn))) == [None]
            if "deaf" not in seen.online:
                break
        assert seen.online == {"auctioneer"}


def test_a_flood_of_slow_declarations_is_throttled_and_stalls_nobody(server):
    stop = threading.Event()

    def flood():
        with Bare(server.address, rcvhwm=1) as flooder:
            flooder.hello(name="flooder")
            for number in range(10**9):
                flooder.send("declare", drafts=[SAY | {"request": str(number), "body": {"text": "ponder"}}])
                if stop.is_set():
                    return

    thread = threading.Thread(target=flood)
    with Connection(server.address, name="a", follow=True) as a:
        thread.start()
        try:
            heard, deadline = Listener(a), time.monotonic() + LIMIT
            while not server.core.refusals["too-fast"] and time.monotonic() < deadline:
                assert heard.declare(say(str(len(heard.answers)))) == [None]
        finally:
            stop.set()
            thread.join(LIMIT)
    assert server.core.refusals["too-fast"]
    assert len(heard.answers) >= 3


def test_a_killed_broker_loses_nothing_acknowledged_and_repeats_nothing(tmp_path):
    words = [str(number) for number in range(600)]
    with vacant_address() as address, Connection(address, name="a", serve="agent") as a:
        heard = Listener(a)
        for start in (0, 200, 400):
            with broker_process(tmp_path, listen=address):
                for word in words[start : start + 200]:
                    a.declare(say(word))
                heard.until(lambda a, start=start: len(a.answers) > start)
        with broker_process(tmp_path, listen=address):
            heard.until(lambda a: len(a.answers) >= 600 and len(a.heard) >= 600)
            assert heard.heard == texts(a.history()) == words
    assert heard.answers == [(word, None) for word in words]


def test_the_largest_note_crosses_with_keys_and_a_larger_one_costs_no_other_message(keyed, group):
    with (
        Connection(keyed.address, keys=group.member("host", "auctioneer"), serve="auctioneer") as host,
        Connection(keyed.address, keys=group.member("w", "worker"), serve="worker") as worker,
    ):
        Listener(host).until(lambda host: "w" in host.online)
        for size in (wire.MAX_FRAME + wire.MIB, wire.MAX_NOTE, 1):
            host.note("w", bytes(size))
        notes = Listener(worker).until(lambda worker: len(worker.notes) == 2).notes
    assert [len(payload) for _, payload in notes] == [wire.MAX_NOTE, 1]


def test_an_oversized_or_many_part_message_harms_only_its_sender(server):
    with Bare(server.address) as bare, Connection(server.address) as other:
        bare.hello()
        bare.socket.send_multipart([msgpack.packb({"type": "ping"})] * 3)
        assert bare.expect("refused")["reason"] == "a message has exactly one part"
        with bare.socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
            bare.socket.send(bytes(wire.MAX_FRAME + wire.MIB))
            assert monitor.poll(LIMIT * 1000)
            bare.socket.disable_monitor()
        assert Listener(other).declare(say("still here")) == [None]


def test_closing_does_not_wait_for_messages_that_cannot_leave(server):
    with Relay(server.address) as cable:
        host = Connection(cable.address, serve="auctioneer")
        Listener(host).until(lambda host: host.online)
        cable.go_dead()
        host.note("w", bytes(wire.MAX_NOTE))
        closing = threading.Thread(target=host.close, daemon=True)
        closing.start()
        closing.join(LIMIT)
        assert not closing.is_alive()


def test_a_child_process_inherits_no_socket(server):
    count = (
        "from pathlib import Path;"
        "print(sum(Path(f'/dev/fd/{number}').is_socket() for number in range(3, 999)))"
    )
    with Connection(server.address):
        child = subprocess.run(
            [sys.executable, "-c", count], close_fds=False, capture_output=True, timeout=LIMIT
        )
    assert child.stdout.strip() == b"0"


def test_receiving_with_a_timeout_loses_nothing(server):
    words = [os.urandom(4).hex() + str(number) for number in range(400)]
    with Connection(server.address, name="a", serve="agent") as a:
        heard = Listener(a)
        for word in words:
            a.declare(say(word))
            heard.events += a.receive(0.0001)
        assert heard.until(lambda a: len(a.heard) >= 400).heard == words
