"""Waiting until the broker sees members come or go."""

import time
from collections.abc import Collection

from rolecall.agents.wording import listed
from rolecall.broker.connection import Connection
from rolecall.protocol.errors import Unreachable

_PATIENCE = 60.0


def await_roster(address: str, *, online: Collection[str] = (), offline: Collection[str] = ()) -> None:
    give_up_at = time.monotonic() + _PATIENCE
    with Connection(address, patience=_PATIENCE) as connection:
        while True:
            present = {member.name for member in connection.online()}
            missing = [name for name in online if name not in present]
            if not missing and present.isdisjoint(offline):
                return
            if time.monotonic() >= give_up_at:
                late = (
                    f"{listed(missing)} did not come online"
                    if missing
                    else f"{listed(offline)} did not leave"
                )
                raise Unreachable(f"{late} within {_PATIENCE:g} s")
            connection.receive(give_up_at - time.monotonic())
