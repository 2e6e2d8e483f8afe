"""The oracle: it sees every frame, commit and reply, and raises as soon as a promise is broken."""

import math
from collections import Counter, defaultdict
from itertools import chain, product
from random import Random

import msgpack

from benchmarks.case_reading import moment
from rolecall.agents.agent.commands import AddCommitment, DropCommitment
from rolecall.agents.events import CommandEvent, Declare, LogLine, Reply
from rolecall.broker.events import AnsweredEvent, HeardEvent
from rolecall.protocol.declaration import Declaration
from rolecall.protocol.matter import Matter
from rolecall.protocol.mechanisms import STANDARD
from tests.simulation.promises import given, promises
from tests.simulation.timetable import can_do, earliest, pins

PRIVATE = "secret"
"""In the name of every commitment."""

MOST_COMBINATIONS = 12
_ENDS = {"accept": "proposal", "reject": "proposal", "announce": "auction", "expire": "decision"}
_SILENT = {
    "submit",
    "finished-bidding",
    "defer",
    "ask",
    "renew",
    "rolecall.reopen",
    "finding",
    "debrief",
    "restate",
    "rolecall.available",
    "rolecall.clashing",
    "rolecall.attention",
}
"""Kinds that add to nobody's promises."""
_NEVER_TOLD = ("cannot honour", "which the rules forbid", "could not be given safe plans")
_OWN_CHOICES = ("bid", "vote", "propose", "propose-update")
ROUNDING, MOST_LAG = 1000, 3100
"""Milliseconds: a member rounds the present down, and hears the broker's clock over the network."""
_NEVER_REFUSED = (
    "broker-fault",
    "typed-content",
    "well-formed-bid",
    "well-formed-request",
    "well-formed-auction",
)


