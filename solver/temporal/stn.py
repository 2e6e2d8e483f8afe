"""The simple temporal network: named points, constraints between them, and all that these imply."""

from collections.abc import Iterable
from math import inf
from typing import Self

import numpy as np

from rolecall.solver.temporal import matrix
from rolecall.solver.temporal.conflict import Inconsistent, explain
from rolecall.solver.temporal.matrix import Matrix
from rolecall.solver.values import TICKS_PER_SECOND, ZERO, Constraint, Constraints

__all__ = ["MAX_POINTS", "STN", "Inconsistent", "TooLarge"]

MAX_POINTS = 5000
"""The most points in a network, besides ZERO. Their distances take 200 MB."""


class TooLarge(ValueError):
    """The network is past a limit on its points or on the size of its times."""


class STN:
    """A consistent network, with the distance between every two points kept up to date.

    `points` starts with ZERO, and `index` gives each point's row in `distances`. Never write to these.
    """

    __slots__ = ("_added", "_base", "_shared", "distances", "index", "points")

    points: tuple[str, ...]
    index: dict[str, int]
    distances: Matrix
    _base: Matrix | None
    _added: Constraints
    _shared: bool

    def __init__(self, constraints: Iterable[Constraint] = (), points: Iterable[str] = ()) -> None:
        """Raise Inconsistent if the constraints cannot all hold. `points` come first, in their order."""
        given = tuple(constraints)
        index = _numbered((ZERO, *points), given)
        edges = matrix.unconstrained(len(index))
        for source, target, bound in given:
            cell = index[source], index[target]
            if bound < edges[cell]:
                edges[cell] = bound
        distances = matrix.close(edges)
        if distances is None:
            raise explain(given)
        self.points, self.index, self.distances = tuple(index), index, distances
        self._base, self._added, self._shared = None, given, False

    @classmethod
    def from_distances(cls, points: Iterable[str], distances: Matrix) -> Self:
        """Adopt a matrix that already holds all shortest paths. `points` names its rows, ZERO first."""
        network = cls.__new__(cls)
        network.points = tuple(points)
        network.index = {point: row for row, point in enumerate(network.points)}
        network.distances = network._base = distances
        network._added, network._shared = (), True
        return network

    def __repr__(self) -> str:
        return f"STN({list(self.canonical())}, points={list(self.points[1:])})"

    @property
    def constraints(self) -> Constraints:
        """The constraints as given. Those of a projection or a plan are its canonical ones."""
        if self._base is not None:
            self._added, self._base = _canonical(self.points, self._base) + self._added, None
        return self._added

    def distance(self, source: str, target: str) -> float:
        """The most that `target` can come after `source`: an int, or infinity."""
        return matrix.whole(self.distances.item(self.index[source], self.index[target]))

    def window(self, point: str) -> tuple[float, float]:
        """The point's earliest and latest time: ints, or infinities."""
        return -self.distance(point, ZERO), self.distance(ZERO, point)

    def allows(self, constraint: Constraint) -> bool:
        """Whether some solution satisfies the constraint."""
        return constraint.bound + self._known(constraint.target, constraint.source) >= 0

    def entails(self, constraint: Constraint) -> bool:
        """Whether every solution satisfies the constraint."""
        return self._known(constraint.source, constraint.target) <= constraint.bound

    def add(self, *constraints: Constraint) -> None:
        """Tighten the network, taking in any new points. If this raises Inconsistent, nothing has changed."""
        index, distances, owned = self.index, self.distances, not self._shared and len(constraints) == 1
        if any(source not in index or target not in index for source, target, _ in constraints):
            index = _numbered(self.points, constraints)
            distances, owned = matrix.unconstrained(len(index)), True
            distances[: len(self.points), : len(self.points)] = self.distances
        for source, target, bound in constraints:
            row, column = index[source], index[target]
            if bound >= distances.item(row, column):
                continue
            if bound + distances.item(column, row) < 0:
                raise explain(self.constraints + constraints)
            if not owned:
                distances, owned = distances.copy(), True
            matrix.tighten(distances, row, column, bound)
        if distances is not self.distances:
            self.distances, self._shared = distances, False
        if index is not self.index:
            self.points, self.index = tuple(index), index
        self._added += constraints

    def copy(self) -> Self:
        """An independent network, in constant time: the two share their distances until one changes."""
        twin = type(self).__new__(type(self))
        twin.points, twin.index, twin.distances = self.points, self.index, self.distances
        twin._base, twin._added = self._base, self._added
        twin._shared = self._shared = True
        return twin

    __copy__ = copy

    def project(self, points: Iterable[str]) -> Self:
        """The d-subnetwork on ZERO and `points`: its solutions are those that extend to this network."""
        kept = dict.fromkeys((ZERO, *points))
        return self.from_distances(kept, matrix.part(self.distances, [self.index[point] for point in kept]))

    def canonical(self) -> Constraints:
        """The fewest constraints that have the same solutions."""
        return _canonical(self.points, self.distances)

    def earliest(self) -> dict[str, int]:
        """Every point at its earliest. One that has no earliest is at 0, or sooner if it must be."""
        return dict(
            zip(self.points, matrix.earliest_times(self.distances).astype(np.int64).tolist(), strict=True)
        )

    def rigidity(self, unit: int = TICKS_PER_SECOND) -> float:
        """RMS rigidity, from 0 (unconstrained) to 1 (one solution). `unit` ticks count as 1."""
        return matrix.rigidity(self.distances, unit)

    def _known(self, source: str, target: str) -> float:
        if source in self.index and target in self.index:
            return self.distances.item(self.index[source], self.index[target])
        return 0 if source == target else inf


def _numbered(points: Iterable[str], constraints: Constraints) -> dict[str, int]:
    names = dict.fromkeys(points)
    for source, target, _ in constraints:
        names[source] = names[target] = None
    if len(names) > MAX_POINTS + 1:
        raise TooLarge(f"the network has {len(names) - 1} points, and the limit is {MAX_POINTS}")
    return {point: row for row, point in enumerate(names)}


def _canonical(points: tuple[str, ...], distances: Matrix) -> Constraints:
    return tuple(
        Constraint(points[row], points[column], int(distances.item(row, column)))
        for row, column in matrix.fewest_edges(distances)
    )
