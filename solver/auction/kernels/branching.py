"""What to branch on, and what a decision does.

A decision `level * offers + offer` says that the offer wins (level 0), or some offer for the same roles
(SAME_ROLES), or some offer with the same constraints too (SAME_TIMES). ~decision denies that.
"""

from rolecall.solver.auction.kernels.conflicts import compatible
from rolecall.solver.auction.kernels.native import Ints, bit, bit_count, has, kernel, lowest_bit, tail
from rolecall.solver.auction.kernels.simplex import (
    TOLERANCE,
)
from rolecall.solver.auction.kernels.tree import BRANCH, EXHAUSTED, TEAM, Tree, arcs_in_use, take, take_one_of

SAME_ROLES, SAME_TIMES = 1, 2
WHOLE = 1 - 1e-4
TIE, NEAR, WIDEST_GAP = 0.3, 0.05, 0.02
"""A stand-in's reduced cost is within a tie and this part of the gap, taken as at most that of the bound."""


@kernel
def _split_role(t: Tree, decision: int, live: Ints) -> int:
    """Put in `alike` the live offers like the decision's on its first role, and count the role's others."""
    c, words, others = t.conflicts, t.lp.words, 0
    offer = decision % c.offers
    likeness = tail(c.likeness, decision - offer - c.offers)
    members = tail(t.lp.members, c.role[c.role_start[offer]] * words)
    for word in range(words):
        bits, t.alike[word] = live[word] & members[word], 0
        while bits:
            other = 64 * word + lowest_bit(bits)
            bits ^= bit(other)
            t.alike[word] |= bit(other) * (likeness[other] == likeness[offer])
            others += likeness[other] != likeness[offer]
    return others


@kernel
def widen(t: Tree, offer: int, live: Ints) -> int:
    """The decision to branch on. Banning one offer gains nothing if another just like it can step in."""
    lp, offers = t.lp, t.conflicts.offers
    gap, widest = t.cutoff - t.bound[t.depth], WIDEST_GAP * abs(t.bound[t.depth])
    for level in range(SAME_ROLES, SAME_TIMES + 1):
        if _split_role(t, level * offers + offer, live) == 0:
            continue
        share, stand_ins = 0.0, 0
        for place in range(lp.rows):
            if lp.basic[place] >= 0 and has(t.alike, lp.basic[place]):
                share += lp.value[place]
        near = TIE + NEAR * (gap if gap < widest else widest) if level == SAME_ROLES else 1e300
        for column in range(lp.columns):
            if lp.variable[column] >= 0 and has(t.alike, lp.variable[column]):
                stand_ins += lp.reduced[column] < near
        if stand_ins > 1 if level == SAME_TIMES else stand_ins > 2 and share < WHOLE:
            return level * offers + offer
    return offer


@kernel
def _enough_twins(t: Tree, size: int) -> bool:
    """Whether the team asks no bidder for more bids than it stands for bidders."""
    team, bidder = t.settling.team, t.conflicts.bidder
    for member in range(size):
        wins = 0
        for other in range(size):
            wins += bidder[team[other]] == bidder[team[member]]
        if wins > t.conflicts.group_room[bidder[team[member]]]:
            return False
    return True


@kernel
def choose(t: Tree, live: Ints, taken: Ints) -> int:
    """Put forward the team that the relaxation has chosen whole, or else pick the offer to branch on.

    The best to branch on is undecided, dear, and in conflict with many.
    """
    lp, s, c = t.lp, t.settling, t.conflicts
    size = covered = cost = 0
    best, t.choice = -1.0, -1
    for word in range(lp.words):
        t.survivors[word] = live[word]
    for place in range(lp.rows):
        offer, value = lp.basic[place], lp.value[place]
        if offer < 0 or value < TOLERANCE or not has(live, offer):
            continue
        roles = c.role_start[offer + 1] - c.role_start[offer]
        row = compatible(c, offer, arcs_in_use(t))
        if value > WHOLE and has(t.survivors, offer):
            s.team[size] = offer
            size, covered, cost = size + 1, covered + roles, cost + t.amount[offer]
            for word in range(lp.words):
                t.survivors[word] &= row[word]
        if not has(taken, offer):
            struck = 0
            for word in range(lp.words):
                struck += bit_count(live[word] & ~row[word])
            score = 0.0 if value > WHOLE else value * (1 - value) * struck * (1.0 + abs(t.amount[offer]))
            if score > best:
                best, t.choice = score, offer
    if t.choice < 0:  # Either all is taken, or the relaxation has lost its way; neither may be trusted.
        size = covered = cost = 0
        for column in range(lp.columns):
            offer = lp.variable[column]
            if offer >= 0 and has(taken, offer):
                s.team[size] = offer
                size, cost = size + 1, cost + t.amount[offer]
                covered += c.role_start[offer + 1] - c.role_start[offer]
            elif offer >= 0 and has(live, offer):
                t.choice = offer
    stage = 1 if t.choice >= 0 else 2
    if covered == lp.roles and cost <= t.cutoff and t.offered < stage and _enough_twins(t, size):
        s.size, s.depth, s.needed, s.effort, t.offered = size, -1, -1, 0, stage
        return TEAM
    return BRANCH if t.choice >= 0 else EXHAUSTED


@kernel
def decide(t: Tree, decision: int) -> None:
    """Apply a decision to the current node; an impossible one puts its bound out of reach."""
    t.rounds = t.stalls = t.offered = 0
    live, subject = tail(t.live, t.depth * t.lp.words), ~decision if decision < 0 else decision
    if subject >= t.conflicts.offers:
        _split_role(t, subject, live)
        if decision >= 0:
            take_one_of(t, t.alike, live)
        else:
            for word in range(t.lp.words):
                live[word] &= ~t.alike[word]
    elif decision < 0:
        live[subject >> 6] &= ~bit(subject)
    elif not take(t, decision):
        t.bound[t.depth] = 1e300
