"""What a schedule, its bidder and the auctioneer hand each other."""

from msgspec import Struct

from rolecall.solver.values import Constraints, Interval


class Commitment(Struct, frozen=True):
    """Private work that lasts `duration` and may slide inside `window`.

    Its points are `NAME.start` and `NAME.end`.
    """

    name: str
    window: Interval
    duration: int


class Claim(Struct, frozen=True):
    """Time that a job takes, or may take: tasks, and constraints on their points.

    With `mine`, the agent picks the times, so one solution must fit its schedule. Without it someone
    else picks them, so every solution must.
    """

    tasks: tuple[str, ...]
    constraints: Constraints
    mine: bool


class Context(Struct, frozen=True):
    """The Auction-Participation Context: the part of a schedule that one auction's bids may lean on.

    Any arrangement of these commitments that keeps their windows, the constraints and the changeover
    leaves the rest of the schedule possible, and so does any task in `available`. No commitment here
    has the name of a task.
    """

    commitments: tuple[Commitment, ...]
    constraints: Constraints
    available: tuple[Interval, ...]
    changeover: int


class Fit(Struct, frozen=True):
    """One way to place tasks in a context. It never leaves the agent; only its constraints do.

    `order` names the tasks and the context's commitments in the sequence in which they would be done.
    `claim` is complete on the tasks' own points: every solution of it fits that sequence.
    """

    order: tuple[str, ...]
    claim: Claim


class Offer(Struct, frozen=True, omit_defaults=True):
    """One price for a set of roles, with alternative constraints, any one of which may be awarded."""

    roles: tuple[str, ...]
    amount: int
    alternatives: tuple[Constraints, ...]
    more: bool = False
    """Whether asking again could bring further alternatives."""


class Request(Struct, frozen=True, omit_defaults=True):
    """The auctioneer's call for more alternatives of one offer, if possible within `windows`."""

    roles: tuple[str, ...]
    windows: Constraints = ()
