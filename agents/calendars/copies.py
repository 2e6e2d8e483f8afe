"""The last good copy of a remote calendar, in the agent's state folder.

A copy is one line of JSON, which holds its `Copy.version`, and then the calendar as it came. The file's time
is when the server last confirmed it. Neither its name nor its content holds the address.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rolecall.broker.folder import write_durably
from rolecall.protocol.profile import RemoteSource


class Copy(NamedTuple):
    data: bytes
    version: dict[str, str]
    """What the server called this state of the calendar, by which it can tell that nothing has changed."""


def path_of(state: Path, source: RemoteSource) -> Path:
    name = hashlib.sha256(json.dumps([source.address, source.user]).encode()).hexdigest()[:32]
    return state / "calendars" / f"{name}.copy"


def load(path: Path) -> tuple[Copy, float] | None:
    """The copy and its time; None if there is none that can be read."""
    with suppress(OSError, ValueError, AttributeError):
        head, _, data = path.read_bytes().partition(b"\n")
        version = {key: str(value) for key, value in json.loads(head).items()}
        return Copy(data, version), path.stat().st_mtime
    return None


def save(path: Path, copy: Copy) -> None:
    """Replace the copy at one stroke, readable by its owner only."""
    path.parent.mkdir(mode=0o700, exist_ok=True)
    write_durably(path, json.dumps(copy.version).encode() + b"\n" + copy.data, 0o600, end=b"")


def remove_others(state: Path, sources: Iterable[RemoteSource]) -> None:
    """Delete the copies of calendars that the agent no longer has."""
    for path in {*state.glob("calendars/*.copy")} - {path_of(state, source) for source in sources}:
        with suppress(OSError):
            path.unlink()
