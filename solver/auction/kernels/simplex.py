"""The linear relaxation, by a dual simplex method with a dense inverse and exact steepest-edge weights.

Each row is a set of offers: a role's sum to one, and a cut's, perhaps weighted, to at most its `room`. A node
of the search differs from its parent only by offers that are no longer live, so the parent's basis stays dual
feasible and a few pivots mend it. Rounding cannot make the search wrong: only `certify` gives bounds, and it
holds for any prices whatever.
"""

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
from rolecall.solver.auction.problem import Problem

TOLERANCE = 1e-6
ROUNDING = 1e-15
"""Several times the relative error of one floating-point operation."""
SAVED_BYTES = 96 << 20
LOAD_BYTES = 16 << 20
MOST_CLIQUES = 240
MOST_LOADS = 500
PLAIN = -1


class Relaxation(Block):
    """The arrays from `rows_saved` to `inverse` hold the working basis first, and then the saved ones."""

    words: int
    """The length of a bit set of offers."""
    roles: int
    rows: int
    capacity: int
    slots: int
    work: int
    pivots: int
    cost: Floats
    """By offer, less `offset` for a whole cover, and shaved at random so that ties are rare."""
    offset: float
    slack: float
    """How far below zero a reduced cost may drift."""
    rows_saved: Ints
    members: Ints
    room: Floats
    weighting: Ints
    """By row: which of the `loads` its members count for, or PLAIN if each counts for one."""
    price: Floats
    basic: Ints
    """An offer, or ~row for that row's slack."""
    value: Floats
    weight: Floats
    inverse: Floats
    columns: int
    """The live offers and the cuts' slacks, numbered afresh by `gather`."""
    variable: Ints
    column_of: Ints
    row_start: Ints
    entries: Ints
    reduced: Floats
    pivot_row: Floats
    pivot_column: Floats
    scratch: Ints
    offers: int
    loads: Floats
    """Vectors by offer, of numbers from 0 to 1."""
    most_loads: int

    def __init__(self, problem: Problem, shares: Floats):
        super().__init__()
        roles, offers = problem.roles, problem.offers
        words, capacity = offers // 64 + 1, roles + min(offers + 2, roles + MOST_CLIQUES)
        slots = max(3, min(roles + 4, SAVED_BYTES // (8 * capacity * (capacity // 2 + words))))
        self.words, self.roles, self.rows, self.capacity, self.slots = words, roles, roles, capacity, slots
        self.cost, self.rows_saved = shares, ints(slots)
        self.members, self.inverse = ints(slots * capacity * words), floats(slots * capacity * capacity)
        self.room, self.price, self.value, self.weight = np.zeros((4, slots * capacity))
        self.basic, self.weighting = ints(slots * capacity), ints(slots * capacity)
        self.offers, self.most_loads = offers, min(MOST_LOADS, LOAD_BYTES // (8 * offers + 8))
        self.loads = floats(self.most_loads * offers)
        self.variable = ints(offers + capacity)
        self.column_of = ints(offers)
        self.scratch = ints(offers + capacity)
        self.row_start = ints(capacity + 1)
        self.entries = ints(len(problem.role) + (capacity - roles) * (offers + 1))
        self.reduced, self.pivot_row = floats(offers + capacity), floats(offers + capacity)
        self.pivot_column = floats(2 * capacity)


@kernel
def start_basis(lp: Relaxation) -> None:
    """No cuts, no prices, and each role covered by its own slack."""
    lp.rows = lp.roles
    for row in range(lp.roles):
        lp.room[row], lp.price[row], lp.basic[row], lp.value[row], lp.weight[row] = 1.0, 0.0, ~row, 1.0, 1.0
        lp.weighting[row] = PLAIN
        for k in range(lp.roles):
            lp.inverse[row * lp.capacity + k] = 0.0
        lp.inverse[row * lp.capacity + row] = 1.0


@kernel
def copy_basis(lp: Relaxation, slot: int, to: int) -> None:
    """Slot 0 is the working basis; the others are packed."""
    rows = lp.rows_saved[slot] if slot else lp.rows
    lp.rows = lp.rows_saved[to] = rows
    source, target = slot * lp.capacity, to * lp.capacity
    copy(tail(lp.room, source), tail(lp.room, target), rows)
    copy(tail(lp.weighting, source), tail(lp.weighting, target), rows)
    copy(tail(lp.price, source), tail(lp.price, target), rows)
    copy(tail(lp.basic, source), tail(lp.basic, target), rows)
    copy(tail(lp.value, source), tail(lp.value, target), rows)
    copy(tail(lp.weight, source), tail(lp.weight, target), rows)
    cuts = tail(lp.members, lp.roles * lp.words)
    copy(tail(cuts, source * lp.words), tail(cuts, target * lp.words), (rows - lp.roles) * lp.words)
    for row in range(rows):
        old = tail(lp.inverse, source * lp.capacity + row * (rows if slot else lp.capacity))
        copy(old, tail(lp.inverse, target * lp.capacity + row * (rows if to else lp.capacity)), rows)
    lp.work += rows * rows // 4


@kernel
def _subtract(row: Floats, factor: float, other: Floats, count: int) -> float:
    """Take `factor` times `other` from the row, and return its squared length."""
    length = 0.0
    for k in range(count):
        entry = row[k] - factor * other[k]
        row[k] = entry
        length += entry * entry
    return length


@kernel
def load_of(lp: Relaxation, weighting: int, offer: int) -> float:
    return 1.0 if weighting == PLAIN else lp.loads[weighting * lp.offers + offer]


@kernel
def add_cut(lp: Relaxation, room: float, weighting: int) -> None:
    """Take in the row whose members have been written just after the last."""
    new = lp.rows
    members, row = tail(lp.members, new * lp.words), tail(lp.inverse, new * lp.capacity)
    value, length = room, 0.0
    for k in range(new):
        row[k] = lp.inverse[k * lp.capacity + new] = 0.0
    for k in range(new):
        if lp.basic[k] >= 0 and has(members, lp.basic[k]):
            load = load_of(lp, weighting, lp.basic[k])
            length = _subtract(row, load, tail(lp.inverse, k * lp.capacity), new)
            value -= load * lp.value[k]
    row[new], lp.weighting[new], lp.rows = 1.0, weighting, new + 1
    lp.room[new] = room
    lp.price[new] = 0.0
    lp.basic[new] = ~new
    lp.value[new] = value
    lp.weight[new] = length + 1


@kernel
def drop_idle_cuts(lp: Relaxation) -> None:
    """Remove each cut whose slack is basic, which leaves the solution as it is."""
    for place in range(lp.rows - 1, -1, -1):
        row, last = ~lp.basic[place], lp.rows - 1
        if row >= lp.roles:
            lp.basic[place] = lp.basic[last]
            lp.value[place] = lp.value[last]
            lp.weight[place] = lp.weight[last]
            copy(tail(lp.inverse, last * lp.capacity), tail(lp.inverse, place * lp.capacity), last + 1)
            lp.room[row], lp.price[row], lp.rows = lp.room[last], lp.price[last], last
            lp.weighting[row] = lp.weighting[last]
            copy(tail(lp.members, last * lp.words), tail(lp.members, row * lp.words), lp.words)
            for k in range(last):
                lp.inverse[k * lp.capacity + row] = lp.inverse[k * lp.capacity + last]
                if lp.basic[k] == ~last:
                    lp.basic[k] = ~row


@kernel
def gather(lp: Relaxation, live: Ints) -> None:
    """Number the live offers, and list each row's."""
    columns = words = used = 0
    for word in range(lp.words):
        bits = live[word]
        if bits:
            lp.scratch[words] = word
            words += 1
        while bits:
            offer = 64 * word + lowest_bit(bits)
            bits ^= bit(offer)
            lp.variable[columns], lp.column_of[offer] = offer, columns
            columns += 1
    for row in range(lp.rows):
        lp.row_start[row], members = used, tail(lp.members, row * lp.words)
        for k in range(words):
            word = lp.scratch[k]
            bits = live[word] & members[word]
            while bits:
                low = lowest_bit(bits)
                bits ^= bit(low)
                lp.entries[used] = lp.column_of[64 * word + low]
                used += 1
        if row >= lp.roles:
            lp.variable[columns], lp.entries[used] = ~row, columns
            columns += 1
            used += 1
    lp.columns, lp.row_start[lp.rows] = columns, used
    lp.work += 2 * words * lp.rows + 5 * used


@kernel
def _combine_rows(lp: Relaxation, factors: Floats, scale: float, total: Floats) -> None:
    """Add to each column's total the factors of its rows, times `scale`."""
    entries = lp.entries
    for row in range(lp.rows):
        if abs(factors[row]) > 1e-12:
            factor = scale * factors[row]
            if lp.weighting[row] == PLAIN:
                for entry in range(lp.row_start[row], lp.row_start[row + 1]):
                    total[entries[entry]] += factor
            else:
                for entry in range(lp.row_start[row], lp.row_start[row + 1]):
                    offer = lp.variable[entries[entry]]
                    total[entries[entry]] += factor * load_of(
                        lp, lp.weighting[row] if offer >= 0 else PLAIN, offer
                    )
            lp.work += lp.row_start[row + 1] - lp.row_start[row]


@kernel
def certify(lp: Relaxation) -> float:
    """Work out the reduced costs afresh, and return the Lagrangian bound less all that rounding may add."""
    bound, size = lp.offset, abs(lp.offset) + 1.0
    for column in range(lp.columns):
        lp.reduced[column] = lp.cost[lp.variable[column]] if lp.variable[column] >= 0 else 0.0
    _combine_rows(lp, lp.price, -1.0, lp.reduced)
    for row in range(lp.rows):
        bound += lp.price[row] * lp.room[row]
        size += abs(lp.price[row]) * (lp.room[row] + 1)
    for column in range(lp.columns):
        if lp.reduced[column] < 0:
            bound += lp.reduced[column] * (1.0 if lp.variable[column] >= 0 else lp.room[~lp.variable[column]])
    return bound - TOLERANCE - size * ROUNDING * (lp.rows + 8)


@kernel
def _entering(lp: Relaxation) -> int:
    """Harris's ratio test: of the columns whose reduced cost runs out about first, the largest pivot."""
    pivot_row, reduced, near, slack = lp.pivot_row, lp.reduced, lp.scratch, lp.slack
    step, count = 1e100, 0
    for column in range(lp.columns):
        if (pivot_row[column] - 1e-7) * step > (reduced[column] if reduced[column] > 0 else 0.0):
            near[count] = column
            count += 1
            longest = ((reduced[column] if reduced[column] > 0 else 0.0) + slack) / (pivot_row[column] - 1e-7)
            step = longest if longest < step else step
    best = -1
    for k in range(count):
        column = near[k]
        if reduced[column] <= step * pivot_row[column] and (best < 0 or pivot_row[column] > pivot_row[best]):
            best = column
    return best


@kernel
def _exchange(lp: Relaxation, place: int, variable: int, pivot: float) -> None:
    """Make the variable basic in this place."""
    rows, capacity, column = lp.rows, lp.capacity, lp.pivot_column
    count, loads = 0, tail(column, capacity)
    for row in range(rows):
        lp.scratch[count] = row
        loads[count] = load_of(lp, lp.weighting[row] if variable >= 0 else PLAIN, variable)
        count += has(tail(lp.members, row * lp.words), variable) if variable >= 0 else row == ~variable
    leaving, amount = tail(lp.inverse, place * capacity), lp.value[place] / pivot
    for k in range(rows):
        column[k] = leaving[k] / pivot
    for other in range(rows):
        row_of_inverse, factor = tail(lp.inverse, other * capacity), 0.0
        for k in range(count):
            factor += row_of_inverse[lp.scratch[k]] * loads[k]
        if abs(factor) > 1e-11 and other != place:
            lp.weight[other] = _subtract(row_of_inverse, factor, column, rows)
            lp.value[other] -= factor * amount
            lp.work += 10 + rows // 4
    copy(column, leaving, rows)
    lp.basic[place], lp.value[place] = variable, amount
    lp.weight[place] /= pivot * pivot


@kernel
def optimise(lp: Relaxation, live: Ints, bound: float, enough: float, until: int) -> bool:
    """Pivot until the solution is feasible or the bound passes `enough`; False if the work ran out first."""
    for _ in range(20 + lp.rows // 4):
        if bound > enough:
            return True
        place, steepest = -1, 0.0
        for k in range(lp.rows):
            value, variable = lp.value[k], lp.basic[k]
            if value * value <= steepest * lp.weight[k] or abs(value) <= TOLERANCE:
                continue
            if value < 0 or not (has(live, variable) if variable >= 0 else ~variable >= lp.roles):
                place, steepest = k, value * value / lp.weight[k]
        if place < 0:
            return True
        direction, excess = tail(lp.inverse, place * lp.capacity), abs(lp.value[place])
        sign = 1.0 if lp.value[place] > 0 else -1.0
        for column in range(lp.columns):
            lp.pivot_row[column] = 0.0
        _combine_rows(lp, direction, sign, lp.pivot_row)
        column = _entering(lp)
        if column < 0:  # No cover is left, so the bound rises without end in this direction.
            _subtract(lp.price, -sign * 2 * (enough - bound + 1) / excess, direction, lp.rows)
            return True
        step = lp.reduced[column] / lp.pivot_row[column] if lp.reduced[column] > 0 else 0.0
        bound += step * excess
        _subtract(lp.price, -sign * step, direction, lp.rows)
        _subtract(lp.reduced, step, lp.pivot_row, lp.columns)
        _exchange(lp, place, lp.variable[column], sign * lp.pivot_row[column])
        lp.pivots += 1
        lp.work += 2 * lp.columns + 10 * lp.rows
    return False
