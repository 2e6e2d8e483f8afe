"""Dates and times of day in their usual spellings. What could mean two moments is refused."""

import re
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

from rolecall.protocol.errors import InputError
from rolecall.protocol.files.names import quoted, suggestion
from rolecall.protocol.files.zones import find_zone, fixed_offset

EXAMPLE = "2031-03-03 15:30"

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_MONTH = r"(?P<month>[^\W\d_]{3,10})\.?"
_DATES = tuple(
    re.compile(rf"(?:(?P<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\.?,? )?{form}(?!\d)", re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=t\d)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
        r"(?P<first>\d\d?)(?P<mark>[-/])(?P<second>\d\d?)(?P=mark)(?P<year>\d{4})",
        r"(?P<first>\d\d?)/(?P<second>\d\d?)/(?P<year>\d\d)",
        rf"{_DAY}(?: of |[-/ ])?{_MONTH},?[-/ ]?(?P<year>\d{{4}})",
        rf"{_DAY}-(?P<month>[a-z]{{3}})-(?P<year>\d\d)",
        rf"{_MONTH} {_DAY}(?:, ?| )(?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[- ]{_MONTH}[- ](?P<day>\d\d?)",
    )
)
_HALF = r"(?: ?(?P<half>[ap])\.?m\b\.?)"
_OFFSET = r"(?:utc|gmt)[+-]\d\d?(?::?\d\d)?|[+-]\d\d(?::?\d\d(?::\d\d)?)?"
_ZONE = rf"(?: ?(?P<zone>{_OFFSET}|[a-z]{{1,5}}|[a-z]+(?:/[a-z_-]+)+))?"
_SECONDS = r"(?P<second>\d\d)(?P<fraction>[.,]\d{1,9})?"
_TIMES = (
    rf"(?P<hour>\d\d?):(?P<minute>\d\d)(?::{_SECONDS})?(?:{_HALF}| ?(?:h|hrs|uhr)\b)?",
    rf"(?P<hour>\d\d?)(?:\.(?P<minute>\d\d))?{_HALF}",
)
_TIMES_AFTER_A_DATE = (
    r"(?P<hour>\d\d?)[.h](?P<minute>\d\d)(?: ?(?:h|uhr)\b)?",
    r"(?P<hour>\d\d?) ?(?:h|uhr)\b",
    rf"(?P<hour>\d\d)(?P<minute>\d\d)(?:{_SECONDS})?",
    r"(?<=t)(?P<hour>\d\d)",
)
_ALONE = tuple(re.compile(form + _ZONE, re.IGNORECASE) for form in _TIMES)
_AFTER_A_DATE = tuple(
    re.compile(r"(?:t|_|,? at |, ?| t | )" + form + _ZONE, re.IGNORECASE)
    for form in (*_TIMES, *_TIMES_AFTER_A_DATE)
)
_LONGEST = 100


class Clock(NamedTuple):
    """A clock time as written: the day, the time of day or the zone may be missing."""

    day: date | None
    since_midnight: timedelta | None
    zone: str | None


def _match(text: str) -> tuple[re.Match[str] | None, re.Match[str] | None] | None:
    if len(text) > _LONGEST:
        return None
    for form in _DATES:
        if day := form.match(text):
            if day.end() == len(text):
                return day, None
            for rest in _AFTER_A_DATE:
                if hour := rest.fullmatch(text, day.end()):
                    return day, hour
    return next(((None, hour) for form in _ALONE if (hour := form.fullmatch(text))), None)


def is_clock(text: str) -> bool:
    """Whether tidy text has the form of a clock time, right or wrong."""
    return _match(text) is not None


def read_clock(text: str) -> Clock | None:
    """The parts of tidy text, if it has the form of a clock time."""
    if not (matches := _match(text)):
        return None
    day, hour = matches
    return Clock(
        _day(day.groupdict(), text) if day else None,
        _since_midnight(hour.groupdict(), text) if hour else None,
        hour["zone"] if hour else None,
    )


def _day(parts: dict[str, str], text: str) -> date:
    if len(parts["year"]) < 4:
        raise InputError(f"{quoted(text)} is ambiguous: its year has two digits", f"Write it like {EXAMPLE}")
    year = int(parts["year"])
    if "first" in parts:
        month, day = sorted((int(parts["first"]), int(parts["second"])))
        if 0 < month < day <= 12:
            raise InputError(
                f"{quoted(text)} is ambiguous: either the day or the month could come first",
                f"Write {year}-{month:02}-{day:02} or {year}-{day:02}-{month:02}",
            )
    else:
        month, day = _month(parts["month"], text), int(parts["day"])
    try:
        found = date(year, month, day)
    except ValueError:
        mend = f"Write the year, month and day, as in {EXAMPLE}"
        raise InputError(f"{quoted(text)} names a day that does not exist", mend) from None
    weekday = _WEEKDAYS[found.weekday()]
    if parts["weekday"] and not weekday.startswith(parts["weekday"].lower()):
        problem = f"{quoted(text)} names the wrong weekday: {found} is a {weekday.title()}"
        raise InputError(problem, "Correct the weekday or the date")
    return found


def _month(word: str, text: str) -> int:
    if word.isdecimal():
        return int(word)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(word.lower()):
            return number
    mend = suggestion(word, [name.title() for name in _MONTHS])
    raise InputError(f"{quoted(text)} has the unknown month {quoted(word)}", mend)


def _since_midnight(parts: dict[str, str], text: str) -> timedelta:
    hour, minute, second = (int(parts.get(name) or 0) for name in ("hour", "minute", "second"))
    half = (parts.get("half") or "").lower()
    fraction = float((parts.get("fraction") or "0").replace(",", "."))
    found = timedelta(
        hours=hour % 12 + 12 * (half == "p") if half else hour, minutes=minute, seconds=second + fraction
    )
    if (half and not 1 <= hour <= 12) or minute > 59 or second > 59 or found > timedelta(days=1):
        raise InputError(f"{quoted(text)} names a time of day that does not exist", "Write 00:00 to 24:00")
    return found


def local_time(day: date, since_midnight: timedelta | None) -> datetime:
    return datetime.combine(day, time()) + (since_midnight or timedelta())


def own_zone(clock: Clock) -> tzinfo | None:
    """The zone that a time carries, unless it is an abbreviation such as CET."""
    if clock.zone and "/" in clock.zone:
        return find_zone(clock.zone)
    return fixed_offset(clock.zone) if clock.zone else None


def place(local: datetime, zone: tzinfo, abbreviation: str | None = None) -> datetime:
    """The one moment at which the zone's clocks show this time."""
    first, second = (local.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    one, other = (local.replace(tzinfo=timezone(at.utcoffset() or timedelta())) for at in (first, second))
    if one > other:
        raise InputError(
            f"{local:%Y-%m-%d %H:%M} does not exist in {zone}: the clocks skip it when summer time begins",
            f"Write another time, or one with an offset, such as {one.isoformat()}",
        )
    if abbreviation:
        for moment in (first, second):
            if moment.tzname() == abbreviation.upper():
                return moment
        raise InputError(
            f"{quoted(abbreviation)} is not what {zone} calls its time on {local:%Y-%m-%d}",
            f"Leave it out, or write an offset, as in {one.isoformat()}",
        )
    if one < other:
        raise InputError(
            f"{local:%Y-%m-%d %H:%M} is ambiguous in {zone}: it comes twice when summer time ends",
            f"Write {one.isoformat()} or {other.isoformat()}",
        )
    return first
