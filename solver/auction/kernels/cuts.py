"""The cuts that tell the relaxation about time and bidders.

At most one offer of a clique of conflicts can win, at most so many of a group, and the winners' loads on a
cycle must fit. A cut is added only where the relaxation's support overfills it.
"""

from rolecall.solver.auction.kernels.conflicts import MOST_KINDS, Conflicts, compatible
from rolecall.solver.auction.kernels.native import Ints, bit, copy, has, kernel, lowest_bit, tail
from rolecall.solver.auction.kernels.simplex import PLAIN, TOLERANCE, Relaxation, add_cut, load_of

MOST_GROUP_CUTS = 30
LEAST_EXCESS = 0.1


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
