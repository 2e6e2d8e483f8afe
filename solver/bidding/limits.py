"""What an agent may say of the alternatives that it has not sent.

Each function gives clauses, of which at least one constraint must hold. They name only the job's points,
follow from the full list of alternatives, and lose whatever the job already settles.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import permutations, product

from rolecall.solver.bidding.fitting import Diary
from rolecall.solver.bidding.network import DeadEnd, Edge
from rolecall.solver.bidding.sequencing import Span, either_order
from rolecall.solver.temporal.stn import STN
from rolecall.solver.values import (
    ZERO,
    Constraint,
    Constraints,
    Task,
    at_least,
    at_most,
    before,
    between,
    points_of,
)

_MOST_BRANCHES = 2000
_MOST_DEPTH = 200
_NEAR_TASKS = 10


def all_hold(constraints: Constraints, times: Mapping[str, int]) -> bool:
    return all(times[target] - times[source] <= bound for source, target, bound in constraints)


def any_holds(clause: Constraints, times: Mapping[str, int]) -> bool:
    return _slack(clause, times) >= 0


def beyond(job: STN, clauses: Iterable[Constraints]) -> Iterator[Constraints]:
    """The clauses that say more than the job does, without the constraints that it rules out."""
    for clause in clauses:
        if not any(map(job.entails, clause)):
            yield tuple(filter(job.allows, clause))


def busy_stretches(diary: Diary, task: Task, least: int) -> Iterator[Constraints]:
    """The stretches that one task must keep clear of. Those that it cannot fit between read as one."""
    yield tuple(at_least(task.start, opens) for opens, _ in diary.available[:1])
    yield tuple(at_most(task.end, closes) for _, closes in diary.available[-1:])
    busy: list[tuple[int, int]] = []
    for ends_by, starts_from in sorted(
        [*diary.off_duty(), *(_sides(diary, item) for item in diary.activities)]
    ):
        if busy and busy[-1][1] + least > ends_by:
            busy[-1] = busy[-1][0], max(starts_from, busy[-1][1])
        elif starts_from + least > ends_by:
            busy.append((ends_by, starts_from))
    for ends_by, starts_from in busy:
        yield at_most(task.end, ends_by), at_least(task.start, starts_from)


def squeezes(diary: Diary, tasks: Sequence[Task], times: Mapping[str, int]) -> list[Constraints]:
    """For two tasks at a time, that they leave room between them for what can go on neither side.

    It speaks only of commitments that `times` leave no room for. The clauses most broken come first.
    """
    found: list[Constraints] = []
    for item in diary.activities:
        ends_by, starts_from = _sides(diary, item)
        room = item.least + 2 * diary.context.changeover
        if starts_from - ends_by < room:
            near = sorted(
                tasks, key=lambda task: max(times[task.start] - starts_from, ends_by - times[task.end])
            )
            clauses = [
                (
                    at_least(one.start, starts_from),
                    at_most(other.end, ends_by),
                    before(one.end, other.start, room),
                )
                for one, other in permutations(near[:_NEAR_TASKS], 2)
            ]
            if not all(any_holds(clause, times) for clause in clauses):
                found += clauses
    return sorted(found, key=lambda clause: _slack(clause, times))


def objection(diary: Diary, tasks: Sequence[Task], times: Mapping[str, int]) -> Iterator[Constraints]:
    """A clause that `times` break, if they crowd out the commitments. Then the same for other tasks.

    With the tasks pinned, every way to order the commitments among them ends in two bounds that cross.
    Each of the two was pushed by one pinned point, so that way needs those points further apart.
    """
    network, points, gap = diary.network, points_of(tasks), diary.context.changeover
    own = [diary.activity(task.name, 0) for task in tasks]
    pairs = [*product(own, diary.activities), *diary.rivals]
    branches = iter(range(_MOST_BRANCHES))

    def pusher(node: int) -> str:
        pin = network.reasons[node] & ((1 << len(points)) - 1)
        return points[pin.bit_length() - 1] if pin else ZERO

    def refute(depth: int) -> tuple[list[Constraint], int] | None:
        """What the orders from here on would need, and the choices that this rests on."""
        orders = _overlap(network.bounds, pairs, gap)
        network.steps += len(pairs)
        if orders is None or depth > _MOST_DEPTH or network.spent or next(branches, None) is None:
            return None
        choice, needs, why = 1 << (len(points) + depth), [], 0
        for edge in orders:
            late, early = pusher(edge[0]), pusher(edge[1])
            with diary.trial():
                try:
                    network.add(edge, choice)
                    found = refute(depth + 1)
                except DeadEnd as clash:
                    apart = before(early, late, times[late] - times[early] + clash.excess)
                    found = [apart] if clash.excess and early != late else [], clash.why
            if found is None or not found[1] & choice:
                return found
            needs += found[0]
            why |= found[1] ^ choice
        return needs, why

    with diary.trial():
        for bit, point in enumerate(points):
            for edge in network.edges(between(point, times[point], times[point])):
                network.add(edge, 1 << bit)
        found = refute(0)
    if found:
        weakest = {constraint[:2]: constraint for constraint in sorted(found[0])}
        yield from _for_any_tasks(tuple(weakest.values()), tasks)


def _slack(clause: Constraints, times: Mapping[str, int]) -> int:
    return max((bound + times[source] - times[target] for source, target, bound in clause), default=-1)


def _sides(diary: Diary, item: Span) -> tuple[int, int]:
    """By when a task before this commitment must end, and from when one after it may start."""
    bounds, gap = diary.network.bounds, diary.context.changeover
    return bounds[item.start] - gap, gap - bounds[item.end + 1]


def _overlap(bounds: list[int], pairs: list[tuple[Span, Span]], gap: int) -> tuple[Edge, Edge] | None:
    """The two orders of a pair that overlaps at its earliest times: of all such, the one with least room."""
    options = (
        either_order(one, other, gap)
        for one, other in pairs
        if bounds[other.start + 1] - bounds[one.end + 1]
        > -gap
        < bounds[one.start + 1] - bounds[other.end + 1]
    )
    return min(options, key=lambda edges: max(bounds[a] + bounds[b] for a, b, _ in edges), default=None)


def _for_any_tasks(clause: Constraints, tasks: Sequence[Task]) -> Iterator[Constraints]:
    """A commitment is in the way of one task as it is of another, so a short clause holds for any."""
    yield clause
    used = {point for constraint in clause for point in constraint[:2]}
    named = [task for task in tasks if task.start in used or task.end in used]
    if len(named) <= 2:
        for others in permutations(tasks, len(named)):
            renamed = dict(zip((ZERO, *points_of(named)), (ZERO, *points_of(others)), strict=True))
            yield tuple(
                Constraint(renamed[source], renamed[target], bound) for source, target, bound in clause
            )
