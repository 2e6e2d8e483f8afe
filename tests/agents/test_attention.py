"""What needs attention, as the broker shows it in a job's status, its log and the metrics."""

import logging

from rolecall.agents.agent.commands import ShowAgenda
from rolecall.agents.client.story import Story
from rolecall.broker.core import Broker
from rolecall.protocol.mechanisms import STANDARD
from rolecall.protocol.mechanisms.execution import Withdraw
from rolecall.protocol.wire import AskTopics, Attention
from rolecall.solver.scheduling.model import Commitment
from tests.agents.builders import agent, job, recipe
from tests.agents.test_auctions import calendar_agent
from tests.agents.test_clock_times import at, pass_until
from tests.agents.test_reality import DAY, DISHES, PAIR, do

DIGGING = recipe({"dig": "3h"})


def attention(world, reader="operator", is_observer=True):
    world.wait(1)
    broker = world.broker
    [topic], _ = broker.log.topics(["@observer"], AskTopics())
    return list(broker.watch.shown(topic, reader, is_observer, broker.sessions.services).attention)


def story(world):
    return list(map(Story().tell, world.broker.log.declarations_of("job")))


def test_a_task_is_overdue_past_its_latest_start_and_then_past_its_latest_end(group, caplog):
    world = group(agent("ada", {"dig": 1}))
    world.submit(job(DIGGING, window=DAY))
    pass_until(world, "14:00")
    assert attention(world) == []
    pass_until(world, "14:01")
    assert attention(world) == [Attention("overdue", "ada", "dig")]
    assert world.broker.watch.counts == {"overdue": 1}
    warning = "rolecall.broker.attention", logging.WARNING, "job needs attention: dig of ada is overdue"
    assert caplog.record_tuples.count(warning) == 1
    do(world, "ada", "start", "dig", at("14:00"))
    assert attention(world) == []
    pass_until(world, "17:01")
    assert attention(world) == [Attention("overdue", "ada", "dig")]
    assert story(world).count("the broker calls for attention: dig of ada is overdue") == 2
    do(world, "ada", "finish", "dig")
    assert (attention(world), world.broker.watch.counts) == ([], {})


def test_a_broker_that_starts_again_sees_what_is_overdue_and_gives_no_second_notice(group):
    world = group(agent("ada", {"dig": 1}))
    world.submit(job(DIGGING, window=DAY))
    pass_until(world, "15:00")
    world.broker = Broker(world.broker.log, STANDARD, world.now)
    world.wait(10)
    assert attention(world) == [Attention("overdue", "ada", "dig")]
    assert world.kinds("job").count("rolecall.attention") == 1


def test_a_job_with_no_holders_is_overdue_once_its_window_has_passed(group):
    world = group(agent("ada", {"dig": 1}))
    world.submit(job(DIGGING, window=DAY, allocation="later"))
    pass_until(world, "17:01")
    assert attention(world) == [Attention("overdue")]


def test_a_holder_is_missed_while_it_has_work_left(group):
    world = group(*PAIR)
    world.submit(job(DISHES))
    for step in ("start", "finish"):
        do(world, "ada", step, "wash")
    for name in ("ada", "bo"):
        world.kill(name)
    assert (attention(world), attention(world, "ada", False)) == ([Attention("offline", "bo")], [])
    assert "rolecall.attention" not in world.kinds("job")
    world.wait(5)
    assert story(world)[-1] == "the broker calls for attention: bo has tasks in it, and is offline"
    world.start("bo")
    assert attention(world) == []


def test_a_stuck_job_needs_attention(group):
    world = group(*PAIR)
    world.submit(job(DISHES, when_stuck="hold"))
    world.declare("job", Withdraw(), "ada")
    world.decided("job")
    assert attention(world) == [Attention("stuck")]


def test_a_clash_is_shown_while_it_lasts_and_never_with_what(group):
    world, events = group(), []
    calendar_agent(world, events)
    world.submit(job(recipe({"wash": 80})))
    events.append(Commitment("funeral", (40_000, 60_000), 20_000))
    world.calendar_changed("ada")
    assert attention(world) == [Attention("clash", "ada", "wash")]
    world.restart("ada")
    events.clear()
    world.calendar_changed("ada")
    assert (attention(world), world.order("ada", ShowAgenda(0, 100))["clashes"]) == ([], [])
    assert not any(b"funeral" in bytes(one.body) for one in world.broker.log.declarations_of("job"))


def test_a_broker_that_starts_serves_its_members_before_it_replays_open_jobs(group, monkeypatch):
    world = group(agent("ada", {"dig": 1}))
    monkeypatch.setattr("rolecall.broker.attention._REPLAYS_PER_SWEEP", 1)
    for name in ("one", "two"):
        world.submit(job(DIGGING, name=name, window=DAY))
    log, replayed = world.broker.log, []
    declarations_of = log.declarations_of
    monkeypatch.setattr(
        log, "declarations_of", lambda topic: replayed.append(world.steady) or declarations_of(topic)
    )
    world.broker, started_at = Broker(log, STANDARD, world.now), world.steady
    world.wait(6)
    assert min(replayed) >= started_at + 3
    assert len(set(replayed)) == len(replayed) == 2
