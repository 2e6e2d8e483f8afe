"""Books time in an agent's schedule for its tasks in each job, and updates it as the job changes.

An `Intention` is what the group has agreed about a job, with each agent's plan: the constraints within which
it may choose its times. A `Claim` is the tasks and constraints that this asks of the schedule. A hold
reserves time for a bid or a vote that is not yet decided.
"""

from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import suppress

from msgspec import Struct, msgpack

from rolecall.agents.agent.lateness import Lateness
from rolecall.agents.agent.present import Present
from rolecall.agents.replica import Replica
from rolecall.protocol.features import ANYWAY
from rolecall.protocol.intention import Intention, pinned
from rolecall.protocol.matter import Matter
from rolecall.protocol.mechanisms.execution import Withdraw
from rolecall.protocol.plans import is_own_choice, own_plan, start_windows
from rolecall.protocol.profile import Profile
from rolecall.protocol.repair import present
from rolecall.solver.schedule.claims import Claim, details_of
from rolecall.solver.schedule.explain import Clash
from rolecall.solver.schedule.schedule import Schedule
from rolecall.solver.temporal import Inconsistent
from rolecall.solver.values import Constraints, Interval, Task, between, points_of

PAST_JOBS = 256
"""How many ended jobs keep their finished tasks in the agenda."""

Choices = dict[str, Interval]
"""By point: what the agent has chosen for itself within its plan."""

_CHOICES, _PAST = "choices ", "past "
_NOTHING = Claim((), (), mine=True)


class _Past(Struct, frozen=True):
    position: int
    title: str


