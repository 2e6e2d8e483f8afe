"""A lower bound on the RMS rigidity of every decoupling, by cutting planes on the rigidity itself.

It shares no code with the decoupling methods. Squared rigidity is convex in the windows' ends, so each
tangent lies under it, and the linear program's value rises to the true optimum from below.
"""

import highspy
import numpy as np

from rolecall.solver.temporal import STN
from rolecall.solver.temporal.partition import Owners
from rolecall.solver.values import TICKS_PER_SECOND


def least_possible_rigidity(stn: STN, owners: Owners, tolerance: float = 1e-3) -> float:
    """For a network whose points are all bounded and owned."""
    distances, size = stn.distances / TICKS_PER_SECOND, len(stn.points)
    owner_of = {point: owner for owner, points in owners.items() for point in points}
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    lower, upper = (
        [highs.addVariable(-distances[k, 0], distances[0, k]) for k in range(size)] for _ in range(2)
    )
    for k in range(size):
        highs.addConstr(lower[k] <= upper[k])
    for source, target, bound in stn.canonical():
        i, j, most = stn.index[source], stn.index[target], bound / TICKS_PER_SECOND
        if i and j and owner_of[source] != owner_of[target]:
            highs.addConstr(upper[j] - lower[i] <= most)
        elif i and j:
            highs.addConstr(upper[j] - upper[i] <= most)
            highs.addConstr(lower[j] - lower[i] <= most)
    firsts, seconds = np.triu_indices(size, 1)
    for _ in firsts:
        highs.addVariable(0, 1, obj=1)
    while True:
        highs.run()
        low, high, under = np.split(np.array(highs.getSolution().col_value), [size, 2 * size])
        narrowed = np.minimum(distances, high - low[:, None])
        flexibility = (narrowed + narrowed.T)[firsts, seconds]
        squares = (1 + flexibility) ** -2.0
        if under.sum() >= (1 - tolerance) * squares.sum():
            return float(np.sqrt(under.mean()))
        for pair in np.flatnonzero(under < (1 - tolerance / 2) * squares):
            slope, row = 2 * squares[pair] ** 1.5, {2 * size + pair: 1.0}
            least = squares[pair]
            for i, j in ((firsts[pair], seconds[pair]), (seconds[pair], firsts[pair])):
                if narrowed[i, j] < distances[i, j]:
                    row[size + j], row[i] = slope, -slope
                    least += slope * narrowed[i, j]
            highs.addRow(least, highspy.kHighsInf, len(row), list(row), list(row.values()))
