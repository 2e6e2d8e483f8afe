import itertools

import numpy as np

from rolecall.solver.auction.kernels.loading import load
from rolecall.solver.auction.kernels.tree import Tree
from rolecall.solver.auction.lifting import Lifter
from rolecall.solver.auction.problem import Encoding
from tests.solver.auction.cases import consistent, timed_auction


def covers(problem, team=(), covered=frozenset()):
    if len(covered) == problem.roles:
        yield team
        return
    first = min(set(range(problem.roles)) - covered)
    for offer, (start, end) in enumerate(itertools.pairwise(problem.role_start)):
        roles = set(problem.role[start:end].tolist())
        if first in roles and not roles & covered:
            yield from covers(problem, (*team, offer), covered | roles)


def holds(problem, team):
    edges = list(zip(problem.source.tolist(), problem.target.tolist(), problem.bound.tolist(), strict=True))
    networks = [edges[start:end] for start, end in itertools.pairwise(problem.edge_start)]
    choices = [networks[problem.alternative_start[o] : problem.alternative_start[o + 1]] for o in team]
    return any(consistent(sum(choice, networks[-1])) for choice in itertools.product(*choices))


def test_lifted_cuts_remove_their_clash_and_no_award():
    widened = weighted = 0
    for seed in range(12):
        problem = Encoding(
            timed_auction(seed, roles=4, offers=16, alternatives=1 + seed % 2, copies=2)
        ).problem
        tree = Tree(problem)
        while not tree.ready:
            load()(tree, 10**6)
        lifter = Lifter(problem, tree.net.limit[: tree.net.sides])
        verdicts = {team: holds(problem, team) for team in itertools.islice(covers(problem), 0, 600, 5)}
        awards = [list(team) for team, verdict in verdicts.items() if verdict]
        for clash in (team for team, verdict in verdicts.items() if not verdict):
            group, room, loads, most = lifter.lift(clash, np.zeros(problem.offers, np.int64))
            assert len(set(group) & set(clash)) > room
            assert all(len(set(group) & set(award)) <= room for award in awards)
            widened += bool(awards) and not set(group) <= set(clash)
            if loads is not None:
                assert all(loads[award].sum() <= most for award in awards)
                weighted += bool(awards)
    assert min(widened, weighted) > 20
