"""Ending an auctioneer's open decision so that it is opened again: a takeover, or a repair's second try.

The decision's deadline moves to the present, so the broker declares its expiry. That is all that the bidders
and voters hear, and it frees their time. An auction's call is open again by then, so the job does not lapse.
"""

from rolecall.protocol.matter import OVERSEERS, Decision
from rolecall.protocol.mechanism import Act, Condition, DeclarationType
from rolecall.protocol.mechanisms.auction_content import Reopen
from rolecall.protocol.mechanisms.auction_state import Bidding
from rolecall.protocol.mechanisms.award import onlookers
from rolecall.protocol.mechanisms.common import has_right
from rolecall.protocol.mechanisms.proposal import Proposal

LEAST_BIDDING_TIME = 5_000
"""Milliseconds. An auction that is opened again gets what was left of its bidding time, or else this much."""


def is_auctioneers(decision: Decision) -> bool:
    """Whether an auctioneer opened this: an auction, or a proposal of new plans from outside the group."""
    if isinstance(decision, Bidding):
        return not decision.reopened
    return isinstance(decision, Proposal) and decision.opener not in decision.group


def _is_open(act: Act[Reopen]) -> bool:
    return any(one.id == act.content.decision and is_auctioneers(one) for one in act.matter.open())


def _reopen(act: Act[Reopen]) -> None:
    decision = act.matter.decisions[act.content.decision]
    decision.deadline, decision.why_expired = act.at, act.content.reason
    if isinstance(decision, Bidding):
        left = max(decision.closing - act.at, min(decision.content.bidding_time, LEAST_BIDDING_TIME))
        decision.call_again(act.matter, left)
        decision.reopened, decision.unfinished = True, act.content.unfinished


REOPEN = DeclarationType(
    "rolecall.reopen",
    Reopen,
    (
        has_right("auctioneer"),
        Condition("auctioneers-decision", "only an auctioneer's open decision is opened again", _is_open),
    ),
    _reopen,
    lambda act: [*OVERSEERS, *onlookers(act)],
)
