"""The thesis's own decoupling algorithm (Figs. 5.8 and 5.29), in every variant of Fig. 5.10.

It takes one edge between owners at a time, and narrows the windows at its ends to cut its zero-path
shortfall: the amount by which the path through ZERO is longer than the edge.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import ceil
from random import Random
from typing import Literal, cast

from rolecall.solver.temporal.windows import Windows

Split = Literal["B", "U", "F"]
Edge = tuple[int, int]

_NAME = re.compile(r"(?:G|L\(?([1-9]\d?)\)?)([BUF])(?:-K([1-9]\d?))?")


@dataclass(frozen=True)
class Variant:
    """The choices of Fig. 5.10. The default is L(18)F.

    multiplier: the most visits to an edge. 1 is the greedy strategy, which ends a shortfall at once.
    split: how a cut falls on the edge's two ends. B: all on one. U: uniformly at random. F: at random, and
        on average in proportion to the widths of their windows.
    sample: how many edges to try at each step, of which the one that adds least rigidity is taken.
    rate: the share of a shortfall that the less greedy strategy cuts at a visit.
    """

    multiplier: int = 18
    split: Split = "F"
    sample: int = 1
    rate: float = 0.5

    def __post_init__(self) -> None:
        if (
            self.multiplier < 1
            or self.sample < 1
            or not 0 < self.rate < 1
            or self.split not in ("B", "U", "F")
        ):
            raise ValueError(
                "a variant needs a multiplier and a sample of 1 or more, a split of B, U or F, "
                "and a rate between 0 and 1"
            )

    @classmethod
    def named(cls, name: str) -> "Variant":
        """A variant by its name in the thesis: GB, L(6)U or L6U, and L(6)F-K4 for the best of four edges."""
        match = _NAME.fullmatch(name.upper())
        if match is None:
            raise ValueError(f"there is no variant {name!r}; they are named as in GB, L18F and L6F-K4")
        return cls(int(match[1] or 1), cast(Split, match[2]), int(match[3] or 1))


def dominate(
    windows: Windows,
    edges: Iterable[Edge],
    variant: Variant,
    rng: Random,
    quality: Callable[[Windows], float],
) -> None:
    """Narrow finite windows until a path through zero dominates each of these tight edges."""
    pool = [edge for edge in edges if _shortfall(windows, edge) > 0]
    largest = max((_shortfall(windows, edge) for edge in pool), default=0)
    threshold = largest * (1 - variant.rate) ** (variant.multiplier - 1)

    def cut(narrowing: Windows, edge: Edge) -> Windows:
        shortfall = _shortfall(narrowing, edge)
        amount = ceil(variant.rate * shortfall) if shortfall > threshold else shortfall
        source, target = edge
        at_source = round(amount * _share(narrowing, edge, variant.split, rng))
        narrowing.start_from(source, narrowing.earliest.item(source) + at_source)
        narrowing.end_by(target, narrowing.latest.item(target) - (amount - at_source))
        return narrowing

    while drawn := _draw(pool, variant.sample, windows, rng):
        if len(drawn) == 1:
            cut(windows, drawn[0])
        else:
            best = max((cut(windows.copy(), edge) for edge in drawn), key=quality)
            windows.earliest, windows.latest = best.earliest, best.latest


def _shortfall(windows: Windows, edge: Edge) -> float:
    return windows.latest.item(edge[1]) - windows.earliest.item(edge[0]) - windows.distances.item(edge)


def _draw(pool: list[Edge], count: int, windows: Windows, rng: Random) -> list[Edge]:
    """Up to `count` random edges that still fall short. Those found not to are dropped from the pool."""
    drawn = 0
    while drawn < min(count, len(pool)):
        position = rng.randrange(drawn, len(pool))
        if _shortfall(windows, pool[position]) > 0:
            pool[drawn], pool[position] = pool[position], pool[drawn]
            drawn += 1
        else:
            pool[position] = pool[-1]
            pool.pop()
    return pool[:drawn]


def _share(windows: Windows, edge: Edge, split: Split, rng: Random) -> float:
    """The source's share of a cut. Either end has room for all of it (Lemma 5.21)."""
    if split == "B":
        return rng.getrandbits(1)
    if split == "U":
        return rng.random()
    at_source, at_target = (windows.latest.item(row) - windows.earliest.item(row) for row in edge)
    mean = at_source / (at_source + at_target)
    return rng.betavariate(2 * mean, 2 * (1 - mean))  # uniform when the widths are equal
