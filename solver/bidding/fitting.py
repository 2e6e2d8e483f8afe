"""Fitting a bundle's tasks among an agent's commitments, one thing at a time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import combinations, pairwise, product

from rolecall.solver.bidding.chains import chained, unlinked
from rolecall.solver.bidding.master.timeline import merged
from rolecall.solver.bidding.network import DeadEnd, Network, negation
from rolecall.solver.bidding.sequencing import MANY_TASKS, Doer, Span, find_times, keep_apart
from rolecall.solver.bidding.tcg import generate_constraints
from rolecall.solver.bidding.values import Claim, Context, Fit
from rolecall.solver.temporal.stn import STN
from rolecall.solver.values import (
    ZERO,
    Constraint,
    Constraints,
    Interval,
    Task,
    at_least,
    at_most,
    end_of,
    lasting,
    points_of,
    start_of,
)

_FEW_COMMITMENTS = 32


class Diary:
    """A context as a network in which tasks can be tried. Raise DeadEnd if it fails even without them."""

    def __init__(self, context: Context) -> None:
        self.context, self.network = context, Network()
        self.available = merged(context.available, gap=1)
        self.constraints = list(context.constraints)
        for item in context.commitments:
            opens, closes = item.window
            self.constraints += at_least(start_of(item.name), opens), at_most(end_of(item.name), closes)
            self.constraints += lasting(item.name, item.duration, item.duration)
        for constraint in reversed(self.constraints):
            self.network.add(self.network.edge(constraint))
        self.unlinked = unlinked(context)
        folded = {point(name) for name in self.unlinked for point in (start_of, end_of)}
        self.linked = [one for one in self.constraints if folded.isdisjoint(one[:2])]
        """The constraints of the other commitments."""
        by_opening = sorted(context.commitments, key=lambda item: item.window)
        self.activities = [self.activity(item.name, item.duration) for item in by_opening]
        self.rivals: list[tuple[Span, Span]] = []
        """The pairs of commitments whose windows do not keep them apart."""
        for first, item in enumerate(by_opening):
            for second in range(first + 1, len(by_opening)):
                if by_opening[second].window[0] >= item.window[1] + context.changeover:
                    break
                self.rivals.append((self.activities[first], self.activities[second]))
        for pair in self.rivals:
            keep_apart(self.network, *pair, context.changeover)
        self.network.propagate()

    def activity(self, name: str, least: int) -> Span:
        return Span(self.network.node(start_of(name)), self.network.node(end_of(name)), least)

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Take back, at the end, whatever was imposed inside."""
        mark = self.network.mark()
        try:
            yield
        finally:
            self.network.undo(mark)

    def off_duty(self) -> list[Interval]:
        """The stretches between the available intervals."""
        return [(closes, opens) for (_, closes), (opens, _) in pairwise(self.available)]


class Fitter:
    """Finds the fits of some tasks. Use it inside a `trial`; it raises DeadEnd when there is none left."""

    def __init__(self, diary: Diary, tasks: Sequence[Task], job: STN) -> None:
        """`job` is all that binds the tasks before any commitment does, projected onto their points."""
        self._diary, self._tasks, self._job = diary, tasks, job
        self._given = job.canonical()
        network, gap = diary.network, diary.context.changeover
        for constraint in self._given:
            network.add(network.edge(constraint))
        own = [diary.activity(task.name, -int(job.distance(task.end, task.start))) for task in tasks]
        for task in tasks:
            network.require(network.edges(at_least(task.start, opens) for opens, _ in diary.available[:1]))
            network.require(network.edges(at_most(task.end, closes) for _, closes in diary.available[-1:]))
            for closes, opens in diary.off_duty():
                network.require(network.edges((at_most(task.end, closes), at_least(task.start, opens))))
        paired = zip(tasks, own, strict=True) if len(tasks) <= MANY_TASKS else ()
        for (one, first), (other, second) in combinations(paired, 2):
            if min(job.distance(other.start, one.end), job.distance(one.start, other.end)) > -gap:
                keep_apart(network, first, second, gap)
        for pair in product(own, diary.activities):
            keep_apart(network, *pair, gap)
        network.propagate()
        self._doer = Doer([*own, *diary.activities], gap)

    def exclude(self, fit: Fit) -> None:
        """From now on, find only times that this fit does not allow."""
        network = self._diary.network
        telling = (constraint for constraint in fit.claim.constraints if not self._job.entails(constraint))
        network.require(tuple(map(negation, network.edges(telling))))
        network.propagate()

    def search(self, wishes: Iterable[Constraints], failures: int) -> Iterator[dict[str, int]]:
        """Times under each wish in turn, and then under none. Exclude each before asking for the next."""
        for wish in wishes:
            with suppress(DeadEnd):
                while times := self._find(failures, wish):
                    yield times
        while times := self._find(failures):
            yield times

    def _find(self, failures: int, within: Constraints = ()) -> dict[str, int] | None:
        """Times for the tasks and the commitments, or None after that many dead ends."""
        network = self._diary.network
        if network.spent:
            return None
        with self._diary.trial():
            for constraint in within:
                network.add(network.edge(constraint))
            return find_times(network, [self._doer], 0, failures)

    def widen(self, times: Mapping[str, int]) -> Fit:
        """The fit that allows all times with the same sequence as these."""
        diary = self._diary
        tasks = tuple(task.name for task in self._tasks)
        names = (*tasks, *(item.name for item in diary.context.commitments))
        order = tuple(sorted(names, key=lambda name: (times[start_of(name)], times[end_of(name)])))
        joined = [*self._given, *diary.linked, *chained(order, diary.unlinked, diary.context.changeover)]
        for task in self._tasks:
            start, end = times[task.start], times[task.end]
            opens, closes = next(span for span in diary.available if span[0] <= start and end <= span[1])
            joined += at_least(task.start, opens), at_most(task.end, closes)
        points = points_of(self._tasks)
        if len(names) - len(tasks) - len(diary.unlinked) > _FEW_COMMITMENTS:
            joined = _bearing_on(points, joined)
        return Fit(order, Claim(tasks, generate_constraints(joined, points), mine=False))


def _bearing_on(points: Sequence[str], constraints: Sequence[Constraint]) -> list[Constraint]:
    """Constraints with the same projection onto `points`, without the commitments that these cannot push."""
    network = Network()
    for constraint in sorted(constraints, key=lambda constraint: ZERO not in constraint[:2]):
        network.add(network.edge(constraint))
    links = defaultdict(list)
    for constraint in constraints:
        source, target, bound = constraint
        if network.window(target)[1] - network.window(source)[0] > bound:
            links[source].append(constraint)
            links[target].append(constraint)
    reached, seen, kept = list(points), {ZERO, *points}, list[Constraint]()
    for point in reached:
        earliest, latest = network.window(point)
        kept += at_least(point, earliest), at_most(point, latest), *links[point]
        for constraint in links[point]:
            reached += (end for end in constraint[:2] if end not in seen)
            seen.update(constraint[:2])
    return kept
