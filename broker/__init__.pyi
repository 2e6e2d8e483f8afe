from .connection import Connection
from .events import AnsweredEvent, HeardEvent, NoteEvent, RosterEvent
from .server import Server

__all__ = ["AnsweredEvent", "Connection", "HeardEvent", "NoteEvent", "RosterEvent", "Server"]
