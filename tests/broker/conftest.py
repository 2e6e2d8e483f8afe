import pytest

from rolecall.broker import connection
from tests.broker.live import LIMIT, Group, serving


@pytest.fixture(autouse=True)
def patient_visitors(monkeypatch):
    monkeypatch.setattr(connection, "FIRST_PATIENCE", LIMIT)


@pytest.fixture
def server(tmp_path):
    with serving(tmp_path / "state") as server:
        yield server


@pytest.fixture
def group(tmp_path):
    return Group(tmp_path)


@pytest.fixture
def keyed(tmp_path, group):
    with serving(tmp_path / "keyed-state", keys=group.folder) as server:
        yield server
