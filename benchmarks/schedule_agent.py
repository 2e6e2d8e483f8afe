"""Real `rolecall agent` processes with 500 and with 5,000 commitments. Memory is read as on Linux."""

import random
import re
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.schedule_cases import DAY, MINUTE, ROLES, SLIDES, STEPS, TASKS, commitments
from rolecall.deploy import Cluster
from rolecall.deploy.local.waiting import await_roster

COUNTS = 500, 5000
YEAR = datetime(datetime.now().year + 2, 1, 1)


def clock(ticks, form="%Y-%m-%d %H:%M"):
    return f"{YEAR + timedelta(milliseconds=ticks):{form}}"


def listed(folder, name, count, slide):
    yield "commitments:"
    for one in commitments(count, 365, slide, random.Random(count)):
        window = ", ".join(map(clock, one.window))
        yield f"  {one.name}: {{window: [{window}], duration: {one.duration // MINUTE}m}}"


def in_calendar(folder, name, count, repeats):
    """Each event takes place in `repeats` weeks running."""
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//Rolecall//Benchmark//EN"]
    for one in commitments(count // repeats, 365 - 7 * (repeats - 1), 0, random.Random(count)):
        start, end = (clock(ticks, "%Y%m%dT%H%M%SZ") for ticks in one.window)
        lines += "BEGIN:VEVENT", f"UID:{one.name}", f"DTSTAMP:{start}", f"SUMMARY:{one.name}"
        lines += [f"RRULE:FREQ=WEEKLY;COUNT={repeats}"] * (repeats > 1)
        lines += f"DTSTART:{start}", f"DTEND:{end}", "END:VEVENT"
    (folder / f"{name}.ics").write_text("\r\n".join([*lines, "END:VCALENDAR", ""]))
    yield f"calendar: {name}.ics"


CASES = {
    **{f"YAML, {kind}": partial(listed, slide=slide) for kind, slide in SLIDES.items()},
    "iCalendar, single": partial(in_calendar, repeats=1),
    "iCalendar, weekly": partial(in_calendar, repeats=10),
}


def write_agent(folder, name, count, schedule):
    lines = [f"name: {name}", "timezone: UTC", "max_roles: 2", "roles:"]
    lines += (f"  {role}: {{price: 1}}" for role in ROLES)
    (folder / f"{name}.yaml").write_text("\n".join((*lines, *schedule(folder, name, count))))


def job(name, day):
    tasks = {
        task.name: {"role": task.role, "duration": [f"{task.least // 1000}s", f"{task.most // 1000}s"]}
        for task in TASKS
    }
    steps = [f"{b.start} >= {a.end}" for a, b in STEPS]
    window = [clock(DAY * day), clock(DAY * (day + 1))]
    recipes = [{"name": "only", "tasks": tasks, "constraints": steps}]
    return {"timezone": "UTC", "job": {"name": name, "payment": 100, "window": window, "recipes": recipes}}


def start(stack, cluster, folder, name):
    """The process, and the seconds until the broker lists it."""
    command = [sys.executable, "-m", "rolecall.deploy", "agent", f"{name}.yaml", "--state", name]
    command += "--broker", cluster.address, "--log-level", "warning"
    began = time.perf_counter()
    process = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE))
    stack.callback(process.terminate)
    if not process.stdout.readline():
        sys.exit(f"the agent {name} did not start")
    await_roster(cluster.address, online=[name])
    return process, time.perf_counter() - began


def bidding_time(cluster, name, day):
    """Milliseconds in the broker's log, from the auction's opening to the end of the agent's first round."""
    title = f"{name}-{day}"
    result = cluster.submit(job(title, day), group=[name, "mate"], remedy_time=0)
    if result.status != "awarded":
        sys.exit(f"{title} was not awarded")
    with cluster.client("auctioneer") as client:
        log = list(client.history(title))
    spoken = [one for one in log if one.speaker == name]
    if spoken[0].kind != "bid":
        sys.exit(f"{title} got no bid, which would flatter the time")
    opened = next(one.at for one in log if one.kind == "invoke")
    return next(one.at for one in spoken if one.kind == "finished-bidding") - opened


def peak_megabytes(process):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) * 1024 / 1e6


def measure(schedule, samples):
    """By count: the median and longest bid, the start-up time and the peak memory. The agents take turns."""
    mate = {"name": "mate", "roles": {ROLES[-1]: {"price": 1}}}
    with (
        tempfile.TemporaryDirectory() as temporary,
        Cluster([mate], workers=0) as cluster,
        ExitStack() as stack,
    ):
        folder, names = Path(temporary), [f"with-{count}" for count in COUNTS]
        for name, count in zip(names, COUNTS, strict=True):
            write_agent(folder, name, count, schedule)
        started = [start(stack, cluster, folder, name) for name in names]
        days = iter(random.Random(0).sample(range(2, 363), samples * len(names)))
        turns = [[bidding_time(cluster, name, next(days)) for name in names] for _ in range(samples)]
        return [
            (median(times), max(times), seconds, peak_megabytes(process))
            for times, (process, seconds) in zip(zip(*turns, strict=True), started, strict=True)
        ]


def report(samples):
    print("| File | Commitments | Bid, ms | 5,000 take | Longest bid, ms | Start-up, s | Peak memory, MB |")
    print("|---|---|---|---|---|---|---|")
    for case, schedule in CASES.items():
        rows = measure(schedule, samples)
        for count, (bid, longest, seconds, peak) in zip(COUNTS, rows, strict=True):
            bids = f"{bid:g} | {rows[-1][0] / bid:.2f}x | {longest}"
            print(f"| {case} | {count:,} | {bids} | {seconds:.2f} | {peak:.0f} |", flush=True)
