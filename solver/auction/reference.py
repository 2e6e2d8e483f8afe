"""The search of Hunsberger (2002), section 3.3.5, written to be read. Tests compare the fast one with it.

It is Sandholm's depth-first search over disjoint bid-sets, with a consistency check at each step.
"""

from collections.abc import Iterator
from typing import NamedTuple

from rolecall.solver.values import ZERO, Auction, Constraints


class BidSet(NamedTuple):
    """Disjoint bids, by position, with times that satisfy them and the auction."""

    winners: tuple[int, ...]
    cost: int
    schedule: dict[str, int]


def improving_awards(auction: Auction) -> Iterator[BidSet]:
    """Ever cheaper awards; the last one is the winning bid-set. Amounts must not be negative."""
    # Always covering the first open role generates each bid-set once. This is the bid tree's top level.
    bids_on = {
        role: [position for position, bid in enumerate(auction.bids) if role in bid.roles]
        for role in auction.roles
    }
    # The admissible heuristic: no role can be had for less than its least share of a bid.
    least_share = {
        role: min((auction.bids[p].amount // len(auction.bids[p].roles) for p in positions), default=0)
        for role, positions in bids_on.items()
    }
    most = auction.payment

    def extend(winners: tuple[int, ...], open_roles: list[str]) -> Iterator[BidSet]:
        nonlocal most
        bids = [auction.bids[position] for position in winners]
        cost = sum(bid.amount for bid in bids)
        if most is not None and cost + sum(least_share[role] for role in open_roles) > most:
            return
        schedule = _solution(sum((bid.constraints for bid in bids), auction.constraints))
        if schedule is None:
            return
        if not open_roles:
            most = cost - 1
            yield BidSet(tuple(sorted(winners)), cost, schedule)
            return
        for position in bids_on[open_roles[0]]:
            bid = auction.bids[position]
            if set(bid.roles) <= set(open_roles) and all(bid.bidder != other.bidder for other in bids):
                yield from extend((*winners, position), [r for r in open_roles if r not in bid.roles])

    return extend((), list(auction.roles))


def _solution(constraints: Constraints) -> dict[str, int] | None:
    """Bellman and Ford's method: times that satisfy the constraints, or None after a negative cycle."""
    times = {ZERO: 0} | {point: 0 for source, target, _ in constraints for point in (source, target)}
    for _ in times:
        settled = True
        for source, target, bound in constraints:
            if times[target] - times[source] > bound:
                times[source], settled = times[target] - bound, False
        if settled:
            return {point: time - times[ZERO] for point, time in times.items() if point != ZERO}
    return None
