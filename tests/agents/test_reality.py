"""Jobs that do not go to plan: the present moment, times outside the plans, and what they move."""

from datetime import date, timedelta

import pytest

from rolecall.agents.agent.commands import AddCommitment, NoRoom, ReportDelay, SetTime, ShowAgenda, ShowPlans
from rolecall.agents.client.result import Result
from rolecall.protocol.errors import Refusal
from rolecall.protocol.mechanisms.execution import Withdraw
from tests.agents.builders import agent, chain, holders, job, recipe
from tests.agents.test_clock_times import at, pass_until
from tests.agents.test_features import as_release_1

DISHES = chain({"wash": 20, "dry": 20})
PAIR = agent("ada", {"wash": 1}), agent("bo", {"dry": 1})
DAY = at("08:00"), at("17:00")


def do(world, name, step, task, time=None, *, topic="job", anyway=False):
    return world.order(name, SetTime(step, topic, task, time, world.now.wall, anyway))


def result(world, topic="job"):
    return Result(world.broker.log.declarations_of(topic), "operator").to_json()


def starts(world):
    return {p.removesuffix(".start"): t for p, t in result(world)["schedule"].items() if p.endswith(".start")}


def told(world, name):
    return [line.text for line in world.members[name].told]


def test_unstarted_work_does_not_slide_into_the_past(group):
    world = group(agent("ada", {"dig": 1, "pave": 1}))
    world.submit(job(recipe({"dig": "3h"}), window=DAY))
    pass_until(world, "14:00")
    afternoon = at("14:00"), at("17:00")
    assert world.submit(job(recipe({"pave": "150m"}), name="other", window=afternoon)).status == "no-award"
    with pytest.raises(NoRoom):
        world.order("ada", AddCommitment("dentist", *afternoon))
    assert do(world, "ada", "start", "dig")["absorbed"] == "plan"


def test_a_time_that_the_owner_picks_pushes_no_other_task_into_the_past(group):
    world = group(agent("ada", {"dig": 1, "pave": 1}))
    world.submit(job(recipe({"dig": "3h"}), window=(at("08:00"), at("14:00"))))
    world.submit(job(recipe({"pave": "2h"}), name="other", window=(at("11:00"), at("17:00"))))
    pass_until(world, "10:00")
    [plan] = world.order("ada", ShowPlans("other"))["plans"]
    assert "T13:00:00" in plan["times"]["pave.start"][0][0]
    with pytest.raises(Refusal, match="not-double-booked"):
        do(world, "ada", "fix", "pave.start", at("11:00"), topic="other")


def test_a_start_may_take_an_errand_as_done_before_it(group):
    world = group(agent("ada", {"dig": 1}))
    world.order("ada", AddCommitment("errand", at("08:00"), at("11:00"), "1h"))
    world.submit(job(recipe({"dig": "3h"}), window=DAY))
    pass_until(world, "09:00")
    world.order("ada", ShowAgenda(*DAY))
    assert do(world, "ada", "start", "dig")["absorbed"] == "plan"


def test_a_repair_awards_nothing_in_the_past(group):
    world = group(agent("ada", {"dig": 1}), agent("bo", {"dig": 2}))
    world.submit(job(recipe({"dig": "3h"}), window=DAY))
    pass_until(world, "18:00")
    world.declare("job", Withdraw(), "ada")
    assert world.decided("job").status == "failed"


def test_a_repair_moves_another_agents_overdue_task_out_of_the_past(group):
    world = group(*PAIR, agent("cy", {"dry": 2}))
    world.submit(job(chain({"wash": "1h", "dry": "1h"}), window=DAY))
    pass_until(world, "13:00")
    world.declare("job", Withdraw(), "bo")
    world.decided("job")
    assert (starts(world)["wash"], starts(world)["dry"]) == (at("13:01"), at("14:01"))


