"""Carrying a job out: the times that an agent chooses, and what it reports."""

from collections.abc import Generator
from contextlib import suppress

from rolecall.agents.agent.bidder import Bidder
from rolecall.agents.agent.bookings import Bookings
from rolecall.agents.agent.leeway import Leeway
from rolecall.agents.agent.lookup import committed_jobs, intention_of, job_named, task_named, until_logged
from rolecall.agents.agent.orders import Answer, Errand, ReportDelay, SetTime, ShowPlans
from rolecall.agents.agent.proposer import Proposer
from rolecall.protocol.errors import InputError, Refusal
from rolecall.protocol.matter import Matter
from rolecall.protocol.mechanisms.execution import Delay, Finish, Fix, Restate, Start
from rolecall.protocol.plans import awaited_by, is_own_choice, own_plan
from rolecall.protocol.updates import Expect, applied
from rolecall.solver.bidding.schedule import Clash
from rolecall.solver.values import Task, between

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
        return {"plans": [Leeway(self._bookings, matter).show() for matter in matters]}

    def set_time(self, order: SetTime, token: str) -> Errand:
        matter = job_named(self._seat, order.job)
        if order.step != "finish":
            yield from self._repaired(matter)
        leeway = self._leeway(matter)
        name, _, side = order.subject.rpartition(".")
        if order.step != "fix":
            name, side = order.subject, "start" if order.step == "start" else "end"
        elif side not in ("start", "end"):
            raise InputError(
                f"{order.subject!r} is no point", f"Write {order.subject}.start or {order.subject}.end"
            )
        task = task_named(self._seat, leeway.intention, name)
        point = f"{task.name}.{side}"
        self._check_step(leeway, task, point, order.step == "finish")
        named = leeway.named_time(order, task)
        time = leeway.earliest(point) if named is None else named
        self._check_idle(matter, order)
        if order.step != "finish" or named is None:
            self._check_turn(leeway, point, time)
        how = yield from self._choose(matter, task, point, time, token)
        self._check_idle(matter, order)
        if order.step == "fix":
            self.publish(matter)
        else:
            sent = self._seat.declare(matter.topic, (Start if side == "start" else Finish)(task.name, time))
            if self._schedule.holds(matter.topic):  # A decision that it has agreed to may come first.
                yield from until_logged(sent)
        return self._answer(matter, point, time, how)

    def delay(self, order: ReportDelay) -> Errand:
        matter = job_named(self._seat, order.job)
        leeway = self._leeway(matter)
        view, intention = leeway.view, leeway.intention
        task = task_named(self._seat, intention, order.task)
        point = task.end if task.start in intention.happened else task.start
        self._check_step(leeway, task, point, False)
        time = leeway.delayed_time(order, point)
        span = time, time if point == task.end else max(time, intention.job.window[1])
        with suppress(Clash):
            if point not in view.slips and self._bookings.choose(view, point, span):
                self.publish(matter)
                return self._answer(matter, point, time, "plan")
        how = yield from self._slip(matter, task, point, time)
        if matter.closed:
            intention_of(self._seat, matter)
        return self._answer(matter, point, time, how)

    def publish(self, matter: Matter) -> None:
        """Declare the times that the agent has fixed, if anyone waits for them."""
        if not self._bookings.choices(matter.topic):
            return
        leeway = self._leeway(matter)
        view, intention = leeway.view, leeway.intention
        if any(self._name in awaited_by(intention, dependent) for dependent in intention.dependents):
            for point, (earliest, latest) in self._bookings.choices(matter.topic).items():
                fix = Fix(point, earliest)
                if (
                    earliest == latest
                    and point not in intention.fixed
                    and not self._seat.objection(view, fix)
                ):
                    self._seat.declare(matter.topic, fix)

    def _leeway(self, matter: Matter) -> Leeway:
        intention_of(self._seat, matter)
        return Leeway(self._bookings, matter)

    def _answer(self, matter: Matter, point: str, time: int, how: str) -> Answer:
        leeway = Leeway(self._bookings, matter)
        return {**leeway.show(), "point": point, "time": leeway.notation.time(time), "absorbed": how}

    def _check_step(self, leeway: Leeway, task: Task, point: str, finishing: bool) -> None:
        intention = leeway.intention
        if point in intention.happened:
            when = leeway.notation.time_text(intention.happened[point])
            raise Refusal("not-yet-happened", f"{point} was reported at {when}")
        if task.start not in intention.happened:
            if finishing:
                raise Refusal("task-started", f"{task.name} has not started")
            if self._name in leeway.view.withdrawn:
                raise Refusal("not-withdrawn", f"{self._name} has withdrawn from this job")

    def _check_idle(self, matter: Matter, order: SetTime) -> None:
        """An overrun is held beside the finished tasks only, so no other task of the job may be running."""
        if order.step == "start":
            intention = self._leeway(matter).intention
            for task in intention.started(self._name):
                if task.end not in intention.happened:
                    raise Refusal("not-double-booked", f"{task.name} is still running; finish that first")

    def _check_turn(self, leeway: Leeway, point: str, time: int) -> None:
        """A dependent does not ask for a time that may yet come free. Work that has ended cannot wait so."""
        intention, name = leeway.intention, self._name
        if name not in intention.dependents or point in leeway.view.slips:
            return
        earliest, latest = own_plan(intention, name).window(point)
        if earliest <= time <= latest and not is_own_choice(intention, name, between(point, time, time)):
            problem = f"{name} must wait until {', '.join(awaited_by(intention, name))} have fixed more"
            raise Refusal("within-plan", problem + leeway.hint(point))

    def _choose(
        self, matter: Matter, task: Task, point: str, time: int, token: str
    ) -> Generator[None, None, str]:
        """Take the time, asking the group only if it is beyond the plan. Returns what absorbed it."""
        if point in self._leeway(matter).view.slips:
            yield from self._repaired(matter)
        if self._try(matter, point, time):
            return "plan"
        if point == task.end and task.start in self._leeway(matter).intention.happened:
            how = yield from self._slip(matter, task, point, time)
        else:
            try:
                yield from self._proposer.ask_for_room(matter, between(point, time, time), token)
            except Refusal as refusal:
                hint = self._leeway(matter).hint(point)
                raise Refusal("within-plan", f"that is beyond the plan, and {refusal.reason}{hint}") from None
            how = "cut"
        if not self._try(matter, point, time):
            raise Refusal("within-plan", "the plans changed again meanwhile")
        return how

    def _try(self, matter: Matter, point: str, time: int) -> bool:
        leeway = self._leeway(matter)
        task = task_named(self._seat, leeway.intention, point.rpartition(".")[0])
        self._check_step(leeway, task, point, False)  # Another order may have come first.
        try:
            return self._bookings.choose(leeway.view, point, (time, time))
        except Clash:
            problem = f"{self._name} is not free for that"
            raise Refusal("not-double-booked", problem + leeway.hint(point)) from None

    def _slip(self, matter: Matter, task: Task, point: str, time: int) -> Generator[None, None, str]:
        """Report a time beyond the plan, and wait for the repair."""
        leeway, topic = self._leeway(matter), matter.topic
        notation = leeway.notation
        later = applied(leeway.intention, {**leeway.view.slips, point: Expect(point, time)}.values())
        if point == task.end:
            if time < (soonest := leeway.soonest_end(task, time)):
                raise Refusal(
                    "within-plan",
                    f"the job lets {task.name} end at {notation.time_text(soonest)} at the earliest",
                )
            if not self._schedule.reserve(topic, SLIP, self._bookings.spent(later, later.expected)):
                problem = f"{self._name} has other work before {notation.time_text(time)}"
                raise Refusal("not-double-booked", f"{problem}; drop or give up that first")
        else:
            self._bookings.lateness.record(matter, point, time)
        self._seat.declare(topic, Restate(self._bidder.restated(topic, SLIP, later)))
        known = len(matter.decisions)
        yield from until_logged(self._seat.declare(topic, Delay(point, time)))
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
