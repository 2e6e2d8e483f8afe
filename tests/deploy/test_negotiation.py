"""Real processes in an auction: who loads CP-SAT, what an owner sees has left, and a takeover."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from rolecall.deploy import Cluster
from rolecall.deploy.cluster import agent_folder
from rolecall.deploy.local.waiting import await_roster
from tests.command import ROLECALL, rolecall
from tests.deploy.cases import AGENTS, job, team
from tests.deploy.processes import await_condition


@pytest.fixture(scope="module")
def cluster():
    busy = AGENTS[0] | {"commitments": {"dentist": {"window": [0, 17]}}}
    with Cluster([busy, *AGENTS[1:]], workers=1) as running:
        yield running


def with_ortools(cluster):
    mapped = {name: psutil.Process(pid).memory_maps() for name, pid in cluster.pids.items()}
    return [name for name, files in mapped.items() if any("ortools" in file.path for file in files)]


def test_the_auctioneer_alone_loads_ortools_and_does_so_at_its_start(cluster):
    assert with_ortools(cluster) == ["auctioneer"]
    cluster.submit(job("road", 200))
    assert cluster.withdraw("cy", "road").cost == 9500
    assert with_ortools(cluster) == ["auctioneer"]


def test_disclosed_shows_the_bounds_that_a_winner_sent_and_only_prices_for_a_loser(cluster):
    cluster.submit(job("path"))
    winner, loser = (agent_folder(cluster.state, name) for name in ("ada", "bo"))
    shown = rolecall("disclosed", "path", "--state", winner).stdout
    assert "dig.start >= 17" in shown
    assert "dentist" not in shown
    answer = json.loads(rolecall("disclosed", "path", "--state", loser, "--json").stdout)
    assert answer == cluster.control("bo").disclosed("path")
    [prices] = answer["jobs"][0]["messages"]
    assert not any(offer["alternatives"] or offer.get("limits") for offer in prices["content"]["offers"])
    wrong = rolecall("disclosed", "--state", cluster.state / "auctioneer")
    assert (wrong.returncode, "Give an agent's --state" in wrong.stderr) == (2, True)


def test_the_submitter_gets_its_result_though_the_auctioneer_is_killed(cluster, tmp_path):
    command = [*ROLECALL, "auctioneer", "--name", "second", "--broker", cluster.address, "--state", tmp_path]
    with subprocess.Popen(command) as second, ThreadPoolExecutor() as pool, cluster.client() as client:
        try:
            await_roster(cluster.address, online=["second"])
            result = pool.submit(
                cluster.submit, job("lane", 400), group=["ada", "cy", "absent"], bidding_time=2
            )
            [opened] = await_condition(
                lambda: [
                    one for one in client.history() if one.kind == "invoke" and b"lane" in bytes(one.body)
                ][:1]
            )
            second.kill() if opened.speaker == "second" else cluster.kill("auctioneer")
            assert team(result.result(60).to_json()) == {"ada": ["digger"], "cy": ["paver"]}
            assert "rolecall.reopen" in [one.kind for one in client.history("lane")]
        finally:
            second.kill()
