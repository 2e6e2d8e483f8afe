"""What is on offer in an auction, and what an award does, when part of the job may be under way."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from rolecall.protocol.intention import Intention, pinned
from rolecall.protocol.job import JOB_START, Recipe
from rolecall.protocol.matter import Matter
from rolecall.protocol.plans import own_plan
from rolecall.protocol.updates import Assign, Regroup, SelectRecipe, Update
from rolecall.solver.temporal import STN
from rolecall.solver.values import Constraints, Task, Work, at_least, points_of


def role_on_offer(intention: Intention, task: Task) -> str:
    """A running task is a role of its own, named after its end, which only its agent may bid on."""
    return task.end if task.start in intention.happened else task.role


def roles_held(intention: Intention, agent: str) -> frozenset[str]:
    """The roles on offer that the agent holds now."""
    unfinished = (task for task in intention.tasks_of(agent) if task.end not in intention.happened)
    return frozenset(role_on_offer(intention, task) for task in unfinished)


def on_offer(intention: Intention, recipe: Recipe, limits: Constraints = ()) -> Work:
    """The unfinished tasks. Late starts are left out: they bind only the agents that reported them."""
    ends = {task.end for task in recipe.tasks}
    expected = {point: time for point, time in intention.expected.items() if point in ends}
    work = replace(intention, expected=expected).work(recipe)
    unfinished = (task for task in work.tasks if task.end not in intention.happened)
    tasks = tuple(replace(task, role=role_on_offer(intention, task)) for task in unfinished)
    return Work(tasks, (*work.constraints, *limits))


def late_starts(intention: Intention, agent: str) -> Constraints:
    starts = (task.start for task in intention.unstarted(agent))
    return tuple(
        at_least(start, intention.expected[start]) for start in starts if start in intention.expected
    )


def not_in_the_past(matter: Matter, intention: Intention) -> Constraints:
    """No task is given a start before the latest time known to have come, unless its plan had only such.

    Then it may have started unreported, which a task that is reported late has not.
    """
    job, now = intention.job, matter.at - matter.at % intention.job.grain
    clock = [now] if job.timezone is not None and job.window[0] <= matter.at <= job.window[1] else []
    if not intention.shares:
        return tuple(at_least(JOB_START, time) for time in clock)
    if not (come := [*intention.happened.values(), *clock]):
        return ()
    floors = {task.start: max(come) for task in intention.tasks if task.start not in intention.happened}
    for agent in intention.holders.keys() - matter.withdrawn:
        plan = own_plan(intention, agent)
        for task in intention.unstarted(agent):
            floor = min(floors[task.start], int(plan.window(task.start)[1]))
            floors[task.start] = max([floor, *clock]) if task.start in matter.slips else floor
    return tuple(at_least(start, floor) for start, floor in floors.items())


def kept_plan(intention: Intention, agent: str, tasks: Iterable[Task]) -> STN:
    """What an agent that is not asked again may do with these tasks: its plan, and any end it reported."""
    tasks = tuple(tasks)
    known = intention.expected | intention.happened
    ends = {task.end: known[task.end] for task in tasks if task.end in known}
    rest = own_plan(intention, agent).project(point for point in points_of(tasks) if point not in ends)
    return STN((*rest.canonical(), *pinned(ends.items())), points_of(tasks))


def allocation(intention: Intention, recipe: Recipe, winners: Sequence[Assign]) -> tuple[Update, ...]:
    """The updates that give the winners their roles. Whoever is left with no task leaves the group."""
    taken = {role for winner in winners for role in winner.roles}
    staying = (
        agent
        for agent, tasks in intention.holders.items()
        if any(task.start in intention.happened or task.role not in taken for task in tasks)
    )
    group = tuple(dict.fromkeys([*staying, *(winner.agent for winner in winners)]))
    assigned = (replace(w, roles=tuple(role for role in w.roles if role in recipe.roles)) for w in winners)
    return (SelectRecipe(recipe.name), Regroup(group), *(assign for assign in assigned if assign.roles))