class Bookings:
    """Turns each job's intention into a claim on `schedule`, and stores the times that the owner has chosen.

    An agent that chooses its times alone books one way to keep its plan. One whose times depend on other
    agents books every way, since it cannot tell which it will need.
    """

    def __init__(
        self, replica: Replica, profile: Profile, schedule: Schedule, stored: Mapping[str, bytes]
    ) -> None:
        self.replica, self.profile, self.schedule = replica, profile, schedule
        self.lateness, self.present = Lateness(replica, stored), Present(replica, profile, schedule)
        self.was_forced = False
        """Set when something is booked although it may clash."""
        self._choices: dict[str, Choices] = {}
        self._past: dict[str, _Past] = {}
        for key, value in stored.items():
            if key.startswith(_CHOICES):
                self._choices[key.removeprefix(_CHOICES)] = msgpack.decode(value, type=Choices)
            elif key.startswith(_PAST):
                self._past[key.removeprefix(_PAST)] = msgpack.decode(value, type=_Past)

    def title(self, topic: str) -> str:
        """The name of the job with this topic, for messages."""
        known = self.replica.matters.get(topic) or self._past.get(topic)
        return known.title if known else "a job that it has proposed"

    def choices(self, topic: str) -> Choices:
        return self._choices.get(topic, {})

    def delays(self, topic: str, intention: Intention) -> Choices:
        """Those of the agent's choices that report a delay: a "not before" start, or a running task's end."""
        choices, known = self.choices(topic), intention.expected | intention.happened
        late = (task.start for task in intention.unstarted(self.replica.name) if task.start in choices)
        ends = (task.end for task in intention.started(self.replica.name) if task.end in choices)
        points = [start for start in late if choices[start][0] < choices[start][1]]
        return {point: choices[point] for point in (*points, *(end for end in ends if end not in known))}

    def durations(self, intention: Intention, tasks: Iterable[Task]) -> dict[str, Interval]:
        """The agent's own least and most time for those of the tasks whose end is still open."""
        skills, known = self.profile.roles, intention.expected | intention.happened
        return {
            task.name: length
            for task in tasks
            if task.end not in known
            and (skill := skills.get(task.skill or task.role))
            and (length := skill.length(task, intention.job.day))
        }

    def follow(self, matter: Matter, live: Set[str]) -> None:
        """Book the agent's tasks in the job, and release each of its holds that is not named in `live`.

        If the tasks no longer fit, the agent withdraws, unless times outside the plans may be the cause.
        """
        topic, holds = matter.topic, self.schedule.holds(matter.topic)
        self.present.follow(topic, matter.intention)
        self.present.set(matter.intention.job if matter.intention else None)
        booked = not matter.intention or self._book(matter, matter.intention, release=holds.isdisjoint(live))
        if not booked and self.replica.name not in matter.withdrawn:
            self.replica.log(matter, "it cannot honour its plan, and withdraws", warning=True)
            self.replica.declare(topic, Withdraw())
        for hold in self.schedule.holds(topic) - live:
            self.schedule.release(topic, hold)

    def honours(self, matter: Matter, intention: Intention, hold: str | None, *, asked: bool) -> bool:
        """Whether the schedule has room for this intention. If so, and `hold` is given, the time is held.

        `asked` means that another member proposed it. The delays that the owner has reported must then stand.
        """
        self.present.set(intention.job)
        if asked and self._is_too_late(matter, intention):
            return False
        firm = self.delays(matter.topic, intention) if asked else {}
        for claim, choices in self._claims(matter, intention):
            if not firm.keys() <= choices.keys():
                continue
            if claim == (self.schedule.booking(matter.topic) or _NOTHING) or not claim.tasks:
                return True
            if (
                self.schedule.reserve(matter.topic, hold, claim)
                if hold
                else self.schedule.allows(matter.topic, claim)
            ):
                return True
        return False

    def _is_too_late(self, matter: Matter, intention: Intention) -> bool:
        """Whether the agent would get a task, or a new plan for one, whose latest start has passed."""
        now, name = present(intention.job, self.replica.now), self.replica.name
        if now is None:
            return False
        before = start_windows(matter.intention, name) if matter.intention else {}
        after = start_windows(intention, name).items()
        return any(window[1] < now and window != before.get(start) for start, window in after)

    def choose(self, view: Matter, point: str, span: Interval) -> bool:
        """Limit a point of the job `view` to `span`, book that and store it.

        Returns False if the plan does not allow it. Raises Clash if the plan does but the time is not free.
        """
        intention, topic = view.intention, view.topic
        assert intention is not None
        self.present.set(intention.job)
        earlier = {other: one for other, one in self.choices(topic).items() if other != point}
        choices = self.standing(intention, {point: span, **earlier})
        now, clash = present(intention.job, self.replica.now), None
        has_passed = now is None or span[0] < now
        for chosen in (choices, {point: span}) if point in choices else ():
            try:
                if (claim := self._claim(view, intention, chosen)) is not None:
                    self.schedule.settle(topic, claim, release=False, backdate=has_passed)
                    self._keep(topic, chosen)
                    return True
            except Clash as error:
                clash = error
        if clash:
            raise clash
        return False

    def leave(self, matter: Matter) -> None:
        """Free the job's time, but for work that was done, or that goes on although the job has failed."""
        topic, done = matter.topic, _NOTHING
        if intention := matter.intention:
            overruns = intention.expected | {point: slip.time for point, slip in matter.slips.items()}
            done = self.spent(intention, overruns if matter.ending == "failed" else {})
        self._keep(topic, {})
        self.present.forget(topic)
        self.present.set(intention.job if intention else None)
        if matter.closed:
            self.lateness.forget(topic)
        if done.tasks:
            self._force(topic, done, release=True)
            self._remember(matter)
        else:
            self.schedule.free(topic)

    def spent(self, intention: Intention, ends: Mapping[str, int]) -> Claim:
        """A claim that pins its finished tasks, and running ones whose end is estimated or in `ends`."""
        times = {
            **{end: intention.expected[end] for end in intention.estimated},
            **ends,
            **intention.happened,
        }
        tasks = [task for task in intention.started(self.replica.name) if task.end in times]
        pins = pinned((point, times[point]) for point in points_of(tasks))
        return Claim(tuple(task.name for task in tasks), pins, True, details_of(tasks, {}, times))

    def free_orphan(self, topic: str) -> None:
        """Release what was held for a job that is not in the log, such as a proposal that was refused."""
        if topic not in self._past and not self.replica.is_waiting(topic):
            self.schedule.free(topic)

    def _book(self, matter: Matter, intention: Intention, *, release: bool) -> bool:
        topic, first = matter.topic, None
        for claim, choices in self._claims(matter, intention):
            first = first or (claim, choices)
            with suppress(Clash):
                if claim != (self.schedule.booking(topic) or _NOTHING):
                    self.schedule.settle(topic, claim, release=release)
                break
        else:
            if first is None or ANYWAY not in matter.needs:
                return False
            claim, choices = first
            self._force(topic, claim, release=release)
        dropped = self.choices(topic).keys() - choices.keys() - intention.happened.keys()
        own = set(points_of(intention.tasks_of(self.replica.name))).difference(intention.estimated)
        if lost := sorted(dropped & own):
            self.replica.log(matter, f"the time chosen for {', '.join(lost)} no longer holds", warning=True)
        self._keep(topic, choices)
        return True

    def _force(self, topic: str, claim: Claim, *, release: bool) -> None:
        try:
            self.schedule.settle(topic, claim, release=release)
        except Clash:
            self.schedule.record(topic, claim, release=release)
            self.was_forced = True

    def _claims(self, matter: Matter, intention: Intention) -> Iterator[tuple[Claim, Choices]]:
        """The claims to try, each with the choices that it keeps: all of them, only the delays, then none."""
        delays = self.standing(intention, self.delays(matter.topic, intention))
        standing = self.standing(intention, {**delays, **self.choices(matter.topic)})
        for choices in {len(some): some for some in (standing, delays, {})}.values():
            if claim := self._claim(matter, intention, choices):
                yield claim, choices

    def _claim(self, matter: Matter, intention: Intention, choices: Choices) -> Claim | None:
        """The claim for the agent's plan under `choices`; None if its own durations do not fit the plan."""
        name = self.replica.name
        tasks = intention.started(name) if name in matter.withdrawn else intention.tasks_of(name)
        if not tasks:
            return _NOTHING
        plan, alone = own_plan(intention, name, narrowing(choices)), name not in intention.dependents
        offered = {task.name: task for task in intention.work().tasks}
        chosen = (task.end for task in intention.started(name) if task.end in choices)
        ended = {*chosen, *intention.expected, *intention.happened}
        lengths = self.durations(intention, (task for task in tasks if task.end not in choices))
        needs = [one for task, span in lengths.items() for one in offered[task].lasting(span)]
        if not alone and not all(map(plan.entails, needs)):
            return None
        try:
            plan.add(*needs)
        except Inconsistent:
            return None
        details = details_of([offered[task.name] for task in tasks], lengths, ended)
        constraints = plan.project(points_of(tasks)).canonical()
        return Claim(tuple(task.name for task in tasks), constraints, alone, details)

    def standing(self, intention: Intention, choices: Choices) -> Choices:
        """Those of `choices` that the plan still allows together. Earlier entries take precedence."""
        name, standing = self.replica.name, Choices()
        ahead = set(points_of(intention.tasks_of(name))) - intention.happened.keys()
        for point, span in choices.items():
            if point in ahead and is_own_choice(intention, name, narrowing({**standing, point: span})):
                standing[point] = span
        return standing

    def _keep(self, topic: str, choices: Choices) -> None:
        if choices != self.choices(topic):
            self.replica.store(_CHOICES + topic, msgpack.encode(choices) if choices else None)
            self._choices[topic] = choices
        if not choices:
            self._choices.pop(topic, None)

    def _remember(self, matter: Matter) -> None:
        self._past[matter.topic] = _Past(matter.position, matter.title)
        self.replica.store(_PAST + matter.topic, msgpack.encode(self._past[matter.topic]))
        if len(self._past) > PAST_JOBS:
            oldest = min(self._past, key=lambda topic: self._past[topic].position)
            del self._past[oldest]
            self.replica.store(_PAST + oldest, None)
            self.schedule.free(oldest)


def narrowing(choices: Choices) -> Constraints:
    """The constraints that keep each point within its chosen span."""
    return tuple(bound for point, span in choices.items() for bound in between(point, *span))
