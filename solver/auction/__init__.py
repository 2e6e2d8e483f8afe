"""Winner determination: the cheapest bids that cover every role and hold together in time."""

from rolecall.solver.auction.explain import Clash, Explanation, NoCover, TooDear, Uncovered, explain
from rolecall.solver.auction.outcome import Outcome, Progress
from rolecall.solver.auction.solving import solve, warm_up

__all__ = [
    "Clash",
    "Explanation",
    "NoCover",
    "Outcome",
    "Progress",
    "TooDear",
    "Uncovered",
    "explain",
    "solve",
    "warm_up",
]
