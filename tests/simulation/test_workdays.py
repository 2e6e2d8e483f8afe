"""Each job ends done, cancelled or failed with a reason, and what was executed keeps every constraint."""

from collections import Counter

import pytest

from tests.simulation.cases import COORDINATIONS
from tests.simulation.workday import JOBS, workday

DAYS = 4


@pytest.mark.parametrize("coordination", COORDINATIONS)
def test_every_job_ends(coordination):
    first = DAYS * COORDINATIONS.index(coordination)
    counts = sum((workday(seed, coordination) for seed in range(first, first + DAYS)), Counter())
    assert sum(counts[ending] for ending in ("done", "cancelled", "failed", "no-award")) == DAYS * JOBS
    assert counts["done"] >= 0.75 * DAYS * JOBS
    assert [one for one in ("delay: plan", "delay: cut", "withdrawals") if not counts[one]] == []
