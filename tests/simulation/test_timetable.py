"""The oracle's own search, against trying every time."""

from itertools import combinations, product
from random import Random

from tests.simulation.timetable import can_do, earliest, latest

LAST = 8


def test_it_agrees_with_trying_every_start():
    answers = set()
    for random in map(Random, range(150)):
        lengths, gap = {name: random.randint(1, 3) for name in "xyz"}, random.randint(0, 1)
        constraints = [("x.end", "y.start", random.randint(-2, 4))]
        for name, length in lengths.items():
            start, end = f"{name}.start", f"{name}.end"
            constraints += [(start, "", -random.randint(0, 3)), ("", end, random.randint(3, LAST))]
            constraints += [(start, end, length), (end, start, -length)]
        solutions = []
        for starts in product(range(LAST), repeat=3):
            times = {"": 0}
            for name, start in zip(lengths, starts, strict=True):
                times |= {f"{name}.start": start, f"{name}.end": start + lengths[name]}
            if all(times[target] - times[source] <= bound for source, target, bound in constraints):
                solutions.append(times)
        for extreme, pick in ((earliest, min), (latest, max)):
            right = solutions and {point: pick(times[point] for times in solutions) for point in solutions[0]}
            assert extreme(constraints) == (right or None)
        possible = any(
            all(
                max(times[f"{a}.start"] - times[f"{b}.end"], times[f"{b}.start"] - times[f"{a}.end"]) >= gap
                for a, b in combinations(lengths, 2)
            )
            for times in solutions
        )
        assert can_do([*lengths], constraints, gap) == possible
        answers.add(possible)
    assert answers == {True, False}
