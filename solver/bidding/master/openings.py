"""What to tell someone who asks for a time: the times that would do, and the jobs that are in the way."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from rolecall.solver.bidding.master.board import Board
from rolecall.solver.bidding.master.effort import Budget
from rolecall.solver.bidding.master.placing import scopes
from rolecall.solver.bidding.master.scope import Scope
from rolecall.solver.bidding.master.sequencing import Sequencer
from rolecall.solver.bidding.master.timeline import merged, without
from rolecall.solver.temporal.stn import Inconsistent
from rolecall.solver.values import Interval


def free_times(
    widening: Iterable[Scope], ranges: Mapping[str, Interval], efforts: Mapping[str, Budget]
) -> dict[str, list[Interval]]:
    """By point, the times in its range at which it can be fixed, whatever is decided; or those found."""
    found: dict[str, list[Interval]] = {point: [] for point in ranges}
    unsettled = list(ranges)
    for scope in widening:
        possible = {point: without(ranges[point], found[point], 1) for point in unsettled}
        try:
            for problem in scope.problems(scope.present()):
                possible = {p: _choices(problem, p, spans, efforts[p]) for p, spans in possible.items()}
                if not any(possible.values()):
                    break
        except Inconsistent:
            continue
        found |= {point: merged(found[point] + spans, 2) for point, spans in possible.items()}
        unsettled = [p for p in unsettled if found[p] != [ranges[p]] and not efforts[p].spent]
        if not unsettled:
            break
    return found


def _choices(problem: Sequencer, point: str, ranges: list[Interval], effort: Budget) -> list[Interval]:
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
