"""Make room for something new, disturbing as little of the schedule as will do."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from rolecall.solver.bidding.master.activities import Sway, key_of
from rolecall.solver.bidding.master.board import Board, Lease
from rolecall.solver.bidding.master.effort import PROMISE, Budget
from rolecall.solver.bidding.master.scope import Scope
from rolecall.solver.bidding.master.sequencing import Placed
from rolecall.solver.bidding.master.timeline import merged, without
from rolecall.solver.temporal.stn import Inconsistent
from rolecall.solver.values import ZERO, Interval, end_of

MOST_OUTCOMES = 2048
"""The most combinations of several jobs' options that are checked one by one."""

_FRINGES = 8, 32, 120
_MOST_LEASES = 12


def place_commitment(board: Board, key: str, effort: Budget | None = None) -> bool:
    """Give a commitment a time. Nothing changes if there is none."""
    window = board.activities[key].window
    if key not in board.leases:
        with board.trial() as trial:
            board.move(key, None)
            if span := first_gap(board, key, window):
                board.move(key, span)
                trial.keep = True
                return True
    return _redraw_any(scopes(board, {key: window}), effort or Budget())


def place_job(
    board: Board,
    job: str,
    effort: Budget | None = None,
    wishes: Mapping[str, Interval] | None = None,
    order: Sequence[str] = (),
) -> bool:
    """Make room for a job's booking and for each of its options. Nothing changes if there is none."""
    return _redraw_any(scopes(board, {}, [job]), effort or Budget(), wishes, order)


def _redraw_any(
    widening: Iterable[Scope],
    effort: Budget,
    wishes: Mapping[str, Interval] | None = None,
    order: Sequence[str] = (),
) -> bool:
    for scope in widening:
        if redraw(scope, effort, wishes, order):
            return True
        if effort.spent:
            effort.gave_up = True
            break
    return False


def first_gap(board: Board, key: str, within: Interval) -> Interval | None:
    """The earliest time in a range that a commitment can take with nothing else moved."""
    length = board.activities[key].least
    earliest, latest = within[0], within[1] - length
    for source, target, bound in Scope(board, {key: within}).constraints([key]):
        bound += length * ((source == end_of(key)) - (target == end_of(key)))
        if key_of(source) == key_of(target):
            if bound < 0:
                return None
        elif source == ZERO:
            latest = min(latest, bound)
        else:
            earliest = max(earliest, -bound)
    stride = 4 * (length + board.gap) + 1
    while earliest <= latest:
        room = earliest, min(earliest + stride, latest) + length
        for start, end in without(room, (block.span for block in board.blocks([room])), board.gap):
            if end - start >= length:
                return start, start + length
        earliest, stride = earliest + stride + 1, 2 * stride
    return None


def scopes(board: Board, loose: Mapping[str, Interval], jobs: Sequence[str] = ()) -> Iterator[Scope]:
    """Ever larger scopes around some activities and jobs, until no more could help or up to a limit."""
    least = Scope.of(board, loose, jobs, ())
    if not _affordable(least):
        return
    yield least
    for fringe in _FRINGES:
        least = Scope.of(board, loose, jobs, ())
        scope = survey(least, least.spans(), fringe)
        yield scope
        whole, met = scope.whole, list(scope.met)
        groups = [[lease] for lease in met[:_MOST_LEASES]] * (len(met) > 1) + [met] * bool(met)
        for group in groups:
            least = Scope.of(board, loose, jobs, group)
            if len(group) <= _MOST_LEASES and _affordable(least):
                scope = least.widened(least.spans(), fringe)
                yield scope
                whole &= scope.whole
                if scope.met and len(group) >= len(met):
                    groups.append([*group, *scope.met])
        if whole:
            return


def _affordable(scope: Scope) -> bool:
    board = scope.board
    return sum(job in board.options for job in scope.jobs) < 2 or board.outcomes(scope.jobs) <= MOST_OUTCOMES


def survey(least: Scope, focus: Sequence[Interval], fringe: int) -> Scope:
    """Widen a scope, once the leases in its way have been cut down to what they need."""
    while True:
        scope = least.widened(focus, fringe)
        slack = [lease for lease in scope.met if not lease.tight]
        if not slack:
            return scope
        for lease in slack:
            tighten(least.board, lease)


def tighten(board: Board, lease: Lease) -> None:
    scope = Scope.of(board, {}, (), [lease])
    if not (_affordable(scope) and redraw(scope, Budget())):
        board.relet([lease], replace(lease, tight=True))


def redraw(
    scope: Scope, effort: Budget, wishes: Mapping[str, Interval] | None = None, order: Sequence[str] = ()
) -> bool:
    """Arrange a scope for every outcome of its jobs and, if each has an arrangement, adopt them."""
    worlds = _arranged(scope, wishes, order, None, effort)
    if worlds is not None:
        _adopt(scope, worlds, ())
    return worlds is not None


def narrow(board: Board, job: str, order: Sequence[str]) -> bool:
    """Give times to a booking that lies within what the job's lease has already proved possible."""
    scope = Scope.of(board, {}, [job], ())
    worlds = _arranged(scope, None, order, 1, Budget(PROMISE))
    if worlds is not None:
        _adopt(scope, worlds, scope.leases)
    return worlds is not None


def _arranged(
    scope: Scope,
    wishes: Mapping[str, Interval] | None,
    order: Sequence[str],
    count: int | None,
    effort: Budget,
) -> list[list[Placed]] | None:
    wished, worlds = scope.present() | dict(wishes or {}), []
    try:
        for problem in islice(scope.problems(wished, order), count):
            if (world := problem.arrange(effort)) is None:
                return None
            worlds.append(world)
            if len(worlds) == 1:
                wished |= {one.activity.key: one.span for one in world}
    except Inconsistent:
        return None
    return worlds


def _adopt(scope: Scope, worlds: list[list[Placed]], inherited: Sequence[Lease]) -> None:
    """Move activities to their times in the first world, and lease what any world or old lease needs."""
    board = scope.board
    for one in worlds[0]:
        board.move(one.activity.key, one.span)
    placed = {(one.activity.key, one.sway) for world in worlds for one in world} if scope.jobs else set()
    sways = joined((*placed, *(pair for lease in inherited for pair in lease.borrowed.items())))
    borrowed = {
        key: sways[key]
        for key in (scope.loose if scope.jobs else ())
        if sways[key] != Sway.fixed(board.times[key]) or board.activities[key].job in scope.jobs or inherited
    }
    taken = [sway.span for key, sway in placed if key in borrowed or key not in scope.loose]
    taken += (part for lease in inherited for part in lease.footprint)
    lease = Lease(scope.jobs, borrowed, merged(taken, board.gap), tight=not inherited)
    board.relet(scope.leases, lease if scope.jobs else None)


def joined(sways: Iterable[tuple[str, Sway]]) -> dict[str, Sway]:
    """For each key, the least sway that covers all those given for it."""
    wide: dict[str, Sway] = {}
    for key, sway in sways:
        wide[key] = wide.get(key, sway).joined(sway)
    return wide
