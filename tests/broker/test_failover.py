"""Brokers on one real PostgreSQL: who may write, who serves, and whom they let in."""

import shutil
import threading
from contextlib import ExitStack, closing
from functools import partial
from urllib.parse import urlsplit

import pytest

from rolecall.broker import keys
from rolecall.broker.clock import ClockReading
from rolecall.broker.connection import Connection
from rolecall.broker.entries import LogLost
from rolecall.protocol import wire
from rolecall.protocol.errors import InputError, Unreachable
from tests.broker.live import LIMIT, Group, Listener, Relay, serving, vacant_address
from tests.broker.talk import RULES, Wait, say, texts
from tests.broker.world import World
from tests.deploy.processes import await_condition
from tests.postgres import own_server, sql

ROUTE, HELLO = b"r" * 16, wire.Hello(wire.VERSION, "raw", "agent")
WAITING = "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"


@pytest.fixture
def quick(database, monkeypatch):
    monkeypatch.setattr("rolecall.broker.client.PING", 0.05)
    monkeypatch.setattr("rolecall.broker.postgres.members.CHECK_EVERY", 0.04)


def through(cable, url):
    return url.replace(f"127.0.0.1:{urlsplit(url).port}", cable.address.removeprefix("tcp://"))


def cable_to(url):
    return Relay(f"127.0.0.1:{urlsplit(url).port}")


@pytest.mark.parametrize("draft", [say("stale"), say("rude"), say("one")], ids=["new", "refused", "repeated"])
def test_a_deposed_broker_writes_nothing_and_answers_no_draft(served, draft):
    old = World(served())
    old.exchange(ROUTE, HELLO, wire.Declare((say("one"),)))
    heir = served()
    assert [one.condition for one in old.exchange(ROUTE, wire.Declare((draft,)))] == ["no-session"]
    assert [one.condition for one in old.exchange(ROUTE, HELLO)] == ["standby"]
    assert texts(heir.declarations_of("t")) == ["one"]


def test_a_deposed_broker_does_not_tell_a_member_that_the_log_lacks_what_it_heard(served):
    old, new = World(served()), World(served())
    a = new.join("a")
    a.declare(say("one"))
    assert old.exchange(ROUTE, wire.Hello(wire.VERSION, cursor=a.cursor)) == []


def test_a_takeover_sees_an_append_that_was_under_way(served, database):
    import psycopg

    old, heirs = World(served()), []
    with psycopg.connect(database) as blocker:
        blocker.execute("INSERT INTO rolecall.hearings VALUES ('raw', 1)")
        append = threading.Thread(target=old.exchange, args=(ROUTE, HELLO, wire.Declare((say("one"),))))
        takeover = threading.Thread(target=lambda: heirs.append(served()))
        for number, thread in enumerate((append, takeover), 1):
            thread.start()
            await_condition(lambda number=number: len(sql(database, WAITING)) == number)
        blocker.rollback()
    append.join(LIMIT)
    takeover.join(LIMIT)
    assert (old.log.head, heirs[0].head) == (1, 1)


def test_a_deadline_regains_the_time_in_which_nobody_served(open_log):
    world = World(open_log())
    world.join("a").declare(RULES.draft("w", "t", Wait(20_000)))
    world.now = ClockReading(12.0, world.now.wall + 12_000)
    world.restart(open_log())
    world.wait(19, step=1)
    assert world.log.head == 1
    world.wait(1)
    assert world.log.head == 2


def test_any_text_is_stored_and_looked_up(open_log):
    world = World(open_log())
    a = world.join("a")
    a.declare(say("nul \0 機 %s ? '", "\0", "x" * 5_000, topic="?%", request="%b"))
    assert [one.id for one in a.ask(wire.AskTopics(named="nul \0 機 %s ? '")).topics] == ["?%"]
    assert a.ask(wire.AskHistory(topic="\0")).declarations == ()
    assert texts(open_log().read(["a"], 0, "?%").declarations) == ["nul \0 機 %s ? '"]


def test_a_database_that_goes_silent_is_given_up(served, database):
    with cable_to(database) as cable:
        log = served(through(cable, database), patience=1)
        cable.go_dead()
        with pytest.raises(LogLost, match="no answer for 1 s"):
            log.confirm()


def test_a_commit_waits_for_the_disk_whatever_the_server_prefers(served, database):
    log = served(f"{database}?options=-c%20synchronous_commit%3Doff")
    assert log.value("SELECT current_setting('synchronous_commit')") == "on"


