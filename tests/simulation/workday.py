"""Jobs carried out to their ends, on the broker's clock, with delays, withdrawals and cancellations."""

from collections import Counter
from random import Random
from typing import NamedTuple

from rolecall.agents.agent import commands
from rolecall.protocol.errors import Refusal
from rolecall.protocol.files.notation import Notation
from rolecall.protocol.mechanisms.execution import Cancel, Withdraw
from rolecall.protocol.plans import awaited_by, own_plan
from rolecall.solver.values import TICKS_PER_SECOND as SECOND
from rolecall.solver.values import points_of
from tests.simulation.cases import draw_job, draw_profiles
from tests.simulation.group import Group, watched

JOBS, AGENTS, APART, NOTICE = 10, 5, 40, 20
DELAY, WITHDRAWAL, CANCELLATION = 0.2, 0.04, 0.01
"""The chances: of a delay at each start and each end, and of the others at each start."""
LONGEST_DELAY = 10
CLOCK = Notation("UTC")


class Step(NamedTuple):
    """What is next for a task. At equal times an end comes first. It is `blocked` if it must wait."""

    time: int
    is_start: bool
    topic: str
    task: str
    agent: str
    blocked: bool = False
    overdue: bool = False

    @property
    def point(self):
        return f"{self.task}.{'start' if self.is_start else 'end'}"


