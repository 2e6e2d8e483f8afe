"""How the time and memory of bidding on a one-day job grow with the size of the private schedule.

python -m benchmarks.schedule
"""

import random
import resource
import sys
import time
from itertools import pairwise

import numpy as np

from benchmarks.harness import machine
from rolecall.solver.bidding.offers import Terms, make_offers
from rolecall.solver.bidding.schedule import Schedule
from rolecall.solver.bidding.values import Commitment
from rolecall.solver.values import Constraint, Task, Work, at_least, at_most, before

SAMPLES = 30
MINUTE = 60_000
HOUR, DAY = 60 * MINUTE, 1440 * MINUTE
SLIDES = {"fixed": 0, "sliding": 30 * MINUTE, "chained": 4 * HOUR}
"""How far each commitment can slide. Chained ones overlap their neighbours' windows all through the year."""
SIZES = {"500 in a year": (500, 365), "500 in 36 days": (500, 36.5), "5,000 in a year": (5000, 365)}
TERMS = Terms(("digger", "loader", "welder"), lambda roles: 100 * len(roles), max_roles=2)


def commitments(count, days, slide, rng):
    """One in each equal part of the period, of 10 to 40 minutes."""
    pitch = int(days * DAY / count) // MINUTE
    for number in range(count):
        duration = rng.randint(10, 40)
        opens = (number * pitch + rng.randint(0, pitch - duration)) * MINUTE
        yield Commitment(f"c{number}", (opens, opens + duration * MINUTE + slide), duration * MINUTE)


def job(window):
    """Six tasks in two chains, two for each role."""
    tasks = tuple(Task(f"t{n}", TERMS.roles[n % 3], (20 + 5 * n) * MINUTE, 90 * MINUTE) for n in range(6))
    constraints = [before(a.end, b.start) for chain in (tasks[:3], tasks[3:]) for a, b in pairwise(chain)]
    for task in tasks:
        constraints += at_least(task.start, window[0]), at_most(task.end, window[1])
        constraints += before(task.start, task.end, task.least), Constraint(task.start, task.end, task.most)
    return Work(tasks, tuple(constraints))


def bid(schedule, day):
    """The CPU seconds of one bid, and of the schedule's part in it."""
    window = day * DAY, (day + 1) * DAY
    work, began = job(window), time.process_time()
    context = schedule.cut("job", "bid", window)
    cut = time.process_time()
    fits = [fit for _, fits in make_offers(work, context, TERMS) for fit in fits]
    fitted = time.process_time()
    schedule.hold("job", "bid", fits)
    schedule.changes()
    schedule.free("job")
    whole = time.process_time() - began
    assert fits, "a day with no bid would flatter the time"
    return whole, whole - (fitted - cut)


def measure(slide):
    """Each size's medians. The sizes take turns, so that a change in the machine's pace meets all alike."""
    rng = random.Random(0)
    schedules = [Schedule(commitments(*size, slide, rng)) for size in SIZES.values()]
    days = [rng.sample(range(2, int(days) - 2), SAMPLES) for _, days in SIZES.values()]
    turns = [list(map(bid, schedules, turn)) for turn in zip(*days, strict=True)]
    return np.median(turns, axis=0)


def main():
    print(machine())
    print("| Kind | Commitments | Bid, ms | Of it the schedule, ms | 5,000 take |")
    print("|---|---|---|---|---|")
    for kind, slide in SLIDES.items():
        rows = 1000 * measure(slide)
        for size, (whole, own) in zip(SIZES, rows, strict=True):
            print(f"| {kind} | {size} | {whole:.1f} | {own:.1f} | {rows[-1][0] / whole:.2f}x |")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"\nPeak memory, with all three sizes held at once: {peak:.0f} MB.")


if __name__ == "__main__":
    main()
