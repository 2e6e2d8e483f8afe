"""The cases of the declarations that keep an awarded job going. See `cases`."""

from msgspec.structs import replace

from rolecall.protocol.declaration import BROKER
from rolecall.protocol.job import Recipe
from rolecall.protocol.mechanisms.auction_content import Amend, Announce
from rolecall.protocol.mechanisms.execution import Cancel, Start, Unable, Withdraw
from rolecall.protocol.mechanisms.upkeep import Available, Clashing, Notice
from tests.protocol.mechanisms.case import Case, under_way, without_rights
from tests.protocol.mechanisms.group import DISHES, HAND, awarded, committed, invocation, invoked

WITHOUT_WASHING = replace(DISHES, recipes=(Recipe("hand", HAND.tasks[1:]),))


def stuck():
    group = awarded(replace(DISHES, when_stuck="hold")).say("b", Withdraw())
    return group.say("host", invocation(group.matter, "second")).say("host", Announce("second", reason="no"))


AUTHORIZED = {
    "rolecall.unable": Case(awarded, "a", Unable()),
    "rolecall.amend": Case(awarded, "client", Amend(WITHOUT_WASHING)),
    "rolecall.available": Case(stuck, "c", Available()),
    "rolecall.clashing": Case(awarded, "a", Clashing(("wash",))),
    "rolecall.attention": Case(awarded, BROKER, Notice("offline", "a")),
}

BREAKING = {
    "rolecall.unable": lambda case: under_way(case) | {"holds-unstarted": case.after("a", Start("wash", 0))},
    "rolecall.amend": lambda case: {
        "committed": case.but(scene=invoked, implies=["roles-assigned", "one-amendment-at-a-time"]),
        "not-ended": case.after("client", Cancel()),
        "may-amend": case.but(speaker="a"),
        "roles-assigned": case.but(scene=committed, speaker="a", implies=["keeps-started-work"]),
        "one-amendment-at-a-time": case.after("operator", Amend(DISHES)),
        "well-formed-job": case.saying(job=replace(DISHES, name="other")),
        "keeps-started-work": case.after("a", Start("wash", 0)),
    },
    "rolecall.available": lambda case: {
        "agent-right": without_rights(case),
        "not-ended": case.after("client", Cancel()),
        "on-standby": case.but(speaker="outsider"),
    },
    "rolecall.clashing": lambda case: under_way(case) | {"own-task": case.but(speaker="b")},
    "rolecall.attention": lambda case: {
        "by-broker": case.but(speaker="host"),
        "committed": case.but(scene=invoked),
        "not-ended": case.after("client", Cancel()),
    },
}
