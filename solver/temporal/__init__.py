"""Simple temporal networks and their decoupling."""

from rolecall.solver.temporal.stn import STN, Inconsistent, TooLarge

__all__ = ["STN", "Inconsistent", "TooLarge"]
