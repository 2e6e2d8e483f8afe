"""What a schedule stores: one small record for each decision, and for the time of each thing that slides."""

from collections.abc import Iterable, Mapping

import msgspec
from msgspec import Struct

from rolecall.solver.bidding.values import Claim, Commitment, Fit
from rolecall.solver.values import Interval


class Added(Struct, frozen=True, tag="added"):
    commitment: Commitment


class Dropped(Struct, frozen=True, tag="dropped"):
    """A commitment of the agent's file that no longer holds, as long as the file states it in this form."""

    commitment: Commitment


class Booked(Struct, frozen=True, tag="booked"):
    job: str
    claim: Claim


class Held(Struct, frozen=True, tag="held"):
    """Options that were taken on in one step. A reserved claim is a fit with no order."""

    number: int
    job: str
    hold: str
    fits: tuple[Fit, ...]
    kept: Claim | None
    reserved: bool


class Timed(Struct, frozen=True, tag="timed"):
    """Where a commitment or a booked task stands in the arrangement."""

    activity: str
    span: Interval


Record = Added | Dropped | Booked | Held | Timed

_DECODER: msgspec.msgpack.Decoder[Record] = msgspec.msgpack.Decoder(Record)


def _key(record: Record) -> str:
    match record:
        case Added(commitment):
            return f"added {commitment.name}"
        case Dropped(commitment):
            return f"dropped {commitment.name}"
        case Booked(job):
            return f"booked {job}"
        case Held(number):
            return f"held {number}"
        case Timed(activity):
            return f"timed {activity}"


def decoded(stored: Mapping[str, bytes]) -> list[Record]:
    records = []
    for key in sorted(stored):
        try:
            records.append(_DECODER.decode(stored[key]))
        except msgspec.DecodeError as error:
            raise ValueError(f"the stored record {key!r} cannot be read: {error}") from None
    return records


class Changes:
    """The records written and erased since they were last collected."""

    def __init__(self, records: Iterable[Record]) -> None:
        self._changed: dict[str, Record | None] = {}
        self.timed = {one.activity: one for one in records if isinstance(one, Timed)}

    def time(self, activity: str, span: Interval | None) -> None:
        old = self.timed.pop(activity, None)
        if old and not span:
            self.erase(old)
        if span:
            self.timed[activity] = Timed(activity, span)
            if self.timed[activity] != old:
                self.write(self.timed[activity])

    def write(self, record: Record) -> None:
        self._changed[_key(record)] = record

    def erase(self, record: Record) -> None:
        self._changed[_key(record)] = None

    def drain(self) -> dict[str, bytes | None]:
        changed, self._changed = self._changed, {}
        return {key: msgspec.msgpack.encode(record) if record else None for key, record in changed.items()}
