"""The example mechanism, in memory and behind a real broker."""

import runpy
import subprocess
import time
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import pytest

from rolecall.broker.connection import Connection
from rolecall.protocol.declaration import BROKER
from rolecall.protocol.errors import Refusal
from rolecall.protocol.matter import Matter
from rolecall.protocol.mechanism import Expire
from rolecall.protocol.mechanisms import STANDARD
from rolecall.protocol.mechanisms.proposal import Accept, Propose, Vote
from rolecall.protocol.updates import Bind
from tests.command import ROLECALL
from tests.protocol.mechanisms.group import AGENTS, DISHES, committed

EXAMPLE = Path(__file__).parents[3] / "docs" / "examples" / "majority.py"
majority = SimpleNamespace(**runpy.run_path(str(EXAMPLE)))
RULEBOOK = STANDARD.extended(majority.MAJORITY)
LEMON = majority.Move("motion-1", (Bind("soap", "lemon"),))
AYE, NAY, CARRY = (
    majority.Ballot("motion-1", True),
    majority.Ballot("motion-1", False),
    majority.Carry("motion-1"),
)


def moved():
    return committed(rulebook=RULEBOOK).say("a", LEMON)


@pytest.mark.parametrize("ballots", [*product((AYE, NAY, None), repeat=3)])
def test_a_motion_carries_exactly_with_two_ayes_of_three(ballots):
    group = moved()
    for voter, ballot in zip(AGENTS, ballots, strict=True):
        if ballot:
            assert group.say(voter, ballot).heard_by == {"a", voter}
    if ballots.count(AYE) >= 2:
        group.say("a", CARRY)
        assert [group.views[agent].intention.parameters for agent in AGENTS] == [{"soap": "lemon"}] * 3
    else:
        with pytest.raises(Refusal, match=r"\(majority\)"):
            group.say("a", CARRY)


def test_a_motion_expires_with_no_code_of_its_own_for_that():
    group = moved().wait(LEMON.voting_time)
    assert RULEBOOK.due(group.matter)[:2] == (group.clock, "expire")
    group.say(BROKER, Expire("motion-1"))
    assert group.views["c"].decisions["motion-1"].reason == "no majority was announced in time"
    with pytest.raises(Refusal, match=r"\(motion-open\)"):
        group.say("b", AYE)


def test_a_motion_that_contradicts_an_earlier_decision_cannot_carry():
    group = moved().say("b", majority.Move("motion-2", (Bind("soap", "pine"),)))
    for voter, motion in product("ab", ("motion-1", "motion-2")):
        group.say(voter, majority.Ballot(motion, True))
    group.say("a", CARRY)
    with pytest.raises(Refusal, match=r"soap is already bound to lemon \(still-sound\)"):
        group.say("b", majority.Carry("motion-2"))


def test_the_standard_rulebook_is_unchanged():
    with pytest.raises(Refusal, match=r"\(known-kind\)"):
        STANDARD.authorize(committed().matter, moved().next("b", AYE), {"agent"})


@pytest.fixture
def address(tmp_path):
    options = ["--listen", "tcp://127.0.0.1:0", "--state", tmp_path, "--mechanism", f"{EXAMPLE}:MAJORITY"]
    with subprocess.Popen([*ROLECALL, "broker", *options], stdout=subprocess.PIPE, text=True) as broker:
        try:
            yield broker.stdout.readline().split()[-1]
        finally:
            broker.kill()


def test_a_real_broker_enforces_it(address):
    def refusal(speaker, content):
        with Connection(address, name=speaker, patience=30) as connection:
            connection.declare(RULEBOOK.draft(str(time.monotonic_ns()), "dishes", content))
            while not (answers := [one for one in connection.receive() if hasattr(one, "refusal")]):
                pass
        return answers[0].refusal and answers[0].refusal.condition

    for speaker, content, condition in [
        ("a", Propose("p", DISHES, AGENTS), None),
        ("a", LEMON, "mover-is-member"),
        ("b", Vote("p", True), None),
        ("c", Vote("p", True), None),
        ("a", Accept("p"), None),
        ("a", LEMON, None),
        ("a", LEMON, "new-motion"),
        ("a", AYE, None),
        ("a", AYE, "votes-once"),
        ("outsider", AYE, "may-vote"),
        ("c", NAY, None),
        ("a", CARRY, "majority"),
        ("b", AYE, None),
        ("b", CARRY, "by-mover"),
        ("a", CARRY, None),
        ("a", CARRY, "motion-open"),
    ]:
        assert refusal(speaker, content) == condition, (speaker, content)

    with Connection(address, name="c", patience=30) as outvoted:
        heard, view = list(outvoted.history("dishes")), Matter("dishes", "c")
    for made in heard:
        RULEBOOK.authorize(view, made)
        RULEBOOK.record(view, made)
    assert [made.speaker for made in heard if made.kind == "ballot"] == ["c"]
    assert view.intention.parameters == {"soap": "lemon"}
