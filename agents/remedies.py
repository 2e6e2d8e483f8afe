"""What would turn a "no" into an award: a higher payment or a later deadline, found by dry runs."""

from collections.abc import Callable
from typing import NamedTuple

from msgspec.structs import replace

from rolecall.agents.result_parts import Remedy
from rolecall.protocol.job import JOB_END, MAX_MONEY, Job
from rolecall.solver.values import MAX_TICKS, ZERO, Constraint

_FURTHEST = 8
"""A deadline is put off by at most this many times the length of the window and the tasks."""


class Price(NamedTuple):
    """What a dry run's award costs, and when its earliest schedule ends."""

    cost: int
    end: int


DryRun = Callable[[Job], Price | None]
"""None if there is no award. Raises TimeoutError once no more dry runs are to be made."""


def find_remedies(job: Job, dry_run: DryRun) -> tuple[Remedy, ...]:
    """A dry run has confirmed each one. A deadline is the earliest, to the job's grain, if time allowed."""
    remedies, rich = [], replace(job, payment=MAX_MONEY)
    try:
        if price := dry_run(rich):
            if price.cost <= job.payment:
                return ()  # The job needs no change: the group's schedules have changed since the "no".
            remedies.append(Remedy(price.cost, payment=price.cost, higher_by=price.cost - job.payment))
        # The most generous terms come first, so that a hopeless job costs only two dry runs.
        if _furthest(job) > _deadline(job) and (best := dry_run(_due(rich, _furthest(job)))):
            if best.cost <= job.payment:
                remedies.append(_earliest(job, job, best, dry_run))
            elif not remedies:
                remedies.append(_earliest(job, replace(job, payment=best.cost), best, dry_run))
    except TimeoutError:
        pass
    return tuple(remedies)


def _earliest(job: Job, paid: Job, price: Price, dry_run: DryRun) -> Remedy:
    """Bisect between the deadline that failed and the furthest one. An award's own end is tried first."""
    deadline, grain = _deadline(job), job.grain
    failed, works, guess_from_award = 0, (_furthest(job) - deadline) // grain, True
    try:
        while works - failed > 1:
            needed = -((deadline - price.end) // grain)
            trial = needed if guess_from_award and failed < needed < works else (failed + works) // 2
            found = dry_run(_due(paid, deadline + trial * grain))
            guess_from_award = found is not None and trial != needed
            failed, works, price = (failed, trial, found) if found else (trial, works, price)
    except TimeoutError:
        pass
    higher_by = max(0, price.cost - job.payment)
    later_by = works * grain
    return Remedy(price.cost, deadline + later_by, later_by, price.cost if higher_by else None, higher_by)


def _is_deadline(constraint: Constraint) -> bool:
    return (constraint.source, constraint.target) == (ZERO, JOB_END)


def _deadline(job: Job) -> int:
    return min([job.window[1], *(one.bound for one in job.constraints if _is_deadline(one))])


def _furthest(job: Job) -> int:
    tasks = max(sum(task.least for task in recipe.tasks) for recipe in job.recipes)
    extension = min(_FURTHEST * (job.window[1] - job.window[0] + tasks), MAX_TICKS - _deadline(job))
    return _deadline(job) + extension - extension % job.grain


def _due(job: Job, deadline: int) -> Job:
    """The job, with this deadline in place of every earlier one."""
    kept = tuple(
        one._replace(bound=max(one.bound, deadline)) if _is_deadline(one) else one for one in job.constraints
    )
    return replace(job, window=(job.window[0], max(job.window[1], deadline)), constraints=kept)
