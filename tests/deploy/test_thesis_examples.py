"""The worked examples of the thesis (sections 2.2.6, 2.2.9 and 5.5.7), with one real process an agent."""

import pytest

from rolecall.deploy.cluster import Cluster
from rolecall.protocol.errors import Refusal
from tests.agents.builders import agent, chain, job_document
from tests.deploy.processes import await_condition

NAMES = "g1", "g2", "g3", "g4"


@pytest.fixture(scope="module")
def cluster():
    with Cluster([agent(name, {f"task_{name}": 1}) for name in NAMES], workers=0) as running:
        yield running


def times(cluster, name, job):
    return cluster.control(name).plan(job)["times"][f"task_{name}.start"]


def in_turn(names, **keys):
    """Tasks of no length, one after another, between 0 and 20."""
    tasks = {f"task_{name}": 0 for name in names}
    return job_document(chain(tasks), window=(0, 20), **keys)


def kinds(cluster, topic):
    with cluster.client("g1") as client:
        return [declaration.kind for declaration in client.history(topic)]


def test_a_group_commits_to_an_activity_and_then_binds_a_parameter(cluster):
    topic = cluster.propose("g1", in_turn(NAMES, name="alpha"))["id"]
    assert kinds(cluster, topic) == ["propose", "vote", "vote", "vote", "accept"]
    assert cluster.propose("g2", "alpha", bind={"K": "car 39"})["status"] == "accepted"
    assert kinds(cluster, topic)[5:] == ["propose-update", "vote", "accept"]
    assert [cluster.control(name).plan("alpha")["parameters"] for name in NAMES] == [{"K": "car 39"}] * 4


def test_fully_decoupled_dishes_need_no_message(cluster):
    cluster.submit(in_turn(NAMES[:2], name="full"))
    [[first, washed_by]], [[dried_from, last]] = (times(cluster, name, "full") for name in NAMES[:2])
    assert 0 == first < washed_by == dried_from < last == 20
    cluster.control("g1").fix("full", "task_g1.start", 4)
    assert times(cluster, "g2", "full") == [[dried_from, 20]]
    cluster.cancel("full")


def test_the_dryer_may_follow_at_once_when_the_washer_has_chosen(cluster):
    cluster.submit(in_turn(NAMES[:2], name="relative", coordination="relative"))
    assert [times(cluster, name, "relative") for name in NAMES[:2]] == [[[0, 20]], [[20, 20]]]
    cluster.control("g1").fix("relative", "task_g1.start", 4)
    await_condition(lambda: times(cluster, "g2", "relative") == [[4, 20]], 20)
    cluster.cancel("relative")


def test_each_agent_of_a_hierarchy_is_free_once_the_one_before_has_chosen(cluster):
    cluster.submit(in_turn(NAMES, name="ladder", coordination="hierarchical"))
    with pytest.raises(Refusal, match="must wait"):
        cluster.control("g3").fix("ladder", "task_g3.start", 10)
    for name, free_from, chosen in zip(NAMES, (0, 3, 7, 12), (3, 7, 12, 12), strict=True):
        await_condition(
            lambda name=name, first=free_from: times(cluster, name, "ladder") == [[first, 20]], 20
        )
        assert cluster.control(name).fix("ladder", f"task_{name}.start", chosen)["absorbed"] == "plan"
