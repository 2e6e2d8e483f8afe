"""What a search reports, and the check that an answer must pass."""

from collections.abc import Mapping, Sequence
from itertools import chain

from msgspec import Struct

from rolecall.solver.values import ZERO, Auction


class Progress(Struct, frozen=True):
    """The best cost so far, the least cost still possible, and the nodes searched."""

    cost: int | None
    bound: int | None
    nodes: int


class Outcome(Struct, frozen=True):
    """The best award that a search found.

    `winners` are positions in the auction's bids, and `schedule` is one valid time for every point that
    they or the auction name. No winners with `optimal` means that no award exists, and then there is no
    `bound`; without `optimal` it only means that none was found.
    """

    winners: tuple[int, ...] | None
    cost: int | None
    bound: int | None
    optimal: bool
    schedule: dict[str, int]
    nodes: int
    seconds: float
    workers: int
    """How many were at the search's disposal; a small search uses none of them."""
    assignments: int = 0
    """How many assignments workers completed."""


def checked_cost(auction: Auction, winners: Sequence[int], schedule: Mapping[str, int]) -> int | None:
    """The cost of these bids if they are an award that the schedule satisfies, and otherwise None."""
    if not all(0 <= position < len(auction.bids) for position in winners):
        return None
    bids = [auction.bids[position] for position in winners]
    cost = sum(bid.amount for bid in bids)
    times = {**schedule, ZERO: 0}
    sound = (
        sorted(role for bid in bids for role in bid.roles) == sorted(auction.roles)
        and len({bid.bidder for bid in bids}) == len(bids)
        and (auction.payment is None or cost <= auction.payment)
        and all(
            source in times and target in times and times[target] - times[source] <= bound
            for source, target, bound in chain(auction.constraints, *(bid.constraints for bid in bids))
        )
    )
    return cost if sound else None
