"""`rolecall watch` as a real process, on loopback."""

import json
import subprocess
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from rolecall.agents import Client
from rolecall.broker import connection
from rolecall.deploy import Cluster
from rolecall.deploy.report.watcher import Watcher
from tests.command import ROLECALL, rolecall
from tests.deploy.cases import AGENTS, job
from tests.deploy.processes import await_condition


@pytest.fixture(scope="module")
def cluster():
    with Cluster(AGENTS, workers=0) as running:
        yield running


@pytest.fixture(scope="module")
def url(cluster):
    options = ["--broker", cluster.address, "--http", "0", "--allow-host", "Plans.test", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*ROLECALL, "watch", *options], **pipes) as process:
        try:
            yield json.loads("".join(process.stdout.readline() for _ in range(3)))["url"]
        finally:
            process.terminate()
        assert "Traceback" not in process.communicate(timeout=60)[1]
        assert process.returncode == 0


def ask(url, method="GET", path="/", **headers):
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=60)) as server:
        server.request(method, path, headers=headers)
        answer = server.getresponse()
        return answer.status, answer.headers, answer.read().decode()


def test_pages_follow_a_job_through_a_restart_of_the_broker(visit, cluster, url):
    name = "<b>lane</b>"
    page = visit(url)
    page.wait_for_selector("#online:has-text('3 agents: ada, bo, cy')")
    cluster.submit(job(name))
    page.get_by_role("link", name=name).click()
    assert page.inner_text("h1") == name
    assert "hidden from operator" in page.inner_text(".hidden-bids")
    page.click("label:has(#by-agents)")
    page.click("#task-table summary")

    cluster.kill("broker")
    page.wait_for_selector("#link.trouble:text('The broker does not answer')")
    assert page.locator(".bar:visible").count() == 2
    cluster.restart("broker")
    cluster.control("ada").start(name, "dig", at=0)
    page.wait_for_selector("#agents .task.running")
    page.wait_for_selector("#link:text-is('Live')")
    assert page.is_visible("#task-table table")


def test_a_broker_that_stays_away_longer_than_a_client_waits_is_found_again(cluster, monkeypatch):
    monkeypatch.setattr(connection, "LATER_PATIENCE", 0)
    attempts = []

    def connect():
        attempts.append(1)
        return Client(cluster.address, patience=60 if len(attempts) == 1 else 1)

    with closing(Watcher(connect)) as watcher:
        monkeypatch.setattr(watcher._client._connection, "_patience", 0)
        cluster.kill("broker")
        await_condition(lambda: len(attempts) > 1)
        cluster.restart("broker")
        topic = cluster.submit(job("later", 1000)).topic
        version = await_condition(partial(watcher.version, topic))
        assert "<h1>later</h1>" in watcher.page(topic, version)


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:1", 200),
        ("[::1]:80", 200),
        ("plans.test", 200),
        ("other.test", 403),
        ("127.0.0.1.other.test", 403),
        ("other.test@localhost", 403),
        ("[", 403),
        ("", 403),
    ],
)
def test_only_its_own_host_names_are_served(url, host, status):
    answered, _, text = ask(url, Host=host)
    assert (answered, "<h1>Jobs" in text) == (status, status == 200)


def test_it_is_read_only_on_loopback_under_a_strict_policy(url):
    assert urlsplit(url).hostname == "127.0.0.1"
    policy = ask(url)[1]["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy
    assert [ask(url, method)[0] for method in ("POST", "PUT", "DELETE")] == [501] * 3
    assert [ask(url, path=path)[0] for path in ("/page.py", "/?job=none", "/?job=%ff")] == [404] * 3


def test_a_port_in_use_is_refused(cluster, url):
    done = rolecall("watch", "--broker", cluster.address, "--http", url)
    assert done.returncode == 2
    assert "Name another address or port with --http" in done.stderr
