import itertools
from math import inf
from random import Random

import pytest

from rolecall.solver.temporal import (
    STN,
    ZERO,
    Constraint,
    Fault,
    Variant,
    at_least,
    before,
    between,
    check_decoupling,
    decouple,
    decouple_allocating,
    join,
    weaken,
)
from tests.solver.temporal.networks import (
    HORIZON,
    decouples,
    distances,
    is_minimal,
    merges,
    random_case,
    solutions,
)

SECOND, MINUTE, HOUR = 1000, 60_000, 3_600_000
MORNING = 1_930_291_200_000
VARIANTS = [steps + split for steps in ("G", "L6", "L18") for split in "BUF"] + [
    "L6F-K2",
    "L(6)F-K8",
    "GB-K4",
]
METHODS = ["least-rigid", "widest", *VARIANTS]
SCALES = [{}, {"scale": 137}, {"scale": HOUR, "origin": MORNING}]


def chain(count, opens, closes):
    """One point an owner, in order."""
    points = [f"p{k}" for k in range(count)]
    order = [before(first, second) for first, second in itertools.pairwise(points)]
    return STN([at_least("p0", opens), *order, *between(points[-1], opens, closes)]), {p: [p] for p in points}


def widths(plans):
    return [plan.flexibility(point) for plan in plans.values() for point in plan.points[1:]]


@pytest.mark.parametrize("method", METHODS)
def test_any_times_chosen_apart_fit_and_no_plan_could_be_weaker(method):
    for seed in range(12):
        stn, owners = random_case(seed, 4, bounded=True)
        plans = decouple(stn, owners, method=method, seed=seed)
        whole = solutions(stn)
        assert {owner: list(plan.points[1:]) for owner, plan in plans.items()} == owners
        assert all(any(times.items() <= full.items() for full in whole) for times in merges(plans))
        assert is_minimal(stn, plans)


@pytest.mark.parametrize("method", METHODS)
def test_open_ends_rigid_pairs_and_clock_times(method):
    for seed in range(45):
        stn, owners = random_case(seed, **SCALES[seed % 3])
        rough = decouple(stn, owners, method=method, seed=seed, minimal=False, grain=[1, 100][seed % 2])
        weakened = weaken(stn, rough)
        assert decouples(stn, rough)
        assert decouples(stn, weakened)
        assert all(rough[owner].entails(weakened[owner]) for owner in owners)
        assert check_decoupling(stn, weakened, minimal=True) is None


def test_the_check_agrees_with_the_definitions():
    verdicts = set()
    for seed in range(150):
        rng = Random(seed)
        stn, owners = random_case(seed, 3, bounded=True)
        plans = {owner: stn.project(points) for owner, points in owners.items()}
        for plan in plans.values():
            for _ in range(rng.randint(0, 5)):
                extra = Constraint(*rng.choices(plan.points, k=2), rng.randint(-3, 3))
                if plan.allows(extra):
                    plan.add(extra)
        whole = solutions(stn)
        valid = all(any(times.items() <= full.items() for full in whole) for times in merges(plans))
        minimal = valid and is_minimal(stn, plans)
        verdicts.add((valid, minimal))
        fault = check_decoupling(stn, plans)
        assert (fault is None) == valid
        assert (check_decoupling(stn, plans, minimal=True) is None) == minimal
        if fault:
            reached = max(times[fault.target] - times[fault.source] for times in merges(plans))
            assert reached == fault.planned > fault.limit == stn.distance(fault.source, fault.target)
    assert len(verdicts) == 3


def test_a_plan_that_forgets_its_own_constraint_is_at_fault():
    stn = STN([before("a", "b", 5)])
    assert check_decoupling(stn, {"x": STN(points="ab")}) == Fault("b", "a", inf, -5)
    with pytest.raises(ValueError, match="not a decoupling"):
        weaken(stn, {"x": STN(points="ab")})


