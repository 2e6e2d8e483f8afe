from contextlib import ExitStack

import pytest

from tests.agents.world import World


@pytest.fixture
def group():
    """Makes a World of these agents."""
    with ExitStack() as worlds:
        yield lambda *agents, **options: worlds.enter_context(World(agents, **options))
