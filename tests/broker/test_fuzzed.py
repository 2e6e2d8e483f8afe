"""A short, seeded run of each fuzzer."""

import random
from collections import Counter

import pytest

from benchmarks.broker_fuzz import Bodies, Frames
from rolecall.protocol.errors import Refusal


@pytest.mark.parametrize("target", [Frames, Bodies])
def test_damaged_input_is_accepted_or_refused(target):
    fuzzer, outcomes = target(random.Random(0)), Counter()
    for _ in range(1_900):
        try:
            outcomes[fuzzer.try_one()] += 1
        except Refusal as refusal:
            outcomes[refusal.condition] += 1
    if target is Frames:
        fuzzer.broker.log.close()
    assert min(outcomes["accepted"], outcomes["malformed"]) > 50
