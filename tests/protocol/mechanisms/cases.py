"""For each kind, a declaration that is authorized; and for each condition, one that breaks just that."""

from msgspec.structs import replace

from rolecall.protocol.declaration import BROKER
from rolecall.protocol.job import Recipe
from rolecall.protocol.mechanism import Expire
from rolecall.protocol.mechanisms.auction import MAX_BIDDER_ALTERNATIVES
from rolecall.protocol.mechanisms.auction_content import (
    Allocate,
    Announce,
    Ask,
    Debrief,
    Defer,
    Finding,
    FinishBidding,
    PlaceBid,
    Renew,
    Reopen,
    Submit,
)
from rolecall.protocol.mechanisms.execution import Cancel, Delay, Finish, Fix, Restate, Start, Withdraw
from rolecall.protocol.mechanisms.proposal import VOTING_TIME, Accept, Propose, ProposeUpdate, Reject, Vote
from rolecall.protocol.repair import kept_plan
from rolecall.protocol.updates import Bind, Constrain, Replan, SelectRecipe
from rolecall.solver.bidding.messages import Offer, Request
from rolecall.solver.values import at_least, at_most
from tests.protocol.mechanisms import upkeep_cases
from tests.protocol.mechanisms.case import Case, under_way, without_rights
from tests.protocol.mechanisms.group import (
    A_WASHES,
    AGENTS,
    B_DRIES,
    C_DRIES,
    DISHES,
    EITHER_WAY,
    HAND,
    Group,
    announcement,
    awarded,
    bid_on,
    committed,
    invocation,
    invoked,
    proposed,
    submitted,
    winner,
)

SOAP = ProposeUpdate("q", (Bind("soap", "lemon"),))
IMPOSSIBLE = replace(DISHES, recipes=(Recipe("hand", HAND.tasks, (at_most("dry.end", 5),)),))
WASHING = Offer(("washer",), 30, ((),))
NO_AWARD = Announce("first", reason="too dear")


def voted():
    return proposed().votes("p", "b", "c")


def started():
    return awarded().say("a", Start("wash", 0))


def finished():
    return started().say("a", Finish("wash", 10))


def answered():
    return bid_on().say("a", FinishBidding("first", "hand"))


def found():
    return bid_on().find(A_WASHES, B_DRIES)


def second_auction():
    """b has withdrawn, and c bids for its role."""
    group = awarded().say("b", Withdraw())
    return group.say("host", invocation(group.matter, "second")).bid("c", "drier", 50, auction="second")


def kept_by_a(matter):
    return {"a": kept_plan(matter.intention, "a", matter.intention.tasks_of("a"))}


def joined_during_vote():
    group = awarded().say("a", Delay("wash.start", 45))
    group.say("host", invocation(group.matter, "second")).say("a", SOAP).votes("q", "b")
    group.bid("a", "washer", 30, auction="second").bid("c", "drier", 50, auction="second")
    return group.award(A_WASHES, C_DRIES, auction="second")


def rivals(first, second):
    """Two proposals that everyone has voted for, of which the first has been accepted."""
    group = committed().say("a", ProposeUpdate("q", (first,))).say("b", ProposeUpdate("r", (second,)))
    return group.votes("q", "b", "c").votes("r", "a", "c").say("a", Accept("q"))


def announcing(*winners, **options):
    return lambda matter: announcement(matter, *winners, **options)


def finding_then_announcing(scene, *winners, implies=(), **options):
    return Case(lambda: scene().find(*winners), "host", announcing(*winners, **options), implies=implies)


def narrowing_a(matter):
    kept = kept_by_a(matter)
    kept["a"].add(at_least("wash.start", 1))
    return announcement(matter, C_DRIES, auction="second", kept=kept)


AUTHORIZED = {
    "expire": Case(lambda: proposed().wait(VOTING_TIME), BROKER, Expire("p")),
    "submit": Case(Group, "client", Submit(DISHES)),
    "allocate": Case(committed, "b", Allocate()),
    "invoke": Case(submitted, "host", invocation),
    "bid": Case(invoked, "a", PlaceBid("first", "hand", (WASHING,))),
    "finished-bidding": Case(invoked, "a", FinishBidding("first", "hand")),
    "defer": Case(lambda: invoked(EITHER_WAY), "a", Defer("first")),
    "ask": Case(answered, "host", Ask("first", "hand", "a", (Request(("washer",)),))),
    "renew": Case(invoked, "host", Renew("first")),
    "rolecall.reopen": Case(invoked, "cohost", Reopen("first", "host has gone offline")),
    "finding": Case(lambda: bid_on(EITHER_WAY), "host", Finding("first", "hand", (A_WASHES, B_DRIES), True)),
    "debrief": Case(bid_on, "host", Debrief("first", "hand", "c", ("washer",), 100, "is no cheaper")),
    "announce": Case(found, "host", announcing(A_WASHES, B_DRIES)),
    "propose": Case(Group, "a", Propose("p", DISHES, AGENTS)),
    "propose-update": Case(committed, "b", SOAP),
    "vote": Case(proposed, "b", Vote("p", True)),
    "accept": Case(voted, "a", Accept("p")),
    "reject": Case(voted, "a", Reject("p")),
    "fix": Case(awarded, "a", Fix("wash.start", 0)),
    "start": Case(awarded, "a", Start("wash", 0)),
    "finish": Case(started, "a", Finish("wash", 10)),
    "delay": Case(awarded, "a", Delay("wash.start", 45)),
    "restate": Case(awarded, "a", Restate(((at_least("wash.start", 5),),))),
    "withdraw": Case(awarded, "a", Withdraw()),
    "cancel": Case(awarded, "client", Cancel()),
    **upkeep_cases.AUTHORIZED,
}


