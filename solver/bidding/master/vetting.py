"""Check fits against their context, so that the schedule need not take a bidder's word for them."""

from collections.abc import Iterable
from itertools import pairwise

from rolecall.solver.bidding.master.activities import key_of, points_of
from rolecall.solver.bidding.values import Context, Fit
from rolecall.solver.temporal.stn import STN, Inconsistent
from rolecall.solver.values import ZERO, Constraint, before, between, end_of, start_of


def all_fit(context: Context, fits: Iterable[Fit]) -> bool:
    """Whether each fit's order suits every solution of its claim (Hunsberger 2002, Theorem 5.82)."""
    linked = {key_of(point) for link in context.constraints for point in link[:2]}
    anchors: dict[str, tuple[str, int]] = {}
    windows: list[Constraint] = []
    for one in context.commitments:
        start, (opens, closes) = start_of(one.name), one.window
        if closes - opens > one.duration or one.name in linked:
            windows += between(start, opens, closes - one.duration)
            anchors[start], anchors[end_of(one.name)] = (start, 0), (start, one.duration)
        else:
            anchors[start], anchors[end_of(one.name)] = (ZERO, opens), (ZERO, closes)

    def anchored(link: Constraint) -> Constraint:
        """A commitment needs one point in the network, and none if it cannot move."""
        (source, earlier), (target, later) = (anchors.get(point, (point, 0)) for point in link[:2])
        return Constraint(source, target, link.bound + earlier - later)

    def holds(commitments: STN, fit: Fit) -> bool:
        tasks, network = fit.claim.tasks, commitments.copy()
        if sorted(fit.order) != sorted((*tasks, *(one.name for one in context.commitments))):
            return False
        network.add(*fit.claim.constraints, *(before(start_of(task), end_of(task)) for task in tasks))
        promised = network.project(points_of(tasks))
        for task in tasks:
            earliest, latest = promised.window(start_of(task))[0], promised.window(end_of(task))[1]
            if not any(opens <= earliest and latest <= closes for opens, closes in context.available):
                return False
        steps = (before(end_of(a), start_of(b), context.changeover) for a, b in pairwise(fit.order))
        network.add(*map(anchored, steps))
        return bool((network.project(promised.points).distances == promised.distances).all())

    try:
        commitments = STN((*windows, *map(anchored, context.constraints)))
        return all(holds(commitments, fit) for fit in fits)
    except Inconsistent:
        return False