@pytest.mark.parametrize("weights", [{}, {"a": 5}])
def test_the_linear_programs_reach_the_best_of_all_windows(weights):
    for seed in range(25):
        stn, owners = random_case(seed, 3, bounded=True, leftover=False)
        owner_of = {point: owner for owner, points in owners.items() for point in points}
        mixed = [c for c in stn.constraints if ZERO not in c[:2] and owner_of[c.source] != owner_of[c.target]]
        options = [
            {point: upper[point] - lower[point] for point in owner_of}
            for lower, upper in itertools.product(solutions(stn), repeat=2)
            if all(lower[p] <= upper[p] for p in owner_of)
            and all(upper[j] - lower[i] <= w for i, j, w in mixed)
        ]
        weight = {point: weights.get(owner, 1) for point, owner in owner_of.items()}

        def total(option, weight=weight):
            return sum(weight[point] * width for point, width in option.items())

        def rigidity(option, weight=weight):
            return list(option.values()).count(0), sum(
                weight[p] / (1 + w) ** 2 for p, w in option.items() if w
            )

        def found(method, stn=stn, owners=owners, owner_of=owner_of):
            plans = decouple(stn, owners, method=method, weights=weights, unit=1)
            return {point: plans[owner].flexibility(point) for point, owner in owner_of.items()}

        assert total(found("widest")) == max(map(total, options))
        assert rigidity(found("least-rigid")) == pytest.approx(min(map(rigidity, options)))


@pytest.mark.parametrize("span", [2, 20 * SECOND, 8 * HOUR, 24 * 365 * HOUR])
@pytest.mark.parametrize("count", [2, 7, 40])
def test_equals_get_equal_room_at_any_scale(count, span):
    stn, owners = chain(count, MORNING, MORNING + count * span)
    assert widths(decouple(stn, owners)) == pytest.approx([span] * count, rel=0.03)


def test_a_narrow_part_and_a_wide_part_are_each_shared_fairly():
    stn, owners = chain(2, 0, 2 * SECOND)
    stn.add(*between("x", 0, 1000 * HOUR), *between("y", 0, 1000 * HOUR), before("x", "y"))
    plans = decouple(stn, owners | {"x": ["x"], "y": ["y"]})
    assert widths(plans) == pytest.approx([SECOND, SECOND, 500 * HOUR, 500 * HOUR], rel=0.03)


@pytest.mark.parametrize("method", ["least-rigid", "widest"])
def test_milliseconds_and_centuries_in_one_network(method):
    for seed in range(60):
        rng, points = Random(seed), [f"p{k}" for k in range(12)]

        def length(rng=rng):
            return int(10 ** rng.uniform(0, rng.choice([3, 7, 13])))

        hidden = {ZERO: 0} | {point: MORNING + length() for point in points}
        pairs = [rng.sample(list(hidden), 2) for _ in range(30)]
        stn = STN((Constraint(a, b, hidden[b] - hidden[a] + length()) for a, b in pairs), points)
        owners = {owner: points[k::3] for k, owner in enumerate("abc")}
        plans = decouple(stn, owners, method=method, weights={"a": 10 ** rng.uniform(-9, 9)})
        assert decouples(stn, plans)
        assert check_decoupling(stn, plans, minimal=True) is None


def test_one_point_is_not_starved_to_feed_many():
    followers = [f"q{k}" for k in range(60)]
    stn = STN([at_least("p", 0), *(c for q in followers for c in (before("p", q), *between(q, 0, SECOND)))])
    assert min(widths(decouple(stn, {"one": ["p"], "many": followers}))) > 0


def test_a_weight_buys_room():
    stn, owners = chain(2, 0, 3 * HOUR)
    assert widths(decouple(stn, owners, weights={"p0": 8})) == pytest.approx([2 * HOUR, HOUR], rel=0.02)


