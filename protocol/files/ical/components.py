"""An iCalendar text as nested components, with the line of each property that bears on busy time."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from rolecall.protocol.errors import InputError
from rolecall.protocol.files.names import quoted, tidy
from rolecall.protocol.files.tree import MAX_DEPTH, too_deep

EXPORT_AGAIN = "Correct the line, or export the calendar again"

# The values of these hold no colon, so the last one ends the parameters even if a zone's name is not quoted.
_TIMES = frozenset({"DTSTART", "DTEND", "RECURRENCE-ID", "RDATE", "EXDATE", "FREEBUSY"})
_KEPT = _TIMES | {
    *("BEGIN", "END", "UID", "SUMMARY", "SEQUENCE", "STATUS", "TRANSP", "DURATION", "RRULE", "EXRULE"),
    *("TZID", "TZOFFSETFROM", "TZOFFSETTO", "METHOD", "X-WR-TIMEZONE", "X-MICROSOFT-CDO-BUSYSTATUS"),
}
_NAME = re.compile(r"([A-Za-z0-9-]++) *+")
_PARAMETERS = re.compile(r'((?:"[^"]*+"|[^":])*+):(.*)')
_ZONED = re.compile(r"(;.*):( *\d{8}[^:]*)")
_PARAMETER = re.compile(r';\s*([\w-]+)\s*=\s*(?:"([^"]*)"|([^;]*))')
_FOLD = re.compile(r"\n[ \t]")
_LINE = re.compile(r"[^\n]*+(?:\n[ \t][^\n]*+)*+\n?")


class Property(NamedTuple):
    name: str
    parameters: dict[str, str]
    value: str
    line: int

    @property
    def text(self) -> str:
        return unescaped(self.value)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Lay at this line whatever goes wrong with its value."""
        try:
            yield
        except InputError as error:
            raise InputError(error.problem, error.mend, line=error.line or self.line) from None
        except (ValueError, OverflowError):
            problem = f"{quoted(self.value)} is not a valid {self.name}"
            raise InputError(problem, EXPORT_AGAIN, line=self.line) from None


@dataclass
class Component:
    name: str
    line: int
    properties: dict[str, list[Property]] = field(default_factory=dict)
    parts: list["Component"] = field(default_factory=list)

    def all(self, name: str) -> list[Property]:
        return [found for found in self.properties.get(name, ()) if found.value]

    def one(self, name: str) -> Property | None:
        found = self.all(name)
        for again in found[1:]:
            if (again.value, again.parameters) != (found[0].value, found[0].parameters):
                problem = f"{name} is repeated, first on line {found[0].line}"
                raise InputError(problem, "Keep one", line=again.line)
        return found[0] if found else None

    def required(self, name: str) -> Property:
        if found := self.one(name):
            return found
        raise InputError(f"this {self.name} has no {name}", "Add one", line=self.line)

    def text(self, name: str) -> str:
        return next((found.text for found in self.all(name)), "")


def unescaped(text: str) -> str:
    return tidy(re.sub(r"\\([\\,;:nN])", lambda match: " " if match[1] in "nN" else match[1], text))


def read_calendars(text: str) -> list[Component]:
    """Each VCALENDAR of the text. A text that stops short is refused, since it may be half written."""
    top = Component("file", 1)
    stack = [top]
    for found in _properties(text):
        word = found.value.upper()
        if len(stack) == 1 and (found.name, word) != ("BEGIN", "VCALENDAR"):
            raise InputError(f"{found.name} stands outside BEGIN:VCALENDAR", EXPORT_AGAIN, line=found.line)
        if found.name == "BEGIN":
            if len(stack) > MAX_DEPTH:
                raise too_deep(found.line)
            if word in ("VEVENT", "VFREEBUSY") and stack[-1].name != "VCALENDAR":
                raise _unended(stack[-1], EXPORT_AGAIN)
            stack[-1].parts.append(Component(word, found.line))
            stack.append(stack[-1].parts[-1])
        elif found.name != "END":
            stack[-1].properties.setdefault(found.name, []).append(found)
        elif (ended := stack.pop()).name != word:
            problem = f"END:{word[:40]} does not match BEGIN:{ended.name[:40]} on line {ended.line}"
            raise InputError(problem, EXPORT_AGAIN, line=found.line)
    if len(stack) > 1:
        raise _unended(stack[-1], "The file may have been cut short")
    if not top.parts:
        raise InputError("this is not iCalendar: it has no BEGIN:VCALENDAR", "Export the calendar as .ics")
    return top.parts


def _unended(component: Component, mend: str) -> InputError:
    return InputError(f"BEGIN:{component.name[:40]} has no END", mend, line=component.line)


def _properties(text: str) -> Iterator[Property]:
    following = 1
    for match in _LINE.finditer(text):
        line, following = following, following + match[0].count("\n")
        if swallowed := re.search(r"(?im)\n[ \t]+(BEGIN:VEVENT|BEGIN:VFREEBUSY)\s*$", match[0]):
            problem = f"{swallowed[1]} is indented, which makes it part of the line above"
            raise InputError(problem, "Remove the indentation", line=line + 1)
        content = _FOLD.sub("", match[0]).strip().lstrip("\ufeff")
        if (head := _NAME.match(content)) and (name := head[1].upper()) in _KEPT:
            rest = content[head.end() :]
            parts = (name in _TIMES and _ZONED.fullmatch(rest)) or _PARAMETERS.fullmatch(rest)
            if not parts or rest[0] not in ";:":
                if name not in _TIMES | {"DURATION", "RRULE"}:
                    continue  # Some exporters leave the lines of a description unfolded.
                if match.end() == len(text):
                    return
                raise InputError(f"{quoted(content)} has no value after a colon", EXPORT_AGAIN, line=line)
            parameters = {key.upper(): one or other for key, one, other in _PARAMETER.findall(parts[1])}
            yield Property(name, parameters, parts[2].strip(), line)