class Oracle:
    def __init__(self, profiles):
        self.profiles = {profile.name: profile for profile in profiles}
        self.matters, self.history, self.counts = {}, [], Counter()
        self.commitments = {
            profile.name: {one.name: (*one.window, one.duration) for one in profile.commitments}
            for profile in profiles
        }
        self._promises = {name: {} for name in self.profiles}
        self._hearers, self._requests, self._concluded = [], set(), set()
        self._heard, self._kept, self._orders = {}, defaultdict(int), {}
        self._drafts, self._acknowledged, self._random = {}, set(), Random(0)
        self.clock = lambda: 0
        """The broker's, in milliseconds."""
        self._on_clock = any(profile.times == "clock" for profile in profiles)
        self._drafted_at, self._departed = {}, set()
        """When each draft was made; and the agents that have reported a time outside a plan, or overrun."""
        self._unlogged = defaultdict(set)
        """By agent, its drafts of such times that have had no answer."""
        self._chosen = defaultdict(dict)
        """By agent and job, then by point: the constraints of the owner's `fix` or `delay`."""
        self._outside = defaultdict(set)
        """By job, the points that were reported with `anyway`."""

    def sent(self, frame):
        assert PRIVATE.encode() not in frame, "a private commitment left its agent"

    def committed(self, log):
        query = (
            "SELECT position, at, speaker, request, topic, kind, body FROM declarations WHERE position > ?"
        )
        for row in log.database.execute(query, (len(self.history),)).fetchall():
            self._enter(Declaration(*row))

    def given(self, process, event):
        if isinstance(event, AnsweredEvent):
            self._unlogged[process.name].discard(event.request)
        match event:
            case AnsweredEvent(request, None):
                assert (process.client.welcome.name, request) in self._requests, (
                    "acknowledged, and not in the log"
                )
            case AnsweredEvent(_, refusal):
                assert refusal.condition not in _NEVER_REFUSED, refusal
                self._check_refusal(process.name, self._drafts.get(event.request), refusal)
            case HeardEvent():
                self._check_hearing(process, event)
            case CommandEvent(ticket, order):
                self._orders[ticket] = order
                if isinstance(order, DropCommitment):
                    self.commitments[process.name].pop(order.name, None)

    def stored(self, process):
        self._kept[process.name] = self._heard.get(process.token, self._kept[process.name])

    def did(self, process, action):
        match action:
            case Declare(draft):
                self._drafts[draft.request] = draft
                self._drafted_at.setdefault((process.name, draft.request), self._present(process))
                if draft.kind in ("start", "finish", "delay") and msgpack.unpackb(draft.body).get("anyway"):
                    self._departed.add(process.name)
                    self._unlogged[process.name].add(draft.request)
            case Reply(ticket, {"id": topic, "point": point}) if (
                getattr(self._orders[ticket], "step", "fix") != "fix"
            ):
                self._acknowledged.add((process.name, topic, point))
            case Reply(ticket, {"id": topic, "point": point, "time": time}):
                is_fixed = hasattr(self._orders[ticket], "step") or point.endswith(".end")
                bounds = pins({point: moment(time)}) if is_fixed else [(point, "", -moment(time))]
                self._chosen[process.name, topic][point] = bounds
            case LogLine(text):
                assert not any(words in text for words in _NEVER_TOLD), f"{process.name}: {text}"
                assert "clashes with" not in text or process.name in self._departed, f"{process.name}: {text}"
            case Reply(ticket, dict()) if isinstance(order := self._orders.get(ticket), AddCommitment):
                opens, closes = (moment(time) for time in (order.opens, order.closes))
                times = opens, closes, 1000 * int(str(order.duration).removesuffix("s"))
                self.counts["commitments added" + " on the clock" * self._on_clock] += 1
                if not self._unlogged[process.name]:
                    self.check_agent(process.name, now=self._present(process), commitment={order.name: times})
                self.commitments[process.name][order.name] = times

    def _present(self, process):
        """The time before which the member may count on nothing. It is 0 in plain numbers."""
        now = process.core.replica.now if self._on_clock else None
        if now is None:
            return 0
        assert self.clock() - MOST_LAG <= now <= self.clock() + 5, f"{process.name} mistakes the time"
        return max(now - ROUNDING, 0)

    def owed_to(self, process):
        """The position of the last declaration that the member should hear."""
        names = {process.name, f"@{process.serve}"}
        return next(
            (place for place in range(len(self.history), 0, -1) if names & self._hearers[place - 1]), 0
        )

    def heard_by(self, process):
        return self._heard.get(process.token, self._kept[process.name])

    def _check_refusal(self, name, draft, refusal):
        """A start or finish that an agent has acknowledged stands, unless its task has been taken from it."""
        if draft and draft.kind in ("start", "finish"):
            task, matter = msgpack.unpackb(draft.body)["task"], self.matters[draft.topic]
            if (
                name,
                draft.topic,
                f"{task}.{'start' if draft.kind == 'start' else 'end'}",
            ) in self._acknowledged:
                self.counts[f"acknowledged reports refused as {refusal.condition}"] += 1
                gone = (
                    refusal.condition in ("not-ended", "own-task", "not-withdrawn")
                    or name in matter.withdrawn
                )
                assert gone, f"the acknowledged {draft.kind} of {task} by {name} was lost: {refusal}"

    def _check_hearing(self, process, event):
        """Each declaration comes once, in order, as the log has it, to its hearers and no others."""
        if not event.declarations:
            return
        names, last = {process.name, f"@{process.serve}"}, event.declarations[-1].position
        due = [self.history[at] for at in range(self.heard_by(process), last) if names & self._hearers[at]]
        assert [(one.position, one.request, bytes(one.body)) for one in event.declarations] == [
            (one.position, one.request, one.body) for one in due
        ]
        self._heard[process.token] = last

    def _enter(self, made):
        assert made.position == len(self.history) + 1
        assert (made.speaker, made.request) not in self._requests, "declared twice"
        self._requests.add((made.speaker, made.request))
        self.history.append(made)
        self.counts[made.kind] += 1
        if made.kind in _ENDS:
            decision = made.topic, msgpack.unpackb(made.body)[_ENDS[made.kind]]
            assert decision not in self._concluded, f"a second outcome of {decision}"
            self._concluded.add(decision)
        matter = self.matters.setdefault(made.topic, Matter(made.topic))
        assert not matter.closed, f"a {made.kind} after the end of {made.topic}"
        before = matter.intention
        self._hearers.append(STANDARD.record(matter, made))
        if made.kind in ("start", "finish"):
            report = STANDARD.read(made.kind, made.body)
            _check_execution(before, report, self._outside[made.topic])
            self._outside[made.topic].update([report.point] * report.anyway)
        drafted_at = self._drafted_at.get((made.speaker, made.request), 0)
        if made.kind == "invoke" and before and (revise := STANDARD.read("invoke", made.body).revise):
            self._departed.update(
                agent
                for agent in before.holders
                for task in before.started(agent)
                if self._on_clock and task.end in revise.ends
            )
        if made.kind == "announce" and matter.intention is not before and self._on_clock:
            self._check_award(matter.intention, STANDARD.read("announce", made.body).award, drafted_at)
        if made.kind not in _SILENT:
            for name in [made.speaker] if made.kind in ("bid", "vote") else self.profiles:
                earlier = self._promises[name].get(made.topic, ())
                now = self._promises[name][made.topic] = promises(matter, self.profiles[name])
                is_own = name == made.speaker and made.kind in _OWN_CHOICES
                plan = _plan_among(earlier)
                added = [
                    one
                    for one in now
                    if one not in earlier and not (plan and one[1:3] == plan[1:3] and one.why != plan.why)
                ]
                if added and (is_own or name not in self._departed):
                    self.check_agent(name, made.topic, added, drafted_at * is_own, plan=plan)

    def _check_award(self, intention, award, now):
        for winner in award.winners if intention.shares else ():
            times = earliest(intention.plans.get(winner.bidder, ()))
            for task in intention.unstarted(winner.bidder):
                assert times[task.start] >= now, f"{task.name} was awarded in the past"
                self.counts["tasks awarded on the clock"] += 1

    def check_agent(self, name, topic=None, added=(), now=0, commitment=None, plan=None):
        """Whatever each job comes to, the agent can do it all, with the promises or the commitment added.

        The past is gone: if its unstarted tasks could all be done from `now` on, they still can. Only after a
        time outside a plan may it have been overbooked before. With many combinations, some are drawn.
        `plan` is the one that the agent had in the job before.
        """
        jobs = {job: some for job, some in self._promises[name].items() if some} | (
            {topic: added} if topic else {}
        )
        if math.prod(map(len, jobs.values())) <= MOST_COMBINATIONS:
            combinations = product(*jobs.values())
        else:
            draws = range(max(MOST_COMBINATIONS, len(added)))
            combinations = (
                [added[draw % len(added)] if job == topic else self._random.choice(jobs[job]) for job in jobs]
                for draw in draws
            )
        own, changeover = self.commitments[name], self.profiles[name].changeover
        keeps_plan = plan and any(earliest([*plan.constraints, *one.constraints]) for one in added)
        for combination in combinations:
            after = dict(zip(jobs, combination, strict=True))
            before = after | ({topic: given(self.matters[topic], name)} if topic else {})
            self.counts["timetables"] += 1
            if not _fits(after, own | (commitment or {}), changeover):
                # A commitment that an overrun has displaced is lost once its latest start has passed.
                left = {one: times for one, times in own.items() if times[1] - times[2] >= now}
                is_excused = name in self._departed and (
                    not _fits(before, own, changeover)
                    or (
                        plan
                        and not _fits(before | {topic: plan}, own, changeover)
                        and _fits(after, left, changeover)
                    )
                )
                assert is_excused, f"{name} is double-booked in {[*jobs]}: {combination} {own} {commitment}"
                self.counts["timetables excused by a time outside a plan"] += 1
                continue
            if keeps_plan:
                before[topic] = plan  # It had promised that time already.
            if now and _fits(self._as_chosen(name, before), _from(now, own), changeover, now + ROUNDING):
                self.counts["timetables from the present on"] += 1
                assert _fits(after, own | (commitment or {}), changeover, now), (
                    f"{name} has sold time that it needs after {now}: {after} {own} {commitment}"
                )

    def _as_chosen(self, name, promised):
        """A time that an owner has chosen and then missed stays in the past until the owner changes it."""
        return {
            job: one._replace(
                constraints=(*one.constraints, *chain.from_iterable(self._chosen[name, job].values()))
            )
            for job, one in promised.items()
        }


