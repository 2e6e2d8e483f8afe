"""Find an order in which activities can be done one at a time, among blocks that do not move.

Some activities' times are picked by others. An order is good only if it leaves every distance among
those points as it was, which is to keep the lambda bounds (Hunsberger 2002, Theorem 5.79). The agent then
answers any such pick by moving each of its own activities as little as it must from a wished-for time. The
search orders only the pairs that could meet under that answer, the most pressed first.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rolecall.solver.bidding.master.activities import (
    ITSELF,
    UNAVAILABLE,
    Activity,
    Block,
    Piece,
    Sway,
    fixed_name,
)
from rolecall.solver.bidding.master.effort import Budget
from rolecall.solver.bidding.master.timeline import merged
from rolecall.solver.temporal.matrix import Matrix, Vector, tighten
from rolecall.solver.values import Interval, end_of, start_of

_FREE_STEPS = 64
"""A search that ends within these and meets no dead end costs no effort, so that many easy ones all end."""

_SNAPSHOTS = 48
"""The open choices that keep their matrix. Older ones are rebuilt, so that memory stays bounded."""

_Edge = tuple[int, int, float]


class Placed(NamedTuple):
    """One possible time for an activity, and all the times to which others' picks may push it."""

    activity: Activity
    span: Interval
    sway: Sway


