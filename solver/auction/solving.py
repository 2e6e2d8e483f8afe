"""Winner determination in one call."""

import time
from collections.abc import Callable

from rolecall.solver.auction.outcome import Outcome, Progress
from rolecall.solver.auction.reference import improving_awards
from rolecall.solver.values import Auction


def warm_up(on_compile: Callable[[], None] | None = None) -> None:
    """Load the search, calling back first if it has to be compiled."""


def solve(
    auction: Auction,
    *,
    workers: int = 1,
    time_limit: float | None = None,
    good_enough: int | None = None,
    gap: float = 0.0,
    cancel: Callable[[], bool] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Outcome:
    """The cheapest award."""
    began = time.perf_counter()
    awards = list(improving_awards(auction))
    seconds = time.perf_counter() - began
    if not awards:
        return Outcome(None, None, None, True, {}, 0, seconds, 1)
    winners, cost, schedule = awards[-1]
    return Outcome(winners, cost, cost, True, schedule, 0, seconds, 1)
