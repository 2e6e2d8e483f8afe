"""Mechanisms that an operator adds to the standard ones."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

from rolecall.protocol.errors import InputError
from rolecall.protocol.mechanism import Mechanism, Rulebook

_MEND = "Write --mechanism MODULE:NAME or FILE.py:NAME, where NAME is a Mechanism."


def with_mechanisms(rulebook: Rulebook, references: tuple[str, ...]) -> Rulebook:
    """Add each `MODULE:NAME` or `FILE.py:NAME`. Without a name, every mechanism in the module is added."""
    for reference in references:
        source, _, name = reference.partition(":")
        try:
            module = _import_file(Path(source)) if source.endswith(".py") else importlib.import_module(source)
        except Exception as error:
            raise InputError(f"cannot load {source}: {type(error).__name__}: {error}", _MEND) from None
        values = [getattr(module, name, None)] if name else vars(module).values()
        found = [one for one in values if isinstance(one, Mechanism) and one not in rulebook.mechanisms]
        if not found:
            raise InputError(f"{reference} names no new mechanism", _MEND)
        try:
            rulebook = rulebook.extended(*found)
        except ValueError as error:
            raise InputError(f"{reference} clashes with another mechanism: {error}") from None
    return rulebook


def _import_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"rolecall_mechanism_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise ImportError("not a Python file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
