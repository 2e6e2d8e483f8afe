"""Reports of times outside an agent's plan. They have happened, so they are booked whatever they break."""

from collections.abc import Generator

from msgspec.structs import replace

from rolecall.agents.agent.bidder import Bidder
from rolecall.agents.agent.bookings import Bookings
from rolecall.agents.replica import Sent
from rolecall.protocol.facts import running_ends, taken_as_given
from rolecall.protocol.intention import Intention, pinned
from rolecall.protocol.matter import Matter
from rolecall.protocol.mechanisms.auction_state import Bidding
from rolecall.protocol.mechanisms.execution import Delay, Finish, Restate, Start, Unable
from rolecall.protocol.plans import own_plan
from rolecall.protocol.repair import present
from rolecall.solver.schedule.explain import Overlap
from rolecall.solver.scheduling.resource import OWN_JOB
from rolecall.solver.values import MAX_TICKS, Constraints, Task, points_of

SLIP = "slip"
"""The name of the hold that keeps the time of an overrun until the job is repaired."""

_TRIAL = "trial"

STANDING = "standing"
"""What absorbs a time outside the plan that needs no new plans."""

PATIENCE = 5.0
"""Seconds for which a report waits for an auctioneer to begin the repair."""


class Departures:
    """Declares such a report, books it, and asks for the repair of whatever it holds up."""

    def __init__(self, bookings: Bookings, bidder: Bidder) -> None:
        self._bookings, self._bidder = bookings, bidder
        self._replica, self._schedule, self._name = bookings.replica, bookings.schedule, bookings.replica.name
        self._waits: list[float] = []

    def wake_at(self) -> float | None:
        return min(self._waits, default=None)

    def report(self, matter: Matter, content: Start | Finish | Delay) -> Generator[None, None, str]:
        """Returns an answer's `absorbed`, once any repair has ended. Raises the broker's Refusal.

        With the broker or every auctioneer out of reach, the report stands and the answer is `pending`.
        """
        replica, known = self._replica, len(matter.decisions)
        if refusal := replica.objection(replica.foreseen(matter), content):
            raise refusal
        sent = self.declare(matter, content)
        while sent.open and replica.caught_up:
            yield
        if sent.refusal:
            raise sent.refusal
        yield from self.answered(matter)
        return "pending" if sent.open else absorbed(replica.foreseen(matter), matter, known)

    def declare(self, matter: Matter, content: Start | Finish | Delay) -> Sent:
        replica = self._replica
        sent = replica.declare(matter.topic, content)
        if sent.open:
            self._bookings.follow(replica.foreseen(matter), self._schedule.holds(matter.topic))
            self._ask_for_repairs(matter)
        return sent

    def answered(self, matter: Matter) -> Generator[None, None, None]:
        """Yield while the job is being repaired or brought forward, or soon will be."""
        replica, position = self._replica, None
        while replica.caught_up and replica.matters.get(matter.topic) is matter:
            view, now = replica.foreseen(matter), replica.steady_at(replica.now or 0)
            if position != matter.position:
                position, give_up_at = matter.position, now + PATIENCE
            if not (view.repairing or view.hastening) or (now >= give_up_at and not matter.open()):
                return
            self._waits.append(wake := give_up_at + 0.01 if now < give_up_at else now + PATIENCE)
            try:
                yield
            finally:
                self._waits.remove(wake)

    def estimate(self, intention: Intention, task: Task, start: int) -> int:
        """When the agent would end the task if it started then."""
        own = self._bookings.durations(intention, [task]).get(task.name, (task.least, task.most))
        left = task.most if task.uncertain else own[0]
        if not task.pauses:
            return start + left
        self._bookings.present.set(intention.job, back_to=start)
        for horizon in (8 * left, 64 * left, 512 * left):
            span, end = (start, min(start + horizon, MAX_TICKS)), start + left
            for opens, closes in self._schedule.probe(span).pauses(span):
                end += closes - opens if opens < end else 0
            if end <= span[1]:
                return end
        return start + left

    def restate(self, matter: Matter, intention: Intention) -> None:
        """Tell the auctioneers within which times the agent could do the rest of its tasks."""
        self._replica.declare(matter.topic, Restate(self._ways(matter.topic, intention)))

    def correct(self, matter: Matter, bidding: Bidding) -> bool:
        """Declare the owner's later end for a running task, if the auction assumes a sooner one."""
        ends = bidding.content.revise.ends if bidding.content.revise else {}
        if not ends or matter.intention is None:
            return False
        delays = self._bookings.delays(matter.topic, matter.intention)
        later = [(end, time) for end, (time, _) in delays.items() if time > ends.get(end, time)]
        for end, time in later:
            self.declare(matter, Delay(end, time, anyway=True))
        return bool(later)

    def _ask_for_repairs(self, matter: Matter) -> None:
        """In this job and each that it overlaps, say so if the plan can no longer be kept.

        Another job is left to the owner, as a clash, if the agent has no other time for it.
        """
        replica, overlaps = self._replica, self._schedule.refresh()
        hit = [one.job for one in overlaps]
        hit += (entry.job for one in overlaps for entry in self._schedule.agenda(one.start, one.end + 1))
        for topic in dict.fromkeys((matter.topic, *filter(None, hit))):
            view = replica.foreseen(replica.matters[topic]) if topic in replica.matters else None
            intention = view and not view.closed and view.intention
            if not (view and intention and intention.unstarted(self._name)) or self._name in view.withdrawn:
                continue
            needs_repair = topic == matter.topic and view.repairing
            if not needs_repair and self._keeps_plan(topic, intention, overlaps):
                continue
            if (ways := self._ways(topic, intention)) or topic == matter.topic:
                replica.declare(topic, Restate(ways))
                if not needs_repair:
                    replica.declare(topic, Unable())

    def _keeps_plan(self, topic: str, intention: Intention, overlaps: list[Overlap]) -> bool:
        """One way through its plan will do, unless the agent waits for others: then it needs every way."""
        unstarted = {task.name for task in intention.unstarted(self._name)}
        own = (one for one in overlaps if one.job == topic and not one.hold)
        is_hit = any(one.name in unstarted or one.other == OWN_JOB.name for one in own)
        if is_hit and self._name in intention.dependents:
            return False
        return not overlaps or bool(self._ways(topic, intention, within_plan=True))

    def _ways(
        self, topic: str, intention: Intention, *, within_plan: bool = False
    ) -> tuple[Constraints, ...]:
        """Alternative constraints under which the agent could do its unstarted tasks."""
        own = set(points_of(intention.tasks_of(self._name)))
        ends = running_ends(intention, present(intention.job, self._replica.now))
        ends = {end: time for end, time in ends.items() if end in own}
        given = taken_as_given(intention, {}, ends)
        if not (unstarted := given.unstarted(self._name)):
            return (pinned(ends.items()),)
        if within_plan:
            plan = own_plan(given, self._name).project(points_of(unstarted)).canonical()
            given = replace(given, constraints=(*given.constraints, *plan))
        self._bookings.present.set(intention.job)
        ways = self._bidder.restated(topic, _TRIAL, given)
        self._schedule.release(topic, _TRIAL)
        return tuple((*one, *pinned(ends.items())) for one in ways)


def absorbed(view: Matter, matter: Matter, known: int) -> str:
    """What made room for a report, before which the job had `known` decisions."""
    if matter.ending == "failed" or view.stuck is not None:
        return view.status
    if view.repairing:
        return "pending"
    accepted = [one for one in list(matter.decisions.values())[known:] if one.outcome == "accepted"]
    return "auction" if any(isinstance(one, Bidding) for one in accepted) else "cut" if accepted else STANDING
