"""Axes and the chart of a search, drawn by leather. Across, all is in percent, so it fits any width."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, tostring

import leather
from markupsafe import Markup

from rolecall.protocol.files.notation import money

Sample = tuple[int, int | None, int | None]
"""Milliseconds since the auction opened, the best cost, and the bound."""

_HEIGHT = 170


@dataclass(frozen=True)
class Across:
    """A scale for leather that spreads a span over the whole width."""

    first: float
    last: float

    def project(self, value: float, *_: object) -> str:
        return f"{100 * (value - self.first) / (self.last - self.first or 1):.2f}%"

    def length(self, start: float, end: float) -> str:
        return self.project(self.first + end - start)


@dataclass(frozen=True)
class SearchChart:
    drawing: Markup
    height: int
    samples: list[Sample]


def axis_across(scale: Across, labels: Mapping[int, str], height: int) -> Markup:
    """A grid line of this height for each value, with its label underneath."""
    if not labels:
        return Markup()
    axis = leather.Axis(list(labels), lambda value, *_: labels[value])
    return _markup(axis.to_svg(None, height, scale, "bottom"))


def search_chart(samples: Sequence[Sample], ends: int) -> SearchChart | None:
    """The best cost and the bound as steps, up to `ends` milliseconds. None if neither was ever known."""
    known = [sample for sample in samples if sample[1:] != (None, None)]
    if not known:
        return None
    amounts = [amount for _, *pair in known for amount in pair if amount is not None]
    ends = max(ends, known[-1][0], 10)
    room = max((max(amounts) - min(amounts)) // 8, max(amounts) // 100, 100)
    times, costs = leather.Linear(0, ends), leather.Linear(max(0, min(amounts) - room), max(amounts) + room)
    across = Across(0, float(times.ticks()[-1]))
    parts = [
        _markup(leather.Axis(None, lambda cost, *_: _money(cost)).to_svg("100%", _HEIGHT, costs, "left")),
        axis_across(across, {int(time): f"{float(time) / 1000:g} s" for time in times.ticks()}, _HEIGHT),
    ]
    for kind, column, radius in (("bound", 2, 6), ("best", 1, 3.5)):
        points = [(sample[0], sample[column]) for sample in known if sample[column] is not None]
        if not points:
            continue
        untils = [*(time for time, _ in points[1:]), ends]
        steps = [
            (at, cost) for (time, cost), until in zip(points, untils, strict=True) for at in (time, until)
        ]
        # A path takes no percentages, so its box is stretched instead.
        box = Element("svg", viewBox=f"0 0 100 {_HEIGHT}", height=str(_HEIGHT), preserveAspectRatio="none")
        box.append(
            leather.Line("currentColor").to_svg(100, _HEIGHT, times, costs, leather.Series(steps), None)
        )
        dots = leather.Dots("currentColor", radius)
        series = Element("g", {"class": kind})
        series.extend([box, dots.to_svg(None, _HEIGHT, across, costs, leather.Series(points), None)])
        parts.append(_markup(series))
    return SearchChart(Markup().join(parts), _HEIGHT, known)


def _money(amount: float) -> str:
    return str(money(round(amount)))


def _markup(element: Element) -> Markup:
    return Markup(tostring(element, encoding="unicode"))
