"""Commitments and claims in one form: activities, and a network on their points."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

from rolecall.solver.bidding.values import Claim, Commitment
from rolecall.solver.temporal.stn import STN
from rolecall.solver.values import ZERO, Constraints, Interval, before, end_of, lasting, start_of

OCCURRENCE = "<occurrence>"
UNAVAILABLE = "<unavailable>"
"""The key of time outside the agent's `available`. It bars tasks only, and needs no changeover."""


class Block(NamedTuple):
    """Time that is taken by something that will not move."""

    start: int
    end: int
    key: str
    name: str

    @property
    def span(self) -> Interval:
        return self.start, self.end


ITSELF = Block(0, 0, "<itself>", "changeover")
"""As an excuse: the tasks of this job need not keep clear of each other."""


class Activity(NamedTuple):
    """A commitment, or a task of `job`. It is `excused` from the blocks that it is known to clash with."""

    key: str
    name: str
    job: str | None
    window: Interval
    least: int
    most: int
    mine: bool = True
    excused: frozenset[Block] = frozenset()

    @property
    def slides(self) -> bool:
        return self.window[1] - self.window[0] > self.least


class Sway(NamedTuple):
    """Where an activity's start and end may turn out to be."""

    starts: Interval
    ends: Interval

    @classmethod
    def fixed(cls, span: Interval) -> "Sway":
        return cls((span[0], span[0]), (span[1], span[1]))

    @property
    def span(self) -> Interval:
        return self.starts[0], self.ends[1]

    def joined(self, other: "Sway") -> "Sway":
        (a, b), (c, d) = self
        (e, f), (g, h) = other
        return Sway((min(a, e), max(b, f)), (min(c, g), max(d, h)))


class Piece(NamedTuple):
    """Activities, and a network whose points are ZERO and then each one's start and end."""

    activities: tuple[Activity, ...]
    network: STN

    def excusing(self, excused: frozenset[Block]) -> "Piece":
        return Piece(tuple(one._replace(excused=excused) for one in self.activities), self.network)


@dataclass(frozen=True)
class Option:
    """One thing that a job may come to: a claim, beside the tasks that are `kept` in any case."""

    job: str
    hold: str
    claim: Claim
    kept: Claim | None = None
    order: tuple[str, ...] = ()
    excused: frozenset[Block] = frozenset()

    @property
    def claims(self) -> tuple[Claim, ...]:
        return (self.claim, self.kept) if self.kept else (self.claim,)

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        return tuple(claimed(self.job, claim).excusing(self.excused) for claim in self.claims)

    @cached_property
    def sequence(self) -> tuple[str, ...]:
        """The fit's order, by key."""
        return tuple(task_key(self.job, name) if name in self.claim.tasks else name for name in self.order)


def own_key(name: str) -> str:
    return f"<own> {name}"


def job_key(job: str) -> str:
    return f"<job {job!r}>"


def task_key(job: str, task: str) -> str:
    return f"{job_key(job)} {task}"


def fixed_name(span: Interval) -> str:
    """What a context calls time that is taken, by whatever it may be."""
    return f"<taken> {span[0]} to {span[1]}"


def key_of(point: str) -> str:
    """The activity that a point belongs to; ZERO for ZERO."""
    return point.rpartition(".")[0]


def points_named(names: Iterable[str]) -> list[str]:
    return [point for name in names for point in (start_of(name), end_of(name))]


def committed(commitment: Commitment) -> Activity:
    name, duration = commitment.name, commitment.duration
    return Activity(own_key(name), name, None, commitment.window, duration, duration)


def duration_of(activity: Activity) -> Constraints:
    return lasting(activity.key, activity.least, activity.most)


def network_of(claim: Claim) -> STN:
    """What a claim says of its tasks' own points. Raises Inconsistent if it has no solution."""
    points = points_named(claim.tasks)
    forward = (before(start_of(task), end_of(task)) for task in claim.tasks)
    return STN((*claim.constraints, *forward), points).project(points)


def claimed(job: str, claim: Claim) -> Piece:
    network, activities = network_of(claim), []
    for task in dict.fromkeys(claim.tasks):
        start, end = start_of(task), end_of(task)
        earliest, latest = network.window(start)[0], network.window(end)[1]
        if latest - earliest == inf:
            raise ValueError(f"task {task} of job {job} needs an earliest start and a latest end")
        least, most = int(-network.distance(end, start)), int(network.distance(start, end))
        window = int(earliest), int(latest)
        activities.append(Activity(task_key(job, task), task, job, window, least, most, claim.mine))
    points = (ZERO, *points_named(one.key for one in activities))
    return Piece(tuple(activities), STN.from_distances(points, network.distances))
