"""An agent's private master schedule: all that it has promised and bid, which it can always keep."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from msgspec import structs

from rolecall.solver.schedule import context as apc
from rolecall.solver.schedule import loading, overbooking
from rolecall.solver.schedule.booking import book
from rolecall.solver.schedule.claims import Claim, Fit, Option, claimed, own_activity, own_key, task_key
from rolecall.solver.schedule.context import Context
from rolecall.solver.schedule.explain import Clash, Overlap, overlaps, refused_commitment, refused_job
from rolecall.solver.schedule.free_times import free_times
from rolecall.solver.schedule.itinerary import Stop, itinerary
from rolecall.solver.schedule.placing import neighbourhoods, place_commitment, place_job
from rolecall.solver.schedule.present import catch_up
from rolecall.solver.schedule.state import Busy, State
from rolecall.solver.schedule.storage import Added, Booked, Changes, Dropped, Held, Record, decoded, restore
from rolecall.solver.scheduling.budget import PROMISE, Budget
from rolecall.solver.scheduling.calendar import ALL_TIME, Calendar, Hours
from rolecall.solver.scheduling.model import Block, Commitment, key_of
from rolecall.solver.scheduling.resource import Resource, Travel
from rolecall.solver.temporal.stn import Inconsistent
from rolecall.solver.values import MAX_CREWS, Constraint, Interval, Place


class Entry(NamedTuple):
    """One line of an agenda: a commitment, an occurrence in the calendar, or a task of `job`."""

    name: str
    start: int
    end: int
    job: str | None


class _Asked(NamedTuple):
    window: Interval
    kept: Claim | None
    cut: apc.Cut


class Schedule:
    """Commitments, a calendar, booked jobs and open options, done by `crews` that each do one at a time.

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
        hours: Hours | None = None,
        crews: int = 1,
        travel: Travel | None = None,
        home: Place | None = None,
        position: Place | None = None,
    ) -> None:
        if not 1 <= crews <= MAX_CREWS:
            raise ValueError(f"an agent has 1 to {MAX_CREWS} crews")
        records, filed = decoded(stored or {}), list(commitments)
        resource = Resource(changeover, crews, travel, home if travel else None, position)
        self._state, self._changes = State(resource, Calendar.of(available, hours)), Changes(records)
        self._caught_up = ALL_TIME[0]
        self._state.moved.update(self._changes.timed)
        self._added: dict[str, Added] = {}
        self._bookings: dict[str, Booked] = {}
        self._held: dict[str, list[Held]] = {}
        self._asked: dict[str, dict[str, _Asked]] = {}
        self._count = max((one.number for one in records if isinstance(one, Held)), default=0)
        dropped = {one.commitment for one in records if isinstance(one, Dropped)}
        gone = {one.name for one in filed if one in dropped}
        links = [link for link in constraints if gone.isdisjoint(map(key_of, link[:2]))]
        loading.enter(self._state, [one for one in filed if one.name not in gone], links)
        if not (restored := restore(self._state, records)):
            loading.arrange(self._state)
        if busy:
            self._state.busy = busy
            overbooking.absorb_calendar(self._state)
        self._resume(records, restored)

    def _resume(self, records: Sequence[Record], restored: bool) -> None:
        state = self._state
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
            if job in state.booked and job not in self._held:
                continue
            if job not in state.booked and (booked := self._bookings.get(job)):
                state.book(job, claimed(job, booked.claim))
            state.offer(job, (option for held in self._held.get(job, ()) for option in _options(state, held)))
            if not place_job(state, job, Budget(PROMISE)):
                overbooking.force_job(state, job)

    def _resume_commitment(self, record: Added) -> None:
        """If the file has since taken the name for something else, both are kept."""
        state, commitment = self._state, record.commitment
        while filed := state.activities.get(own_key(commitment.name)):
            self._changes.erase(record)
            if (filed.window, filed.least) == (commitment.window, commitment.duration):
                return
            commitment = structs.replace(commitment, name=f"{commitment.name}_added")
        if commitment != record.commitment:
            self._changes.write(Added(commitment))
        self._added[commitment.name] = Added(commitment)
        state.enter(own_activity(commitment))
        if not place_commitment(state, own_key(commitment.name), Budget(PROMISE)):
            overbooking.force_commitment(state, own_key(commitment.name))

    def changes(self) -> dict[str, bytes | None]:
        """The records to store, and with None those to remove, since the last call."""
        state = self._state
        for key in sorted(state.moved):
            activity = state.activities.get(key)
            crew = state.crews.get(key, 0)
            self._changes.time(
                key, state.times[key] if activity and (activity.slides or crew) else None, crew
            )
        state.moved.clear()
        return self._changes.drain()

    def advance(self, now: int | None) -> None:
        """Give the present moment, or None for times that are not on the clock.

        From here on nothing is put before it that is not there already, unless its own window demands that.
        """
        self._state.calendar = replace(self._state.calendar, now=ALL_TIME[0] if now is None else now)

    @property
    def _present(self) -> State:
        """The state, once what the present moment has overtaken is moved forward."""
        if self._caught_up < self._state.calendar.now:
            catch_up(self._state, self._caught_up)
            self._caught_up = self._state.calendar.now
        return self._state

    def add(self, commitment: Commitment, *, advise_from: int | None = None) -> None:
        """Take on a commitment. Raises Clash if some promise or bid could then not be honoured.

        None of the Clash's `starts` is earlier than `advise_from`.
        """
        state, key = self._present, own_key(commitment.name)
        loading.check(commitment)
        if key in state.activities:
            raise ValueError(f"there is already a commitment called {commitment.name}")
        with state.trial() as trial:
            state.enter(own_activity(commitment))
            trial.keep = place_commitment(state, key)
        if not trial.keep:
            raise refused_commitment(state, commitment, advise_from)
        self._added[commitment.name] = Added(commitment)
        self._changes.write(Added(commitment))

    def refusal(self, commitment: Commitment, *, advise_from: int | None = None) -> Clash:
        """What `add` would raise, for a commitment that the caller has its own reason to refuse."""
        return refused_commitment(self._present, commitment, advise_from)

    def drop(self, name: str) -> None:
        """Give up a commitment and the constraints that name it. Raises KeyError if there is none."""
        activity = self._state.activities.get(own_key(name))
        if activity is None:
            raise KeyError(name)
        self._state.remove(activity.key)
        overbooking.resolve(self._state)
        if added := self._added.pop(name, None):
            self._changes.erase(added)
        else:
            self._changes.write(Dropped(Commitment(name, activity.window, activity.least, activity.place)))

    def cut(self, job: str, hold: str, window: Interval, kept: Claim | None = None) -> Context:
        """The context for one option of a job, in which the job's own time is free but for what is `kept`."""
        cut = apc.cut(self._present, job, window, kept)
        self._asked.setdefault(job, {})[hold] = _Asked(window, kept, cut)
        return cut.context

    def probe(self, window: Interval) -> Context:
        """The context that a new job would get. Nothing changes."""
        unused = max(self.jobs(), key=len, default="") + "?"
        with self._present.trial():
            return apc.cut(self._state, unused, window, None).context

    def contested(self, job: str, window: Interval) -> set[str]:
        """The other jobs whose open options would limit a cut of this window."""
        if self._state.options.keys() <= {job}:
            return set()
        local = apc.surroundings(self._state, job, window)
        reservations = (*local.reservations, *local.met)
        return {
            other
            for reservation in reservations
            for other in reservation.jobs
            if other in self._state.options
        } - {job}

    def hold(self, job: str, hold: str, fits: Sequence[Fit]) -> None:
        """Stand by these fits of the option's last context. Raises Clash unless all can still be kept."""
        if not fits:
            return
        state, asked = self._state, self._asked.get(job, {}).get(hold)
        earlier = (held.kept for held in reversed(self._held.get(job, [])) if held.hold == hold)
        held = Held(
            self._count + 1, job, hold, tuple(fits), asked.kept if asked else next(earlier, None), False
        )
        cut = asked.cut if asked else None
        if asked and asked.cut.version != state.version:
            cut = apc.cut(state, job, asked.window, asked.kept)
        with state.trial() as trial:
            options = _options(state, held, cut.excused if cut else frozenset())
            state.offer(job, (*state.options.get(job, ()), *options))
            if cut and (reservation := cut.reserving(state, options)):
                state.replace_reservations(cut.replaces, reservation)
            else:
                try:
                    if not place_job(state, job):
                        raise refused_job(state, job)
                except Inconsistent:
                    raise Clash(f"no times satisfy that bid for job {job}") from None
            trial.keep = True
        self._record(held)

    def resume(self, job: str, hold: str, claims: Iterable[Claim], kept: Claim | None = None) -> None:
        """Hold claims that were bid and whose records are lost, whatever they now clash with."""
        state, known = self._state, {fit.claim for fit in self.fits(job, hold)}
        if fits := tuple(Fit((), claim) for claim in claims if claim not in known):
            held = Held(self._count + 1, job, hold, fits, kept, False)
            state.offer(job, (*state.options.get(job, ()), *_options(state, held)))
            if not place_job(state, job, Budget(PROMISE)):
                overbooking.force_job(state, job)
            self._record(held)

    def fits(self, job: str, hold: str) -> tuple[Fit, ...]:
        batches = (held for held in self._held.get(job, ()) if held.hold == hold and not held.reserved)
        return tuple(fit for held in batches for fit in held.fits)

    def reserve(self, job: str, hold: str, claim: Claim) -> bool:
        """Hold a claim as an option of the job, if it can be honoured."""
        held = Held(self._count + 1, job, hold, (Fit((), claim),), None, True)
        with self._present.trial() as trial:
            trial.keep = self._takes(held)
        if trial.keep:
            self._record(held)
        return trial.keep

    def allows(self, job: str, claim: Claim) -> bool:
        """Whether `reserve` would succeed."""
        with self._present.trial():
            return self._takes(Held(0, job, "", (Fit((), claim),), None, True))

    def _takes(self, held: Held) -> bool:
        self._state.offer(held.job, (*self._state.options.get(held.job, ()), *_options(self._state, held)))
        try:
            return place_job(self._state, held.job)
        except Inconsistent:
            return False

    def _record(self, held: Held) -> None:
        self._count = held.number
        self._held.setdefault(held.job, []).append(held)
        self._changes.write(held)

    def settle(self, job: str, claim: Claim, *, release: bool = True, backdate: bool = True) -> None:
        """Make this the job's booking, and release its options. Raises Clash if it cannot be honoured.

        That never happens within a held fit, nor within a reserved or booked claim whose times others pick.
        Where the agent picks, only one solution was promised: `window` says which times are still its own.
        Without `backdate`, such a pick may not push another task into the past.
        """
        self._book(job, claim, release, fact=False, backdate=backdate)

    def record(self, job: str, claim: Claim, *, release: bool = False) -> None:
        """Make this the job's booking whatever it breaks, as it has happened. `refresh` lists clashes."""
        self._book(job, claim, release, fact=True, backdate=True)

    def _book(self, job: str, claim: Claim, release: bool, fact: bool, backdate: bool) -> None:
        book(self._present, job, claim, self.booking(job), release, fact, backdate)
        self._bookings[job] = Booked(job, claim, bool(self._state.excused_in(job)))
        self._changes.write(self._bookings[job])
        if release:
            self._erase_options(job, None)

    def release(self, job: str, hold: str) -> None:
        """Withdraw one option, and give back the time that it held."""
        state = self._state
        if any(option.hold == hold for option in state.options.get(job, ())):
            state.offer(job, (option for option in state.options[job] if option.hold != hold))
            state.relax(job)
        self._erase_options(job, hold)

    def free(self, job: str) -> None:
        """Forget a job's booking and options."""
        self._state.forget(job)
        self._erase_options(job, None)
        if booked := self._bookings.pop(job, None):
            self._changes.erase(booked)

    def _erase_options(self, job: str, hold: str | None) -> None:
        for held in self._held.pop(job, ()):
            if hold in (None, held.hold):
                self._changes.erase(held)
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

    def forget_trips(self) -> None:
        """Ask `travel` afresh from here on, since its answers have changed."""
        self._state.resource.trip.cache_clear()  # type: ignore[attr-defined]

    def refresh(self) -> list[Overlap]:
        """Fit everything around the calendar as it now is, and list what clashes. Nothing is dropped."""
        self._state.version += 1
        overbooking.absorb_calendar(self._state)
        return overlaps(self._state)

    def agenda(self, start: int, end: int) -> list[Entry]:
        """One way to do all that touches a range, in order of time. Open options are not in it."""
        state = self._present
        activities = (state.activities[key] for key in state.times.touching(start, end))
        entries = [Entry(one.name, *state.times[one.key], one.job) for one in activities]
        entries += (
            Entry(one.name, *one.window, None) for one in (state.busy(start, end) if state.busy else ())
        )
        shown = (one for one in entries if start <= one.start < end or one.start < start < one.end)
        return sorted(shown, key=lambda one: (one.start, one.end, one.name))

    def itinerary(self, start: int, end: int) -> list[Stop]:
        """The agenda with its crews, places, pauses and trips."""
        return itinerary(self._present, (start, end))

    def times(self, job: str, point: str) -> list[Interval]:
        """All the times at which the agent can fix a booked point, given all else."""
        return self.times_of(job, [point])[point]

    def times_of(self, job: str, points: Iterable[str]) -> dict[str, list[Interval]]:
        """The `times` of several points, for little more than the price of one."""
        state, claim = self._present, self._bookings[job].claim
        booked, keys = claimed(job, claim).network, {point: task_key(job, point) for point in points}
        ranges = {key: (int(booked.window(key)[0]), int(booked.window(key)[1])) for key in keys.values()}
        if not claim.mine:
            return {point: [ranges[key]] for point, key in keys.items()}
        with state.trial():
            state.offer(job, ())
            found = free_times(neighbourhoods(state, {}, [job]), ranges, {key: Budget() for key in ranges})
        return {point: found[key] for point, key in keys.items()}

    def window(self, job: str, point: str) -> Interval:
        """The interval of `times` that lies nearest to the point's time in the agenda."""
        task, _, side = point.rpartition(".")
        planned = self._state.times[task_key(job, task)][side == "end"]
        nearest = sorted(self.times(job, point), key=lambda span: max(span[0] - planned, planned - span[1]))
        return nearest[0] if nearest else (planned, planned)


def _options(state: State, held: Held, excused: frozenset[Block] = frozenset()) -> list[Option]:
    facts = frozenset(state.facts(held.job))
    return [Option(held.job, held.hold, fit.claim, held.kept, fit.order, excused, facts) for fit in held.fits]
