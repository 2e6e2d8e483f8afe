"""`--report` and `rolecall report`."""

import json

import pytest

from rolecall.deploy import Cluster
from tests.command import rolecall
from tests.deploy.cases import AGENTS, job

LOSING_BID, HIDDEN = "20 dearer than ada", "hidden from"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "scenario.json").write_text(json.dumps({**job("../a lane"), "agents": AGENTS}))
    options = "--workers", 0, "--state", "state", "--report", "run.html", "--json"
    done = rolecall("run", "scenario.json", *options, cwd=folder)
    assert json.loads(done.stdout)["cost"] == 80, done.stderr
    return folder


def test_a_finished_run_gives_the_same_page_with_no_broker(finished):
    done = rolecall("report", "../a lane", "--state", "state", "--json", cwd=finished)
    assert json.loads(done.stdout)["file"] == "a-lane.html"
    page = (finished / "a-lane.html").read_text("utf-8")
    assert LOSING_BID in page
    assert page == (finished / "run.html").read_text("utf-8")


def test_a_stored_log_can_be_read_as_one_member(finished):
    rolecall("report", "../a lane", "--state", "state/broker", "--as", "cy", "-o", "cy.html", cwd=finished)
    page = (finished / "cy.html").read_text("utf-8")
    assert f"{HIDDEN} cy" in page
    assert LOSING_BID not in page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["report", "../a lame", "--state", "state"], "Did you mean '../a lane'"),
        (["report", "../a lane", "--state", "nowhere"], "nowhere: there is no log here"),
        (["run", "scenario.json", "--report", "nowhere/x.html"], "there is no folder nowhere"),
        (["run", "scenario.json", "--report", "scenario.json"], "would replace a file that is no page"),
        (["run", "scenario.json", "--report", "x" * 300], "too long"),
        (["demo", "--report", "state"], "this is a folder"),
        (["run", "absent.json", "--report", "x.html"], "absent.json"),
    ],
)
def test_bad_input_is_refused_before_anything_starts_or_is_written(finished, arguments, words):
    before = set(finished.iterdir())
    done = rolecall(*arguments, cwd=finished)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "starting" not in done.stderr
    assert set(finished.iterdir()) == before


def test_at_a_broker_the_operator_gets_no_losing_bid(tmp_path):
    (tmp_path / "job.json").write_text(json.dumps(job("lane")))

    def page(*arguments):
        done = rolecall(*arguments, "page.html", "--broker", cluster.address, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return (tmp_path / "page.html").read_text("utf-8")

    with Cluster(AGENTS, workers=0) as cluster:
        submitted = page("submit", "job.json", "--report")
        assert f"{HIDDEN} operator" in submitted
        assert LOSING_BID not in submitted
        assert page("report", "lane", "-o") == submitted
        assert LOSING_BID in page("report", "lane", "--as", "auctioneer", "-o")
        assert "bo took over pave from cy" in page("withdraw", "lane", "--as", "cy", "--report")
