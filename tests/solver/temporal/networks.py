"""Small random networks, and the definitions worked out by brute force."""

import itertools
from functools import cache
from math import inf
from random import Random

from rolecall.solver.temporal import STN, ZERO, Constraint, between

HORIZON = 5


def random_constraints(rng, size, *, bounded=False, scale=1, origin=0):
    """Points and consistent constraints, with rigid pairs, zero bounds and, unless `bounded`, open ends."""
    points = [f"p{k}" for k in range(size)]
    hidden = {ZERO: 0} | {point: origin + scale * rng.randint(0, HORIZON) for point in points}
    constraints = []
    for point in points:
        window = between(point, origin, origin + scale * HORIZON)
        constraints += [end for end in window if bounded or rng.random() < 0.6]
    for _ in range(rng.randint(1, 2 * size)):
        source, target = rng.sample(list(hidden), 2)
        gap = hidden[target] - hidden[source]
        if rng.random() < 0.12:
            constraints += [Constraint(source, target, gap), Constraint(target, source, -gap)]
        else:
            constraints.append(Constraint(source, target, gap + scale * rng.choice([0, 0, 1, 2, 3])))
    return points, constraints


def random_case(seed, size=None, *, leftover=True, **options):
    """A network and its owners. Some owners may have no points, and some points no owner."""
    rng = Random(seed)
    points, constraints = random_constraints(rng, size or rng.randint(2, 9), **options)
    owners = {name: [] for name in "abcd"[: rng.randint(2, 4)]}
    for point in points:
        if not leftover or rng.random() < 0.85:
            owners[rng.choice(list(owners))].append(point)
    return STN(constraints, points), owners


def shortest_paths(points, constraints):
    """Floyd-Warshall in Python's own integers; None if there is a negative cycle."""
    paths = {(a, b): 0 if a == b else inf for a in points for b in points}
    for source, target, bound in constraints:
        paths[source, target] = min(paths[source, target], bound)
    for via, a, b in itertools.product(points, repeat=3):
        paths[a, b] = min(paths[a, b], paths[a, via] + paths[via, b])
    return None if any(paths[a, a] < 0 for a in points) else paths


def distances(stn):
    return {(a, b): stn.distance(a, b) for a in stn.points for b in stn.points}


def satisfies(times, constraints):
    return all(times[target] - times[source] <= bound for source, target, bound in constraints)


def solutions(stn):
    """Every solution of a network whose times lie between 0 and HORIZON."""
    return _solutions(stn.points, stn.constraints)


@cache
def _solutions(points, constraints):
    every = itertools.product([0], *[range(HORIZON + 1)] * (len(points) - 1))
    return [
        times for values in every if satisfies(times := dict(zip(points, values, strict=True)), constraints)
    ]


def merges(plans):
    """Every way in which the owners can choose apart."""
    for choices in itertools.product(*map(solutions, plans.values())):
        yield {point: time for choice in choices for point, time in choice.items()}


def decouples(stn, plans):
    """Theorem 5.70: the plans alone, put together, imply every distance among their points."""
    points = list(dict.fromkeys(point for plan in plans.values() for point in plan.points))
    planned = shortest_paths(points, [c for plan in plans.values() for c in plan.constraints])
    needed = shortest_paths(stn.points, stn.constraints)
    return all(planned[pair] <= needed[pair] for pair in planned)


def is_minimal(stn, plans):
    """Definition 5.30 by brute force: no owner could safely be given one more choice of times."""
    whole = solutions(stn)
    owned = {point for plan in plans.values() for point in plan.points}
    placeable = {frozenset((point, times[point]) for point in owned) for times in whole}
    for owner, plan in plans.items():
        others = list(merges({name: other for name, other in plans.items() if name != owner}))
        for times in whole:
            own = {point: times[point] for point in plan.points}
            if not satisfies(own, plan.constraints) and all(
                frozenset((own | theirs).items()) in placeable for theirs in others
            ):
                return False
    return True
