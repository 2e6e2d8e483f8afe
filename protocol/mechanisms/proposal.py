"""The proposal mechanism, context-free and context-bound (Hunsberger 2002, sections 2.2.4 to 2.2.8)."""

from dataclasses import dataclass
from typing import Any

from msgspec import Struct

from rolecall.protocol.intention import Intention
from rolecall.protocol.job import Job
from rolecall.protocol.matter import Decision, Matter, Obligation
from rolecall.protocol.mechanism import Act, Condition, DeclarationType, Mechanism
from rolecall.protocol.mechanisms.common import COMMITTED, NEW_TOPIC, NOT_ENDED, has_right
from rolecall.protocol.plans import is_sound
from rolecall.protocol.updates import Assign, Expect, Regroup, Replan, Update, applied
from rolecall.protocol.wellformed import Name, Text, Wait, check_group, check_job, require

VOTING_TIME = 60_000
RECUT_TIME = 10_000
"""Milliseconds to vote on new plans. Agents do that without asking their owners."""
MAX_OPEN_PROPOSALS = 32


class Propose(Struct, frozen=True, omit_defaults=True):
    """Context-free: that the group commit to a new activity."""

    proposal: Name
    job: Job
    group: tuple[str, ...]
    updates: tuple[Update, ...] = ()
    voting_time: Wait = VOTING_TIME


class ProposeUpdate(Struct, frozen=True, omit_defaults=True):
    """Context-bound: that the members update the intention that they share."""

    proposal: Name
    updates: tuple[Update, ...]
    voting_time: Wait = VOTING_TIME


class Vote(Struct, frozen=True):
    proposal: Name
    accept: bool


class Accept(Struct, frozen=True):
    proposal: Name


class Reject(Struct, frozen=True):
    proposal: Name
    reason: Text = ""


@dataclass(kw_only=True)
class Proposal(Decision):
    """`answers` holds the votes that this view can see."""

    content: Propose | ProposeUpdate

    @property
    def voters(self) -> list[str]:
        return [member for member in self.group if member != self.opener]

    @property
    def obligation(self) -> Obligation:
        content = self.content
        adopt = Intention(content.job, content.group) if isinstance(content, Propose) else None
        return Obligation(self.id, content.updates, adopt)

    def interrupt(self, matter: Matter, reason: str) -> None:
        """Consent to plans holds only for the job as it stood."""
        if any(isinstance(update, Replan) for update in self.content.updates):
            self.conclude("superseded", reason)


def _proposal(act: Act[Any]) -> Proposal:
    proposal = act.matter.decisions[act.content.proposal]
    assert isinstance(proposal, Proposal)
    return proposal


def _members(act: Act[Any]) -> tuple[str, ...]:
    return act.matter.intention.members if act.matter.intention else ()


def _is_well_formed(act: Act[Propose] | Act[ProposeUpdate]) -> bool:
    content, intention = act.content, act.matter.intention
    if isinstance(content, Propose):
        check_job(content.job)
        check_group(content.group)
        require(not content.proposal.startswith("call-"), "its name must not start with call-")
        intention = Intention(content.job, content.group)
    assert intention is not None
    for update in content.updates:
        require(not isinstance(update, Regroup), "only an auction changes the group")
        if isinstance(update, Expect):
            require(update in act.matter.slips.values(), "that delay was not reported")
        if isinstance(update, Assign):
            require(update.agent in intention.members, f"{update.agent} has no vote on it")
    return is_sound(applied(intention, content.updates))


def _propose(act: Act[Propose] | Act[ProposeUpdate]) -> None:
    content, group = act.content, _members(act)
    if isinstance(content, Propose):
        act.matter.title, act.matter.owner, group = content.job.name, act.speaker, content.group
    deadline = act.at + content.voting_time
    act.matter.decisions[content.proposal] = Proposal(
        content.proposal, act.speaker, group, deadline, content=content, position=act.position
    )


def _vote(act: Act[Vote]) -> None:
    _proposal(act).answers[act.speaker] = act.content.accept


