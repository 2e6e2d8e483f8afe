import itertools
import pickle
import subprocess
import sys
import tracemalloc
from math import inf
from random import Random

import numpy as np
import pytest

from rolecall.solver.temporal import (
    STN,
    ZERO,
    Constraint,
    Inconsistent,
    TooLarge,
    at_least,
    at_most,
    before,
    between,
)
from rolecall.solver.temporal.conflict import explain
from rolecall.solver.temporal.stn import MAX_POINTS
from rolecall.solver.values import MAX_TICKS
from tests.solver.temporal.networks import (
    distances,
    random_case,
    random_constraints,
    satisfies,
    shortest_paths,
    solutions,
)


def wild_constraints(rng, points):
    return [Constraint(*rng.choices(points, k=2), rng.randint(-4, 9)) for _ in range(rng.randint(1, 14))]


def assert_is_conflict(error, given):
    cycle = error.conflict
    assert set(cycle) <= set(given)
    assert [c.target for c in cycle] == [c.source for c in (*cycle[1:], cycle[0])]
    assert len({c.source for c in cycle}) == len(cycle)
    assert error.shortfall == -sum(c.bound for c in cycle) > 0


def test_distances_or_a_conflict():
    points, verdicts = [ZERO, *"abcde"], set()
    for seed in range(400):
        given = wild_constraints(Random(seed), points)
        expected = shortest_paths(points, given)
        verdicts.add(expected is None)
        if expected is None:
            with pytest.raises(Inconsistent) as caught:
                STN(given)
            assert_is_conflict(caught.value, given)
        else:
            assert distances(STN(given, points)) == expected
    assert verdicts == {True, False}


def test_adding_equals_starting_again_and_a_refusal_changes_nothing():
    for seed in range(150):
        rng, stn = Random(seed), STN()
        for _ in range(6):
            batch = wild_constraints(rng, [ZERO, *"abcde"])[: rng.randint(1, 3)]
            held, state = stn.constraints, distances(stn)
            if shortest_paths([ZERO, *"abcde"], [*held, *batch]) is None:
                assert len(batch) > 1 or not stn.allows(batch[0])
                with pytest.raises(Inconsistent) as caught:
                    stn.add(*batch)
                assert_is_conflict(caught.value, [*held, *batch])
                assert (stn.constraints, distances(stn)) == (held, state)
            else:
                assert all(map(stn.allows, batch))
                stn.add(*batch)
                assert all(map(stn.entails, batch))
                assert distances(stn) == shortest_paths(stn.points, [*held, *batch])


@pytest.mark.parametrize("size", [40, 150, 620])
def test_each_size_of_network_gets_the_same_answers(size):
    points, given = random_constraints(Random(size), size)
    stn = STN(given[:-40], points)
    for constraint in given[-40:]:
        stn.add(constraint)
    expected = np.where(np.eye(size + 1), 0, inf)
    for source, target, bound in given:
        cell = stn.index[source], stn.index[target]
        expected[cell] = min(expected[cell], bound)
    for via in range(size + 1):
        expected = np.minimum(expected, expected[:, [via]] + expected[via])
    assert np.array_equal(stn.distances, expected)
    assert np.array_equal(STN(stn.canonical(), points).distances, expected)
    source, target, bound = given[-1]
    clashing = [*given, Constraint(target, source, -bound - 1)]
    with pytest.raises(Inconsistent) as caught:
        STN(clashing, points)
    assert_is_conflict(caught.value, clashing)


@pytest.mark.parametrize("order", [1, -1])
def test_a_long_cycle_is_found_whole(order):
    chain = [before(f"p{k}", f"p{k + 1}", 2) for k in range(MAX_POINTS - 1)][::order]
    error = explain([*chain, Constraint("p0", f"p{MAX_POINTS - 1}", 0)])
    assert (len(error.conflict), error.shortfall) == (MAX_POINTS, 2 * len(chain))


def test_copies_and_projections_are_independent():
    original = STN(between("a", 0, 10))
    twin, part = original.copy(), original.project(["a"])
    assert twin.distances is original.distances
    original.add(at_most("a", 4))
    twin.add(at_least("a", 6))
    part.add(before("a", "b"), at_most("b", 8))
    assert [stn.window("a") for stn in (original, twin, part)] == [(0, 4), (6, 10), (0, 8)]
    assert original.constraints == (*between("a", 0, 10), at_most("a", 4))
    assert STN(part.constraints).equivalent(part)


