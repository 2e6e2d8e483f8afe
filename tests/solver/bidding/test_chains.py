"""Folding commitments out of an order, against the network that has a point for each start and end."""

from itertools import pairwise
from random import Random

from rolecall.solver.bidding.chains import chained
from rolecall.solver.bidding.values import Commitment
from rolecall.solver.temporal import STN, Inconsistent, before
from tests.solver.bidding.schedule_oracle import task


def projected(constraints, points):
    try:
        return STN(constraints, points).project(points).distances.tolist()
    except Inconsistent:
        return None


def test_a_folded_order_asks_of_the_tasks_just_what_the_whole_order_does():
    possible = 0
    for rng in map(Random, range(400)):
        gap, order = rng.choice((0, 3)), [f"a{n}" for n in range(rng.randint(1, 7))]
        folded, tasks = {}, []
        for place, name in enumerate(order):
            opens = 20 * place + rng.randint(-30, 30)
            if rng.random() < 0.6:
                folded[name] = Commitment(name, (opens, opens + rng.randint(15, 70)), rng.randint(0, 15))
            else:
                tasks += task(name, opens - 50, opens + 90, 5, 30)
        points = [f"{name}.{side}" for name in order if name not in folded for side in ("start", "end")]
        whole = [link for one in folded.values() for link in task(one.name, *one.window, one.duration)]
        whole += (before(f"{a}.end", f"{b}.start", gap) for a, b in pairwise(order))
        expected = projected([*tasks, *whole], points)
        assert projected([*tasks, *chained(order, folded, gap)], points) == expected
        possible += expected is not None
    assert 100 < possible < 380
