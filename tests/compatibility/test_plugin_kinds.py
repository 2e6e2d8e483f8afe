"""A mechanism written for release 1 may use any name that was free then."""

from msgspec import defstruct

from rolecall.protocol import STANDARD, DeclarationType, Mechanism

RELEASE_1 = {
    *("submit", "allocate", "invoke", "bid", "finished-bidding", "defer", "ask", "renew", "finding"),
    *("debrief", "announce", "propose", "propose-update", "vote", "accept", "reject", "expire"),
    *("fix", "start", "finish", "delay", "restate", "withdraw", "cancel"),
}


def test_later_kinds_have_the_reserved_prefix():
    assert {kind for kind in STANDARD.types if not kind.startswith("rolecall.")} == RELEASE_1


def test_a_mechanism_may_have_an_amend_of_its_own():
    motion = defstruct("Motion", [("text", str)], frozen=True)
    rulebook = STANDARD.extended(Mechanism("meeting", (DeclarationType("amend", motion, ()),)))
    draft = rulebook.draft("request", "topic", motion("strike the second clause"))
    assert rulebook.read(draft.kind, draft.body) == motion("strike the second clause")
