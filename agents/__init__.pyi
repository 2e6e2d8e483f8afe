from .agent.hooks import Ballot, Enquiry
from .agent.orders import NoRoom
from .process.control import Control
from .process.running import run_agent, run_auctioneer, run_worker
from .visitor.client import Client
from .visitor.result import Result
from .visitor.story import Story

__all__ = [
    "Ballot",
    "Client",
    "Control",
    "Enquiry",
    "NoRoom",
    "Result",
    "Story",
    "run_agent",
    "run_auctioneer",
    "run_worker",
]
