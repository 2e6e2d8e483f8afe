"""Key folders. A secret key is made on the machine that uses it, and never leaves it.

The broker's folder holds `broker.key`, `members.json` and `invitation.json`. A member's folder holds
`member.key` and a copy of the invitation. Keys are written as 64 hexadecimal digits.
"""

import fcntl
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, NamedTuple, TypeVar

import msgspec
import zmq
from zmq.utils import z85

from rolecall.broker.address import Address
from rolecall.protocol.declaration import RIGHTS, Right
from rolecall.protocol.errors import InputError, Refusal
from rolecall.protocol.wire import MIB, check_name

BROKER_KEY, MEMBER_KEY, MEMBERS, INVITATION = "broker.key", "member.key", "members.json", "invitation.json"

FORMAT = 1
"""Of a key folder. Its invitation carries the number, and so does a list of members."""

_KEY = r"\A[0-9a-f]{64}\Z"
_MAX_FILE = 16 * MIB
_NO_GROUP = "Name the broker's key folder with --keys, or make one with `rolecall keys create`."
_NO_MEMBER = "Name a member's key folder with --keys, or make one with `rolecall keys join`."

Key = Annotated[str, msgspec.Meta(pattern=_KEY)]
T = TypeVar("T")


class Member(msgspec.Struct, frozen=True):
    name: str
    key: Key
    rights: tuple[Right, ...]
    revoked: bool = False


class Invitation(msgspec.Struct, frozen=True):
    """All that a new member needs to know. It holds no secret."""

    address: str
    broker_key: Key
    format: int = FORMAT


class MemberList(msgspec.Struct, frozen=True):
    members: list[Member]
    format: int = FORMAT


class _Stamp(msgspec.Struct):
    format: int = FORMAT


class KeyPair(NamedTuple):
    public: bytes
    secret: bytes


def create_group(folder: Path, address: Address) -> Invitation:
    """Make the broker's key, an empty list of members and the invitation."""
    _make_key(folder / BROKER_KEY)
    _write_json(folder / MEMBERS, MemberList([]))
    return write_invitation(folder, address)


def write_invitation(folder: Path, address: Address) -> Invitation:
    """Write the group's invitation, for a broker that members reach at `address`."""
    invitation = Invitation(str(address), broker_keys(folder).public.hex())
    _write_json(folder / INVITATION, invitation)
    return invitation


def join_group(folder: Path, invitation_file: Path) -> str:
    """Keep the invitation, and make a member's key unless the folder has one. Returns the public key."""
    invitation = _read_json(invitation_file, Invitation, "Copy invitation.json from the broker's key folder.")
    Address.to_dial(invitation.address)
    if not (folder / MEMBER_KEY).exists():
        _make_key(folder / MEMBER_KEY)
    public = member_keys(folder).public.hex()
    _write_json(folder / INVITATION, invitation)
    return public


def admit_member(folder: Path, name: str, key: str, rights: Iterable[Right]) -> Member:
    """Admit a public key under a name, or change the rights of a member."""
    try:
        check_name(name)
    except Refusal as refusal:
        raise InputError(refusal.reason) from None
    key = key.lower()
    if not re.match(_KEY, key):
        raise InputError("a public key has 64 hexadecimal digits", "Use what `rolecall keys join` printed.")
    admitted = Member(name, key, tuple(sorted(set(rights), key=RIGHTS.index)))
    with _editing(folder) as members:
        for other in members.values():
            if other.key == key and other.name != name and not other.revoked:
                raise InputError(f"this key belongs to {other.name}", "Each member makes a key of its own.")
            if other.name == name and other.key != key and not other.revoked:
                raise InputError(f"{name} has another key", "Revoke that one first, or choose another name.")
        members[key] = admitted
    return admitted


def revoke_member(folder: Path, name: str) -> Member:
    with _editing(folder) as members:
        named = [member for member in members.values() if member.name == name]
        if not named:
            raise InputError(f"no member is named {name}", "See `rolecall keys list`.")
        for member in named:
            members[member.key] = msgspec.structs.replace(member, revoked=True)
    return members[named[-1].key]


def read_members(folder: Path) -> dict[str, Member]:
    """Public key to member, revoked ones included."""
    return {member.key: member for member in _read_json(folder / MEMBERS, MemberList, _NO_GROUP).members}


def read_invitation(folder: Path) -> Invitation:
    return _read_json(folder / INVITATION, Invitation, _NO_MEMBER)


def broker_keys(folder: Path) -> KeyPair:
    return _read_key(folder / BROKER_KEY, _NO_GROUP)


def member_keys(folder: Path) -> KeyPair:
    return _read_key(folder / MEMBER_KEY, _NO_MEMBER)


def _make_key(path: Path) -> None:
    if path.exists():
        raise InputError("there is a key here already", "Name a new folder with --keys.", file=str(path))
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    _write(path, z85.decode(zmq.curve_keypair()[1]).hex().encode(), 0o600)


def _read_key(path: Path, mend: str) -> KeyPair:
    text = _read(path, mend).decode(errors="replace").strip()
    if path.stat().st_mode & 0o077:
        raise InputError("other users can read this secret key", f"Run: chmod 600 {path}", file=str(path))
    if not re.match(_KEY, text):
        raise InputError("this is not a secret key", mend, file=str(path))
    secret = bytes.fromhex(text)
    return KeyPair(z85.decode(zmq.curve_public(z85.encode(secret))), secret)


@contextmanager
def _editing(folder: Path) -> Iterator[dict[str, Member]]:
    """The members, written back afterwards; commands that run at once take turns."""
    broker_keys(folder)
    with (folder / BROKER_KEY).open("rb") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        members = read_members(folder)
        yield members
        _write_json(folder / MEMBERS, MemberList(list(members.values())))


def _read(path: Path, mend: str) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MAX_FILE)
    except OSError as error:
        raise InputError(error.strerror or str(error), mend, file=str(path)) from None


def _read_json(path: Path, shape: type[T], mend: str) -> T:
    data = _read(path, mend)
    try:
        if (found := msgspec.json.decode(data, type=_Stamp).format) > FORMAT:
            problem = f"this file has format {found}, and this Rolecall reads up to {FORMAT}"
            raise InputError(problem, "Upgrade Rolecall.", file=str(path))
        return msgspec.json.decode(data, type=shape)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"this file is damaged: {error}", mend, file=str(path)) from None


def _write_json(path: Path, value: object) -> None:
    _write(path, msgspec.json.format(msgspec.json.encode(value)), 0o644)


def _write(path: Path, content: bytes, mode: int) -> None:
    """Replace a file whole and durably: a revocation must survive a power cut."""
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        partial.touch(mode, exist_ok=False)
        with partial.open("wb") as file:
            file.write(content + b"\n")
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
