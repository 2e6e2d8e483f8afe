"""Take up the arrangement that was stored. It grew step by step, and a search might not find it again."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

from rolecall.solver.bidding.master.activities import Activity, claimed, committed, key_of, own_key
from rolecall.solver.bidding.master.board import Board
from rolecall.solver.bidding.master.records import Added, Booked, Record, Timed
from rolecall.solver.values import ZERO, Interval, end_of


def restore(board: Board, records: Iterable[Record]) -> bool:
    """Put the added commitments and the agent's own bookings beside the file's, all at their stored times.

    False, with nothing changed, unless those times are still a solution: the file may have been edited.
    """
    stored: dict[str, Interval] = {}
    with board.trial() as trial:
        for record in records:
            if isinstance(record, Timed):
                stored[record.activity] = record.span
            elif isinstance(record, Booked) and record.claim.mine:
                board.book(record.job, claimed(record.job, record.claim))
            elif isinstance(record, Added):
                if own_key(record.commitment.name) in board.activities:
                    return False
                board.enter(committed(record.commitment))
        if any(one.slides and key not in stored for key, one in board.activities.items()):
            return False
        times = {key: stored[key] if one.slides else one.window for key, one in board.activities.items()}
        if _is_solution(board, times):
            for key, span in times.items():
                board.move(key, span)
            trial.keep = True
    return trial.keep


def _is_solution(board: Board, times: Mapping[str, Interval]) -> bool:
    def time(point: str) -> int:
        return 0 if point == ZERO else times[key_of(point)][point == end_of(key_of(point))]

    def suits(activity: Activity) -> bool:
        (start, end), (opens, closes) = times[activity.key], activity.window
        on_duty = activity.job is None or any(a <= start and end <= b for a, b in board.available)
        return on_duty and opens <= start and end <= closes and activity.least <= end - start <= activity.most

    return (
        all(map(suits, board.activities.values()))
        and all(time(b) - time(a) <= bound for links in board.links.values() for a, b, bound in links)
        and all(one[1] + board.gap <= other[0] for one, other in pairwise(sorted(times.values())))
    )
