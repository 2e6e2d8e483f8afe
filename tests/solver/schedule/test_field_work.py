"""Hours, pauses, travel, crews, facts and the present moment, on cases small enough to work out by hand."""

import pytest

from rolecall.solver import Claim, Clash, Commitment, Overcommitted, Place, Schedule, Task
from rolecall.solver.values import at_least, at_most, between, lasting

A, B = Place("a"), Place("b")


def ten(origin, destination):
    return 10


def claim(name, window, length, **details):
    bounds = at_least(f"{name}.start", window[0]), at_most(f"{name}.end", window[1])
    task = Task(name, "", length, length, **details)
    return Claim((name,), (*task.lasting(), *bounds), True, (task,))


def spans(schedule):
    return {one.name: (one.start, one.end) for one in schedule.agenda(-1000, 1000)}


def restarted(schedule, *commitments, **terms):
    return Schedule(commitments, stored={key: one for key, one in schedule.changes().items() if one}, **terms)


def test_travel_counts_between_jobs_and_after_a_task_with_no_place():
    schedule = Schedule(travel=ten, changeover=1)
    schedule.settle("one", claim("at_a", (0, 5), 5, place=A))
    schedule.settle("two", claim("anywhere", (20, 25), 5))
    assert not schedule.allows("three", claim("at_b", (26, 40), 5, place=B))
    assert schedule.allows("three", claim("at_b", (26, 41), 5, place=B))
    assert schedule.allows("three", claim("at_a", (26, 31), 5, place=A))


def test_a_place_is_remembered_past_any_number_of_things_with_none():
    month = 30 * 86_400_000
    calls = [Commitment(f"call{n}", (n * month // 50, n * month // 50 + 5), 5) for n in range(1, 51)]
    schedule = Schedule([Commitment("visit", (0, 5), 5, A), *calls], travel=ten)
    assert not schedule.allows("job", claim("at_b", (month + 5, month + 19), 5, place=B))
    assert schedule.allows("job", claim("at_b", (month + 5, month + 20), 5, place=B))


def test_the_trips_from_and_to_home_lie_within_the_day():
    schedule = Schedule(available=[(0, 100)], travel=ten, home=A)
    fits = [
        schedule.allows("job", claim("visit", (start, start + 5), 5, place=B)) for start in (9, 10, 85, 86)
    ]
    assert fits == [False, True, True, False]


def test_a_trip_cannot_have_begun_before_now():
    schedule = Schedule(travel=ten, position=A)
    schedule.advance(50)
    assert not schedule.allows("job", claim("visit", (50, 64), 5, place=B))
    assert schedule.allows("job", claim("visit", (50, 65), 5, place=B))


def test_crews_are_counted_whichever_did_the_earlier_commitments():
    schedule = Schedule([Commitment("early", (0, 2), 2), Commitment("late", (8, 10), 2)], crews=2)
    schedule.settle("one", claim("first", (1, 6), 5))
    schedule.settle("two", claim("second", (4, 9), 5))
    assert {one.name: one.crew for one in schedule.itinerary(0, 10)} == {
        "early": 0,
        "first": 1,
        "second": 0,
        "late": 1,
    }
    assert not schedule.allows("three", claim("third", (4, 6), 1))


def test_the_crew_whose_work_pauses_takes_the_meeting_that_leaves_the_other_free():
    schedule = Schedule([Commitment("short", (4, 6), 2), Commitment("long", (5, 8), 3)], crews=2)
    schedule.settle("one", claim("tiling", (0, 10), 6, pauses=True))
    schedule.settle("two", claim("wiring", (6, 10), 4))
    crews = {one.name: one.crew for one in schedule.itinerary(0, 10)}
    assert crews["tiling"] == crews["long"] != crews["short"] == crews["wiring"]


def test_a_meeting_lengthens_pausing_work_only_as_far_as_its_plan_allows():
    schedule = Schedule(hours=lambda start, end: [(0, 10), (20, 30)], crews=2)
    schedule.settle("job", claim("work", (0, 27), 15, pauses=True))
    schedule.add(Commitment("short", (2, 4), 2))
    assert spans(schedule)["work"] == (0, 27)
    with pytest.raises(Clash):
        schedule.add(Commitment("another", (5, 6), 1))


def test_unstarted_work_neither_stays_nor_slides_into_the_past():
    schedule = Schedule()
    schedule.settle("job", claim("dig", (0, 100), 40))
    schedule.advance(50)
    assert spans(schedule)["dig"] == (50, 90)
    with pytest.raises(Clash):
        schedule.add(Commitment("call", (60, 100), 30))
    assert schedule.probe((0, 100)).available == ((50, 100),)


def test_overtime_is_recorded_reported_and_kept_across_a_restart():
    terms, meeting = {"available": [(0, 10)]}, Commitment("meeting", (11, 20), 9)
    schedule = Schedule([meeting], **terms)
    overtime = Claim(("dig",), (*between("dig.start", 5, 5), *lasting("dig", 7, 7)), True)
    with pytest.raises(Clash):
        schedule.settle("job", overtime)
    schedule.record("job", overtime)
    assert schedule.allows("job", overtime)
    for one in schedule, restarted(schedule, meeting, **terms):
        assert {clash.other for clash in one.refresh()} == {"meeting", "unavailable"}
        one.advance(20)
        assert one.refresh() == []


def test_an_event_that_takes_the_time_for_a_trip_is_a_clash():
    events = []
    schedule = Schedule([Commitment("visit", (0, 5), 5, A)], travel=ten, busy=lambda start, end: events)
    schedule.settle("job", claim("at_b", (16, 21), 5, place=B))
    events.append(Commitment("call", (9, 11), 2))
    assert [(clash.name, clash.other) for clash in schedule.refresh()] == [("at_b", "travel")]
    events.clear()
    assert schedule.refresh() == []


def test_commitments_too_far_apart_are_refused_and_those_with_no_known_way_are_reported():
    both = [Commitment("here", (0, 5), 5, A), Commitment("there", (10, 15), 5, B)]
    with pytest.raises(Overcommitted, match="here, there"):
        Schedule(both, travel=ten)
    assert [clash.other for clash in Schedule(both, travel=lambda a, b: None).refresh()] == ["travel"]


def test_a_dropped_commitment_with_a_place_stays_dropped():
    schedule = Schedule([visit := Commitment("visit", (0, 5), 5, A)], travel=ten)
    schedule.drop("visit")
    assert spans(restarted(schedule, visit, travel=ten)) == {}
