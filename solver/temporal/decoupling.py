"""Temporal decoupling: a plan for each owner, within which it may choose its times alone."""

from collections.abc import Mapping
from math import inf
from random import Random

import numpy as np

from rolecall.solver.temporal import linear, matrix
from rolecall.solver.temporal.check import check_decoupling
from rolecall.solver.temporal.partition import Owners, Partition, Plans
from rolecall.solver.temporal.stepwise import Variant, dominate
from rolecall.solver.temporal.stn import STN
from rolecall.solver.temporal.windows import Windows
from rolecall.solver.values import TICKS_PER_SECOND

_OPTIMAL = ("least-rigid", "widest")
_ALIASES = {"greedy": "GF", "less-greedy": "L18F"}


def decouple(
    stn: STN,
    owners: Owners,
    *,
    method: str | Variant = "least-rigid",
    weights: Mapping[str, float] | None = None,
    seed: int = 0,
    minimal: bool = True,
    grain: int = 1,
    unit: int = TICKS_PER_SECOND,
) -> dict[str, STN]:
    """A plan for each owner, such that any times chosen apart within the plans extend to a solution.

    owners: each owner's points. Points with no owner are leftover: the plans leave them a place.
    method: "least-rigid" or "widest", which are optimal; or the thesis's algorithm, as "greedy",
        "less-greedy", a name such as "L6U-K4", or a Variant.
    weights: how much each owner's room counts in an optimal method; 1 where not given.
    seed: decides the random choices of the thesis's algorithm.
    minimal: finish with Iterative Weakening.
    grain: cut windows at multiples of this many ticks, where the network leaves room for that.
    unit: the ticks that count as 1 in rigidity.
    """
    if grain < 1 or unit < 1:
        raise ValueError("the grain and the unit must be at least one tick")
    if isinstance(method, str):
        method = _method_named(method)
    _check_weights(weights or {}, owners, method)
    partition = Partition(stn, owners)
    windows = Windows.of(partition.distances)
    if not partition.is_decoupled(windows):
        windows = Windows.bounded(partition.distances, max(unit, grain) * len(owners), grain)
        if isinstance(method, Variant):
            _stepwise(partition, windows, method, Random(seed), unit)
        else:
            by_row = np.array([(weights or {}).get(owner, 1.0) for owner in owners])[partition.owner_numbers]
            if method == "widest":
                linear.widest(partition, windows, by_row, grain)
            else:
                linear.least_rigid(partition, windows, by_row, grain, unit)
        if grain > 1:
            windows.round_inward(grain)
        if minimal:
            partition.weaken(windows, grain)
        else:
            partition.reopen(windows)
    return checked(stn, partition.plans(windows))


def checked(stn: STN, plans: dict[str, STN]) -> dict[str, STN]:
    """The plans, once they have passed the exact check."""
    if fault := check_decoupling(stn, plans):
        raise ArithmeticError(f"decoupling failed its own check: {fault}")
    return plans


def weaken(stn: STN, plans: Plans) -> dict[str, STN]:
    """A minimal decoupling that allows all that these plans allow. Earlier owners get spare room first."""
    if fault := check_decoupling(stn, plans):
        raise ValueError(f"these plans are not a decoupling: {fault}")
    partition = Partition.of_plans(stn, plans)
    windows = partition.windows_of(plans)
    partition.weaken(windows)
    return partition.plans(windows)


def join(stn: STN, plans: Plans) -> STN:
    """The network with every plan added: what can still happen once the owners keep to their plans."""
    added = [constraint for plan in plans.values() for constraint in plan.constraints]
    return STN((*stn.constraints, *added), stn.points)


def _method_named(name: str) -> str | Variant:
    word = name.lower()
    try:
        return word if word in _OPTIMAL else Variant.named(_ALIASES.get(word, word))
    except ValueError:
        choices = f"{', '.join((*_OPTIMAL, *_ALIASES))}, or a variant such as GB, L18F or L6F-K4"
        raise ValueError(f"there is no method {name!r}; choose {choices}") from None


def _check_weights(weights: Mapping[str, float], owners: Owners, method: str | Variant) -> None:
    if weights and isinstance(method, Variant):
        raise ValueError(f"only the methods {' and '.join(_OPTIMAL)} take weights")
    for owner, weight in weights.items():
        if owner not in owners:
            raise ValueError(f"{owner} has a weight and is not an owner")
        if not 0 < weight < inf:
            raise ValueError(f"the weight of {owner} must be a positive number")


def _stepwise(partition: Partition, windows: Windows, variant: Variant, rng: Random, unit: int) -> None:
    sources, targets = partition.edges
    mixed = partition.owner_numbers[sources] != partition.owner_numbers[targets]
    edges = zip(sources[mixed].tolist(), targets[mixed].tolist(), strict=True)
    dominate(windows, edges, variant, rng, lambda tried: -matrix.rigidity(tried.narrowed(), unit))
