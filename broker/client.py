"""A member's side of the protocol, without its socket.

The shell passes each frame to `receive`, sends what `flush` returns, and opens a new connection whenever
`link` has changed. Frames may be lost, repeated or late: each declaration still comes out once, in order.
"""

import logging
from collections import deque
from itertools import islice

import msgspec

from rolecall.broker.clock import ClockReading, large_skew
from rolecall.broker.events import AnsweredEvent, BrokerEvent, HeardEvent, NoteEvent, RosterEvent
from rolecall.protocol import wire
from rolecall.protocol.declaration import BROKER, Draft, Right
from rolecall.protocol.errors import Refusal, Unreachable
from rolecall.protocol.features import FEATURES, lacked

PING = 1.0
"""Seconds between pings, and before a frame that got no answer is sent again."""

BACKLOG_EVENTS, BACKLOG_BYTES = 4_096, 32 * wire.MIB
"""With this much unread, a member pulls no pages and drops notes."""

_HELLO_AGAIN = 0.05
_ROUTINE = frozenset({"no-session", "name-held"})

logger = logging.getLogger(__name__)


class ClientCore:
    """A member's end of the protocol: frames go in by `receive`, and come out of `flush`.

    `token` is random, and tells the broker that a new connection is from the same process. With
    `skip_ended`, a member that starts far behind is not told of jobs that have both begun and ended since.
    """

    def __init__(
        self,
        now: ClockReading,
        token: bytes,
        *,
        name: str | None = None,
        serve: Right | None = None,
        cursor: bytes = b"",
        topic: str | None = None,
        follow: bool = True,
        skip_ended: bool = False,
    ):
        self.link = 0
        self.welcome: wire.Welcome | None = None
        """From the latest session, which may have ended."""
        self.events: list[BrokerEvent] = []
        self.results: dict[int, wire.Result] = {}
        self._hello = wire.Hello(wire.VERSION, name, serve, token, understands=FEATURES)
        self._cursor, self._topic, self._follow = cursor, topic, follow
        self._skip_ended = skip_ended
        self.standby = ""
        """What a broker that stands by last said, since the latest session."""
        self._drafts: deque[Draft] = deque()
        self._batch: wire.Declare | None = None
        self._queries: dict[int, wire.Query] = {}
        self._last_id = self._backlog = self._stalls = 0
        self._warned = ""
        self._start_link(now)

    def _start_link(self, now: ClockReading) -> None:
        self.connected = self._pulling = self._caught_up = False
        self.obstacle = ""
        """Why the broker has put this link off, if it has."""
        self.disk_is_full = False
        self._roster = 0
        self._brokers_clock: ClockReading | None = None
        self._heard_at = self._repeat_at = now.steady
        self._outbox: list[wire.FromMember] = []
        self._pinged: list[wire.Query | wire.Declare] = []

    def declare(self, draft: Draft) -> None:
        """Queue a draft, to be resent after any failure of the link until an AnsweredEvent answers it."""
        try:
            wire.check_draft(draft)
        except Refusal as refusal:
            self.events.append(AnsweredEvent(draft.request, refusal))
        else:
            self._drafts.append(draft)
            self._skip_ended = False  # It must hear what becomes of this, even on a topic that it begins.

    def note(self, to: str, payload: bytes) -> None:
        if len(payload) > wire.MAX_NOTE:
            logger.warning("dropped a note of %d bytes: the limit is %d", len(payload), wire.MAX_NOTE)
        elif self.connected:
            self._outbox.append(wire.Send(to, payload))

    def ask(self, query: wire.Query) -> int:
        """Queue a query, and return the id under which its result will appear in `results`."""
        self._last_id += 1
        self._queries[self._last_id] = query = msgspec.structs.replace(query, id=self._last_id)
        if self.connected:
            self._outbox.append(query)
        return query.id

    def take_events(self) -> list[BrokerEvent]:
        events, self.events, self._backlog = self.events, [], 0
        return events

    def receive(self, data: bytes, now: ClockReading) -> None:
        """Take one frame from the current link. Raises Unreachable if the broker will never serve us."""
        try:
            frame = wire.decode_from_broker(data)
        except Refusal as refusal:
            self._warn(f"ignored a frame from the broker: {refusal}")
            return
        if isinstance(frame, wire.Refused) and frame.condition == "standby":
            self.standby = frame.reason  # No sign of life: the links to the other brokers may need renewing.
            return
        self._heard_at = now.steady
        if isinstance(frame, wire.Refused):
            self._refused(frame, now)
        elif isinstance(frame, wire.Welcome):
            self._welcomed(frame, now)
        elif self.connected:
            self._handle(frame, len(data))

    def link_is_up(self, now: ClockReading) -> None:
        """The connection has just been made, so say hello without delay."""
        self._heard_at = self._repeat_at = now.steady

    def lose_link(self, now: ClockReading) -> None:
        """The connection has failed: start over on a new one."""
        if self.connected:
            self._show_roster(RosterEvent({}))
            # A slow link looks dead while a large frame crosses it, so wait longer until it has caught up.
            self._stalls += 1
        self.link += 1
        self._start_link(now)

    def forget_stalls(self) -> None:
        """The broker failed, and not the link to it, so there is no reason to wait longer next time."""
        self._stalls = 0

    def flush(self, now: ClockReading) -> list[bytes]:
        """The frames to send now."""
        if now.steady - self._heard_at > self._silence:
            if self.connected:
                logger.warning("nothing came from the broker for %d s; connecting again", self._silence)
            self.lose_link(now)
        if now.steady >= self._repeat_at:
            self._repeat(now)
        if self.connected:
            if self._drafts and self._batch is None:
                self._batch = self._next_batch()
                self._outbox.append(self._batch)
            if self._follow and not self._pulling and not self.is_backlogged:
                self._pulling = True
                self._outbox.append(wire.Pull(self._cursor, self._topic, self._caught_up, self._skip_ended))
        outbox, self._outbox = self._outbox, []
        return [wire.encode(frame) for frame in outbox]

    def wake_at(self) -> float:
        """When `flush` is next needed though nothing has happened, on the steady clock."""
        return self._repeat_at

    @property
    def is_backlogged(self) -> bool:
        return len(self.events) >= BACKLOG_EVENTS or self._backlog >= BACKLOG_BYTES

    @property
    def _silence(self) -> int:
        return min(wire.SILENCE << min(self._stalls, 8), wire.MAX_SILENCE)

    def _repeat(self, now: ClockReading) -> None:
        self._repeat_at = now.steady + PING
        if self.connected:
            self._outbox.append(wire.Ping(self._roster, silence=self._silence))
            self._pinged = self._unanswered()
        else:
            hello = msgspec.structs.replace(
                self._hello, cursor=self._cursor, clock=max(0, now.wall), silence=self._silence
            )
            self._outbox.append(hello)

    def _next_batch(self) -> wire.Declare:
        drafts, size = [], 0
        for draft in islice(self._drafts, wire.MAX_DRAFTS):
            drafts.append(draft)
            size += len(draft.body)
            if size >= wire.MIB:
                break
        self._last_id += 1
        return wire.Declare(tuple(drafts), self._last_id)

    def _welcomed(self, welcome: wire.Welcome, now: ClockReading) -> None:
        if self.connected:
            return
        if self.welcome is None and (skew := large_skew(now.wall, welcome.clock)):
            logger.warning("this machine's clock differs from the broker's by %+.0f s; set it by NTP", skew)
        self.connected, self.welcome, self._warned, self.standby = True, welcome, "", ""
        self._brokers_clock = ClockReading(now.steady, welcome.clock)
        self._repeat_at = now.steady + PING
        self._outbox += self._unanswered()

    def _unanswered(self) -> list[wire.Query | wire.Declare]:
        return [*self._queries.values(), *([self._batch] if self._batch else [])]

    def _refused(self, refused: wire.Refused, now: ClockReading) -> None:
        self.obstacle = refused.reason
        self.disk_is_full |= refused.condition == "disk-full"
        if refused.retry and refused.condition not in _ROUTINE:
            self._warn(refused.reason + "; trying again" * bool(self._hello.serve))
        elif refused.condition == "name-held":
            self._repeat_at = min(self._repeat_at, now.steady + _HELLO_AGAIN)
        elif refused.condition == "no-session":
            self.lose_link(now)
        elif self.connected and refused.condition in ("no-right", "malformed"):
            self._warn(f"the broker refused a frame: {refused.reason}")
        else:
            raise Unreachable(refused.reason)

    def _handle(self, frame: wire.FromBroker, size: int) -> None:
        match frame:
            case wire.Page() if frame.after == self._cursor:
                self._cursor, self._pulling, self._skip_ended = frame.cursor, False, False
                if frame.declarations or not self._caught_up:
                    self._backlog += size
                    self.events.append(HeardEvent(frame.declarations, not frame.more, frame.cursor))
                self._caught_up = not frame.more
            case wire.Answers() if self._batch and frame.id == self._batch.id:
                for answer in frame.answers:
                    self._drafts.popleft()
                    refusal = Refusal(answer.condition, answer.reason) if answer.position is None else None
                    self.events.append(AnsweredEvent(answer.request, refusal))
                self._batch, self._warned, self.disk_is_full = None, "", False
            case wire.Note() if not self.is_backlogged:
                self._backlog += size
                self.events.append(NoteEvent(frame.sender, frame.payload))
            case wire.Roster() if frame.number > self._roster:
                self._roster = frame.number
                self._backlog += size
                own = lacked(self.welcome.understands) if self.welcome else ()
                lacks = frame.lacks | ({BROKER: own} if own else {})
                self._show_roster(RosterEvent(frame.online, lacks, clock=self._brokers_clock))
            case wire.Online() | wire.Topics() | wire.History() if self._queries.pop(frame.id, None):
                self.results[frame.id] = frame
            case wire.Pong():
                self._catch_up_with(frame)
            case wire.Probe():
                self._outbox.append(wire.Ping(probe=frame.number))

    def _catch_up_with(self, pong: wire.Pong) -> None:
        """A pong follows the answers to all that went before its ping: what has none by now was lost."""
        self._pulling &= pong.pulling
        unanswered = [one for one in self._pinged if one is self._batch or one.id in self._queries]
        self._outbox += unanswered
        self._pinged = []
        if not unanswered and self._batch is None and (self._caught_up or not self._follow):
            self._stalls = 0

    def _show_roster(self, roster: RosterEvent) -> None:
        if self.is_backlogged:
            self.events = [event for event in self.events if not isinstance(event, RosterEvent)]
        self.events.append(roster)

    def _warn(self, text: str) -> None:
        if text != self._warned:
            logger.warning("%s", text)
        self._warned = text
