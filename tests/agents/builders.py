"""Small jobs and agents, written as in files. Times are plain seconds."""

from itertools import pairwise

from rolecall.protocol.files import read_agent, read_job


def recipe(tasks, constraints=(), name="only"):
    """`tasks` maps a name to a duration, or to a role and a duration. A task's role defaults to its name."""
    pairs = {task: what if isinstance(what, tuple) else (task, what) for task, what in tasks.items()}
    listed = {task: {"role": role, "duration": duration} for task, (role, duration) in pairs.items()}
    return {"name": name, "tasks": listed, "constraints": list(constraints)}


def chain(tasks, name="only"):
    """A recipe whose tasks follow each other."""
    return recipe(tasks, [f"{b}.start >= {a}.end" for a, b in pairwise(tasks)], name)


def job_document(*recipes, name="job", window=(0, 100), payment=1000, **keys):
    return {
        "job": {"name": name, "payment": payment, "window": list(window), "recipes": list(recipes), **keys}
    }


def job(*recipes, **keys):
    return read_job(job_document(*recipes, **keys)).job


def agent_document(name, roles, busy=None, **keys):
    """`roles` maps a role to its price. `busy` maps a commitment to a window, and perhaps a duration."""
    commitments = {
        what: {"window": list(times[:2]), **({"duration": times[2]} if times[2:] else {})}
        for what, times in (busy or {}).items()
    }
    skills = {role: price if isinstance(price, dict) else {"price": price} for role, price in roles.items()}
    return {"name": name, "roles": skills, "commitments": commitments, **keys}


def agent(name, roles, busy=None, **keys):
    return read_agent(agent_document(name, roles, busy, **keys)).profile


def holders(matter):
    return {task: share.agent for task, share in matter.intention.shares.items()}