@pytest.mark.parametrize("method", ["least-rigid", "L18F"])
@pytest.mark.parametrize("late_by", [0, 1234])
def test_cuts_fall_on_the_grain(method, late_by):
    stn, owners = chain(3, MORNING + late_by, MORNING + 100 * MINUTE)
    plans = decouple(stn, owners, method=method, grain=MINUTE)
    opens, *cuts, closes = (end for point in owners for end in plans[point].window(point))
    assert (opens, closes) == (MORNING + late_by, MORNING + 100 * MINUTE)
    assert [cut % MINUTE for cut in cuts] == [0] * 4
    assert min(widths(plans)) > 0


def test_a_grain_that_does_not_fit_gives_way():
    stn, owners = chain(2, 10 * SECOND, 30 * SECOND)
    assert widths(decouple(stn, owners, grain=MINUTE)) == [10 * SECOND, 10 * SECOND]


def test_a_horizon_leaves_no_trace_where_none_is_needed():
    for minimal in (True, False):
        plans = decouple(STN([at_least("x", 0), before("x", "y")]), {"a": ["x"], "b": ["y"]}, minimal=minimal)
        (opens, cut), (same_cut, closes) = plans["a"].window("x"), plans["b"].window("y")
        assert opens == 0 < cut == same_cut < closes == inf


def test_the_seed_decides():
    stn, owners = chain(4, 0, HOUR)
    first, again, other = (widths(decouple(stn, owners, method="L6U", seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_one_owner_keeps_everything():
    stn, _ = random_case(3)
    assert distances(decouple(stn, {"all": stn.points})["all"]) == distances(stn)
    assert decouple(stn, {}) == {}


def test_joining_keeps_the_plans_and_narrows_the_leftover():
    stn, _ = chain(3, 0, 20)
    plans = decouple(stn, {"a": ["p0"], "b": ["p2"]}, unit=1)
    assert [join(stn, plans).window(point) for point in ("p0", "p1", "p2")] == [(0, 10), (0, 20), (10, 20)]


@pytest.mark.parametrize(
    ("owners", "options", "message"),
    [
        ({"a": ["p0"], "b": ["p0"]}, {}, "p0 belongs to both a and b"),
        ({"a": ["q"]}, {}, "q, which is not a point"),
        ({"a": ["p0"]}, {"method": "best"}, "no method 'best'"),
        ({"a": ["p0"]}, {"weights": {"b": 1}}, "b has a weight"),
        ({"a": ["p0"]}, {"weights": {"a": 0}}, "positive"),
        ({"a": ["p0"]}, {"weights": {"a": 2}, "method": Variant()}, "take weights"),
        ({"a": ["p0"]}, {"grain": 0}, "at least one tick"),
    ],
)
def test_bad_arguments_are_named(owners, options, message):
    with pytest.raises(ValueError, match=message):
        decouple(chain(2, 0, HORIZON)[0], owners, **options)


def test_allocation_gives_every_point_an_owner_and_a_minimal_decoupling():
    for seed in range(60):
        stn, owners = random_case(seed, **SCALES[seed % 3])
        first = {owner: points[:1] for owner, points in owners.items()}
        plans = decouple_allocating(stn, first, seed=seed, variant=Variant(6, "U", sample=1 + seed % 2))
        assert sorted(point for plan in plans.values() for point in plan.points[1:]) == sorted(stn.points[1:])
        assert all(set(points) <= set(plans[owner].points) for owner, points in first.items())
        assert decouples(stn, plans)
        assert check_decoupling(stn, plans, minimal=True) is None


def test_allocation_follows_the_metric_and_the_oracle():
    stn, _ = chain(5, 0, HOUR)
    first = {"a": ["p0"], "b": ["p4"]}
    by_metric = decouple_allocating(stn, first, metric=lambda _, plans: len(plans["b"].points))
    by_oracle = decouple_allocating(stn, first, oracle=lambda allocation: {"a": allocation.unallocated})
    assert by_metric["a"].points == (ZERO, "p0")
    assert by_oracle["b"].points == (ZERO, "p4")
    with pytest.raises(ValueError, match="no new point"):
        decouple_allocating(stn, first, oracle=lambda _: {})
