"""The state of a master schedule, which is also the proof that it can be kept.

Every commitment and booked task has one concrete time, and together these times keep every rule. A job whose
outcome is in others' hands has a reservation: the activities that it may have to move, and all the time that
they and its own tasks may then take. Nothing else lies in that time, so it is decoupled from all the rest.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

from rolecall.solver.schedule.claims import Option, job_key
from rolecall.solver.scheduling.calendar import Calendar
from rolecall.solver.scheduling.crews import in_turn
from rolecall.solver.scheduling.intervals import IntervalIndex, hull, merged
from rolecall.solver.scheduling.model import (
    OCCURRENCE,
    Activity,
    Block,
    Commitment,
    Extent,
    Group,
    Kind,
    Placed,
    key_of,
)
from rolecall.solver.scheduling.resource import LONGEST_TRIP, Resource
from rolecall.solver.values import TICKS_PER_SECOND, ZERO, Constraint, Constraints, Interval

Busy = Callable[[int, int], Sequence[Commitment]]

_DAY = 86400 * TICKS_PER_SECOND


@dataclass(frozen=True, eq=False)
class Reservation:
    """What some jobs may need, however they are decided. It is `tight` if it covers no more than that."""

    jobs: tuple[str, ...]
    movable: dict[str, Extent]
    footprint: Sequence[Interval]
    tight: bool
    parts: Sequence[Block] = ()
    """The footprint by crew and with its places, if the resource is not plain."""

    @property
    def key(self) -> str:
        return job_key(self.jobs[0])


@dataclass
class Trial:
    """The changes made so far in a `State.trial`, each as a table, a key and the value it had."""

    undo: list[tuple[Any, str, Any]] = field(default_factory=list)
    keep: bool = False


class State:
    """Tables that change only through these methods, so that any change can be tried and taken back."""

    def __init__(self, resource: Resource, calendar: Calendar) -> None:
        self.resource, self.calendar = resource, calendar
        self.busy: Busy | None = None
        self.activities: dict[str, Activity] = {}
        self.links: dict[str, Constraints] = {}
        self.times = IntervalIndex()
        self.crews: dict[str, int] = {}
        """Where crews are named, by the key of each activity that the first crew does not do."""
        self.located = [IntervalIndex() for _ in range(resource.crews if resource.travel else 0)]
        """For each crew that travels, the times of its activities that have a place."""
        self.lenient = False
        """Whether questions are put as for something that is promised already: see `Problem.lenient`."""
        self.backdates = False
        """Whether a task that has not started may be put in the past to make room.

        A commitment may be whenever `lenient` is set, since nobody reports that it was done.
        """
        self.booked: dict[str, tuple[str, ...]] = {}
        self.options: dict[str, tuple[Option, ...]] = {}
        self.reservations: dict[str, Reservation] = {}
        """By the key of each job that shares a reservation, and of each activity that one may move."""
        self.excuses: dict[str, frozenset[Block]] = {}
        """By the key of each activity that has any, and of each job whose options have."""
        self.version = 0
        self.moved: set[str] = set()
        """The activities whose time may differ from the one that was last stored."""
        self._reserved = IntervalIndex()
        self._trials: list[Trial] = []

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

    @contextmanager
    def leniently(self, *, backdate: bool = True) -> Iterator[None]:
        was, self.lenient, self.backdates = (self.lenient, self.backdates), True, backdate
        try:
            yield
        finally:
            self.lenient, self.backdates = was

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

    def move(self, key: str, span: Interval | None, crew: int | None = None) -> None:
        """Give an activity a time, or none, and perhaps another crew."""
        self._put(self.times, key, span)
        if self.located:
            self._put(self.located[self.crews.get(key, 0)], key, None)
            if crew is not None:
                self._put(self.crews, key, crew or None)
            if span and self.block(key).enters:
                self._put(self.located[self.crews.get(key, 0)], key, span)
        self.moved.add(key)

    def remove(self, key: str) -> None:
        """Forget an activity and the constraints that name it."""
        for other in self.partners(key):
            links = (link for link in self.links[other] if key not in map(key_of, link[:2]))
            self._put(self.links, other, tuple(links) or None)
        if reservation := self.reservations.get(key):
            rest = {other: extent for other, extent in reservation.movable.items() if other != key}
            self.replace_reservations([reservation], replace(reservation, movable=rest, tight=False))
        self.move(key, None, 0)
        for table in (self.activities, self.links, self.excuses):
            self._put(table, key, None)

    def book(self, job: str, group: Group | None) -> None:
        crews = {key: self.crews.get(key) for key in self.booked.get(job, ())}
        for key in crews:
            self.remove(key)
        self._put(self.booked, job, group and tuple(one.key for one in group.activities))
        if group:
            for activity in group.activities:
                self.enter(activity)
                self._put(self.crews, activity.key, crews.get(activity.key))
            self.link(group.network.canonical())

    def offer(self, job: str, options: Iterable[Option]) -> None:
        """Make these the job's options."""
        options = tuple(options)
        self._put(self.options, job, options or None)
        self._put(self.excuses, job_key(job), frozenset().union(*(one.excused for one in options)) or None)

    def replace_reservations(self, old: Iterable[Reservation], new: Reservation | None) -> None:
        for reservation in old:
            for key in (*map(job_key, reservation.jobs), *reservation.movable):
                self._put(self.reservations, key, None)
            self._put(self._reserved, reservation.key, None)
        if new:
            for key in (*map(job_key, new.jobs), *new.movable):
                self._put(self.reservations, key, new)
            self._put(self._reserved, new.key, hull(new.footprint) if new.footprint else None)

    def relax(self, job: str) -> None:
        """Note that a job needs less than its reservation holds, and end a reservation that nobody needs."""
        if reservation := self.reservation_of(job):
            jobs = tuple(filter(self.is_open, reservation.jobs))
            self.replace_reservations(
                [reservation], replace(reservation, jobs=jobs, tight=False) if jobs else None
            )

    def forget(self, job: str) -> None:
        self.book(job, None)
        self.offer(job, ())
        self.relax(job)

    def reservation_of(self, job: str) -> Reservation | None:
        return self.reservations.get(job_key(job))

    def all_reservations(self) -> list[Reservation]:
        return list(dict.fromkeys(self.reservations.values()))

    def is_open(self, job: str) -> bool:
        """Whether others still have a say in what time the job takes."""
        return job in self.options or any(not self.activities[key].mine for key in self.booked.get(job, ()))

    def excused_in(self, job: str) -> frozenset[Block]:
        """All that a job's booking is known to clash with."""
        return frozenset().union(*(self.activities[key].excused for key in self.booked.get(job, ())))

    def facts(self, job: str) -> dict[tuple[str, Interval], frozenset[Block]]:
        """The excuses of those of a job's tasks that have any and cannot move, by key and time."""
        tasks = (self.activities[key] for key in self.booked.get(job, ()))
        return {
            (one.key, one.window): one.excused
            for one in tasks
            if one.excused and self.times.get(one.key) == one.window
        }

    def outcomes(self, jobs: Iterable[str]) -> int:
        """In how many ways these jobs can be decided together."""
        return prod(len(self.options.get(job, ())) + 1 for job in jobs)

    def partners(self, key: str) -> list[str]:
        """The other activities that a constraint ties to this one."""
        named = dict.fromkeys(key_of(point) for link in self.links.get(key, ()) for point in link[:2])
        return [other for other in named if other not in (key, ZERO)]

    def placed(self, key: str) -> Placed:
        return Placed(
            self.activities[key], self.times[key], Extent.fixed(self.times[key]), self.crews.get(key, 0)
        )

    def block(self, key: str) -> Block:
        return self.resource.block(self.activities[key], self.times[key], self.crews.get(key, 0))

    def extent(self, key: str) -> Extent:
        reservation = self.reservations.get(key)
        return reservation.movable[key] if reservation else Extent.fixed(self.times[key])

    def standing(self, span: Interval) -> list[str]:
        """The activities in the way of anything in this span, but for those that a reservation may move."""
        near = self.times.touching(*self.resource.around(span))
        return [
            key for key in near if key not in self.reservations and self.resource.meets(self.times[key], span)
        ]

    def reserved(self, span: Interval) -> list[Block]:
        """The parts of footprints in the way of anything in this span, each under its reservation's key."""
        found: list[Block] = []
        for key in self._reserved.touching(*self.resource.around(span)):
            one = self.reservations[key]
            parts = one.parts or (Block(*part, "", "", Kind.TASK) for part in one.footprint)
            found += (
                part._replace(key=key, name=one.jobs[0])
                for part in parts
                if self.resource.meets(part.span, span)
            )
        return found

    def occurrences(self, span: Interval) -> list[Block]:
        """The calendar's busy times in the way of anything in this span."""
        resource, (opens, closes) = self.resource, self.resource.around(span)
        found = self.busy(opens - _DAY * resource.names_crews, closes) if self.busy else ()
        events: Iterable[Block] = (Block(*one.window, OCCURRENCE, one.name) for one in found if one.duration)
        if resource.names_crews:
            events = in_turn(events, resource.crews, resource.separation)
        return [one for one in events if resource.meets(one.span, span)]

    def blocks(self, spans: Iterable[Interval]) -> list[Block]:
        """All that a commitment in one of these spans has to keep clear of, in order of time."""
        found: set[Block] = set()
        for span in self.resource.joined(spans):
            found.update(map(self.block, self.standing(span)), self.reserved(span), self.occurrences(span))
        return sorted(found)

    def approaches(self, span: Interval, absent: Container[str] = ()) -> list[Interval]:
        """The span, and the times around it that bear on the trips of anything in it.

        They reach to each crew's last and next thing with a place, not counting the `absent` ones.
        """
        (opens, closes), spans = span, [span]
        for index in self.located:
            last, following = (
                next((index[key] for key in index.beside(time, later=later) if key not in absent), None)
                for time, later in ((opens, False), (closes + 1, True))
            )
            spans.append(
                (max(opens - LONGEST_TRIP, min(last[1], opens)) if last else opens - LONGEST_TRIP, opens)
            )
            spans.append(
                (closes, min(closes + LONGEST_TRIP, following[0]) if following else closes + LONGEST_TRIP)
            )
            spans += (last,) if last else ()
            spans += ((max(closes, following[0] - LONGEST_TRIP), following[1]),) if following else ()
        return merged(((start - 1, end + 1) for start, end in spans), 1) if self.located else spans

    def timetable(self, spans: Iterable[Interval]) -> list[Block]:
        """The activities and the calendar's events that touch these spans, in order of time."""
        found: set[Block] = set()
        for span in spans:
            found.update(
                map(self.block, self.times.touching(*self.resource.around(span))), self.occurrences(span)
            )
        return sorted(found)


def _store(table: Any, key: str, value: Any) -> None:
    if value is None:
        del table[key]
    else:
        table[key] = value
