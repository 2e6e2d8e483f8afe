"""Small pieces of English."""

from collections.abc import Iterable


def listed(names: Iterable[str], most: int = 8) -> str:
    """`a, b and c`, with the rest counted once there are more than `most`."""
    words = list(names)
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "nobody"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
