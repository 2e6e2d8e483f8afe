"""What an order of tasks and commitments asks of the tasks, found in one pass along it."""

from collections.abc import Iterable, Iterator, Mapping

from rolecall.solver.bidding.values import Commitment, Context
from rolecall.solver.values import ZERO, Constraint, at_least, at_most, before, end_of, start_of


def unlinked(context: Context) -> dict[str, Commitment]:
    """By name, the commitments that no constraint mentions."""
    named = {point.rpartition(".")[0] for link in context.constraints for point in link[:2]}
    return {one.name: one for one in context.commitments if one.name not in named}


def chained(order: Iterable[str], folded: Mapping[str, Commitment], gap: int) -> Iterator[Constraint]:
    """Constraints on the rest of an order that hold exactly when the `folded` commitments fit in it too.

    A run of those bounds the end before it, the start after it, and the time between the two.
    """
    last: str | None = None
    ready: int | None = None
    needed, deadlines = gap, list[int]()
    for name in order:
        if one := folded.get(name):
            opens, closes = one.window
            ends = (opens if ready is None else max(opens, ready)) + one.duration
            if ends > closes:
                yield Constraint(ZERO, ZERO, closes - ends)
            deadlines.append(closes - one.duration - needed)
            ready, needed = ends + gap, needed + one.duration + gap
            continue
        if ready is not None:
            yield at_least(start_of(name), ready)
        if last is not None:
            yield before(end_of(last), start_of(name), needed)
            if deadlines:
                yield at_most(end_of(last), min(deadlines))
        last, ready, needed, deadlines = name, None, gap, []
    if last is not None and deadlines:
        yield at_most(end_of(last), min(deadlines))
