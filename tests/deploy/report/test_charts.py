from xml.etree import ElementTree

import pytest

from rolecall.deploy.report.charts import search_chart


def drawn(samples, ends):
    return ElementTree.fromstring(f"<svg>{search_chart(samples, ends).drawing}</svg>")


def test_costs_lie_at_their_places_on_both_axes():
    chart = drawn([(100, None, 20_000), (1000, 90_000, 30_000), (3000, 50_000, 50_000)], 4000)
    costs = {float(one[1].text): float(one[0].get("y1")) for one in chart.find("*[@class='axis left']")}
    times = {one[1].text: one[0].get("x1") for one in chart.find("*[@class='axis bottom']")}
    low, high = min(costs), max(costs)
    dots = chart.findall("*[@class='best']//circle")
    assert [dot.get("cx") for dot in dots] == [times["1 s"], times["3 s"]]
    heights = [costs[low] + (costs[high] - costs[low]) * (cost - low) / (high - low) for cost in (900, 500)]
    assert [float(dot.get("cy")) for dot in dots] == pytest.approx(heights)
    assert len(chart.findall("*[@class='bound']//circle")) == 3


@pytest.mark.parametrize("cost", [0, 1, 99, 12_345, 10**14])
@pytest.mark.parametrize("at", [0, 7, 2_592_000_000])
def test_one_sample_of_any_size_lies_inside_the_chart(at, cost):
    [dot] = drawn([(at, cost, None)], at).iter("circle")
    assert 0 <= float(dot.get("cx").removesuffix("%")) <= 100
    assert 0 <= float(dot.get("cy")) <= search_chart([(at, cost, None)], at).height


def test_a_search_that_priced_nothing_has_no_chart():
    assert search_chart([(5, None, None)], 10) is None
