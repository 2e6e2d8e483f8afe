"""Distance matrices: `distances[i, j]` is the most that point j can come after point i.

Entries are whole numbers or infinity, held as float64, so sums and comparisons are exact. Row 0 is ZERO.
"""

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Vector = NDArray[np.float64]
Rows = NDArray[np.intp]

_SMALL = 64
"""Up to this many points, a pass over the whole matrix costs less than choosing a part of it."""


def unconstrained(size: int) -> Matrix:
    distances = np.full((size, size), np.inf)
    distances.flat[:: size + 1] = 0
    return distances


def part(distances: Matrix, rows: Rows | list[int]) -> Matrix:
    """The distances among some of the points: the matrix of their d-subnetwork."""
    chosen = np.asarray(rows, dtype=np.intp)
    return distances[chosen[:, None], chosen]


def close(edges: Matrix) -> Matrix | None:
    """All shortest paths, or None if there is a negative cycle. `edges` is used up."""
    for via in range(len(edges)):
        if edges[via, via] < 0:
            return None
        np.minimum(edges, edges[:, via, None] + edges[via], out=edges)
    return edges


def tighten(distances: Matrix, source: int, target: int, bound: float) -> None:
    """Add, in place, an edge that closes no negative cycle."""
    to_target = distances[:, source] + bound
    from_target = distances[target]
    if len(distances) <= _SMALL:
        np.minimum(distances, to_target[:, None] + from_target, out=distances)
        return
    rows = (to_target < distances[:, target]).nonzero()[0][:, None]
    columns = (from_target + bound < distances[source]).nonzero()[0]
    distances[rows, columns] = np.minimum(distances[rows, columns], to_target[rows] + from_target[columns])


def leaders(distances: Matrix) -> Rows:
    """For each point, the first row of its rigid component."""
    first: Rows = (distances + distances.T == 0).argmax(axis=1)
    return first


def undominated(distances: Matrix) -> tuple[Rows, Rows]:
    """The edges that no path through a third point implies, in a matrix with no rigid pair."""
    apart = distances.copy()
    np.fill_diagonal(apart, np.inf)
    detour = np.array([(row[:, None] + apart).min(axis=0) for row in apart])
    sources, targets = (apart < detour).nonzero()
    return sources, targets


def fewest_edges(distances: Matrix) -> list[tuple[int, int]]:
    """A smallest set of edges with these distances: a cycle a rigid component, and the undominated rest."""
    components: dict[int, list[int]] = {}
    for row, leader in enumerate(leaders(distances).tolist()):
        components.setdefault(leader, []).append(row)
    heads = np.array(list(components))
    sources, targets = undominated(part(distances, heads))
    edges = list(zip(heads[sources].tolist(), heads[targets].tolist(), strict=True))
    for leader, members in components.items():
        if len(members) > 1:
            members.sort(key=distances[leader].__getitem__)
            edges += zip(members, members[1:] + members[:1], strict=True)
    return edges


def earliest_times(distances: Matrix) -> Vector:
    """A solution with each point at its earliest. A point with no earliest is at 0, or as near as it can be."""
    wished = np.where(np.isfinite(distances[:, 0]), -distances[:, 0], 0)
    times: Vector = (wished[:, None] + distances).min(axis=0)
    return times
