import logging

import pytest


@pytest.fixture(autouse=True)
def _no_warnings_of_the_mishaps(caplog):
    caplog.set_level(logging.CRITICAL, "rolecall")
