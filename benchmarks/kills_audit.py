"""The three promises, checked on the broker's file and the agents' agendas with none of Rolecall's code."""

import itertools
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import msgpack


class Entry(NamedTuple):
    position: int
    at: int
    speaker: str
    request: str
    topic: str
    kind: str
    body: bytes

    @property
    def content(self) -> dict[str, Any]:
        return msgpack.unpackb(self.body)


class Commitment(NamedTuple):
    agent: str
    name: str
    opens: int
    closes: int
    duration: int


@dataclass
class Evidence:
    log: list[Entry] = field(default_factory=list)
    """As it is at the end."""
    answered: set[str] = field(default_factory=set)
    """The requests that the broker acknowledged to the submitter."""
    heard: set[Entry] = field(default_factory=set)
    """What it delivered at any time."""
    commitments: list[Commitment] = field(default_factory=list)
    """Those that the agents accepted. Times are in seconds, as in the agendas."""
    agendas: dict[str, list[dict[str, Any]]] = field(default_factory=dict)


def read_log(file: Path) -> list[Entry]:
    with closing(sqlite3.connect(f"{file.as_uri()}?mode=ro", uri=True)) as log:
        rows = log.execute(f"SELECT {', '.join(Entry._fields)} FROM declarations ORDER BY position")
        return [Entry(*row) for row in rows]


def outcomes(entries: Iterable[Entry]) -> list[Entry]:
    """The declarations that end a job's auction. The expiry of one that is opened again is none."""
    ends = [entry for entry in entries if entry.kind in ("announce", "expire", "rolecall.reopen")]
    reopened = {(entry.topic, entry.content["decision"]) for entry in ends if entry.kind == "rolecall.reopen"}
    return [
        one for one in ends if one.kind == "announce" or (one.topic, one.content["decision"]) not in reopened
    ]


def tally(log: list[Entry]) -> Counter[str]:
    return Counter(
        "expired" if entry.kind == "expire" else "awarded" if entry.content.get("award") else "no award"
        for entry in outcomes(log)
    )


def lost(evidence: Evidence) -> Iterator[str]:
    for request in evidence.answered - {entry.request for entry in evidence.log}:
        yield f"the acknowledged request {request} is not in the log"
    for entry in evidence.heard - set(evidence.log):
        yield f"the {entry.kind} that was heard at position {entry.position} is not in the log"


def second_outcomes(evidence: Evidence) -> Iterator[str]:
    """And jobs with none."""
    counts = Counter(entry.topic for entry in outcomes(evidence.log))
    for topic in {entry.topic for entry in evidence.log}:
        if counts[topic] != 1:
            yield f"{topic} has {counts[topic]} outcomes"


def double_bookings(evidence: Evidence) -> Iterator[str]:
    """An agenda proves that there is none: it keeps every plan and commitment, and nothing in it overlaps."""
    for agent, agenda in evidence.agendas.items():
        for first, second in itertools.pairwise(sorted(agenda, key=lambda one: (one["start"], one["end"]))):
            if first["end"] > second["start"]:
                yield f"{agent} does {first} and {second} at once"
    for one in evidence.commitments:
        times = [
            (busy["start"], busy["end"]) for busy in evidence.agendas[one.agent] if busy["name"] == one.name
        ]
        if not any(one.opens <= start and start + one.duration == end <= one.closes for start, end in times):
            yield f"{one.agent} does not keep {one}"
    won = set()
    for entry in evidence.log:
        if entry.kind == "announce" and (award := entry.content.get("award")):
            for agent, plan in award["plans"]["plans"].items():
                won.add((agent, entry.topic))
                if not _keeps(plan, [busy for busy in evidence.agendas[agent] if busy["job"] == entry.topic]):
                    yield f"{agent} does not keep its plan in {entry.topic}"
    for agent, agenda in evidence.agendas.items():
        for job in {busy["job"] for busy in agenda if busy["job"] and (agent, busy["job"]) not in won}:
            yield f"{agent} has a task of {job}, which it did not win"


def _keeps(plan: list[list[Any]], tasks: list[dict[str, Any]]) -> bool:
    times = {f"{task['name']}.{end}": round(1000 * task[end]) for task in tasks for end in ("start", "end")}
    times[""] = 0
    return all(
        source in times and target in times and times[target] - times[source] <= bound
        for source, target, bound in plan
    )


CHECKS = {"declarations lost": lost, "second outcomes": second_outcomes, "double bookings": double_bookings}
