"""The exact test that plans decouple a network."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rolecall.solver.temporal.matrix import Matrix, whole
from rolecall.solver.temporal.partition import Partition, Plans
from rolecall.solver.temporal.stn import STN


class Fault(NamedTuple):
    """The plans let `target - source` reach `planned` ticks, where the right figure is `limit`.

    If `planned` is the greater, the plans can break the network. If it is the less, they are not minimal.
    """

    source: str
    target: str
    planned: float
    limit: float

    def __str__(self) -> str:
        difference = f"{self.target or 'zero'} - {self.source or 'zero'}"
        if self.planned > self.limit:
            return (
                f"the plans let {difference} reach {self.planned} ticks, and the network allows {self.limit}"
            )
        return f"the plans hold {difference} to {self.planned} ticks, and {self.limit} would be safe"


def check_decoupling(stn: STN, plans: Plans, *, minimal: bool = False) -> Fault | None:
    """None if any times chosen apart within the plans extend to a solution of the network.

    Points in no plan are leftover. With `minimal`, a plan that could be weaker is a fault too.
    Raises ValueError if a plan has a point that the network lacks, or that another plan has.
    """
    partition = Partition.of_plans(stn, plans)
    windows = partition.windows_of(plans)
    planned = windows.through_zero()
    for owner, rows in partition.rows.items():
        planned[rows, rows] = plans[owner].distances[1:, 1:]
    fault = _first_fault(partition, planned, partition.distances, planned > partition.distances)
    if fault is not None or not minimal:
        return fault
    partition.weaken(windows)
    weakest = windows.narrowed()
    own = partition.owner_numbers[:, None] == partition.owner_numbers
    own[0] = own[:, 0] = True
    return _first_fault(partition, planned, weakest, own & (planned < weakest))


def _first_fault(
    partition: Partition, planned: Matrix, limits: Matrix, wrong: NDArray[np.bool_]
) -> Fault | None:
    if not wrong.any():
        return None
    cell = divmod(int(wrong.argmax()), len(wrong))
    source, target = (partition.network.points[row] for row in cell)
    return Fault(source, target, whole(planned.item(cell)), whole(limits.item(cell)))
