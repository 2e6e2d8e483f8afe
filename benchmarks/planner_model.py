"""A central planner that sees every calendar, as a CP-SAT model."""

from itertools import combinations
from math import gcd

from ortools.sat.python import cp_model

from rolecall.solver.values import ZERO, end_of, start_of


def plan(job, profiles, seconds=60.0, workers=2):
    """The least cost of the job's first recipe, or None, and whether that is proved."""
    work = job.work(job.recipes[0])
    unit = gcd(*_all_times(work, profiles)) or 1
    opens, closes = (time // unit for time in job.window)
    model = cp_model.CpModel()
    at = {point: model.new_int_var(opens, closes, point) for point in job.recipes[0].points} | {ZERO: 0}
    for source, target, bound in work.constraints:
        model.add(at[target] - at[source] <= bound // unit)
    lengths = {task.name: model.new_int_var(task.least // unit, task.most // unit, "") for task in work.tasks}
    for task in work.tasks:
        model.add(at[task.end] == at[task.start] + lengths[task.name])
    fills, costs = {}, []
    for agent in profiles:
        own = {role: model.new_bool_var("") for role in work.roles if role in agent.roles}
        fills[agent.name] = own
        costs.append(_price(model, agent, own))
        busy = _commitments(model, agent, unit)
        for task in (task for task in work.tasks if task.role in own):
            start, end, length, does = at[task.start], at[task.end], lengths[task.name], own[task.role]
            gap = agent.changeover // unit
            busy.append(model.new_optional_interval_var(start, length + gap, end + gap, does, ""))
            if task.name in agent.roles[task.role].durations:
                least, most = agent.roles[task.role].durations[task.name]
                model.add_linear_constraint(length, least // unit, most // unit).only_enforce_if(does)
            if agent.available is not None:
                inside = [model.new_bool_var("") for _ in agent.available]
                model.add_bool_or([*inside, ~does])
                for chosen, (first, last) in zip(inside, agent.available, strict=True):
                    model.add(start >= first // unit).only_enforce_if(chosen)
                    model.add(end <= last // unit).only_enforce_if(chosen)
        model.add_no_overlap(busy)
    for role in work.roles:
        model.add_exactly_one(own[role] for own in fills.values() if role in own)
    model.add(sum(costs) <= job.payment)
    model.minimize(sum(costs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = workers
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return round(solver.objective_value) if found else None, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)


def _price(model, agent, own):
    most = len(own) if agent.max_roles is None else agent.max_roles
    if most <= 2:
        sets = [frozenset(roles) for size in range(most) for roles in combinations(own, size + 1)]
        wins = {roles: model.new_bool_var("") for roles in sets}
        model.add_at_most_one(wins.values())
        for role, fills in own.items():
            model.add(fills == sum(won for roles, won in wins.items() if role in roles))
        return sum(agent.price(roles) * won for roles, won in wins.items())
    model.add(sum(own.values()) <= most)
    price = sum(agent.roles[role].price * fills for role, fills in own.items())
    for bundle in (bundle for bundle in agent.bundles if bundle.roles <= own.keys()):
        exactly = [fills if role in bundle.roles else ~fills for role, fills in own.items()]
        won = model.new_bool_var("")
        model.add_bool_and(exactly).only_enforce_if(won)
        model.add_bool_or([won, *(~literal for literal in exactly)])
        price += (bundle.price - sum(agent.roles[role].price for role in bundle.roles)) * won
    return price


def _commitments(model, agent, unit):
    at, busy = {ZERO: 0}, []
    for item in agent.commitments:
        length = item.duration // unit
        start = model.new_int_var(item.window[0] // unit, item.window[1] // unit - length, "")
        at[start_of(item.name)], at[end_of(item.name)] = start, start + length
        busy.append(model.new_fixed_size_interval_var(start, length + agent.changeover // unit, ""))
    for source, target, bound in agent.constraints:
        model.add(at[target] - at[source] <= bound // unit)
    return busy


def _all_times(work, profiles):
    yield from (constraint.bound for constraint in work.constraints)
    for agent in profiles:
        yield agent.changeover
        yield from (constraint.bound for constraint in agent.constraints)
        for item in agent.commitments:
            yield from (*item.window, item.duration)
        for interval in agent.available or ():
            yield from interval
        for skill in agent.roles.values():
            for interval in skill.durations.values():
                yield from interval
