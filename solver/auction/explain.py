"""Why an auction has no award."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from rolecall.solver.auction.outcome import Outcome
from rolecall.solver.auction.solving import solve, warm_up
from rolecall.solver.values import Auction, Bid, Constraint, Constraints

Item = TypeVar("Item")


class Uncovered(Struct, frozen=True):
    """Nobody bid on these roles."""

    roles: tuple[str, ...]


class NoCover(Struct, frozen=True):
    """Whatever the times, no bids of distinct bidders cover each of these roles once."""

    roles: tuple[str, ...]


class TimeClash(Struct, frozen=True):
    """The bids on these roles cannot hold together with these of the auction's constraints.

    With no roles, the constraints contradict each other.
    """

    roles: tuple[str, ...]
    constraints: Constraints


class TooDear(Struct, frozen=True):
    """An award exists, but costs more than the payment. `optimal` says that none is cheaper than `cost`."""

    cost: int
    optimal: bool


Explanation = Uncovered | NoCover | TimeClash | TooDear


def explain(auction: Auction, time_limit: float = 2.0) -> Explanation | None:
    """The kind of "no", for an auction without an award; None if the time ran out before that was known.

    Sets of roles and constraints are minimal if the time allows, and always suffice for the "no".
    """
    warm_up()
    deadline = time.perf_counter() + time_limit

    def attempt(roles: Sequence[str], bids: Sequence[Bid], constraints: Sequence[Constraint]) -> Outcome:
        part = Auction(tuple(roles), _cut_down(bids, roles), tuple(constraints))
        return solve(part, time_limit=(deadline - time.perf_counter()) / 2)

    def impossible(roles: Sequence[str], bids: Sequence[Bid], constraints: Sequence[Constraint]) -> bool:
        outcome = attempt(roles, bids, constraints)
        return outcome.optimal and outcome.winners is None

    covered = {role for bid in auction.bids for role in bid.roles}
    if uncovered := tuple(role for role in auction.roles if role not in covered):
        return Uncovered(uncovered)
    unpaid = solve(replace(auction, payment=None), time_limit=time_limit / 2)
    if unpaid.cost is not None:
        too_dear = auction.payment is not None and unpaid.cost > auction.payment
        return TooDear(unpaid.cost, unpaid.optimal) if too_dear else None
    timeless = list(dict.fromkeys(replace(bid, constraints=()) for bid in auction.bids))
    if impossible(auction.roles, timeless, ()):
        return NoCover(_shrink(auction.roles, lambda rest: impossible(rest, timeless, ()), deadline))
    if not unpaid.optimal:
        return None
    roles = _shrink(auction.roles, lambda rest: impossible(rest, auction.bids, auction.constraints), deadline)
    bids = _cut_down(auction.bids, roles)
    return TimeClash(
        roles, _shrink(auction.constraints, lambda rest: impossible(roles, bids, rest), deadline)
    )


def _cut_down(bids: Sequence[Bid], roles: Sequence[str]) -> tuple[Bid, ...]:
    """The bids on any of these roles, free of charge and with their other roles left out."""
    wanted = set(roles)
    return tuple(
        Bid(bid.bidder, kept, 0, bid.constraints)
        for bid in bids
        if (kept := tuple(role for role in bid.roles if role in wanted))
    )


def _shrink(
    items: Sequence[Item], suffices: Callable[[list[Item]], bool], deadline: float
) -> tuple[Item, ...]:
    """Drop ever smaller runs of items for as long as the rest suffices."""
    kept, run = list(items), len(items)
    while run:
        at = 0
        while at < len(kept) and time.perf_counter() < deadline:
            rest = kept[:at] + kept[at + run :]
            if suffices(rest):
                kept = rest
            else:
                at += run
        run //= 2
    return tuple(kept)
