"""Given a team of offers, choose an alternative of each so that all hold together in time.

A depth-first search that keeps the windows consistent with what each offer's remaining alternatives
have in common. It branches on the offer with the fewest alternatives for each failure that it has met.
"""

import numpy as np

from rolecall.solver.auction.kernels.native import Block, Ints, copy, ints, kernel, tail
from rolecall.solver.auction.kernels.windows import (
    BASE,
    Network,
    common_needs,
    copy_level,
    impose,
    may_fit,
    tighten,
)
from rolecall.solver.auction.problem import HORIZON, Problem

PAUSED, FITS, CLASHES = range(3)
SETTLED = -1
LEAST_TRIAL, MOST_TRIAL = 50_000, 10_000_000
"""The work allowed for finding that a clash can do without a member."""


class Settling(Block):
    net: Network
    first_level: int
    alternative_start: Ints
    usable: Ints
    """By offer: how many of its alternatives hold alone. They come first in `order`."""
    order: Ints
    chosen: Ints
    """By offer: its alternative now, or the last one tried, which is tried first next time."""
    failures: Ints
    size: int
    team: Ints
    depth: int
    """-1 asks for a fresh start."""
    left: Ints
    """By depth and member: how many alternatives remain, or SETTLED."""
    branched: Ints
    found: Ints
    needed: int
    """While a clash is cut down: how many members, from the first, it cannot do without. Otherwise -1."""
    effort: int
    times: Ints
    """By point, once a team fits."""

    def __init__(self, problem: Problem, net: Network, first_level: int):
        super().__init__()
        roles, offers = problem.roles, problem.offers
        self.net, self.first_level, self.alternative_start = net, first_level, problem.alternative_start
        self.usable, self.order = ints(offers), ints(problem.alternatives)
        self.chosen, self.failures = np.zeros(offers, np.int64), np.ones(offers, np.int64)
        self.team, self.left, self.branched = ints(roles), ints((roles + 1) * roles), ints(roles + 1)
        self.found, self.times = ints(2 * net.sides), ints(problem.points)


@kernel
def _narrow(s: Settling, member: int) -> int:
    """Drop a member's alternatives that no longer fit, and impose the rest: -1 on failure, 1 on a change."""
    net, level, left = s.net, s.first_level + s.depth, tail(s.left, s.depth * s.size)
    offer = s.team[member]
    order, count = tail(s.order, s.alternative_start[offer]), left[member]
    for k in range(count - 1, -1, -1):
        if not may_fit(net, level, order[k]):
            count -= 1
            order[k], order[count] = order[count], order[k]
    if count == 0:
        return -1
    if count == 1:
        left[member], s.chosen[offer] = SETTLED, order[0]
        return 1 if impose(net, level, order[0]) else -1
    left[member], changed = count, 0
    for need in range(0, common_needs(net, order, count, s.found), 2):
        if s.found[need + 1] < net.limit[level * net.sides + s.found[need]]:
            changed = 1
            if not tighten(net, level, s.found[need], s.found[need + 1], -1):
                return -1
    return changed


@kernel
def _propagate(s: Settling, member: int) -> bool:
    """Go round the team from this member until a whole round changes nothing."""
    quiet = 0
    while quiet < s.size:
        change = 0 if s.left[s.depth * s.size + member] == SETTLED else _narrow(s, member)
        if change < 0:
            s.failures[s.team[member]] += 1
            return False
        quiet = 1 if change else quiet + 1
        member = (member + 1) % s.size
    return True


@kernel
def _settle(s: Settling, until: int, arcs_in_use: int) -> int:
    """Search until the network's work reaches `until`. On FITS, `chosen` and the level hold the answer."""
    net, size = s.net, s.size
    if s.depth < 0:
        s.depth, s.branched[0] = 0, 0
        copy_level(net, BASE, s.first_level)
        net.arcs_used[s.first_level] = arcs_in_use
        for member in range(size):
            s.left[member] = s.usable[s.team[member]]
    while net.work < until:
        depth = s.depth
        left = tail(s.left, depth * size)
        if not _propagate(s, s.branched[depth]):
            if depth == 0:
                return CLASHES
            s.depth = depth - 1
            member = s.branched[depth - 1]
            order, count = tail(s.order, s.alternative_start[s.team[member]]), s.left[s.depth * size + member]
            order[0], order[count - 1] = order[count - 1], order[0]
            s.left[s.depth * size + member] = count - 1
            s.failures[s.team[member]] += 1
            continue
        best = -1
        for member in range(size):
            if left[member] != SETTLED and (
                best < 0 or left[member] * s.failures[s.team[best]] < left[best] * s.failures[s.team[member]]
            ):
                best = member
        if best < 0:
            return FITS
        offer = s.team[best]
        order = tail(s.order, s.alternative_start[offer])
        for k in range(left[best]):
            if order[0] != s.chosen[offer] and (order[k] == s.chosen[offer] or order[k] < order[0]):
                order[0], order[k] = order[k], order[0]
        copy_level(net, s.first_level + depth, s.first_level + depth + 1)
        copy(left, tail(left, size), size)
        left[size + best], s.depth = 1, depth + 1
        s.branched[depth] = s.branched[depth + 1] = best
    return PAUSED


@kernel
def _schedule(s: Settling) -> None:
    """Every point as early as it can be; one with no earliest time goes to 0, or its latest if less."""
    level = s.first_level + s.depth
    limit = tail(s.net.limit, level * s.net.sides)
    for side in range(0, s.net.sides, 2):
        if limit[side + 1] > HORIZON // 2:
            tighten(s.net, level, side + 1, -limit[side] if limit[side] < 0 else 0, -1)
    for side in range(0, s.net.sides, 2):
        s.times[side >> 1] = -limit[side + 1]


@kernel
def examine(s: Settling, until: int, arcs_in_use: int) -> int:
    """Settle the team. On FITS it has its `times`; on CLASHES it is cut down to members that clash alone."""
    net, team = s.net, s.team
    if s.needed < 0:
        began = net.work
        result = _settle(s, until, arcs_in_use)
        s.effort += net.work - began
        if result == FITS:
            _schedule(s)
        if result != CLASHES:
            return result
        s.needed = 0
    while s.needed < s.size:
        if net.work > until:
            return PAUSED
        last = s.size - 1
        for member in range(s.needed, last):
            if s.failures[team[member]] < s.failures[team[last]]:
                team[member], team[last] = team[last], team[member]
        s.size, s.depth = last, -1
        allowed = LEAST_TRIAL + (2 * s.effort if 2 * s.effort < MOST_TRIAL else MOST_TRIAL)
        if _settle(s, net.work + allowed, arcs_in_use) != CLASHES:
            team[s.needed], team[last] = team[last], team[s.needed]
            s.size, s.needed = last + 1, s.needed + 1
    return CLASHES
