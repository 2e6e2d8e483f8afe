"""Ticks as people and JSON see them: plain numbers, or clock times in a zone."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from rolecall.protocol.files import language
from rolecall.protocol.files.durations import MINUTE, SECOND, units_text
from rolecall.protocol.files.names import Names
from rolecall.protocol.files.numbers import decimal_text, json_number, money, read_money
from rolecall.protocol.files.times import TimeReader
from rolecall.protocol.files.zones import find_zone, moment_of
from rolecall.solver.values import ZERO, Constraint, Constraints, Interval

__all__ = ["Notation", "money", "read_money"]

_point_text = lru_cache(maxsize=4096)(language.point_text)


@dataclass(frozen=True)
class Notation:
    """How a job writes times. Without a `timezone` they are plain numbers of seconds."""

    timezone: str | None = None

    def time(self, ticks: int) -> int | float | str:
        """A JSON value: a number, or ISO 8601 with the offset."""
        return json_number(ticks, SECOND) if self.timezone is None else self._exact(ticks)

    def time_text(self, ticks: int) -> str:
        """A short form for people. It has an offset only in the hour that summer time repeats."""
        if self.timezone is None:
            return decimal_text(ticks, SECOND)
        moment = moment_of(ticks, find_zone(self.timezone))
        if moment.replace(fold=1 - moment.fold).utcoffset() == moment.utcoffset():
            moment = moment.replace(tzinfo=None)
        return moment.isoformat(" ", _precision(ticks) if ticks % MINUTE or moment.second else "minutes")

    def duration_text(self, ticks: int) -> str:
        return decimal_text(ticks, SECOND) if self.timezone is None else units_text(ticks)

    def constraint(self, constraint: Constraint) -> str:
        """A line that reads back as exactly this constraint."""
        source, target, bound = constraint
        if source == ZERO:
            return f"{_point_text(target)} <= {self._exact(bound)}"
        if target == ZERO:
            return f"{_point_text(source)} >= {self._exact(-bound)}"
        source, target = _point_text(source), _point_text(target)
        if bound == 0:
            return f"{source} >= {target}"
        if bound < 0:
            return f"{source} - {target} >= {self.duration_text(-bound)}"
        return f"{target} - {source} <= {self.duration_text(bound)}"

    def constraints(self, constraints: Iterable[Constraint]) -> list[str]:
        return [self.constraint(constraint) for constraint in constraints]

    def read_time(self, text: object, within: Interval | None = None) -> int:
        """The ticks of a time. A bare time of day is read on the day of `within`."""
        return self._reader().time(text, within)

    def read_duration(self, text: object) -> int:
        """The ticks of a duration of zero or more."""
        return self._reader().length(text)

    def read_constraint(
        self, text: str, points: Iterable[str] | None = None, within: Interval | None = None
    ) -> Constraints:
        """What a line says. With `points`, it may name only those."""
        names = None if points is None else Names("point", points)
        return language.read_constraint(text, self._reader(), names, within)

    def _reader(self) -> TimeReader:
        return TimeReader(self.timezone is not None, self.timezone)

    def _exact(self, ticks: int) -> str:
        if self.timezone is None:
            return decimal_text(ticks, SECOND)
        return moment_of(ticks, find_zone(self.timezone)).isoformat(timespec=_precision(ticks))


def _precision(ticks: int) -> str:
    return "milliseconds" if ticks % SECOND else "seconds"
