"""A tiny mechanism, so that the broker is tested apart from the standard rules."""

import time

from msgspec import Struct

from rolecall.protocol.matter import Decision
from rolecall.protocol.mechanism import Condition, DeclarationType, Mechanism, Rulebook


class Say(Struct, frozen=True):
    text: str
    to: tuple[str, ...] = ()


class Wait(Struct, frozen=True):
    """Open a decision that only its deadline ends."""

    milliseconds: int
    group: tuple[str, ...] = ()


def _say(act):
    act.matter.title = act.matter.title or act.content.text[:20]
    if act.content.text == "crash":
        act.matter.end("half done")
        raise ZeroDivisionError
    if act.content.text == "goodbye":
        act.matter.end("done")
    if act.content.text == "ponder":
        time.sleep(0.02)


def _wait(act):
    deadline = act.at + act.content.milliseconds
    act.matter.decisions["wait"] = Decision("wait", act.speaker, act.content.group, deadline)


_RULES = (
    Condition("polite", "mind your words", lambda act: act.content.text != "rude"),
    Condition("not-ended", "all has been said", lambda act: not act.matter.closed),
)
TALK = Mechanism(
    "talk",
    (
        DeclarationType("say", Say, _RULES, _say, lambda act: act.content.to),
        DeclarationType("wait", Wait, (), _wait),
    ),
)
RULES = Rulebook(TALK)


def say(text, *to, topic="t", request=None):
    return RULES.draft(request or text[:50], topic, Say(text, to))


def texts(declarations):
    return [RULES.read(one.kind, one.body).text for one in declarations]
