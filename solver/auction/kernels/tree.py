"""Depth-first branch and cut over offers, below a given path, in steps that can pause and resume.

A path is a list of decisions: an offer that is taken, or ~offer for one that is banned.
"""

import numpy as np

from rolecall.solver.auction.kernels.conflicts import (
    Conflicts,
    add_cuts,
    compatible,
    impose_offer,
    index_needs,
    study_offer,
)
from rolecall.solver.auction.kernels.native import (
    Block,
    Floats,
    Ints,
    bit,
    copy,
    floats,
    has,
    ints,
    kernel,
    lowest_bit,
    tail,
)
from rolecall.solver.auction.kernels.settling import Settling, examine
from rolecall.solver.auction.kernels.simplex import (
    TOLERANCE,
    Relaxation,
    certify,
    copy_basis,
    drop_idle_cuts,
    gather,
    optimise,
    start_basis,
)
from rolecall.solver.auction.kernels.windows import BASE, FIRST_FREE_LEVEL, Network, copy_level, impose
from rolecall.solver.auction.problem import Problem

PAUSED, FITS, CLASHES, EXHAUSTED, SPENT, TEAM, BRANCH, AGAIN = range(8)
"""The work ran out; a team fits; a team clashes; nothing cheap enough is left; the nodes ran out; and three
results that stay inside the search."""
ROOT_SLOT = 1


class Tree(Block):
    """Depth 0 is the root, which is kept from one path to the next; depth 1 is the end of the given path."""

    net: Network
    lp: Relaxation
    conflicts: Conflicts
    settling: Settling
    alternatives: int
    studied: int
    ready: int
    amount: Ints
    cutoff: int
    """Only awards that cost at most this are sought."""
    root_cutoff: int
    """The cutoff for which the root was last worked out."""
    nodes: int
    node_limit: int
    depth: int
    rounds: int
    stalls: int
    live: Ints
    """By depth: the offers that may still win, the taken ones included."""
    taken: Ints
    bound: Floats
    path: Ints
    path_length: int
    branch_at: Ints
    """By depth: where in the path its open branch was taken."""
    slot_holder: Ints
    choice: int
    offered: int
    """Whether this node's whole-numbered solution has been put forward."""
    examining: int
    survivors: Ints
    gains: Floats
    """By offer and direction: the summed rise in the bound for each unit of branching, and a count."""
    moved: Floats
    last: int
    last_moved: float
    last_bound: float
    knob: Floats

    def __init__(self, problem: Problem):
        super().__init__()
        depths, offers = problem.roles + 2, problem.offers
        self.net = Network(problem, FIRST_FREE_LEVEL + 2 * depths)
        self.settling = Settling(problem, self.net, FIRST_FREE_LEVEL + depths)
        sizes = problem.role_start[1:] - problem.role_start[:-1]
        shaved = problem.amount - np.arange(offers) * 0.6180339887 % 1 * sizes * (0.25 / (problem.roles or 1))
        least = (shaved / sizes).min() if offers else 0.0
        self.lp = lp = Relaxation(problem, shaved - least * sizes)
        lp.offset, lp.slack = least * problem.roles, 1e-9 + 1e-13 * lp.cost.max(initial=0)
        lp.members[: lp.roles * lp.words] = 0
        self.conflicts = Conflicts(problem, self.settling, lp)
        self.alternatives, self.amount = problem.alternatives, problem.amount
        self.live, self.taken = np.zeros((2, depths * lp.words), np.int64)
        self.bound, self.path, self.branch_at = floats(depths), ints(offers + 1), ints(depths)
        self.slot_holder, self.survivors = ints(lp.slots), ints(lp.words)
        self.gains, self.moved = np.zeros(4 * offers + 4), floats(depths)
        self.knob = self.conflicts.knob = KNOB
        self.last, self.studied, self.bound[0] = -1, -1, -1e300


KNOB = np.array([0.05, 20, 2, 20, -1, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0.0])


@kernel
def _prepare(t: Tree, until: int) -> int:
    """Study the offers: PAUSED, EXHAUSTED if the auction contradicts itself, or BRANCH when all is ready."""
    if t.studied < 0:
        if not impose(t.net, BASE, t.alternatives):
            return EXHAUSTED
        t.studied = 0
    while t.studied < t.conflicts.offers:
        if study_offer(t.conflicts, t.studied):
            t.live[t.studied >> 6] |= bit(t.studied)
        t.studied += 1
        if t.net.work > until:
            return PAUSED
    index_needs(t.conflicts)
    copy_level(t.net, BASE, FIRST_FREE_LEVEL)
    start_basis(t.lp)
    copy_basis(t.lp, 0, ROOT_SLOT)
    t.ready, t.root_cutoff = 1, t.cutoff + 1
    return BRANCH


@kernel
def arcs_in_use(t: Tree) -> int:
    return int(t.net.arcs_used[FIRST_FREE_LEVEL + t.depth])