def _all_accepted(act: Act[Accept]) -> bool:
    proposal = _proposal(act)
    seen = (voter for voter in proposal.voters if act.matter.sees(voter, proposal.opener))
    return all(proposal.answers.get(voter) for voter in seen)


_WELL_FORMED = Condition("well-formed-proposal", "the proposal must be well formed", _is_well_formed)
_MADE = Condition(
    "proposal-made",
    "no such proposal was made",
    lambda act: isinstance(act.matter.decisions.get(act.content.proposal), Proposal),
)
_NOT_REJECTED = Condition(
    "not-announced-rejected",
    "the group's rejection has been announced",
    lambda act: _proposal(act).outcome != "rejected",
)
_NOT_LAPSED = Condition(
    "not-lapsed",
    "the proposal has expired or been overtaken",
    lambda act: _proposal(act).outcome in (None, "accepted", "rejected"),
)
_ANNOUNCEABLE = (
    _MADE,
    Condition(
        "by-proposer", "only the proposer may announce", lambda act: act.speaker == _proposal(act).opener
    ),
    _NOT_REJECTED,
    Condition(
        "not-announced-accepted",
        "the group's acceptance has been announced",
        lambda act: _proposal(act).outcome != "accepted",
    ),
    _NOT_LAPSED,
)

PROPOSAL = Mechanism(
    "proposal",
    (
        DeclarationType(
            "propose",
            Propose,
            (
                has_right("agent"),
                NEW_TOPIC,
                Condition(
                    "proposer-in-group",
                    "only a member of the group may propose",
                    lambda act: act.speaker in act.content.group,
                ),
                _WELL_FORMED,
            ),
            _propose,
        ),
        DeclarationType(
            "propose-update",
            ProposeUpdate,
            (
                COMMITTED,
                NOT_ENDED,
                Condition(
                    "proposer-is-member",
                    "only a member of the group may propose, or an auctioneer after a delay",
                    lambda act: (
                        act.speaker in _members(act) or ("auctioneer" in act.rights and act.matter.troubled)
                    ),
                    private=True,
                ),
                Condition(
                    "new-proposal",
                    f"a proposal needs a name of its own, and a job has at most {MAX_OPEN_PROPOSALS} open",
                    lambda act: (
                        act.content.proposal not in act.matter.decisions
                        and not act.content.proposal.startswith("call-")
                        and len(act.matter.open()) < MAX_OPEN_PROPOSALS
                    ),
                ),
                _WELL_FORMED,
            ),
            _propose,
        ),
        DeclarationType(
            "vote",
            Vote,
            (
                has_right("agent"),
                _MADE,
                Condition(
                    "voter-in-group",
                    "only a member of the group may vote",
                    lambda act: act.speaker in _proposal(act).group,
                ),
                Condition(
                    "voter-not-proposer",
                    "the proposer does not vote",
                    lambda act: act.speaker != _proposal(act).opener,
                ),
                Condition(
                    "not-voted-yes",
                    "the voter has already voted to accept",
                    lambda act: _proposal(act).answers.get(act.speaker) is not True,
                ),
                Condition(
                    "not-voted-no",
                    "the voter has already voted to reject",
                    lambda act: _proposal(act).answers.get(act.speaker) is not False,
                ),
                _NOT_REJECTED,
                _NOT_LAPSED,
            ),
            _vote,
            lambda act: [_proposal(act).opener],
        ),
        DeclarationType(
            "accept",
            Accept,
            (
                *_ANNOUNCEABLE,
                Condition("all-accepted", "every other member must have voted to accept", _all_accepted),
                Condition(
                    "no-new-member",
                    "a member has joined who had no vote",
                    lambda act: set(_members(act)) <= set(_proposal(act).group),
                ),
            ),
            obliges=lambda act: _proposal(act).obligation,
        ),
        DeclarationType(
            "reject",
            Reject,
            _ANNOUNCEABLE,
            lambda act: _proposal(act).conclude("rejected", act.content.reason),
        ),
    ),
)
