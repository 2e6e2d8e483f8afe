"""Experiments 1 to 3 of Hunsberger (2002), section 3.3.5, on the thesis's search and on Rolecall's.

python -m benchmarks.search_thesis [--runs N] [--plot FILE]
"""

import argparse
import random
import time
from itertools import count
from statistics import mean
from typing import NamedTuple
from unittest.mock import patch

from benchmarks.harness import machine
from benchmarks.search_workers import row
from rolecall.solver.auction import reference, solve, warm_up
from rolecall.solver.temporal import STN
from rolecall.solver.values import Auction, Bid, at_least, at_most, before, between

HORIZON, MARGIN = 100, 10
DENSITIES = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
RELATIVE_COSTS = (1.2, 1.15, 1.1, 1.05, 1.02, 1.0)


def made(seed, tasks, roles, bids, bundle, density):
    """As the thesis describes them: a task is one point, and each bid has a bidder of its own.

    Constraints are drawn apart from the rest, so that a seed has the same bundles and prices at each density.
    """
    rng, drawing = random.Random(seed), random.Random(-1 - seed)
    role_of = {f"t{task}": f"r{task if task < roles else rng.randrange(roles)}" for task in range(tasks)}
    names, pairs = rng.sample(list(role_of), tasks), set()
    while len(pairs) < tasks:
        pairs.add(tuple(sorted(rng.sample(range(tasks), 2))))
    constraints = [c for name in names for c in between(name, 0, HORIZON)]
    constraints += [before(names[first], names[second]) for first, second in sorted(pairs)]
    recipe, every_role, made = STN(constraints), tuple(f"r{role}" for role in range(roles)), []
    for bidder in range(bids):
        covered = tuple(rng.sample(every_role, rng.randint(1, bundle)))
        own = [name for name in names if role_of[name] in covered]
        network, asked = recipe.project(own), []
        for name in drawing.sample(own, len(own)) if density else ():
            at = drawing.randint(*map(int, network.window(name)))
            for constraint in between(name, at, at):
                network.add(constraint)
            asked += (
                c
                for c in (at_most(name, at + MARGIN), at_least(name, at - MARGIN))
                if drawing.random() < density
            )
        made.append(Bid(str(bidder), covered, rng.randint(1000, 2000) * len(own), tuple(asked)))
    return Auction(every_role, tuple(made), tuple(constraints))


class Run(NamedTuple):
    """In milliseconds of processor time. `awards` has the time and cost of the thesis's search's finds."""

    awards: list[tuple[float, int]]
    exhausted: float
    compiled: float
    bid_sets: int
    """How many the thesis's search checked for consistency."""

    def reached(self, relative_cost):
        return next(at for at, cost in self.awards if cost <= relative_cost * self.awards[-1][1])


def run(auction):
    began, checks = time.thread_time(), count()

    def elapsed():
        return 1000 * (time.thread_time() - began)

    def check(constraints, real=reference._solution):
        next(checks)
        return real(constraints)

    with patch.object(reference, "_solution", check):
        awards = [(elapsed(), award.cost) for award in reference.improving_awards(auction)]
    exhausted = elapsed()
    assert solve(auction).cost == (awards[-1][1] if awards else None)
    return Run(awards, exhausted, elapsed() - exhausted, next(checks))


def first_experiment(seeds, axes):
    row("Roles", *(f"Within {cost:.2f}, ms" for cost in RELATIVE_COSTS), "Exhausted, ms", "Rolecall, ms")
    for roles in (6, 8, 10):
        runs = [one for seed in seeds if (one := run(made(seed, 40, roles, 50, 2, 0))).awards]
        times = [mean(one.reached(cost) for one in runs) for cost in RELATIVE_COSTS]
        row(roles, *times, mean(one.exhausted for one in runs), mean(one.compiled for one in runs))
        axes.plot(RELATIVE_COSTS, times, "o-", label=f"{roles} roles")
    axes.set(title="1: roles", xlabel="cost / optimal cost", ylabel="ms to reach it", yscale="log")
    axes.invert_xaxis()


def second_experiment(seeds, axes):
    row("Bids", *(f"Density {density}" for density in DENSITIES))
    for bids in (25, 50, 75, 100):
        awarded = [
            sum(solve(made(seed, 40, 10, bids, 3, d)).cost is not None for seed in seeds) for d in DENSITIES
        ]
        row(bids, *awarded)
        axes.plot(DENSITIES, awarded, "o-", label=f"{bids} bids")
    axes.set(title="2: runs with an award", xlabel="density of constraints", ylabel=f"runs of {len(seeds)}")


def third_experiment(seeds, cost_axes, time_axes):
    row(
        "Density",
        "Runs with an award",
        "Optimal cost",
        "Found, ms",
        "Exhausted, ms",
        "Rolecall, ms",
        "Bid-sets",
    )
    rows = []
    for density in DENSITIES:
        runs = [one for seed in seeds if (one := run(made(seed, 30, 8, 75, 3, density))).awards]
        figures = [(one.awards[-1][1] / 100, one.reached(1), one.exhausted, one.compiled) for one in runs]
        rows.append([mean(column) for column in zip(*figures, strict=True)])
        row(density, len(runs), *rows[-1], round(mean(one.bid_sets for one in runs)))
    costs, *times = zip(*rows, strict=True)
    cost_axes.plot(DENSITIES, costs, "o-", label="optimal cost")
    cost_axes.set(title="3a: cost", xlabel="density of constraints", ylabel="mean cost")
    for label, column in zip(("optimum found", "space exhausted", "Rolecall, proved"), times, strict=True):
        time_axes.plot(DENSITIES, column, "o-", label=label)
    time_axes.set(title="3b: time", xlabel="density of constraints", ylabel="ms", yscale="log")


def main():
    from matplotlib.figure import Figure

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--plot", metavar="FILE")
    options = parser.parse_args()
    warm_up()
    print(machine())
    figure, seeds = Figure(figsize=(10, 7), layout="constrained"), range(options.runs)
    axes = figure.subplots(2, 2).ravel()
    first_experiment(seeds, axes[0])
    second_experiment(seeds, axes[1])
    third_experiment(seeds, *axes[2:])
    for each in axes:
        each.legend()
    if options.plot:
        figure.savefig(options.plot, dpi=80)


if __name__ == "__main__":
    main()
