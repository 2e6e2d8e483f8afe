"""Checks on offers and requests that come from another member. Each raises ValueError with the fault."""

from collections.abc import Collection, Iterable, Sequence

from rolecall.solver.bidding.values import Offer, Request
from rolecall.solver.values import MAX_BOUND, ZERO, Constraints

MAX_AMOUNT = 2**53


def check_offer(offer: Offer, points: Iterable[str], roles: Collection[str]) -> None:
    """`points` and `roles` are those of the whole work, since an offer's limits speak of other roles too."""
    known = {ZERO, *points}
    _check_roles(offer.roles, roles, "an offer")
    if not 0 <= offer.amount <= MAX_AMOUNT:
        raise ValueError("an offer's amount is out of range")
    if offer.gap is not None and not 0 <= offer.gap <= MAX_BOUND:
        raise ValueError("an offer's gap is out of range")
    if not 0 <= offer.joins <= len(roles):
        raise ValueError(f"an offer can join 0 to {len(roles)} roles")
    for alternative in offer.alternatives:
        _check_constraints(alternative, known, "an alternative")
    for limit in offer.limits:
        _check_roles(limit.roles, roles, "a limit")
        _check_constraints(limit.any_of, known, "a limit")


def check_request(request: Request, points: Iterable[str], roles: Collection[str]) -> None:
    known = {ZERO, *points}
    _check_roles(request.roles, roles, "a request")
    _check_constraints(request.windows, known, "a request")
    if len({window[:2] for window in request.windows}) < len(request.windows):
        raise ValueError("a request bounds the same difference twice")


def _check_roles(named: Sequence[str], roles: Collection[str], what: str) -> None:
    if not 0 < len(named) == len(set(named)):
        raise ValueError(f"{what} needs roles, each named once")
    for role in named:
        if role not in roles:
            raise ValueError(f"{what} names the role {role!r:.200}, which is not on offer")


def _check_constraints(constraints: Constraints, points: Collection[str], what: str) -> None:
    for source, target, bound in constraints:
        if source not in points or target not in points:
            unknown = target if source in points else source
            raise ValueError(f"{what} names the point {unknown!r:.200}, which the job lacks")
        if abs(bound) > MAX_BOUND:
            raise ValueError(f"{what} has a bound that is out of range")
