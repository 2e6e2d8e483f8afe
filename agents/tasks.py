"""Carrying a job out: the times that an agent chooses, and what it reports."""

from collections.abc import Generator
from contextlib import suppress

from rolecall.agents.bidder import Bidder
from rolecall.agents.bookings import Bookings, narrowing
from rolecall.agents.lookup import committed, committed_jobs, intention_of, job_named, task_named
from rolecall.agents.orders import Answer, Errand, ReportDelay, SetTime, ShowPlans
from rolecall.agents.proposer import Proposer
from rolecall.protocol.errors import InputError, Refusal
from rolecall.protocol.files.notation import Notation
from rolecall.protocol.intention import Intention, points_of
from rolecall.protocol.matter import Matter
from rolecall.protocol.mechanisms.execution import Delay, Finish, Fix, Restate, Start
from rolecall.protocol.plans import awaited_by, free_window, own_plan
from rolecall.protocol.updates import Expect, applied
from rolecall.solver.bidding.schedule import Clash
from rolecall.solver.values import Interval, Task, between

SLIP = "slip"
"""The option that holds the time of an overrun until the job is repaired."""

Waiting = Generator[None, None, None]


class Tasks:
    """A choice within the plan is answered at once, even with the broker out of reach."""

    def __init__(self, bookings: Bookings, bidder: Bidder, proposer: Proposer) -> None:
        self._bookings, self._bidder, self._proposer = bookings, bidder, proposer
        self._seat, self._schedule, self._name = bookings.seat, bookings.schedule, bookings.seat.name

    def show(self, order: ShowPlans) -> Answer:
        matters = committed_jobs(self._seat) if order.job is None else [job_named(self._seat, order.job)]
        return {"plans": [self._plan(matter) for matter in matters]}

    def set_time(self, order: SetTime, token: str) -> Errand:
        matter = job_named(self._seat, order.job)
        if order.step != "finish":
            yield from self._repaired(matter)
        view, intention = self._view(matter)
        name, _, side = order.subject.rpartition(".")
        if order.step != "fix":
            name, side = order.subject, "start" if order.step == "start" else "end"
        elif side not in ("start", "end"):
            raise InputError(
                f"{order.subject!r} is no point", f"Write {order.subject}.start or {order.subject}.end"
            )
        task = task_named(self._seat, intention, name)
        point = f"{task.name}.{side}"
        self._check_step(view, intention, task, point, order.step == "finish")
        time = self._time(order, view, intention, point)
        self._check_idle(matter, order)
        how = yield from self._choose(matter, task, point, time, token)
        self._check_idle(matter, order)
        if order.step == "fix":
            self.publish(matter)
        else:
            sent = self._seat.declare(matter.topic, (Start if side == "start" else Finish)(task.name, time))
            if self._schedule.holds(matter.topic):  # A decision that it has agreed to may come first.
                yield from committed(sent)
        return {
            **self._plan(matter),
            "point": point,
            "time": _notation(intention).time(time),
            "absorbed": how,
        }

    def delay(self, order: ReportDelay) -> Errand:
        matter = job_named(self._seat, order.job)
        view, intention = self._view(matter)
        task, notation = task_named(self._seat, intention, order.task), _notation(intention)
        point = task.end if task.start in intention.happened else task.start
        self._check_step(view, intention, task, point, False)
        if (order.until is None) == (order.by is None):
            raise InputError("a delay needs either the time until which it lasts, or its length")
        if order.by is None:
            time = notation.read_time(order.until, intention.job.window)
        else:
            time = self._planned(view, intention, point) + notation.read_duration(order.by)
        how, span = "plan", (time, time if point == task.end else max(time, intention.job.window[1]))
        with suppress(Clash):
            if point not in view.slips and self._bookings.choose(view, point, span):
                self.publish(matter)
                return {**self._plan(matter), "point": point, "time": notation.time(time), "absorbed": how}
        how = yield from self._slip(matter, task, point, time)
        if matter.closed:
            intention_of(self._seat, matter)
        return {**self._plan(matter), "point": point, "time": notation.time(time), "absorbed": how}

    def publish(self, matter: Matter) -> None:
        """Declare the times that the agent has fixed, if anyone waits for them."""
        if not self._bookings.choices(matter.topic):
            return
        view, intention = self._view(matter)
        if any(self._name in awaited_by(intention, dependent) for dependent in intention.dependents):
            for point, (earliest, latest) in self._bookings.choices(matter.topic).items():
                fix = Fix(point, earliest)
                if (
                    earliest == latest
                    and point not in intention.fixed
                    and not self._seat.objection(view, fix)
                ):
                    self._seat.declare(matter.topic, fix)

    def _view(self, matter: Matter) -> tuple[Matter, Intention]:
        intention_of(self._seat, matter)
        view = self._seat.foreseen(matter)
        assert view.intention is not None
        return view, view.intention

    def _check_step(
        self, view: Matter, intention: Intention, task: Task, point: str, finishing: bool
    ) -> None:
        if point in intention.happened:
            when = _notation(intention).time_text(intention.happened[point])
            raise Refusal("not-yet-happened", f"{point} was reported at {when}")
        if task.start not in intention.happened:
            if finishing:
                raise Refusal("task-started", f"{task.name} has not started")
            if self._name in view.withdrawn:
                raise Refusal("not-withdrawn", f"{self._name} has withdrawn from this job")

    def _check_idle(self, matter: Matter, order: SetTime) -> None:
        """An overrun is held beside the finished tasks only, so no other task of the job may be running."""
        if order.step == "start":
            intention = self._view(matter)[1]
            for task in intention.started(self._name):
                if task.end not in intention.happened:
                    raise Refusal("not-double-booked", f"{task.name} is still running; finish that first")

    def _time(self, order: SetTime, view: Matter, intention: Intention, point: str) -> int:
        job = intention.job
        if order.time is not None:
            return _notation(intention).read_time(order.time, job.window)
        if job.timezone is not None and order.now is not None:
            return order.now - order.now % job.grain
        return self._planned(view, intention, point)

    def _planned(self, view: Matter, intention: Intention, point: str) -> int:
        """The earliest time that is open to the point."""
        if point in view.slips:
            return view.slips[point].time
        times = self._times(view, intention, point) or self._schedule.times(view.topic, point)
        return times[0][0] if times else self._schedule.window(view.topic, point)[0]

    def _choose(
        self, matter: Matter, task: Task, point: str, time: int, token: str
    ) -> Generator[None, None, str]:
        """Take the time, asking the group only if it is beyond the plan. Returns what absorbed it."""
        if point in self._view(matter)[0].slips:
            yield from self._repaired(matter)
        if self._try(matter, point, time):
            return "plan"
        view, intention = self._view(matter)
        earliest, latest = own_plan(intention, self._name).window(point)
        if earliest <= time <= latest and self._name in intention.dependents:
            awaited = ", ".join(awaited_by(intention, self._name))
            problem = f"{self._name} must wait until {awaited} have fixed more"
            raise Refusal("within-plan", problem + self._hint(view, intention, point))
        if point == task.end and task.start in intention.happened:
            how = yield from self._slip(matter, task, point, time)
        else:
            try:
                yield from self._proposer.ask_for_room(matter, between(point, time, time), token)
            except Refusal as refusal:
                hint = self._hint(*self._view(matter), point)
                raise Refusal("within-plan", f"that is beyond the plan, and {refusal.reason}{hint}") from None
            how = "cut"
        if not self._try(matter, point, time):
            raise Refusal("within-plan", "the plans changed again meanwhile")
        return how

    def _try(self, matter: Matter, point: str, time: int) -> bool:
        view, intention = self._view(matter)
        task = task_named(self._seat, intention, point.rpartition(".")[0])
        self._check_step(view, intention, task, point, False)  # Another order may have come first.
        try:
            return self._bookings.choose(view, point, (time, time))
        except Clash:
            problem = f"{self._name} is not free for that"
            raise Refusal("not-double-booked", problem + self._hint(view, intention, point)) from None

    def _slip(self, matter: Matter, task: Task, point: str, time: int) -> Generator[None, None, str]:
        """Report a time beyond the plan, and wait for the repair."""
        (view, intention), topic = self._view(matter), matter.topic
        notation = _notation(intention)
        later = applied(intention, {**view.slips, point: Expect(point, time)}.values())
        if point == task.end:
            if time < (soonest := intention.happened[task.start] + task.least):
                raise Refusal(
                    "within-plan",
                    f"the job lets {task.name} end at {notation.time_text(soonest)} at the earliest",
                )
            if not self._schedule.reserve(topic, SLIP, self._bookings.spent(later, later.expected)):
                problem = f"{self._name} has other work before {notation.time_text(time)}"
                raise Refusal("not-double-booked", f"{problem}; drop or give up that first")
        self._seat.declare(topic, Restate(self._bidder.restated(topic, SLIP, later)))
        known = len(matter.decisions)
        yield from committed(self._seat.declare(topic, Delay(point, time)))
        yield from self._repaired(matter)
        since = list(matter.decisions.values())[known:]
        return (
            "auction"
            if any(one.status == "bidding" and one.outcome == "accepted" for one in since)
            else "cut"
        )

    def _repaired(self, matter: Matter) -> Waiting:
        while self._seat.matters.get(matter.topic) is matter and self._seat.foreseen(matter).troubled:
            yield

    def _times(self, view: Matter, intention: Intention, point: str) -> list[Interval]:
        """When the agent may put the point without anyone's consent, given all else that it has to do."""
        booking = self._schedule.booking(view.topic)
        if booking is None or point.rpartition(".")[0] not in booking.tasks:
            return []
        choices = self._bookings.standing(intention, self._bookings.choices(view.topic))
        if (window := free_window(intention, self._name, point, narrowing(choices))) is None:
            return []
        spans = ((max(a, window[0]), min(b, window[1])) for a, b in self._schedule.times(view.topic, point))
        return [(earliest, latest) for earliest, latest in spans if earliest <= latest]

    def _hint(self, view: Matter, intention: Intention, point: str) -> str:
        spans = spans_text(_notation(intention), self._times(view, intention, point))
        return f". {point} can be {spans}" * bool(spans)

    def _plan(self, matter: Matter) -> Answer:
        view = self._seat.foreseen(matter)
        intention = view.intention
        assert intention is not None
        notation, points = _notation(intention), points_of(intention.tasks_of(self._name))
        plan = own_plan(intention, self._name).canonical() if points else ()
        ahead = (point for point in points if point not in intention.happened)
        times = {point: self._times(view, intention, point) for point in ahead}
        return {
            "job": matter.title,
            "id": matter.topic,
            "state": view.status,
            "recipe": intention.recipe,
            "parameters": intention.parameters,
            "tasks": [task.name for task in intention.tasks_of(self._name)],
            "plan": notation.constraints(plan),
            "waits_for": awaited_by(intention, self._name),
            "happened": {p: notation.time(intention.happened[p]) for p in points if p in intention.happened},
            "times": {p: [list(map(notation.time, span)) for span in spans] for p, spans in times.items()},
        }


def spans_text(notation: Notation, spans: list[Interval] | tuple[Interval, ...]) -> str:
    texts = ((notation.time_text(earliest), notation.time_text(latest)) for earliest, latest in spans)
    return " or ".join(f"at {one}" if one == other else f"from {one} to {other}" for one, other in texts)


def _notation(intention: Intention) -> Notation:
    return Notation(intention.job.timezone)
