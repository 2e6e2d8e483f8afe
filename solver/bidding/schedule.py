"""An agent's private master schedule: all that it has promised and bid, which it can always keep."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from msgspec import structs

from rolecall.solver.bidding.master import cutting, loading, strain
from rolecall.solver.bidding.master.activities import (
    Block,
    Option,
    claimed,
    committed,
    key_of,
    own_key,
    task_key,
)
from rolecall.solver.bidding.master.board import Board, Busy
from rolecall.solver.bidding.master.booking import book
from rolecall.solver.bidding.master.clashes import Clash, Overlap, overlaps, refused_commitment, refused_job
from rolecall.solver.bidding.master.effort import PROMISE, Budget
from rolecall.solver.bidding.master.loading import Overcommitted
from rolecall.solver.bidding.master.openings import free_times
from rolecall.solver.bidding.master.placing import place_commitment, place_job, scopes
from rolecall.solver.bidding.master.records import Added, Booked, Changes, Dropped, Held, Record, decoded
from rolecall.solver.bidding.master.restoring import restore
from rolecall.solver.bidding.master.vetting import all_fit
from rolecall.solver.bidding.values import Claim, Commitment, Context, Fit
from rolecall.solver.temporal.stn import Inconsistent
from rolecall.solver.values import Constraint, Interval

__all__ = ["Clash", "Entry", "Overcommitted", "Overlap", "Schedule"]


class Entry(NamedTuple):
    """One line of an agenda: a commitment, an occurrence in the calendar, or a task of `job`."""

    name: str
    start: int
    end: int
    job: str | None


class _Asked(NamedTuple):
    window: Interval
    kept: Claim | None
    cut: cutting.Cut


class Schedule:
    """Commitments, a calendar, booked jobs and open options, done one at a time and `changeover` apart.

    A job comes to its booking or to one of its options, never to two of them. Whatever each job comes to,
    all can be honoured together. Raises Overcommitted if the commitments cannot be kept even with no job;
    what clashes with the calendar or with `stored` records is kept, and reported by `refresh`.
    """

    def __init__(
        self,
        commitments: Iterable[Commitment] = (),
        constraints: Iterable[Constraint] = (),
        *,
        available: Iterable[Interval] | None = None,
        changeover: int = 0,
        busy: Busy | None = None,
        stored: Mapping[str, bytes] | None = None,
    ) -> None:
        records, filed = decoded(stored or {}), list(commitments)
        self._board, self._ledger = Board(available, changeover), Changes(records)
        self._board.moved.update(self._ledger.timed)
        self._added: dict[str, Added] = {}
        self._bookings: dict[str, Booked] = {}
        self._held: dict[str, list[Held]] = {}
        self._asked: dict[str, dict[str, _Asked]] = {}
        self._count = max((one.number for one in records if isinstance(one, Held)), default=0)
        dropped = {one.commitment for one in records if isinstance(one, Dropped)}
        gone = {one.name for one in filed if one in dropped}
        links = [link for link in constraints if gone.isdisjoint(map(key_of, link[:2]))]
        loading.enter(self._board, [one for one in filed if one.name not in gone], links)
        if not (restored := restore(self._board, records)):
            loading.arrange(self._board)
        if busy:
            self._board.busy = busy
            strain.absorb_calendar(self._board)
        self._resume(records, restored)

    def _resume(self, records: Sequence[Record], restored: bool) -> None:
        board = self._board
        for record in records:
            if isinstance(record, Added) and restored:
                self._added[record.commitment.name] = record
            elif isinstance(record, Added):
                self._resume_commitment(record)
            elif isinstance(record, Booked):
                self._bookings[record.job] = record
        for held in sorted((one for one in records if isinstance(one, Held)), key=lambda one: one.number):
            self._held.setdefault(held.job, []).append(held)
        for job in (*(job for job in self._bookings if job not in self._held), *self._held):
            if job in board.booked and job not in self._held:
                continue
            if job not in board.booked and (booked := self._bookings.get(job)):
                board.book(job, claimed(job, booked.claim))
            board.offer(job, (option for held in self._held.get(job, ()) for option in _options(held)))
            if not place_job(board, job, Budget(PROMISE)):
                strain.force_job(board, job)

    def _resume_commitment(self, record: Added) -> None:
        """If the file has since taken the name for something else, both are kept."""
        board, commitment = self._board, record.commitment
        while filed := board.activities.get(own_key(commitment.name)):
            self._ledger.erase(record)
            if (filed.window, filed.least) == (commitment.window, commitment.duration):
                return
            commitment = structs.replace(commitment, name=f"{commitment.name}_added")
        if commitment != record.commitment:
            self._ledger.write(Added(commitment))
        self._added[commitment.name] = Added(commitment)
        board.enter(committed(commitment))
        if not place_commitment(board, own_key(commitment.name), Budget(PROMISE)):
            strain.force_commitment(board, own_key(commitment.name))

    def changes(self) -> dict[str, bytes | None]:
        """The records to store, and with None those to remove, since the last call."""
        board = self._board
        for key in sorted(board.moved):
            activity = board.activities.get(key)
            self._ledger.time(key, board.times[key] if activity and activity.slides else None)
        board.moved.clear()
        return self._ledger.drain()

    def add(self, commitment: Commitment, *, advise_from: int | None = None) -> None:
        """Take on a commitment. Raises Clash if some promise or bid could then not be honoured.

        None of the Clash's `starts` is earlier than `advise_from`.
        """
        board, key = self._board, own_key(commitment.name)
        loading.check(commitment)
        if key in board.activities:
            raise ValueError(f"there is already a commitment called {commitment.name}")
        with board.trial() as trial:
            board.enter(committed(commitment))
            trial.keep = place_commitment(board, key)
        if not trial.keep:
            raise refused_commitment(board, commitment, advise_from)
        self._added[commitment.name] = Added(commitment)
        self._ledger.write(Added(commitment))

    def drop(self, name: str) -> None:
        """Give up a commitment and the constraints that name it. Raises KeyError if there is none."""
        activity = self._board.activities.get(own_key(name))
        if activity is None:
            raise KeyError(name)
        self._board.remove(activity.key)
        strain.heal(self._board)
        if added := self._added.pop(name, None):
            self._ledger.erase(added)
        else:
            self._ledger.write(Dropped(Commitment(name, activity.window, activity.least)))

    def cut(self, job: str, hold: str, window: Interval, kept: Claim | None = None) -> Context:
        """The context for one option of a job, in which the job's own time is free but for what is `kept`."""
        cut = cutting.cut(self._board, job, window, kept)
        self._asked.setdefault(job, {})[hold] = _Asked(window, kept, cut)
        return cut.context

    def probe(self, window: Interval) -> Context:
        """The context that a new job would get. Nothing changes."""
        unused = max(self.jobs(), key=len, default="") + "?"
        with self._board.trial():
            return cutting.cut(self._board, unused, window, None).context

    def contested(self, job: str, window: Interval) -> set[str]:
        """The other jobs whose open options would limit a cut of this window."""
        if self._board.options.keys() <= {job}:
            return set()
        scope = cutting.surroundings(self._board, job, window)
        leases = (*scope.leases, *scope.met)
        return {other for lease in leases for other in lease.jobs if other in self._board.options} - {job}

    def hold(self, job: str, hold: str, fits: Sequence[Fit]) -> None:
        """Stand by these fits of the option's last context. Raises Clash unless all can still be kept."""
        if not fits:
            return
        board, asked = self._board, self._asked.get(job, {}).get(hold)
        earlier = (held.kept for held in reversed(self._held.get(job, [])) if held.hold == hold)
        held = Held(
            self._count + 1, job, hold, tuple(fits), asked.kept if asked else next(earlier, None), False
        )
        cut = asked.cut if asked else None
        if asked and asked.cut.version != board.version:
            cut = cutting.cut(board, job, asked.window, asked.kept)
        with board.trial() as trial:
            board.offer(
                job, (*board.options.get(job, ()), *_options(held, cut.excused if cut else frozenset()))
            )
            if cut and all_fit(cut.context, fits):
                board.relet(cut.replaces, cut.lease)
            else:
                try:
                    if not place_job(board, job):
                        raise refused_job(board, job)
                except Inconsistent:
                    raise Clash(f"no times satisfy that bid for job {job}") from None
            trial.keep = True
        self._record(held)

    def fits(self, job: str, hold: str) -> tuple[Fit, ...]:
        batches = (held for held in self._held.get(job, ()) if held.hold == hold and not held.reserved)
        return tuple(fit for held in batches for fit in held.fits)

    def reserve(self, job: str, hold: str, claim: Claim) -> bool:
        """Hold a claim as an option of the job, if it can be honoured."""
        held = Held(self._count + 1, job, hold, (Fit((), claim),), None, True)
        with self._board.trial() as trial:
            trial.keep = self._takes(held)
        if trial.keep:
            self._record(held)
        return trial.keep

    def allows(self, job: str, claim: Claim) -> bool:
        """Whether `reserve` would succeed."""
        with self._board.trial():
            return self._takes(Held(0, job, "", (Fit((), claim),), None, True))

    def _takes(self, held: Held) -> bool:
        self._board.offer(held.job, (*self._board.options.get(held.job, ()), *_options(held)))
        try:
            return place_job(self._board, held.job)
        except Inconsistent:
            return False

    def _record(self, held: Held) -> None:
        self._count = held.number
        self._held.setdefault(held.job, []).append(held)
        self._ledger.write(held)

    def settle(self, job: str, claim: Claim, *, release: bool = True) -> None:
        """Make this the job's booking, and release its options. Raises Clash if it cannot be honoured.

        That never happens within a held fit, nor within a reserved or booked claim whose times others pick.
        Where the agent picks, only one solution was promised: `window` says which times are still its own.
        """
        book(self._board, job, claim, self.booking(job), release)
        self._bookings[job] = Booked(job, claim)
        self._ledger.write(self._bookings[job])
        if release:
            self._erase_options(job, None)

    def release(self, job: str, hold: str) -> None:
        """Withdraw one option, and give back the time that it held."""
        board = self._board
        if any(option.hold == hold for option in board.options.get(job, ())):
            board.offer(job, (option for option in board.options[job] if option.hold != hold))
            board.relax(job)
        self._erase_options(job, hold)

    def free(self, job: str) -> None:
        """Forget a job's booking and options."""
        self._board.forget(job)
        self._erase_options(job, None)
        if booked := self._bookings.pop(job, None):
            self._ledger.erase(booked)

    def _erase_options(self, job: str, hold: str | None) -> None:
        for held in self._held.pop(job, ()):
            if hold in (None, held.hold):
                self._ledger.erase(held)
            else:
                self._held.setdefault(job, []).append(held)
        if rest := {name: one for name, one in self._asked.pop(job, {}).items() if hold not in (None, name)}:
            self._asked[job] = rest

    def booking(self, job: str) -> Claim | None:
        return self._bookings[job].claim if job in self._bookings else None

    def jobs(self) -> set[str]:
        """The jobs that have a booking or an option."""
        return {*self._bookings, *self._held}

    def holds(self, job: str) -> set[str]:
        """The names of a job's open options."""
        return {*(held.hold for held in self._held.get(job, ())), *self._asked.get(job, ())}

    def refresh(self) -> list[Overlap]:
        """Fit everything around the calendar as it now is, and list what clashes. Nothing is dropped."""
        self._board.version += 1
        strain.absorb_calendar(self._board)
        return overlaps(self._board)

    def agenda(self, start: int, end: int) -> list[Entry]:
        """One way to do all that touches a range, in order of time. Open options are not in it."""
        board = self._board
        activities = (board.activities[key] for key in board.times.touching(start, end))
        entries = [Entry(one.name, *board.times[one.key], one.job) for one in activities]
        entries += (
            Entry(one.name, *one.window, None) for one in (board.busy(start, end) if board.busy else ())
        )
        shown = (one for one in entries if start <= one.start < end or one.start < start < one.end)
        return sorted(shown, key=lambda one: (one.start, one.end, one.name))

    def times(self, job: str, point: str) -> list[Interval]:
        """All the times at which the agent can fix a booked point, given all else."""
        return self.times_of(job, [point])[point]

    def times_of(self, job: str, points: Iterable[str]) -> dict[str, list[Interval]]:
        """The `times` of several points, for little more than the price of one."""
        board, claim = self._board, self._bookings[job].claim
        booked, keys = claimed(job, claim).network, {point: task_key(job, point) for point in points}
        ranges = {key: (int(booked.window(key)[0]), int(booked.window(key)[1])) for key in keys.values()}
        if not claim.mine:
            return {point: [ranges[key]] for point, key in keys.items()}
        with board.trial():
            board.offer(job, ())
            found = free_times(scopes(board, {}, [job]), ranges, {key: Budget() for key in ranges})
        return {point: found[key] for point, key in keys.items()}

    def window(self, job: str, point: str) -> Interval:
        """The interval of `times` that lies nearest to the point's time in the agenda."""
        task, _, side = point.rpartition(".")
        planned = self._board.times[task_key(job, task)][side == "end"]
        nearest = sorted(self.times(job, point), key=lambda span: max(span[0] - planned, planned - span[1]))
        return nearest[0] if nearest else (planned, planned)


def _options(held: Held, excused: frozenset[Block] = frozenset()) -> list[Option]:
    return [Option(held.job, held.hold, fit.claim, held.kept, fit.order, excused) for fit in held.fits]
