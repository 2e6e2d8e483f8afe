"""The simple temporal network: named points, constraints between them, and all that these imply."""

from collections.abc import Iterable
from math import inf
from random import Random
from typing import Self

import numpy as np

from rolecall.solver.temporal import matrix
from rolecall.solver.temporal.conflict import Inconsistent, explain
from rolecall.solver.temporal.matrix import Matrix, Vector
from rolecall.solver.temporal.windows import Windows
from rolecall.solver.values import MAX_POINTS, TICKS_PER_SECOND, ZERO, Constraint, Constraints

__all__ = ["MAX_DISTANCE", "MAX_POINTS", "STN", "Inconsistent", "TooLarge"]

MAX_DISTANCE = 2**50
"""The longest finite distance, about 35,000 years. Sums of a few such are still exact in float64."""

_LONG = MAX_DISTANCE // MAX_POINTS
"""No path of shorter edges can pass MAX_DISTANCE."""


class TooLarge(ValueError):
    """The network is past the limit on its points or on its distances."""


class STN:
    """A consistent network, with the distance between every two points kept up to date.

    `points` starts with ZERO, and `index` gives each point's row in `distances`. Never write to these.
    """

    __slots__ = ("_added", "_first", "_shared", "distances", "index", "points")

    points: tuple[str, ...]
    index: dict[str, int]
    distances: Matrix
    _first: Constraints | Matrix  # what the network began as
    _added: list[Constraint]
    _shared: bool  # whether `distances` must be copied before it is changed

    def __init__(self, constraints: Iterable[Constraint] = (), points: Iterable[str] = ()) -> None:
        """Raise Inconsistent if the constraints cannot all hold. `points` come first, in their order."""
        given = tuple(constraints)
        index = _numbered((ZERO, *points), given)
        edges, risky = matrix.unconstrained(len(index)), False
        for constraint in given:
            source, target, bound = constraint
            cell = index[source], index[target]
            if not bound >= edges.item(cell):
                risky |= _is_long(constraint)
                edges[cell] = bound
        distances = matrix.close(edges)
        if distances is None:
            raise explain(given)
        if risky:
            _refuse_inexact(distances)
        self.points, self.index, self.distances = tuple(index), index, distances
        self._first, self._added, self._shared = given, [], False

    @classmethod
    def from_distances(cls, points: Iterable[str], distances: Matrix) -> Self:
        """Adopt a matrix that already holds all shortest paths. `points` names its rows, ZERO first."""
        network = cls.__new__(cls)
        network.points = tuple(points)
        network.index = {point: row for row, point in enumerate(network.points)}
        network.distances = network._first = distances
        network._added, network._shared = [], True
        return network

    def __repr__(self) -> str:
        return f"STN({list(self.canonical())}, points={list(self.points[1:])})"

    @property
    def constraints(self) -> Constraints:
        """The constraints as given. A projection or a plan begins with its canonical ones."""
        if not isinstance(self._first, tuple):
            self._first = _canonical(self.points, self._first)
        return (*self._first, *self._added)

    def distance(self, source: str, target: str) -> float:
        """The most that `target` can come after `source`: an int, or infinity."""
        return matrix.whole(self.distances.item(self.index[source], self.index[target]))

    def window(self, point: str) -> tuple[float, float]:
        """The point's earliest and latest time: ints, or infinities."""
        return -self.distance(point, ZERO), self.distance(ZERO, point)

    def flexibility(self, first: str, second: str = ZERO) -> float:
        """The width of the range of `second - first` (Definition 4.37)."""
        return self.distance(first, second) + self.distance(second, first)

    def rigidity(self, unit: int = TICKS_PER_SECOND) -> float:
        """RMS rigidity, from 0 (unconstrained) to 1 (one solution). `unit` ticks count as 1."""
        return matrix.rigidity(self.distances, unit)

    def allows(self, constraint: Constraint) -> bool:
        """Whether some solution satisfies the constraint (Theorem 4.33)."""
        return constraint.bound + self._known(constraint.target, constraint.source) >= 0

    def entails(self, other: "Constraint | STN") -> bool:
        """Whether every solution satisfies the constraint, or all those of the other network."""
        if isinstance(other, STN):
            return all(map(self.entails, other.constraints))
        return self._known(other.source, other.target) <= other.bound

    def equivalent(self, other: "STN") -> bool:
        """Whether the two have the same solutions. A point that one lacks is free in that one."""
        return self.entails(other) and other.entails(self)

    def add(self, *constraints: Constraint) -> None:
        """Tighten the network, taking in any new points. If this raises, nothing has changed."""
        index, distances = self.index, self.distances
        writable, risky = not self._shared and len(constraints) == 1, False
        if any(source not in index or target not in index for source, target, _ in constraints):
            index = _numbered(self.points, constraints)
            distances, writable = matrix.unconstrained(len(index)), True
            distances[: len(self.points), : len(self.points)] = self.distances
        for constraint in constraints:
            source, target, bound = constraint
            row, column = index[source], index[target]
            if bound >= distances.item(row, column):
                continue
            risky |= _is_long(constraint)
            if bound + distances.item(column, row) < 0:
                raise explain(self.constraints + constraints)
            if not writable or (risky and distances is self.distances):
                distances, writable = distances.copy(), True
            matrix.tighten(distances, row, column, bound)
        if risky:
            _refuse_inexact(distances)
        if distances is not self.distances:
            self.distances, self._shared = distances, False
        if index is not self.index:
            self.points, self.index = tuple(index), index
        self._added += constraints

    def remove(self, constraint: Constraint) -> None:
        """Take back one of `constraints`. Its points stay. If it was tight, the distances are found anew."""
        rest = list(self.constraints)
        if constraint not in rest:
            raise ValueError(f"{constraint} is not one of the network's constraints")
        rest.remove(constraint)
        if constraint.bound == self.distance(constraint.source, constraint.target):
            self.distances, self._shared = STN(rest, self.points).distances, False
        self._first, self._added = tuple(rest), []

    def copy(self) -> Self:
        """An independent network. The two share their distances until one of them changes."""
        twin = type(self).__new__(type(self))
        twin.points, twin.index, twin.distances = self.points, self.index, self.distances
        twin._first, twin._added = self._first, self._added.copy()
        twin._shared = self._shared = True
        return twin

    __copy__ = copy

    def project(self, points: Iterable[str]) -> Self:
        """The d-subnetwork on ZERO and `points`: its solutions are those that extend to this network."""
        kept = dict.fromkeys((ZERO, *points))
        return self.from_distances(kept, matrix.part(self.distances, [self.index[point] for point in kept]))

    def canonical(self) -> Constraints:
        """The fewest constraints that have the same solutions (Theorem 4.53)."""
        return _canonical(self.points, self.distances)

    def earliest(self) -> dict[str, int]:
        """Every point at its earliest. One that has no earliest is at 0, or sooner if it must be."""
        return self._solution(matrix.earliest_times(self.distances))

    def latest(self) -> dict[str, int]:
        """Every point at its latest. One that has no latest is at 0, or later if it must be."""
        return self._solution(-matrix.earliest_times(self.distances.T))

    def random_solution(self, seed: int) -> dict[str, int]:
        """Points are fixed in a random order, each uniformly within what is left of its window."""
        rng, windows = Random(seed), Windows.bounded(self.distances, TICKS_PER_SECOND)
        for row in rng.sample(range(len(self.points)), len(self.points)):
            time = rng.randint(int(windows.earliest[row]), int(windows.latest[row]))
            windows.start_from(row, time)
            windows.end_by(row, time)
        return self._solution(windows.earliest)

    def _solution(self, times: Vector) -> dict[str, int]:
        return dict(zip(self.points, times.astype(np.int64).tolist(), strict=True))

    def _known(self, source: str, target: str) -> float:
        if source in self.index and target in self.index:
            return self.distances.item(self.index[source], self.index[target])
        return 0 if source == target else inf


