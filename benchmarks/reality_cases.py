"""Renovations and days of home care, on the clock, with little enough slack that some mishaps are fatal."""

import random
from datetime import datetime, timedelta
from itertools import count
from zoneinfo import ZoneInfo

from benchmarks.case_reading import moment
from benchmarks.cases.work import workweeks
from benchmarks.planner_work import plan

DAY = datetime(2031, 3, 24, 7)
REDRAW = 1_000_000
"""Added to the seed of a project that nobody could do."""


def renovation(seed):
    """A project of the `workweeks` family that can be done, due one to five days after its soonest finish."""
    for draw in count(seed, REDRAW):
        case = workweeks(draw, roles=4, tasks=8, count=6, days=40)
        job, zone = case["job"], case["timezone"]
        job["window"][1] = "2031-05-02 18:00"
        best, _ = plan(case | {"job": job | {"goal": "soonest"}}, workers=1)
        if best:
            break
    finish = datetime.fromtimestamp(moment(job["window"][0], zone) / 1000 + best.finish, ZoneInfo(zone))
    job["window"][1] = f"{finish + timedelta(random.Random(seed).randint(1, 5)):%Y-%m-%d} 18:00"
    return case


def care(seed, patients=8, carers=4):
    """Visits within time windows, of which some need two carers at once. Carers drive from their office."""
    rng, skills = random.Random(seed), ["nursing", "washing", "therapy"]
    names = ["office", *(f"p{number}" for number in range(patients))]
    spots = {name: (rng.randint(0, 15), rng.randint(0, 15)) for name in names}
    minutes = {
        a: {b: f"{abs(x - u) + abs(y - v)}m" for b, (u, v) in spots.items() if a < b}
        for a, (x, y) in spots.items()
    }
    tasks, lines = {}, []
    for place in names[1:]:
        opens, needs = rng.randint(40, 330), rng.sample(skills, rng.choice((1, 1, 1, 2)))
        visits = {f"{place}_{skill}": skill for skill in needs}
        for name, skill in visits.items():
            tasks[name] = {"skill": skill, "place": place, "duration": f"{rng.choice((15, 20, 30, 45))}m"}
            lines += [f"{name}.start >= {_at(opens)}", f"{name}.start <= {_at(opens + 90)}"]
        lines += [" == ".join(f"{name}.start" for name in visits)] * (len(visits) == 2)
    job = {
        "name": "care",
        "payment": 10**6,
        "window": [_at(0), _at(720)],
        "places": {name: [1000 * x, 1000 * y] for name, (x, y) in spots.items()},
        "recipes": [{"name": "only", "tasks": tasks, "constraints": lines}],
    }
    terms = {"available": [job["window"]], "home": "office", "travel": minutes, "rates": {"travel": 60}}
    agents = [
        {"name": f"c{number}", "roles": {skills[(number + step) % 3]: 0 for step in (0, 1)}, **terms}
        for number in range(carers)
    ]
    return {"timezone": "Europe/Berlin", "job": job, "agents": agents}


def _at(minutes):
    return f"{DAY + timedelta(minutes=minutes):%Y-%m-%d %H:%M}"
