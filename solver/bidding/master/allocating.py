"""Decide which commitments around a window go into its context (Hunsberger 2002, section 5.3.4).

The more of them the context takes, the further those in the window can be pushed aside. What it leaves
stays free for other uses, and costs the bidder no work.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rolecall.solver.bidding.master.activities import key_of
from rolecall.solver.bidding.master.scope import Scope
from rolecall.solver.bidding.master.timeline import overlap, without
from rolecall.solver.temporal.allocative import Allocation, decouple_allocating
from rolecall.solver.temporal.partition import Owners, Plans
from rolecall.solver.temporal.stepwise import Variant
from rolecall.solver.temporal.stn import STN
from rolecall.solver.values import Interval, before, end_of, start_of

FEW = 8
"""With no more than this many activities outside the window, the context takes them all and loses nothing."""

_FLEXIBILITY = 0.02
"""The share of the window's room that is worth giving up to leave all flexibility with the rest."""

_DEPTHS = 0, 1, 2, 4, 8
_CONTEXT, _REST = "context", "rest"


def allocate(scope: Scope, window: Interval) -> None:
    """Decouple a scope in two, move each activity to within its side's plan, and keep the context's loose."""
    board = scope.board
    order = sorted(scope.loose, key=board.times.__getitem__)
    inner = [key for key in order if overlap(board.times[key], window, board.gap)]
    if len(order) - len(inner) <= FEW:
        return
    outer = [key for key in order if key not in inner]
    earlier = [start_of(key) for key in reversed(outer) if board.times[key][0] < window[0]]
    later = [start_of(key) for key in outer if board.times[key][0] >= window[0]]
    network, grain = _in_order(scope, order)
    lengths = {key: board.times[key][1] - board.times[key][0] for key in order}

    def room(network: STN) -> float:
        """The widest opening before, between and after the activities in the window, summed."""
        starts = grain * np.array([network.window(start_of(key)) for key in inner]).reshape(-1, 2)
        opens = np.append(window[0], starts[:, 0] + [lengths[key] for key in inner]).clip(*window)
        closes = np.append(starts[:, 1], window[1]).clip(*window)
        return float((closes - opens).sum())

    most_room, most_flexibility = max(room(network), 1), max(_flexibility(network), 1)

    def metric(network: STN, plans: Plans) -> float:
        return room(network) / most_room + _FLEXIBILITY * _flexibility(plans[_REST]) / most_flexibility

    def oracle(allocation: Allocation) -> Owners:
        """On one side of the window, the nearest few go to the context: as many as score best."""
        side = earlier if earlier and earlier[0] in allocation.unallocated else later
        depths = (*(depth for depth in _DEPTHS if depth < len(side)), len(side))
        choices = ({_CONTEXT: side[:depth], _REST: side[depth:]} for depth in depths)
        return max(choices, key=lambda choice: allocation.extended(choice).score)

    owners = {_CONTEXT: [start_of(key) for key in inner], _REST: []}
    plans = decouple_allocating(network, owners, metric=metric, oracle=oracle, variant=Variant(multiplier=1))
    for plan in plans.values():
        keys, distances = [key_of(point) for point in plan.points[1:]], grain * plan.distances
        present = np.minimum([0, *(board.times[key][0] for key in keys)], distances[0])
        for key, start in zip(
            keys, (present - distances).max(axis=1)[1:].astype(np.int64).tolist(), strict=True
        ):
            board.move(key, (start, start + lengths[key]))
    for point in plans[_REST].points[1:]:
        del scope.loose[key_of(point)]


def _in_order(scope: Scope, order: Sequence[str]) -> tuple[STN, int]:
    """The activities' starts, if each keeps its place among all else. The unit is the coarsest exact one."""
    board, places = scope.board, {}
    blocks = [block.span for block in scope.blocks(scope.spans())]
    for key in order:
        reach, (start, end) = scope.loose[key], board.times[key]
        free = without(reach, (span for span in blocks if overlap(span, reach, board.gap)), board.gap)
        places[key] = next((span for span in free if span[0] <= start and end <= span[1]), (start, end))
    steps = (before(end_of(one), start_of(other), board.gap) for one, other in pairwise(order))
    starts = Scope(board, places).starts(steps)
    grain = int(np.gcd.reduce(starts.distances.astype(np.int64), axis=None)) or 1
    return STN.from_distances(starts.points, starts.distances / grain), grain


def _flexibility(network: STN) -> float:
    return float((network.distances[0] + network.distances[:, 0]).sum())
