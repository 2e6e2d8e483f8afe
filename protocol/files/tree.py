"""What the YAML and JSON parsers share: routes to values, their lines, and two refusals."""

from rolecall.protocol.errors import InputError
from rolecall.protocol.files.names import quoted

MAX_DEPTH = 32

Route = tuple[object, ...]
"""The keys and indexes that lead from the top of a file to a value."""

Lines = dict[Route, int]


def too_deep(line: int | None) -> InputError:
    return InputError(f"the file is nested deeper than the limit of {MAX_DEPTH} levels", line=line)


def repeated_key(key: str, first: int | None, again: int | None) -> InputError:
    also = f", first on line {first}" if first and first != again else ""
    return InputError(f"the key {quoted(key)} is repeated{also}", "Keep one, or rename the other", line=again)
