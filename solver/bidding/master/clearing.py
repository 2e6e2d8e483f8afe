"""Move commitments out of the way of a window, where that costs the window no room at all."""

from collections import deque

from rolecall.solver.bidding.master.board import Board
from rolecall.solver.bidding.master.placing import first_gap
from rolecall.solver.bidding.master.timeline import hull
from rolecall.solver.values import Interval


def evict(board: Board, window: Interval) -> None:
    """Move commitments that have a free time well clear of the window."""
    for key in board.standing(window):
        activity = board.activities[key]
        if activity.job is None and activity.slides and not board.excuses:
            margin, (opens, closes) = window[1] - window[0] + board.gap, activity.window
            later, earlier = (window[1] + margin, closes), (opens, window[0] - margin)
            if span := first_gap(board, key, later) or first_gap(board, key, earlier):
                board.move(key, span)


def part_neighbours(board: Board, window: Interval, most: int) -> None:
    """Push all that slides outside the window clear of wherever those inside may go, or else move nothing.

    The window is then decoupled from the rest with all its room. At most `most` things give way on a side.
    """
    inner = [key for key in board.standing(window) if board.activities[key].slides]
    if not inner or board.excuses or any(key in board.links for key in inner):
        return
    reach = hull((window, *(board.activities[key].window for key in inner)))
    if reach[1] - reach[0] > 3 * (window[1] - window[0]):
        return
    outer = [key for key in board.standing(reach) if board.activities[key].slides and key not in inner]
    earlier = [key for key in reversed(outer) if board.times[key][0] < window[0]]
    later = [key for key in outer if board.times[key][0] >= window[0]]
    with board.trial() as trial:
        trial.keep = _push(board, earlier, reach[0], -1, most) and _push(board, later, reach[1], 1, most)


def _push(board: Board, keys: list[str], front: int, way: int, most: int) -> bool:
    """Line commitments up beyond `front`, forwards or backwards, and after them those that they displace."""
    waiting = deque(keys)
    for _ in range(most):
        if not waiting:
            break
        key, activity = waiting[0], board.activities[waiting[0]]
        near = front + way * board.gap
        far = near + way * activity.least
        span = min(near, far), max(near, far)
        if activity.job is not None or key in board.links or hull((span, activity.window)) != activity.window:
            return False
        met = [block for block in board.blocks([span]) if block.key not in waiting][::way]
        waiting += (block.key for block in met if (one := board.activities.get(block.key)) and one.slides)
        if fixed := [way * edge for block in met if block.key not in waiting for edge in block.span]:
            front = way * max(fixed)
        else:
            board.move(waiting.popleft(), span)
            front = far
    return not waiting
