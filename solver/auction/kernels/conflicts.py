"""Which offers cannot win together, and the cuts that follow from that.

Two offers conflict if they share a role or a bidder, or if their needs leave some point no time. At most
one offer of a clique of conflicts can win. Cuts on such cliques are what tells the relaxation about time.
"""

from collections.abc import Sequence

import numpy as np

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
from rolecall.solver.auction.kernels.settling import Settling
from rolecall.solver.auction.kernels.simplex import PLAIN, TOLERANCE, Relaxation, add_cut, load_of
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
MOST_GROUP_CUTS = 30
MOST_KINDS = 25
"""A clique with so many unlike members takes in only their copies."""
LEAST_EXCESS = 0.1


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
    group_share: Floats
    first_link: Ints
    """By offer: the start of its list in `links`, which holds pairs of a group and the next link or -1."""
    links: Ints
    weightings: int
    load_room: Floats
    likeness: Ints
    """By level and offer: a hash of its roles, and then of its roles and constraints."""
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
        self.group_share, self.first_link = np.zeros(len(bids)), np.arange(0, 2 * offers, 2)
        self.links = np.full(2 * offers, -1, np.int64)
        self.links[::2] = problem.bidder
        self.load_room, self.likeness = floats(lp.most_loads), ints(2 * offers)
        self.table_rows = max(1, min(offers, TABLE_BYTES // (8 * lp.words)))
        self.table, self.table_owner = (
            ints(self.table_rows * lp.words),
            np.full(self.table_rows, -1, np.int64),
        )
        self.share, self.pending = np.zeros(offers), ints(lp.words)
        self.support, self.candidates, self.covered = (
            ints(lp.capacity),
            ints(lp.capacity + MOST_KINDS),
            ints(lp.words),
        )

    def add_group(self, offers: Sequence[int] | Ints, room: int) -> None:
        group, used = self.groups, int(self.group_start[self.groups])
        end, members = used + len(offers), np.asarray(offers)
        if group == len(self.group_room):
            self.group_start = np.resize(self.group_start, 2 * group + 1)
            self.group_room, self.group_share = np.resize(self.group_room, 2 * group), np.zeros(2 * group)
        if end > len(self.group_members):
            self.group_members, self.links = (
                np.resize(self.group_members, 2 * end),
                np.resize(self.links, 4 * end),
            )
        self.group_members[used:end] = members
        self.links[2 * used : 2 * end : 2], self.links[2 * used + 1 : 2 * end : 2] = (
            group,
            self.first_link[members],
        )
        self.first_link[members] = np.arange(2 * used, 2 * end, 2)
        self.group_start[group + 1], self.group_room[group], self.groups = end, room, group + 1

    def add_loads(self, loads: Floats, room: float) -> None:
        """The winners' loads sum to at most `room`. Where there is no space left, this is not kept."""
        count, scale = self.weightings, loads.max()
        if count < self.lp.most_loads and scale > 0 and room >= 0:
            self.lp.loads[count * self.offers : (count + 1) * self.offers] = loads / scale
            self.load_room[count], self.weightings = room / scale * (1 + 1e-9) + 1e-9, count + 1


@kernel
def _mixed(number: int) -> int:
    low = (number ^ number >> 31) & 0x7FFFFFFF
    product = (low ^ 0x5BD1E995) * (low + 0x2545F491)
    return (product ^ product >> 29) & 0xFFFFFFFFFF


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
    net, likeness = c.net, 0
    for entry in range(c.role_start[offer], c.role_start[offer + 1]):
        c.lp.members[c.role[entry] * c.lp.words + (offer >> 6)] |= bit(offer)
        likeness += _mixed(c.role[entry])
    c.likeness[offer] = likeness
    for edge in range(
        net.edge_start[s.alternative_start[offer]], net.edge_start[s.alternative_start[offer + 1]]
    ):
        likeness = _mixed(likeness + net.bound[edge] + (net.source[edge] << 14) + (net.target[edge] << 3))
    c.likeness[c.offers + offer] = likeness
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
def _blank_row(lp: Relaxation) -> Ints:
    members = tail(lp.members, lp.rows * lp.words)
    for word in range(lp.words):
        members[word] = 0
    return members


@kernel
def _cut_groups(c: Conflicts, count: int) -> None:
    """Sum the support's shares in each group that it touches, and then cut and clear those."""
    lp, most = c.lp, c.lp.rows + MOST_GROUP_CUTS
    for k in range(2 * count):
        offer = c.support[k if k < count else k - count]
        link = c.first_link[offer]
        while link >= 0:
            group, link = c.links[link], c.links[link + 1]
            total = c.group_share[group]
            c.group_share[group] = total + c.share[offer] if k < count else 0.0
            lp.work += 3
            if k >= count and total > c.group_room[group] + 0.01 and lp.rows < most and lp.rows < lp.capacity:
                members = _blank_row(lp)
                for member in range(c.group_start[group], c.group_start[group + 1]):
                    members[c.group_members[member] >> 6] |= bit(c.group_members[member])
                add_cut(lp, c.group_room[group], PLAIN)


@kernel
def _cut_loads(c: Conflicts, count: int) -> None:
    """Add the cut on loads that the support overfills most."""
    lp, worst, excess = c.lp, -1, 1e-3
    lp.work += c.weightings * count
    for weighting in range(c.weightings):
        total = -c.load_room[weighting]
        for k in range(count):
            total += c.share[c.support[k]] * load_of(lp, weighting, c.support[k])
        if total > excess:
            worst, excess = weighting, total
    if worst >= 0 and lp.rows < lp.capacity:
        members = _blank_row(lp)
        for offer in range(c.offers):
            members[offer >> 6] |= bit(offer) * (load_of(lp, worst, offer) > 0)
        add_cut(lp, c.load_room[worst], worst)


@kernel
def _has_copy(c: Conflicts, offer: int, size: int) -> bool:
    kinds, copies = tail(c.likeness, c.offers), 0
    for k in range(size):
        copies += kinds[c.candidates[k]] == kinds[offer]
    return copies > 0


@kernel
def _cut_clique(c: Conflicts, live: Ints, size: int, arcs_in_use: int) -> None:
    """Grow the clique in `candidates` by live offers, those of least reduced cost first, and add its cut."""
    lp, pending, words = c.lp, c.pending, c.lp.words
    members = _blank_row(lp)
    copy(live, pending, words)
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
        full = size >= MOST_KINDS
        if not full and not _has_copy(c, offer, size):
            c.candidates[size], size = offer, size + 1
        for k in range(count):
            other = lp.scratch[k]
            lp.scratch[kept], lp.pivot_row[kept] = other, lp.pivot_row[k]
            kept += not has(row, other) and (not full or _has_copy(c, other, size))
        lp.work += 3 * count
        count = kept
    add_cut(lp, 1.0, PLAIN)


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
    _cut_loads(c, count)
    _cut_groups(c, count)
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
        if total > 1 + LEAST_EXCESS:
            _cut_clique(c, live, size, arcs_in_use)
            cliques -= 1
    for k in range(count):
        share[support[k]] = 0.0
