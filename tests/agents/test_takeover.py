"""An auction or a repair outlives its auctioneer, and an auctioneer gets no work before it has caught up."""

import pytest

from rolecall.agents.agent.commands import ReportDelay
from rolecall.agents.auctioneer.takeover import MOST_TAKEOVERS
from rolecall.agents.client.result import Result
from rolecall.protocol.mechanisms.auction_state import Bidding
from rolecall.protocol.mechanisms.execution import Withdraw
from tests.agents.builders import agent, chain, holders, job

DISHES = chain({"wash": 20, "dry": 20})
HOSTS = ("one", "two")


def holder(world):
    """The auctioneer of the job's open decision."""
    world.run(lambda: any(one.opener in HOSTS for one in world.matter("job").open()))
    return world.matter("job").open()[-1].opener


def kill(world, name):
    world.kill(name)


def freeze(world, name):
    world.members[name].client = None


def hang(world, name):
    """Its connection lives on."""
    world.members[name].core = None


@pytest.mark.parametrize(("blow", "seconds"), [(kill, 10), (freeze, 15), (hang, 30)])
def test_another_auctioneer_takes_an_auction_over(group, blow, seconds):
    world = group(agent("ada", {"wash": 1, "dry": 1}), auctioneers=HOSTS)
    world.submit(job(DISHES), group=("ada", "absent"), bidding_time=6000, wait=False)
    world.wait(1)
    blow(world, holder(world))
    struck_at = world.steady
    assert holders(world.decided("job")) == {"wash": "ada", "dry": "ada"}
    assert world.steady - struck_at < seconds
    assert [world.kinds("job").count(kind) for kind in ("rolecall.reopen", "expire", "announce")] == [1, 1, 1]
    assert Result(world.broker.log.declarations_of("job"), "operator").cost == 200
    assert not world.members["ada"].core.schedule.holds("job")


def test_an_auctioneer_that_restarts_at_once_keeps_its_auction(group):
    world = group(agent("ada", {"wash": 1, "dry": 1}), auctioneers=HOSTS)
    world.submit(job(DISHES), group=("ada", "absent"), bidding_time=60_000, wait=False)
    first = holder(world)
    world.kill(first)
    world.wait(1)
    world.start(first)
    assert world.decided("job").status == "awarded"
    assert "rolecall.reopen" not in world.kinds("job")


@pytest.mark.parametrize("trouble", ["withdrawal", "delay"])
def test_another_auctioneer_takes_a_repair_over(group, trouble):
    agents = agent("ada", {"wash": 1}), agent("bo", {"dry": 1}), agent("cy", {"dry": 2})
    world = group(*agents, auctioneers=HOSTS)
    world.submit(job(DISHES))
    if trouble == "delay":
        world.give("ada", ReportDelay("job", "wash", until=50))
    else:
        world.declare("job", Withdraw(), "bo")
    world.kill(holder(world))
    struck_at, matter = world.steady, world.decided("job")
    assert (matter.status, holders(matter)["dry"]) == ("awarded", "bo" if trouble == "delay" else "cy")
    assert world.steady - struck_at < 5


def test_a_job_that_stops_each_auctioneer_that_takes_it_expires_in_the_end(group):
    world = group(agent("ada", {"wash": 1, "dry": 1}), auctioneers=HOSTS)
    world.submit(job(DISHES), group=("ada", "absent"), wait=False)
    for _ in range(MOST_TAKEOVERS + 1):
        world.kill(victim := holder(world))
        world.wait(3)
        if world.kinds("job").count("invoke") <= MOST_TAKEOVERS or holder(world) != victim:
            world.start(victim)
    assert world.decided("job").status == "expired"


def test_an_auctioneer_gets_no_lot_until_it_has_caught_up(group):
    world = group(agent("ada", {"wash": 1, "dry": 1}), auctioneers=HOSTS)
    recipes = DISHES, chain({"wash": 10}, "quick")

    def hosts(name):
        matter = world.submit(job(*recipes, name=name), dry_run=True)
        return {
            lot.auctioneer
            for one in matter.decisions.values()
            if isinstance(one, Bidding)
            for lot in one.lots.values()
        }

    world.kill("two")
    world.run()
    world.start("two")
    hang(world, "two")
    world.run()
    assert "two" in world.broker.sessions.services
    assert hosts("early") == {"one"}
    world.restart("two")
    world.run()
    assert hosts("late") == set(HOSTS)
