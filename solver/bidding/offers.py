"""An agent's side of bidding in rounds: which sets of roles to offer, and which alternatives."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, combinations, islice

from msgspec.structs import replace

from rolecall.solver.bidding import limits
from rolecall.solver.bidding.fitting import Diary, Fitter, lasting, points_of
from rolecall.solver.bidding.network import Clash
from rolecall.solver.bidding.values import Context, Fit, Limit, Offer, Request
from rolecall.solver.temporal.stn import STN, Inconsistent
from rolecall.solver.values import ZERO, Constraints, Interval, Task, Work

FIRST_ALTERNATIVES = 3
"""How many alternatives an offer starts with, and how many a request without exact times brings."""
MOST_PLAIN_SETS = 32
"""With more sets of roles than this, those that cost the sum of their roles are offered on request."""
MOST_PRICED_SETS = 1024
MOST_DISCOUNTS = 200
MOST_REQUESTS = 64

_BYTES = 1_500_000
_STEPS = 3_000_000
_FIRST_FAILURES = 40
_ASKED_FAILURES = 1000
_CLAUSES_AN_ANSWER = 600


@dataclass(frozen=True)
class Terms:
    """What an agent can do and what it asks."""

    roles: tuple[str, ...]
    price: Callable[[frozenset[str]], int | None]
    """The price of a set of roles, or None to decline it."""
    durations: Mapping[str, Interval] = field(default_factory=dict)
    """The agent's own least and most time, by task."""
    max_roles: int | None = None
    bundles: Collection[frozenset[str]] = ()
    """The sets with a listed price."""


def make_offers(
    work: Work,
    context: Context,
    terms: Terms,
    requests: Sequence[Request] | None = None,
    offered: Sequence[Fit] = (),
    limit: int | None = None,
) -> list[tuple[Offer, tuple[Fit, ...]]]:
    """The first round's offers, or the answers to `requests`, each with the fits behind its alternatives.

    `offered` is every fit returned so far for this auction. No set is offered at more than `limit`.
    """
    try:
        bidder = _Bidder(work, context, terms, limit)
    except (Clash, Inconsistent):
        return [(Offer(request.roles, 0, ()), ()) for request in requests or ()]
    if requests is None:
        return bidder.first_round()
    fits, answers = list(offered), []
    for request in requests[:MOST_REQUESTS]:
        answers.append(bidder.answer(request, fits))
        fits += answers[-1][1]
    return answers


@lru_cache(maxsize=2)
def _job_network(work: Work) -> STN:
    return STN(work.constraints, points_of(work.tasks))


