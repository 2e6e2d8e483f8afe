"""A declaration as it is asked for, and as the log holds it."""

from typing import Literal, get_args

from msgspec import Raw, Struct

Right = Literal["agent", "auctioneer", "worker", "submitter", "observer"]
RIGHTS: tuple[Right, ...] = get_args(Right)

BROKER = "@broker"
"""The speaker of what time alone brings about. No member's name starts with `@`."""

MAX_NAME = 200
"""The most characters in a name or an id."""


def all_with(right: Right) -> str:
    """The hearer that stands for every member with a right."""
    return f"@{right}"


class Draft(Struct, frozen=True):
    """A declaration that a member wants to make. Sending it again is harmless: `request` names it."""

    request: str
    topic: str
    kind: str
    body: Raw
    """A msgpack map, whose fields depend on `kind`."""


class Declaration(Struct, frozen=True):
    """A declaration that was authorized and committed."""

    position: int
    at: int
    """Milliseconds since 1970 on the broker's clock, never less than at an earlier position."""
    speaker: str
    request: str
    topic: str
    kind: str
    body: Raw