class Sequencer:
    """One sequencing problem. `wishes` and `order` only guide the search."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        blocks: Sequence[Block],
        gap: int,
        wishes: Mapping[str, Interval],
        order: Sequence[str] = (),
    ) -> None:
        self._activities = activities = [one for piece in pieces for one in piece.activities]
        self._blocks, self._gap = blocks, gap
        self._root = _joined(pieces)
        self._rank = {key: place for place, key in enumerate(order)}
        nothing = -np.inf, -np.inf
        wished = (wishes.get(one.key, nothing) if one.mine else nothing for one in activities)
        self._wishes = np.array([0, *(time for span in wished for time in span)], dtype=float)
        theirs = (2 * at + side for at, one in enumerate(activities) if not one.mine for side in (1, 2))
        self._theirs = np.array([0, *theirs])
        self._promised = self._root[self._theirs][:, self._theirs]
        margins = [0 if block.key == UNAVAILABLE else gap for block in blocks]
        self._opens = np.array([block.start for block in blocks], dtype=float) - margins
        self._closes = np.array([block.end for block in blocks], dtype=float) + margins
        self._rivals, self._barred = _exclusions(activities, blocks)
        self._step_cost = 30 + len(activities) * (len(activities) + len(blocks) // 8) // 16

    def arrange(self, effort: Budget) -> list[Placed] | None:
        distances = self._search(self._root, None, effort)
        if distances is None:
            return None
        times, low, high = (part.astype(np.int64).tolist() for part in self._answer(distances))
        return [
            Placed(one, (times[at], times[at + 1]), Sway((low[at], high[at]), (low[at + 1], high[at + 1])))
            for at, one in zip(range(1, len(times), 2), self._activities, strict=True)
        ]

    def choices(self, point: str, within: Interval, effort: Budget) -> Interval | None:
        """Times in a range at which a point can be fixed now, all in one order; None if there are none."""
        points = [name for one in self._activities for name in (start_of(one.key), end_of(one.key))]
        row, distances = points.index(point) + 1, self._root.copy()
        if not self._impose(distances, [(0, row, within[1]), (row, 0, -within[0])]):
            return None
        effort.left -= len(self._activities) ** 2
        found = self._search(distances, row, effort)
        if found is None:
            return None
        pinned = self._pinned(found, row)
        assert pinned is not None
        if not self._impose(found, self._whole_order(self._answer(pinned)[0])):
            found = pinned
        pushed, pulled = self._extremes(found)
        return (
            (int(pushed[row]), int(pulled[row])) if pushed[row] <= pulled[row] else (int(pinned[0, row]),) * 2
        )

    def _search(self, root: Matrix, pin: int | None, effort: Budget) -> Matrix | None:
        """It may use half of the effort that is left: a wider scope is often easier."""
        distances: Matrix | None = root.copy()
        path: list[_Edge] = []
        untried: list[tuple[int, _Edge, Matrix | None]] = []
        dead_ends, steps, floor = 0, 0, effort.left // 2
        while True:
            steps += 1
            if dead_ends or steps > _FREE_STEPS or pin is not None:
                effort.left -= self._step_cost
                if effort.left < floor:
                    effort.gave_up = True
                    return None
            step = None if distances is None else self._step(distances, pin, dead_ends > 3)
            if step is None or distances is None:
                dead_ends += 1
                if not untried:
                    return None
                depth, other, distances = untried.pop()
                del path[depth:]
                if distances is None:
                    distances = root.copy()
                    self._impose(distances, path)
                edges = [other]
            else:
                edges, alternative = step
                if not edges:
                    return distances
                if alternative:
                    untried.append((len(path), alternative, distances.copy()))
                    if len(untried) > _SNAPSHOTS:
                        untried[-_SNAPSHOTS - 1] = (*untried[-_SNAPSHOTS - 1][:2], None)
            path += edges
            if not self._impose(distances, edges):
                distances = None

    def _step(
        self, distances: Matrix, pin: int | None, wary: bool
    ) -> tuple[list[_Edge], _Edge | None] | None:
        """The next edges, and the one to try in their place. No edges at a solution; None at a dead end."""
        trial = distances if pin is None else self._pinned(distances, pin)
        if trial is None or (wary and self._overloaded(distances)):
            return None
        forced, choices = [], []
        for one, other in self._meetings(distances, trial):
            if one[0] < 0 and other[0] < 0:
                return None
            if one[0] < 0 or other[0] < 0:
                forced.append(max(one, other)[3])
            else:
                choices.append((one, other))
        if forced or not choices:
            return forced, None
        one, other = min(choices, key=lambda ways: ways[0][0] * ways[1][0])
        ranks = self._rank.get(one[2]), self._rank.get(other[2])
        keep = one > other if ranks[0] is None or ranks[1] is None else ranks[0] < ranks[1]
        return ([one[3]], other[3]) if keep else ([other[3]], one[3])

    def _meetings(self, distances: Matrix, trial: Matrix) -> list[tuple["_Way", "_Way"]]:
        """For each pair that could overlap in `trial`, the two ways to part it."""
        gap, (times, low, high) = self._gap, self._answer(trial)
        first, last = low[1::2, None], high[2::2]
        unsure = (first < last + gap) & (trial[1::2, 2::2] > -gap)
        pairs = np.argwhere(unsure & unsure.T & self._rivals).tolist()
        hits = np.argwhere((first < self._closes) & (self._opens < last[:, None]) & self._barred).tolist()
        if not pairs and not hits:
            return []
        pushed, pulled = (extreme.tolist() for extreme in self._extremes(distances))
        distance, time, activities = distances.item, times.item, self._activities

        def ahead(one: int, other: int) -> _Way:
            end, start = 2 * one + 2, 2 * other + 1
            room = min(
                distance(end, start), distance(0, start) - pushed[end], pulled[start] + distance(end, 0)
            )
            return room - gap, time(start) - time(end), activities[one].key, (start, end, -gap)

        def around(one: int, block: int) -> tuple[_Way, _Way]:
            start, end, opens, closes = (
                2 * one + 1,
                2 * one + 2,
                self._opens.item(block),
                self._closes.item(block),
            )
            return (
                (opens - pushed[end], opens - time(end), activities[one].key, (0, end, opens)),
                (
                    pulled[start] - closes,
                    time(start) - closes,
                    fixed_name(self._blocks[block].span),
                    (start, 0, -closes),
                ),
            )

        return [(ahead(a, b), ahead(b, a)) for a, b in pairs] + [around(a, block) for a, block in hits]

    def _impose(self, distances: Matrix, edges: Sequence[_Edge]) -> bool:
        """Add edges in place. False if that leaves no solution, or takes a choice away from others."""
        for source, target, bound in edges:
            if bound + distances.item(target, source) < 0:
                return False
            if bound < distances.item(source, target):
                tighten(distances, source, target, bound)
        theirs = self._theirs
        return len(theirs) == 1 or bool((distances[theirs][:, theirs] == self._promised).all())

    def _extremes(self, distances: Matrix) -> tuple[Vector, Vector]:
        """How late others' picks can push each point, and how early they can pull it."""
        theirs = self._theirs
        pushed = (distances[0, theirs] - distances[:, theirs]).max(axis=1)
        pulled = (distances[theirs] - distances[theirs, :1]).min(axis=0)
        return pushed, pulled

    def _answer(self, distances: Matrix) -> tuple[Vector, Vector, Vector]:
        """A solution near the wishes, and the least and greatest time to which each point is driven."""
        times = (np.minimum(self._wishes, distances[0]) - distances).max(axis=1)
        if len(self._theirs) == 1:
            return times, times, times
        pushed, pulled = self._extremes(distances)
        return times, np.minimum(times, pulled), np.maximum(times, pushed)

    def _pinned(self, distances: Matrix, row: int) -> Matrix | None:
        """The network with one point fixed, as early as suits every pick by others."""
        pushed, pulled = self._extremes(distances)
        if pushed[row] > pulled[row]:
            return None
        pinned = distances.copy()
        self._impose(pinned, [(0, row, pushed[row]), (row, 0, -pushed[row])])
        return pinned

    def _whole_order(self, times: Vector) -> list[_Edge]:
        """The edges that keep every activity on the same side of every other thing as at these times."""
        order = np.lexsort((times[2::2], times[1::2])).tolist()
        edges: list[_Edge] = [(2 * b + 1, 2 * a + 2, -self._gap) for a, b in pairwise(order)]
        for at, barred in enumerate(self._barred):
            start, end = 2 * at + 1, 2 * at + 2
            later = self._opens >= times[end]
            edges.append((0, end, self._opens[barred & later].min(initial=np.inf)))
            edges.append((start, 0, -self._closes[barred & ~later].max(initial=-np.inf)))
        return edges

    def _overloaded(self, distances: Matrix) -> bool:
        """Whether some stretch of time is shorter than the work that must be done inside it."""
        if any(one.excused for one in self._activities):
            return False
        gap = self._gap
        taken = merged((block.span for block in self._blocks if block.key != UNAVAILABLE), gap)
        fixed = np.array(taken, dtype=float).reshape(-1, 2) + np.array([0, gap])
        opens, closes = -distances[1::2, 0], distances[0, 2::2] + gap
        work = gap - distances[2::2, 1::2].diagonal()
        inside = ((opens >= opens[:, None]) * work) @ (closes[:, None] <= closes)

        def free_before(times: Vector) -> Vector:
            free: Vector = times - (times[:, None].clip(fixed[:, 0], fixed[:, 1]) - fixed[:, 0]).sum(axis=1)
            return free

        return bool((inside > np.maximum(free_before(closes) - free_before(opens)[:, None], 0)).any())


