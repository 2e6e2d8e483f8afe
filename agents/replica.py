"""A member's local copy of the log: the state of each job that it has a part in, and its open drafts.

A topic is one job's part of the log, and a `Matter` is the state that replaying a topic gives. A draft is a
declaration that the member has asked the broker to append.
"""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from msgspec import Struct, msgpack
from msgspec.structs import replace

from rolecall.agents.events import Action, ClockEvent, Declare, Event, LogLine, Store
from rolecall.broker.clock import ClockReading
from rolecall.broker.events import AnsweredEvent, HeardEvent, RosterEvent
from rolecall.protocol.declaration import BROKER, Declaration, Draft, Right, all_with
from rolecall.protocol.errors import Refusal
from rolecall.protocol.features import needs_of, refusal_for
from rolecall.protocol.matter import OVERSEERS, Matter
from rolecall.protocol.mechanism import Rulebook
from rolecall.protocol.mechanisms.execution import EXECUTION, Withdraw
from rolecall.protocol.mechanisms.proposal import Accept, Proposal, Reject
from rolecall.protocol.wellformed import MAX_TEXT
from rolecall.protocol.wire import check_draft

CURSOR = "cursor"
_HEARD, _DRAFT = "heard ", "draft "
LOG_KEYS = CURSOR, _HEARD, _DRAFT
"""How the stored keys begin that hold for one log only."""
_REPORTS = frozenset(type_.kind for type_ in EXECUTION.types)


@dataclass
class Sent:
    """A draft and what became of it. It is `open` until it is in the log or the broker refuses it."""

    draft: Draft
    key: str
    open: bool = True
    refusal: Refusal | None = None
    matter: Matter | None = None
    """The matter in which it took effect, which the member may have left since."""


