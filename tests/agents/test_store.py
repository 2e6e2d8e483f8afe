import sqlite3
from contextlib import closing

import pytest

from rolecall.agents.events import Store
from rolecall.agents.process.store import FORMAT, STATE_FILE, State, read_state
from rolecall.protocol.errors import InputError


def test_the_last_change_of_a_step_is_what_is_read_while_the_member_runs(tmp_path):
    with closing(State(tmp_path, "agent ada")) as state:
        state.commit([Store("a", b"1"), Store("b", b"2"), Store("a", None), Store("b", b"3")])
        assert read_state(tmp_path, "agent ada") == {"b": b"3"}
    assert (tmp_path / STATE_FILE).stat().st_mode & 0o077 == 0


def test_a_step_that_does_not_fit_on_the_disk_changes_nothing(tmp_path):
    with closing(State(tmp_path, "agent ada")) as state:
        state.commit([Store("a", b"1")])
        state._database.execute("PRAGMA max_page_count = 8")
        with pytest.raises(InputError, match="full"):
            state.commit([Store("a", None), Store("b", bytes(100_000))])
    assert read_state(tmp_path, "agent ada") == {"a": b"1"}


def test_a_folder_is_not_taken_over_by_another_member(tmp_path):
    State(tmp_path, "agent ada").close()
    with pytest.raises(InputError, match="the agent ada, not of the agent bo"):
        State(tmp_path, "agent bo")


def test_a_later_format_is_refused(tmp_path):
    State(tmp_path, "agent ada").close()
    with closing(sqlite3.connect(tmp_path / STATE_FILE)) as database:
        database.execute(f"PRAGMA user_version = {FORMAT + 1}")
    with pytest.raises(InputError, match="Upgrade"):
        State(tmp_path, "agent ada")


def test_a_damaged_file_is_refused_and_left_as_it_is(tmp_path):
    (tmp_path / STATE_FILE).write_bytes(b"nonsense" * 100)
    with pytest.raises(InputError, match="damaged"):
        State(tmp_path, "agent ada")
    assert (tmp_path / STATE_FILE).read_bytes() == b"nonsense" * 100
