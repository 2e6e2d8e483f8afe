import re
from importlib import import_module
from pathlib import Path

from tests.compatibility.surface import LAYERS, surface

HERE = Path(__file__).parent


def test_the_public_api_is_the_pinned_one():
    assert surface() == (HERE / "api.txt").read_text().splitlines()


def test_the_manual_lists_every_public_name():
    listed = set(re.findall(r"`(\w+)", (HERE.parents[1] / "docs" / "api.md").read_text()))
    assert {name for layer in LAYERS for name in import_module(f"rolecall.{layer}").__all__} - listed == set()
