"""What the log says that an agent has promised, whatever the agent itself believes."""

from typing import NamedTuple

from rolecall.protocol.mechanisms.auction_state import Bidding
from rolecall.protocol.mechanisms.proposal import Proposal
from rolecall.protocol.plans import is_sound
from tests.simulation.timetable import earliest, latest, pins


class Promise(NamedTuple):
    """One thing that a job may come to. The agent must be able to do the tasks within the constraints."""

    why: str
    tasks: tuple
    constraints: tuple

    def within(self, topic):
        """With names that differ from those of other jobs."""
        renamed = [(a and f"{topic}/{a}", b and f"{topic}/{b}", bound) for a, b, bound in self.constraints]
        return [f"{topic}/{task}" for task in self.tasks], renamed


def promises(matter, profile):
    """The plan in force, any overrun reported, each proposal agreed to, and each open bid at its extremes."""
    name, intention, found = profile.name, matter.intention, []
    if intention and (matter.closed or name not in intention.plans):
        found.append(_done("work done", intention, name, {}))
    elif intention:
        found.append(_planned("its plan", matter, intention, profile))
        if overruns := {point: slip.time for point, slip in matter.slips.items() if point.endswith(".end")}:
            found.append(_done("an overrun", intention, name, overruns))
    for proposal in matter.open(Proposal):
        if proposal.opener == name or proposal.answers.get(name):
            found += _agreed(matter, proposal, profile)
    for bidding in matter.open(Bidding):
        if not bidding.content.dry_run:
            found += _bid(bidding, profile)
    return tuple(dict.fromkeys(promise for promise in found if promise.tasks))


def _done(why, intention, name, ends):
    times = ends | intention.happened
    tasks = [task for task in intention.started(name) if task.end in times]
    fixed = {point: times[point] for task in tasks for point in (task.start, task.end)}
    return Promise(why, tuple(task.name for task in tasks), tuple(pins(fixed)))


def _planned(why, matter, intention, profile):
    name = profile.name
    tasks = intention.started(name) if name in matter.withdrawn else intention.tasks_of(name)
    known = pins(intention.fixed | intention.happened)
    constraints = (*intention.plans.get(name, ()), *known, *_own_durations(intention, tasks, profile))
    return Promise(why, tuple(task.name for task in tasks), constraints)


def _own_durations(intention, tasks, profile):
    for task in tasks:
        skill = profile.roles.get(task.role)
        if skill and task.name in skill.durations and task.start not in intention.happened:
            least, most = skill.durations[task.name]
            yield from ((task.end, task.start, -least), (task.start, task.end, most))


def _agreed(matter, proposal, profile):
    try:
        is_sound(intention := matter.intention_under(proposal.obligation))
    except ValueError:  # Another decision has come between, so this one cannot be accepted.
        return []
    return [_planned(f"its yes to {proposal.id}", matter, intention, profile)]


def _bid(bidding, profile):
    """Others pick the times within a bid, so the earliest and the latest must both do."""
    done = _done("", bidding.intention, profile.name, {})
    for recipe, lot in bidding.lots.items():
        for offer in lot.offers.get(profile.name, ()):
            work = bidding.work(recipe)
            tasks = [task for task in work.tasks if task.role in offer.roles]
            needs = tuple(_own_durations(bidding.intention, tasks, profile))
            for alternative in offer.alternatives:
                for extreme in (earliest, latest):
                    if times := extreme([*work.constraints, *alternative]):
                        own = {point: times[point] for task in tasks for point in (task.start, task.end)}
                        names = (*done.tasks, *(task.name for task in tasks))
                        yield Promise(
                            f"its bid in {bidding.id}", names, (*done.constraints, *pins(own), *needs)
                        )