@pytest.mark.usefixtures("quick")
def test_a_broker_that_is_cut_off_is_replaced_and_then_stands_by(database, monkeypatch):
    monkeypatch.setattr("rolecall.broker.postgres.election.STILL", 0.5)
    monkeypatch.setattr("rolecall.broker.postgres.election.PATIENCE", 1.5)
    with (
        cable_to(database) as cable,
        serving(None, log=through(cable, database)) as first,
        serving(None, log=database) as second,
        vacant_address() as nowhere,
        Connection(f"{nowhere}, {second.address},{first.address}", name="a", serve="agent") as a,
    ):
        heard = Listener(a)
        heard.declare(say("one"))
        cable.go_dead()
        assert heard.declare(say("two")) == [None]
        assert heard.until(lambda a: len(a.heard) == 2).heard == ["one", "two"]
        assert (first.core.is_serving, second.core.is_serving) == (False, True)


def test_a_broker_returns_by_itself_after_its_database_has_crashed():
    with (
        own_server() as postgres,
        serving(None, log=postgres.url) as server,
        Connection(server.address, name="a", serve="agent") as a,
    ):
        heard = Listener(a)
        heard.declare(say("one"))
        postgres.stop(crash=True)
        a.declare(say("two"))
        await_condition(lambda: server.core.refusals["standby"] > 1)
        assert len(heard.until(lambda a: not a.online).answers) == 1
        postgres.start()
        assert heard.until(lambda a: len(a.heard) == 2).heard == ["one", "two"]
        assert server.core.sessions.services["a"].silence == wire.SILENCE


@pytest.mark.usefixtures("quick")
def test_admissions_and_revocations_hold_on_a_broker_with_a_stale_folder(database, group, tmp_path):
    from rolecall.broker.postgres.members import editing

    early, copy, late = group.member("early", "agent"), tmp_path / "copy", tmp_path / "late"
    shutil.copytree(group.folder, copy)
    with ExitStack() as stack:
        with serving(None, log=database, keys=group.folder) as first:
            there = partial(editing, keys.database_of(group.folder))
            member = stack.enter_context(Connection(first.address, keys=early))
            keys.revoke_member(group.folder, "early", there)
            with pytest.raises(Unreachable, match="revoked"):
                Listener(member).declare(say("too late"))
            keys.admit_member(
                group.folder, "late", keys.join_group(late, copy / keys.INVITATION), ["agent"], there
            )
            second = stack.enter_context(serving(None, log=database, keys=copy))
            both = f"{first.address},{second.address}"
            heard = Listener(stack.enter_context(Connection(both, keys=late, serve="agent")))
            heard.declare(say("one"))
            with pytest.raises(Unreachable, match="not admitted"):
                Connection(both, keys=early)
        assert heard.declare(say("two")) == [None]
        assert keys.read_members(copy) == keys.read_members(group.folder)


def test_a_revocation_outlasts_a_database_that_was_restored(database, group):
    from rolecall.broker.postgres.election import Election
    from rolecall.broker.postgres.members import editing

    group.member("a", "agent")
    Election(database, group.folder, None).close()
    sql(database, "CREATE TABLE rolecall.saved AS SELECT * FROM rolecall.members")
    keys.revoke_member(group.folder, "a", lambda folder: editing(database, folder))
    sql(database, "DELETE FROM rolecall.members; INSERT INTO rolecall.members SELECT * FROM rolecall.saved")
    with closing(Election(database, group.folder, None)) as election:
        assert [member.revoked for member in election.members.values()] == [True]


def test_a_broker_without_the_groups_key_or_a_log_of_a_later_format_is_refused(database, group, tmp_path):
    from rolecall.broker.postgres.election import Election

    Election(database, group.folder, None).close()
    with pytest.raises(InputError, match="has keys"):
        Election(database, None, None)
    with pytest.raises(InputError, match="have another key"):
        Election(database, Group(tmp_path / "other").folder, None)
    sql(database, "UPDATE rolecall.service SET format = 3")
    with pytest.raises(InputError, match="the log has format 3"):
        Election(database, group.folder, None)


def test_one_broker_with_the_wrong_key_keeps_no_member_from_the_other(keyed, group, server):
    with Connection(f"{server.address},{keyed.address}", keys=group.member("a", "agent")) as a:
        assert a.name == "a"
