"""Depth-first branch and cut below a given path of decisions, in steps that can pause and resume."""

from rolecall.solver.auction.kernels.branching import choose, decide, widen
from rolecall.solver.auction.kernels.cuts import add_cuts
from rolecall.solver.auction.kernels.native import bit, copy, kernel, tail
from rolecall.solver.auction.kernels.settling import examine
from rolecall.solver.auction.kernels.simplex import certify, copy_basis, drop_idle_cuts, gather, optimise
from rolecall.solver.auction.kernels.tree import (
    AGAIN,
    BRANCH,
    EXHAUSTED,
    PAUSED,
    ROOT_SLOT,
    SPENT,
    SPLIT,
    TEAM,
    Tree,
    arcs_in_use,
    prepare,
    propagate,
)
from rolecall.solver.auction.kernels.windows import FIRST_FREE_LEVEL, copy_level

ROOT_ROUNDS, NODE_ROUNDS, CLIQUES_A_ROUND = 5, 2, 10
MOST_ROUNDS, MOST_STALLS = 100, 400
"""Past these, a node is branched on with the bound that it has."""


@kernel
def _improve(t: Tree, until: int) -> int:
    """One round on the current node: propagate, pivot, strike offers by reduced cost, and cut."""
    lp = t.lp
    live, taken = tail(t.live, t.depth * lp.words), tail(t.taken, t.depth * lp.words)
    if t.bound[t.depth] > t.cutoff or not propagate(t):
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
    if not solved and t.stalls < MOST_STALLS:
        return AGAIN
    drop_idle_cuts(lp)
    rows = lp.rows
    t.rounds += 1
    if t.rounds < MOST_ROUNDS:
        cliques = CLIQUES_A_ROUND if t.rounds <= (ROOT_ROUNDS if t.depth == 0 else NODE_ROUNDS) else 0
        add_cuts(t.conflicts, live, cliques, arcs_in_use(t))
    if lp.rows > rows:
        t.offered = 0
        return AGAIN
    return choose(t, live, taken)


@kernel
def _descend(t: Tree) -> None:
    depth, words = t.depth, t.lp.words
    copy(tail(t.live, depth * words), tail(t.live, (depth + 1) * words), words)
    copy(tail(t.taken, depth * words), tail(t.taken, (depth + 1) * words), words)
    copy_level(t.net, FIRST_FREE_LEVEL + depth, FIRST_FREE_LEVEL + depth + 1)
    t.bound[depth + 1], t.depth = t.bound[depth], depth + 1


@kernel
def _search(t: Tree, until: int) -> int:
    """Go on below the path. A depth of -1 asks for a fresh start from it."""
    lp = t.lp
    if t.depth < 0:
        t.depth = t.rounds = t.stalls = t.offered = 0
        copy_basis(lp, ROOT_SLOT, 0)
    while lp.work + t.net.work < until:
        result = BRANCH if t.depth == 0 and t.root_cutoff == t.cutoff else _improve(t, until)
        if result == AGAIN:
            continue
        if result == TEAM:
            return TEAM
        t.nodes += 1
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
                    decide(t, t.path[k])
            continue
        if result == BRANCH and t.splits:
            decision = ~widen(t, t.choice, tail(t.live, t.depth * lp.words))
        elif result == BRANCH:
            slot = 2 + t.depth % (lp.slots - 2)
            t.slot_holder[slot], t.branch_at[t.depth] = t.depth, t.path_length
            decision = widen(t, t.choice, tail(t.live, t.depth * lp.words))
            copy_basis(lp, 0, slot)
            _descend(t)
        else:
            t.depth -= 1
            if t.depth == 0:
                return EXHAUSTED
            slot = 2 + t.depth % (lp.slots - 2)
            copy_basis(lp, slot if t.slot_holder[slot] == t.depth else ROOT_SLOT, 0)
            t.path_length = t.branch_at[t.depth]
            decision = ~t.path[t.path_length]
        t.path[t.path_length] = decision
        t.path_length += 1
        decide(t, decision)
        if t.splits:
            t.splits -= 1
            return SPLIT
        if decision < 0 and t.nodes >= t.node_limit:
            return SPENT
    return PAUSED


@kernel
def advance(t: Tree, work: int) -> int:
    """The one function that Python calls: do about so much work, or stop sooner with something to tell."""
    until = t.net.work + t.lp.work + work
    if not t.ready:
        result = prepare(t, until)
        if result != BRANCH:
            return result
    if not t.examining:
        result = _search(t, until)
        if result != TEAM:
            return result
    result = examine(t.settling, until - t.lp.work, arcs_in_use(t))
    t.examining = result == PAUSED
    return result