def _numbered(points: Iterable[str], constraints: Constraints) -> dict[str, int]:
    names = dict.fromkeys(points)
    for source, target, _ in constraints:
        names[source] = names[target] = None
    if len(names) > MAX_POINTS + 1:
        raise TooLarge(f"the network has {len(names) - 1:,} points, and the limit is {MAX_POINTS:,}")
    return {point: row for row, point in enumerate(names)}


def _is_long(constraint: Constraint) -> bool:
    """Whether a few edges like this could pass MAX_DISTANCE. Refuses a bound that cannot be held exactly."""
    source, target, bound = constraint
    if bound % 1:
        raise ValueError(f"{constraint} is not in whole ticks; a second has {TICKS_PER_SECOND}")
    if abs(bound) > MAX_DISTANCE:
        raise TooLarge(f"{constraint} is past the limit of {MAX_DISTANCE:,} ticks")
    return abs(bound) > _LONG and ZERO not in (source, target)  # a path meets ZERO only once


def _refuse_inexact(distances: Matrix) -> None:
    if np.abs(distances[np.isfinite(distances)]).max() > MAX_DISTANCE:
        raise TooLarge(f"the constraints add up to a distance past the limit of {MAX_DISTANCE:,} ticks")


def _canonical(points: tuple[str, ...], distances: Matrix) -> Constraints:
    return tuple(
        Constraint(points[row], points[column], int(distances.item(row, column)))
        for row, column in matrix.fewest_edges(distances)
    )
