"""Conditions that several mechanisms share."""

from rolecall.protocol.declaration import Right
from rolecall.protocol.mechanism import Condition

OPERATOR = frozenset({"submitter", "observer"})
"""The rights of one who may act on any job."""


def has_right(right: Right) -> Condition:
    return Condition(
        f"{right}-right",
        f"the speaker needs the right {right!r}",
        lambda act: right in act.rights,
        private=True,
    )


NEW_TOPIC = Condition("new-topic", "the topic is already in use", lambda act: not act.matter.decisions)
NOT_ENDED = Condition("not-ended", "the job has already ended", lambda act: not act.matter.closed)
COMMITTED = Condition(
    "committed", "the group has not committed to this job", lambda act: act.matter.intention is not None
)
