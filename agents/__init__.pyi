from .client import Client
from .control import Control
from .hooks import Ballot, Quote
from .orders import NoRoom
from .result import Result
from .running import run_agent, run_auctioneer, run_worker
from .story import Story

__all__ = [
    "Ballot",
    "Client",
    "Control",
    "NoRoom",
    "Quote",
    "Result",
    "Story",
    "run_agent",
    "run_auctioneer",
    "run_worker",
]
