"""Small calendars, and their busy times as text."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from rolecall.protocol.files.calendar import Calendar

BERLIN = ZoneInfo("Europe/Berlin")
AT_NINE = "UID:u", "DTSTART;TZID=Europe/Berlin:20310328T090000", "DTEND;TZID=Europe/Berlin:20310328T100000"
THREE_DAYS = *AT_NINE, "RRULE:FREQ=DAILY;COUNT=3"
FRIDAY, SATURDAY, SUNDAY = "2031-03-28 08:00 60", "2031-03-29 08:00 60", "2031-03-30 07:00 60"


def ticks(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp() * 1000)


def event(*lines):
    return "\n".join(("BEGIN:VEVENT", *lines, "END:VEVENT"))


def text_of(*parts):
    return "\n".join(("BEGIN:VCALENDAR", *parts, "END:VCALENDAR", ""))


def calendar_of(folder, *parts, timezone="Europe/Berlin"):
    path = folder / "busy.ics"
    path.write_text(text_of(*parts), encoding="utf-8", newline="\r\n")
    return Calendar(path, timezone)


def spans(calendar, first="2000-01-01", last="2040-01-01"):
    """Each occurrence as its start in UTC and its minutes."""
    return [
        f"{datetime.fromtimestamp(one.window[0] / 1000, UTC):%Y-%m-%d %H:%M} {one.duration // 60000}"
        for one in calendar.busy(ticks(first), ticks(last))
    ]