def test_an_auction_that_waits_for_an_absent_agent_still_awards_the_future(group):
    world = group(agent("ada", {"dig": 1}))
    soon = job(recipe({"dig": "5s"}), window=(at("01:00"), at("03:00")), goal="soonest")
    matter = world.submit(soon, group=("ada", "absent"), bidding_time=8000)
    assert Result(world.broker.log.declarations_of("job"), "ada").schedule["dig.start"] > matter.at


def test_a_running_task_holds_its_agent_until_it_is_reported_finished(group):
    world = group(agent("ada", {"dig": 1, "pave": 1}))
    world.submit(job(recipe({"dig": "1h"}), window=DAY))
    do(world, "ada", "start", "dig", at("08:00"))
    pass_until(world, "10:00")
    paving = {"window": (at("10:00"), at("11:30"))}
    assert world.submit(job(recipe({"pave": "1h"}), name="soon", **paving)).status == "no-award"
    with pytest.raises(NoRoom):
        world.order("ada", AddCommitment("call", at("10:00"), at("10:30")))
    later = job(recipe({"pave": "1h"}), name="later", window=(at("15:00"), at("17:00")))
    assert world.submit(later).status == "awarded"
    with pytest.raises(Refusal, match="dig in job is still running"):
        do(world, "ada", "start", "pave", at("15:00"), topic="later")
    do(world, "ada", "finish", "dig")
    assert world.submit(job(recipe({"pave": "1h"}), name="again", **paving)).status == "awarded"


@pytest.mark.parametrize(("end", "late"), [(5, False), (25, False), (130, True)])
def test_any_finish_is_recorded(group, end, late):
    world = group(PAIR[0])
    world.submit(job(recipe({"wash": 20})))
    do(world, "ada", "start", "wash", 0)
    assert do(world, "ada", "finish", "wash", end)["state"] == "done"
    ended = result(world)
    assert (ended["schedule"]["wash.end"], ended["schedule"]["job.end"], ended["late"]) == (end, end, late)


def test_a_finish_before_the_start_is_refused(group):
    world = group(PAIR[0])
    world.submit(job(recipe({"wash": 20})))
    do(world, "ada", "start", "wash", 10)
    with pytest.raises(Refusal, match="wash started at 10"):
        do(world, "ada", "finish", "wash", 9)


def test_a_task_that_ends_past_the_deadline_does_not_fail_one_that_still_runs(group):
    world = group(*PAIR)
    world.submit(job(recipe({"wash": 20, "dry": 20})))
    for name, task in (("ada", "wash"), ("bo", "dry")):
        do(world, name, "start", task, 80)
    assert do(world, "ada", "finish", "wash", 110)["state"] == "running"
    do(world, "bo", "finish", "dry", 100)
    assert (result(world)["state"], result(world)["late"]) == ("done", True)


def test_overtime_into_a_commitment_is_recorded_and_shown_and_the_next_task_goes_on(group):
    busy = agent("ada", {"wash": 1, "dry": 1}, {"meeting": (20, 40)}, available=[[0, 45], [60, 100]])
    world = group(busy)
    world.submit(job(DISHES))
    do(world, "ada", "start", "wash", 0)
    do(world, "ada", "finish", "wash", 30)
    clash = "the task wash in job clashes with meeting, from 20 to 40"
    assert clash in told(world, "ada")
    world.restart("ada")
    assert world.order("ada", ShowAgenda(0, 100))["clashes"] == [clash]
    assert [do(world, "ada", step, "dry")["time"] for step in ("start", "finish")] == [60, 80]


def test_an_overrun_moves_the_agents_task_in_another_job(group):
    world = group(agent("ada", {"dig": 1, "wash": 1}), PAIR[1])
    world.submit(job(recipe({"dig": 20}), name="first", window=(0, 20)))
    world.submit(job(DISHES, window=(20, 120)))
    do(world, "ada", "start", "dig", 0, topic="first")
    do(world, "ada", "finish", "dig", 70, topic="first")
    world.decided("job")
    assert (starts(world)["wash"], starts(world)["dry"]) == (70, 90)
    assert not world.order("ada", ShowAgenda(0, 120))["clashes"]


