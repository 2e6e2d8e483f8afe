"""Say what cannot be kept, and why."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from msgspec import Struct

from rolecall.solver.bidding.master.activities import ITSELF, UNAVAILABLE, Activity, Block, committed
from rolecall.solver.bidding.master.board import Board
from rolecall.solver.bidding.master.effort import ADVICE, Budget
from rolecall.solver.bidding.master.openings import culprits, free_times, nearby_jobs
from rolecall.solver.bidding.master.placing import place_commitment, place_job, scopes
from rolecall.solver.bidding.master.strain import fits_unexcused
from rolecall.solver.bidding.master.timeline import merged, without
from rolecall.solver.bidding.values import Commitment
from rolecall.solver.values import Interval, start_of

_WIDENINGS = 1, 8, 64, 512
"""How many lengths of its window away a refused commitment's other times are sought."""

_MOST_STARTS = 4


class Clash(Exception):
    """Something cannot be honoured beside all that is promised and bid.

    `starts` holds the nearest ranges of start times that would do for a commitment, in order of time, and
    `jobs` the jobs in the way.
    """

    def __init__(self, problem: str, starts: Iterable[Interval] = (), jobs: Iterable[str] = ()) -> None:
        self.starts, self.jobs = tuple(starts), tuple(jobs)
        super().__init__(problem + f"; in the way: {', '.join(self.jobs)}" * bool(self.jobs))


class Overlap(Struct, frozen=True):
    """A promise that cannot be kept together with `other`, which takes the time from `start` to `end`.

    With no `job`, `name` is a commitment. Otherwise it is a task of the job's booking or option `hold`.
    """

    start: int
    end: int
    other: str
    name: str
    job: str | None = None
    hold: str | None = None


def refused_commitment(board: Board, commitment: Commitment, advise_from: int | None) -> Clash:
    activity = committed(commitment)
    key, (opens, closes), length = activity.key, activity.window, activity.least
    with board.trial():
        board.enter(activity)
        suspects = nearby_jobs(board, {key: activity.window}, ())
        jobs = culprits(board, suspects, lambda: place_commitment(board, key, Budget(ADVICE)))
        effort = Budget(2 * ADVICE)
        for lengths in _WIDENINGS:
            margin = lengths * max(closes - opens + board.gap, 1)
            near = opens - margin, closes + margin
            if advise_from is not None:
                near = max(near[0], advise_from), max(closes, advise_from + length) + margin
            board.enter(activity._replace(window=near))
            gaps = without(near, (block.span for block in board.blocks([near])), board.gap)
            starts = [(start, end - length) for start, end in gaps if end - start >= length]
            if not effort.spent:
                start, within = start_of(key), (near[0], near[1] - length)
                starts += free_times(scopes(board, {key: near}), {start: within}, {start: effort})[start]
            if starts:
                break
    nearest = sorted(merged(starts, 2), key=lambda span: max(span[0] + length - closes, opens - span[1]))
    problem = f"no room was found for {commitment.name} in its window"
    return Clash(problem, sorted(nearest[:_MOST_STARTS]), jobs)


def refused_job(board: Board, job: str) -> Clash:
    """For a job whose new booking or options are on the board, and could not be placed."""
    jobs = culprits(board, nearby_jobs(board, {}, [job]), lambda: place_job(board, job, Budget(ADVICE)))
    return Clash(f"no room was found for job {job} at those times", jobs=jobs)


def overlaps(board: Board) -> list[Overlap]:
    found: list[Overlap] = []
    for activity in [board.activities[key] for key in board.excuses if key in board.activities]:
        if activity.job is None:
            found += _of_commitment(board, activity)
        else:
            found += _listed(activity.excused, [activity], None)
    for option in (option for options in board.options.values() for option in options if option.excused):
        tasks = [one for piece in option.pieces for one in piece.activities]
        found += _listed(option.excused, tasks, option.hold)
    return sorted(
        set(found), key=lambda one: (one.start, one.end, one.other, one.name, one.job or "", one.hold or "")
    )


def _of_commitment(board: Board, activity: Activity) -> Iterator[Overlap]:
    """A commitment's own clashes, which are also those of any job that keeps it from moving aside."""
    key = activity.key
    yield from _listed(activity.excused, [activity], None)
    with board.trial():
        jobs = culprits(
            board, nearby_jobs(board, {key: activity.window}, ()), partial(fits_unexcused, board, key)
        )
    for job in jobs:
        if booked := [board.activities[task] for task in board.booked.get(job, ())]:
            yield from _listed(activity.excused, booked, None)
        for option in {option.hold: option for option in board.options.get(job, ())}.values():
            yield from _listed(activity.excused, option.pieces[0].activities, option.hold)


def _listed(excused: Iterable[Block], among: Sequence[Activity], hold: str | None) -> Iterator[Overlap]:
    """Each block against the activity nearest to it."""
    for block in excused if among else ():
        one = min(among, key=lambda one: max(one.window[0] - block.end, block.start - one.window[1]))
        start, end = one.window if block == ITSELF else block.span
        if block.key == UNAVAILABLE:  # Such a time may have no beginning or no end.
            start, end = (min(max(edge, start), end) for edge in one.window)
        yield Overlap(start, end, block.name, one.name, one.job, hold)
