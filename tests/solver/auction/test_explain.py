from msgspec.structs import replace

from rolecall.solver.auction import NoCover, TimeClash, TooDear, Uncovered, explain
from rolecall.solver.values import Auction, Bid, at_least, at_most, before
from tests.solver.auction.cases import brute_force, random_auction

EASY = Bid("c", ("easy",), 1)


def test_a_role_without_bids():
    assert explain(Auction(("easy", "dig"), (EASY,))) == Uncovered(("dig",))


def test_two_roles_with_one_bidder():
    bids = (Bid("a", ("dig",), 1), Bid("a", ("weld",), 1), EASY)
    assert explain(Auction(("dig", "easy", "weld"), bids)) == NoCover(("dig", "weld"))


def test_a_payment_that_is_too_low():
    assert explain(Auction(("easy",), (EASY,), payment=0)) == TooDear(1, optimal=True)


def test_a_clash_names_only_its_roles_and_constraints():
    bids = (Bid("a", ("dig",), 1, (at_least("dug", 9),)), Bid("b", ("weld",), 1, (at_most("weld", 5),)), EASY)
    order = before("dug", "weld")
    auction = Auction(("dig", "easy", "weld"), bids, (at_least("dug", 0), order, at_most("weld", 99)))
    assert explain(auction) == TimeClash(("dig", "weld"), (order,))


def test_constraints_that_contradict_each_other():
    conflict = at_least("p", 2), at_most("p", 1)
    assert explain(Auction(("easy",), (EASY,), (at_least("q", 0), *conflict))) == TimeClash((), conflict)


def test_every_no_has_a_true_explanation():
    kinds = set()
    for seed in range(150):
        auction = random_auction(seed)
        explanation = explain(auction, time_limit=60)
        assert (explanation is None) == (brute_force(auction) is not None), seed
        kinds.add(type(explanation))
        if isinstance(explanation, TooDear):
            assert explanation.cost == brute_force(replace(auction, payment=None))
        if isinstance(explanation, TimeClash):
            assert brute_force(replace(auction, constraints=explanation.constraints, payment=None)) is None
    assert kinds >= {TimeClash, NoCover, TooDear, Uncovered}
