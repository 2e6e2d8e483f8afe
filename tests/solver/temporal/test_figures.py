"""The worked examples of Hunsberger (2002), chapter 5."""

import itertools
from math import inf

import pytest

from rolecall.solver.temporal import (
    STN,
    ZERO,
    Constraint,
    Fault,
    at_least,
    at_most,
    before,
    between,
    check_decoupling,
    decouple,
    decouple_allocating,
    decouple_hierarchy,
    lambda_bound,
    safe_window,
    weaken,
)

FIGURE_5_19 = [[0, 30, 9, 15], [10, 0, 3, 2], [31, 21, 0, 23], [20, 22, 1, 0]]
POINTS = (ZERO, "x", "y", "u")


def edge(source, target, seconds):
    return Constraint(source, target, round(seconds * 1000))


def figure_5_19():
    return STN(
        (edge(POINTS[i], POINTS[j], FIGURE_5_19[i][j]) for i, j in itertools.permutations(range(4), 2)),
        POINTS,
    )


def figure_5_20():
    stn = figure_5_19()
    stn.add(edge("y", ZERO, 1), edge(ZERO, "x", 20))
    return stn


def split(stn, *groups):
    return {group: stn.project(group) for group in groups}


def test_figure_5_19():
    stn = figure_5_19()
    assert (stn.distances / 1000).tolist() == FIGURE_5_19
    assert round(stn.rigidity(), 3) == 0.034
    assert [round(stn.project(point).rigidity(), 3) for point in "xy"] == [0.024, 0.024]


def test_figure_5_20_is_only_partly_decoupled():
    stn = figure_5_20()
    assert stn.distance("x", ZERO) == 4000  # printed as 10, against the figure's own rigidities
    assert [round(part.rigidity(), 3) for part in (stn.project("x"), stn.project("y"), stn)] == [
        0.04,
        0.091,
        0.057,
    ]
    assert check_decoupling(figure_5_19(), split(stn, "x", "y"))[:2] == ("x", "y")


def test_figure_5_22():
    stn = figure_5_20()
    stn.add(edge("u", ZERO, -5.5), edge(ZERO, "y", 6.5))
    assert (stn.distances / 1000).tolist() == [
        [0, 20, 6.5, 15],
        [-3.5, 0, 3, 2],
        [1, 21, 0, 16],
        [-5.5, 14.5, 1, 0],
    ]
    assert round(stn.rigidity(), 3) == 0.075
    assert check_decoupling(figure_5_19(), split(stn, "xu", "y")) is None


def test_figure_5_24():
    stn = figure_5_20()
    stn.add(edge("x", ZERO, 3.15), edge(ZERO, "u", -1.15))
    assert (stn.distance("x", ZERO), stn.distance(ZERO, "y")) == (3150, -150)  # printed as -3.5 and 0.15
    assert round(stn.rigidity(), 3) == 0.383
    assert check_decoupling(figure_5_19(), split(stn, "x", "yu")) is None


def test_allocating_the_point_of_figure_5_19_beats_figure_5_24():
    plans = decouple_allocating(figure_5_19(), {"X": ["x"], "Y": ["y"]})
    assert STN(c for plan in plans.values() for c in plan.constraints).rigidity() < 0.383


def test_figures_5_13_to_5_16():
    stn = STN(
        [
            at_least("x1", -3),
            at_least("x2", -3),
            at_most("y", 3),
            Constraint("x1", "y", 4),
            Constraint("x2", "y", 4),
        ]
    )
    greedy = {"X": STN([at_least("x1", -1), at_least("x2", -3)]), "Y": STN([at_most("y", 1)])}
    assert check_decoupling(stn, greedy) is None
    assert check_decoupling(stn, greedy, minimal=True) == Fault("x1", ZERO, 1, 3)
    minimal = weaken(stn, greedy)
    assert minimal["X"].equivalent(STN([at_least("x1", -3), at_least("x2", -3)]))
    assert minimal["Y"].equivalent(greedy["Y"])


def test_figure_5_35():
    stn = STN([Constraint(ZERO, "w1", 4), Constraint("x", "w1", 2), Constraint("x", ZERO, 5)])
    assert -stn.distance(ZERO, "w1") == -4
    assert lambda_bound(stn, ["w1"], "w1", ZERO) == 3


def test_the_dishes_are_dried_after_they_are_washed():
    stn = STN([*between("wash", 0, 20), *between("dry", 0, 20), before("wash", "dry")])
    assert (
        check_decoupling(
            stn, {"x": STN(between("wash", 0, 12)), "y": STN(between("dry", 12, 20))}, minimal=True
        )
        is None
    )
    assert decouple(stn, {"x": ["wash"]})["x"].window("wash") == (0, 20)
    assert safe_window(stn, ["dry"], "dry") == (20, 20)
    stn.add(*between("wash", 4, 4))
    assert safe_window(stn, ["dry"], "dry") == (4, 20)


def test_bob_may_paint_once_the_dishes_have_a_time():
    stn = STN(
        [*between("wash.start", 180, 330), before("wash.start", "wash.end", 30), at_most("wash.end", 360)]
    )
    stn.add(before("wash.end", "paint"))
    assert safe_window(stn, ["paint"], "paint") == (360, inf)
    stn.add(at_least("wash.start", 210), at_most("wash.end", 240))
    assert safe_window(stn, ["paint"], "paint") == (240, inf)


def test_figure_5_41():
    tasks = ["b1", "b2", "b3", "b4"]
    stn = STN([at_least("b1", 0), *itertools.starmap(before, itertools.pairwise(tasks)), at_most("b4", 20)])
    networks = decouple_hierarchy(
        stn, {task: [task] for task in tasks}, {"b2": ["b1"], "b3": ["b2"], "b4": ["b3"]}
    )
    assert networks["b1"].window("b1") == (0, 20)
    for (done, task), time in zip(itertools.pairwise(tasks), (3, 7, 14), strict=True):
        networks[task].add(*between(done, time, time))
        assert safe_window(networks[task], [task], task) == (time, 20)


@pytest.mark.parametrize("method", ["least-rigid", "widest", "greedy", "less-greedy"])
def test_rigid_points_of_two_owners_are_fixed(method):
    stn = STN([*between("a", 0, 50), Constraint("a", "b", 10), Constraint("b", "a", -10)])
    plans = decouple(stn, {"x": ["a"], "y": ["b"]}, method=method)
    assert plans["x"].flexibility("a") == plans["y"].flexibility("b") == 0
