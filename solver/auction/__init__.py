"""Winner determination: the cheapest bids that cover every role and hold together in time."""

from rolecall.solver.auction.explain import Explanation, NoCover, TimeClash, TooDear, Uncovered, explain
from rolecall.solver.auction.outcome import Outcome, Progress
from rolecall.solver.auction.solving import solve, warm_up

__all__ = [
    "Explanation",
    "NoCover",
    "Outcome",
    "Progress",
    "TimeClash",
    "TooDear",
    "Uncovered",
    "explain",
    "solve",
    "warm_up",
]