@kernel
def _take(t: Tree, offer: int) -> bool:
    words = t.lp.words
    live, taken = tail(t.live, t.depth * words), tail(t.taken, t.depth * words)
    if not has(live, offer) or has(taken, offer):
        return has(live, offer)
    taken[offer >> 6] |= bit(offer)
    row = compatible(t.conflicts, offer, arcs_in_use(t))
    for word in range(words):
        live[word] &= row[word]
    return impose_offer(t.conflicts, FIRST_FREE_LEVEL + t.depth, offer, live)


@kernel
def _propagate(t: Tree) -> bool:
    """Take each role's only offer, and strike the offers that conflict with all of a role's few."""
    lp, words, survivors = t.lp, t.lp.words, t.survivors
    live, taken = tail(t.live, t.depth * words), tail(t.taken, t.depth * words)
    quiet = role = 0
    while quiet < lp.roles:
        members, count, few = tail(lp.members, role * words), 0, int(t.knob[6])
        for word in range(words):
            bits = live[word] & members[word]
            while bits and count <= few:
                lp.scratch[count] = 64 * word + lowest_bit(bits)
                bits ^= bit(lp.scratch[count])
                count += 1
            if count > few:
                break
        quiet += 1
        if count == 0:
            return False
        if count == 1:
            if not has(taken, lp.scratch[0]):
                quiet = 0
                if not _take(t, lp.scratch[0]):
                    return False
        elif count <= few:
            copy(live, survivors, words)
            for k in range(count):
                row = compatible(t.conflicts, lp.scratch[k], arcs_in_use(t))
                for word in range(words):
                    survivors[word] &= ~row[word]
            for word in range(words):
                if survivors[word]:
                    live[word] ^= survivors[word]
                    quiet = 0
        role = role + 1 if role + 1 < lp.roles else 0
        lp.work += 20 + words
    return True


@kernel
def _gain(t: Tree, offer: int, banned: int) -> float:
    mine, everyone = tail(t.gains, 4 * offer + 2 * banned), tail(t.gains, 4 * t.conflicts.offers + 2 * banned)
    prior = (everyone[0] + 1e-3) / (everyone[1] + 1e-3)
    return float((mine[0] + prior * t.knob[7]) / (mine[1] + t.knob[7]) if mine[1] else prior)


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
def _choose(t: Tree, live: Ints, taken: Ints) -> int:
    """Pick the offer to branch on, or put forward the team that the relaxation has chosen whole."""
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
        if value > 1 - 1e-4 and has(t.survivors, offer):
            s.team[size] = offer
            size, covered, cost = size + 1, covered + roles, cost + t.amount[offer]
            for word in range(lp.words):
                t.survivors[word] &= row[word]
        if not has(taken, offer):
            mode = t.knob[5]
            if value > 1 - 1e-4:
                score = 0.0
            elif mode == 0:
                score = value * (1 - value) * t.amount[offer]
            elif mode == 1:
                score = value * t.amount[offer]
            elif mode == 2:
                score = (1e-6 + _gain(t, offer, 1) * value) * (
                    1e-6 + _gain(t, offer, 0) * (1 - value)
                ) ** t.knob[8]
            else:
                score = (
                    (1e-6 + _gain(t, offer, 1) * value)
                    * (1e-6 + _gain(t, offer, 0) * (1 - value)) ** t.knob[8]
                    * (1.0 + abs(t.amount[offer])) ** t.knob[9]
                )
            if score > best:
                best, t.choice, t.moved[t.depth] = score, offer, value
    if t.choice < 0:  # Either all is taken, or the relaxation has lost its way; neither may be trusted.
        size = covered = cost = 0
        for column in range(lp.columns):
            offer = lp.variable[column]
            if offer >= 0 and has(taken, offer):
                s.team[size] = offer
                size, covered, cost = size + 1, lp.roles, cost + t.amount[offer]
            elif offer >= 0 and has(live, offer):
                t.choice, t.moved[t.depth] = offer, 0.5
        covered = lp.roles if t.choice < 0 else 0
    stage = 1 if t.choice >= 0 else 2
    if covered == lp.roles and cost <= t.cutoff and t.offered < stage and _enough_twins(t, size):
        s.size, s.depth, s.needed, s.effort, t.offered = size, -1, -1, 0, stage
        return TEAM
    return BRANCH if t.choice >= 0 else EXHAUSTED


