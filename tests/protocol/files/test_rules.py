import random
from datetime import datetime, timedelta
from itertools import takewhile

import pytest
from dateutil.rrule import rrulestr

from rolecall.protocol.files.ical.rules import Rule

DAYS = ["MO", "TU", "WE", "TH", "FR", "SA", "SU"]
HORIZONS = {
    "YEARLY": 4000,
    "MONTHLY": 900,
    "WEEKLY": 500,
    "DAILY": 400,
    "HOURLY": 20,
    "MINUTELY": 1,
    "SECONDLY": 0.02,
}


def random_rule(rng):
    def some(values):
        return ",".join(map(str, rng.sample(list(values), rng.randint(1, 3))))

    frequency = rng.choice(list(HORIZONS))
    filters = [{}, {"BYDAY": some(DAYS)}, {"BYMONTHDAY": some([1, 2, 13, 28, -1, -3])}]
    if frequency in ("YEARLY", "MONTHLY"):
        filters += [{"BYDAY": some(f"{nth}{day}" for nth in (1, 2, -1) for day in DAYS)}] * 2
        filters.append({"BYDAY": "MO,TU,WE,TH,FR", "BYSETPOS": some([1, 2, -1, -2])})
    if frequency == "YEARLY":
        filters += [
            {"BYYEARDAY": some([1, 100, 366, -1])},
            {"BYWEEKNO": some([2, 20, 51]), "BYDAY": some(DAYS)},
        ]
    parts = {"FREQ": frequency, "INTERVAL": rng.choice([1, 1, 11] + [2, 3] * (HORIZONS[frequency] > 100))}
    if HORIZONS[frequency] > 1:
        parts |= rng.choice(filters)
    for key, value in {
        "BYHOUR": some(range(24)),
        "BYMINUTE": some(range(60)),
        "COUNT": rng.randint(1, 40),
    }.items():
        if rng.random() < 0.25 and (key == "COUNT" or frequency != "SECONDLY"):
            parts[key] = value
    if frequency in ("WEEKLY", "DAILY") and rng.random() < 0.3:
        parts["BYMONTH"] = some(range(1, 13))
    parts["WKST"] = rng.choice(DAYS)
    return ";".join(f"{key}={value}" for key, value in parts.items()), timedelta(HORIZONS[frequency])


@pytest.mark.parametrize("seed", range(4))
def test_any_span_of_a_rule_is_what_dateutil_finds_by_walking_from_the_start(seed):
    rng = random.Random(seed)
    for _ in range(150):
        text, horizon = random_rule(rng)
        start = datetime(2028, 1, 1) + timedelta(seconds=rng.randrange(10**8))
        walked = list(takewhile((start + horizon).__ge__, rrulestr(text, dtstart=start)))
        rule = Rule(text, start)
        for _ in range(4):
            first, last = sorted(
                (start + horizon * rng.uniform(-0.2, 1)).replace(microsecond=0) for _ in "ab"
            )
            assert list(rule.between(first, last)) == [at for at in walked if first <= at <= last], text


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("FREQ=MONTHLY;BYDAY=MO,1TU", [3, 4, 10, 17, 24, 31]),
        ("FREQ=WEEKLY;BYDAY=MO,WE,FR;BYSETPOS=2", [5, 12, 19, 26]),
        ("freq=weekly; byday=we;", [5, 12, 19, 26]),
        ("FREQ=WEEKLY;COUNT=-1", [3, 10, 17, 24, 31]),
        ("FREQ=SECONDLY;INTERVAL=604800;COUNT=3", [3, 10, 17]),
        ("FREQ=DAILY;COUNT=0", []),
        ("FREQ=SECONDLY;BYMONTH=2;BYMONTHDAY=30", []),
    ],
)
def test_unusual_rules(text, days):
    found = Rule(text, datetime(2031, 3, 3, 9)).between(datetime(2031, 3, 1), datetime(2031, 4, 1))
    assert [at.day for at in found] == days


def test_a_rule_without_end_looks_only_at_the_span_asked_for(monkeypatch):
    looked_at, period = [], Rule._period
    monkeypatch.setattr(Rule, "_period", lambda rule, at: looked_at.append(at) or period(rule, at))
    rule = Rule("FREQ=MINUTELY;INTERVAL=15", datetime(1970, 1, 1))
    assert len(list(rule.between(datetime(2931, 3, 3, 8), datetime(2931, 3, 3, 9)))) == 5
    assert len(looked_at) < 100
