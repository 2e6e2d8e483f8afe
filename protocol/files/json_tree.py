"""JSON as mappings, lists and exact numbers. Lines are worked out only when a message needs one."""

import json
import re
from decimal import Decimal

from rolecall.protocol.errors import InputError
from rolecall.protocol.files.tree import MAX_DEPTH, Lines, Route, repeated_key, too_deep

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[\[\]{},\n]|[^\s\[\]{},:"]++')


class NotJson(InputError):
    """The text breaks JSON's grammar. It may still be YAML."""


class _Repeated(Exception):
    pass


def parse(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_mapping, parse_float=Decimal, parse_constant=str)
    except json.JSONDecodeError as error:
        problem = f"this is not valid JSON at column {error.colno}: {error.msg.removesuffix(' at').lower()}"
        raise NotJson(problem, _mend(text, error.pos), line=error.lineno) from None
    except (_Repeated, RecursionError):
        find_lines(text)
        raise too_deep(None) from None
    except (ValueError, ArithmeticError):
        raise InputError("a number in the file is out of range", "Write it with fewer digits") from None


def _mapping(pairs: list[tuple[str, object]]) -> dict[str, object]:
    entries = dict(pairs)
    if len(entries) < len(pairs):
        raise _Repeated
    return entries


def _mend(text: str, position: int) -> str:
    passed, ahead = text[:position], text[position:].lstrip()
    if not ahead:
        return "The file ends too early: it may have been cut short"
    if ahead.startswith(("//", "/*", "#")):
        return "Remove the comment, or use YAML, which allows comments"
    if re.match(r"[\]}]", ahead.lstrip(", \n\t")) and "," in (ahead[0], passed.rstrip()[-1:]):
        return "Remove the comma before the closing bracket"
    if ahead[0] in "'\u2018\u2019\u201c\u201d":
        return "Use straight double quotes"
    if ahead[0].isdigit() and re.fullmatch("[0-9],", passed[-2:]):
        return "Write a decimal point, or put a number with a decimal comma in quotes"
    return "Look for a missing comma, colon, quote or bracket"


def find_lines(text: str) -> Lines:
    """The line of every value. Raises where a key is repeated or the nesting is too deep."""
    lines: Lines = {}
    route: list[object] = []
    line, expects_key = 1, False
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token in "]}":
            del route[-1:]
        elif token == ",":
            expects_key = not isinstance(route[-1], int)
            if isinstance(route[-1], int):
                route[-1] += 1
        elif expects_key:
            key: str = json.loads(token) if "\\" in token else token[1:-1]
            route[-1], expects_key = key, False
            here: Route = tuple(route)
            if here in lines:
                raise repeated_key(key, lines[here], line)
            lines[here] = line
        else:
            lines.setdefault(tuple(route), line)
            if token in "[{":
                route.append(0 if token == "[" else "")
                expects_key = token == "{"
                if len(route) > MAX_DEPTH:
                    raise too_deep(line)
    return lines
