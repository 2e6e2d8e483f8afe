"""The part of a schedule that one question may rearrange. All else stays where it is."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from rolecall.solver.bidding.master.activities import Block, Piece, duration_of, key_of, points_named
from rolecall.solver.bidding.master.board import Board, Lease
from rolecall.solver.bidding.master.sequencing import Sequencer
from rolecall.solver.bidding.master.timeline import hull, merged, overlap
from rolecall.solver.temporal.stn import STN
from rolecall.solver.values import ZERO, Constraint, Interval, at_least, at_most, between, end_of, start_of

MOST_LOOSE = 120
"""The most activities that are set loose to answer one question."""

_SHORT = 32
"""A window of up to this many steps is looked at whole, before it is walked."""

Outcome = tuple[Sequence[Piece], Sequence[str]]
"""One way in which a job is decided: its tasks, and an order that is known to suit them."""


@dataclass
class Scope:
    """Activities that may move, each within a reach, and the jobs whose every outcome must then fit."""

    board: Board
    loose: dict[str, Interval]
    jobs: tuple[str, ...] = ()
    leases: tuple[Lease, ...] = ()
    """The leases that are drawn up again."""
    met: dict[Lease, None] = field(default_factory=dict)
    """The other leases that are in the way."""
    whole: bool = True
    """Whether nothing else could move to any purpose, those leases apart."""

    @classmethod
    def of(
        cls, board: Board, loose: Mapping[str, Interval], jobs: Iterable[str], leases: Iterable[Lease]
    ) -> "Scope":
        """The least scope that can place these activities and jobs and draw up these leases again."""
        jobs = tuple(jobs)
        booked = [key for job in jobs for key in board.booked.get(job, ())]
        held = (*map(board.lease_of, jobs), *map(board.leases.get, (*loose, *booked)), *leases)
        opened = tuple(dict.fromkeys(filter(None, held)))
        reaches = {key: sway.span for lease in opened for key, sway in lease.borrowed.items()}
        reaches |= {key: board.activities[key].window for key in booked} | dict(loose)
        sharing = dict.fromkeys((*jobs, *(job for lease in opened for job in lease.jobs)))
        return cls(board, reaches, tuple(filter(board.is_open, sharing)), opened)

    def spans(self) -> list[Interval]:
        """All the time that the loose activities and the jobs' options can take."""
        options = (option for job in self.jobs for option in self.board.options.get(job, ()))
        windows = {one.window for option in options for piece in option.pieces for one in piece.activities}
        return merged((*self.loose.values(), *windows), 1)

    def present(self) -> dict[str, Interval]:
        """Where the loose activities are, but for those that have no time yet."""
        return {key: self.board.times[key] for key in self.loose if key in self.board.times}

    def widened(self, focus: Sequence[Interval], fringe: int) -> "Scope":
        """Set loose what stands in the focus, and up to `fringe` more activities that limit those in turn."""
        board, wider = self.board, Scope(self.board, dict(self.loose), self.jobs, self.leases)
        pinned = {block.key for excused in board.excuses.values() for block in excused}
        inner = [key for span in focus for key in wider._in_the_way(span)]
        sliding = sum(board.activities[key].slides for key in {*inner, *self.loose})
        most = min(sliding + fringe, max(MOST_LOOSE, len(self.loose)))
        waiting, seen = deque((*self.loose, *inner)), set()
        while waiting:
            key = waiting.popleft()
            if key in seen or (key not in self.loose and key not in board.times):
                continue
            seen.add(key)
            if key not in self.loose:
                if lease := board.leases.get(key):
                    wider.met[lease] = None
                    continue
                if key in pinned or not board.activities[key].slides:
                    continue
                if len(wider.loose) >= most:
                    wider.whole = False
                    continue
            if key in board.times:
                wider.loose[key] = wider._reach(key, focus, fringe)
            waiting += (*board.partners(key), *wider._in_the_way(wider.loose[key]))
        return wider

    def _in_the_way(self, span: Interval) -> list[str]:
        board = self.board
        leases = (board.leases[block.key] for block in board.leased(span))
        self.met |= {lease: None for lease in leases if lease not in self.leases}
        return board.standing(span)

    def _reach(self, key: str, focus: Sequence[Interval], fringe: int) -> Interval:
        """An activity's window, cut short where it runs past many other things."""
        board, activity = self.board, self.board.activities[key]
        here = self.loose.get(key, board.times[key])
        around = hull([here, *(span for span in focus if overlap(span, here, board.gap + 1))])
        step = max(around[1] - around[0], activity.least + board.gap, 1)
        opens, closes = hull([around, activity.window])
        if closes - opens <= _SHORT * step and len(board.blocks([(opens, closes)])) <= fringe:
            return activity.window

        def edge(origin: int, limit: int, step: int) -> int:
            while (limit - origin) / step > 1:
                if len(board.blocks([(min(origin, origin + step), max(origin, origin + step))])) > fringe:
                    self.whole = False
                    return origin + step
                step *= 2
            return limit

        return edge(around[0], activity.window[0], -step), edge(around[1], activity.window[1], step)

    def blocks(self, spans: Sequence[Interval]) -> list[Block]:
        """What stays in the way in these spans."""
        opened = {lease.key for lease in self.leases}
        return [
            one for one in self.board.blocks(spans) if one.key not in self.loose and one.key not in opened
        ]

    def constraints(self, keys: Iterable[str]) -> Iterator[Constraint]:
        """The links of loose activities. One to an activity that stays becomes a bound."""
        board = self.board
        for link in dict.fromkeys(link for key in keys for link in board.links.get(key, ())):
            source, target = key_of(link.source), key_of(link.target)
            if source != ZERO and source not in self.loose:
                if source in board.times:
                    yield at_most(link.target, self._range(link.source)[0] + link.bound)
            elif target != ZERO and target not in self.loose:
                if target in board.times:
                    yield at_least(link.source, self._range(link.target)[1] - link.bound)
            else:
                yield link

    def _range(self, point: str) -> Interval:
        sway = self.board.sway(key_of(point))
        return sway.starts if point == start_of(key_of(point)) else sway.ends

    def starts(self, more: Iterable[Constraint] = ()) -> STN:
        """The starts of the loose activities, in their reaches and at their present lengths."""
        anchors, constraints = {}, list[Constraint]()
        for key, reach in self.loose.items():
            activity, (start, end), point = self.board.activities[key], self.board.times[key], start_of(key)
            earliest, latest = reach if activity.mine else activity.window
            anchors[end_of(key)] = point, end - start
            constraints += between(point, earliest, latest - (end - start))
        for link in (*self.constraints(self.loose), *more):
            (source, earlier), (target, later) = (anchors.get(point, (point, 0)) for point in link[:2])
            constraints.append(Constraint(source, target, link.bound + earlier - later))
        return STN(constraints, map(start_of, self.loose))

    def piece(self, keys: Sequence[str]) -> Piece:
        """Loose activities in their reaches. Raises Inconsistent."""
        activities = tuple(self.board.activities[key] for key in keys)
        constraints = list(self.constraints(keys))
        for one in activities:
            earliest, latest = self.loose[one.key] if one.mine else one.window
            constraints += (
                *duration_of(one),
                at_least(start_of(one.key), earliest),
                at_most(end_of(one.key), latest),
            )
        return Piece(activities, STN(constraints, points_named(keys)))

    def problems(self, wishes: Mapping[str, Interval], order: Sequence[str] = ()) -> Iterator[Sequencer]:
        """One problem for each way to decide the jobs; first that in which none of their options is taken."""
        board, spans = self.board, self.spans()
        blocks = self.blocks(spans) + (board.closed(hull(spans)) if spans else [])
        base = self.piece([key for key in self.loose if board.activities[key].job not in self.jobs])
        outcomes: list[list[Outcome]] = [
            [([self.piece(board.booked.get(job, ()))], ())]
            + [(option.pieces, option.sequence) for option in board.options.get(job, ())]
            for job in self.jobs
        ]
        for world in product(*outcomes):
            pieces = [base, *(piece for pieces, _ in world for piece in pieces)]
            hint = next((known for _, known in world if known), order)
            yield Sequencer(pieces, blocks, board.gap, wishes, hint)
