"""Watches the open jobs for what needs somebody's attention, and gives notice of it."""

import hashlib
import logging
from collections import Counter
from collections.abc import Container, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from msgspec import msgpack
from msgspec.structs import replace

from rolecall.broker.base_log import BaseLog
from rolecall.broker.entries import Logged
from rolecall.broker.ledger import Ledger
from rolecall.protocol.attention import Watchlist, attention_in_words, watchlist
from rolecall.protocol.declaration import all_with
from rolecall.protocol.errors import Refusal
from rolecall.protocol.mechanisms.upkeep import Notice
from rolecall.protocol.wire import AskTopics, Attention, Topic

ABSENCE = 5_000
"""Milliseconds for which a holder may be offline, as when it restarts, before notice is given."""

_PER_SWEEP, _REPLAYS_PER_SWEEP = 25, 4
"""The jobs that one sweep looks at or gives notice in, and those of them that it may read from the log."""

_SETTLING, _LATE = 3_000, 1_500
"""Milliseconds: after a start, for members to return first; and between sweeps, if it was held up."""

_UNDECIDED = frozenset({"submitted", "bidding", "voting"})

logger = logging.getLogger(__name__)


@dataclass
class _Watched:
    title: str
    owner: str | None
    watchlist: Watchlist
    since: dict[Attention, int | None] = field(default_factory=dict)
    """What it needs, and from when; None once that has been told."""


class Watch:
    """Keeps a `Watchlist` for each open job, so that no job is replayed just because time has passed.

    `counts` holds how many things need attention, by kind, as of the latest sweep.
    """

    def __init__(self, log: BaseLog, ledger: Ledger) -> None:
        self._ledger = ledger
        self._jobs: dict[str, _Watched] = {}
        self._changed: dict[str, None] = {}
        self.counts: Counter[str] = Counter()
        self._started_at = self._swept_at = ledger.clock
        self._replays = 0
        ask, more = AskTopics(closed=False), True
        while more:
            page, more = log.topics([all_with("observer")], ask)
            self._changed |= dict.fromkeys(topic.id for topic in page if topic.status not in _UNDECIDED)
            ask = replace(ask, before=page[-1].first if page else None)

    def note(self, entries: Iterable[Logged]) -> None:
        """Take in what has just been committed."""
        for entry in entries:
            topic = entry.declaration.topic
            if entry.closed:
                self._jobs.pop(topic, None)
                self._changed.pop(topic, None)
            elif entry.status not in _UNDECIDED and entry.declaration.kind != "rolecall.attention":
                self._changed[topic] = None

    def sweep(self, online: Container[str]) -> None:
        """Count what needs attention, and tell the process's log and the job's of what is new."""
        now, counts, told = self._ledger.clock, Counter[str](), 0
        held_up, self._swept_at = now - self._swept_at > _LATE, now
        self._replays = 0 if now < self._started_at + _SETTLING else _REPLAYS_PER_SWEEP
        for topic in list(islice(reversed(self._changed), _PER_SWEEP)):
            if self._can_afford(topic):
                self._update(topic)
        for topic, job in self._jobs.items():
            needs = job.watchlist.at(now, online)
            if needs or job.since:
                counts.update(one.kind for one in needs)
                job.since = {one: job.since.get(one, now) for one in needs}
                for one, since in job.since.items() if topic not in self._changed else ():
                    if since is None:
                        continue
                    if held_up and one.kind == "offline":
                        job.since[one] = now  # The member may have been waiting for the broker.
                    elif (
                        now >= since + ABSENCE * (one.kind == "offline")
                        and told < _PER_SWEEP
                        and self._can_afford(topic)
                    ):
                        job.since[one], told = None, told + 1
                        self._tell(topic, job, one)
        self.counts = counts

    def shown(self, topic: Topic, reader: str, is_observer: bool, online: Container[str]) -> Topic:
        """The topic with what it needs. Only its owner and observers see what concerns other members."""
        if topic.id in self._changed:
            self._update(topic.id)
        if (job := self._jobs.get(topic.id)) is None:
            return topic
        needs, sees_all = job.watchlist.at(self._ledger.clock, online), is_observer or reader == job.owner
        return replace(
            topic, attention=tuple(one for one in needs if sees_all or one.agent in (None, reader))
        )

    def _can_afford(self, topic: str) -> bool:
        if self._ledger.is_cached(topic):
            return True
        self._replays -= 1
        return self._replays >= 0

    def _update(self, topic: str) -> None:
        del self._changed[topic]
        with suppress(Refusal), self._ledger.rules_for(topic) as matter:
            since = self._jobs[topic].since if topic in self._jobs else {}
            self._jobs[topic] = _Watched(matter.title, matter.owner, watchlist(matter), since)

    def _tell(self, topic: str, job: _Watched, need: Attention) -> None:
        """The other kinds are in the job's log already. A notice is logged once, whoever serves."""
        logger.warning(
            "%s needs attention: %s", job.title, attention_in_words(need.kind, need.agent, need.task)
        )
        if need.kind in ("overdue", "offline"):
            notice = Notice("overdue" if need.kind == "overdue" else "offline", need.agent, need.task)
            due = [time for time, one in job.watchlist.due if one == need]
            request = hashlib.blake2b(msgpack.encode((topic, need, due)), digest_size=12).hexdigest()
            with suppress(Refusal):
                self._ledger.declare_own(f"notice-{request}", topic, notice)
