"""Temporal constraint generation (Hunsberger 2002, Fig. 5.39)."""

from collections.abc import Iterable

from rolecall.solver.temporal.stn import STN
from rolecall.solver.values import Constraint, Constraints


def generate_constraints(joined: Iterable[Constraint], points: Iterable[str]) -> Constraints:
    """The weakest constraints on `points` under which the rest of `joined` stays possible (Theorem 5.82).

    `joined` holds the job's constraints, the schedule's, and those that fit the one into the other.
    The figure's last step would drop what the job implies; it is kept, so the result stands without the job.
    """
    public = tuple(points)
    return STN(joined, public).project(public).canonical()