def test_removal_equals_never_having_added():
    for seed in range(80):
        stn, _ = random_case(seed)
        held, twin = list(stn.constraints), stn.copy()
        twin.remove(held.pop(seed % len(held)))
        twin.add(extra := at_least("p0", twin.latest()["p0"]))
        assert distances(twin) == shortest_paths(stn.points, [*held, extra])
        assert distances(stn) == shortest_paths(stn.points, stn.constraints)
    with pytest.raises(ValueError, match="not one of"):
        STN().remove(at_most("a", 1))


def test_a_projection_has_exactly_the_solutions_that_extend():
    for seed in range(40):
        stn, _ = random_case(seed, 4, bounded=True)
        projected = {(times["p3"], times["p1"]) for times in solutions(stn.project(["p3", "p1"]))}
        assert projected == {(times["p3"], times["p1"]) for times in solutions(stn)}


def test_solutions_satisfy_the_constraints_and_reach_the_windows_ends():
    for seed in range(200):
        stn, _ = random_case(seed)
        earliest, latest = stn.earliest(), stn.latest()
        for times in (earliest, latest, stn.random_solution(seed)):
            assert times[ZERO] == 0
            assert satisfies(times, stn.constraints)
        for point in stn.points:
            assert stn.window(point)[0] in (earliest[point], -inf)
            assert stn.window(point)[1] in (latest[point], inf)


def test_random_solutions_follow_the_seed_and_cover_all():
    stn = STN([*between("a", 0, 2), *between("b", 0, 2), before("a", "b")])
    assert stn.random_solution(7) == stn.random_solution(7)
    drawn = {tuple(stn.random_solution(seed).values()) for seed in range(100)}
    assert drawn == {tuple(times.values()) for times in solutions(stn)}


def test_entailment_is_inclusion_of_solutions():
    networks = [random_case(seed, 2, bounded=True)[0] for seed in range(25)]
    sets = [{tuple(times.values()) for times in solutions(stn)} for stn in networks]
    for (first, its), (second, theirs) in itertools.product(zip(networks, sets, strict=True), repeat=2):
        assert first.entails(second) == (its <= theirs)
        assert first.equivalent(second) == (its == theirs)


def test_flexibility_and_rigidity_at_their_extremes():
    assert STN(between("a", 3, 10)).flexibility("a") == 7
    assert STN(points="ab").flexibility("a", "b") == inf
    assert STN(points="ab").rigidity() == STN().rigidity() == 0
    assert STN([*between("a", 3, 3), *between("b", 5, 5)]).rigidity() == 1


@pytest.mark.parametrize("bound", [0.5, float("nan"), -inf, 2**60, -(2**60)])
def test_a_bound_that_cannot_be_held_exactly_is_refused(bound):
    with pytest.raises(ValueError, match="ticks"):
        STN([Constraint("a", "b", bound)])
    with pytest.raises(ValueError, match="ticks"):
        STN().add(Constraint("a", "b", bound))


def test_a_chain_too_long_to_add_exactly_is_refused():
    chain = [before(f"p{k}", f"p{k + 1}", MAX_TICKS) for k in range(33)]
    with pytest.raises(TooLarge):
        STN(chain)
    stn = STN(chain[:-1], ["p33"])
    with pytest.raises(TooLarge):
        stn.add(chain[-1])
    assert stn.distance("p33", "p0") == inf


def test_too_many_points_are_refused_before_memory_is_taken():
    points = [f"p{k}" for k in range(MAX_POINTS + 1)]
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge, match="5,001 points"):
            STN(points=points)
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


def test_a_conflict_survives_the_trip_between_processes():
    with pytest.raises(Inconsistent) as caught:
        STN(between("a", 5, 3))
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_checking_plans_loads_no_heavy_library():
    program = """
import sys
from rolecall.solver.temporal import *
stn = STN(before(f"p{k}", f"p{k + 1}") for k in range(300))
check_decoupling(stn, decouple(stn, {"only": stn.points}))
print(sorted({"numba", "highspy"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True, timeout=120) == "[]\n"