class _Bidder:
    """One round of one agent's bidding, with what is left of its allowance of bytes."""

    def __init__(self, work: Work, context: Context, terms: Terms, limit: int | None) -> None:
        self._work, self._terms, self._limit = work, terms, limit
        self._job, self._diary = _job_network(work), Diary(context)
        self._roles = [role for role in work.roles if role in terms.roles]
        self._most = len(self._roles) if terms.max_roles is None else min(terms.max_roles, len(self._roles))
        self._bytes = _BYTES

    def first_round(self) -> list[tuple[Offer, tuple[Fit, ...]]]:
        priced, joins = self._priced_sets()
        offers: list[tuple[Offer, tuple[Fit, ...]]] = []
        impossible: list[set[str]] = []
        for roles, amount in priced.items():
            if any(smaller.issubset(roles) for smaller in impossible):
                continue
            fits, more = self._fits(roles, (), FIRST_ALTERNATIVES) if self._has_allowance() else ((), True)
            if fits or more:
                offers.append(
                    (Offer(roles, amount, tuple(fit.claim.constraints for fit in fits), more), fits)
                )
            else:
                impossible.append(set(roles))
        if offers and (joins or any(offer.more for offer, _ in offers)):
            (first, fits), roles_offered = offers[0], {role for offer, _ in offers for role in offer.roles}
            known = [Limit(tuple(sorted(roles))) for roles in impossible if roles <= roles_offered]
            for role in filter(roles_offered.__contains__, self._roles):
                known += self._as_limits(self._free_times(role), self._tasks((role,)))
            offers[0] = (
                replace(first, limits=tuple(known), gap=self._diary.context.changeover, joins=joins),
                fits,
            )
        return offers

    def answer(self, request: Request, offered: Sequence[Fit]) -> tuple[Offer, tuple[Fit, ...]]:
        roles = tuple(role for role in self._roles if role in request.roles)
        amount = self._price(roles) if 0 < len(roles) == len(request.roles) <= self._most else None
        if amount is None:
            return Offer(request.roles, 0, ()), ()
        tasks = self._tasks(roles)
        points, names = {ZERO, *points_of(tasks)}, {task.name for task in tasks}
        windows = tuple(item for item in request.windows if item.source in points and item.target in points)
        times = _pinned(windows, tasks)
        earlier = [fit for fit in offered if set(fit.claim.tasks) == names]
        fits, more = self._fits(roles, earlier, 1 if times else FIRST_ALTERNATIVES, windows)
        if not (fits or earlier or more):
            return Offer(roles, amount, (), limits=(Limit(roles),)), ()
        known = self._as_limits(self._reasons(roles, times), tasks) if times and more else ()
        return Offer(roles, amount, tuple(fit.claim.constraints for fit in fits), more, tuple(known)), fits

    def _priced_sets(self) -> tuple[dict[tuple[str, ...], int], int]:
        """The sets to offer now, smallest first, and the size of those left to be requested, or 0."""
        by_size = chain.from_iterable(combinations(self._roles, size + 1) for size in range(self._most))
        sets = list(islice(by_size, max(MOST_PRICED_SETS, len(self._roles))))
        listed = [
            tuple(role for role in self._roles if role in bundle)
            for bundle in self._terms.bundles
            if 0 < len(bundle) <= self._most and bundle.issubset(self._roles)
        ]
        prices = {roles: price for roles in (*listed, *sets) if (price := self._price(roles)) is not None}
        joins = self._most if len(sets) > MOST_PLAIN_SETS and self._most > 1 else 0
        if joins:
            singly = {roles[0]: price for roles, price in prices.items() if len(roles) == 1}
            discounts = (
                roles
                for roles, price in prices.items()
                if any(role not in singly for role in roles) or price < sum(singly[role] for role in roles)
            )
            kept = (*((role,) for role in singly), *islice(discounts, MOST_DISCOUNTS))
            prices = {roles: prices[roles] for roles in kept}
        return dict(sorted(prices.items(), key=lambda item: len(item[0]))), joins

    def _price(self, roles: tuple[str, ...]) -> int | None:
        price = self._terms.price(frozenset(roles))
        return None if price is None or (self._limit is not None and price > self._limit) else price

    def _tasks(self, roles: Collection[str]) -> list[Task]:
        return [task for task in self._work.tasks if task.role in roles]

    def _own_durations(self, tasks: Iterable[Task]) -> Constraints:
        own = self._terms.durations
        return tuple(
            item for task in tasks if task.name in own for item in lasting(task.name, *own[task.name])
        )

    def _has_allowance(self) -> bool:
        return self._bytes > _BYTES // 2 and self._diary.network.steps < _STEPS

    def _spend(self, constraints: Constraints, roles: Sequence[str] = ()) -> bool:
        """Take from the allowance the most that these need on the wire, if that much is left."""
        names = (*roles, *(point for constraint in constraints for point in constraint[:2]))
        size = 20 + len("".join(names).encode()) + 8 * len(names)
        if size > self._bytes:
            return False
        self._bytes -= size
        return True

    def _fits(
        self, roles: tuple[str, ...], earlier: Sequence[Fit], count: int, windows: Constraints = ()
    ) -> tuple[tuple[Fit, ...], bool]:
        """Up to `count` new fits, those within the windows first, and whether there may be others."""
        tasks, fits = self._tasks(roles), list[Fit]()
        failures = _ASKED_FAILURES if windows else _FIRST_FAILURES
        job = self._job.project(points_of(tasks))
        with suppress(Clash, Inconsistent), self._diary.trial():
            job.add(*self._own_durations(tasks))
            fitter = Fitter(self._diary, tasks, job)
            for fit in earlier:
                fitter.exclude(fit)
            while True:
                times = None
                if windows and len(fits) < count:
                    with suppress(Clash):
                        times = fitter.find(failures, windows)
                times = times or fitter.find(_FIRST_FAILURES)
                if times is None or len(fits) == count:
                    return tuple(fits), True
                fit = fitter.widen(times)
                if not self._spend(fit.claim.constraints):
                    return tuple(fits), True
                fits.append(fit)
                fitter.exclude(fit)
        return tuple(fits), False

    def _free_times(self, role: str) -> Iterator[Constraints]:
        for task in self._tasks((role,)):
            yield from ((constraint,) for constraint in self._own_durations([task]))
            least = max(task.least, self._terms.durations.get(task.name, (0, 0))[0])
            yield from limits.free_times(self._diary, task, least)

    def _reasons(self, roles: tuple[str, ...], times: Mapping[str, int]) -> Iterator[Constraints]:
        """Whatever speaks against these times, and then against times near them."""
        tasks = self._tasks(roles)
        alone = chain.from_iterable(map(self._free_times, roles))
        broken = [clause for clause in alone if not any(limits.holds(item, times) for item in clause)]
        squeezes = list(
            islice(limits.beyond(self._job, limits.squeezes(self._diary, tasks, times)), _CLAUSES_AN_ANSWER)
        )
        yield from broken
        if not broken and all(any(limits.holds(item, times) for item in clause) for clause in squeezes[:1]):
            yield from islice(limits.objection(self._diary, tasks, times), _CLAUSES_AN_ANSWER)
        yield from squeezes

    def _as_limits(self, clauses: Iterable[Constraints], tasks: Sequence[Task]) -> Iterator[Limit]:
        role_of = {point: task.role for task in tasks for point in (task.start, task.end)}
        for clause in dict.fromkeys(clauses):
            named = {role_of[point] for constraint in clause for point in constraint[:2] if point != ZERO}
            roles = tuple(sorted(named or set(role_of.values())))
            for any_of in limits.beyond(self._job, [clause]):
                if self._spend(any_of, roles):
                    yield Limit(roles, any_of)


def _pinned(windows: Constraints, tasks: Sequence[Task]) -> dict[str, int] | None:
    """The one time that the windows leave to each point of the tasks, if they do."""
    latest = {target: bound for source, target, bound in windows if source == ZERO}
    earliest = {source: -bound for source, target, bound in windows if target == ZERO}
    pinned = latest == earliest and all(point in latest for point in points_of(tasks))
    return {**latest, ZERO: 0} if pinned else None
