"""The constraint language: one line that compares sums of points, durations and times.

A hyphen can be a minus or part of a name, a date or an exponent. So each side is cut at every sign,
and from left to right the longest run of pieces that means something is taken as one term.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from rolecall.protocol.declaration import MAX_NAME
from rolecall.protocol.errors import InputError
from rolecall.protocol.files.clock import EXAMPLE, is_clock
from rolecall.protocol.files.durations import SECOND, with_units
from rolecall.protocol.files.names import Names, nearest, quoted, read_name, tidy
from rolecall.protocol.files.numbers import as_number
from rolecall.protocol.files.times import TimeReader, out_of_range, with_hyphens
from rolecall.solver.values import MAX_TICKS, ZERO, Constraint, Constraints, Interval

MAX_LINE = 1000
MAX_POINT = MAX_NAME + len(".start")
_MAX_PIECES = 64
_FORM = "Write it like `b.start >= a.end + 20m`"

_PLAIN = re.compile(r"([a-z]\w{0,99}\.\w{3,5}) ([<>])= (?:([a-z]\w{0,99}\.\w{3,5})|(-?\d{1,10}))", re.ASCII)
_QUOTED = r'"(?:[^"]|"")*+"'
_TOKENS = re.compile(rf'((?:{_QUOTED}|[^"<>=!]|!(?!=))*+)(!=|[<>=]+|"|$)')
_PIECE = re.compile(rf'([-+\u2010-\u2014\u2212 ]*+)((?:{_QUOTED}|[^"+\-\u2010-\u2014\u2212])*+)')
_QUOTED_POINT = re.compile(rf"({_QUOTED})((?:\.\w+)?)")
_EDGE = re.compile(r" ?\. ?(start|end)$", re.IGNORECASE)
_ARITHMETIC = re.compile(r"[*/^(){}\[\],;|&%\u00d7]|^[0-9.,]+ | [0-9.,]+[a-z]+$| (and|or) ", re.IGNORECASE)
_EXPONENT = re.compile(r"[0-9.]+e[+-][0-9]+", re.IGNORECASE)
_SYMBOLS = str.maketrans(
    {"\u2264": "<=", "\u2a7d": "<=", "\u2265": ">=", "\u2a7e": ">=", "\u2260": "!="}
    | dict.fromkeys("\u201c\u201d\u201e", '"')
)
_UNBOUNDED = frozenset({"inf", ".inf", "infinity", "\u221e", "nan", ".nan"})
_DIRECTIONS = {"<=": (1,), "=<": (1,), ">=": (-1,), "=>": (-1,), "==": (1, -1), "=": (1, -1)}


class Term(NamedTuple):
    sign: int
    kind: Literal["point", "time", "duration"]
    text: str


class Comparison(NamedTuple):
    """A line taken apart: each relation stands between two sides."""

    sides: list[list[Term]]
    relations: list[str]

    def named(self, kind: str) -> list[str]:
        return [term.text for side in self.sides for term in side if term.kind == kind]


def read_constraint(
    text: str, times: TimeReader, points: Names | None = None, within: Interval | None = None
) -> Constraints:
    """What a line says. With `points`, it may name only those."""
    if points and (plain := _plain_constraint(text, times, points)):
        return (plain,)
    comparison = take_apart(text, points or Names("point", ()), closed=points is not None)
    return constraints_of(comparison, text, times, within)


def _plain_constraint(text: str, times: TimeReader, points: Names) -> Constraint | None:
    """A short cut for the two forms that make up nearly all of a generated auction."""
    if not (match := _PLAIN.fullmatch(text)):
        return None
    point, relation, other, number = match.groups()
    if point not in points.exact or (times.clock if number else other == point or other not in points.exact):
        return None
    bound = int(number) * SECOND if number else 0
    times.relied_on |= bool(bound)
    other = ZERO if number else points.exact[other]
    point = points.exact[point]
    return Constraint(other, point, bound) if relation == "<" else Constraint(point, other, -bound)


def take_apart(text: str, points: Names, closed: bool) -> Comparison:
    """The terms of a line. Unless the points are `closed`, any other name is a point too."""
    if len(text) > MAX_LINE:
        raise InputError(f"the constraint {quoted(text)} is longer than the limit of {MAX_LINE} characters")
    line = tidy(text)
    if not line.isascii():
        line = _symbols_in_ascii(line)
    sides, relations = [], []
    for side, relation in _TOKENS.findall(line):
        sides.append(side.strip())
        if not relation:
            break
        if relation not in _DIRECTIONS:
            raise _wrong_relation(relation, text)
        relations.append(relation)
    if not relations:
        raise InputError(f"the constraint {quoted(text)} has no <=, >= or ==", _FORM)
    if len(relations) > 2:
        raise InputError(f"{quoted(text)} holds several constraints", "Write each on a line of its own")
    return Comparison([list(_terms(side, text, points, closed)) for side in sides], relations)


def _symbols_in_ascii(line: str) -> str:
    parts = re.split(f"({_QUOTED})", line)
    return "".join(part if index % 2 else part.translate(_SYMBOLS) for index, part in enumerate(parts))


def _wrong_relation(relation: str, text: str) -> InputError:
    if relation == '"':
        return InputError(f"a quotation mark in {quoted(text)} is not closed", "Close it")
    mend = f"Write {relation}=, and add a gap if you need one" if relation in "<>" else "Write <=, >= or =="
    return InputError(f"{quoted(text)} compares with {quoted(relation)}, which constraints do not have", mend)


def _terms(side: str, text: str, points: Names, closed: bool) -> Iterator[Term]:
    if side in points.exact and '"' not in side and not side[0].isdigit():
        yield Term(1, "point", side)
        return
    pieces: list[tuple[str, str]] = _PIECE.findall(side)[:-1]
    if not pieces or not pieces[-1][1]:
        raise InputError(f"the constraint {quoted(text)} lacks a point or a number", _FORM)
    if len(pieces) > _MAX_PIECES:
        raise InputError(f"the constraint {quoted(text)} has too many terms", _FORM)
    while pieces:
        signs = pieces[0][0].replace(" ", "")
        if len(signs) > 2:
            raise InputError(f"the constraint {quoted(text)} has a run of signs", _FORM)
        sign = -1 if with_hyphens(signs).count("-") == 1 else 1
        taken, term = _first_term(pieces, sign, points, closed)
        yield term
        del pieces[:taken]


def _first_term(pieces: list[tuple[str, str]], sign: int, points: Names, closed: bool) -> tuple[int, Term]:
    """The term at the front, and how many pieces it takes."""
    word = pieces[0][1].rstrip()
    if quotation := _QUOTED_POINT.fullmatch(word):
        name = read_name(quotation[1][1:-1].replace('""', '"') + quotation[2], MAX_POINT)
        return 1, Term(sign, "point", _resolve(name, points) if closed else points.find(name) or name)
    runs = [pieces[0][1]]
    for signs, piece in pieces[1:]:
        if len(runs[-1]) > MAX_POINT:
            break
        runs.append(runs[-1] + signs + piece)
    for taken in range(len(runs), 0, -1):
        run = runs[taken - 1].rstrip()
        if taken == 1 and run[:1].isdigit() and as_number(run) is not None:
            return 1, Term(sign, "duration", run)
        if point := _known(run, points):
            return taken, Term(sign, "point", point)
        if is_clock(plain := with_hyphens(run)):
            return taken, Term(sign, "time", plain)
        if taken == 2 and _EXPONENT.fullmatch(plain):
            return taken, Term(sign, "duration", plain)
    if not _EDGE.search(word) and (as_number(word) is not None or with_units(word) is not None):
        return 1, Term(sign, "duration", word)
    taken = _pieces_in_name(pieces[: len(runs)])
    name = read_name(runs[taken - 1], MAX_POINT)
    if closed:
        return taken, Term(sign, "point", _resolve(name, points))
    if name.casefold() in _UNBOUNDED:
        mend = "Leave out a constraint that bounds nothing, or put a point of this name in double quotes"
        raise InputError(f"{quoted(name)} is not a finite number", mend)
    if '"' in name or _ARITHMETIC.search(name) or (name[0].isdigit() and not _EDGE.search(name)):
        mend = "Join terms with + or -, and put double quotes round an unusual name"
        raise InputError(f"{quoted(name)} is not a point, a number, a duration or a time", mend)
    return taken, Term(sign, "point", name)


def _known(name: str, points: Names) -> str | None:
    return points.find(name) or points.find(_EDGE.sub(lambda edge: f".{edge[1].lower()}", name))


def _pieces_in_name(pieces: list[tuple[str, str]]) -> int:
    """Hyphens with no space round them belong to a name that ends in `.start` or `.end`."""
    for index, (signs, piece) in enumerate(pieces):
        if index and (with_hyphens(signs) != "-" or pieces[index - 1][1].endswith(" ")):
            break
        if _EDGE.search(piece.rstrip()):
            return index + 1
    return 1


def _resolve(name: str, points: Names) -> str:
    if point := _known(name, points):
        return point
    stem, _, edge = name.rpartition(".")
    misspelt = nearest(edge, ("start", "end"))
    if start := points.find(f"{name}.start") or (not misspelt and points.find(f"{stem}.start")):
        stem = start.removesuffix(".start")
        raise InputError(f"{quoted(name)} is not a point in time", f"Write {stem}.start or {stem}.end")
    if name[0].isdigit() and not nearest(name, points.exact):
        problem = f"{quoted(name)} is not a point, a number, a duration or a time"
        raise InputError(problem, f"Write a duration like 1h30m, and a time like {EXAMPLE}")
    return points.resolve(name)


def constraints_of(
    comparison: Comparison, text: str, times: TimeReader, within: Interval | None = None
) -> Constraints:
    count = len(set(comparison.named("point")))
    if count > 2:
        problem = f"the constraint {quoted(text)} names {count} points, and at most two are allowed"
        raise InputError(problem, "Split it into several")
    found = []
    for (left, right), relation in zip(pairwise(comparison.sides), comparison.relations, strict=True):
        terms = left + [Term(-sign, kind, spelt) for sign, kind, spelt in right]
        source, target, bound = _difference(terms, text, times, within)
        for direction in _DIRECTIONS[relation]:
            found.append(
                Constraint(source, target, bound) if direction > 0 else Constraint(target, source, -bound)
            )
    return tuple(found)


def _difference(terms: list[Term], text: str, times: TimeReader, within: Interval | None) -> Constraint:
    """The constraint that the terms sum to at most zero."""
    ends = {1: ZERO, -1: ZERO}
    for sign, kind, name in terms:
        if kind == "point":
            if ends[sign]:
                mend = "A constraint bounds one point or the difference of two, as in `b - a <= 2h`"
                raise InputError(f"the constraint {quoted(text)} adds two points", mend)
            ends[sign] = name
    if ends[1] == ends[-1]:
        fault = "compares a point with itself" if ends[1] else "compares no point"
        raise InputError(f"the constraint {quoted(text)} {fault}", _FORM)
    if times.clock and sum(term.sign for term in terms if term.kind != "duration") != 0:
        if ZERO in ends.values():
            problem = f"the constraint {quoted(text)} must compare its point with one clock time"
            raise InputError(problem, f"Write the time like {EXAMPLE}")
        problem = f"the constraint {quoted(text)} has a clock time where a duration belongs"
        raise InputError(problem, "Write the duration with units, like 1h30m")
    bound = 0
    for sign, kind, spelt in terms:
        if kind != "point":
            bound -= sign * (times.time(spelt, within) if kind == "time" else times.duration(spelt))
    if abs(bound) > MAX_TICKS:
        raise out_of_range(text)
    return Constraint(ends[-1], ends[1], bound)


def point_text(point: str) -> str:
    """A point as a line must spell it: in double quotes if it would be read as something else."""
    try:
        bare = take_apart(f"{point} - {point} <= 0", Names("point", ()), closed=False).sides[0]
    except InputError:
        bare = []
    if bare == [Term(1, "point", point), Term(-1, "point", point)]:
        return point
    return '"' + point.replace('"', '""') + '"'
