import random
import re
from datetime import datetime
from itertools import islice

import pytest

from benchmarks import fuzz_constraints
from rolecall.protocol.errors import InputError
from rolecall.protocol.files import Notation, read_network
from rolecall.solver.values import MAX_TICKS, ZERO, Constraint

NUMBERS, BERLIN = Notation(), Notation("Europe/Berlin")


def ticks(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000)


DAY = ticks("2031-03-03T08:00+01:00"), ticks("2031-03-03T19:00+01:00")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("a <= b", [("b", "a", 0)]),
        ("b - a <= 2h", [("a", "b", 7_200_000)]),
        ("b >= a + 20m", [("b", "a", -1_200_000)]),
        ("a >= 5", [("a", ZERO, -5000)]),
        ("a == b", [("b", "a", 0), ("a", "b", 0)]),
        ("a >= -0.0", [("a", ZERO, 0)]),
        ("b-a<=-2.5", [("a", "b", -2500)]),
        ("b - a <= 1e-3", [("a", "b", 1)]),
        ("  b \u2212 a \u2264 1,5 ", [("a", "b", 1500)]),
        ("5 <= a <= 7", [("a", ZERO, -5000), (ZERO, "a", 7000)]),
        ("load-truck.start >= lay pipe.end", [("load-truck.start", "lay pipe.end", 0)]),
        ('"a - b" <= "007"', [("007", "a - b", 0)]),
        ('"inf" <= 1', [(ZERO, "inf", 1000)]),
    ],
)
def test_lines(line, expected):
    assert list(NUMBERS.read_constraint(line)) == expected


def test_a_line_means_what_arithmetic_says():
    rng = random.Random(0)
    for _ in range(500):
        terms = [(rng.choice([1, -1]), rng.randint(0, 9)) for _ in range(rng.randint(0, 3))]
        points = rng.sample([(1, "a.start"), (-1, "b.end")], rng.randint(1, 2))
        left, right = [(1, 0)] * rng.randint(0, 1), []
        for sign, term in terms + points:
            left.append((sign, term)) if rng.random() < 0.5 else right.append((-sign, term))
        relation = rng.choice(["<=", ">=", "=="])
        line = f" {relation} ".join(
            " ".join(f"{'+-'[sign < 0]} {term}" for sign, term in side).removeprefix("+ ") or "0"
            for side in (left, right)
        )
        constraints = NUMBERS.read_constraint(line, ["a.start", "b.end"])
        for a in range(-28, 29):
            at = {ZERO: 0, "a.start": a, "b.end": a // 3}
            difference = sum(sign * at.get(term, term) for sign, term in terms + points)
            holds = {"<=": difference <= 0, ">=": difference >= 0, "==": difference == 0}[relation]
            assert all(1000 * (at[to] - at[source]) <= bound for source, to, bound in constraints) == holds, (
                line
            )


@pytest.mark.parametrize("line", ["a.end <= 5", "a.end >= -5", "a.end >= b.start", "a.end <= b.start"])
def test_the_short_cut_for_plain_lines_agrees_with_the_parser(line):
    points = ["a.end", "b.start"]
    assert NUMBERS.read_constraint(line, points) == NUMBERS.read_constraint(line.replace(" ", ""), points)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a.end < b.start", "Write <="),
        ("a.end", "has no <="),
        ("a.end + b.start <= 5", "adds two points"),
        ("a.end <= a.end", "with itself"),
        ("a.end - b.start <= b.end", "3 points"),
        ("2 * a.end <= 5", "no point"),
        ("a.ned <= 5", "Did you mean 'a.end'"),
        ("a.begin <= 5", "Write a.start or a.end"),
        ("a <= 5", "Write a.start or a.end"),
        ("a.end <= 2031-03-03 15:30", "plain numbers"),
        ("a.end <= 99999999999", "out of range"),
        ("a.end <= " + "9" * 2000, "limit of 1000"),
        ('"a.end <= 5', "not closed"),
    ],
)
def test_a_wrong_line_is_refused_with_its_cause(line, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        NUMBERS.read_constraint(line, ["a.start", "a.end", "b.start", "b.end"])


@pytest.mark.parametrize("word", ["inf", "Infinity", "NaN", "\u221e"])
def test_infinity_is_not_taken_for_a_point(word):
    with pytest.raises(InputError, match="not a finite number"):
        read_network({"constraints": [f"a <= {word}"]})


@pytest.mark.parametrize(
    "text",
    [
        *("2031-03-03 15:30", "2031-03-03T15:30:00", "2031-03-03T14:30Z", "2031-03-03 09:30 -05:00", "15:30"),
        *("2031/3/3 3:30 PM", "3.3.2031 15.30", "03/03/2031 15:30", "3 March 2031 at 3.30pm", "3:30 p.m."),
        *("Mon, 3 Mar 2031 15:30 CET", "March 3rd, 2031 15h30", "20310303T153000", "03-Mar-2031 15:30"),
        *("2031\u201303\u201303 15:30", "2031-03-03 14:30 Europe/London"),
    ],
)
def test_spellings_of_one_time(text):
    expected = ticks("2031-03-03T15:30+01:00")
    assert BERLIN.read_time(text, DAY) == expected
    assert BERLIN.read_constraint(f"a <= {text} - 1h", None, DAY) == ((ZERO, "a", expected - 3_600_000),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/04/2031 10:00", "2031-03-04 or 2031-04-03"),
        ("3.3.31 10:00", "two digits"),
        ("2031-03-30 02:30", "skip"),
        ("2031-10-26 02:30", "comes twice"),
        ("2031-02-30 10:00", "does not exist"),
        ("2031-03-03 25:00", "does not exist"),
        ("Tue 2031-03-03 10:00", "is a Monday"),
        ("3 Mrach 2031", "Did you mean 'March'"),
        ("2031-03-03 10:00 EST", "is not what Europe/Berlin calls"),
        ("0001-01-01 00:00", "out of range"),
        ("3100-01-01 00:00", "out of range"),
        ("15:30", "more than one day"),
        ("930", "plain number"),
    ],
)
def test_a_doubtful_time_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        BERLIN.read_time(text, (DAY[0], DAY[1] + 86_400_000))


