"""Which offers cannot win together.

Two offers conflict if they share a role or a bidder, or if their needs leave some point no time.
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
    ints,
    kernel,
    tail,
)
from rolecall.solver.auction.kernels.settling import Settling
from rolecall.solver.auction.kernels.simplex import Relaxation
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
MOST_KINDS = 25
"""A clique with so many unlike members takes in only their copies."""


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
        self.table = ints(self.table_rows * lp.words)
        self.table_owner = np.full(self.table_rows, -1, np.int64)
        self.share, self.pending = np.zeros(offers), ints(lp.words)
        self.support, self.candidates = ints(lp.capacity), ints(lp.capacity + MOST_KINDS)
        self.covered = ints(lp.words)

    def add_group(self, offers: Sequence[int] | Ints, room: int) -> None:
        group, used = self.groups, int(self.group_start[self.groups])
        end, members = used + len(offers), np.asarray(offers)
        if group == len(self.group_room):
            self.group_start = np.resize(self.group_start, 2 * group + 1)
            self.group_room, self.group_share = np.resize(self.group_room, 2 * group), np.zeros(2 * group)
        if end > len(self.group_members):
            self.group_members = np.resize(self.group_members, 2 * end)
            self.links = np.resize(self.links, 4 * end)
        self.group_members[used:end] = members
        self.links[2 * used : 2 * end : 2] = group
        self.links[2 * used + 1 : 2 * end : 2] = self.first_link[members]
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
