"""The codec, against the msgpack library as an independent reader and writer."""

import re
from pathlib import Path
from typing import get_args

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import Raw

from rolecall.protocol import wire
from rolecall.protocol.declaration import Declaration, Draft
from rolecall.protocol.errors import Refusal

PLAIN = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text()
    | st.binary(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=10,
)


def refusal_of(function, *arguments):
    with pytest.raises(Refusal) as caught:
        function(*arguments)
    return caught.value


def nested(depth):
    return b"\x81\xa1a" + b"\x91" * (depth - 1) + b"\x01"


@given(st.dictionaries(st.text(), PLAIN, max_size=3))
def test_a_plain_body_passes_through_untouched(body):
    sent = {"type": "declare", "drafts": [{"request": "r", "topic": "t", "kind": "k", "body": body}]}
    (draft,) = wire.decode_from_member(msgpack.packb(sent)).drafts
    wire.check_draft(draft)
    page = wire.Page(b"", b"c", (Declaration(1, 2, "a", "r", "t", "k", draft.body),), more=False)
    declaration = {"position": 1, "at": 2, "speaker": "a"} | sent["drafts"][0]
    expected = {"type": "page", "after": b"", "cursor": b"c", "declarations": [declaration], "more": False}
    assert msgpack.unpackb(wire.encode(page)) == expected
    assert wire.decode_from_broker(msgpack.packb(expected)) == page


def test_unknown_fields_are_ignored():
    assert wire.decode_from_member(msgpack.packb({"colour": [1], "type": "ping"})) == wire.Ping()


@pytest.mark.parametrize(
    "frame",
    [
        [],
        {},
        {"type": "dance"},
        {"type": "welcome", "version": 1, "name": "a", "rights": [], "clock": 0},
        {"type": "hello"},
        {"type": "hello", "version": 1, "serve": "king"},
        {"type": "hello", "version": 1, "silence": wire.MAX_SILENCE + 1},
        {"type": "pull", "cursor": "text"},
        {"type": "ask-history", "after": 2**63},
        {"type": "ask-history", "after": -1},
        {"type": "declare", "drafts": []},
        {"type": "declare", "drafts": [{"request": "r", "topic": "t", "kind": "k", "body": {}}] * 65},
    ],
)
def test_what_is_no_frame_from_a_member_is_malformed(frame):
    assert refusal_of(wire.decode_from_member, msgpack.packb(frame)).condition == "malformed"


@pytest.mark.parametrize(
    ("hello", "words"),
    [
        ({"version": 2}, "protocol 2 is too new.*on the broker's machine"),
        ({"version": 2, "name": {"of": "another shape"}}, "protocol 2 is too new"),
        ({"version": 0}, "protocol 0 is too old.*on the member's machine"),
    ],
)
def test_another_version_is_told_apart_from_a_malformed_hello(hello, words):
    with pytest.raises(Refusal, match=words):
        wire.decode_from_member(msgpack.packb({"type": "hello"} | hello))


BAD_BODIES = {
    "no map": (msgpack.packb([1]), "malformed"),
    "integer key": (msgpack.packb({"a": {1: 2}}), "malformed"),
    "map as a key": (b"\x81\xa1a\x81\x80\x01", "malformed"),
    "nan": (msgpack.packb({"a": [float("nan")]}), "malformed"),
    "infinity": (msgpack.packb({"a": float("inf")}), "malformed"),
    "extension": (msgpack.packb({"a": msgpack.ExtType(5, b"x")}), "malformed"),
    "timestamp": (msgpack.packb({"a": msgpack.Timestamp(1)}), "malformed"),
    "timestamp out of range": (msgpack.packb({"a": msgpack.Timestamp(2**62)}), "malformed"),
    "bad utf-8": (b"\x81\xa1a\xa1\xff", "malformed"),
    "false length": (b"\x81\xa1a\xdd\x0f\xff\xff\xff", "malformed"),
    "trailing bytes": (b"\x80\x80", "malformed"),
    "one too deep": (nested(wire.MAX_DEPTH + 1), "too-deep"),
    "far too deep": (nested(1_000_000), "too-deep"),
    "many values": (msgpack.packb({"a": [0] * wire.MAX_VALUES}), "too-large"),
    "many bytes": (msgpack.packb({"a": bytes(wire.MAX_BODY)}), "too-large"),
}


@pytest.mark.parametrize("name", BAD_BODIES)
def test_a_body_must_be_plain_data_within_the_limits(name):
    body, condition = BAD_BODIES[name]
    assert refusal_of(wire.check_draft, Draft("r", "t", "k", Raw(body))).condition == condition


def test_a_body_may_reach_the_limits():
    for body in (nested(wire.MAX_DEPTH), msgpack.packb({"a": [0] * (wire.MAX_VALUES - 1)})):
        assert wire.check_draft(Draft("r" * 200, "t", "k", Raw(body))) is None


def test_a_frame_is_limited_in_size_and_depth():
    assert refusal_of(wire.decode_from_member, bytes(wire.MAX_FRAME + 1)).condition == "too-large"
    deep = b"\x82\xa4type\xa4ping\xa1x" + nested(1_000_000)
    assert refusal_of(wire.decode_from_member, deep).condition == "too-deep"


def test_the_protocol_page_lists_every_field_of_every_frame():
    page = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text()
    tables = page[page.index("## Frames from a member") : page.index("## Refusals")]
    documented = []
    for name, field in re.findall(r"^\| (?:`([\w-]+)` )?\| `(\w+)` \|", tables, re.MULTILINE):
        documented += [(name, [])] if name else []
        documented[-1][1].append(field)
    frames = get_args(wire.FromMember | wire.FromBroker)
    assert dict(documented) == {
        shape.__struct_config__.tag or shape.__name__.lower(): list(shape.__struct_fields__)
        for shape in (*frames, Draft, wire.Answer, Declaration, wire.Presence, wire.Topic)
    }
