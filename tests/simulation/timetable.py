"""Whether things can be done one at a time, by plain search. It shares no code with the solver.

A constraint is `(source, target, bound)` for `target - source <= bound`, and `""` is the origin.
"""

from itertools import combinations


def earliest(constraints):
    """The least solution, by Bellman and Ford; None if there is none. No time is negative."""
    times = {point: 0 for constraint in constraints for point in constraint[:2]} | {"": 0}
    for _ in range(len(times) + 1):
        settled = True
        for source, target, bound in constraints:
            if times[target] - bound > times[source]:
                times[source], settled = times[target] - bound, False
        if settled or times[""]:
            break
    return times if settled and not times[""] else None


def latest(constraints, horizon=10**9):
    mirrored = [
        (target, source, bound + horizon * ((source != "") - (target != "")))
        for source, target, bound in constraints
    ]
    times = earliest(mirrored)
    return times and {point: point and horizon - time for point, time in times.items()} | {"": 0}


def pins(times):
    return [bound for point, time in times.items() for bound in (("", point, time), (point, "", -time))]


def can_do(activities, constraints, changeover):
    """Each activity `x` has the points `x.start` and `x.end`."""
    times = earliest(constraints)
    if times is None:
        return False
    for pair in combinations(activities, 2):
        orders = [(f"{second}.start", f"{first}.end", -changeover) for first, second in (pair, pair[::-1])]
        if all(times[end] - times[start] > bound for start, end, bound in orders):
            return any(can_do(activities, [*constraints, order], changeover) for order in orders)
    return True
