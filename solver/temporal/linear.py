"""Optimal decoupling by linear programming, which section 5.2.7 of the thesis leaves open.

Each point gets a window [l, u]. An edge `j - i <= w` between owners needs `u_j - l_i <= w`; within an owner,
`l` and `u` must each satisfy it. A window's width is a sum of pieces, each worth less a tick than the last.
All rows are differences and all pieces are whole, so the simplex method's answers are whole too.
"""

from math import gcd

import numpy as np

from rolecall.solver.temporal.matrix import Matrix, Rows, Vector
from rolecall.solver.temporal.partition import Partition
from rolecall.solver.temporal.windows import Windows

_OFFSETS = np.arange(-4, 5)
_RATIOS = (2.0, 2.0 ** (1 / 3), 2.0 ** (1 / 12), 2.0 ** (1 / 48))
"""Round by round, the pieces end at the last round's width times these ratios to the power of each offset."""

_DECADES = 4
"""The solver tells worths apart only within about ten decades. Those in play are kept this near to 1."""

_MOST_BITS = 24
"""The solver takes a step of 10^9 or so for an endless one. Times are halved until they fit in this."""

_OPTIONS: dict[str, float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-9,
}


def widest(partition: Partition, windows: Windows, weights: Vector, grain: int) -> None:
    """Narrow finite windows to a decoupling with the largest weighted sum of widths."""
    program = _Program(partition, windows, grain, pieces=1)
    program.solve(program.room[:, None], weights[:, None] / weights.max())
    program.apply()


def least_rigid(partition: Partition, windows: Windows, weights: Vector, grain: int, unit: int) -> None:
    """Narrow finite windows to a decoupling with the least weighted sum of 1 / (1 + width / unit)^2."""
    program = _Program(partition, windows, grain, pieces=len(_OFFSETS) + 2)
    room = program.room[:, None]
    widths = room / 8
    for ratio in _RATIOS:
        inner = np.maximum(np.rint(widths * ratio**_OFFSETS), 1)
        ends = np.minimum(np.hstack((np.zeros_like(room), np.ones_like(room), inner, room)), room)
        worth = _worth(ends * (program.step / unit), weights)
        widths = program.solve(np.diff(ends), worth)[:, None]
        if widths.max() * (ratio - 1) <= 1:
            break
    program.apply()


def _worth(ends: Matrix, weights: Vector) -> Matrix:
    """The fall in squared rigidity a tick, along each piece, on a scale that the solver can take."""
    low, high = 1 + ends[:, :-1], 1 + ends[:, 1:]
    decades = np.log10(weights[:, None] * (low + high) / (low * high) ** 2)
    in_play = decades[ends[:, -1] > 0, decades.shape[1] // 2]
    if len(in_play):
        least, most = in_play.min(), in_play.max()
        decades = (decades - (least + most) / 2) / max(1, (most - least) / (2 * _DECADES))
    worth: Matrix = 10 ** np.clip(decades, -_DECADES - 2, _DECADES + 1)
    worth[:, 0] = 10 ** (_DECADES + 3)  # some room for every point comes before more room for any
    return worth


class _Program:
    """Columns: every l, every u, then the pieces. Times count steps from each point's earliest."""

    def __init__(self, partition: Partition, windows: Windows, grain: int, pieces: int) -> None:
        import highspy

        self.partition, self.windows = partition, windows
        sources, targets = partition.edges
        bounds = partition.distances[sources, targets]
        binding = bounds < windows.latest[targets] - windows.earliest[sources]
        sources, targets, bounds = sources[binding], targets[binding], bounds[binding]
        self.step = gcd(grain, *np.concatenate((bounds, windows.earliest, windows.latest)).astype(np.int64))
        slack = (bounds + windows.earliest[sources] - windows.earliest[targets]) / self.step
        spans = (windows.latest - windows.earliest) / self.step
        flexibility = (partition.between_owners + partition.between_owners.T).min(axis=1)
        self.room = np.minimum(spans, flexibility / self.step) // 1
        self.scale = 2.0 ** -max(0, int(spans.max()).bit_length() - _MOST_BITS)

        size = len(spans)
        own = partition.owner_numbers[sources] == partition.owner_numbers[targets]
        plus = np.concatenate((targets + size, targets[own]))
        minus = np.concatenate((sources + size * own, sources[own]))
        self.piece_columns = np.arange(2 * size, (2 + pieces) * size, dtype=np.int32)
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.optimal = highspy.HighsModelStatus.kOptimal
        for option, value in _OPTIONS.items():
            self.highs.setOptionValue(option, value)
        upper = np.concatenate((spans, spans, np.zeros(pieces * size)))
        self.highs.addVars(len(upper), np.zeros_like(upper), upper * self.scale)
        self._add_rows(np.column_stack((plus, minus)), np.concatenate((slack, slack[own])) * self.scale)
        rows = np.arange(size)
        self._add_rows(
            np.column_stack((self.piece_columns.reshape(size, pieces), rows, rows + size)), np.zeros(size)
        )

    def _add_rows(self, columns: Rows, most: Vector) -> None:
        """For each row of `columns`: their sum, with the last taken away instead, is at most `most`."""
        count, length = columns.shape
        signs = np.ones(columns.shape)
        signs[:, -1] = -1
        starts = np.arange(count, dtype=np.int32) * length
        indices = columns.ravel().astype(np.int32)
        self.highs.addRows(count, np.full(count, -np.inf), most, columns.size, starts, indices, signs.ravel())

    def solve(self, lengths: Matrix, worth: Matrix) -> Vector:
        """The best widths, for pieces of these lengths and worths. Starts from the last answer."""
        count = len(self.piece_columns)
        self.highs.changeColsBounds(count, self.piece_columns, np.zeros(count), lengths.ravel() * self.scale)
        self.highs.changeColsCost(count, self.piece_columns, -worth.ravel())
        self.highs.run()
        if self.highs.getModelStatus() != self.optimal:  # the last answer can be a numerically bad start
            self.highs.clearSolver()
            self.highs.run()
        if self.highs.getModelStatus() != self.optimal:
            raise ArithmeticError(f"the linear program ended as {self.highs.getModelStatus().name}")
        ends = self.highs.getSolution().col_value[: 2 * len(lengths)]
        self.lower, self.upper = np.reshape(ends, (2, -1)) / self.scale
        widths: Vector = self.upper - self.lower
        return widths

    def apply(self) -> None:
        """Narrow the windows to the last answer, in a way that is valid whatever its rounding errors."""
        windows, origin = self.windows, self.windows.earliest.copy()
        lower = np.minimum(origin + np.rint(self.lower) * self.step, windows.latest)
        windows.narrow(lower, windows.latest)
        limit = (windows.earliest[:, None] + self.partition.between_owners).min(axis=0)
        upper = np.minimum(origin + np.rint(self.upper) * self.step, limit)
        windows.narrow(lower, np.maximum(upper, windows.earliest))
