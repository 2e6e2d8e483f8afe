"""A job's life after the award: what its agents report, and how it ends."""

from typing import Annotated, Any

from msgspec import Meta, Struct
from msgspec.structs import replace

from rolecall.protocol.declaration import all_with
from rolecall.protocol.facts import (
    are_plans_safe,
    broken,
    could_start_sooner,
    taken_as_given,
    unstarted_again,
)
from rolecall.protocol.features import ANYWAY
from rolecall.protocol.intention import Intention
from rolecall.protocol.mechanism import Act, Condition, DeclarationType, Mechanism
from rolecall.protocol.mechanisms.common import COMMITTED, NOT_ENDED, has_right, is_in_charge
from rolecall.protocol.mechanisms.proposal import Proposal
from rolecall.protocol.mechanisms.upkeep import UPKEEP
from rolecall.protocol.plans import end_window, free_window, own_plan
from rolecall.protocol.repair import not_in_the_past
from rolecall.protocol.updates import Expect
from rolecall.protocol.wellformed import Name, Text, check_time
from rolecall.solver.values import Constraints, Interval, Task, check_constraints, end_of, points_of, start_of

MAX_RESTATED = 16


class Fix(Struct, frozen=True):
    """The speaker has chosen a time within its plan, and those who wait for it may count on that."""

    point: str
    time: int


class _Report(Struct, frozen=True, omit_defaults=True):
    def features_needed(self) -> tuple[str, ...]:
        return (ANYWAY,) if getattr(self, "anyway", False) else ()


class Start(_Report, frozen=True):
    """With `anyway` the time may be outside the plan. The task is then taken to end at `ends`."""

    task: Name
    time: int
    anyway: bool = False
    ends: int | None = None

    @property
    def point(self) -> str:
        return start_of(self.task)


class Finish(_Report, frozen=True):
    """With `anyway` the time may be outside the plan."""

    task: Name
    time: int
    anyway: bool = False

    @property
    def point(self) -> str:
        return end_of(self.task)


class Delay(_Report, frozen=True):
    """Beyond the speaker's plan: a task cannot start before `time`, or a running one will end then.

    With `anyway` such an end is taken as given at once. Otherwise it waits for the group to accept it.
    """

    point: str
    time: int
    anyway: bool = False


class Unable(Struct, frozen=True):
    """Other work has taken longer, so the speaker can no longer keep to its plan for its unstarted tasks."""

    def features_needed(self) -> tuple[str, ...]:
        return (ANYWAY,)


class Restate(Struct, frozen=True):
    """Tell the auctioneers within which of these alternatives the speaker could do its tasks."""

    alternatives: Annotated[tuple[Constraints, ...], Meta(max_length=MAX_RESTATED)]


class Withdraw(Struct, frozen=True, omit_defaults=True):
    """The speaker gives up its bids, its vote and its tasks that have not started.

    The running tasks that it names as `abandoned` count as not started, and are given up too.
    """

    reason: Text | None = None
    abandoned: tuple[Name, ...] = ()

    def features_needed(self) -> tuple[str, ...]:
        return (ANYWAY,) if self.abandoned else ()


class Cancel(Struct, frozen=True, omit_defaults=True):
    reason: Text | None = None


def _intention(act: Act[Any]) -> Intention:
    assert act.matter.intention is not None
    return act.matter.intention


def _own_points(act: Act[Any]) -> list[str]:
    return points_of(_intention(act).tasks_of(act.speaker))


def _ends_uncertain_task(act: Act[Any]) -> bool:
    return isinstance(act.content, Finish) and _task(act).uncertain


def _is_within_plan(act: Act[Any]) -> bool:
    if _ends_uncertain_task(act):
        window: Interval | None = end_window(_intention(act), act.speaker, _task(act))
    else:
        window = free_window(_intention(act), act.speaker, act.content.point)
    return window is not None and bool(window[0] <= act.content.time <= window[1])


def _fix(act: Act[Fix]) -> None:
    intention = _intention(act)
    act.matter.intention = replace(intention, fixed=intention.fixed | {act.content.point: act.content.time})


def _task(act: Act[Any]) -> Task:
    return next(task for task in _intention(act).tasks if act.content.point in (task.start, task.end))


def _may_leave_plan(act: Act[Start] | Act[Finish]) -> bool:
    """A repair may fix an end without its agent, so once a job allows such times every finish is taken."""
    return act.content.anyway or (isinstance(act.content, Finish) and ANYWAY in act.matter.needs)


