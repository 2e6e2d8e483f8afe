"""Intervals of time: arithmetic on lists of them, and an index that finds those in a range."""

from bisect import bisect_left, insort
from collections.abc import Iterable

from rolecall.solver.values import Interval


def overlap(first: Interval, second: Interval, gap: int) -> bool:
    """Whether neither interval ends at least `gap` before the other starts."""
    return first[0] < second[1] + gap and second[0] < first[1] + gap


def hull(intervals: Iterable[Interval]) -> Interval:
    starts, ends = zip(*intervals, strict=True)
    return min(starts), max(ends)


def merged(intervals: Iterable[Interval], gap: int) -> list[Interval]:
    """The intervals in order, with those that are less than `gap` apart joined."""
    runs: list[Interval] = []
    for start, end in sorted(intervals):
        if runs and start < runs[-1][1] + gap:
            runs[-1] = runs[-1][0], max(runs[-1][1], end)
        else:
            runs.append((start, end))
    return runs


def without(room: Interval, taken: Iterable[Interval], gap: int) -> list[Interval]:
    """The parts of `room` that are at least `gap` away from all that is taken."""
    parts, (opens, closes) = [], room
    for start, end in sorted(taken):
        parts.append((opens, min(closes, start - gap)))
        opens = max(opens, end + gap)
    return [(start, end) for start, end in (*parts, (opens, closes)) if start <= end]


class Timeline:
    """Keyed intervals, which may overlap. A query costs what it finds, plus a logarithm.

    Intervals of like length share a sorted list, so that a long one does not slow the search for short ones.
    """

    def __init__(self) -> None:
        self._spans: dict[str, Interval] = {}
        self._shelves: dict[int, list[tuple[int, int, str]]] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._spans

    def __getitem__(self, key: str) -> Interval:
        return self._spans[key]

    def __setitem__(self, key: str, span: Interval) -> None:
        if key in self._spans:
            del self[key]
        self._spans[key] = span
        insort(self._shelves.setdefault(_longest_like(span), []), (*span, key))

    def __delitem__(self, key: str) -> None:
        span = self._spans.pop(key)
        shelf = self._shelves[_longest_like(span)]
        del shelf[bisect_left(shelf, (*span, key))]

    def get(self, key: str, /) -> Interval | None:
        return self._spans.get(key)

    def spans(self) -> Iterable[Interval]:
        return self._spans.values()

    def touching(self, start: int, end: int) -> list[str]:
        """The keys whose intervals have an instant in common with this one, in order of time."""
        found = [
            entry
            for longest, shelf in self._shelves.items()
            for entry in shelf[bisect_left(shelf, (start - longest,)) : bisect_left(shelf, (end + 1,))]
            if entry[1] >= start
        ]
        return [key for _, _, key in sorted(found)]


def _longest_like(span: Interval) -> int:
    return 1 << ((span[1] - span[0]).bit_length() | 1)