class Replica:
    """Replays the declarations that one member hears into `matters`, a `Matter` for each topic.

    Each declaration is checked against the rulebook again, so a faulty broker cannot bind the member. What
    must be stored or sent collects in `actions`, for `drain`. Given back as `stored`, the stored values
    rebuild the replica after a restart. A matter is forgotten once it ends or the member has no part in it.
    """

    def __init__(self, name: str, right: Right, stored: Mapping[str, bytes], rulebook: Rulebook) -> None:
        self.name, self.rulebook = name, rulebook
        self.matters: dict[str, Matter] = {}
        self.unsettled: dict[str, Matter] = {}
        """Those of `matters` that have an open decision or await repair."""
        self.online: Mapping[str, str] = {}
        self.lacks: Mapping[str, tuple[str, ...]] = {}
        """The features that members online lack, as far as this one is told. See `RosterEvent`."""
        self.caught_up = False
        self.has_followed = CURSOR in stored
        self.now: int | None = None
        """The present on the broker's clock, in milliseconds since 1970; None until some clock was read."""
        self._reading: ClockReading | None = None
        self._offset: int | None = None
        self.actions: list[Action] = []
        self._right = right
        self._touched: dict[str, None] = {}
        self._forgotten: dict[str, None] = {}
        self._heard: dict[str, list[Declaration]] = {}
        self._sent: dict[str, dict[str, Sent]] = {}
        self._refused: dict[str, dict[str, Sent]] = {}
        self._drafts = 0
        for key in sorted(stored):
            if key.startswith(_HEARD):
                declaration = msgpack.decode(stored[key], type=Declaration)
                self._record(self._matter_of(declaration), declaration)
            elif key.startswith(_DRAFT):
                self._drafts = int(key.removeprefix(_DRAFT))
                self._send(Sent(msgpack.decode(stored[key], type=Draft), key))

    def take(self, event: Event, steady: float) -> list[Matter]:
        """Apply an event that came at `steady`. Returns the matters that the member has just left."""
        self._keep_time(event, round(steady * 1000))
        match event:
            case HeardEvent():
                left = [matter for declaration in event.declarations for matter in self._hear(declaration)]
                self.caught_up = event.caught_up
                if event.declarations:
                    self.store(CURSOR, event.cursor)
                return left
            case AnsweredEvent(refusal=Refusal() as refusal):
                for topic in [topic for topic, sent in self._sent.items() if event.request in sent]:
                    self._close(topic, event.request, refusal)
            case RosterEvent():
                self.online = event.online
                self.lacks = event.lacks if event.online else self.lacks
                self.caught_up &= bool(event.online)
        return []

    def steady_at(self, time: int) -> float:
        """When the broker's clock will read `time`, on the clock of `handle` and `wake_at`."""
        return (time - (self._offset or 0)) / 1000

    def _keep_time(self, event: Event, steady: int) -> None:
        if isinstance(event, ClockEvent | RosterEvent) and event.clock and event.clock != self._reading:
            self._reading = event.clock
            self._offset = event.clock.wall - round(event.clock.steady * 1000)
        if self._offset is not None:
            if isinstance(event, HeardEvent) and event.declarations:  # What was heard has happened.
                self._offset = max(self._offset, event.declarations[-1].at - steady)
            self.now = steady + self._offset

    def touch(self, topic: str) -> None:
        """Have the topic listed by the next call of `touched`."""
        self._touched[topic] = None

    def touched(self) -> list[str]:
        """The topics on which something was heard, sent or refused since the last call."""
        topics, self._touched = self._touched, {}
        return list(topics)

    def forgotten(self) -> list[Matter]:
        """The matters in which, since the last call, it has heard itself say what it had no draft of."""
        topics, self._forgotten = self._forgotten, {}
        return [self.matters[topic] for topic in topics if topic in self.matters]

    def declare(self, topic: str, content: Struct) -> Sent:
        """Store a draft of `content` and send it to the broker. The result shows what becomes of it.

        Repeating a call before anything more is heard on the topic sends nothing, and returns the same
        `Sent`.
        """
        draft = self.rulebook.draft("", topic, content)
        position = self.matters[topic].position if topic in self.matters else 0
        request = hashlib.blake2b(msgpack.encode((position, draft)), digest_size=12).hexdigest()
        if earlier := self._sent.get(topic, {}).get(request) or self._refused.get(topic, {}).get(request):
            return earlier
        self._drafts += 1
        sent = Sent(replace(draft, request=request), f"{_DRAFT}{self._drafts:012}")
        if refusal := self._beyond_the_broker(content):
            sent.open, sent.refusal = False, refusal
            return sent
        self.store(sent.key, msgpack.encode(sent.draft))
        self._send(sent)
        return sent

    def objection(self, matter: Matter, content: Struct) -> Refusal | None:
        """The refusal that declaring `content` would get by the member's own copy of the log, or None."""
        draft = self.rulebook.draft("foreseen", matter.topic, content)
        try:
            check_draft(draft)
            self.rulebook.authorize(matter, self._foresee(matter, draft))
        except Refusal as refusal:
            return refusal
        return self._beyond_the_broker(content)

    def online_for(self, matter: Matter) -> dict[str, str]:
        """Those of `online` that understand the job."""
        needs = matter.needs.keys()
        return {
            name: right for name, right in self.online.items() if needs.isdisjoint(self.lacks.get(name, ()))
        }

    def _beyond_the_broker(self, content: Struct) -> Refusal | None:
        return refusal_for("the broker", self.lacks.get(BROKER, ()), needs_of(content))

    def heard(self, topic: str) -> Sequence[Declaration]:
        """The declarations behind a matter. The sequence grows with them, until the member leaves it."""
        return self._heard[topic]

    def refusals(self, topic: str) -> set[str]:
        """The conditions for which the broker has refused drafts since the last declaration on the topic."""
        return {sent.refusal.condition for sent in self._refused.get(topic, {}).values() if sent.refusal}

    @property
    def has_drafts(self) -> bool:
        return bool(self._sent)

    def is_waiting(self, topic: str) -> bool:
        """Whether the member has a draft on this topic that is neither logged nor refused yet."""
        return topic in self._sent

    def foreseen(self, matter: Matter) -> Matter:
        """A copy of the matter as it will be once the member's open drafts about execution are logged.

        Those are its starts, finishes, delays and the like. The copy holds no auctions or proposals.
        """
        view = dataclasses.replace(
            matter, decisions={}, withdrawn={*matter.withdrawn}, slips={**matter.slips}, terms={}
        )
        for sent in self._sent.get(matter.topic, {}).values():
            draft = sent.draft
            if draft.kind in _REPORTS and not self.objection(
                view, self.rulebook.read(draft.kind, draft.body)
            ):
                self.rulebook.record(view, self._foresee(view, draft))
        return view

    def announce_proposals(self, matter: Matter) -> None:
        """Declare the outcome of the first of the member's own proposals that has enough votes to end."""
        for proposal in matter.open(Proposal):
            if proposal.opener != self.name:
                continue
            if not all(proposal.answers.values()):
                self.declare(matter.topic, Reject(proposal.id, "not every member voted for it"))
                return
            if len(proposal.answers) == len(proposal.voters):
                refusal = self.objection(matter, Accept(proposal.id))
                outcome = Reject(proposal.id, refusal.reason[:MAX_TEXT]) if refusal else Accept(proposal.id)
                self.declare(matter.topic, outcome)
                return

    def store(self, key: str, value: bytes | None) -> None:
        """Queue a write to the member's state on disk. None deletes the key."""
        self.actions.append(Store(key, value))

    def log(self, matter: Matter, text: str, *, warning: bool = False) -> None:
        """Queue a line for the process's log, headed by the job's name."""
        self.actions.append(LogLine(f"{matter.title}: {text}", warning))

    def drain(self) -> list[Action]:
        """Return the queued actions, and empty the queue."""
        actions, self.actions = self.actions, []
        return actions

    def _hear(self, declaration: Declaration) -> Iterator[Matter]:
        """Check and record one declaration. Yields its matter if the member thereby leaves it."""
        topic, known = declaration.topic, declaration.topic in self.matters
        if declaration.kind not in self.rulebook.types:
            return
        matter = self._matter_of(declaration)
        self.touch(topic)
        if declaration.speaker == self.name:
            if self._right == "agent" and declaration.request not in self._sent.get(topic, ()):
                self._forgotten[topic] = None
            self._close(topic, declaration.request, None)
        try:
            self.rulebook.authorize(matter, declaration)
        except Refusal as refusal:
            if known:
                self._distrust(matter, declaration, refusal)
        else:
            self._record(matter, declaration)
            self.store(f"{_HEARD}{declaration.position:020}", msgpack.encode(declaration))
        self._refused.pop(topic, None)
        hearers = (self.name, all_with(self._right))
        is_party = hearers[1] in OVERSEERS or not matter.parties.isdisjoint(hearers)  # That set can be large.
        if matter.closed or not matter.decisions or not is_party:
            del self.matters[topic]
            self.unsettled.pop(topic, None)
            for heard in self._heard.pop(topic, ()):
                self.store(f"{_HEARD}{heard.position:020}", None)
            if known:
                yield matter

    def _distrust(self, matter: Matter, declaration: Declaration, refusal: Refusal) -> None:
        """Warn of a logged declaration that breaks the rules. If it awards roles, an agent withdraws."""
        problem = (
            f"ignored the {declaration.kind} of {declaration.speaker}, which the rules forbid: {refusal}"
        )
        self.log(matter, problem, warning=True)
        if declaration.kind in ("announce", "accept") and self._right == "agent":
            self.declare(matter.topic, Withdraw())
            matter.end("failed", problem)

    def _matter_of(self, declaration: Declaration) -> Matter:
        return self.matters.setdefault(declaration.topic, Matter(declaration.topic, self.name))

    def _record(self, matter: Matter, declaration: Declaration) -> None:
        self._heard.setdefault(matter.topic, []).append(declaration)
        if declaration.kind in self.rulebook.types:
            self.rulebook.record(matter, declaration)
        self.touch(matter.topic)
        if matter.open() or matter.troubled or matter.hastening or matter.stuck is not None:
            self.unsettled[matter.topic] = matter
        else:
            self.unsettled.pop(matter.topic, None)

    def _foresee(self, matter: Matter, draft: Draft) -> Declaration:
        return Declaration(
            matter.position + 1, matter.at, self.name, "", matter.topic, draft.kind, draft.body
        )

    def _send(self, sent: Sent) -> None:
        self._sent.setdefault(sent.draft.topic, {})[sent.draft.request] = sent
        self.touch(sent.draft.topic)
        self.actions.append(Declare(sent.draft))

    def _close(self, topic: str, request: str, refusal: Refusal | None) -> None:
        if sent := self._sent.get(topic, {}).pop(request, None):
            sent.open, sent.refusal, sent.matter = False, refusal, self.matters.get(topic)
            self.store(sent.key, None)
            self.touch(topic)
            if not self._sent[topic]:
                del self._sent[topic]
            if refusal and (matter := self.matters.get(topic)):
                self._refused.setdefault(topic, {})[request] = sent
                grave = sent.draft.kind in _REPORTS or refusal.condition.endswith("-right")
                self.log(matter, f"the broker refused its {sent.draft.kind}: {refusal}", warning=grave)
