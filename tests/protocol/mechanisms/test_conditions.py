"""Each authorization condition, broken alone."""

import pytest

from rolecall.protocol.errors import Refusal
from rolecall.protocol.mechanism import Act
from rolecall.protocol.mechanisms import STANDARD
from tests.protocol.mechanisms.cases import AUTHORIZED, REFUSED
from tests.protocol.mechanisms.group import RIGHTS

PRESUPPOSED = {"auction-invoked", "recipe-on-offer", "proposal-made", "committed", "own-task"}
"""Where one of these fails, a later condition may be about something that does not exist."""


def test_no_type_and_no_condition_lacks_a_case():
    listed = {(kind, one.name) for kind, type_ in STANDARD.types.items() for one in type_.conditions}
    assert AUTHORIZED.keys() == STANDARD.types.keys()
    assert REFUSED.keys() == listed | {("accept", "still-sound")}


@pytest.mark.parametrize("kind", AUTHORIZED)
def test_the_declaration_that_the_cases_vary_is_authorized_in_every_view(kind):
    case = AUTHORIZED[kind]
    group = case.scene()
    content, before = case.content_in(group.matter), group.matter.position
    assert group.next(case.speaker, content).kind == kind
    assert group.say(case.speaker, content).matter.position == before + 1


@pytest.mark.parametrize(("kind", "condition"), REFUSED)
def test_the_condition_alone_fails_and_the_refusal_names_it(kind, condition):
    case = REFUSED[kind, condition]
    group = case.scene()
    content = case.content_in(group.matter)
    made = group.next(case.speaker, content)
    rights = RIGHTS[case.speaker] if case.rights is None else case.rights
    assert made.kind == kind

    with pytest.raises(Refusal, match=rf"\({condition}\)$") as refusal:
        STANDARD.authorize(group.matter, made, rights)
    assert refusal.value.condition == condition

    act, others = Act(group.matter, case.speaker, content, made.at, made.position, rights), set()
    for other in STANDARD.types[kind].conditions:
        try:
            other.require(act)
        except Refusal:
            others.add(other.name)
        except (KeyError, AssertionError):
            assert condition in PRESUPPOSED
    assert others - {condition} == case.implies
