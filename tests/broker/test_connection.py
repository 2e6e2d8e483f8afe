"""Connection against a real server."""

import select
import threading

import pytest
from msgspec.structs import replace

from rolecall.broker.base_log import PAGE_ROWS
from rolecall.broker.connection import Connection
from rolecall.protocol import wire
from rolecall.protocol.errors import InputError, Unreachable
from tests.broker.live import ANY_PORT, LIMIT, Group, Listener, Relay, serving, vacant_address
from tests.broker.talk import say, texts


def test_a_member_may_start_before_its_broker(tmp_path):
    with vacant_address() as address, Connection(address, name="a", serve="agent") as a:
        a.declare(say("early"))
        assert a.receive(0.2) == []
        with serving(tmp_path, address):
            assert Listener(a).until(lambda a: a.heard).heard == ["early"]


@pytest.mark.usefixtures("both_stores")
def test_history_and_topics_run_over_several_pages(server):
    names = [str(number) for number in range(PAGE_ROWS + 2)]
    with Connection(server.address) as visitor:
        Listener(visitor).declare(*(say(name, topic=name) for name in names))
        assert texts(visitor.history()) == names
        assert texts(visitor.history("7")) == ["7"]
        assert [topic.id for topic in visitor.topics()] == names[::-1]


def test_a_member_goes_offline_as_soon_as_it_closes(server, caplog):
    caplog.set_level("INFO")
    with Connection(server.address, serve="auctioneer") as host:
        seen = Listener(host)
        with Connection(server.address, name="a", serve="agent"):
            seen.until(lambda host: host.online == {"a", "auctioneer"})
        seen.until(lambda host: host.online == {"auctioneer"})
    assert "nothing came" not in caplog.text


def test_a_silently_dead_link_is_noticed_and_nothing_is_lost(server, caplog):
    with (
        Relay(server.address) as cable,
        Connection(cable.address, name="a", serve="agent") as a,
        Connection(server.address) as operator,
    ):
        heard = Listener(a).until(lambda a: a.online)
        cable.go_dead()
        Listener(operator).declare(say("to a", "a"))
        a.declare(say("from a"))
        assert heard.until(lambda a: len(a.heard) == 2).heard == ["to a", "from a"]
    assert f"nothing came from the broker for {wire.SILENCE} s" in caplog.text


def test_restarts_of_the_broker_do_not_make_a_member_slower_to_notice_a_silence(tmp_path):
    with vacant_address() as address, Connection(address, name="a", serve="agent") as a:
        heard = Listener(a)
        for number in range(3):
            with serving(tmp_path, address) as server:
                heard.declare(say(str(number)))
                assert server.core.sessions.services["a"].silence == wire.SILENCE


def test_a_connection_can_be_polled_woken_and_closed_from_another_thread(server):
    with Connection(server.address) as visitor:
        visitor.declare(say("one"))
        assert select.select([visitor], [], [], LIMIT)[0]
        Listener(visitor).until(lambda visitor: visitor.answers)
        assert not select.select([visitor], [], [], 0)[0]
        threading.Timer(0.01, visitor.wake).start()
        assert visitor.receive() == []
    with pytest.raises(Unreachable, match="has been closed"):
        visitor.receive()


def test_with_keys_nothing_crosses_the_network_in_clear(server, keyed, group):
    def carried(broker, **options):
        with Relay(broker.address) as cable, Connection(cable.address, **options) as member:
            Listener(member).declare(say("my price is 1710"))
        return cable.carried

    assert b"1710" in carried(server)
    assert b"1710" not in carried(keyed, keys=group.member("a", "agent"))


def failure(address, **options):
    with pytest.raises(Unreachable) as caught, Connection(address, **options) as connection:
        Listener(connection).until(lambda _: False)
    return str(caught.value)


class TestEachFailureIsToldApart:
    def test_broker_down(self, group):
        with vacant_address() as address:
            for keys in (None, group.member("a", "agent")):
                message = failure(address, keys=keys, patience=0.3)
                assert f"no broker answers at {address}. Start one with `rolecall broker`" in message

    @pytest.mark.parametrize("serve", [None, "agent"])
    def test_wrong_broker_key(self, keyed, tmp_path, serve):
        stranger = Group(tmp_path / "other").member("a", "agent")
        assert failure(keyed.address, keys=stranger, serve=serve).startswith("wrong broker key")

    @pytest.mark.parametrize("serve", [None, "agent"])
    def test_key_not_admitted(self, keyed, group, serve):
        message = failure(keyed.address, keys=group.member("a"), serve=serve)
        assert "not admitted" in message
        assert "rolecall keys admit NAME" in message

    def test_keys_on_one_side_only(self, server, keyed, group):
        keys = group.member("a", "agent")
        for _ in range(20):  # Which side hangs up first is a race.
            assert "needs a key" in failure(keyed.address)
            assert "runs without keys" in failure(server.address, keys=keys)

    def test_name_in_use(self, server):
        with Connection(server.address, name="a", serve="agent") as first:
            Listener(first).until(lambda a: a.online)
            assert "the name a is already in use" in failure(server.address, name="a", serve="agent")

    def test_port_in_use(self, server, tmp_path):
        with (
            pytest.raises(InputError, match=r"port \d+ is already in use.*--listen"),
            serving(tmp_path / "second", server.address),
        ):
            pass

    def test_folder_in_use(self, server, tmp_path):
        with (
            pytest.raises(InputError, match="in use by another process"),
            serving(tmp_path / "state", ANY_PORT),
        ):
            pass

    def test_protocol_too_new(self, server, monkeypatch):
        encode = wire.encode

        def as_newer(frame):
            return encode(replace(frame, version=2) if isinstance(frame, wire.Hello) else frame)

        monkeypatch.setattr(wire, "encode", as_newer)
        assert "protocol 2 is too new for the broker" in failure(server.address)
