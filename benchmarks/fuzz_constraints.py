"""Fuzz the constraint parser: python -m benchmarks.fuzz_constraints [--seconds 600] [--seed 0].

A line must be read or refused with an InputError, within a second of processor time. What is read must be
in range, and must read the same again once it is written out.
"""

import argparse
import random
import signal
import sys
import time
from collections import Counter
from collections.abc import Iterator

from benchmarks.harness import machine
from rolecall.protocol.errors import InputError
from rolecall.protocol.files import Notation, read_network
from rolecall.solver.values import MAX_TICKS

NAMES = ("a", "b", "job", "load-truck", "lay pipe", "Schwei\u00dfen", "007", "1h", "x<y", 'say "hi"', "a - b")
POINTS = tuple(f"{name}.{edge}" for name in NAMES for edge in ("start", "end"))
VALUES = (
    *("0", "5", "-2.5", "1,5", "1e-3", "1e9999", "35184372088", "1 000", ".5", "90s", "1h30m", "2 hours"),
    *(
        "inf",
        "PT1H30M",
        "P1W",
        "P0Y",
        "15:30",
        "24:00",
        "3pm",
        "2031-03-03",
        "2031-03-03 15:30",
        "03/04/2031",
    ),
    *("2031-03-30 02:30", "2031-10-26T02:30:00.0005+01:00", "Mon 3 March 2031 at 9.15 am CET"),
    *("3.3.2031 8 Uhr", "1000-01-01 00:00+23:59", "3000-12-31 24:00 Pacific/Apia", "20310303T1530Z"),
)
RELATIONS = ("<=", ">=", "==", "=", "\u2264", "=>", "<")
MARKS = (
    *"+-\"'.,:/_ \t\n\0<>=!()eEtTzZ0123456789",
    *"\u2212\u2013\u201c\u201d\u2018\u2019\u00a0\u200b\u0301\u0663\u00b2\u0130\u0131\u017f\u212a\uff11\ud800",
)
TOKENS = POINTS + NAMES + VALUES + RELATIONS + MARKS
NOTATIONS = (Notation(), Notation("Europe/Berlin"), Notation("America/St_Johns"), Notation("UTC+05:45"))
DAY = 1930287600000, 1930327200000
LONGEST_READ = 1.0


def lines(seed: int) -> Iterator[str]:
    """Well-formed lines, most of them then damaged."""
    rng = random.Random(seed)
    while True:
        a, b = (rng.choice(("{}", "{}", '"{}"')).format(rng.choice(POINTS + NAMES)) for _ in range(2))
        form = rng.choice(
            ("{a} {r} {v}", "{a} {r} {b}", "{a} - {b} {r} {v}", "{a} {r} {b} + {v}", "{w} {r} {a} {r} {v}")
        )
        line = form.format(a=a, b=b, r=rng.choice(RELATIONS), v=rng.choice(VALUES), w=rng.choice(VALUES))
        for _ in range(rng.choice((0, 1, 1, 1, 2, 3, 8))):
            line = damaged(line, rng)
        yield line


def damaged(line: str, rng: random.Random) -> str:
    start = rng.randint(0, len(line))
    end = start + rng.choice((0, 0, 1, 1, 3, 10))
    repeated = line[start:end] * rng.choice((2, 3, 30, 300))
    put = rng.choice(("", rng.choice(MARKS), rng.choice(TOKENS), chr(rng.randrange(0x3000)), repeated))
    return line[:start] + put + line[end:]


def tried(line: str) -> int:
    """In how many settings the line is read. Raises if anything goes wrong."""
    accepted = 0
    for notation in NOTATIONS:
        for points in (POINTS, None):
            try:
                constraints = notation.read_constraint(line, points, DAY)
            except InputError:
                continue
            accepted += 1
            for constraint in constraints:
                assert abs(constraint.bound) <= MAX_TICKS, "out of range"
                written = notation.constraint(constraint)
                assert notation.read_constraint(written, points) == (constraint,), "reads back differently"
    try:
        read_network({"timezone": "UTC", "constraints": [line]})
    except InputError:
        return accepted
    return accepted + 1


def hung(*_: object) -> None:
    raise TimeoutError


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="of processor time")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    signal.signal(signal.SIGVTALRM, hung)
    faults: Counter[str] = Counter()
    count, accepted, slowest = 0, 0, 0.0
    try:
        for line in lines(options.seed):
            if (started := time.process_time()) > options.seconds:
                break
            signal.setitimer(signal.ITIMER_VIRTUAL, LONGEST_READ)
            try:
                accepted += bool(tried(line))
            except Exception as error:
                faults[kind := type(error).__name__] += 1
                if faults[kind] <= 20:
                    print(f"{line!a}: {error!a}", flush=True)
            count, slowest = count + 1, max(slowest, time.process_time() - started)
    except KeyboardInterrupt:
        pass
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    print(f"{count:,} lines in {time.process_time():.0f} s, {accepted:,} read; {machine()}")
    print(f"slowest line: {slowest * 1000:.0f} ms; faults: {dict(faults) or 'none'}")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
