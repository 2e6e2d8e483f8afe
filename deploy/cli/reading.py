"""Reading the file that a command is given."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from rolecall.protocol.errors import InputError

Content = TypeVar("Content")

_USES = {
    "scenario": ("a scenario", "Give it to `rolecall run`"),
    "job": ("a job", "Give it to `rolecall submit`"),
    "agent": ("an agent", "Give it to `rolecall agent` or `rolecall agenda`"),
    "auction": ("an auction", "Give it to `rolecall solve`"),
    "network": ("a network", "Give it to `rolecall stn`"),
    "calendar": ("a calendar", "Name it as the `calendar` in an agent's file"),
}


def read_as(kind: str, read: Callable[[str], Content], file: str) -> Content:
    """A sound file of another kind is told as that, and not by the first key that is out of place."""
    try:
        return read(file)
    except InputError:
        found = _kind_of(file)
        if found is None or found == kind:
            raise
    what, mend = _USES[found]
    raise InputError(f"this file holds {what}, and the command needs {_USES[kind][0]}", mend, file=file)


def _kind_of(file: str) -> str | None:
    from rolecall.protocol.files.kinds import read_any

    if os.path.isfile(file):  # A pipe can be read only once.
        with suppress(InputError):
            return read_any(file).kind
    return None