def _in_auction(case):
    return {
        "auction-invoked": case.saying(auction="other"),
        "not-yet-announced": case.after("client", Cancel()),
    }


def _in_lot(case):
    return _in_auction(case) | {"recipe-on-offer": case.saying(recipe="other")}


def _in_open_lot(case):
    return _in_lot(case) | {"lot-open": case.after("host", Finding("first", "hand", None, True))}


def _bidding(case):
    return _in_open_lot(case) | {
        "agent-right": without_rights(case),
        "not-yet-announced": case.after("host", NO_AWARD),
        "bidder-in-group": case.but(speaker="outsider"),
        "round-open": case.after("a", FinishBidding("first", "hand")),
    }


def _announceable(case):
    return {
        "proposal-made": case.saying(proposal="other"),
        "by-proposer": case.but(speaker="b"),
        "not-announced-rejected": case.after("a", Reject("p")),
        "not-announced-accepted": case.after("a", Accept("p")),
        "not-lapsed": case.but(scene=lambda: voted().wait(VOTING_TIME).say(BROKER, Expire("p"))),
    }


def _on_own_point(case, done, *, others_break=(), repeats_break=()):
    return under_way(case) | {
        "own-task": case.but(speaker="b", implies=others_break),
        "not-yet-happened": case.but(scene=done, implies=repeats_break),
    }


