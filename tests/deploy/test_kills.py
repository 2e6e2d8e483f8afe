"""A short run of benchmarks/kills.py, whose audit must notice each kind of fault."""

import copy

import pytest

from benchmarks.kills import endure
from benchmarks.kills_audit import CHECKS


@pytest.fixture(scope="module")
def evidence():
    return endure(kills=5, seed=1).evidence


def failed(evidence):
    return {name for name, check in CHECKS.items() if any(check(evidence))}


def test_kills_break_no_promise(evidence):
    assert {name: list(check(evidence)) for name, check in CHECKS.items()} == {name: [] for name in CHECKS}


def test_the_audit_notices_a_lost_bid_and_a_second_outcome(evidence):
    forged = copy.deepcopy(evidence)
    forged.log.remove(next(entry for entry in forged.log if entry.kind == "bid" and entry in forged.heard))
    forged.log.append(next(entry for entry in forged.log if entry.kind == "announce"))
    assert failed(forged) == {"declarations lost", "second outcomes"}


@pytest.mark.parametrize("fault", ["overlap", "forgotten task", "forgotten commitment", "moved task"])
def test_the_audit_notices_a_double_booking(evidence, fault):
    forged = copy.deepcopy(evidence)
    agenda, task = next((agenda, one) for agenda in forged.agendas.values() for one in agenda if one["job"])
    if fault == "overlap":
        agenda.append(task | {"name": "other", "job": None})
    elif fault == "moved task":
        task.update(start=task["start"] + 500, end=task["end"] + 500)
    else:
        agenda.remove(task if fault == "forgotten task" else next(one for one in agenda if not one["job"]))
    assert failed(forged) == {"double bookings"}