def test_a_start_outside_the_plan_needs_anyway(group):
    world = group(agent("ada", {"wash": 1}, available=[[0, 20]]), PAIR[1])
    world.submit(job(DISHES))
    with pytest.raises(Refusal, match="--anyway"):
        do(world, "ada", "start", "wash", 10)
    assert do(world, "ada", "start", "wash", 10, anyway=True)["absorbed"] == "cut"
    assert starts(world)["dry"] == 30
    assert do(world, "ada", "finish", "wash")["time"] == 30


def test_a_start_before_the_task_that_should_precede_it_leaves_that_one_to_be_done(group):
    world = group(*PAIR)
    world.submit(job(DISHES))
    do(world, "bo", "start", "dry", 5, anyway=True)
    for name, step, task in (("ada", "start", "wash"), ("ada", "finish", "wash"), ("bo", "finish", "dry")):
        do(world, name, step, task)
    assert result(world)["state"] == "done"


def test_a_start_before_its_fixed_time_takes_back_no_time_that_a_dependent_has_sold(group):
    world = group(agent("ada", {"wash": 1}), agent("bo", {"dry": 1, "dig": 1}))
    world.submit(job(DISHES, window=(0, 200), coordination="relative"))
    do(world, "ada", "fix", "wash.start", 100)
    world.run()
    assert world.submit(job(recipe({"dig": 50}), name="other", window=(40, 90))).status == "awarded"
    do(world, "ada", "start", "wash", 0, anyway=True)
    world.run()
    assert not any("clashes" in line for line in told(world, "bo"))
    assert starts(world)["dry"] == 120


def test_a_dependents_overrun_into_its_own_next_task_is_repaired(group):
    world = group(agent("ada", {"wash": 1}), agent("bo", {"dry": 1, "stack": 1}))
    steps = recipe({"wash": 20, "dry": 20, "stack": 20}, ["dry.start >= wash.end", "stack.start >= wash.end"])
    world.submit(job(steps, window=(0, 200), coordination="relative", dependents=["dry"]))
    first, second = sorted(("dry", "stack"), key=starts(world).get)
    do(world, "ada", "start", "wash", 0)
    do(world, "ada", "finish", "wash", 20)
    world.run()
    do(world, "bo", "start", first, 20)
    world.order("bo", ReportDelay("job", first, 70))
    world.decided("job")
    assert starts(world)[second] >= 70
    assert not world.order("bo", ShowAgenda(0, 200))["clashes"]


def test_a_report_does_not_wait_for_an_auctioneer_that_is_not_there(group):
    world = group(*PAIR)
    world.submit(job(DISHES))
    do(world, "ada", "start", "wash", 0)
    world.kill("auctioneer")
    assert do(world, "ada", "finish", "wash", 60)["absorbed"] == "pending"
    world.start("auctioneer")
    assert (world.decided("job").status, starts(world)["dry"]) == ("running", 60)


def test_a_days_delay_shifts_a_chain_by_a_day_and_each_agent_is_told_why(group):
    days = [day for day in (date(2031, 5, 5) + timedelta(n) for n in range(21)) if day.weekday() < 5]
    hours = {"available": [[f"{day} 08:00Z", f"{day} 16:00Z"] for day in days]}
    world = group(*(agent(name, {name: 1}, **hours) for name in "pd"))
    tasks = {f"t{number}": (role, "8h") for number, role in enumerate("ppddp")}
    world.submit(job(chain(tasks), window=("2031-05-05 08:00Z", "2031-05-23 16:00Z")))
    world.order("p", ReportDelay("job", "t0", by="1d"))
    assert [starts(world)[task][:10] for task in tasks] == [str(day) for day in days[1:6]]
    news = "t2 moves from 2031-05-07 08:00 to 2031-05-08 08:00"
    assert f"job: {news}, because p reported a delay of t0" in told(world, "d")
    moved = world.order("d", ShowPlans())["plans"][0]["moved"]
    assert [one["task"] for one in moved] == ["t2", "t3"]


