"""What a schedule stores: one small record for each decision, and nothing that can be worked out again."""

from collections.abc import Mapping

import msgspec
from msgspec import Struct

from rolecall.solver.bidding.values import Claim, Commitment, Fit


class Added(Struct, frozen=True, tag="added"):
    commitment: Commitment

    @property
    def key(self) -> str:
        return f"added {self.commitment.name}"


class Dropped(Struct, frozen=True, tag="dropped"):
    """A commitment of the agent's file that no longer holds, as long as the file states it in this form."""

    commitment: Commitment

    @property
    def key(self) -> str:
        return f"dropped {self.commitment.name}"


class Booked(Struct, frozen=True, tag="booked"):
    job: str
    claim: Claim

    @property
    def key(self) -> str:
        return f"booked {self.job}"


class Held(Struct, frozen=True, tag="held"):
    """Options that were taken on in one step. A reserved claim is a fit with no order."""

    number: int
    job: str
    hold: str
    fits: tuple[Fit, ...]
    kept: Claim | None
    reserved: bool

    @property
    def key(self) -> str:
        return f"held {self.number}"


Record = Added | Dropped | Booked | Held

_DECODER: msgspec.msgpack.Decoder[Record] = msgspec.msgpack.Decoder(Record)


def decoded(stored: Mapping[str, bytes]) -> list[Record]:
    records = []
    for key in sorted(stored):
        try:
            records.append(_DECODER.decode(stored[key]))
        except msgspec.DecodeError as error:
            raise ValueError(f"the stored record {key!r} cannot be read: {error}") from None
    return records


class Ledger:
    """The records written and erased since they were last collected."""

    def __init__(self) -> None:
        self._changed: dict[str, Record | None] = {}

    def write(self, record: Record) -> None:
        self._changed[record.key] = record

    def erase(self, record: Record) -> None:
        self._changed[record.key] = None

    def drain(self) -> dict[str, bytes | None]:
        changed, self._changed = self._changed, {}
        return {key: msgspec.msgpack.encode(record) if record else None for key, record in changed.items()}
