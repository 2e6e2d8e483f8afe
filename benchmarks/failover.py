"""Kills, freezes, cut links and restarts of the database, under a stream of jobs on a real PostgreSQL.

python -m benchmarks.failover [--blows 200] [--seed 0] [--keep DIR] [KIND...]
"""

import argparse
import logging
import random
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg

from benchmarks.failover_group import AUCTIONEERS, Group
from benchmarks.harness import machine
from benchmarks.kills import PATIENCE, PRICES, RIVALS, ROUND_SECONDS, add_commitments, note_events, rival_job
from benchmarks.kills_audit import CHECKS, Entry, Evidence, outcomes, tally
from rolecall.agents import Control
from rolecall.broker import Connection
from rolecall.protocol import STANDARD, read_job
from rolecall.protocol.mechanisms.auction_content import Submit

LIMITS = {
    "kill-broker": 10,
    "kill-auctioneer": 10,
    "freeze-broker": 30,
    "freeze-auctioneer": 30,
    "cut-broker": 30,
    "cut-auctioneer": 30,
    "cut-agent": 30,
    "restart-database": 10,
    "crash-database": 10,
}
"""Each kind of blow, with the seconds within which the next award must come."""

MIX = ["kill-broker", "kill-auctioneer", *LIMITS]

OPEN_AT_ONCE, SPACING = 2, 0.5
"""The most undecided jobs, and the least seconds between two offers."""

AGENT_CUT = 7
"""Seconds: long enough for both ends to give the link up. An auction waits for an invited agent."""


class Stream:
    """Keeps offering jobs, and listens under every member's name to all that the brokers deliver."""

    def __init__(self, group: Group, rng: random.Random):
        self.group, self.random, self.evidence = group, rng, Evidence()
        self.undecided: set[str] = set()
        self.offered, self.is_flowing = 0, True
        self.auctions: dict[str, str] = {}
        """The undecided jobs that have been opened, each with its auctioneer."""
        self.last_award_at = self._offered_at = 0.0
        self._recent: list[Entry] = []
        self._listeners = [
            group.enter_context(
                Connection(group.address, keys=group.keys(name), follow=True, patience=PATIENCE)
            )
            for name in ("office", *AUCTIONEERS, *PRICES)
        ]

    def until(self, holds: Callable[[], object]) -> None:
        give_up_at = time.monotonic() + PATIENCE
        while not holds():
            if time.monotonic() > give_up_at:
                raise TimeoutError(f"the group made no headway in {PATIENCE} s; undecided: {self.undecided}")
            self.group.check_alive()
            if (
                self.is_flowing
                and len(self.undecided) < OPEN_AT_ONCE
                and time.time() > self._offered_at + SPACING
            ):
                self.offer()
            office, *others = self._listeners
            self._follow(note_events(office.receive(0.02), self.evidence))
            note_events([event for one in others for event in one.receive(0)], self.evidence)

    def offer(self) -> None:
        number, rival = divmod(self.offered, RIVALS)
        if rival == 0:
            add_commitments(self.control, number, self.random, self.evidence)
        topic, self.offered, self._offered_at = f"job-{number}-{rival}", self.offered + 1, time.time()
        job = read_job(rival_job(topic, number, self.random)).job
        self._listeners[0].declare(STANDARD.draft(topic, topic, Submit(job)))
        self.undecided.add(topic)

    def control(self, agent: str) -> Control:
        return Control(self.group.folder / agent, timeout=PATIENCE)

    def online(self) -> set[str]:
        return {one.name for one in self._listeners[0].online()}

    def _follow(self, entries: list[Entry]) -> None:
        self._recent = [entry for entry in self._recent + entries if entry.topic in self.undecided]
        self.auctions |= {entry.topic: entry.speaker for entry in entries if entry.kind == "invoke"}
        for entry in outcomes(self._recent):
            self.undecided.discard(entry.topic)
            self.auctions.pop(entry.topic, None)
            if entry.content.get("award"):
                self.last_award_at = entry.at / 1000


