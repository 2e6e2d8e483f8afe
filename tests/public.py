"""Public files and case generators, which lie beside the project and may be absent."""

import importlib.util
import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("ROLECALL_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def shared(relative):
    """The path of a public file; skips the test where there is none."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"the public file {relative} is absent; set ROLECALL_SHARED to the folder that holds it")
    return path


def make_case(kind, family, seed):
    spec = importlib.util.spec_from_file_location("cases", shared("tools/cases.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.make(kind, family, seed)
