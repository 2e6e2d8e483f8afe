"""An agent that starts with no state, or an old one, holds again what it has bid."""

import pytest

from rolecall.agents.agent.commands import AddCommitment, CastVote, MakeProposal, NoRoom
from rolecall.protocol.mechanisms.auction_state import Bidding
from rolecall.protocol.updates import Assign
from tests.agents.builders import agent, chain, job

WASHING = job(chain({"wash": 20}), window=(0, 20))


@pytest.mark.parametrize("old", [False, True])
def test_an_open_bid_is_held_again(group, old):
    world = group(agent("ada", {"wash": 1}))
    copy = dict(world.members["ada"].stored) if old else {}
    world.submit(WASHING, wait=False)
    world.run(
        lambda: any(
            one.lots[WASHING.recipes[0].name].alternatives for one in world.matter("job").open(Bidding)
        )
    )
    world.kill("auctioneer")
    world.kill("ada")
    world.members["ada"].stored = copy
    world.start("ada")
    world.run()
    with pytest.raises(NoRoom, match="because of job"):
        world.order("ada", AddCommitment("lunch", 0, 20))
    world.start("auctioneer")
    assert world.decided("job").status == "awarded"


def test_a_yes_vote_is_held_again(group):
    world = group(agent("ada", {"wash": 1}), agent("bo", {"dry": 1}), agent("cy", {"dry": 1}, votes="ask"))
    roles = (Assign("ada", ("wash",), 100),)
    proposal = world.order("bo", MakeProposal(WASHING, ("ada", "cy"), assignments=roles, wait=False))
    world.run()
    world.kill("ada")
    world.members["ada"].stored = {}
    world.start("ada")
    world.run()
    with pytest.raises(NoRoom):
        world.order("ada", AddCommitment("lunch", 0, 20))
    world.order("cy", CastVote(proposal["proposal"], False))
    world.run()
    assert world.order("ada", AddCommitment("lunch", 0, 20))["added"]
