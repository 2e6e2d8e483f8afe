"""Check fits against their context, so that the schedule need not take a bidder's word for them."""

from collections.abc import Iterable

from rolecall.solver.bidding.chains import chained, unlinked
from rolecall.solver.bidding.master.activities import points_named
from rolecall.solver.bidding.values import Context, Fit
from rolecall.solver.temporal.stn import STN, Inconsistent
from rolecall.solver.values import Constraint, before, between, end_of, start_of


def all_fit(context: Context, fits: Iterable[Fit]) -> bool:
    """Whether each fit's order suits every solution of its claim (Hunsberger 2002, Theorem 5.82)."""
    folded, names = unlinked(context), [one.name for one in context.commitments]
    anchors: dict[str, tuple[str, int]] = {}
    windows: list[Constraint] = []
    for one in context.commitments:
        start, (opens, closes) = start_of(one.name), one.window
        if one.name not in folded:
            windows += between(start, opens, closes - one.duration)
            anchors[start], anchors[end_of(one.name)] = (start, 0), (start, one.duration)

    def anchored(link: Constraint) -> Constraint:
        """A linked commitment needs only one point in the network."""
        (source, earlier), (target, later) = (anchors.get(point, (point, 0)) for point in link[:2])
        return Constraint(source, target, link.bound + earlier - later)

    def holds(commitments: STN, fit: Fit) -> bool:
        tasks, network = fit.claim.tasks, commitments.copy()
        if sorted(fit.order) != sorted((*tasks, *names)):
            return False
        network.add(*fit.claim.constraints, *(before(start_of(task), end_of(task)) for task in tasks))
        promised = network.project(points_named(tasks))
        for task in tasks:
            earliest, latest = promised.window(start_of(task))[0], promised.window(end_of(task))[1]
            if not any(opens <= earliest and latest <= closes for opens, closes in context.available):
                return False
        network.add(*map(anchored, chained(fit.order, folded, context.changeover)))
        return bool((network.project(promised.points).distances == promised.distances).all())

    try:
        commitments = STN((*windows, *map(anchored, context.constraints)))
        return all(holds(commitments, fit) for fit in fits)
    except Inconsistent:
        return False
