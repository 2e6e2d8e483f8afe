"""The state of a search, and what follows at one of its nodes without the relaxation."""

import numpy as np

from rolecall.solver.auction.kernels.conflicts import (
    Conflicts,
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
    bit_count,
    floats,
    has,
    ints,
    kernel,
    lowest_bit,
    tail,
)
from rolecall.solver.auction.kernels.settling import Settling
from rolecall.solver.auction.kernels.simplex import (
    Relaxation,
    copy_basis,
    start_basis,
)
from rolecall.solver.auction.kernels.windows import BASE, FIRST_FREE_LEVEL, Network, copy_level, impose
from rolecall.solver.auction.problem import Problem

PAUSED, FITS, CLASHES, EXHAUSTED, SPENT, SPLIT, TEAM, BRANCH, AGAIN = range(9)
"""The work ran out; a team fits; a team clashes; nothing cheap enough is left; the nodes ran out; the
opposite of the path's last decision is left to the caller; and three results that stay inside the search."""
ROOT_SLOT = 1
UNREAD, CONTRADICTORY = -1, -2
FEW = 100
"""With more offers than this for a role, hardly any other offer conflicts with them all."""


class Tree(Block):
    """Depth 0 is the root, which is kept from one path to the next; depth 1 is the end of the given path."""

    net: Network
    lp: Relaxation
    conflicts: Conflicts
    settling: Settling
    alternatives: int
    studied: int
    """How many offers; before any, the state of the auction's own constraints."""
    ready: int
    amount: Ints
    cutoff: int
    """Only awards that cost at most this are sought."""
    root_cutoff: int
    """The cutoff for which the root was last worked out."""
    nodes: int
    node_limit: int
    splits: int
    """How many more times the search is to go on with a ban, and leave the other branch to the caller."""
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
    """1 once the relaxation's team has been put forward at this node, and 2 once its only team has."""
    examining: int
    survivors: Ints
    alike: Ints

    def __init__(self, problem: Problem):
        super().__init__()
        depths, offers = 3 * problem.roles + 2, problem.offers
        self.net = Network(problem, FIRST_FREE_LEVEL + depths + problem.roles + 1)
        self.settling = Settling(problem, self.net, FIRST_FREE_LEVEL + depths)
        sizes = problem.role_start[1:] - problem.role_start[:-1]
        # Shaving under a quarter unit off any cover breaks ties, and a bound still rounds up to the cost.
        shaved = problem.amount - np.arange(offers) * 0.6180339887 % 1 * sizes * (0.25 / (problem.roles or 1))
        least = (shaved / sizes).min() if offers else 0.0
        self.lp = lp = Relaxation(problem, shaved - least * sizes)
        lp.offset, lp.slack = least * problem.roles, 1e-9 + 1e-13 * lp.cost.max(initial=0)
        lp.members[: lp.roles * lp.words] = 0
        self.conflicts = Conflicts(problem, self.settling, lp)
        self.alternatives, self.amount = problem.alternatives, problem.amount
        self.live, self.taken = np.zeros((2, depths * lp.words), np.int64)
        self.bound, self.path, self.branch_at = floats(depths), ints(4 * offers + depths), ints(depths)
        self.slot_holder, self.survivors = ints(lp.slots), ints(lp.words)
        self.alike = ints(lp.words)
        self.studied, self.bound[0] = UNREAD, -1e300


@kernel
def prepare(t: Tree, until: int) -> int:
    """Study the offers: PAUSED, EXHAUSTED if the auction contradicts itself, or BRANCH when all is ready."""
    if t.studied == UNREAD:
        t.studied = 0 if impose(t.net, BASE, t.alternatives) else CONTRADICTORY
    if t.studied == CONTRADICTORY:
        return EXHAUSTED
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
def take(t: Tree, offer: int) -> bool:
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
def take_one_of(t: Tree, offers: Ints, live: Ints) -> bool:
    """Strike the offers that conflict with all the live ones of these; False if there are none such."""
    words, struck, left = t.lp.words, t.survivors, 0
    for word in range(words):
        struck[word] = live[word] & ~offers[word]
        left |= struck[word]
    for at in range(words):
        bits = live[at] & offers[at]
        while bits and left:
            offer = 64 * at + lowest_bit(bits)
            bits ^= bit(offer)
            row, left = compatible(t.conflicts, offer, arcs_in_use(t)), 0
            for word in range(words):
                struck[word] &= ~row[word]
                left |= struck[word]
            t.lp.work += 5 + words // 2
    for word in range(words):
        live[word] ^= struck[word]
    return left != 0


@kernel
def propagate(t: Tree) -> bool:
    """Take each role's only offer, and strike the offers that conflict with all of a role's."""
    lp, words = t.lp, t.lp.words
    live, taken = tail(t.live, t.depth * words), tail(t.taken, t.depth * words)
    quiet = role = 0
    while quiet < lp.roles:
        members, count, last = tail(lp.members, role * words), 0, 0
        for word in range(words):
            bits = live[word] & members[word]
            if bits:
                count, last = count + bit_count(bits), 64 * word + lowest_bit(bits)
        quiet += 1
        if count == 0:
            return False
        if count == 1 and not has(taken, last):
            quiet = 0
            if not take(t, last):
                return False
        elif 1 < count <= FEW and take_one_of(t, members, live):
            quiet = 0
        role = role + 1 if role + 1 < lp.roles else 0
        lp.work += 20 + words
    return True
