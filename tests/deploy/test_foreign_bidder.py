"""The protocol's pages are enough to write an agent."""

import ast
import sys
from pathlib import Path

from rolecall.agents import Client
from rolecall.broker.address import Address
from rolecall.broker.keys import admit_member, create_group, join_group
from tests.deploy.cases import AGENTS, job, team
from tests.deploy.services import LIMIT, Services, free_port

BIDDER = Path(__file__).with_name("foreign_bidder.py")


def test_the_bidder_imports_only_pyzmq_and_msgpack():
    nodes = list(ast.walk(ast.parse(BIDDER.read_text())))
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {module.partition(".")[0] for module in modules} - sys.stdlib_module_names == {"zmq", "msgpack"}


def test_it_loses_what_it_has_no_time_for_and_then_wins_and_does_its_task(tmp_path):
    address, group = Address("127.0.0.1", free_port()), tmp_path / "group"
    create_group(group, address)
    rights = {"foreigner": "agent", "bo": "agent", "auctioneer": "auctioneer", "office": "submitter"}
    for name, right in rights.items():
        admit_member(group, name, join_group(tmp_path / name, group / "invitation.json"), [right])
    with Services(tmp_path) as services:
        services.start("auctioneer", "--keys", "auctioneer", "--state", "auctioneer-state")
        services.agent(AGENTS[1], address, "--keys", "bo")
        foreigner = services.launch([sys.executable, BIDDER, "foreigner", "digger", 1000, 215_000, 260_000])
        services.broker("--keys", group, listen=address).await_text("auctioneer is online")
        with Client(str(address), keys=tmp_path / "office", patience=LIMIT) as office:
            offered = {"group": ["bo", "foreigner"], "bidding_time": LIMIT}
            early, late = office.submit(job("early"), **offered), office.submit(job("late", 200), **offered)
            assert foreigner.await_status() == 0, foreigner.log
            happened = office.result("late").matter.intention.happened
    assert team(early.to_json()) == {"bo": ["digger", "paver"]}
    assert (late.cost, team(late.to_json())) == (5500, {"foreigner": ["digger"], "bo": ["paver"]})
    assert happened == {"dig.start": 215_000, "dig.end": 245_000}
