"""Whether one agent can do tasks at given times, by the definitions. It shares no code with the product."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple


class Thing(NamedTuple):
    """A "task", pausing "work" or a "fixed" commitment. `span` is the least and most that it may take."""

    name: str
    start: int
    end: int
    kind: str
    place: object = None
    to: object = None
    span: tuple = (0, math.inf)


class Errand(NamedTuple):
    """A commitment that may slide."""

    name: str
    opens: int
    closes: int
    lasts: int
    place: object = None


class Worker(NamedTuple):
    """An agent. It works in `stretches`, and with a home begins and ends each of `days` there."""

    stretches: list
    days: list
    fixed: list
    errands: list
    changeover: int = 0
    crews: int = 1
    travel: Callable | None = None
    home: object = None
    position: object = None

    def trip(self, origin, destination):
        return self.travel(origin, destination) if self.travel and None not in (origin, destination) else 0

    def day_of(self, thing):
        return next(day for day in self.days if day[0] <= thing.start and thing.end <= day[1])


class _Crew(NamedTuple):
    free: float
    """When its last thing ends."""
    kept: str | None
    """The pausing work that it has yet to finish."""
    place: object
    since: float
    """When it was last done at a place."""
    spare: float
    """The longest gap between two things since then."""


def joined(intervals, apart=1):
    found = []
    for start, end in sorted(map(tuple, intervals)):
        if found and start - found[-1][1] < apart:
            start, end = found[-1][0], max(found.pop()[1], end)
        found.append((start, end))
    return found


def _arrival(worker, time, trip, way=1):
    """When a changeover and a trip from `time` end; with `way` -1, when they must begin to end by then.

    Nobody travels during a commitment, so the trip waits for a gap between those that have no place.
    """
    time, takes = way * time, trip + worker.changeover
    for start, end in sorted(
        sorted((way * one.start, way * one.end)) for one in worker.fixed if one.place is None
    ):
        if trip and start < time + takes and time < end:
            time = end
    return way * (time + takes)


def working_time(worker, place):
    """When pausing work at a place goes on. With no place, it is done at home."""
    site, trip = worker.home if place is None else place, worker.trip
    gap = worker.changeover
    pauses = [
        (
            _arrival(worker, one.start, trip(site, one.place), -1),
            _arrival(worker, one.end, trip(one.place, site)),
        )
        for one in worker.fixed
    ]
    for opens, closes in worker.days:
        pauses.append((opens, _arrival(worker, opens - gap, trip(worker.home, site))))
        pauses.append((_arrival(worker, closes + gap, trip(site, worker.home), -1), closes))
    cuts = sorted({time for interval in (*pauses, *worker.stretches) for time in interval})
    return joined(
        (a, b)
        for a, b in pairwise(cuts)
        if any(c <= a and b <= d for c, d in worker.stretches)
        and not any(c <= a and b <= d for c, d in pauses)
    )


def fault(worker, tasks):
    """The first rule that the tasks break, in words; None if the agent can do them and its commitments."""
    pieces = [*worker.fixed]
    for task in tasks:
        parts = [(task.start, task.end)]
        if task.kind == "work" and task.start < task.end:
            task = task._replace(place=worker.home if task.place is None else task.place)
            parts = [(max(a, task.start), min(b, task.end)) for a, b in working_time(worker, task.place)]
            parts = [(a, b) for a, b in parts if a < b]
            if not parts or (parts[0][0], parts[-1][1]) != (task.start, task.end):
                return f"{task.name} starts or ends in a pause"
        elif not any(a <= task.start and task.end <= b for a, b in worker.stretches):
            return f"{task.name} is outside the working hours"
        if not task.span[0] <= sum(b - a for a, b in parts) <= task.span[1]:
            return f"{task.name} takes the wrong time"
        for start, end in parts:
            last = end == task.end
            pieces.append(
                task._replace(
                    start=start, end=end, kind="task" if last else "work", to=task.to if last else None
                )
            )
    for piece in (one for one in pieces if one.kind != "fixed"):
        closes = worker.day_of(piece)[1]
        # An agent that goes on to a commitment elsewhere need not be home by the close of its day.
        own = (one for one in (*worker.fixed, *worker.errands) if one.place is not None)
        stays_out = any(opens <= closes and piece.end <= latest for _, opens, latest, *_ in own)
        if piece.end + worker.trip(piece.to or piece.place, worker.home) > closes and not stays_out:
            return f"there is no time to get home from {piece.name}"
    if not _crews_suffice(worker, sorted(pieces, key=lambda one: (one.start, one.end))):
        return "no crew can get to everything in time"
    return None


def _crews_suffice(worker, pieces):
    """Tries every way to give the pieces, in order of time, and the errands to the crews."""

    @cache
    def search(at, crews, errands):
        if at == len(pieces) and not errands:
            return True
        if any(one.closes - one.lasts < min(crew.free for crew in crews) for one in errands):
            return False
        for number, crew in enumerate(crews):
            for errand in errands:
                if not crew.kept and (at == len(pieces) or errand.opens <= pieces[at].start):
                    start = max(errand.opens, _ready(worker, crew, errand.place))
                    done = Thing(errand.name, start, start + errand.lasts, "fixed", errand.place)
                    after = (*crews[:number], _after(worker, crew, done), *crews[number + 1 :])
                    if done.end <= errand.closes and search(
                        at, after, tuple(one for one in errands if one != errand)
                    ):
                        return True
            if at < len(pieces) and _takes(worker, crew, pieces[at], crews):
                after = (*crews[:number], _after(worker, crew, pieces[at]), *crews[number + 1 :])
                if search(at + 1, after, errands):
                    return True
        return False

    idle = _Crew(-math.inf, None, None, -math.inf, 0)
    return search(
        0, (idle,) * min(worker.crews, len(pieces) + len(worker.errands) or 1), tuple(worker.errands)
    )


def _ready(worker, crew, place):
    """A trip may lie in any one gap since the crew's last place."""
    trip = worker.trip(crew.place, place)
    return crew.free + worker.changeover + trip * (trip > crew.spare)


