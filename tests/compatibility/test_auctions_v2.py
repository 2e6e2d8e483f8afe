"""What release 2 added to auctions, as it first wrote it: declarations, notes and stored disclosures."""

import json
from pathlib import Path

import pytest
from msgspec import msgpack

from rolecall.agents.agent.disclosures import disclosed
from rolecall.agents.auctioneer.peers import Ready
from rolecall.agents.search.notes import LotProgress
from rolecall.protocol.mechanisms.auction_content import Finding, Reopen
from rolecall.solver import Progress

SAMPLES = Path(__file__).parent / "v2" / "auctions.json"
MESSAGES = {
    "rolecall.reopen": Reopen("auction-1", "time ran out", unfinished=True),
    "finding": Finding("auction-1", "only", (), False, finish=70_000, finish_bound=65_000),
    "ready": Ready(asking=True),
    "progress": LotProgress(1200, 1100, 3, 70_000, 65_000),
}


def sample(name):
    return bytes.fromhex(json.loads(SAMPLES.read_text())[name])


@pytest.mark.parametrize("name", MESSAGES)
def test_each_message_is_read(name):
    assert msgpack.decode(sample(name), type=type(MESSAGES[name])) == MESSAGES[name]


def test_release_1_reads_a_note_of_progress():
    assert msgpack.decode(msgpack.encode(LotProgress(bound=7)), type=Progress) == Progress(None, 7, 0)


def test_a_stored_disclosure_is_read():
    [job] = disclosed({"disclosed 000000000001": sample("record")})["jobs"]
    assert (job["job"], job["timezone"]) == ("trench", "UTC")
    assert job["messages"] == [
        {
            "kind": "start",
            "at": "1970-01-01T00:00:01+00:00",
            "to": ["bo"],
            "content": {"task": "dig", "time": "1970-01-01T00:01:00+00:00"},
        }
    ]
