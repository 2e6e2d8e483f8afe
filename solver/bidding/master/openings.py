"""What to tell someone who asks for a time: the times that would do, and the jobs that are in the way."""

from collections.abc import Callable, Iterable, Sequence

from rolecall.solver.bidding.master.board import Board
from rolecall.solver.bidding.master.effort import Effort
from rolecall.solver.bidding.master.placing import scopes
from rolecall.solver.bidding.master.scope import Scope
from rolecall.solver.bidding.master.sequencing import Sequencer
from rolecall.solver.bidding.master.timeline import merged, without
from rolecall.solver.temporal.stn import Inconsistent
from rolecall.solver.values import Interval


def free_times(widening: Iterable[Scope], point: str, within: Interval, effort: Effort) -> list[Interval]:
    """The times in a range at which a point can be fixed, whatever is decided; or as many as are found."""
    found: list[Interval] = []
    for scope in widening:
        possible = without(within, found, 1)
        try:
            for problem in scope.problems(scope.present()):
                if not (possible := _choices(problem, point, possible, effort)):
                    break
        except Inconsistent:
            continue
        found = merged(found + possible, 2)
        if found == [within] or effort.spent:
            break
    return found


def _choices(problem: Sequencer, point: str, ranges: list[Interval], effort: Effort) -> list[Interval]:
    found: list[Interval] = []
    waiting = ranges[::-1]
    while waiting and not effort.spent:
        within = waiting.pop()
        if times := problem.choices(point, within, effort):
            found.append(times)
            waiting += without(within, [times], 1)
    return merged(found, 2)


def nearby_jobs(board: Board, loose: dict[str, Interval], jobs: Sequence[str]) -> list[str]:
    """The other jobs that have any bearing on where these activities and jobs can go."""
    near: dict[str | None, None] = {}
    for scope in scopes(board, loose, jobs):
        keys = (*scope.loose, *(block.key for block in scope.blocks(scope.spans())))
        near |= {board.activities[key].job: None for key in keys if key in board.activities}
        near |= {job: None for lease in (*scope.leases, *scope.met) for job in lease.jobs}
    return [job for job in near if job is not None and job not in jobs]


def culprits(board: Board, suspects: Sequence[str], works: Callable[[], bool]) -> list[str]:
    """The jobs in the way: each one whose absence would do, or else a least set whose absence would."""

    def works_without(jobs: Iterable[str]) -> bool:
        with board.trial():
            for job in jobs:
                board.forget(job)
            return works()

    if not suspects or not works_without(suspects):
        return []
    if len(suspects) == 1:
        return list(suspects)
    if alone := [job for job in suspects if works_without([job])]:
        return alone
    needed = list(suspects)
    for job in suspects:
        if works_without(other for other in needed if other != job):
            needed.remove(job)
    return needed
