"""Why an auction has no award, and why a cheaper bid lost, in words.

The words name roles, members and the job's own constraints. They never quote a bid's constraints, from which
a rival could tell when the bidder is busy, nor a loser's price to anyone else.
"""

import time
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction

from msgspec.structs import replace

from rolecall.agents.wording import listed
from rolecall.protocol.files.notation import Notation, money
from rolecall.protocol.wellformed import MAX_TEXT
from rolecall.solver.auction import Clash, NoCover, TooDear, Uncovered, explain, solve
from rolecall.solver.values import Auction, Bid


def why_no_award(
    auction: Auction,
    notation: Notation,
    declined: Collection[str] = (),
    silent: Collection[str] = (),
    time_limit: float = 2.0,
) -> str:
    """Which kind of "no" it is. `declined` and `silent` name those who were invited and made no bid."""
    match explain(auction, time_limit):
        case Uncovered(roles):
            absent = [f"{listed(declined)} declined"] * bool(declined)
            absent += [f"{listed(silent)} did not answer"] * bool(silent)
            reason = "; ".join([f"nobody bid on {_roles(roles)}", *absent])
        case NoCover(roles):
            reason = f"the bids cannot cover {_roles(roles)}, since each bidder wins at most one bid"
        case Clash(roles, constraints):
            lines = listed(notation.constraints(constraints))
            if not roles:
                reason = f"the job contradicts itself: {lines} cannot all hold"
            else:
                reason = f"the bids on {_roles(roles)} clash in time" + f" with {lines}" * bool(constraints)
        case TooDear(cost, optimal):
            payment = auction.payment or 0
            team = "the best team" if optimal else "the best team found"
            reason = f"{team} costs {money(cost)}, which is {money(cost - payment)} more than the payment"
        case None:
            reason = "no team was found in the time allowed"
    return reason[:MAX_TEXT]


def why_cheaper_bids_lost(
    auction: Auction, winners: Sequence[Bid], time_limit: float = 0.5
) -> dict[str, str]:
    """For each loser that asked less for some roles than their winners get: why its best such bid lost.

    The greatest savings come first, and those for which no time is left get no answer.
    """
    give_up_at, cost = time.monotonic() + time_limit, sum(winner.amount for winner in winners)
    reasons = {}
    for bid in _undercutting(auction.bids, winners):
        if (left := give_up_at - time.monotonic()) <= 0:
            break
        if reason := _why_lost(_forced(auction, bid), bid, cost, left):
            reasons[bid.bidder] = f"its bid of {money(bid.amount)} for {listed(bid.roles)} {reason}"[
                :MAX_TEXT
            ]
    return reasons


def _undercutting(bids: Iterable[Bid], winners: Sequence[Bid]) -> list[Bid]:
    """The roles of a winning bundle count as equal parts of its price."""
    paid = {role: Fraction(winner.amount, len(winner.roles)) for winner in winners for role in winner.roles}
    won = {winner.bidder for winner in winners}
    prices = dict.fromkeys(Bid(bid.bidder, bid.roles, bid.amount) for bid in bids if bid.bidder not in won)
    savings = {bid: sum(paid.get(role, 0) for role in bid.roles) - bid.amount for bid in prices}
    best: dict[str, Bid] = {}
    for bid in sorted((bid for bid in prices if savings[bid] > 0), key=lambda bid: -savings[bid]):
        best.setdefault(bid.bidder, bid)
    return list(best.values())


def _forced(auction: Auction, offer: Bid) -> Auction:
    """The auction in which only an alternative of this offer can take its roles, whatever that costs."""
    roles = set(offer.roles)
    own = (bid for bid in auction.bids if replace(bid, constraints=()) == offer)
    rest = (bid for bid in auction.bids if bid.bidder != offer.bidder and roles.isdisjoint(bid.roles))
    return replace(auction, bids=(*own, *rest), payment=None)


def _why_lost(forced: Auction, bid: Bid, cost: int, seconds: float) -> str | None:
    outcome = solve(forced, time_limit=seconds / 2)
    if outcome.cost is not None:
        if not outcome.optimal or outcome.cost < cost:
            return None
        dearer = "costs more than" if outcome.cost > cost else "costs no less than"
        return f"needs partners with whom the team {dearer} {money(cost)}"
    match explain(forced, seconds / 2):
        case Uncovered(roles) | NoCover(roles):
            return f"leaves no other bids that cover {_roles(r for r in roles if r not in bid.roles)}"
        case Clash(roles):
            others = [role for role in roles if role not in bid.roles]
            return f"clashes in time with {f'the bids on {_roles(others)}' if others else 'the job'}"
    return None


def _roles(roles: Iterable[str]) -> str:
    names = list(roles)
    return f"the role{'s' * (len(names) != 1)} {listed(names)}"