def _is_in_order(act: Act[Start] | Act[Finish] | Act[Delay]) -> bool:
    content, times = act.content, [act.content.time]
    if isinstance(content, Start):
        times += [] if content.ends is None else [content.ends]
    elif isinstance(content, Finish) or content.anyway:
        times.insert(0, _intention(act).happened.get(_task(act).start, content.time))
    for time in times:
        check_time(time)
    return times == sorted(times)


def _happen(act: Act[Start] | Act[Finish]) -> None:
    matter, intention, content = act.matter, _intention(act), act.content
    point, time, task = content.point, content.time, _task(act)
    slip, ahead = matter.slips.pop(point, None), _is_ahead(act)
    deed = "started" if point == task.start else "finished"
    if _may_leave_plan(act) and not _is_within_plan(act):
        ends = {}
        if isinstance(content, Start):
            ends = {task.end: time + task.least if content.ends is None else content.ends}
        _depart(act, {point: time}, ends, f"{act.speaker} {deed} {task.name} outside its plan")
    elif intention.stale or intention.waived or intention.estimated or _ends_uncertain_task(act):
        _depart(act, {point: time}, {}, None)
    else:
        matter.intention = replace(intention, happened=intention.happened | {point: time})
    if slip:
        matter.resume()
    matter.retry |= matter.stuck is not None and point == task.end
    matter.interrupt(f"{act.speaker} reported on {task.name}")
    if _intention(act).done:
        matter.end("done")
    elif ahead and could_start_sooner(_intention(act), not_in_the_past(matter, _intention(act), act.at)):
        matter.early = True
        matter.note(f"{act.speaker} {deed} {task.name} early")


def _is_ahead(act: Act[Start] | Act[Finish]) -> bool:
    """Whether the job wants the soonest end, and this time is sooner than its plans were made for."""
    intention, task, point = _intention(act), _task(act), act.content.point
    if intention.job.goal != "soonest":
        return False
    earliest, latest = own_plan(intention, act.speaker).window(point)
    return act.content.time < (latest if task.uncertain and point == task.end else earliest)


def _depart(act: Act[Any], happened: dict[str, int], ends: dict[str, int], cause: str | None) -> None:
    """Take these times as given. `cause` is None for a time within the plan.

    If the plans cannot stand beside the times, the job awaits repair.
    """
    matter, before = act.matter, _intention(act)
    after = replace(before, happened=before.happened | happened)
    if cause or _ends_uncertain_task(act) or not happened.keys().isdisjoint(before.estimated):
        after = taken_as_given(before, happened, ends)
    floors = not_in_the_past(matter, after, act.at)
    after = replace(after, waived=broken(after, floors, happened if cause else ()))
    any_left = any(map(after.unstarted, after.holders))
    matter.intention = replace(after, stale=any_left and (before.stale or not are_plans_safe(after)))
    if matter.troubled and (cause or matter.intention.stale > before.stale):
        matter.unsettle(cause or f"{act.speaker} reported on {_task(act).name}")
    elif cause or not any_left:
        matter.resume()


def _delay(act: Act[Delay]) -> None:
    point, time, task = act.content.point, act.content.time, _task(act)
    cause = f"{act.speaker} reported a delay of {task.name}"
    if act.content.anyway and point == task.end:
        act.matter.slips.pop(point, None)
        _depart(act, {}, {point: time}, cause)
        act.matter.interrupt(cause)
    else:
        act.matter.slips[point] = Expect(point, time)
        act.matter.unsettle(cause)


def _unable(act: Act[Unable]) -> None:
    act.matter.intention = replace(_intention(act), stale=True)
    act.matter.unsettle(f"{act.speaker} was held up")


def _terms_are_own(act: Act[Restate]) -> bool:
    for constraints in act.content.alternatives:
        check_constraints(constraints, set(_own_points(act)), "an alternative")
    return True


def _restate(act: Act[Restate]) -> None:
    act.matter.terms[act.speaker] = act.content.alternatives


def _has_a_part(act: Act[Withdraw]) -> bool:
    groups = [decision.group for decision in act.matter.open()]
    intention = act.matter.intention
    return any(act.speaker in group for group in (*groups, intention.group if intention else ()))


def _abandons_own(act: Act[Withdraw]) -> bool:
    intention = act.matter.intention
    started = intention.started(act.speaker) if intention else ()
    running = {task.name for task in started if task.end not in _intention(act).happened}
    return running.issuperset(act.content.abandoned)


