"""A small group and its jobs, in plain numbers, whose best teams can be seen by eye."""

AGENTS = [
    {"name": "ada", "roles": {"digger": {"price": 50}}},
    {"name": "bo", "roles": {"digger": {"price": 70}, "paver": {"price": 45}}},
    {"name": "cy", "roles": {"paver": {"price": 30}}},
]


def job(name, opens=0, *, length=100, payment=200, paver="paver", **more):
    """Digging takes at least 30 and paving 20 after it. The cheapest team is ada and cy, for 80."""
    tasks = {"dig": {"role": "digger", "duration": [30, 40]}, "pave": {"role": paver, "duration": [20, 30]}}
    recipe = {"name": "only", "tasks": tasks, "constraints": ["pave.start >= dig.end"]}
    fields = {"name": name, "payment": payment, "window": [opens, opens + length], "recipes": [recipe]}
    return {"job": fields | more}


def team(document):
    return {award["bidder"]: award["roles"] for award in document["awards"]}
