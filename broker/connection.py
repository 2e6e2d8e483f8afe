"""A connection to the broker. Its own thread keeps it alive while the member computes."""

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Container, Iterator
from pathlib import Path
from typing import Self, TypeVar

import zmq

from rolecall.broker.address import brokers_in, listed
from rolecall.broker.client import ClientCore
from rolecall.broker.clock import ClockReading, milliseconds_until
from rolecall.broker.events import BrokerEvent
from rolecall.broker.link import Dialer, Link
from rolecall.broker.wakeup import Wakeup
from rolecall.protocol import wire
from rolecall.protocol.declaration import Declaration, Draft, Right
from rolecall.protocol.errors import InputError, Refusal, Unreachable
from rolecall.protocol.features import lacked

FIRST_PATIENCE, LATER_PATIENCE = 3.0, 30.0
"""Seconds that a visitor waits for its first contact, and for a broker that has gone or stands by."""

_COMPLAIN_AFTER, _COMPLAIN_EVERY = 2.0, 60.0
_ASK_GONE_EVERY = 0.1

R = TypeVar("R", wire.Online, wire.Topics, wire.History)

logger = logging.getLogger(__name__)


class Connection:
    """A service if it has `serve`, and otherwise a visitor. Any thread may use it.

    A service connects in the background and waits for the broker for ever. A visitor is connected once
    made, or raises Unreachable, as it does when the broker's disk is too full for its draft. `patience`
    overrides the seconds that either waits for first contact. While the broker is absent, `gone` may give a
    reason why it will not return, which ends the wait.

    With `keys`, the key gives the name, and `name`, if given, must agree. A connection that follows hears
    the declarations after `cursor`, of `topic` or of all topics. It follows by default if it has
    `serve`, `cursor` or `topic`. With `skip_ended`, one that starts far behind may not hear of the jobs that
    have both begun and ended since its cursor.

    `address` may list several brokers, with commas. Whenever it has no session it says hello to them all, and
    stays with the one that welcomes it.
    """

    def __init__(
        self,
        address: str,
        *,
        name: str | None = None,
        serve: Right | None = None,
        keys: Path | None = None,
        cursor: bytes | None = None,
        topic: str | None = None,
        follow: bool | None = None,
        patience: float | None = None,
        skip_ended: bool = False,
        gone: Callable[[], str | None] | None = None,
    ):
        try:
            if name is not None:
                wire.check_name(name)
        except Refusal as refusal:
            raise InputError(f"{name!r:.60} cannot be a name: {refusal.reason}") from None
        self._dialers = [Dialer(str(one), keys) for one in brokers_in(address)]
        self._serving = self._dialers[0].address
        self._faults: dict[Dialer, Unreachable] = {}
        self._claimed, self._is_visitor = name, serve is None
        self._gone = gone
        self._absent_since: float | None = time.monotonic()
        self._complained_at: float | None = None
        self._patience = patience if patience is not None else math.inf if serve else FIRST_PATIENCE
        if follow is None:
            follow = not (serve is None and cursor is None and topic is None)
        self._client = ClientCore(
            ClockReading.now(),
            os.urandom(16),
            name=name,
            serve=serve,
            cursor=cursor or b"",
            topic=topic,
            follow=follow,
            skip_ended=skip_ended,
        )
        self._changed = threading.Condition()
        self._failure: Exception | None = None
        self._closing = self._woken = False
        self._work, self._events_wait = Wakeup(), Wakeup()
        self._thread = threading.Thread(target=self._run, name="rolecall-connection", daemon=True)
        self._thread.start()
        if self._is_visitor:
            try:
                self._welcome()
            except BaseException:
                self.close()
                raise

    @property
    def name(self) -> str:
        """Waits for first contact unless a name was given."""
        return self._claimed or self._welcome().name

    @property
    def rights(self) -> frozenset[Right]:
        """Waits for first contact."""
        return frozenset(self._welcome().rights)

    @property
    def broker_lacks(self) -> tuple[str, ...]:
        """The features of this release that the broker does not understand. Waits for first contact."""
        return lacked(self._welcome().understands)

    def declare(self, draft: Draft) -> None:
        """Send a draft, again if need be. Drafts are judged in order; each gets an AnsweredEvent."""
        with self._changed:
            self._client.declare(draft)
        self._work.set()

    def note(self, to: str, payload: bytes) -> None:
        """Send a message that is not logged and may be lost: to a member's name, or to `#TOPIC`."""
        with self._changed:
            self._client.note(to, payload)
        self._work.set()

    def receive(self, timeout: float | None = None) -> list[BrokerEvent]:
        """The events that have come, waiting for one for at most `timeout` seconds, or until `wake`."""
        with self._changed:
            self._wait(lambda: self._client.events or self._woken, timeout)
            self._woken = False
            if self._client.is_backlogged:
                self._work.set()
            if self._failure is None:
                self._events_wait.clear()
            return self._client.take_events()

    def fileno(self) -> int:
        """A descriptor to poll: readable while `receive` has something to return or to raise."""
        return self._events_wait.fileno()

    def wake(self) -> None:
        """Make `receive` return now."""
        with self._changed:
            self._woken = True
            self._events_wait.set()
            self._changed.notify_all()

    def online(self) -> tuple[wire.Presence, ...]:
        """The services that are online, by name."""
        return self.presence().members

    def presence(self) -> wire.Online:
        """The same, with what is wrong with the broker itself."""
        return self._ask(wire.AskOnline(), wire.Online)

    def topics(self, named: str | None = None, *, closed: bool | None = None) -> Iterator[wire.Topic]:
        """The topics that this member may see, newest first; with `named`, those of that title or id."""
        before, more = None, True
        while more:
            page = self._ask(wire.AskTopics(named=named, closed=closed, before=before), wire.Topics)
            yield from page.topics
            before, more = page.topics[-1].first if page.more else None, page.more

    def history(self, topic: str | None = None) -> Iterator[Declaration]:
        """The declarations so far that this member may hear, in order."""
        after, more = 0, True
        while more:
            page = self._ask(wire.AskHistory(after=after, topic=topic), wire.History)
            yield from page.declarations
            after, more = page.declarations[-1].position if page.more else 0, page.more

    def close(self) -> None:
        """Leave at once. A draft that has had no answer may or may not be in the log."""
        self._closing = True
        self._work.set()
        self._thread.join()
        self._work.close()
        self._events_wait.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _wait(self, done: Callable[[], object], timeout: float | None = None) -> None:
        seconds = None if timeout is None else min(max(timeout, 0), threading.TIMEOUT_MAX)
        self._changed.wait_for(lambda: done() or self._failure, seconds)
        if self._failure and not done():
            raise self._failure

    def _welcome(self) -> wire.Welcome:
        with self._changed:
            self._wait(lambda: self._client.welcome)
            assert self._client.welcome
            return self._client.welcome

    def _ask(self, query: wire.Query, shape: type[R]) -> R:
        with self._changed:
            number = self._client.ask(query)
            self._work.set()
            self._wait(lambda: number in self._client.results)
            result = self._client.results.pop(number)
        assert isinstance(result, shape)
        return result

    def _run(self) -> None:
        failure: Exception = Unreachable("the connection to the broker has been closed")
        try:
            with zmq.Context() as context:
                while not self._closing:
                    links: list[Link] = []
                    try:
                        links += (Link(context, dialer) for dialer in self._dialers)
                        self._use(links)
                    finally:
                        for link in links:
                            link.close(linger=200 if self._closing else 0)
        except Exception as error:
            failure = error
        with self._changed:
            self._failure = failure
            self._events_wait.set()
            self._changed.notify_all()

    def _use(self, links: list[Link]) -> None:
        """Move frames until a link fails or the connection is closed."""
        client, number = self._client, self._client.link
        poller = self._poller(links)
        while client.link == number:
            closing = self._closing
            wait = (
                0
                if closing
                else milliseconds_until(min(client.wake_at(), self._give_up_at(), self._ask_again_at()))
            )
            ready = dict(poller.poll(wait))
            if self._work.fileno() in ready:
                self._work.clear()
            with self._changed:
                now = ClockReading.now()
                for link in [*links]:
                    if client.link == number and link in links and self._attend(link, links, ready, now):
                        poller = self._poller(links)
                if client.link == number:
                    frames = client.flush(now)
                    if client.link == number and not all(link.send(one) for link in links for one in frames):
                        client.lose_link(now)
                if client.events:
                    self._events_wait.set()
                self._changed.notify_all()
            if closing:
                return
            self._mind_absence(now.steady)

    def _poller(self, links: list[Link]) -> zmq.Poller:
        poller = zmq.Poller()
        for source in (self._work.fileno(), *(one for link in links for one in (link.socket, link.monitor))):
            poller.register(source, zmq.POLLIN)
        return poller

    def _attend(self, link: Link, links: list[Link], ready: Container[object], now: ClockReading) -> bool:
        """Take a link's next frame or news. Returns whether that has closed some of `links`."""
        client, unwanted = self._client, []
        if link.socket in ready:
            client.receive(link.socket.recv(), now)
            is_the_same = link.dialer.address == self._serving
            if (client.connected and not is_the_same) or (client.standby and is_the_same):
                client.forget_stalls()
            if client.connected:
                self._serving, unwanted = link.dialer.address, [other for other in links if other is not link]
                self._faults.clear()
        elif link.monitor in ready:
            try:
                news = link.news()
            except Unreachable as fault:
                # One broker that has the wrong keys must not keep a member from the others.
                self._faults[link.dialer], news, unwanted = fault, None, [link]
                if len(self._faults) == len(self._dialers):
                    raise
            if news:
                self._faults.pop(link.dialer, None)
                (client.link_is_up if news == "up" else client.lose_link)(now)
            if news == "lost" and link.dialer.address == self._serving:
                client.forget_stalls()
        for other in unwanted:
            links.remove(other)
            other.close()
        return bool(unwanted)

    def _trouble(self) -> str:
        """Why there is no session, as far as is known."""
        faults = [*map(str, self._faults.values()), *(dialer.trouble for dialer in self._dialers)]
        return next(filter(None, [self._client.obstacle, *faults, self._client.standby]), None) or (
            f"no broker answers at {listed(dialer.address for dialer in self._dialers)}. "
            "Start one with `rolecall broker`, or check --broker and any firewall between"
        )

    def _give_up_at(self) -> float:
        if self._absent_since is None:
            return math.inf
        later = max(self._patience, LATER_PATIENCE)
        return self._absent_since + (
            later if self._client.welcome or self._client.standby else self._patience
        )

    def _ask_again_at(self) -> float:
        return time.monotonic() + _ASK_GONE_EVERY if self._gone and self._absent_since else math.inf

    def _mind_absence(self, now: float) -> None:
        client = self._client
        if client.connected:
            if self._complained_at is not None:
                logger.info("connected to the broker at %s", self._serving)
            self._absent_since = self._complained_at = None
            if client.disk_is_full and self._is_visitor:
                raise Unreachable(f"{client.obstacle}. Free some space on the broker's disk, and try again")
        elif self._gone and (reason := self._gone()):
            raise Unreachable(reason)
        elif self._absent_since is None:
            self._absent_since = now
        elif now >= self._give_up_at():
            raise Unreachable(self._trouble())
        elif self._should_complain(self._absent_since, now):
            logger.warning("%s. Still trying", self._trouble())
            self._complained_at = now

    def _should_complain(self, absent_since: float, now: float) -> bool:
        if self._complained_at is not None:
            return now >= self._complained_at + _COMPLAIN_EVERY
        return absent_since + _COMPLAIN_AFTER <= now < self._give_up_at() - FIRST_PATIENCE
