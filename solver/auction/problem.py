"""An auction as arrays of numbers, which is all that a searcher needs. It holds no names."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sized
from itertools import accumulate, chain, count
from operator import itemgetter

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from rolecall.solver.values import ZERO, Auction

HORIZON = 2**61
"""Where a point lies when nothing bounds it. No path of constraints may be a quarter as long."""
MAX_ROLES = 10_000

Ints = NDArray[np.int64]


class Problem(Struct, frozen=True):
    """Bids of one bidder for the same roles and amount are the alternatives of one offer.

    Each `x_start` says where each offer's or alternative's items begin, and ends with their total.
    """

    roles: int
    points: int
    """Point 0 is the origin."""
    amount: Ints
    """By offer, in units of the amounts' greatest common divisor."""
    bidder: Ints
    role_start: Ints
    role: Ints
    alternative_start: Ints
    position: Ints
    """By alternative: its bid's position in the auction."""
    edge_start: Ints
    """By alternative, and then for the auction's own constraints."""
    source: Ints
    target: Ints
    bound: Ints

    @property
    def offers(self) -> int:
        return len(self.amount)


def encode(auction: Auction) -> tuple[Problem, int, list[str]]:
    """The problem, its unit of money, and the names of its points."""
    offers: dict[tuple[str, frozenset[str], int], list[int]] = {}
    for position, bid in enumerate(auction.bids):
        offers.setdefault((bid.bidder, frozenset(bid.roles), bid.amount), []).append(position)
    firsts = [auction.bids[positions[0]] for positions in offers.values()]
    positions = list(chain.from_iterable(offers.values()))
    bundles = [bid.roles for bid in firsts]
    amounts = [bid.amount for bid in firsts]
    networks = [*(auction.bids[position].constraints for position in positions), auction.constraints]
    edges = list(chain.from_iterable(networks))
    roles = {role: number for number, role in enumerate(auction.roles)}
    bidders: dict[str, int] = defaultdict(count().__next__)
    points: dict[str, int] = defaultdict(count(1).__next__, {ZERO: 0})
    unit = math.gcd(*amounts) or 1
    source, target = (_array(map(points.__getitem__, map(itemgetter(end), edges))) for end in (0, 1))
    problem = Problem(
        roles=len(roles),
        points=len(points),
        amount=_array(amounts) // unit,
        bidder=_array([bidders[bid.bidder] for bid in firsts]),
        role_start=_starts(bundles),
        role=_array(map(roles.__getitem__, chain.from_iterable(bundles))),
        alternative_start=_starts(offers.values()),
        position=_array(positions),
        edge_start=_starts(networks),
        source=source,
        target=target,
        bound=_array(map(itemgetter(2), edges)),
    )
    return problem, unit, list(points)


def _array(numbers: Iterable[int]) -> Ints:
    return np.fromiter(numbers, np.int64)


def _starts(lists: Iterable[Sized]) -> Ints:
    return _array(accumulate(map(len, lists), initial=0))
