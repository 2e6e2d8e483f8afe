"""Who owns which points of a network, and what the owners must keep to among themselves."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from rolecall.solver.temporal import matrix
from rolecall.solver.temporal.matrix import Matrix, Rows, Vector
from rolecall.solver.temporal.stn import STN
from rolecall.solver.temporal.windows import Windows
from rolecall.solver.values import ZERO

Owners = Mapping[str, Iterable[str]]
Plans = Mapping[str, STN]


def owner_of_each(stn: STN, owners: Owners) -> dict[str, str]:
    """Each owned point's owner. Raises ValueError for a point that is unknown or has two."""
    found: dict[str, str] = {}
    for owner, points in owners.items():
        for point in points:
            if point not in stn.index:
                raise ValueError(f"{owner} owns {point}, which is not a point of the network")
            if point != ZERO and found.setdefault(point, owner) != owner:
                raise ValueError(f"{point} belongs to both {found[point]} and {owner}")
    return found


class Partition:
    """The network projected onto its owned points, each owner's in consecutive rows.

    Projecting turns every path through leftover points into an edge, as Fig. 5.34 does, so a decoupling of
    the projection is a decoupling of the network relative to them.
    """

    def __init__(self, stn: STN, owners: Owners) -> None:
        owner_of = owner_of_each(stn, owners)
        self.network = stn.project(owner_of)
        self.distances = self.network.distances
        self.owners = tuple(owners)
        number = {owner: position for position, owner in enumerate(owners)}
        self.owner_numbers = np.array([-1, *map(number.__getitem__, owner_of.values())])
        starts = np.searchsorted(self.owner_numbers, range(len(owners) + 1)).tolist()
        self.rows = {owner: slice(starts[k], starts[k + 1]) for owner, k in number.items()}

    @classmethod
    def of_plans(cls, stn: STN, plans: Plans) -> "Partition":
        return cls(stn, {owner: plan.points for owner, plan in plans.items()})

    @cached_property
    def edges(self) -> tuple[Rows, Rows]:
        """Sources and targets of the fewest edges that imply the network, less those at ZERO."""
        return matrix.proper_edges(self.distances)

    @cached_property
    def between_owners(self) -> Matrix:
        """The distances, with infinity between two points of one owner."""
        return np.where(self.owner_numbers[:, None] == self.owner_numbers, np.inf, self.distances)

    def is_decoupled(self, windows: Windows) -> bool:
        """Whether a path through zero dominates every edge between owners (Theorem 5.12)."""
        return bool((windows.through_zero() <= self.between_owners).all())

    def mu_bounds(self, rows: slice, windows: Windows) -> tuple[Vector, Vector]:
        """The widest windows that these rows can have while other owners keep theirs (Definition 5.34)."""
        leaving, arriving = self.between_owners[rows], self.between_owners[:, rows]
        # An open end cannot lie on a path that dominates a finite edge, so it bounds nothing.
        others_latest = np.where(np.isinf(windows.latest), -np.inf, windows.latest)
        others_earliest = np.where(np.isinf(windows.earliest), np.inf, windows.earliest)
        return (others_latest - leaving).max(axis=1), (others_earliest[:, None] + arriving).min(axis=0)

    def weaken(self, windows: Windows, grain: int = 1) -> None:
        """Iterative Weakening (Fig. 5.18): widen each owner's windows in turn to their mu bounds.

        The edges at ZERO alone keep owners apart, so all other added edges go. One owner's mu bounds rest
        only on the others' windows, so they are taken together, and one pass leaves a minimal decoupling.
        """
        for rows in self.rows.values():
            earliest, latest = self.mu_bounds(rows, windows)
            if grain > 1 and len(latest):
                own = self.distances[rows, rows]
                earliest = -_round_cuts(-earliest, -windows.earliest[rows], self.distances[rows, 0], grain)
                latest = _round_cuts(latest, windows.latest[rows], self.distances[0, rows], grain)
                earliest, latest = (earliest - own).max(axis=1), (latest[:, None] + own).min(axis=0)
            windows.earliest[rows], windows.latest[rows] = earliest, latest

    def reopen(self, windows: Windows) -> None:
        """Take the horizon off each end that no other owner relies on."""
        windows.earliest[np.isinf(self.between_owners.min(axis=1)) & (self.owner_numbers >= 0)] = -np.inf
        windows.latest[np.isinf(self.between_owners.min(axis=0)) & (self.owner_numbers >= 0)] = np.inf

    def windows_of(self, plans: Plans) -> Windows:
        windows = Windows.of(self.distances)
        for owner, plan in plans.items():
            windows.earliest[self.rows[owner]] = -plan.distances[1:, 0]
            windows.latest[self.rows[owner]] = plan.distances[0, 1:]
        return windows

    def plans(self, windows: Windows) -> dict[str, STN]:
        narrowed, points = STN.from_distances(self.network.points, windows.narrowed()), self.network.points
        return {owner: narrowed.project(points[rows]) for owner, rows in self.rows.items()}


def _round_cuts(limits: Vector, now: Vector, uncut: Vector, grain: int) -> Vector:
    """Round down the upper bounds that are tighter than the network's own, but not below `now`."""
    return np.where(limits < uncut, np.maximum(np.floor(limits / grain) * grain, now), limits)
