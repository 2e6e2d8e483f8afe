from datetime import UTC, datetime, timedelta

import icalendar

from rolecall.protocol.files.calendar import Calendar, write_calendar
from tests.protocol.files.calendars import (
    ticks,
)


def test_exported_text_stays_text_and_a_moved_task_keeps_its_uid():
    name, start = "dig;\r\nEND:VEVENT\nBEGIN:VEVENT, é" + "x" * 90, ticks("2031-03-03 08:00")

    def exported(agent, shift):
        entries = [(name, start + shift, start + shift + 1500, "pipeline"), ("dig", start, start, "other")]
        return icalendar.Calendar.from_ical(write_calendar(agent, entries)).walk("VEVENT")

    task, other = exported("crew", 0)
    assert task["SUMMARY"] == name.replace("\r", " ") + " (pipeline)"
    assert (task.start, task.duration) == (datetime(2031, 3, 3, 8, tzinfo=UTC), timedelta(seconds=2))
    assert task["UID"] == exported("crew", 60000)[0]["UID"]
    assert len({task["UID"], other["UID"], exported("another", 0)[0]["UID"]}) == 3


def test_an_agent_s_own_exported_tasks_do_not_make_it_busy(tmp_path):
    path = tmp_path / "agenda.ics"
    path.write_bytes(write_calendar("crew", [("dig", 0, 60000, "job"), ("dentist", 60000, 120000, None)]))
    assert [one.name for one in Calendar(path, "UTC", "crew").busy(0, 10**6)] == ["dentist"]
    assert [one.name for one in Calendar(path, "UTC", "another").busy(0, 10**6)] == ["dig (job)", "dentist"]