_Way = tuple[float, float, str, _Edge]
"""One order of a pair: the room it leaves, how well it suits the wishes, who goes first, and its edge."""


def _joined(pieces: Sequence[Piece]) -> Matrix:
    """The distances of networks that share only ZERO."""
    parts = [piece.network.distances for piece in pieces]
    to_zero = np.concatenate([[0.0], *(part[1:, 0] for part in parts)])
    from_zero = np.concatenate([[0.0], *(part[0, 1:] for part in parts)])
    distances: Matrix = to_zero[:, None] + from_zero
    row = 1
    for part in parts:
        rows = slice(row, row + len(part) - 1)
        distances[rows, rows], row = part[1:, 1:], rows.stop
    return distances


def _exclusions(activities: Sequence[Activity], blocks: Sequence[Block]) -> tuple[np.ndarray, np.ndarray]:
    """Which pairs of activities must not overlap, and which activities must keep clear of which blocks."""
    rivals = np.tri(len(activities), k=-1, dtype=bool)
    barred = np.ones((len(activities), len(blocks)), dtype=bool)
    closed = [column for column, block in enumerate(blocks) if block.key == UNAVAILABLE]
    for row, one in enumerate(activities):
        if one.excused:
            barred[row] = [block not in one.excused for block in blocks]
        if ITSELF in one.excused:
            rivals[row] &= [other.job != one.job for other in activities]
        if closed and one.job is None:
            barred[row, closed] = False
    return rivals, barred
