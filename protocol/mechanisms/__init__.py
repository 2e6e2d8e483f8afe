"""The mechanisms that every group has."""

from rolecall.protocol.mechanism import Rulebook
from rolecall.protocol.mechanisms.auction import AUCTION
from rolecall.protocol.mechanisms.execution import EXECUTION
from rolecall.protocol.mechanisms.proposal import PROPOSAL

STANDARD = Rulebook(AUCTION, PROPOSAL, EXECUTION)
