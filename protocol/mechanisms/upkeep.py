"""Declarations that keep a job going once it is awarded: its amendment, and what others should know of it."""

from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta, Struct

from rolecall.protocol.amendment import amended
from rolecall.protocol.declaration import BROKER, all_with
from rolecall.protocol.job import MAX_TASKS
from rolecall.protocol.matter import Matter
from rolecall.protocol.mechanism import Act, Condition, DeclarationType
from rolecall.protocol.mechanisms.auction_content import LEASE, Amend
from rolecall.protocol.mechanisms.auction_state import Bidding, Call
from rolecall.protocol.mechanisms.award import onlookers
from rolecall.protocol.mechanisms.common import COMMITTED, NOT_ENDED, has_right, is_in_charge
from rolecall.protocol.wellformed import Name, check_job, require


class Available(Struct, frozen=True):
    """The speaker has more time than when it last answered on this stuck job."""


class Clashing(Struct, frozen=True):
    """Which of the speaker's tasks now clash with something else of its own. With what is never said."""

    tasks: Annotated[tuple[Name, ...], Meta(max_length=MAX_TASKS)]


class Notice(Struct, frozen=True, omit_defaults=True):
    """The broker has seen that a task or the job is overdue, or that a holder is offline."""

    kind: Literal["overdue", "offline"]
    agent: str | None = None
    task: str | None = None


@dataclass
class Amendment(Call):
    """A call for the auction that decides whether a job is amended."""

    why_expired = "no auctioneer took up the amendment; start one with `rolecall auctioneer`"

    def interrupt(self, matter: Matter, reason: str) -> None:
        """A task that it changes may have started since."""
        assert matter.intention is not None
        assert isinstance(self.content, Amend)
        try:
            amended(matter.intention, self.content.job)
        except ValueError as fault:
            self.conclude("rejected", str(fault))


def _is_well_formed(act: Act[Amend]) -> bool:
    check_job(act.content.job)
    require(act.content.job.name == act.matter.title, "it changes the job's name")
    return True


def _keeps_started_work(act: Act[Amend]) -> bool:
    assert act.matter.intention is not None
    return bool(amended(act.matter.intention, act.content.job))


def _amend(act: Act[Amend]) -> None:
    act.matter.interrupt(f"{act.speaker} asked to amend the job")
    deadline = act.at + act.content.bidding_time + LEASE
    call = Amendment(f"call-{act.position}", act.speaker, (), deadline, act.content, act.position)
    act.matter.decisions[call.id] = call


def _available(act: Act[Available]) -> None:
    act.matter.retry = True


def _are_own_tasks(act: Act[Clashing]) -> bool:
    assert act.matter.intention is not None
    own = {task.name for task in act.matter.intention.tasks_of(act.speaker)}
    return bool(own) and own.issuperset(act.content.tasks)


def _clashing(act: Act[Clashing]) -> None:
    act.matter.clashes = act.matter.clashes | {act.speaker: act.content.tasks}


UPKEEP = (
    DeclarationType(
        "rolecall.amend",
        Amend,
        (
            COMMITTED,
            NOT_ENDED,
            Condition(
                "may-amend",
                "only the job's submitter or an operator may amend it",
                is_in_charge,
                private=True,
            ),
            Condition(
                "roles-assigned",
                "only a job whose roles are all assigned can be amended",
                lambda act: bool(act.matter.intention and act.matter.intention.allocated),
            ),
            Condition(
                "one-amendment-at-a-time",
                "another amendment of this job is being decided",
                lambda act: not act.matter.open(Call) and not any(b.call for b in act.matter.open(Bidding)),
                private=True,
            ),
            Condition("well-formed-job", "the job must be well formed", _is_well_formed),
            Condition("keeps-started-work", "the amendment must suit the job as it is", _keeps_started_work),
        ),
        _amend,
    ),
    DeclarationType(
        "rolecall.available",
        Available,
        (
            has_right("agent"),
            NOT_ENDED,
            Condition(
                "on-standby",
                "the job is not stuck, or the speaker was not asked to repair it",
                lambda act: act.speaker in act.matter.standby,
            ),
        ),
        _available,
        lambda act: [all_with("auctioneer")],
    ),
    DeclarationType(
        "rolecall.clashing",
        Clashing,
        (
            has_right("agent"),
            COMMITTED,
            NOT_ENDED,
            Condition("own-task", "the task is not the speaker's", _are_own_tasks),
        ),
        _clashing,
        onlookers,
    ),
    DeclarationType(
        "rolecall.attention",
        Notice,
        (
            Condition("by-broker", "only the broker gives notice", lambda act: act.speaker == BROKER),
            COMMITTED,
            NOT_ENDED,
        ),
        hearers=onlookers,
    ),
)
