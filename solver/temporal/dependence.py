"""Owners who wait for others: lambda bounds (section 5.5.5) and hierarchies (section 5.5.7)."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import inf

import numpy as np

from rolecall.solver.temporal import matrix
from rolecall.solver.temporal.decoupling import decouple
from rolecall.solver.temporal.matrix import Matrix, Rows, Vector
from rolecall.solver.temporal.partition import Owners, owner_of_each
from rolecall.solver.temporal.stn import STN
from rolecall.solver.values import ZERO

Window = tuple[float, float]


def lambda_bound(stn: STN, leftover: Iterable[str], source: str, target: str) -> float:
    """The least bound on `target - source` that the owner of the leftover points may add.

    A lower one is inconsistent, or changes a distance among the other points (Theorem 5.79). Infinity
    means that no bound is safe. It holds for one constraint: after adding that, ask again.
    """
    bounds = _lambda_bounds(stn.distances, _others(stn, leftover), stn.index[source], [stn.index[target]])
    return matrix.whole(bounds[0])


def safe_window(stn: STN, leftover: Iterable[str], point: str) -> Window | None:
    """The times at which a leftover point can be fixed now, whatever the other points' owners do later.

    None means that its owner must wait until they have decided more. `stn` is the network with their
    plans joined to it and their decisions so far added.
    """
    return _safe_windows(stn, leftover, [point])[point]


def safe_windows(stn: STN, leftover: Iterable[str]) -> dict[str, Window | None]:
    """The safe window of every leftover point, for the price of one. Fixing one point changes the rest."""
    points = list(leftover)
    return _safe_windows(stn, points, points)


def _safe_windows(stn: STN, leftover: Iterable[str], points: list[str]) -> dict[str, Window | None]:
    others, rows = _others(stn, leftover), [stn.index[point] for point in points]
    opens = _lambda_bounds(stn.distances, others, 0, rows)
    closes = -_lambda_bounds(stn.distances.T, others, 0, rows)
    safe = (opens <= closes) & (opens < inf) & (closes > -inf)
    return {
        point: (matrix.whole(opens[k]), matrix.whole(closes[k])) if safe[k] else None
        for k, point in enumerate(points)
    }


def _others(stn: STN, leftover: Iterable[str]) -> Rows:
    others = np.ones(len(stn.points), dtype=bool)
    others[[stn.index[point] for point in leftover if point != ZERO]] = False
    return others.nonzero()[0]


def _lambda_bounds(distances: Matrix, others: Rows, source: int, targets: list[int]) -> Vector:
    """For each target, the least bound that shortens no path among the others and is consistent."""
    rows = others[distances[others, source] < inf]
    beyond = (distances[rows[:, None], others] - distances[rows, source, None]).max(axis=0, initial=-inf)
    onward = distances[targets][:, others]
    spare = np.subtract(beyond, onward, out=np.full(onward.shape, -inf), where=onward < inf)
    bounds: Vector = np.maximum(spare.max(axis=1), -distances[targets, source])
    return bounds


def decouple_hierarchy(
    stn: STN,
    owners: Owners,
    waits_for: Mapping[str, Sequence[str]],
    decoupler: Callable[[STN, Owners], dict[str, STN]] = decouple,
) -> dict[str, STN]:
    """Decouple level by level, so that some owners keep their freedom and others wait for them.

    `waits_for` is a forest: it gives a dependent owner the owners directly under it. Each owner's network
    covers its own points and all those under it, with their plans joined. An owner that waits for nobody
    acts alone within its network; any other keeps to `safe_window`, with its own points as the leftover.
    """
    own = {owner: tuple(points) for owner, points in owners.items()}
    owner_of_each(stn, own)
    order = _top_down(own, waits_for)
    covered: dict[str, tuple[str, ...]] = {}
    for owner in reversed(order):
        covered[owner] = own[owner] + tuple(p for under in waits_for.get(owner, ()) for p in covered[under])
    awaited = {owner for under in waits_for.values() for owner in under}
    networks = decoupler(stn, {owner: covered[owner] for owner in own if owner not in awaited})
    for owner in order:
        if waits_for.get(owner):
            networks |= decoupler(networks[owner], {under: covered[under] for under in waits_for[owner]})
    for owner in reversed(order):
        for under in waits_for.get(owner, ()):
            networks[owner].add(*(c for c in networks[under].canonical() if not networks[owner].entails(c)))
    return {owner: networks[owner] for owner in own}


def _top_down(owners: Owners, waits_for: Mapping[str, Sequence[str]]) -> list[str]:
    above: dict[str, str] = {}
    for owner, awaited in waits_for.items():
        for name in (owner, *awaited):
            if name not in owners:
                raise ValueError(f"{name} is in the hierarchy and is not an owner")
        for under in awaited:
            if under in above:
                raise ValueError(
                    f"{under} is under both {above[under]} and {owner}; put one of these under the other"
                )
            above[under] = owner
    order = [owner for owner in owners if owner not in above]
    for owner in order:
        order.extend(waits_for.get(owner, ()))
    if len(order) < len(owners):
        raise ValueError(f"the hierarchy has a circle among {', '.join(sorted(set(owners) - set(order)))}")
    return order
