"""Crashes, loss, duplicates and delay; and that the oracle notices when a safeguard is taken out."""

from collections import Counter

import pytest

from rolecall.agents.agent.bidder import Bidder
from rolecall.broker.log import Log
from rolecall.solver.schedule.schedule import Schedule
from tests.simulation.storm import storm
from tests.simulation.takeover import SharedLog

RUNS = 200


def test_no_promise_is_broken_in_any_storm():
    counts = sum(map(storm, range(RUNS)), Counter())
    mishaps = ("crashes", "cut links", "full disks", "lost frames", "repeated frames", "late frames")
    mishaps += ("deposed brokers",)
    decisions = ("announce", "accept", "reject", "expire", "defer", "delay", "withdraw", "commitments added")
    decisions += (
        "amendments accepted",
        "amendments no-award",
        "jobs stuck",
        "commitments added on the clock",
        "timetables from the present on",
    )
    assert [
        name
        for name in (
            *mishaps,
            *decisions,
            "rolecall.reopen",
            "jobs done",
            "jobs failed",
            "notes from workers",
        )
        if counts[name] < 5
    ] == []


def test_a_seed_repeats_exactly():
    assert storm(3) == storm(3)


def _forget_bids(patch):
    patch.setattr(Schedule, "hold", lambda *_: None)
    patch.setattr(Bidder, "earlier_rivals", lambda *_: frozenset())


def _store_no_schedule(patch):
    patch.setattr(Schedule, "changes", lambda _: {})


def _acknowledge_without_writing(patch):
    append = Log.append
    patch.setattr(Log, "append", lambda log, entries: None if log.head > 8 else append(log, entries))


def _let_a_deposed_broker_answer(patch):
    patch.setattr(SharedLog, "confirm", lambda _: None)
    patch.setattr(
        SharedLog,
        "_commit",
        lambda log, batch: None if log is not log._holders[-1] else Log._commit(log, batch),
    )


@pytest.mark.parametrize(
    ("sabotage", "noticed"),
    [
        (_forget_bids, "double-booked"),
        (_store_no_schedule, "double-booked|lost a commitment"),
        (_acknowledge_without_writing, "acknowledged, and not in the log"),
        (_let_a_deposed_broker_answer, "acknowledged, and not in the log"),
    ],
)
def test_the_oracle_notices(monkeypatch, sabotage, noticed):
    sabotage(monkeypatch)
    with pytest.raises(AssertionError, match=noticed):
        list(map(storm, range(RUNS)))