def _withdraw(act: Act[Withdraw]) -> None:
    matter, reason = act.matter, act.content.reason
    for name in act.content.abandoned:
        matter.intention = unstarted_again(_intention(act), name)
        matter.slips.pop(end_of(name), None)
    intention, cause = matter.intention, f"{act.speaker} withdrew" + (f" ({reason})" if reason else "")
    matter.withdrawn.add(act.speaker)
    if intention and intention.unstarted(act.speaker):
        matter.unsettle(cause)
    else:
        matter.interrupt(cause)
    for proposal in matter.open(Proposal):
        if act.speaker in proposal.group:
            proposal.conclude("superseded", f"{act.speaker} withdrew")
    if intention is None:
        return
    for task in intention.unstarted(act.speaker):
        matter.slips.pop(task.start, None)
    if not intention.tasks_of(act.speaker):
        matter.intention = replace(
            intention, group=tuple(one for one in intention.group if one != act.speaker)
        )
        if not matter.intention.group:
            matter.end("failed", "every member withdrew")


_UNDER_WAY = (has_right("agent"), COMMITTED, NOT_ENDED)
_OWN_FUTURE_POINT = (
    *_UNDER_WAY,
    Condition("own-task", "the task is not the speaker's", lambda act: act.content.point in _own_points(act)),
    Condition(
        "not-yet-happened",
        "that has already been reported",
        lambda act: act.content.point not in _intention(act).happened,
    ),
)
_WITHIN_PLAN = Condition(
    "within-plan", "a time outside the speaker's plan needs a group decision", _is_within_plan
)

_WITHIN_PLAN_OR_ANYWAY = Condition(
    _WITHIN_PLAN.name, _WITHIN_PLAN.text, lambda act: _may_leave_plan(act) or _is_within_plan(act)
)
_IN_ORDER = Condition("in-order", "a task cannot end before it starts", _is_in_order)

EXECUTION = Mechanism(
    "execution",
    (
        DeclarationType("fix", Fix, (*_OWN_FUTURE_POINT, _WITHIN_PLAN), _fix),
        DeclarationType(
            "start",
            Start,
            (
                *_OWN_FUTURE_POINT,
                Condition(
                    "not-withdrawn",
                    "the speaker has withdrawn",
                    lambda act: act.speaker not in act.matter.withdrawn,
                ),
                _WITHIN_PLAN_OR_ANYWAY,
                _IN_ORDER,
            ),
            _happen,
        ),
        DeclarationType(
            "finish",
            Finish,
            (
                *_OWN_FUTURE_POINT,
                Condition(
                    "task-started",
                    "the task has not started",
                    lambda act: start_of(act.content.task) in _intention(act).happened,
                ),
                _WITHIN_PLAN_OR_ANYWAY,
                _IN_ORDER,
            ),
            _happen,
        ),
        DeclarationType(
            "delay",
            Delay,
            (
                *_OWN_FUTURE_POINT,
                Condition(
                    "next-point",
                    "a delay concerns what comes next in a task",
                    lambda act: bool(Expect(act.content.point, act.content.time).apply(_intention(act))),
                ),
                _IN_ORDER,
            ),
            _delay,
        ),
        DeclarationType(
            "rolecall.unable",
            Unable,
            (
                *_UNDER_WAY,
                Condition(
                    "holds-unstarted",
                    "the speaker has no unstarted task in this job",
                    lambda act: bool(_intention(act).unstarted(act.speaker)),
                ),
            ),
            _unable,
        ),
        DeclarationType(
            "restate",
            Restate,
            (
                *_UNDER_WAY,
                Condition(
                    "holds-tasks", "the speaker has no task in this job", lambda act: bool(_own_points(act))
                ),
                Condition("own-points", "the terms must be on the speaker's own points", _terms_are_own),
            ),
            _restate,
            lambda act: [all_with("auctioneer")],
        ),
        DeclarationType(
            "withdraw",
            Withdraw,
            (
                has_right("agent"),
                NOT_ENDED,
                Condition("has-a-part", "the speaker has no part in this job", _has_a_part),
                Condition("own-running-task", "only its own running task can be abandoned", _abandons_own),
            ),
            _withdraw,
        ),
        DeclarationType(
            "cancel",
            Cancel,
            (
                Condition("job-exists", "there is no such job", lambda act: bool(act.matter.decisions)),
                NOT_ENDED,
                Condition(
                    "may-cancel",
                    "only the job's submitter or an operator may cancel it",
                    is_in_charge,
                    private=True,
                ),
            ),
            lambda act: act.matter.end("cancelled", act.content.reason or f"{act.speaker} cancelled it"),
        ),
        *UPKEEP,
    ),
)
