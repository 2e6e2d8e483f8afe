"""Simple temporal networks and their decoupling, after Hunsberger (2002), chapters 4 and 5."""

from rolecall.solver.temporal.check import Fault, check_decoupling
from rolecall.solver.temporal.decoupling import decouple, join, weaken
from rolecall.solver.temporal.dependence import decouple_hierarchy, lambda_bound, safe_window
from rolecall.solver.temporal.stepwise import Variant
from rolecall.solver.temporal.stn import STN, Inconsistent, TooLarge

__all__ = [
    "STN",
    "Fault",
    "Inconsistent",
    "TooLarge",
    "Variant",
    "check_decoupling",
    "decouple",
    "decouple_hierarchy",
    "join",
    "lambda_bound",
    "safe_window",
    "weaken",
]
