"""Allocative decoupling (section 5.3): deciding who owns each point while decoupling."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from random import Random
from typing import Self

from rolecall.solver.temporal import matrix
from rolecall.solver.temporal.decoupling import checked
from rolecall.solver.temporal.partition import Owners, Partition, Plans, owner_of_each
from rolecall.solver.temporal.stepwise import Edge, Variant, dominate
from rolecall.solver.temporal.stn import STN
from rolecall.solver.temporal.windows import Windows
from rolecall.solver.values import TICKS_PER_SECOND

Metric = Callable[[STN, Plans], float]
"""Scores a decoupling that may be partial, from the network so far and the plans so far. More is better."""

Oracle = Callable[["Allocation"], Owners]
"""Gives at least one unallocated point to an owner (Definition 5.41)."""


def least_rigidity(network: STN, plans: Plans) -> float:
    """The metric of section 5.2.7: the network's rigidity, negated."""
    return -network.rigidity()


@dataclass(frozen=True)
class Allocation:
    """A partial decoupling: no edge between the points allocated so far binds their owners."""

    owners: Mapping[str, Sequence[str]]
    metric: Metric
    seed: int
    _stn: STN = field(repr=False)
    _edges: Sequence[Edge] = field(repr=False)
    _windows: Windows = field(repr=False)
    _variant: Variant = field(repr=False)

    @cached_property
    def network(self) -> STN:
        """The whole network, with the bounds added so far."""
        return STN.from_distances(self._stn.points, self._windows.narrowed())

    @cached_property
    def unallocated(self) -> tuple[str, ...]:
        owned = owner_of_each(self._stn, self.owners)
        return tuple(point for point in self._stn.points[1:] if point not in owned)

    @property
    def score(self) -> float:
        return self.metric(self.network, {o: self.network.project(own) for o, own in self.owners.items()})

    def random(self) -> Random:
        """A generator that depends only on the seed and on how far the allocation has got."""
        return Random(f"{self.seed} {len(self.unallocated)}")

    def extended(self, additions: Owners) -> Self:
        """Steps 2 to 4 of Fig. 5.25. This allocation is unchanged, so an oracle can try many."""
        if unknown := additions.keys() - self.owners.keys():
            raise ValueError(f"{min(unknown)} is not an owner")
        owners = {owner: (*own, *additions.get(owner, ())) for owner, own in self.owners.items()}
        owner_at = {self._stn.index[p]: owner for p, owner in owner_of_each(self._stn, owners).items()}
        mixed = [
            (i, j) for i, j in self._edges if i in owner_at and owner_at.get(j, owner_at[i]) != owner_at[i]
        ]
        windows = self._windows.copy()

        def quality(tried: Windows) -> float:
            return replace(self, owners=owners, _windows=tried).score

        dominate(windows, mixed, self._variant, self.random(), quality)
        return replace(self, owners=owners, _windows=windows)


def try_each_owner(allocation: Allocation) -> Owners:
    """The oracle of Fig. 5.26: a random point goes to the first owner with whom it scores best."""
    point = allocation.random().choice(allocation.unallocated)
    choices = [{owner: [point]} for owner in allocation.owners]
    return max(choices, key=lambda choice: allocation.extended(choice).score)


def decouple_allocating(
    stn: STN,
    owners: Owners,
    *,
    metric: Metric = least_rigidity,
    oracle: Oracle = try_each_owner,
    variant: Variant | None = None,
    seed: int = 0,
) -> dict[str, STN]:
    """A minimal decoupling in which every point has an owner (Fig. 5.25). `owners` gives the first points."""
    if not owners:
        raise ValueError("there is no owner to allocate points to")
    sources, targets = matrix.proper_edges(stn.distances)
    edges = list(zip(sources.tolist(), targets.tolist(), strict=True))
    windows = Windows.bounded(stn.distances, TICKS_PER_SECOND * len(owners))
    empty = Allocation(dict.fromkeys(owners, ()), metric, seed, stn, edges, windows, variant or Variant())
    allocation = empty.extended(owners)
    while left := len(allocation.unallocated):
        allocation = allocation.extended(oracle(allocation))
        if len(allocation.unallocated) == left:
            raise ValueError("the oracle allocated no new point")
    partition = Partition(stn, allocation.owners)
    windows = Windows.of(allocation.network.project(partition.network.points).distances)
    windows.distances = partition.distances
    partition.weaken(windows)
    return checked(stn, partition.plans(windows))
