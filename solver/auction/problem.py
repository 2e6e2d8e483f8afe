"""An auction as arrays of numbers, which is all that a searcher needs. It holds no names."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence, Sized
from contextlib import suppress
from itertools import accumulate, chain, count

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from rolecall.solver.values import ZERO, Auction, Bid

HORIZON = 2**61
"""Where a point lies when nothing bounds it. No path of constraints may be a quarter as long."""
MAX_ROLES = 10_000

Ints = NDArray[np.int64]
Offers = dict[tuple[frozenset[str], int], list[int]]
"""One bidder's: the positions of its bids, by their roles and amount."""


class Problem(Struct, frozen=True):
    """Bids of one bidder for the same roles and amount are the alternatives of one offer.

    Each `x_start` says where each offer's or alternative's items begin, and ends with their total.
    """

    roles: int
    points: int
    """Point 0 is the origin."""
    twins: Ints
    """By bidder: how many with just these bids it stands for, and so how many of its offers can win."""
    amount: Ints
    """By offer, in units of the amounts' greatest common divisor."""
    bidder: Ints
    role_start: Ints
    role: Ints
    alternative_start: Ints
    edge_start: Ints
    """By alternative, and then for the auction's own constraints."""
    source: Ints
    target: Ints
    bound: Ints

    @property
    def offers(self) -> int:
        return len(self.amount)

    @property
    def alternatives(self) -> int:
        return len(self.edge_start) - 2

    def to_bytes(self) -> bytes:
        roles, points, *arrays = msgspec.structs.astuple(self)
        return msgspec.msgpack.encode((roles, points, [array.astype("<i8").data for array in arrays]))

    @staticmethod
    def from_bytes(data: bytes) -> "Problem":
        """Raises ValueError unless kernels, which check no index, can safely be given the result."""
        try:
            roles, points, arrays = msgspec.msgpack.decode(data, type=tuple[int, int, list[bytes]])
            problem = Problem(roles, points, *(np.frombuffer(a, "<i8").astype(np.int64) for a in arrays))
        except (msgspec.DecodeError, TypeError) as error:
            raise ValueError(f"not a problem: {error}") from None
        if not problem._is_sound():
            raise ValueError("the problem's arrays do not agree")
        return problem

    def _is_sound(self) -> bool:
        def within(array: Ints, length: int, least: int, most: int) -> bool:
            return len(array) == length and bool(((least <= array) & (array <= most)).all())

        def divides(starts: Ints, parts: int, total: int, least: int) -> bool:
            ends = (
                parts >= 0 and within(starts, parts + 1, 0, total) and (starts[0], starts[-1]) == (0, total)
            )
            return ends and within(np.diff(starts), parts, least, total)

        offers, edges = self.offers, len(self.bound)
        return (
            0 <= self.roles <= MAX_ROLES
            and 1 <= self.points <= 2 * edges + 1
            and within(self.twins, len(self.twins), 1, HORIZON)
            and within(self.amount, offers, -HORIZON // (self.roles + 1), HORIZON // (self.roles + 1))
            and within(self.bidder, offers, 0, len(self.twins) - 1)
            and within(self.role, len(self.role), 0, self.roles - 1)
            and divides(self.role_start, offers, len(self.role), 1)
            and divides(self.alternative_start, offers, self.alternatives, 1)
            and divides(self.edge_start, self.alternatives + 1, edges, 0)
            and within(self.source, edges, 0, self.points - 1)
            and within(self.target, edges, 0, self.points - 1)
            and within(self.bound, edges, -HORIZON // 4 // self.points, HORIZON // 4 // self.points)
        )


class Encoding:
    """An auction's problem, and the way back from its numbers. Raises ValueError for what is out of range."""

    def __init__(self, auction: Auction):
        bids = auction.bids
        roles = {role: number for number, role in enumerate(auction.roles)}
        self._bidders = _twins(bids, frozenset(roles))
        offers = [positions for first, *_ in self._bidders for positions in first.values()]
        keys = [key for first, *_ in self._bidders for key in first]
        self._bids, self._positions = bids, list(chain.from_iterable(offers))
        bundles, amounts = [bundle for bundle, _ in keys], [amount for _, amount in keys]
        networks = [bids[position].constraints for position in self._positions] + [auction.constraints]
        fields = list(chain.from_iterable(chain.from_iterable(networks)))
        points: dict[object, int] = defaultdict(count(1).__next__, {ZERO: 0})
        source, target = (_array(map(points.__getitem__, fields[end::3])) for end in (0, 1))
        self.unit = math.gcd(*amounts) or 1
        self.points = list(map(str, points))
        if len(roles) > MAX_ROLES:
            raise ValueError(f"an auction has at most {MAX_ROLES:,} roles")
        self.problem = Problem(
            roles=len(roles),
            points=len(points),
            twins=_array(map(len, self._bidders)),
            amount=_numbers(amounts, HORIZON // (len(roles) + 1), "amounts") // self.unit,
            bidder=np.arange(len(self._bidders)).repeat([len(twins[0]) for twins in self._bidders]),
            role_start=_starts(bundles),
            role=_array(map(roles.__getitem__, chain.from_iterable(bundles))),
            alternative_start=_starts(offers),
            edge_start=_starts(networks),
            source=source,
            target=target,
            bound=_numbers(fields[2::3], HORIZON // 4 // len(points), "times"),
        )

    def winners(self, alternatives: Sequence[int]) -> tuple[int, ...]:
        """The positions of these alternatives' bids, each of a bidder's going to the next of its twins."""
        wins: Counter[int] = Counter()
        found = []
        offers = self.problem.alternative_start.searchsorted(alternatives, "right") - 1
        for alternative, bidder in zip(alternatives, self.problem.bidder[offers].tolist(), strict=True):
            bid, twins = self._bids[self._positions[alternative]], self._bidders[bidder]
            alike = twins[wins[bidder] % len(twins)][frozenset(bid.roles), bid.amount]
            found.append(next(p for p in alike if self._bids[p].constraints == bid.constraints))
            wins[bidder] += 1
        return tuple(sorted(found))


def _twins(bids: Sequence[Bid], roles: frozenset[str]) -> list[list[Offers]]:
    """The bidders, those with the same bids together. Bids that can be part of no award are left out."""
    bidders: dict[str, Offers] = defaultdict(dict)
    for position, bid in enumerate(bids):
        bundle = frozenset(bid.roles)
        if len(bundle) == len(bid.roles) > 0 and bundle <= roles:
            bidders[bid.bidder].setdefault((bundle, bid.amount), []).append(position)
    by_prices: dict[object, list[Offers]] = defaultdict(list)
    for offers in bidders.values():
        by_prices[frozenset(offers)].append(offers)
    found: list[list[Offers]] = []
    for alike in by_prices.values():
        if len(alike) == 1:
            found.append(alike)
            continue
        by_times: dict[object, list[Offers]] = defaultdict(list)
        for offers in alike:
            times = frozenset(
                (key, bids[p].constraints) for key, positions in offers.items() for p in positions
            )
            by_times[times].append(offers)
        found += by_times.values()
    return found


def _array(numbers: Iterable[object]) -> Ints:
    return np.fromiter(numbers, np.int64)


def _numbers(numbers: Iterable[object], most: int, what: str) -> Ints:
    with suppress(OverflowError):
        array = _array(numbers)
        if -most <= array.min(initial=0) and array.max(initial=0) <= most:
            return array
    raise ValueError(f"the {what} are too large to be added up exactly")


def _starts(lists: Iterable[Sized]) -> Ints:
    return _array(accumulate(map(len, lists), initial=0))