@contextmanager
def blow(kind: str, stream: Stream) -> Iterator[None]:
    """A broker or an auctioneer stays down until the block is left. The database is started at once."""
    group, (action, _, part) = stream.group, kind.partition("-")
    if part == "database":
        group.postgres.stop(crash=action == "crash")
        group.postgres.start()
        yield
        return
    if part == "agent":
        group.cut(victim := stream.random.choice([*PRICES]), True)
        mending = threading.Timer(AGENT_CUT, group.cut, (victim, False))
        mending.start()
        yield
        stream.until(mending.finished.is_set)
        return
    victim = group.serving() if part == "broker" else [*stream.auctions.values()][-1]
    if action == "kill":
        group.kill(victim)
        yield
        group.start(victim)
    else:
        switch = group.freeze if action == "freeze" else group.cut
        switch(victim, True)
        yield
        switch(victim, False)


def deal(kind: str, stream: Stream) -> tuple[float, float]:
    """Seconds until an award that was made after the blow, and until every job that it met was decided."""
    everyone = {*AUCTIONEERS, *PRICES}
    stream.until(lambda: stream.online() >= everyone)
    pause_until = time.time() + stream.random.uniform(0, 1.5)
    stream.until(lambda: time.time() > pause_until and stream.auctions)
    met, dealt_at, times = set(stream.undecided), time.time(), {}
    with blow(kind, stream):
        landed_at = time.time()

        def has_recovered() -> bool:
            if stream.last_award_at > landed_at:
                times.setdefault("award", time.time() - dealt_at)
            if met.isdisjoint(stream.undecided):
                times.setdefault("decided", time.time() - dealt_at)
            return len(times) == 2

        stream.until(has_recovered)
    return times["award"], times["decided"]


def collect(stream: Stream) -> Evidence:
    """The log as the database has it, and each agenda as its agent has stored it."""
    group, evidence, stream.is_flowing = stream.group, stream.evidence, False
    stream.until(lambda: not stream.undecided and stream.online() >= PRICES.keys())
    with psycopg.connect(group.postgres.url) as session:
        query = f"SELECT {', '.join(Entry._fields)} FROM rolecall.declarations ORDER BY position"
        evidence.log = [Entry(*row) for row in session.execute(query)]
    settled_at = time.time() + 3  # For the winners to hear the last award.
    stream.until(lambda: time.time() > settled_at)
    for agent in PRICES:
        group.kill(agent)
        group.start(agent)
        evidence.agendas[agent] = stream.control(agent).agenda(0, (stream.offered + 1) * ROUND_SECONDS)[
            "busy"
        ]
    return evidence


def endure(folder: Path, kinds: list[str], blows: int, seed: int) -> bool:
    rng, started = random.Random(seed), time.monotonic()
    order = (kinds * blows)[:blows]
    rng.shuffle(order)
    times: dict[str, list[tuple[float, float]]] = defaultdict(list)
    with Group(folder) as group:
        group.open()
        stream = Stream(group, rng)
        for number, kind in enumerate(order, 1):
            times[kind].append(taken := deal(kind, stream))
            print(f"{number} {kind}: {taken[0]:.1f} s, {taken[1]:.1f} s", file=sys.stderr)
        evidence = collect(stream)
    print(f"{machine()}; seed {seed}; {time.monotonic() - started:.0f} s")
    print("| Blow | Dealt | Next award, median | Slowest | Limit | Its open jobs decided, median | Slowest |")
    print("|---|---|---|---|---|---|---|")
    for kind in filter(times.__contains__, LIMITS):
        award, decided = (
            f"{statistics.median(one):.1f} | {max(one):.1f}" for one in zip(*times[kind], strict=True)
        )
        print(f"| {kind} | {len(times[kind])} | {award} | {LIMITS[kind]} | {decided} |")
    print(f"jobs: {stream.offered} {dict(tally(evidence.log))}")
    print(f"auctions taken over: {Counter(entry.kind for entry in evidence.log)['rolecall.reopen']}")
    print(f"declarations: {len(evidence.log)}, of which the listeners heard {len(evidence.heard)}")
    faults = {name: list(check(evidence)) for name, check in CHECKS.items()}
    faults["late awards"] = [
        f"{kind}: {one:.1f} s" for kind in times for one, _ in times[kind] if one > LIMITS[kind]
    ]
    for name, found in faults.items():
        print(f"{name}: {len(found)}", *found, sep="\n  ")
    return not any(faults.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", default=MIX, help=", ".join(LIMITS))
    parser.add_argument("--blows", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="a new folder for the members' logs and state"
    )
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # The listeners would tell of every blow.
    if unknown := set(options.kinds) - LIMITS.keys():
        parser.error(f"no such kind: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(not endure(options.keep or Path(folder), options.kinds, options.blows, options.seed))


if __name__ == "__main__":
    main()
