"""Turn a claim into a job's booking."""

from contextlib import nullcontext
from functools import partial

from rolecall.solver.schedule.claims import Claim, Option, claimed, network_of
from rolecall.solver.schedule.explain import Clash, refused_job
from rolecall.solver.schedule.overbooking import force_job
from rolecall.solver.schedule.placing import narrow, place_job
from rolecall.solver.schedule.state import State
from rolecall.solver.scheduling.model import Group, points_named
from rolecall.solver.temporal.stn import STN, Inconsistent


def book(
    state: State, job: str, claim: Claim, present: Claim | None, release: bool, fact: bool, backdate: bool
) -> None:
    """Raises Clash and changes nothing if the claim does not fit, was not promised, and is no `fact`."""
    try:
        group, network = claimed(job, claim), network_of(claim)
    except Inconsistent:
        raise Clash(f"no times satisfy that plan for job {job}") from None
    facts = state.facts(job)
    keys, sources = state.booked.get(job, ()), list(state.options.get(job, ()))
    if present:
        sources.append(Option(job, "", present, excused=state.excused_in(job)))
    within = [one for one in sources if _tightens(claim, network, one)]
    promise = next((one for one in within if _promises(one, claim, network)), None)
    order = promise.sequence if promise else ()
    hints = {key: state.times[key] for key in keys}
    leniently = partial(state.leniently, backdate=backdate or promise is not None)
    for excused in dict.fromkeys((frozenset(), *(one.excused for one in within))):
        tasks = (
            one._replace(excused=excused | facts.get((one.key, one.window), excused))
            for one in group.activities
        )
        excusing = Group(tuple(tasks), group.network)
        for manner in (nullcontext, leniently) if within else (nullcontext,):
            with state.trial() as trial, manner():
                state.book(job, excusing)
                if release:
                    state.offer(job, ())
                trial.keep = place_job(state, job, hints=hints, order=order)
            if trial.keep:
                return
    with state.trial() as trial:
        state.book(job, group)
        if release:
            state.offer(job, ())
        if promise is None and not fact:
            raise refused_job(state, job)
        if promise is None or not narrow(state, job, order):
            force_job(state, job)
        trial.keep = True


def _tightens(claim: Claim, network: STN, option: Option) -> bool:
    """Whether every solution of the claim is part of a solution of the option."""
    if not {task for part in option.claims for task in part.tasks}.issuperset(claim.tasks):
        return False
    known = network.index
    stated = (link for part in option.claims for link in part.constraints)
    if not all(network.entails(link) for link in stated if link.source in known and link.target in known):
        return False
    return all(_within(network, network_of(part), claim, part) for part in option.claims)


def _promises(option: Option, claim: Claim, network: STN) -> bool:
    """Of a claim that tightens the option: whether the option's being honourable makes it so too."""
    if not any(part.mine for part in option.claims):
        return True
    return claim.mine and not option.kept and _within(network_of(option.claim), network, claim, option.claim)


def _within(inner: STN, outer: STN, one: Claim, other: Claim) -> bool:
    shared = points_named(task for task in one.tasks if task in other.tasks)
    return bool((inner.project(shared).distances <= outer.project(shared).distances).all())