class Workday:
    """Each agent does each task as early as it may. A seed gives each coordination the same mishaps."""

    def __init__(self, seed, coordination):
        random = Random(seed)
        self.group = Group(random, draw_profiles(random, AGENTS, JOBS * APART, "clock"))
        self.network, self.matters = self.group.network, self.group.oracle.matters
        self.waiting = [
            draw_job(
                random,
                f"job{place}",
                NOTICE + place * APART,
                tasks=random.randint(2, 4),
                coordination=coordination,
                timezone="UTC",
            )
            for place in range(JOBS)
        ]
        self.delays, self.departures = {}, {}
        for job in self.waiting:
            for task in job.recipes[0].tasks:
                for point in (task.start, task.end):
                    if random.random() < DELAY:
                        self.delays[job.name, point] = random.randint(1, LONGEST_DELAY) * SECOND
                if (draw := random.random()) < WITHDRAWAL + CANCELLATION:
                    self.departures[job.name, task.start] = Withdraw() if draw < WITHDRAWAL else Cancel()
        self.clock, self.counts, self._shown = 0, Counter(), {}

    def run(self):
        for _ in range(25 * JOBS):
            step = min(self._steps(), default=None)
            if self.waiting and (step is None or self.waiting[0].window[0] - NOTICE * SECOND <= step.time):
                self._wait_until(self.waiting[0].window[0] - NOTICE * SECOND)
                self.group.submit(self.waiting.pop(0))
                self._shown.clear()
            elif step is None:
                break
            else:
                self._wait_until(step.time)
                self._take(step)
            self.network.run_until(self.group.is_quiet)
        self.group.settle()
        for matter in self.matters.values():
            self._count_ending(matter)
        return self.counts

    def _wait_until(self, time):
        self.clock = max(self.clock, time)
        self.network.wait(max(0, time / SECOND - self.network.time))

    def _count_ending(self, matter):
        intention = matter.intention
        assert matter.status in (("done", "cancelled", "failed") if intention else ("no-award",)), (
            matter.topic
        )
        assert matter.status == "done" or matter.reason
        self.counts[matter.status] += 1
        if matter.status == "done":
            points = {point for task in intention.tasks for point in (task.start, task.end)}
            assert intention.happened.keys() == points
            self.counts["ticks to finish"] += max(intention.happened.values()) - intention.job.window[0]

    def _take(self, step):
        key = step.topic, step.point
        if step.blocked:
            self._fix_awaited(step)
        elif departure := self.departures.pop(key, None):
            self.network.declare(step.topic, departure, step.agent)
            self.counts["withdrawals"] += isinstance(departure, Withdraw)
            self._shown.clear()
        elif step.overdue or key in self.delays:
            self._delay(step, step.time + self.delays.pop(key, 0))
        else:
            order = commands.SetTime(
                "start" if step.is_start else "finish", step.topic, step.task, CLOCK.time(step.time)
            )
            self._obeyed(step.agent, order)

    def _delay(self, step, until):
        """What absorbed it is read from the log, and the agent's own account must agree."""
        history, matter = self.group.oracle.history, self.matters[step.topic]
        known = len(history)
        reply = self._order(step.agent, commands.ReportDelay(step.topic, step.task, CLOCK.time(until)))
        self.network.run_until(self.group.is_quiet)
        kinds = {made.kind for made in history[known:] if made.topic == step.topic} - {"rolecall.attention"}
        if matter.closed:
            how = "failed"
        elif isinstance(reply, Refusal):
            assert (reply.condition, kinds) == ("not-double-booked", set()), reply
            how = "refused"
        else:
            how = "auction" if "announce" in kinds else "cut" if "accept" in kinds else "plan"
            assert reply["absorbed"] == how
            assert how != "plan" or kinds <= {"fix", "delay", "rolecall.clashing"}  # It may eat a changeover.
            how = "notice" if how == "plan" and kinds else how
        self.counts[f"delay: {how}"] += 1
        if len(history) > known:
            self._shown.clear()

    def _fix_awaited(self, step):
        """The dependent cannot choose yet, so the first of those that it waits for fixes its next time."""
        intention = self.matters[step.topic].intention
        for agent in awaited_by(intention, step.agent):
            times = self._plans(agent)[step.topic]
            if free := [(self._when(times[point]), point) for point in times if point not in intention.fixed]:
                time, point = min(free)
                self._obeyed(agent, commands.SetTime("fix", step.topic, point, CLOCK.time(time)))
                return
        raise AssertionError(f"{step.agent} waits for nobody, and has no time for {step.point}")

    def _steps(self):
        for matter in self.matters.values():
            intention = matter.intention
            for agent, tasks in () if matter.closed else intention.holders.items():
                for task in (task for task in tasks if task.end not in intention.happened):
                    is_start = task.start not in intention.happened
                    point, place = (
                        task.start if is_start else task.end,
                        (is_start, matter.topic, task.name, agent),
                    )
                    if spans := self._plans(agent)[matter.topic][point]:
                        time = self._when(spans)
                        overdue = is_start and time < self.clock
                        yield Step(self.clock if overdue else time, *place, overdue=overdue)
                    elif _awaits_others(intention, agent):
                        yield Step(max(self.clock, own_plan(intention, agent).window(point)[0]), *place, True)

    def _when(self, spans):
        """The first time in them that has not passed, or else the last."""
        ticks = [(CLOCK.read_time(first), CLOCK.read_time(last)) for first, last in spans]
        return next((max(first, self.clock) for first, last in ticks if last >= self.clock), ticks[-1][1])

    def _plans(self, agent):
        """By job and point, the times that the agent says are open to it."""
        if agent not in self._shown:
            plans = self._obeyed(agent, commands.ShowPlans())["plans"]
            self._shown[agent] = {plan["id"]: plan["times"] for plan in plans}
        return self._shown[agent]

    def _obeyed(self, agent, order):
        reply = self._order(agent, order)
        assert isinstance(reply, dict), f"{agent} refused {order}: {reply}"
        return reply

    def _order(self, agent, order):
        if not isinstance(order, commands.ShowPlans):
            for changed in (agent, *self.matters[order.job].intention.dependents):
                self._shown.pop(changed, None)
        ticket = self.network.order(agent, order)
        self.network.run_until(lambda: ticket in self.network.replies)
        return self.network.replies.pop(ticket)


def _awaits_others(intention, agent):
    """If not, a point with no time waits for its agent's own choices in another job."""
    tasks = (task for other in awaited_by(intention, agent) for task in intention.tasks_of(other))
    return not (intention.fixed | intention.happened).keys() >= set(points_of(tasks))


def workday(seed, coordination):
    """Raises if a promise is broken or a job does not end. Returns counts of endings and of delays."""
    day = Workday(seed, coordination)
    with watched(day.group, f"workday({seed}, {coordination!r})"):
        return day.run()
