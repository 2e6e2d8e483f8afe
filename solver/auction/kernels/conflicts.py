"""Which offers cannot win together, and the cuts that follow from that.

Two offers conflict if they share a role or a bidder, or if their needs leave some point no time. At most
one offer of a clique of conflicts can win. Cuts on such cliques are what tells the relaxation about time.
"""

import numpy as np

from rolecall.solver.auction.kernels.native import (
    Block,
    Floats,
    Ints,
    bit,
    copy,
    has,
    ints,
    kernel,
    lowest_bit,
    tail,
)
from rolecall.solver.auction.kernels.settling import Settling
from rolecall.solver.auction.kernels.simplex import TOLERANCE, Relaxation, add_cut
from rolecall.solver.auction.kernels.windows import (
    BASE,
    SCRATCH,
    Network,
    common_needs,
    copy_level,
    find_needs,
    impose,
    tighten,
)
from rolecall.solver.auction.problem import Problem

TABLE_BYTES = 64 << 20


class Conflicts(Block):
    net: Network
    settling: Settling
    lp: Relaxation
    offers: int
    role_start: Ints
    role: Ints
    bidder: Ints
    need_start: Ints
    """By offer: the needs that all its alternatives share."""
    needs: Ints
    watch_start: Ints
    """The same needs by side, as pairs of offer and limit."""
    watches: Ints
    groups: int
    """Sets of offers of which at most `group_room` can win: each bidder's, and then learnt clashes."""
    group_start: Ints
    group_members: Ints
    group_room: Ints
    table_rows: int
    table: Ints
    """Rows of the conflict graph, worked out on demand. Row r holds that of the offer `table_owner[r]`."""
    table_owner: Ints
    share: Floats
    """By offer: its value in the relaxation, while cuts are sought, and otherwise 0."""
    support: Ints
    candidates: Ints
    pending: Ints
    covered: Ints
    knob: Floats

    def __init__(self, problem: Problem, settling: Settling, lp: Relaxation):
        super().__init__()
        offers, edges = problem.offers, len(problem.bound)
        self.net, self.settling, self.lp, self.offers = settling.net, settling, lp, offers
        self.role_start, self.role, self.bidder = problem.role_start, problem.role, problem.bidder
        self.need_start, self.needs = np.zeros(offers + 1, np.int64), ints(8 * edges)
        self.watch_start, self.watches = np.zeros(self.net.sides + 2, np.int64), ints(8 * edges)
        bids = np.bincount(problem.bidder, minlength=len(problem.twins))
        self.groups, self.group_room = len(bids), problem.twins.copy()
        self.group_start = np.concatenate(([0], bids.cumsum()))
        self.group_members = problem.bidder.argsort(kind="stable")
        self.table_rows = max(1, min(offers, TABLE_BYTES // (8 * lp.words)))
        self.table, self.table_owner = (
            ints(self.table_rows * lp.words),
            np.full(self.table_rows, -1, np.int64),
        )
        self.share, self.pending = np.zeros(offers), ints(lp.words)
        self.support, self.candidates, self.covered = ints(lp.capacity), ints(lp.capacity + 1), ints(lp.words)

    def add_group(self, offers: tuple[int, ...], room: int) -> None:
        count, used = self.groups, self.group_start[self.groups]
        if count == len(self.group_room):
            self.group_start = np.resize(self.group_start, 2 * count + 1)
            self.group_room = np.resize(self.group_room, 2 * count)
        if used + len(offers) > len(self.group_members):
            self.group_members = np.resize(self.group_members, 2 * (used + len(offers)))
        self.group_members[used : used + len(offers)] = offers
        self.group_start[count + 1], self.group_room[count], self.groups = used + len(offers), room, count + 1


@kernel
def study_offer(c: Conflicts, offer: int) -> bool:
    """Find the next offer's usable alternatives and their common needs; False if it has none."""
    s, usable = c.settling, 0
    order = tail(s.order, s.alternative_start[offer])
    for alternative in range(s.alternative_start[offer], s.alternative_start[offer + 1]):
        order[usable] = alternative
        usable += find_needs(c.net, alternative)
    s.usable[offer], start = usable, c.need_start[offer]
    c.need_start[offer + 1] = start + (
        common_needs(c.net, order, usable, tail(c.needs, start)) if usable else 0
    )
    for need in range(start, c.need_start[offer + 1], 2):
        c.watch_start[c.needs[need] + 2] += 2
    for entry in range(c.role_start[offer], c.role_start[offer + 1]):
        c.lp.members[c.role[entry] * c.lp.words + (offer >> 6)] |= bit(offer)
    return usable > 0


@kernel
def index_needs(c: Conflicts) -> None:
    """A counting sort by side, once every offer has been studied."""
    for side in range(c.net.sides):
        c.watch_start[side + 2] += c.watch_start[side + 1]
    for offer in range(c.offers):
        for need in range(c.need_start[offer], c.need_start[offer + 1], 2):
            place = c.watch_start[c.needs[need] + 1]
            c.watches[place], c.watches[place + 1] = offer, c.needs[need + 1]
            c.watch_start[c.needs[need] + 1] = place + 2


@kernel
def impose_offer(c: Conflicts, level: int, offer: int, live: Ints) -> bool:
    """Add what the offer surely asks of time, and strike from `live` the offers that this leaves none."""
    net, s = c.net, c.settling
    limit, before = tail(net.limit, level * net.sides), net.loosest
    copy(limit, before, net.sides)
    if s.usable[offer] == 1 and not impose(net, level, s.order[s.alternative_start[offer]]):
        return False
    for need in range(c.need_start[offer], c.need_start[offer + 1], 2):
        if not tighten(net, level, c.needs[need], c.needs[need + 1], -1):
            return False
    for side in range(net.sides):
        if limit[side ^ 1] < before[side ^ 1]:
            least = -limit[side ^ 1]
            net.work += c.watch_start[side + 1] - c.watch_start[side]
            for watch in range(c.watch_start[side], c.watch_start[side + 1], 2):
                other = c.watches[watch]
                live[other >> 6] &= ~(bit(other) * (c.watches[watch + 1] < least))
    return True


@kernel
def compatible(c: Conflicts, offer: int, arcs_in_use: int) -> Ints:
    """The offers not known to conflict with this one, itself included. The next call may reuse the bits."""
    slot, words = offer if offer < c.table_rows else offer % c.table_rows, c.lp.words
    row = tail(c.table, slot * words)
    if c.table_owner[slot] != offer:
        c.table_owner[slot] = offer
        for word in range(words):
            row[word] = -1
        for entry in range(c.role_start[offer], c.role_start[offer + 1]):
            for word in range(words):
                row[word] &= ~c.lp.members[c.role[entry] * words + word]
        if c.group_room[c.bidder[offer]] == 1:
            for member in range(c.group_start[c.bidder[offer]], c.group_start[c.bidder[offer] + 1]):
                row[c.group_members[member] >> 6] &= ~bit(c.group_members[member])
        copy_level(c.net, BASE, SCRATCH)
        c.net.arcs_used[SCRATCH] = arcs_in_use
        impose_offer(c, SCRATCH, offer, row)
        row[offer >> 6] |= bit(offer)
    return row


@kernel
def _cut_groups(c: Conflicts) -> None:
    lp = c.lp
    lp.work += c.group_start[c.groups]
    for group in range(c.groups):
        total, first, last = 0.0, c.group_start[group], c.group_start[group + 1]
        for member in range(first, last):
            total += c.share[c.group_members[member]]
        if total > c.group_room[group] + 0.01 and lp.rows < lp.capacity:
            members = tail(lp.members, lp.rows * lp.words)
            for word in range(lp.words):
                members[word] = 0
            for member in range(first, last):
                members[c.group_members[member] >> 6] |= bit(c.group_members[member])
            add_cut(lp, c.group_room[group])


@kernel
def _cut_clique(c: Conflicts, live: Ints, size: int, arcs_in_use: int) -> None:
    """Grow the clique in `candidates` by live offers, those of least reduced cost first, and add its cut."""
    lp, pending, words = c.lp, c.pending, c.lp.words
    members = tail(lp.members, lp.rows * words)
    for word in range(words):
        members[word], pending[word] = 0, live[word]
    for k in range(size):
        offer = c.candidates[k]
        members[offer >> 6] |= bit(offer)
        c.covered[offer >> 6] |= bit(offer)
        row = compatible(c, offer, arcs_in_use)
        for word in range(words):
            pending[word] &= ~row[word]
    count = 0
    for word in range(words):
        bits = pending[word]
        while bits:
            offer = 64 * word + lowest_bit(bits)
            bits ^= bit(offer)
            lp.scratch[count], lp.pivot_row[count] = offer, lp.reduced[lp.column_of[offer]]
            count += 1
    while count:
        best = kept = 0
        for k in range(count):
            best = k if lp.pivot_row[k] < lp.pivot_row[best] else best
        offer = lp.scratch[best]
        members[offer >> 6] |= bit(offer)
        row = compatible(c, offer, arcs_in_use)
        for k in range(count):
            lp.scratch[kept], lp.pivot_row[kept] = lp.scratch[k], lp.pivot_row[k]
            kept += not has(row, lp.scratch[k])
        lp.work += 3 * count
        count = kept
    add_cut(lp, 1.0)


@kernel
def add_cuts(c: Conflicts, live: Ints, cliques: int, arcs_in_use: int) -> None:
    """Add the groups, and at most so many cliques, that the relaxation overfills."""
    lp, support, share, candidates = c.lp, c.support, c.share, c.candidates
    count = 0
    for place in range(lp.rows):
        offer = lp.basic[place]
        if offer >= 0 and lp.value[place] > TOLERANCE and has(live, offer):
            share[offer], k = lp.value[place], count
            while k and share[support[k - 1]] < share[offer]:
                support[k] = support[k - 1]
                k -= 1
            support[k] = offer
            count += 1
    _cut_groups(c)
    for word in range(lp.words):
        c.covered[word] = 0
    for seed in range(count):
        if cliques == 0 or lp.rows == lp.capacity:
            break
        if has(c.covered, support[seed]):
            continue
        copy(support, tail(candidates, 1), count)
        candidates[0], size, end, total = support[seed], 0, count + 1, 0.0
        while size < end:
            total += share[candidates[size]]
            row = compatible(c, candidates[size], arcs_in_use)
            size += 1
            kept = size
            for k in range(size, end):
                candidates[kept] = candidates[k]
                kept += not has(row, candidates[k])
            end = kept
        lp.work += 4 * count
        if total > 1 + c.knob[0]:
            _cut_clique(c, live, size, arcs_in_use)
            cliques -= 1
    for k in range(count):
        share[support[k]] = 0.0
