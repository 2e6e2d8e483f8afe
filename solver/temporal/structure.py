"""What a network's constraints and points do for each other (chapter 4)."""

from collections import Counter, defaultdict

from rolecall.solver.temporal import matrix
from rolecall.solver.temporal.stn import STN
from rolecall.solver.values import Constraint, Constraints


def tight(stn: STN) -> Constraints:
    """The given constraints that some solution meets with equality (Definition 4.19)."""
    return tuple(given for given in stn.constraints if _is_tight(stn, given))


def dominated(stn: STN) -> Constraints:
    """The given constraints of which any one can go with no change to the solutions (Definition 4.44)."""
    collapsed, anchors = collapse(stn)
    needed = {(source, target) for source, target, _ in collapsed.canonical()}
    links = Counter((anchors[source][0], anchors[target][0]) for source, target, _ in tight(stn))
    rigid_links: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for source, target, _ in tight(stn):
        if anchors[source][0] == anchors[target][0]:
            rigid_links[source][target] += 1

    def is_dominated(given: Constraint) -> bool:
        link = anchors[given.source][0], anchors[given.target][0]
        if not _is_tight(stn, given):
            return True
        if link[0] == link[1]:
            return _has_detour(rigid_links, given.source, given.target)
        return link not in needed or links[link] > 1

    return tuple(filter(is_dominated, stn.constraints))


def rigid_components(stn: STN) -> list[tuple[str, ...]]:
    """The sets of two or more points at fixed distances from each other. ZERO's holds the fixed points."""
    groups = matrix.components(stn.distances).values()
    return [tuple(stn.points[row] for row in rows) for rows in groups if len(rows) > 1]


def collapse(stn: STN) -> tuple[STN, dict[str, tuple[str, int]]]:
    """The network with one point for each rigid component, and each point as such a point plus an offset."""
    anchors = {
        point: (stn.points[leader], int(stn.distances.item(leader, row)))
        for row, (point, leader) in enumerate(zip(stn.points, matrix.leaders(stn.distances), strict=True))
    }
    return stn.project(leader for leader, _ in anchors.values()), anchors


def _is_tight(stn: STN, constraint: Constraint) -> bool:
    return constraint.bound == stn.distance(constraint.source, constraint.target)


def _has_detour(links: defaultdict[str, Counter[str]], source: str, target: str) -> bool:
    """Whether `target` can still be reached from `source` with one direct link gone."""
    reached = {source, *(point for point, count in links[source].items() if count > (point == target))}
    frontier = list(reached - {source})
    while frontier and target not in reached:
        fresh = links[frontier.pop()].keys() - reached
        reached |= fresh
        frontier += fresh
    return target in reached
