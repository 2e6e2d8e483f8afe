"""How the search scales with workers, and what a worker holds.

python -m benchmarks.search_workers [threads] [processes] [replay] [memory] [--seeds SEED...]
"""

import argparse
import heapq
import time
from pathlib import Path

from benchmarks import search_cases as cases
from benchmarks.harness import machine, public_tool
from benchmarks.search_group import Group
from rolecall.solver.auction import solve, warm_up
from rolecall.solver.auction.crew import work_shift
from rolecall.solver.auction.search import Search
from rolecall.solver.auction.searcher import Searcher

# The generator's roles, tasks, bids, most roles in a bid, density, bidders and stretch.
LONG = (53, 236, 2000, 3, 1.0, 80, 2.5)
MANY_BIDS = (60, 240, 50_000, 4, 1.0, 300, 2.5)
LATENCY = 0.001
"""Assumed for each note in a replay."""


def made(seed, sizes):
    return cases.auction_of(public_tool("cases").auction(seed, *sizes))


def row(*cells):
    print(
        "|",
        " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells),
        "|",
        flush=True,
    )


def compare(seed, one, two):
    assert one.optimal
    assert two.optimal
    assert one.cost == two.cost
    row(seed, one.seconds, two.seconds, one.seconds / two.seconds, one.nodes, two.nodes)


def threads(seeds):
    row("Seed", "One thread, s", "Two threads, s", "Ratio", "Nodes with one", "Nodes with two")
    for seed in seeds:
        auction = made(seed, LONG)
        compare(seed, solve(auction), solve(auction, workers=2))


def processes(seeds):
    row("Seed", "One worker, s", "Two workers, s", "Ratio", "Nodes with one", "Nodes with two")
    for seed in seeds:
        auction = made(seed, LONG)
        with Group() as group:
            group.add_worker()
            one = group.solve(auction)
            group.add_worker()
            compare(seed, one, group.solve(auction))


def replayed(auction, workers):
    """The real search on a simulated clock, which goes by the processor time of each step and assignment."""

    def timed(step, *arguments):
        began = time.thread_time()
        return step(*arguments), time.thread_time() - began

    search, now = timed(Search, auction)
    searchers, free_at, reports = [Searcher(search.problem) for _ in range(workers)], [0.0] * workers, []
    while not search.finished:
        for worker in sorted(range(workers), key=free_at.__getitem__) * 2 if search.large else ():
            loan, seconds = timed(search.lend, worker, workers)
            if loan:
                now += seconds
                report, seconds = timed(work_shift, searchers[worker], loan[1], lambda: False)
                free_at[worker] = max(free_at[worker], now + LATENCY) + seconds
                heapq.heappush(reports, (free_at[worker] + LATENCY, loan[0], worker, report))
        if search.needs_advancing and not (reports and reports[0][0] <= now):
            now += timed(search.advance)[1]
        else:
            arrives_at, ticket, worker, report = heapq.heappop(reports)
            now = max(now, arrives_at) + timed(search.accept, worker, ticket, report)[1]
    return search.outcome(now, workers)


def replay(seeds):
    row("Seed", "One worker, s", *(f"Estimated speed-up with {count}" for count in (2, 16, 64)))
    for seed in seeds:
        one, *others = (replayed(made(seed, LONG), workers) for workers in (1, 2, 16, 64))
        assert {other.cost for other in others} == {one.cost}
        row(seed, one.seconds, *(one.seconds / other.seconds for other in others))


def memory(seeds):
    row("Bids", "Search, s", "Assignments", "Proved", "The worker's peak, MB")
    with Group() as group:
        worker = group.add_worker()
        outcome = group.solve(made(seeds[0], MANY_BIDS))
        peak = int(Path(f"/proc/{worker.pid}/status").read_text().partition("VmHWM:")[2].split()[0])
    row(MANY_BIDS[2], outcome.seconds, outcome.assignments, outcome.optimal, peak * 1024 // 10**6)


def main():
    parts = {part.__name__: part for part in (threads, processes, replay, memory)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 4, 6])
    options = parser.parse_args()
    warm_up()
    print(machine())
    for name in options.parts or parts:
        print(f"\n{name}")
        parts[name](options.seeds)


if __name__ == "__main__":
    main()
