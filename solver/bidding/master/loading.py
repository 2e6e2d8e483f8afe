"""Put the commitments of an agent's file on an empty board."""

from collections.abc import Iterable, Sequence

from rolecall.solver.bidding.master.activities import committed, key_of, own_key, points_named
from rolecall.solver.bidding.master.board import Board
from rolecall.solver.bidding.master.effort import Budget
from rolecall.solver.bidding.master.placing import first_gap, place_commitment, scopes
from rolecall.solver.bidding.values import Commitment
from rolecall.solver.values import MAX_TICKS, ZERO, Constraint

_NAMED = 12


class Overcommitted(ValueError):
    """No order was found in which the commitments called `names` can all be kept."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(sorted(names))
        others = f" and {len(self.names) - _NAMED} more" * (len(self.names) > _NAMED)
        several = f"the commitments {', '.join(self.names[:_NAMED])}{others} cannot all be kept"
        super().__init__(several if len(self.names) > 1 else f"the commitment {self.names[0]} cannot be kept")


def check(commitment: Commitment) -> None:
    (opens, closes), name = commitment.window, commitment.name
    if commitment.duration < 0 or max(abs(opens), abs(closes)) > MAX_TICKS:
        raise ValueError(f"the commitment {name} has a negative duration or a time out of range")
    if closes - opens < commitment.duration:
        raise Overcommitted([name])


def enter(board: Board, commitments: Sequence[Commitment], constraints: Sequence[Constraint]) -> None:
    known = {ZERO, *points_named(one.name for one in commitments)} if constraints else set()
    if unknown := [point for link in constraints for point in link[:2] if point not in known]:
        raise ValueError(f"a constraint names {unknown[0]}, which is not the start or end of a commitment")
    for commitment in commitments:
        check(commitment)
        if own_key(commitment.name) in board.activities:
            raise ValueError(f"there are two commitments called {commitment.name}")
        board.enter(committed(commitment))
    board.link(Constraint(a and own_key(a), b and own_key(b), bound) for a, b, bound in constraints)


def arrange(board: Board) -> None:
    """Raises Overcommitted, naming as few commitments as are found not to fit together."""
    searched = 0, 0
    for key in _placing_order(board):
        # Many commitments may share a long window, so the search goes on from where the last one ended.
        opens, closes = board.activities[key].window
        if searched[0] <= opens < searched[1] and (span := first_gap(board, key, (searched[1], closes))):
            board.move(key, span)
        elif not place_commitment(board, key):
            raise Overcommitted(board.activities[one].name for one in _conflict(board, key))
        searched = opens, board.times[key][1]


def _placing_order(board: Board) -> list[str]:
    """Those that cannot slide, then the rest by deadline, each after the ones that it has to follow."""
    urgency = sorted(board.activities.values(), key=lambda one: (one.slides, one.window[1], one.window[0]))
    stack, entered, order = [(one.key, False) for one in reversed(urgency)], set(), []
    while stack:
        key, ready = stack.pop()
        if ready:
            order.append(key)
        elif key not in entered and key != ZERO:
            entered.add(key)
            stack.append((key, True))
            links = board.links.get(key, ())
            stack += ((key_of(b), False) for a, b, bound in links if key_of(a) == key and bound <= 0)
    return order


def _conflict(board: Board, key: str) -> list[str]:
    """Drop the commitments around one that has no room, while it still has none. The board is used up."""
    *_, scope = scopes(board, {key: board.activities[key].window})
    near = dict.fromkeys(one for loose in scope.loose for one in (loose, *board.partners(loose)))
    near |= dict.fromkeys(block.key for block in scope.blocks(scope.spans()))
    needed, effort = [key], Budget()

    def sift(suspects: list[str]) -> None:
        effort.left -= 10 * len(near)
        if effort.spent or effort.gave_up:
            needed.extend(suspects)
            return
        with board.trial():
            for one in suspects:
                board.remove(one)
            guilty = place_commitment(board, key, effort) or effort.gave_up
        if not guilty:
            for one in suspects:
                board.remove(one)
        elif len(suspects) == 1:
            needed.extend(suspects)
        else:
            sift(suspects[: len(suspects) // 2])
            sift(suspects[len(suspects) // 2 :])

    sift([one for one in near if one != key and one in board.times])
    return needed