_BREAKING = {
    "expire": lambda case: {
        "by-broker": case.but(speaker="a"),
        "undecided": case.after("a", Reject("p")),
        "overdue": case.but(scene=lambda: proposed().wait(VOTING_TIME - 1)),
    },
    "submit": lambda case: {
        "submitter-right": without_rights(case),
        "new-topic": case.but(scene=submitted),
        "well-formed-job": case.saying(job=IMPOSSIBLE),
    },
    "allocate": lambda case: {
        "committed": case.but(scene=proposed, speaker="a"),
        "not-ended": case.after("a", Cancel()),
        "may-allocate": case.but(speaker="outsider"),
        "roles-unassigned": case.but(scene=awarded),
        "not-yet-called": case.after("c", Allocate()),
    },
    "invoke": lambda case: {
        "auctioneer-right": without_rights(case),
        "one-auction-at-a-time": case.but(scene=second_auction).saying(auction="third"),
        "called-for": case.but(scene=committed),
        "as-called-for": case.saying(dry_run=True),
        "well-formed-auction": case.saying(lots={}),
    },
    "bid": lambda case: (
        _bidding(case)
        | {
            "within-bid-limits": case.saying(
                offers=(replace(WASHING, alternatives=((),) * (MAX_BIDDER_ALTERNATIVES + 1)),)
            ),
            "well-formed-bid": case.saying(offers=(replace(WASHING, roles=("cook",)),)),
        }
    ),
    "finished-bidding": lambda case: _bidding(case) | {"this-round": case.saying(round=2)},
    "defer": lambda case: (
        _in_auction(case)
        | {
            "agent-right": without_rights(case),
            "bidder-in-group": case.but(speaker="outsider"),
        }
    ),
    "ask": lambda case: (
        _in_open_lot(case)
        | {
            "by-lot-auctioneer": case.but(speaker="cohost"),
            "round-finished": case.saying(bidder="b"),
            "well-formed-request": case.saying(requests=(Request(("washer",), (at_most("lunch.end", 5),)),)),
        }
    ),
    "renew": lambda case: _in_auction(case) | {"by-an-auctioneer": case.but(speaker="cohost")},
    "rolecall.reopen": lambda case: {
        "auctioneer-right": without_rights(case),
        "auctioneers-decision": case.but(scene=proposed).saying(decision="p"),
    },
    "finding": lambda case: (
        _in_open_lot(case)
        | {
            "not-yet-announced": case.after("cohost", Reopen("first", "host has gone offline")),
            "by-lot-auctioneer": case.but(speaker="cohost"),
        }
    ),
    "debrief": lambda case: (
        _in_lot(case)
        | {
            "by-lot-auctioneer": case.but(speaker="cohost"),
            "to-a-bidder": case.saying(bidder="outsider"),
        }
    ),
    "announce": lambda case: {
        "auction-invoked": case.saying(auction="other"),
        "not-yet-announced": Case(awarded, "host", NO_AWARD),
        "by-invoker": Case(found, "cohost", NO_AWARD),
        "all-lots-closed": finding_then_announcing(lambda: bid_on(EITHER_WAY), A_WASHES, B_DRIES),
        "cheapest-recipe": finding_then_announcing(
            lambda: (
                bid_on(EITHER_WAY)
                .bid("c", "loader", 69, recipe="machine")
                .find(winner("c", "loader", 69), recipe="machine", by="cohost")
            ),
            A_WASHES,
            B_DRIES,
        ),
        "bids-submitted": finding_then_announcing(bid_on, A_WASHES, winner("b", "drier", 39)),
        "one-bid-each": finding_then_announcing(
            lambda: bid_on().bid("a", "drier", 10), A_WASHES, winner("a", "drier", 10, offer=1)
        ),
        "covers-roles": finding_then_announcing(bid_on, A_WASHES),
        "within-payment": finding_then_announcing(
            lambda: bid_on(replace(DISHES, payment=69)), A_WASHES, B_DRIES, implies=["safe-plans"]
        ),
        "awardable": finding_then_announcing(
            lambda: (
                invoked()
                .bid("a", "washer", 30, at_least("wash.start", 50))
                .bid("b", "drier", 40, at_most("dry.start", 59))
            ),
            A_WASHES,
            B_DRIES,
            implies=["safe-plans"],
        ),
        "safe-plans": finding_then_announcing(bid_on, A_WASHES, B_DRIES, plans=Replan({"a": (), "b": ()})),
        "other-plans-kept": Case(
            lambda: second_auction().find(C_DRIES, auction="second"), "host", narrowing_a
        ),
    },
    "propose": lambda case: {
        "agent-right": without_rights(case),
        "new-topic": case.but(scene=submitted),
        "proposer-in-group": case.but(speaker="outsider"),
        "well-formed-proposal": case.saying(job=IMPOSSIBLE),
    },
    "propose-update": lambda case: {
        "committed": case.but(scene=proposed, implies=["proposer-is-member"]),
        "not-ended": case.after("a", Cancel()),
        "proposer-is-member": case.but(speaker="host"),
        "new-proposal": case.saying(proposal="p"),
        "well-formed-proposal": case.saying(updates=(SelectRecipe("other"),)),
    },
    "vote": lambda case: {
        "agent-right": without_rights(case),
        "proposal-made": case.saying(proposal="other"),
        "voter-in-group": case.but(speaker="outsider"),
        "voter-not-proposer": case.but(speaker="a"),
        "not-voted-yes": case.after("b", Vote("p", True)).saying(accept=False),
        "not-voted-no": case.after("b", Vote("p", False)),
        "not-announced-rejected": case.after("a", Reject("p")),
        "not-lapsed": case.after("c", Withdraw()),
    },
    "accept": lambda case: (
        _announceable(case)
        | {
            "all-accepted": case.but(scene=lambda: proposed().votes("p", "b")),
            "no-new-member": Case(joined_during_vote, "a", Accept("q")),
            "still-sound": Case(
                lambda: rivals(Constrain((at_least("job.start", 60),)), Constrain((at_most("job.end", 40),))),
                "b",
                Accept("r"),
            ),
        }
    ),
    "reject": _announceable,
    "fix": lambda case: _on_own_point(case, started) | {"within-plan": case.saying(time=95)},
    "start": lambda case: (
        _on_own_point(case, started)
        | {
            "not-withdrawn": case.after("a", Withdraw()),
            "within-plan": case.saying(time=95),
            "in-order": case.saying(time=95, anyway=True, ends=94),
        }
    ),
    "finish": lambda case: (
        _on_own_point(case, finished)
        | {
            "task-started": case.but(scene=awarded),
            "within-plan": case.saying(time=21),
            "in-order": case.saying(time=-1, anyway=True),
        }
    ),
    "delay": lambda case: (
        _on_own_point(case, started, repeats_break=["next-point"])
        | {
            "next-point": case.saying(point="wash.end"),
            "in-order": case.but(scene=started).saying(point="wash.end", time=-1, anyway=True),
        }
    ),
    "restate": lambda case: (
        under_way(case)
        | {
            "holds-tasks": case.but(speaker="c").saying(alternatives=()),
            "own-points": case.but(speaker="b"),
        }
    ),
    "withdraw": lambda case: {
        "own-running-task": case.saying(abandoned=("wash",)),
        "agent-right": without_rights(case),
        "not-ended": case.after("client", Cancel()),
        "has-a-part": case.but(speaker="c"),
    },
    "cancel": lambda case: {
        "job-exists": Case(Group, "operator", Cancel()),
        "not-ended": case.after("client", Cancel()),
        "may-cancel": case.but(speaker="a"),
    },
    **upkeep_cases.BREAKING,
}

REFUSED = {
    (kind, condition): case
    for kind, breaking in _BREAKING.items()
    for condition, case in breaking(AUTHORIZED[kind]).items()
}
