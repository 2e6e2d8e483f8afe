import itertools
from math import inf
from random import Random

import pytest

from rolecall.solver.temporal import (
    STN,
    ZERO,
    Constraint,
    between,
    decouple,
    decouple_hierarchy,
    join,
    lambda_bound,
    safe_window,
    safe_windows,
)
from tests.solver.temporal.networks import HORIZON, distances, random_case, satisfies, shortest_paths

FAR = 1000


def imposes_nothing(stn, leftover, *added):
    after = shortest_paths(stn.points, [*stn.constraints, *added])
    others = [point for point in stn.points if point not in leftover]
    return after is not None and all(after[a, b] == stn.distance(a, b) for a in others for b in others)


def test_a_constraint_imposes_nothing_exactly_when_it_meets_its_lambda_bound():
    """Theorem 5.79, in both directions."""
    kinds = set()
    for seed in range(60):
        stn, _ = random_case(seed, 4)
        leftover = ["p0", "p1"][: 1 + seed % 2]
        for source, target in itertools.permutations(stn.points, 2):
            bound = lambda_bound(stn, leftover, source, target)
            kinds.add(bound if bound in (inf, -inf) else "finite")
            if bound < inf:
                assert imposes_nothing(stn, leftover, Constraint(source, target, max(bound, -FAR)))
            if bound > -inf:
                assert not imposes_nothing(stn, leftover, Constraint(source, target, min(bound - 1, FAR)))
    assert kinds == {inf, -inf, "finite"}


def test_a_safe_window_holds_exactly_the_times_that_impose_nothing():
    waits = set()
    for seed in range(100):
        stn, _ = random_case(seed, 4)
        window = safe_window(stn, ["p0", "p1"], "p0")
        assert safe_windows(stn, ["p1", "p0"])["p0"] == window
        waits.add(window is None)
        for time in range(-4, HORIZON + 5):
            inside = window is not None and window[0] <= time <= window[1]
            assert inside == imposes_nothing(stn, ["p0", "p1"], *between("p0", time, time))
    assert waits == {True, False}


def test_a_bid_is_safe_exactly_when_it_entails_the_projection():
    """Theorem 5.82: a bid is unsafe if the auctioneer could add a constraint that the bidder cannot meet."""
    verdicts = set()
    for seed in range(120):
        rng, offered = Random(seed), [ZERO, "p0", "p1"]
        stn, _ = random_case(seed, 5)
        projection = stn.project(offered)
        loosened = [c._replace(bound=c.bound + rng.choice([0, 0, 0, 1])) for c in projection.canonical()]
        bid = STN(loosened, offered)
        demands = [Constraint(a, b, w) for a, b in itertools.permutations(offered, 2) for w in range(-20, 20)]
        safe = all(stn.allows(demand) for demand in demands if bid.allows(demand))
        verdicts.add(safe)
        assert safe == bid.entails(projection)
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    "waits_for",
    [{"b": ["a"]}, {"c": ["a", "b"]}, {"d": ["c"], "c": ["b"], "b": ["a"]}, {"b": ["a"], "d": ["c"]}],
)
def test_owners_who_choose_from_the_bottom_up_always_find_times(waits_for):
    for seed in range(40):
        stn, owners = random_case(seed, 8, scale=100, leftover=False)
        owners = {name: owners.get(name, []) for name in "abcd"}
        networks, times = decouple_hierarchy(stn, owners, waits_for), {}
        for owner, network in networks.items():
            for under in waits_for.get(owner, ()):
                assert distances(network.project(networks[under].points)) == distances(networks[under])
            told = network.copy()
            told.add(*(c for p in told.points if p in times for c in between(p, times[p], times[p])))
            times |= told.random_solution(seed)
        assert satisfies(times, stn.constraints)


def test_a_dependent_owner_who_keeps_to_safe_windows_leaves_the_plans_whole():
    for seed in range(80):
        stn, owners = random_case(seed, bounded=True, scale=10, leftover=False)
        leftover = owners.pop("a")
        plans = decouple(stn, owners)
        joint = join(stn, plans)
        for point in leftover:
            if window := safe_window(joint, leftover, point):
                joint.add(*between(point, window[seed % 2], window[seed % 2]))
        assert all(joint.project(plan.points).equivalent(plan) for plan in plans.values())


@pytest.mark.parametrize(
    ("waits_for", "message"),
    [
        ({"a": ["b"], "b": ["a"]}, "circle among a, b"),
        ({"a": ["z"]}, "z is in"),
        ({"a": ["c"], "b": ["c"]}, "both"),
    ],
)
def test_a_hierarchy_must_be_a_forest_of_owners(waits_for, message):
    with pytest.raises(ValueError, match=message):
        decouple_hierarchy(STN(), {"a": [], "b": [], "c": []}, waits_for)
