from rolecall.solver.auction import solve
from rolecall.solver.auction.outcome import checked_cost
from tests.solver.auction.cases import brute_force, random_auction


def test_search_equals_brute_force():
    for seed in range(300):
        auction = random_auction(seed)
        outcome = solve(auction)
        assert outcome.optimal
        assert outcome.cost == outcome.bound == brute_force(auction), seed
        if outcome.winners is not None:
            assert checked_cost(auction, outcome.winners, outcome.schedule) == outcome.cost