def _takes(worker, crew, piece, crews):
    if piece.kind == "fixed":
        return _ready(worker, crew, piece.place) <= piece.start
    if any(one.kept == piece.name for one in crews):
        return crew.kept == piece.name
    opens = worker.day_of(piece)[0]
    if worker.home is not None and crew.since < opens:
        arrival = max(opens + worker.trip(worker.home, piece.place), crew.free + worker.changeover)
    elif crew.place is None:
        arrival = max(worker.trip(worker.position, piece.place) or -math.inf, crew.free + worker.changeover)
    else:
        arrival = _ready(worker, crew, piece.place)
    return not crew.kept and arrival <= piece.start


def _after(worker, crew, piece):
    kept = {"fixed": crew.kept, "work": piece.name, "task": None}[piece.kind]
    if piece.place is None:
        spare = max(crew.spare, piece.start - crew.free - worker.changeover)
        return crew._replace(free=piece.end, kept=kept, spare=spare)
    return _Crew(piece.end, kept, piece.to or piece.place, piece.end, 0)


def added_travel(worker, tasks):
    """The time that unbroken tasks add to the route of one crew that has no errands."""

    def route(things):
        placed = sorted((one for one in things if one.place is not None), key=lambda one: one.start)
        total = 0
        for opens, closes in worker.days if worker.home is not None else [(-math.inf, math.inf)]:
            here = worker.position if worker.home is None else worker.home
            for one in (one for one in placed if opens <= one.start <= closes):
                total, here = total + worker.trip(here, one.place), one.to or one.place
            total += worker.trip(here, worker.home)
        return total

    return max(0, route([*tasks, *worker.fixed]) - route(worker.fixed))
