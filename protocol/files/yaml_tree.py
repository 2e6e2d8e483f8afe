"""YAML as mappings, lists and text.

Every scalar stays the text that was typed, and what it means is left to the key that it is under.
So `no`, `007` and `15:30` are never mistaken for a truth value, an octal or a sexagesimal number.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from rolecall.protocol.errors import InputError
from rolecall.protocol.files.names import quoted, suggestion
from rolecall.protocol.files.tree import MAX_DEPTH, Lines, Route, repeated_key, too_deep

MAX_CHARACTERS = 8 * 2**20
MAX_VALUES = 500_000
"""The most values in a file, counting each alias as all that it stands for."""

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u2028\u2029\u202f\u3000]")
_RELATION = re.compile("[<>=\u2264\u2265]")
_QUOTE = "Put the value in quotes if it holds `: ` or begins with a symbol"
_MENDS = {
    "mapping values are not allowed": f"Check the indentation of this line. {_QUOTE}",
    "expected ':'": "Write a colon and a space after the key",
    "expected ',' or": "Close the bracket, or put a comma between its items",
    "end of stream": "Close the quotation marks",
    "escape": "Write the value in single quotes, where a backslash is an ordinary character",
    "cannot start any token": _QUOTE,
}


def parse(text: str) -> tuple[object, Lines]:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the file is larger than YAML's limit of {MAX_CHARACTERS >> 20} MB", "Use JSON")
    if control := _UNPRINTABLE.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"the line holds the control character {quoted(control[0])}", "Remove it", line=line)
    text = _ODD_SPACES.sub(" ", text)
    text = re.sub(r"(?m)^[ \t]++(?=#|$)", "", text) if "\t" in text else text
    try:
        builder = _Builder(text)
        return builder.document(), builder.lines
    except yaml.MarkedYAMLError as error:
        raise _explained(error, text) from None


def _explained(error: yaml.MarkedYAMLError, text: str) -> InputError:
    problem, rows = error.problem or "", text.split("\n")
    unclosed = any(sign in problem for sign in ("expected ':'", "expected ',' or", "end of stream"))
    mark = (unclosed and error.context_mark) or error.problem_mark
    row = min(mark.line if mark else 0, len(rows) - 1)
    if "nesting depth" in problem:
        return too_deep(row + 1)
    if re.match(r"[ -]*\t", rows[row]):
        return InputError("the line is indented with a tab", "YAML needs spaces", line=row + 1)
    if re.match(r" *-[^ -]", rows[row]):
        return InputError("the entry has no space after its hyphen", "Begin it with `- `", line=row + 1)
    mend = next((mend for sign, mend in _MENDS.items() if sign in problem), "")
    if not mend:
        mend = "Check the indentation, and put a value that begins with a quotation mark in single quotes"
    return InputError(f"this is not valid YAML: {problem} in {quoted(rows[row].strip())}", mend, line=row + 1)


class _Builder:
    def __init__(self, text: str):
        self.events: Iterator[Any] = yaml.parse(text, _LOADER)
        self.rows = text.split("\n")
        self.lines: Lines = {}
        self.anchors: dict[str, tuple[object, int]] = {}
        self.size = 0

    def document(self) -> object:
        root = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                content = next(self.events)
                if root is not None and getattr(content, "value", None) != "":
                    mend = "Remove the `---`, or give each document a file"
                    raise InputError("a second document begins here", mend, line=_line(event))
                if root is None:
                    root = self.value(content, ())
        return root

    def value(self, event: Any, route: Route) -> object:
        self.lines.setdefault(route, _line(event))
        before, size = self.size, 1
        found: object
        if isinstance(event, yaml.AliasEvent):
            found, size = self.alias(event)
        elif event.tag and not re.fullmatch("tag:yaml.org,2002:(str|int|float|seq|map|timestamp)", event.tag):
            raise InputError(f"the tag {quoted(event.tag)} has no meaning here", _QUOTE, line=_line(event))
        elif isinstance(event, yaml.ScalarEvent):
            found = event.value if event.value or event.style else None
            if event.end_mark.line > event.start_mark.line and not event.style:
                self.refuse_joined_constraints(event)
        elif len(route) >= MAX_DEPTH:
            raise too_deep(_line(event))
        elif isinstance(event, yaml.SequenceStartEvent):
            found = self.sequence(route, event.flow_style)
        else:
            found = self.mapping(route, event.flow_style)
        self.size += size
        if self.size > MAX_VALUES:
            problem = f"the file is past the limit of {MAX_VALUES:,} values, counting what aliases stand for"
            raise InputError(problem, "Use JSON for a file this large", line=_line(event))
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self.anchors[event.anchor] = found, self.size - before
        return found

    def refuse_joined_constraints(self, event: Any) -> None:
        """YAML joins a line to the one above if it is indented further, and the two might still parse."""
        start, end = event.start_mark, event.end_mark
        rows = self.rows[start.line : end.line + 1]
        rows[0], rows[-1] = rows[0][start.column :], rows[-1][: end.column]
        if comparing := [index for index, row in enumerate(rows) if _RELATION.search(row)][1:]:
            mend = "Begin each with `- `, all indented alike, or inside brackets put commas between them"
            raise InputError(
                "this constraint runs on from the one above", mend, line=_line(event) + comparing[0]
            )

    def alias(self, event: Any) -> tuple[object, int]:
        if event.anchor not in self.anchors:
            problem = f"the alias {quoted(event.anchor)} stands for nothing that is complete above it"
            raise InputError(problem, suggestion(event.anchor, self.anchors), line=_line(event))
        return self.anchors[event.anchor]

    def sequence(self, route: Route, in_brackets: bool) -> list[object]:
        items: list[object] = []
        rejoined: list[object] = []
        previous = None
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.value(event, (*route, len(items))))
            if not (in_brackets and _cut_by_comma(previous, event)):
                rejoined.append(items[-1])
            elif not _RELATION.search(str(rejoined[-1])):
                rejoined[-1] = f"{rejoined[-1]},{event.value}"
            elif _RELATION.search(event.value):
                rejoined.append(items[-1])
            else:
                items[-2:] = rejoined[-1:] = [f"{rejoined[-1]},{event.value}"]
            previous = event
        # `[1,5h, 2h]` is a pair with a decimal comma, where `[1,5]` is two numbers.
        return rejoined if len(rejoined) == 2 else items

    def mapping(self, route: Route, in_braces: bool) -> dict[str, object]:
        entries: dict[str, object] = {}
        merged: dict[str, object] = {}
        previous, last = None, ""
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.key(event, route)
            content = next(self.events)
            if in_braces and _cut_by_comma(previous, event) and getattr(content, "value", None) == "":
                entries[last], previous = f"{entries.get(last)},{key}", event
                continue
            if key in entries:
                raise repeated_key(key, self.lines[(*route, key)], _line(event))
            self.lines[(*route, key)] = _line(event)
            entries[key], previous, last = self.value(content, (*route, key)), content, key
        if "<<" in entries:
            bases = entries.pop("<<")
            for base in reversed(bases) if isinstance(bases, list) else [bases]:
                if not isinstance(base, dict):
                    raise InputError("`<<` merges only mappings", line=self.lines[(*route, "<<")])
                merged |= base
        return merged | entries

    def key(self, event: Any, route: Route) -> str:
        key = self.value(event, (*route, -1))
        if not isinstance(key, str):
            raise InputError("a key must be a name", _QUOTE, line=_line(event))
        return key


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _cut_by_comma(first: Any, second: Any) -> bool:
    """Whether two plain scalars are the halves of a number such as `12,50`."""
    return (
        all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (first, second))
        and second.start_mark.index == first.end_mark.index + 1
        and first.value[-1:].isdigit()
        and second.value[:1].isdigit()
    )
