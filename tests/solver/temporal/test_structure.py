import itertools

import pytest

from rolecall.solver.temporal import STN, ZERO, Constraint, collapse, dominated, rigid_components, tight
from tests.solver.temporal.networks import distances, random_case, satisfies, shortest_paths, solutions


def test_no_equivalent_network_has_fewer_edges_than_the_canonical_one():
    """Theorem 4.53. An edge that is not tight adds nothing, so only tight ones need be tried."""
    for seed in range(60):
        stn, _ = random_case(seed, 3)
        canonical, expected = stn.canonical(), distances(stn)
        assert shortest_paths(stn.points, canonical) == expected
        edges = [Constraint(a, b, bound) for (a, b), bound in expected.items() if a != b and bound < 1e9]
        for fewer in itertools.combinations(edges, len(canonical) - 1):
            assert shortest_paths(stn.points, fewer) != expected


@pytest.mark.parametrize("seed", range(4))
def test_every_canonical_edge_of_a_larger_network_is_needed(seed):
    stn, _ = random_case(seed, 60)
    canonical = stn.canonical()
    assert STN(canonical).equivalent(stn)
    for edge in canonical:
        assert not STN(other for other in canonical if other != edge).entails(edge)


def test_tight_constraints_are_those_that_a_solution_meets():
    for seed in range(40):
        stn, _ = random_case(seed, 3, bounded=True)
        every = solutions(stn)
        met = [c for c in stn.constraints if any(t[c.target] - t[c.source] == c.bound for t in every)]
        assert list(tight(stn)) == met


def test_dominated_constraints_are_those_that_can_go():
    for seed in range(200):
        stn, _ = random_case(seed, 5)
        given, expected = stn.constraints, distances(stn)
        spare = [
            c
            for k, c in enumerate(given)
            if shortest_paths(stn.points, given[:k] + given[k + 1 :]) == expected
        ]
        assert list(dominated(stn)) == spare


def test_a_collapsed_network_is_not_rigid_and_its_solutions_expand():
    for seed in range(100):
        stn, _ = random_case(seed)
        collapsed, anchors = collapse(stn)
        assert rigid_components(collapsed) == []
        assert len(stn.points) - len(collapsed.points) == sum(len(c) - 1 for c in rigid_components(stn))
        times = collapsed.random_solution(seed)
        assert satisfies(
            {p: times[leader] + offset for p, (leader, offset) in anchors.items()}, stn.constraints
        )


def test_rigid_components_are_named():
    cycle = [Constraint("a", "b", 2), Constraint("b", "c", 3), Constraint("c", "a", -5)]
    stn = STN([*cycle, Constraint(ZERO, "d", 4), Constraint("d", ZERO, -4), Constraint("a", "e", 0)])
    assert rigid_components(stn) == [(ZERO, "d"), ("a", "b", "c")]
    assert collapse(stn)[1]["c"] == ("a", 5)
