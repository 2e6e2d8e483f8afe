"""A temporal network that keeps only each point's window, in levels that are cheap to copy and drop.

Point p has two *sides*: side 2p is its time and side 2p + 1 is minus its time, so a window is two upper
limits, and `target - source <= bound` is two arcs between sides. Propagating limits along the arcs finds
every inconsistency, since all points start inside a finite, if vast, window.

An alternative's *needs* are the limits that it alone puts on its points. Comparing needs with a level's
limits rules alternatives out without trying them.
"""

import numpy as np

from rolecall.solver.auction.kernels.native import Block, Ints, copy, ints, kernel, tail
from rolecall.solver.auction.problem import HORIZON, Problem

BASE, SCRATCH, FIRST_FREE_LEVEL = 0, 1, 2
"""The level of the auction's own constraints, one for brief trials, and the first that a search may use."""


class Network(Block):
    sides: int
    work: int
    """Roughly the nanoseconds spent, counted so that it is the same in every run."""
    limit: Ints
    """By level and side."""
    first_arc: Ints
    """By level and side. A level's lists end in those of the level that it was copied from."""
    arcs_used: Ints
    arcs: Ints
    """Triples: the side at the head, the weight, and the next arc or -1."""
    queue: Ints
    queued: Ints
    edge_start: Ints
    """By alternative; the auction's own constraints come last."""
    source: Ints
    target: Ints
    bound: Ints
    need_start: Ints
    needs: Ints
    """Pairs: a side and its limit."""
    tally: Ints
    loosest: Ints

    def __init__(self, problem: Problem, levels: int):
        super().__init__()
        sides, edges = 2 * problem.points, len(problem.bound)
        self.sides = sides
        self.limit, self.first_arc = ints(levels * sides), ints(levels * sides)
        self.arcs_used, self.arcs = np.zeros(levels, np.int64), ints(18 * edges)
        self.limit[:sides], self.limit[:2], self.first_arc[:sides] = HORIZON, 0, -1
        self.queue, self.queued = ints(sides), np.zeros(sides, np.int64)
        self.edge_start = problem.edge_start
        self.source, self.target, self.bound = problem.source, problem.target, problem.bound
        self.need_start, self.needs = np.zeros(len(problem.edge_start), np.int64), ints(8 * edges)
        self.tally, self.loosest = np.zeros(sides, np.int64), ints(sides)


@kernel
def copy_level(net: Network, level: int, to: int) -> None:
    copy(tail(net.limit, level * net.sides), tail(net.limit, to * net.sides), net.sides)
    copy(tail(net.first_arc, level * net.sides), tail(net.first_arc, to * net.sides), net.sides)
    net.arcs_used[to] = net.arcs_used[level]
    net.work += net.sides


@kernel
def tighten(net: Network, level: int, side: int, value: int, cause: int) -> bool:
    """Lower a side's limit, and propagate. Coming round to the side `cause` proves a negative cycle."""
    sides = net.sides
    limit, first_arc = tail(net.limit, level * sides), tail(net.first_arc, level * sides)
    if value >= limit[side]:
        return True
    limit[side], net.queue[0] = value, side
    front, waiting, holds = 0, 1, True
    while waiting:
        side = net.queue[front]
        front = front + 1 if front + 1 < sides else 0
        waiting -= 1
        net.queued[side] = 0
        net.work += 15
        if side == cause or limit[side] + limit[side ^ 1] < 0:
            holds = False
        arc = first_arc[side] if holds else -1
        while arc >= 0:
            head, value = net.arcs[arc], limit[side] + net.arcs[arc + 1]
            if value < limit[head]:
                limit[head] = value
                if not net.queued[head]:
                    back = front + waiting
                    net.queued[head], net.queue[back if back < sides else back - sides] = 1, head
                    waiting += 1
            arc = net.arcs[arc + 2]
    return holds


@kernel
def impose(net: Network, level: int, alternative: int) -> bool:
    """Add an alternative's constraints. After False the level is of no further use."""
    limit, first_arc = tail(net.limit, level * net.sides), tail(net.first_arc, level * net.sides)
    for half in range(2 * net.edge_start[alternative], 2 * net.edge_start[alternative + 1]):
        edge = half >> 1
        start, head, weight = 2 * net.source[edge], 2 * net.target[edge], net.bound[edge]
        if half & 1:
            start, head = head + 1, start + 1
        if start > 1 and head > 1:
            arc = net.arcs_used[level]
            net.arcs[arc], net.arcs[arc + 1], net.arcs[arc + 2] = head, weight, first_arc[start]
            first_arc[start], net.arcs_used[level] = arc, arc + 3
        if not tighten(net, level, head, limit[start] + weight, start):
            return False
    return True


@kernel
def find_needs(net: Network, alternative: int) -> bool:
    """Record the needs of the next alternative; False if it cannot hold even alone."""
    copy_level(net, BASE, SCRATCH)
    holds = impose(net, SCRATCH, alternative)
    limit, used = tail(net.limit, SCRATCH * net.sides), net.need_start[alternative]
    for quarter in range(4 * net.edge_start[alternative], 4 * net.edge_start[alternative + 1]):
        side = 2 * (net.source if quarter & 2 else net.target)[quarter >> 2] + (quarter & 1)
        if limit[side] < net.limit[side]:
            net.needs[used], net.needs[used + 1] = side, limit[side]
            limit[side] = net.limit[side]
            used += 2
    net.need_start[alternative + 1] = used
    return holds


@kernel
def may_fit(net: Network, level: int, alternative: int) -> bool:
    """False only if the alternative cannot hold within the level's windows."""
    limit = tail(net.limit, level * net.sides)
    net.work += 10 + net.need_start[alternative + 1] - net.need_start[alternative]
    for need in range(net.need_start[alternative], net.need_start[alternative + 1], 2):
        if net.needs[need + 1] + limit[net.needs[need] ^ 1] < 0:
            return False
    for edge in range(net.edge_start[alternative], net.edge_start[alternative + 1]):
        if limit[2 * net.source[edge]] + net.bound[edge] + limit[2 * net.target[edge] + 1] < 0:
            return False
    return True


@kernel
def common_needs(net: Network, alternatives: Ints, count: int, found: Ints) -> int:
    """Write the pairs of side and limit that hold whichever alternative is chosen; return the words used."""
    for k in range(count):
        for need in range(net.need_start[alternatives[k]], net.need_start[alternatives[k] + 1], 2):
            side = net.needs[need]
            if k == 0 or net.tally[side] == k:
                net.tally[side] = k + 1
                if k == 0 or net.needs[need + 1] > net.loosest[side]:
                    net.loosest[side] = net.needs[need + 1]
    used = 0
    for need in range(net.need_start[alternatives[0]], net.need_start[alternatives[0] + 1], 2):
        side = net.needs[need]
        if net.tally[side] == count:
            found[used], found[used + 1] = side, net.loosest[side]
            used += 2
        net.tally[side] = 0
    return used