@kernel
def _improve(t: Tree, until: int) -> int:
    """One round on the current node: propagate, pivot, strike offers by reduced cost, and cut."""
    lp = t.lp
    live, taken = tail(t.live, t.depth * lp.words), tail(t.taken, t.depth * lp.words)
    if t.bound[t.depth] > t.cutoff or not _propagate(t):
        return EXHAUSTED
    gather(lp, live)
    solved = optimise(lp, live, certify(lp), t.cutoff + 0.01, until)
    bound = certify(lp)
    if bound > t.bound[t.depth]:
        t.bound[t.depth] = bound
    if bound > t.cutoff:
        return EXHAUSTED
    for column in range(lp.columns):
        offer = lp.variable[column]
        if offer >= 0 and bound + lp.reduced[column] * (1 - 1e-12) > t.cutoff:
            live[offer >> 6] &= ~bit(offer)
    t.stalls += 1
    if not solved and t.stalls < 400:
        return AGAIN
    drop_idle_cuts(lp, t.knob[4])
    rows = lp.rows
    t.rounds += 1
    if t.rounds <= (t.knob[1] if t.depth == 0 else t.knob[2] + t.knob[10] * (t.depth == 1)):
        add_cuts(t.conflicts, live, int(t.knob[3]), arcs_in_use(t))
    elif t.rounds < 100:
        add_cuts(t.conflicts, live, 0, arcs_in_use(t))
    if lp.rows > rows:
        t.offered = 0
        return AGAIN
    return _choose(t, live, taken)


@kernel
def _descend(t: Tree) -> None:
    depth, words = t.depth, t.lp.words
    copy(tail(t.live, depth * words), tail(t.live, (depth + 1) * words), words)
    copy(tail(t.taken, depth * words), tail(t.taken, (depth + 1) * words), words)
    copy_level(t.net, FIRST_FREE_LEVEL + depth, FIRST_FREE_LEVEL + depth + 1)
    t.bound[depth + 1], t.depth = t.bound[depth], depth + 1


@kernel
def _decide(t: Tree, decision: int) -> None:
    """Apply a decision to the current node; an impossible one puts its bound out of reach."""
    t.rounds = t.stalls = t.offered = 0
    if decision < 0:
        t.live[t.depth * t.lp.words + (~decision >> 6)] &= ~bit(~decision)
    elif not _take(t, decision):
        t.bound[t.depth] = 1e300


@kernel
def _search(t: Tree, until: int) -> int:
    """Go on below the path. A depth of -1 asks for a fresh start from it."""
    lp = t.lp
    if t.depth < 0:
        t.depth = t.rounds = t.stalls = t.offered = 0
        t.last = -1
        copy_basis(lp, ROOT_SLOT, 0)
    while lp.work + t.net.work < until:
        result = BRANCH if t.depth == 0 and t.root_cutoff == t.cutoff else _improve(t, until)
        if result == AGAIN:
            continue
        if result == TEAM:
            return TEAM
        t.nodes += 1
        if t.last >= 0 and t.last_moved > 1e-3:
            reached = t.bound[t.depth] if result == BRANCH else t.cutoff + 0.0
            if result == BRANCH or t.knob[11] * (t.cutoff - t.last_bound) < abs(t.last_bound):
                gain = (reached - t.last_bound) / t.last_moved
                if gain > 0:
                    t.gains[t.last] += gain
                    t.gains[4 * t.conflicts.offers + (t.last & 2)] += gain
                t.gains[t.last + 1] += 1
                t.gains[4 * t.conflicts.offers + (t.last & 2) + 1] += 1
        if t.depth == 0:
            if result == EXHAUSTED:
                t.bound[0] = 1e300
                return EXHAUSTED
            if t.root_cutoff != t.cutoff:
                t.root_cutoff = t.cutoff
                copy_basis(lp, 0, ROOT_SLOT)
            _descend(t)
            for k in range(t.path_length):
                if t.bound[1] <= t.cutoff:
                    _decide(t, t.path[k])
            continue
        if result == BRANCH:
            slot = 2 + t.depth % (lp.slots - 2)
            t.slot_holder[slot], t.branch_at[t.depth], decision = t.depth, t.path_length, t.choice
            copy_basis(lp, 0, slot)
            t.last, t.last_moved, t.last_bound = 4 * decision, 1 - t.moved[t.depth], t.bound[t.depth]
            _descend(t)
        else:
            t.depth -= 1
            if t.depth == 0:
                return EXHAUSTED
            slot = 2 + t.depth % (lp.slots - 2)
            copy_basis(lp, slot if t.slot_holder[slot] == t.depth else ROOT_SLOT, 0)
            t.path_length = t.branch_at[t.depth]
            decision = ~t.path[t.path_length]
            t.last, t.last_moved, t.last_bound = 4 * ~decision + 2, t.moved[t.depth], t.bound[t.depth]
        t.path[t.path_length] = decision
        t.path_length += 1
        _decide(t, decision)
        if decision < 0 and t.nodes >= t.node_limit:
            return SPENT
    return PAUSED


@kernel
def advance(t: Tree, work: int) -> int:
    """The one function that Python calls: do about so much work, or stop sooner with something to tell."""
    until = t.net.work + t.lp.work + work
    if not t.ready:
        result = _prepare(t, until)
        if result != BRANCH:
            return result
    if not t.examining:
        result = _search(t, until)
        if result != TEAM:
            return result
    result = examine(t.settling, until - t.lp.work, arcs_in_use(t))
    t.examining = result == PAUSED
    return result