def test_a_repair_moves_no_task_that_can_stay(group):
    world = group(*PAIR, agent("cy", {"stack": 1}))
    world.submit(job(chain({"wash": 20, "dry": 20, "stack": 20}), window=(0, 240)))
    before = starts(world)
    world.order("ada", ReportDelay("job", "wash", until=before["dry"] - 10))
    assert starts(world)["dry"] == before["dry"] + 10
    assert starts(world)["stack"] == before["stack"]
    assert [one["task"] for one in result(world)["moved"]] == ["wash", "dry"]


@pytest.mark.parametrize(
    ("keys", "start"),
    [({}, 5), ({"busy": {"call": (0, 12)}}, 12), ({"busy": {"call": (0, 20)}}, 20), ({"votes": "no"}, 20)],
)
def test_an_early_finish_brings_the_next_task_forward_where_its_agent_can(group, keys, start):
    world = group(PAIR[0], agent("bo", {"dry": 2}, **keys))
    world.submit(job(DISHES, goal="soonest"))
    world.add_agent(agent("cy", {"dry": 1}))
    do(world, "ada", "start", "wash", 0)
    do(world, "ada", "finish", "wash", 5)
    matter = world.matter("job")
    assert (matter.status, holders(matter)["dry"], starts(world)["dry"]) == ("running", "bo", start)


def test_an_early_finish_moves_nothing_if_the_goal_is_the_cost(group):
    world = group(*PAIR)
    world.submit(job(DISHES))
    do(world, "ada", "start", "wash", 0)
    before = world.kinds("job")
    do(world, "ada", "finish", "wash", 5)
    assert world.kinds("job") == [*before, "finish"]


def test_a_member_of_release_1_is_told_of_an_overrun_as_a_delay(group):
    world = group(*PAIR)
    as_release_1(world, "bo")
    world.submit(job(DISHES))
    do(world, "ada", "start", "wash", 0)
    with pytest.raises(Refusal, match=r"at 20 at the earliest.*bo runs an older release"):
        do(world, "ada", "finish", "wash", 5)
    assert do(world, "ada", "finish", "wash", 60)["absorbed"] == "cut"
    assert (world.matter("job").needs, starts(world)["dry"] >= 60) == ({}, True)


def test_an_agent_that_is_on_its_way_keeps_its_time_in_a_repair(group):
    driver = agent("ada", {"visit": 1}, position=[0, 0], speed=1)
    world = group(driver, agent("bo", {"call": 1}), agent("cy", {"call": 2}))
    tasks = {
        "visit": {"role": "visit", "duration": "1h", "place": [1800, 0]},
        "call": {"role": "call", "duration": "1h"},
    }
    lines = [f"visit.start >= {at('09:00')}", f"visit.start <= {at('09:05')}", f"call.start >= {at('12:00')}"]
    world.submit(job({"name": "only", "tasks": tasks, "constraints": lines}, window=DAY))
    pass_until(world, "08:50")
    world.declare("job", Withdraw(), "bo")
    assert (world.decided("job").status, starts(world)["visit"]) == ("awarded", at("09:00"))


def test_an_agent_that_is_too_late_for_one_task_keeps_its_others(group):
    world = group(agent("ada", {"wash": 1, "dry": 1}), agent("cy", {"wash": 2}))
    world.submit(job(recipe({"wash": 20, "dry": 20}, ["wash.start <= 10"])))
    world.order("ada", ReportDelay("job", "wash", until=30))
    assert holders(world.matter("job")) == {"wash": "cy", "dry": "ada"}
    assert world.matter("job").status == "awarded"
