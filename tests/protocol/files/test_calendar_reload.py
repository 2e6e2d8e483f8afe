import pytest

from rolecall.protocol.errors import InputError
from rolecall.protocol.files import calendar as calendar_module
from tests.protocol.files.calendars import (
    AT_NINE,
    FRIDAY,
    SATURDAY,
    SUNDAY,
    THREE_DAYS,
    calendar_of,
    event,
    spans,
    text_of,
)


def test_reload_keeps_the_last_good_content(tmp_path, monkeypatch):
    calendar, path = calendar_of(tmp_path, event(*AT_NINE)), tmp_path / "busy.ics"
    assert not calendar.reload()
    with monkeypatch.context() as patched:
        patched.delattr(calendar_module, "read_bytes")
        assert not calendar.reload()
    path.write_text(text_of(event(*THREE_DAYS)))
    assert calendar.reload()
    for damage in (lambda: path.write_text("BEGIN:VCALENDAR\n"), path.unlink):
        damage()
        for _ in range(3):
            with pytest.raises(InputError):
                calendar.reload()
        assert spans(calendar) == [FRIDAY, SATURDAY, SUNDAY]
    path.write_text(text_of(event(*THREE_DAYS)))
    assert not calendar.reload()
    path.write_text(text_of(event(*THREE_DAYS)).replace("COUNT=3", "COUNT=2"))
    assert calendar.reload()
    assert spans(calendar) == [FRIDAY, SATURDAY]


def test_a_span_asked_for_again_shows_an_edit(tmp_path):
    calendar = calendar_of(tmp_path, event(*THREE_DAYS))
    assert spans(calendar) == [FRIDAY, SATURDAY, SUNDAY]
    calendar_of(tmp_path, event(*AT_NINE, "RRULE:FREQ=DAILY;COUNT=2;INTERVAL=2"))
    assert calendar.reload()
    assert spans(calendar) == [FRIDAY, SUNDAY]
