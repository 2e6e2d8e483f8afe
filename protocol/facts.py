"""What a time outside the plans does to a job: the plans give way, and so do constraints that it breaks."""

from collections.abc import Collection, Mapping

from msgspec.structs import replace

from rolecall.protocol.anchoring import try_add
from rolecall.protocol.intention import Intention, pinned
from rolecall.protocol.job import JOB_END, JOB_START
from rolecall.protocol.plans import is_consistent, is_sound, own_plan, start_windows
from rolecall.solver.temporal import STN, Inconsistent
from rolecall.solver.values import ZERO, Constraint, Constraints, end_of, points_of, start_of

_FRAME = frozenset({ZERO, JOB_START, JOB_END})


def without(constraints: Constraints, points: Collection[str]) -> Constraints:
    """What consistent constraints say of all their other points."""
    network = STN(constraints)
    return network.project(point for point in network.points if point not in points).canonical()


def _named_in(plan: Constraints) -> set[str]:
    return {point for constraint in plan for point in constraint[:2]}


def _narrowed_by(intention: Intention, points: Collection[str]) -> dict[str, Constraints]:
    """The plans, with the declared times of those `points` that they name written into them.

    An agent may have sold the time that such a declaration freed, so undoing one must not widen its plan.
    """
    known = sorted((intention.fixed | intention.happened).items())
    return {
        agent: (*plan, *pinned(one for one in known if one[0] in points and one[0] in _named_in(plan)))
        for agent, plan in intention.plans.items()
    }


def taken_as_given(intention: Intention, happened: Mapping[str, int], ends: Mapping[str, int]) -> Intention:
    """The intention with these points as having `happened`, and these `ends` of running tasks as estimates.

    A plan that names such a point holds it at its time, and keeps what it said of its other points.
    """
    times = {**ends, **happened}
    plans = _narrowed_by(intention, times.keys())
    for agent, plan in plans.items():
        if named := times.keys() & _named_in(plan):
            plans[agent] = (*without(plan, named), *pinned((point, times[point]) for point in sorted(named)))
    return replace(
        intention,
        plans=plans,
        happened={**intention.happened, **happened},
        expected={**intention.expected, **ends},
        estimated=tuple(end for end in dict.fromkeys((*intention.estimated, *ends)) if end not in happened),
        fixed={point: time for point, time in intention.fixed.items() if point not in times},
    )


def unstarted_again(intention: Intention, task: str) -> Intention:
    """The intention with a running task as if its start had never been reported. It needs a new plan."""
    points = start_of(task), end_of(task)
    happened, expected, fixed = (
        {point: time for point, time in times.items() if point not in points}
        for times in (intention.happened, intention.expected, intention.fixed)
    )
    estimated = tuple(end for end in intention.estimated if end not in points)
    holder = intention.shares[task].agent
    plans = _narrowed_by(intention, points) | {holder: intention.plans[holder]}
    return replace(
        intention, plans=plans, happened=happened, expected=expected, fixed=fixed, estimated=estimated
    )


def running_ends(intention: Intention, now: int | None) -> dict[str, int]:
    """When each running task is taken to end, which is never before `now`.

    That is as reported, or else as soon as its plan allows; for an uncertain task, as late.
    """
    ends = {}
    for agent in intention.holders:
        for task in intention.started(agent):
            if task.end not in intention.happened:
                first, last = own_plan(intention, agent).window(task.end)
                planned = intention.expected.get(task.end, int(last if task.uncertain else first))
                ends[task.end] = planned if now is None else max(planned, now)
    return ends


def broken(intention: Intention, floors: Constraints, untied: Collection[str] = ()) -> Constraints:
    """The constraints that can no longer hold, whatever is planned for the tasks that have not started.

    `floors` keeps those tasks out of the past. A constraint on one of them is never given up, unless it ties
    the task to come no later than a reported start, and one of its two points is in `untied`.
    """
    work, happened = replace(intention, waived=()).work(), intention.happened
    if is_consistent((*work.constraints, *floors)):
        return ()
    started = [task for task in work.tasks if task.start in happened]
    begun, starts = set(points_of(started)), {task.start for task in started}
    known = {point: time for point, time in (intention.expected | happened).items() if point in begun}
    given = (*(one for task in work.tasks for one in task.lasting()), *pinned(known.items()))
    firm = {*given, *(one for one in work.constraints if _FRAME.issuperset(one[:2]))}

    def may_go(one: Constraint) -> bool:
        if one in intention.waived or all(point in begun or point in _FRAME for point in one[:2]):
            return True
        return one.source in starts and one.bound <= 0 and (one.source in untied or one.target in untied)

    network = STN((*sorted(firm), *floors))
    doubtful = [one for one in work.constraints if one not in firm and may_go(one)]
    return tuple(one for one in doubtful if not try_add(network, (one,)))


def could_start_sooner(intention: Intention, floors: Constraints) -> bool:
    """Whether the job and the `floors` would let some unstarted task start before its plan does."""
    try:
        network = STN((*intention.work().constraints, *floors))
    except Inconsistent:
        return False
    return any(network.window(start)[0] < first for start, (first, _) in start_windows(intention).items())


def are_plans_safe(intention: Intention) -> bool:
    try:
        return is_sound(intention)
    except ValueError:
        return False
