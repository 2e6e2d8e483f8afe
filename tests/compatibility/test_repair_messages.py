"""The declarations by which a job departs from its plans, is held and is amended stay as they were sent."""

import json
from pathlib import Path

import msgspec
import pytest

from rolecall.protocol.intention import Intention
from rolecall.protocol.job import Job, Recipe
from rolecall.protocol.mechanisms.auction_content import Amend, Invoke
from rolecall.protocol.mechanisms.execution import Delay, Finish, Start, Unable
from rolecall.protocol.mechanisms.upkeep import Available, Clashing, Notice
from rolecall.protocol.updates import Revise
from rolecall.protocol.wire import Attention, Topic
from rolecall.solver.values import Task, at_most

PINNED = Path(__file__).parent / "v2" / "repair.json"
JOB = Job("job", 100, (0, 100), (Recipe("only", (Task("dig", "digger", 10, 20),)),), when_stuck="hold")
BROKEN = (at_most("dig.end", 20),)
OVERRUN = Intention(
    JOB, ("ada",), expected={"dig.end": 30}, estimated=("dig.end",), waived=BROKEN, stale=True
)
MESSAGES = {
    "start": Start("dig", 5, anyway=True, ends=25),
    "finish": Finish("dig", 30, anyway=True),
    "delay": Delay("dig.end", 30, anyway=True),
    "rolecall.unable": Unable(),
    "rolecall.amend": Amend(JOB, 5000),
    "rolecall.available": Available(),
    "rolecall.clashing": Clashing(("dig",)),
    "rolecall.attention": Notice("overdue", "ada", "dig"),
    "invoke": Invoke(
        "a",
        ("ada",),
        {"only": "host"},
        OVERRUN,
        5000,
        True,
        revise=Revise(JOB, {"dig.end": 30}, BROKEN),
        hasten=True,
    ),
    "topic": Topic(
        "job-1", "job", "stuck", False, 1, 9, (Attention("stuck"), Attention("clash", "ada", "dig"))
    ),
}


@pytest.mark.parametrize("name", MESSAGES)
def test_a_pinned_message_means_what_it_did(name):
    data, message = bytes.fromhex(json.loads(PINNED.read_text())[name]), MESSAGES[name]
    assert msgspec.msgpack.decode(data, type=type(message)) == message
