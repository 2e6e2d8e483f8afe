"""Cut an Auction-Participation Context out of the master schedule (Hunsberger 2002, section 5.3.4)."""

from collections.abc import Sequence
from typing import NamedTuple

from rolecall.solver.bidding.master.activities import Block, Sway, claimed, fixed_name, key_of
from rolecall.solver.bidding.master.allocating import allocate
from rolecall.solver.bidding.master.board import Board, Lease, Trial
from rolecall.solver.bidding.master.clearing import evict, part_neighbours
from rolecall.solver.bidding.master.placing import joined, place_job, survey, tighten
from rolecall.solver.bidding.master.scope import Scope
from rolecall.solver.bidding.master.strain import force_job
from rolecall.solver.bidding.master.timeline import merged, without
from rolecall.solver.bidding.values import Claim, Commitment, Context
from rolecall.solver.values import ZERO, Interval, start_of

FRINGE = 24
"""How many activities outside the window may be set loose with those inside."""


class Cut(NamedTuple):
    """A context, and the lease that covers any fit in it while the board stays at this version."""

    context: Context
    lease: Lease
    replaces: tuple[Lease, ...]
    version: int
    excused: frozenset[Block]
    """What the kept tasks are already known to clash with."""


def surroundings(board: Board, job: str, window: Interval) -> Scope:
    """What bears on a job's use of a window. Other jobs' leases there first shrink to what they need."""
    return survey(Scope.of(board, {}, [job], ()), [window], FRINGE)


def cut(board: Board, job: str, window: Interval, kept: Claim | None) -> Cut:
    """The context is cut on trial, from a board on which the job has only what it keeps."""
    if not all(lease.tight for lease in board.leases.values()):
        surroundings(board, job, window)
    evict(board, window)
    own = Scope.of(board, {}, [job], ())
    with board.trial() as trial:
        _clear(board, job, own, kept)
        lent = {
            key: span for key, span in own.loose.items() if key in board.times and key not in board.leases
        }
        if not lent:
            part_neighbours(board, window, FRINGE)
        scope = Scope(board, lent).widened([window], FRINGE)
        scope.loose = {key: _on_duty(scope, key) for key in scope.loose if key not in board.excuses}
        allocate(scope, window)
        excused = board.excused_in(job)
        context, sways, room = _context(scope, window)
        moved, leases = _changes(board, trial)
        sways += ((key, Sway.fixed(board.times[key])) for key in moved if key in board.times)
        leases += filter(
            None, {board.leases.get(key): None for table, key, _ in trial.undo if table is board.leases}
        )
        room += (board.times[key] for key in moved if key in board.times)
    before = [(key, Sway.fixed(board.times[key])) for key in (*moved, *dict(sways)) if key in board.times]
    sways += (*before, *(pair for lease in leases for pair in lease.borrowed.items()))
    room += (*(sway.span for _, sway in before), *(part for lease in leases for part in lease.footprint))
    jobs = tuple(dict.fromkeys((job, *(other for lease in leases for other in lease.jobs))))
    borrowed = {key: sway for key, sway in joined(sways).items() if key in board.activities}
    replaces = tuple(dict.fromkeys(filter(None, map(board.lease_of, jobs))))
    lease = Lease(jobs, borrowed, merged(room, board.gap), tight=False)
    return Cut(context, lease, replaces, board.version, excused)


def _clear(board: Board, job: str, own: Scope, kept: Claim | None) -> None:
    board.forget(job)
    for other in own.jobs:
        if (lease := board.lease_of(other)) and not lease.tight:
            tighten(board, lease)
    if kept:
        board.book(job, claimed(job, kept))
        if not place_job(board, job):
            force_job(board, job)


def _changes(board: Board, trial: Trial) -> tuple[list[str], list[Lease]]:
    """The activities that a trial has moved, and the leases that it has ended."""
    moved = dict.fromkeys(key for table, key, _ in trial.undo if table is board.times)
    ended = dict.fromkeys(old for table, _, old in trial.undo if table is board.leases and old)
    return list(moved), list(ended)


def _on_duty(scope: Scope, key: str) -> Interval:
    """An activity's reach. A context knows only commitments, so a task is kept to its present shift."""
    board, reach = scope.board, scope.loose[key]
    if board.activities[key].job is None:
        return reach
    opens, closes = next(span for span in board.available if span[1] >= board.times[key][1])
    return max(reach[0], opens), min(reach[1], closes)


def _context(scope: Scope, window: Interval) -> tuple[Context, list[tuple[str, Sway]], list[Interval]]:
    """A scope as a context, where its activities may go, and the time that they and new tasks may take."""
    board = scope.board
    network = scope.starts()
    commitments, sways = [], []
    for key in scope.loose:
        (earliest, latest), length = (
            map(int, network.window(start_of(key))),
            board.times[key][1] - board.times[key][0],
        )
        commitments.append(Commitment(key, (earliest, latest + length), length))
        sways.append((key, Sway((earliest, latest), (earliest + length, latest + length))))
    links = tuple(
        link
        for link in scope.constraints(scope.loose)
        if len({key_of(link.source), key_of(link.target), ZERO}) == 3
    )
    spans = merged((window, *(one.window for one in commitments)), 1)
    fixed = _fixed(scope.blocks(spans), board.gap)
    room = [part for span in spans for part in without(span, (one.window for one in fixed), board.gap)]
    clipped = ((max(start, window[0]), min(end, window[1])) for start, end in board.available)
    available = tuple((start, end) for start, end in clipped if start <= end)
    ordered = tuple(sorted(commitments + fixed, key=lambda one: one.window))
    return Context(ordered, links, available, board.gap), sways, room


def _fixed(blocks: Sequence[Block], gap: int) -> list[Commitment]:
    """Blocks as commitments. Those that overlap, or lack a changeover between them, become one."""
    runs = merged((block.span for block in blocks), gap)
    return [Commitment(fixed_name(span), span, span[1] - span[0]) for span in runs]
