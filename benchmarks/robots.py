"""Robots with hooks carry out orders by themselves, as real processes: the lag from "may start" to `perform`.

The lag is measured from outside the agent. A task may start at the latest of: the earliest start in the plan
that then stood, the announcement of that plan, and the return of its robot's last call.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from benchmarks.harness import machine
from rolecall.deploy import Cluster
from rolecall.protocol import STANDARD, Declaration, Matter
from rolecall.protocol.plans import start_windows

DRIVER = """\
import json, random, time

def work(job, name, stop, seconds):
    began, cpu = time.time(), time.process_time()
    stop.wait(seconds)
    with open({log!r}, "a") as log:
        print(json.dumps([job, name, began, time.time(), cpu, time.process_time()]), file=log)

def perform(task):
    work(task.job, task.name, task.stop, random.Random(task.job).uniform(task.least, task.most))

def move(trip):
    work(None, "move", trip.stop, trip.seconds)
"""


class Run(NamedTuple):
    states: Counter[str]
    performed: Counter[tuple[str, str]]
    lags: list[float]
    """In seconds."""
    cpu: list[float]
    """The agent's CPU seconds from the return of a call to a `perform` that could follow at once."""
    overlaps: int
    """How often a robot began a call before its last had returned."""
    declared: Counter[str]
    seconds: float


def order(number: int, pick: float) -> dict[str, Any]:
    """Picking at one of twelve shelves takes `pick` seconds, and the way to packing up to twice that."""
    rng, now = Random(number), datetime.now(UTC).replace(microsecond=0)
    shelf = {"role": "carrier", "place": [rng.randint(0, 3), rng.randint(1, 3)]}
    tasks = {
        "pick": shelf | {"duration": f"{pick}s"},
        "deliver": shelf | {"to": [2, 0], "duration": [f"{pick}s", f"{2 * pick}s"], "uncertain": True},
    }
    recipe = {"name": "fetch", "tasks": tasks, "constraints": ["deliver.start >= pick.end"]}
    window = [now.isoformat(), (now + timedelta(minutes=10)).isoformat()]
    job = {"name": f"order-{number}", "payment": 9, "window": window, "goal": "soonest", "recipes": [recipe]}
    return {"job": job}


def run(robots: int, orders: int, pick: float = 1, patience: float = 300) -> Run:
    """Offer the orders one after another, and wait until all have ended."""
    with tempfile.TemporaryDirectory() as name:
        logs = [Path(name, f"robot-{number}.log") for number in range(robots)]
        agents = []
        for number, log in enumerate(logs):
            log.touch()
            log.with_suffix(".py").write_text(DRIVER.format(log=str(log)))
            body = {"position": [number, 0], "speed": 2 / pick, "hook": str(log.with_suffix(".py"))}
            agents.append({"name": log.stem, "roles": {"carrier": 1}, **body})
        with Cluster(agents, workers=0) as cluster, cluster.client() as client:
            began = time.monotonic()
            for number in range(orders):
                if reason := client.submit(order(number, pick), remedy_time=0).reason:
                    print(f"order-{number}: {reason}", file=sys.stderr)
            while client.status(0).jobs and time.monotonic() < began + patience:
                time.sleep(0.2)
            seconds, history = time.monotonic() - began, list(client.history())
            states = Counter(job.status for job in client.status(None).jobs)
        calls = [[json.loads(line) for line in log.read_text().splitlines()] for log in logs]
    opens = _planned_starts(history)
    lags = [
        began - max(opens[job, task], returned)
        for own in calls
        for (_, _, _, returned, *_), (job, task, began, *_) in pairwise([[0] * 6, *own])
        if job
    ]
    cpu = [
        later[4] - earlier[5]
        for own in calls
        for earlier, later in pairwise(own)
        if later[0] and opens[later[0], later[1]] <= earlier[3]
    ]
    performed = Counter((job, task) for own in calls for job, task, *_ in own if job)
    overlaps = sum(later[2] < earlier[3] for own in calls for earlier, later in pairwise(own))
    return Run(states, performed, lags, cpu, overlaps, Counter(one.kind for one in history), seconds)


def _planned_starts(history: list[Declaration]) -> dict[tuple[str, str], float]:
    """By job and task, in seconds since 1970: when the plan that stood at its start first allowed that."""
    matters: dict[str, Matter] = {}
    planned_at, opens = {}, {}
    for declaration in history:
        matter = matters.setdefault(declaration.topic, Matter(declaration.topic))
        if declaration.kind == "start" and matter.intention:
            start = STANDARD.read("start", declaration.body)
            first = start_windows(matter.intention)[start.point][0]
            opens[matter.title, start.task] = max(first, planned_at[matter.topic]) / 1000
        elif declaration.kind in ("announce", "accept"):
            planned_at[matter.topic] = declaration.at
        STANDARD.record(matter, declaration)
    return opens


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=5)
    parser.add_argument("--orders", type=int, default=50)
    arguments = parser.parse_args()
    found = run(arguments.robots, arguments.orders)
    lags = sorted(1000 * lag for lag in found.lags)
    print(machine())
    print(f"{dict(found.states)} in {found.seconds:.0f} s; {found.overlaps} overlapping calls")
    print(f"{len(found.performed)} tasks performed, {found.performed.total() - len(found.performed)} twice")
    print(
        ", ".join(
            f"{found.declared[kind]} {kind}" for kind in ("invoke", "delay", "rolecall.unable", "withdraw")
        )
    )
    median, tail = statistics.median(lags), lags[len(lags) * 9 // 10]
    print(
        f"lag: least {lags[0]:.1f} ms, median {median:.1f}, 90th percentile {tail:.0f}, most {lags[-1]:.0f}"
    )
    print(f"CPU between two calls: median {1000 * statistics.median(found.cpu):.1f} ms of {len(found.cpu)}")
    print(f"load average: {os.getloadavg()[0]:.1f}")
    return found.states == {"done": arguments.orders} and not found.overlaps


if __name__ == "__main__":
    sys.exit(not main())