def _plan_among(promised):
    return next((one for one in promised if one.why == "its plan"), None)


def _from(now, commitments):
    """Each as late as `now`, or as its window allows."""
    return {
        name: (max(opens, min(now + ROUNDING, closes - duration)), closes, duration)
        for name, (opens, closes, duration) in commitments.items()
    }


def _fits(promised, commitments, changeover, now=0):
    activities, constraints = [*commitments], []
    for one, (opens, closes, duration) in commitments.items():
        start, end = f"{one}.start", f"{one}.end"
        constraints += [(start, "", -opens), ("", end, closes), (end, start, -duration)]
    for job, promise in promised.items():
        tasks, bounds = promise.within(job, now)
        activities += tasks
        constraints += bounds
    return can_do(activities, constraints, changeover)


def _check_execution(intention, report, outside):
    """A time within safe plans keeps the job, and what the group has added or accepted since.

    Only what an earlier time outside the plans has broken is left out. Once every task has started no plan
    is made again, so the constraints on such a time, which is among `outside`, are then left out too.
    """
    point = report.point
    if report.anyway or intention.stale or point in intention.estimated:
        return
    happened = intention.happened | {point: report.time}
    job, times = intention.job, happened | {"": 0}
    recipe = next(recipe for recipe in job.recipes if recipe.name == intention.recipe)
    bounds = [*job.constraints, *recipe.constraints, *intention.constraints]
    times |= {"job.start": min(happened.values()), "job.end": max(happened.values())}
    for task in recipe.tasks:
        bounds += [(task.start, "", -job.window[0]), ("", task.end, job.window[1])]
        bounds.append((task.end, task.start, -task.least))
        if task.end not in intention.expected and not task.pauses:
            bounds.append((task.start, task.end, task.most))
    for expected, time in intention.expected.items():
        bounds += [(expected, "", -time), *[("", expected, time)] * expected.endswith(".end")]
    named = {point} if intention.waived else {point, "job.start", "job.end"}
    if not any(map(intention.unstarted, intention.holders)):
        bounds = [one for one in bounds if outside.isdisjoint(one[:2])]
    for source, target, bound in set(bounds).difference(intention.waived):
        if source in times and target in times and named & {source, target}:
            assert times[target] - times[source] <= bound, (
                f"{job.name} broke {source, target, bound}: {times}"
            )
