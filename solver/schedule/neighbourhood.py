"""The part of a schedule that one question may rearrange. All else stays where it is."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from rolecall.solver.schedule.state import Reservation, State
from rolecall.solver.scheduling.intervals import hull, merged, overlap
from rolecall.solver.scheduling.model import Activity, Block, Group, key_of, points_named
from rolecall.solver.scheduling.problem import Problem
from rolecall.solver.scheduling.search import Search
from rolecall.solver.temporal.stn import STN
from rolecall.solver.values import ZERO, Constraint, Interval, at_least, at_most, between, end_of, start_of

MOST_LOOSE = 120
"""The most activities that are set loose to answer one question."""

_SHORT = 32
"""A window of up to this many steps is looked at whole, before it is walked."""

Outcome = tuple[Sequence[Group], Sequence[str]]
"""One way in which a job is decided: its tasks, and an order that is known to suit them."""


@dataclass
class Neighbourhood:
    """Activities that may move, each within a reach, and the jobs whose every outcome must then fit."""

    state: State
    loose: dict[str, Interval]
    jobs: tuple[str, ...] = ()
    reservations: tuple[Reservation, ...] = ()
    """The reservations that are worked out again."""
    met: dict[Reservation, None] = field(default_factory=dict)
    """The other reservations that are in the way."""
    whole: bool = True
    """Whether nothing else could move to any purpose, those reservations apart."""
    asked: frozenset[str] = frozenset()
    """The loose activities that the question is about. Only they may change crews."""

    @classmethod
    def of(
        cls,
        state: State,
        loose: Mapping[str, Interval],
        jobs: Iterable[str],
        reservations: Iterable[Reservation],
    ) -> "Neighbourhood":
        """The least one that can place these activities and jobs, and work out these reservations again."""
        jobs = tuple(jobs)
        booked = [key for job in jobs for key in state.booked.get(job, ())]
        held = (
            *map(state.reservation_of, jobs),
            *map(state.reservations.get, (*loose, *booked)),
            *reservations,
        )
        opened = tuple(dict.fromkeys(filter(None, held)))
        reaches = {key: extent.span for reservation in opened for key, extent in reservation.movable.items()}
        reaches |= {key: state.activities[key].window for key in booked} | dict(loose)
        sharing = dict.fromkeys((*jobs, *(job for reservation in opened for job in reservation.jobs)))
        return cls(
            state, reaches, tuple(filter(state.is_open, sharing)), opened, asked=frozenset((*loose, *booked))
        )

    def spans(self) -> list[Interval]:
        """All the time that the loose activities and the jobs' options can take."""
        options = (option for job in self.jobs for option in self.state.options.get(job, ()))
        windows = {one.window for option in options for group in option.groups for one in group.activities}
        return merged((*self.loose.values(), *windows), 1)

    def present(self) -> dict[str, Interval]:
        """Where the loose activities are, but for those that have no time yet."""
        return {key: self.state.times[key] for key in self.loose if key in self.state.times}

    def widened(self, focus: Sequence[Interval], fringe: int) -> "Neighbourhood":
        """Set loose what stands in the focus, and up to `fringe` more activities that limit those in turn."""
        state, wider = self.state, replace(self, loose=dict(self.loose), met={}, whole=True)
        pinned = {block.key for excused in state.excuses.values() for block in excused}
        inner = [key for span in focus for key in wider._in_the_way(span)]
        sliding = sum(state.activities[key].slides for key in {*inner, *self.loose})
        most = min(sliding + fringe, max(MOST_LOOSE, len(self.loose)))
        waiting, seen = deque((*self.loose, *inner)), set()
        while waiting:
            key = waiting.popleft()
            if key in seen or (key not in self.loose and key not in state.times):
                continue
            seen.add(key)
            if key not in self.loose:
                if reservation := state.reservations.get(key):
                    wider.met[reservation] = None
                    continue
                if key in pinned or not state.activities[key].slides:
                    continue
                if len(wider.loose) >= most:
                    wider.whole = False
                    continue
            if key in state.times:
                wider.loose[key] = wider._reach(key, focus, fringe)
            waiting += (*state.partners(key), *wider._in_the_way(wider.loose[key]))
        return wider

    def _in_the_way(self, span: Interval) -> list[str]:
        state = self.state
        near = self._on_the_way(span) if state.located else state.reserved(span)
        reservations = (state.reservations[block.key] for block in near if block.key in state.reservations)
        self.met |= {
            reservation: None for reservation in reservations if reservation not in self.reservations
        }
        return (
            [one.key for one in near if one.key in state.activities]
            if state.located
            else state.standing(span)
        )

    def _on_the_way(self, span: Interval) -> list[Block]:
        """What meets a span, the nearest thing on either side, and the last and the next with a place."""
        near = self.state.blocks(self.state.approaches(span))
        earlier, later = (
            [one for one in near if one.end <= span[0]],
            [one for one in near if one.start >= span[1]],
        )
        meeting = (one for one in near if one.enters or self.state.resource.meets(one.span, span))
        return [*meeting, *earlier[-1:], *later[:1]]

    def _reach(self, key: str, focus: Sequence[Interval], fringe: int) -> Interval:
        """An activity's window, cut short where it runs past many other things."""
        state, activity = self.state, self.state.activities[key]
        here = self.loose.get(key, state.times[key])
        around = hull([here, *(span for span in focus if overlap(span, state.resource.around(here), 0))])
        step = max(around[1] - around[0], activity.least + state.resource.separation, 1)
        opens, closes = hull([around, activity.window])
        if closes - opens <= _SHORT * step and len(state.blocks([(opens, closes)])) <= fringe:
            return activity.window

        def edge(origin: int, limit: int, step: int) -> int:
            while (limit - origin) / step > 1:
                if len(state.blocks([(min(origin, origin + step), max(origin, origin + step))])) > fringe:
                    self.whole = False
                    return origin + step
                step *= 2
            return limit

        return edge(around[0], activity.window[0], -step), edge(around[1], activity.window[1], step)

    def blocks(self, spans: Sequence[Interval]) -> list[Block]:
        """What stays in the way in these spans, or bears on the trips there."""
        state, opened = self.state, {reservation.key for reservation in self.reservations}
        absent = {*self.loose, *state.reservations} if state.located else ()
        near = state.blocks(part for span in spans for part in state.approaches(span, absent))
        return [one for one in near if one.key not in self.loose and one.key not in opened]

    def constraints(self, keys: Iterable[str]) -> Iterator[Constraint]:
        """The links of loose activities. One to an activity that stays becomes a bound."""
        state = self.state
        for link in dict.fromkeys(link for key in keys for link in state.links.get(key, ())):
            source, target = key_of(link.source), key_of(link.target)
            if source != ZERO and source not in self.loose:
                if source in state.times:
                    yield at_most(link.target, self._range(link.source)[0] + link.bound)
            elif target != ZERO and target not in self.loose:
                if target in state.times:
                    yield at_least(link.source, self._range(link.target)[1] - link.bound)
            else:
                yield link

    def _range(self, point: str) -> Interval:
        extent = self.state.extent(key_of(point))
        return extent.starts if point == start_of(key_of(point)) else extent.ends

    def starts(self, more: Iterable[Constraint] = ()) -> STN:
        """The starts of the loose activities, in their reaches and at their present lengths."""
        anchors, constraints = {}, list[Constraint]()
        for key, reach in self.loose.items():
            activity, (start, end), point = self.state.activities[key], self.state.times[key], start_of(key)
            earliest, latest = reach if activity.mine else activity.window
            anchors[end_of(key)] = point, end - start
            constraints += between(point, earliest, latest - (end - start))
        for link in (*self.constraints(self.loose), *more):
            (source, earlier), (target, later) = (anchors.get(point, (point, 0)) for point in link[:2])
            constraints.append(Constraint(source, target, link.bound + earlier - later))
        return self._from_now(STN(constraints, map(start_of, self.loose)))

    def _from_now(self, network: STN) -> STN:
        """The network, with none of the agent's own points further in the past than it is or has to be."""
        state, calendar, bounds = self.state, self.state.calendar, []
        for point in network.points[1:] if not state.backdates else ():
            (earliest, latest), key = network.window(point), key_of(point)
            activity = state.activities[key]
            if earliest < calendar.now and activity.mine and not (state.lenient and activity.job is None):
                present = state.times[key][point == end_of(key)] if key in state.times else None
                bounds.append(at_least(point, calendar.earliest(latest, present)))
        network.add(*bounds)
        return network

    def entered(self, key: str, hints: Mapping[str, Interval]) -> Activity:
        """A loose activity, with what the present arrangement says of its crew and its trip."""
        state, activity = self.state, self.state.activities[key]
        if not state.located:
            return activity
        stands = state.times.get(key) or hints.get(key)
        keeps = key in state.times and key not in self.asked
        return activity._replace(crew=state.crews.get(key, 0), keeps_crew=keeps, stands=stands and stands[0])

    def group(self, keys: Sequence[str], hints: Mapping[str, Interval] | None = None) -> Group:
        """Loose activities in their reaches. Raises Inconsistent."""
        activities = tuple(self.entered(key, hints or {}) for key in keys)
        constraints = list(self.constraints(keys))
        for one in activities:
            constraints += one.bounds(self.loose[one.key] if one.mine else None)
        return Group(activities, self._from_now(STN(constraints, points_named(keys))))

    def searches(
        self, hints: Mapping[str, Interval], order: Sequence[str] = (), crews: Mapping[str, int] | None = None
    ) -> Iterator[Search]:
        """One search for each way to decide the jobs; first that in which none of their options is taken.

        The activities that are no part of those jobs keep the `crews` that the caller has entered so far.
        """
        state, blocks = self.state, tuple(self.blocks(self.spans()))
        base = self.group([key for key in self.loose if state.activities[key].job not in self.jobs], hints)
        outcomes: list[list[Outcome]] = [
            [([self.group(state.booked.get(job, ()), hints)], ())]
            + [(option.groups, option.sequence) for option in state.options.get(job, ())]
            for job in self.jobs
        ]
        for outcome in product(*outcomes):
            if crews:
                kept = (one._replace(crew=crews[one.key], keeps_crew=True) for one in base.activities)
                base = Group(tuple(kept), base.network)
            groups = base, *(group for groups, _ in outcome for group in groups)
            known = next((known for _, known in outcome if known), order)
            yield Search(Problem(groups, blocks, state.resource, state.calendar, state.lenient), hints, known)
