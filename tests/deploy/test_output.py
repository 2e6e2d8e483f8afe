"""What every command promises a script: its exit status, and one JSON document."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from rolecall.deploy.cli.main import MODULES, main
from tests.command import ROLECALL, rolecall
from tests.deploy.cases import AGENTS, job


def invoke(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    assert invoke("init", folder).exit_code == 0
    return folder


@pytest.mark.parametrize(
    "words",
    [
        *(f"{name} --no-such-option --json" for name in MODULES),
        "--json run scenario.yaml",
        "bogus --json",
        "run --json",
        "solve auction.yaml --workers many --json",
        "withdraw road --json",
    ],
)
def test_a_usage_error_is_one_document(words):
    done = invoke(*words.split())
    assert done.exit_code == 2
    assert json.loads(done.stdout)["error"] in done.stderr


def test_without_json_a_usage_error_writes_no_result():
    done = invoke("run")
    assert (done.exit_code, done.stdout) == (2, "")


@pytest.mark.parametrize(
    ("words", "file", "mend"),
    [
        ("run", "job.yaml", "`rolecall submit`"),
        ("submit", "agent.yaml", "`rolecall agent`"),
        ("solve", "scenario.yaml", "`rolecall run`"),
        ("agenda --from 0 --to 9", "calendar.ics", "the `calendar` in an agent's file"),
    ],
)
def test_a_file_of_another_kind_is_told_where_it_belongs(office, words, file, mend):
    done = invoke(*words.split(), office / file)
    assert (done.exit_code, mend in done.stderr) == (2, True)


def test_solve_warns_of_a_job_in_the_past(tmp_path):
    recipe = {"name": "only", "tasks": {"dig": {"role": "digger", "duration": "1h"}}}
    old = {"name": "old", "payment": 9, "window": ["2001-03-03 08:00", "12:00"], "recipes": [recipe]}
    bids = [{"bidder": "ada", "roles": ["digger"], "amount": 5}]
    (tmp_path / "old.json").write_text(json.dumps({"timezone": "UTC", "job": old, "bids": bids}))
    done = invoke("solve", tmp_path / "old.json")
    assert (done.exit_code, "old is in the past" in done.stderr) == (0, True)
    assert "dig  2001-03-03 08:00 to 2001-03-03 09:00" in done.stdout


def check_into(output, office, *options):
    command = [*ROLECALL, "stn", "check", office / "network.yaml", *options]
    return subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, timeout=120)


def test_a_closed_pipe_is_not_taken_for_a_no(office):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        done = check_into(pipe, office, "--json")
    assert (done.returncode, done.stderr) == (141, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
@pytest.mark.parametrize("options", [(), ("--json",)])
def test_a_full_disk_is_told_in_one_line(office, options):
    with open("/dev/full", "wb") as full:
        done = check_into(full, office, *options)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


def test_a_run_needs_neither_utf_8_nor_standard_input(tmp_path):
    agents = [AGENTS[0] | {"name": "Łucja"}, AGENTS[2]]
    (tmp_path / "road.json").write_text(json.dumps(job("road") | {"agents": agents}))
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": "latin-1"}
    words = "run", "road.json", "--workers", 0, "--report", "road.html", "--state", "stätë"
    done = rolecall(*words, cwd=tmp_path, env=os.environ | locale, preexec_fn=lambda: os.close(0))
    assert done.returncode == 0, done.stderr
    assert r"\u0141ucja: digger for 50" in done.stdout
    assert "Łucja" in (tmp_path / "road.html").read_text(encoding="utf-8")
