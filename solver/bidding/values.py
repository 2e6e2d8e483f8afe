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


class Limit(Struct, frozen=True):
    """Whenever its bidder fills all these roles, at least one of these constraints must hold.

    It says of the alternatives not yet sent only what the full list of them would show.
    """

    roles: tuple[str, ...]
    any_of: Constraints = ()


class Offer(Struct, frozen=True, omit_defaults=True):
    """One price for a set of roles, with alternative constraints, any one of which may be awarded."""

    roles: tuple[str, ...]
    amount: int
    alternatives: tuple[Constraints, ...]
    more: bool = False
    """Whether asking again could bring further alternatives."""
    limits: tuple[Limit, ...] = ()
    """What every alternative of this bidder keeps to, in any offer. They guide requests, never awards."""
    gap: int | None = None
    """If given, every alternative of this bidder keeps its tasks at least this far apart."""
    joins: int = 0
    """On request the bidder also offers any set of up to this many of the roles that it offers singly."""


class Request(Struct, frozen=True, omit_defaults=True):
    """The auctioneer's call for more alternatives of one offer, if possible within `windows`."""

    roles: tuple[str, ...]
    windows: Constraints = ()
