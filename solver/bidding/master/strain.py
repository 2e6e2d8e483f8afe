"""Carry on when the world has made a promise impossible to keep.

What clashes is first excused from all that it overlaps, which makes the board sound again without a search.
Then as many excuses as possible are taken back. Those that remain are the clashes that the owner is told of.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from rolecall.solver.bidding.master.activities import ITSELF, Block, Option, Piece, job_key
from rolecall.solver.bidding.master.board import Board
from rolecall.solver.bidding.master.effort import Budget
from rolecall.solver.bidding.master.placing import place_commitment, place_job, redraw
from rolecall.solver.bidding.master.scope import Scope
from rolecall.solver.bidding.master.timeline import hull, merged, overlap
from rolecall.solver.values import TICKS_PER_SECOND, Interval, end_of, start_of

_WEEK = 7 * 86400 * TICKS_PER_SECOND

Excuses = frozenset[Block]


def absorb_calendar(board: Board) -> None:
    """Move what the calendar now overlaps, and excuse what cannot be moved."""
    footprints = (part for lease in board.all_leases() for part in lease.footprint)
    for span in merged((*board.times.spans(), *footprints), _WEEK):
        for occurrence in board.occurrences(span):
            keys = board.standing(occurrence.span)
            for lease in dict.fromkeys(board.leases[part.key] for part in board.leased(occurrence.span)):
                keys += (
                    key
                    for key, sway in lease.borrowed.items()
                    if overlap(sway.span, occurrence.span, board.gap)
                )
                for job in lease.jobs:
                    board.offer(
                        job, (_excusing(board, one, occurrence) for one in board.options.get(job, ()))
                    )
            for key in keys:
                _excuse(board, [key], board.activities[key].excused | {occurrence})
    heal(board)


def _excusing(board: Board, option: Option, block: Block) -> Option:
    windows = (one.window for piece in option.pieces for one in piece.activities)
    hit = any(overlap(window, block.span, board.gap) for window in windows)
    return replace(option, excused=option.excused | {block}) if hit else option


def force_commitment(board: Board, key: str) -> None:
    """Place a commitment that has no constraints at the start of its window, whatever is there."""
    activity = board.activities[key]
    span = activity.window[0], activity.window[0] + activity.least
    _excuse(board, [key], frozenset(board.blocks([span])))
    board.move(key, span)
    _heal_commitment(board, key)


def force_job(board: Board, job: str) -> None:
    """Place a job's booking and options, whatever is in their way."""
    least = Scope.of(board, {}, [job], ())
    jobs = list(dict.fromkeys((job, *least.jobs)))
    board.relet(least.leases, None)
    for key in (key for one in jobs for key in board.booked.get(one, ())):
        board.move(key, None)
    for one in jobs:
        keys = board.booked.get(one, ())
        _excuse(board, keys, _in_the_way(board, [Scope.of(board, {}, [one], ()).piece(keys)]))
        options = board.options.get(one, ())
        board.offer(one, (replace(option, excused=_in_the_way(board, option.pieces)) for option in options))
        placed = redraw(Scope.of(board, {}, [one], ()), Budget())
        assert placed, "the earliest times are excused from all that they overlap"
    for one in jobs:
        _heal_job(board, one)


def _in_the_way(board: Board, pieces: Iterable[Piece]) -> Excuses:
    spans: list[Interval] = []
    for activities, network in pieces:
        times = network.earliest()
        spans += (
            (times[start_of(one.key)], times[end_of(one.key)]) if one.mine else one.window
            for one in activities
        )
    return frozenset((ITSELF, *board.blocks(spans), *board.closed(hull(spans))) if spans else ())


def heal(board: Board) -> None:
    """Take back every excuse that is no longer needed."""
    strained = [board.activities[key] for key in board.excuses if key in board.activities]
    for key in (one.key for one in strained if one.job is None):
        _heal_commitment(board, key)
    jobs = [one.job for one in strained if one.job is not None]
    for job in dict.fromkeys(jobs + [job for job in board.options if job_key(job) in board.excuses]):
        _heal_job(board, job)


def fits_unexcused(board: Board, key: str, excused: Excuses = frozenset()) -> bool:
    """Place a commitment with only these excuses, if that can be done."""
    with board.trial() as trial:
        _excuse(board, [key], excused)
        trial.keep = place_commitment(board, key)
    return trial.keep


def _heal_commitment(board: Board, key: str) -> None:
    _fewest(board.activities[key].excused, partial(fits_unexcused, board, key))


def _heal_job(board: Board, job: str) -> None:
    keys, options = board.booked.get(job, ()), board.options.get(job, ())
    needs = {key: board.activities[key].excused for key in keys}

    def works(excuses: dict[str, Excuses], options: Iterable[Option], keep: bool = False) -> bool:
        with board.trial() as trial:
            for key, excused in excuses.items():
                _excuse(board, [key], excused)
            board.offer(job, options)
            placed = place_job(board, job)
            trial.keep = placed and keep
        return placed

    def fewest_for(option: Option) -> Excuses:
        return _fewest(option.excused, lambda excused: works(needs, [replace(option, excused=excused)]))

    def fewest_at(key: str) -> Excuses:
        return _fewest(needs[key], lambda excused: works(needs | {key: excused}, ()))

    if not works(
        dict.fromkeys(keys, frozenset()), (replace(one, excused=frozenset()) for one in options), True
    ):
        for key in keys:
            needs[key] = fewest_at(key)
        works(needs, [replace(option, excused=fewest_for(option)) for option in options], True)


def _fewest(excused: Excuses, works: Callable[[Excuses], bool]) -> Excuses:
    """A least subset of the excuses that still works."""
    if not excused or works(frozenset()):
        return frozenset()
    for block in sorted(excused):
        if len(excused) > 1 and works(excused - {block}):
            excused -= {block}
    return excused


def _excuse(board: Board, keys: Sequence[str], excused: Excuses) -> None:
    for key in keys:
        board.enter(board.activities[key]._replace(excused=excused))