def test_a_bare_time_in_a_night_s_job_falls_inside_it():
    night = ticks("2031-03-03T22:00+01:00"), ticks("2031-03-04T06:00+01:00")
    assert BERLIN.read_time("23:00", night) == ticks("2031-03-03T23:00+01:00")
    assert BERLIN.read_time("02:00", night) == ticks("2031-03-04T02:00+01:00")


@pytest.mark.parametrize(
    "text",
    ["1h30m", "90m", "5400s", "PT1H30M", "1,5 h", "1.5 Hours", "90 min", "1 hour and 30 minutes", "1h30"],
)
def test_spellings_of_one_duration(text):
    assert BERLIN.read_duration(text) == NUMBERS.read_duration(text) == 5_400_000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("90", "needs a unit"),
        ("1:30", "ambiguous"),
        ("1,500s", "ambiguous"),
        ("P1M", "vary"),
        ("-1h", "negative"),
    ],
)
def test_a_doubtful_duration_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        BERLIN.read_duration(text)


@pytest.mark.parametrize("notation", fuzz_constraints.NOTATIONS)
def test_what_is_written_reads_back_exactly(notation):
    rng = random.Random(0)
    for _ in range(500):
        bound = rng.choice([0, 1500, MAX_TICKS, rng.randrange(MAX_TICKS), ticks("2031-10-26T02:30+01:00")])
        names = rng.sample([ZERO, *fuzz_constraints.NAMES, "nan", "15:30"], 2)
        constraint = Constraint(*names, bound * rng.choice([1, -1]))
        assert notation.read_constraint(notation.constraint(constraint)) == (constraint,)


def test_results_come_in_the_job_s_form():
    assert (NUMBERS.time(25_000), NUMBERS.time(1)) == (25, 0.001)
    assert BERLIN.time(DAY[0]) == "2031-03-03T08:00:00+01:00"
    assert BERLIN.time_text(ticks("2031-10-26T02:30+02:00")) == "2031-10-26 02:30+02:00"


def test_lines_from_the_fuzzer_are_read_or_refused():
    assert fuzz_constraints.tried("a.end <= 1000-01-01 00:00+23:59")
    assert sum(map(bool, map(fuzz_constraints.tried, islice(fuzz_constraints.lines(0), 1500)))) > 150
