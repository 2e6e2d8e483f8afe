"""An agent's time as its crews will spend it: who works when, and when each must set off."""

from typing import NamedTuple

from rolecall.solver.schedule.state import State
from rolecall.solver.scheduling.crews import looking_ahead
from rolecall.solver.scheduling.intervals import common, hull
from rolecall.solver.scheduling.model import Block, Kind
from rolecall.solver.scheduling.pausing import working_stretches
from rolecall.solver.scheduling.trips import Leg, all_legs
from rolecall.solver.values import Interval, Place


class Trip(NamedTuple):
    """The way to a stop. `leave` is the latest time to set off."""

    origin: Place
    destination: Place
    leave: int
    lasts: int


class Stop(NamedTuple):
    """A commitment, an event in the calendar, a task of `job`, or with no length the arrival at home.

    `crew` counts from 0. `worked` is the time between `start` and `end` that is not a pause.
    """

    name: str
    start: int
    end: int
    job: str | None
    crew: int
    place: Place | None
    to: Place | None
    worked: tuple[Interval, ...]
    trip: Trip | None
    returns: tuple[Trip, ...] = ()
    """The ways back to pausing work, after a night at home or a commitment elsewhere."""


def itinerary(state: State, span: Interval) -> list[Stop]:
    """The stops that touch a span, or whose trips do, in order of time."""
    things = _with_crews(state, span)
    parts = {one: _parts(state, one, things) for one in things}
    legs = all_legs([part for some in parts.values() for part in some], state.resource, state.calendar)
    trips = {
        leg.stops[-1]._replace(crew=leg.stops[-2 if leg.homeward else -1].crew): _trip(state, leg)
        for leg in legs
    }
    stops = [_stop(state, one, parts[one], [trips.pop(part, None) for part in parts[one]]) for one in things]
    for home, trip in trips.items():
        arrival = trip.leave + trip.lasts
        stops.append(Stop("home", arrival, arrival, None, home.crew, trip.destination, None, (), trip))
    reminders = (one for one in (state.busy(*span) if state.busy else ()) if not one.duration)
    stops += (Stop(one.name, *one.window, None, 0, None, None, (one.window,), None) for one in reminders)
    shown = (one for one in stops if (one.trip.leave if one.trip else one.start) < span[1])
    return sorted(
        (one for one in shown if one.end > span[0] or one.start >= span[0]), key=lambda one: one[1:3]
    )


def _with_crews(state: State, span: Interval) -> list[Block]:
    """All that bears on a span. Crews that are only counted are given out from when all were last idle."""
    resource = state.resource
    things = state.timetable([span])
    whole = hull((span, *(one.span for one in things)))
    if resource.crews == 1 or resource.names_crews:
        return state.timetable(state.approaches(whole))
    while (things := state.timetable([whole])) and things[0].start < whole[0]:
        whole = things[0].start, whole[1]
    return looking_ahead(things, resource.crews, resource.separation)


def _trip(state: State, leg: Leg) -> Trip:
    """The trip in its best gap: on the way home as early as it can be, and otherwise as late."""
    planned, every = (leg.gaps(state.resource, anywhere=anywhere) for anywhere in (False, True))
    gap = next((gap for gap in (*reversed(planned), *every) if gap.suffices), planned[0])
    leave = gap.after.end if leg.homeward else gap.before.start - leg.lasts
    return Trip(leg.stops[0].leaves[0], leg.stops[-1].enters[0], leave, leg.lasts)


def _parts(state: State, thing: Block, things: list[Block]) -> list[Block]:
    """Each stretch of pausing work as a task of its own; anything else whole."""
    if thing.kind != Kind.PAUSING:
        return [thing]
    activity = state.activities[thing.key]
    stretches = working_stretches(activity, thing.span, things, state.resource, state.calendar)
    worked = [(start, end) for start, end in common([thing.span], stretches) if start < end] or [thing.span]
    parts = [
        thing._replace(start=start, end=end, kind=Kind.TASK, leaves=thing.enters) for start, end in worked
    ]
    return [*parts[:-1], parts[-1]._replace(leaves=thing.leaves)]


def _stop(state: State, thing: Block, parts: list[Block], trips: list[Trip | None]) -> Stop:
    activity, worked = state.activities.get(thing.key), tuple(part.span for part in parts)
    job, place, to = (activity.job, activity.place, activity.to) if activity else (None, None, None)
    returns = tuple(filter(None, trips[1:]))
    return Stop(thing.name, *thing.span, job, thing.crew, place, to, worked, trips[0], returns)
