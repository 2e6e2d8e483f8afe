"""Why a set of constraints cannot hold: one cycle of them whose bounds add up to less than nothing."""

from collections import defaultdict
from collections.abc import Iterable

from rolecall.solver.values import Constraint, Constraints


class Inconsistent(ValueError):
    """The constraints in `conflict` form a cycle that is `shortfall` ticks short of holding."""

    def __init__(self, conflict: Constraints, shortfall: int) -> None:
        super().__init__(conflict, shortfall)
        self.conflict = conflict
        self.shortfall = shortfall

    def __str__(self) -> str:
        route = " -> ".join(
            constraint.source or "zero" for constraint in (*self.conflict, *self.conflict[:1])
        )
        return f"the constraints along {route} are {self.shortfall} ticks short of holding together"


def explain(constraints: Iterable[Constraint]) -> Inconsistent:
    """Find a negative cycle among constraints that have one, by Bellman-Ford."""
    leaving: defaultdict[str, list[Constraint]] = defaultdict(list)
    for constraint in constraints:
        leaving[constraint.source].append(constraint)
    level: defaultdict[str, int] = defaultdict(int)
    lowered_by: dict[str, Constraint] = {}
    changed = dict.fromkeys(leaving)
    while changed:
        sources, changed = changed, {}
        for source in sources:
            for constraint in leaving[source]:
                if level[source] + constraint.bound < level[constraint.target]:
                    level[constraint.target] = level[source] + constraint.bound
                    lowered_by[constraint.target] = constraint
                    changed[constraint.target] = None
        if cycle := _cycle(lowered_by, changed):
            return Inconsistent(cycle, -sum(constraint.bound for constraint in cycle))
    raise AssertionError("the constraints are consistent")


def _cycle(lowered_by: dict[str, Constraint], starts: Iterable[str]) -> Constraints:
    reached_from: dict[str, str] = {}
    for start in starts:
        point = start
        while point in lowered_by and point not in reached_from:
            reached_from[point] = start
            point = lowered_by[point].source
        if reached_from.get(point) == start:
            cycle = [lowered_by[point]]
            while cycle[-1].source != point:
                cycle.append(lowered_by[cycle[-1].source])
            return tuple(reversed(cycle))
    return ()
