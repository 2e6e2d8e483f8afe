"""The state of a master schedule, which is also the proof that it can be kept.

Every commitment and booked task has one concrete time, and these never overlap. A job whose outcome is in
others' hands has a lease: the activities that it may have to move, and all the time that they and its own
tasks may then take. Nothing else lies in that time, so a lease is decoupled from all the rest.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

from rolecall.solver.bidding.master.activities import (
    OCCURRENCE,
    UNAVAILABLE,
    Activity,
    Block,
    Option,
    Piece,
    Sway,
    job_key,
    key_of,
)
from rolecall.solver.bidding.master.timeline import Timeline, hull, merged, overlap
from rolecall.solver.bidding.values import Commitment
from rolecall.solver.values import MAX_TICKS, ZERO, Constraint, Constraints, Interval

Busy = Callable[[int, int], Sequence[Commitment]]

ALL_TIME = -2 * MAX_TICKS, 2 * MAX_TICKS


@dataclass(frozen=True, eq=False)
class Lease:
    """What some jobs may need, however they are decided. It is `tight` if it covers no more than that."""

    jobs: tuple[str, ...]
    borrowed: dict[str, Sway]
    footprint: Sequence[Interval]
    tight: bool

    @property
    def key(self) -> str:
        return job_key(self.jobs[0])


@dataclass
class Trial:
    """The changes made so far in a `Board.trial`, each as a table, a key and the value it had."""

    undo: list[tuple[Any, str, Any]] = field(default_factory=list)
    keep: bool = False


class Board:
    """Tables that change only through these methods, so that any change can be tried and taken back."""

    def __init__(self, available: Iterable[Interval] | None, gap: int) -> None:
        self.gap = gap
        self.available = [ALL_TIME] if available is None else merged(available, 1)
        self.busy: Busy | None = None
        self.activities: dict[str, Activity] = {}
        self.links: dict[str, Constraints] = {}
        self.times = Timeline()
        self.booked: dict[str, tuple[str, ...]] = {}
        self.options: dict[str, tuple[Option, ...]] = {}
        self.leases: dict[str, Lease] = {}
        """By the key of each job that shares a lease, and of each activity that one has borrowed."""
        self.excuses: dict[str, frozenset[Block]] = {}
        """By the key of each activity that has any, and of each job whose options have."""
        self.version = 0
        self.moved: set[str] = set()
        """The activities whose time may differ from the one that was last stored."""
        self._leased, self._closed = Timeline(), Timeline()
        self._trials: list[Trial] = []
        edges = [ALL_TIME[0], *(time for span in self.available for time in span), ALL_TIME[1]]
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            if start < end:
                self._closed[str(start)] = start, end

    @contextmanager
    def trial(self) -> Iterator[Trial]:
        """Changes made inside are taken back, unless `keep` is set."""
        trial, version = Trial(), self.version
        self._trials.append(trial)
        try:
            yield trial
        finally:
            self._trials.pop()
            if not trial.keep:
                for table, key, value in reversed(trial.undo):
                    _store(table, key, value)
                self.version = version
            elif self._trials:
                self._trials[-1].undo += trial.undo

    def _put(self, table: Any, key: str, value: Any) -> None:
        if (old := table.get(key)) != value:
            if self._trials:
                self._trials[-1].undo.append((table, key, old))
            _store(table, key, value)
            self.version += 1

    def enter(self, activity: Activity) -> None:
        """Take in an activity, or a new form of one. A new one has no time until it is placed."""
        self._put(self.activities, activity.key, activity)
        self._put(self.excuses, activity.key, activity.excused or None)

    def link(self, constraints: Iterable[Constraint]) -> None:
        added: dict[str, list[Constraint]] = {}
        for constraint in constraints:
            for key in {key_of(constraint.source), key_of(constraint.target)} - {ZERO}:
                added.setdefault(key, []).append(constraint)
        for key, links in added.items():
            self._put(self.links, key, (*self.links.get(key, ()), *links))

    def move(self, key: str, span: Interval | None) -> None:
        self._put(self.times, key, span)
        self.moved.add(key)

    def remove(self, key: str) -> None:
        """Forget an activity and the constraints that name it."""
        for other in self.partners(key):
            links = (link for link in self.links[other] if key not in map(key_of, link[:2]))
            self._put(self.links, other, tuple(links) or None)
        if lease := self.leases.get(key):
            rest = {other: sway for other, sway in lease.borrowed.items() if other != key}
            self.relet([lease], replace(lease, borrowed=rest, tight=False))
        self.move(key, None)
        for table in (self.activities, self.links, self.excuses):
            self._put(table, key, None)

    def book(self, job: str, piece: Piece | None) -> None:
        for key in self.booked.get(job, ()):
            self.remove(key)
        self._put(self.booked, job, piece and tuple(one.key for one in piece.activities))
        if piece:
            for activity in piece.activities:
                self.enter(activity)
            self.link(piece.network.canonical())

    def offer(self, job: str, options: Iterable[Option]) -> None:
        """Make these the job's options."""
        options = tuple(options)
        self._put(self.options, job, options or None)
        self._put(self.excuses, job_key(job), frozenset().union(*(one.excused for one in options)) or None)

    def relet(self, old: Iterable[Lease], new: Lease | None) -> None:
        for lease in old:
            for key in (*map(job_key, lease.jobs), *lease.borrowed):
                self._put(self.leases, key, None)
            self._put(self._leased, lease.key, None)
        if new:
            for key in (*map(job_key, new.jobs), *new.borrowed):
                self._put(self.leases, key, new)
            self._put(self._leased, new.key, hull(new.footprint) if new.footprint else None)

    def relax(self, job: str) -> None:
        """Note that a job needs less than its lease holds, and end a lease that nobody needs."""
        if lease := self.lease_of(job):
            jobs = tuple(filter(self.is_open, lease.jobs))
            self.relet([lease], replace(lease, jobs=jobs, tight=False) if jobs else None)

    def forget(self, job: str) -> None:
        self.book(job, None)
        self.offer(job, ())
        self.relax(job)

    def lease_of(self, job: str) -> Lease | None:
        return self.leases.get(job_key(job))

    def all_leases(self) -> list[Lease]:
        return list(dict.fromkeys(self.leases.values()))

    def is_open(self, job: str) -> bool:
        """Whether others still have a say in what time the job takes."""
        return job in self.options or any(not self.activities[key].mine for key in self.booked.get(job, ()))

    def excused_in(self, job: str) -> frozenset[Block]:
        """All that a job's booking is known to clash with."""
        return frozenset().union(*(self.activities[key].excused for key in self.booked.get(job, ())))

    def outcomes(self, jobs: Iterable[str]) -> int:
        """In how many ways these jobs can be decided together."""
        return prod(len(self.options.get(job, ())) + 1 for job in jobs)

    def partners(self, key: str) -> list[str]:
        """The other activities that a constraint ties to this one."""
        named = dict.fromkeys(key_of(point) for link in self.links.get(key, ()) for point in link[:2])
        return [other for other in named if other not in (key, ZERO)]

    def sway(self, key: str) -> Sway:
        lease = self.leases.get(key)
        return lease.borrowed[key] if lease else Sway.fixed(self.times[key])

    def standing(self, span: Interval) -> list[str]:
        """The activities in the way of anything in this span, but for those that a lease has borrowed."""
        near = self.times.touching(span[0] - self.gap, span[1] + self.gap)
        return [key for key in near if key not in self.leases and overlap(self.times[key], span, self.gap)]

    def leased(self, span: Interval) -> list[Block]:
        """The parts of footprints in the way of anything in this span, each under its lease's key."""
        return [
            Block(*part, key, self.leases[key].jobs[0])
            for key in self._leased.touching(span[0] - self.gap, span[1] + self.gap)
            for part in self.leases[key].footprint
            if overlap(part, span, self.gap)
        ]

    def occurrences(self, span: Interval) -> list[Block]:
        """The calendar's busy times in the way of anything in this span."""
        found = self.busy(span[0] - self.gap - 1, span[1] + self.gap + 1) if self.busy else ()
        return [
            Block(*one.window, OCCURRENCE, one.name) for one in found if overlap(one.window, span, self.gap)
        ]

    def closed(self, span: Interval) -> list[Block]:
        return [Block(*self._closed[key], UNAVAILABLE, "unavailable") for key in self._closed.touching(*span)]

    def blocks(self, spans: Iterable[Interval]) -> list[Block]:
        """All that a commitment in one of these spans has to keep clear of, in order of time."""
        found: set[Block] = set()
        for span in merged(spans, 2 * self.gap + 1):
            found.update(
                Block(*self.times[key], key, self.activities[key].name) for key in self.standing(span)
            )
            found.update(self.leased(span), self.occurrences(span))
        return sorted(found)


def _store(table: Any, key: str, value: Any) -> None:
    if value is None:
        del table[key]
    else:
        table[key] = value
