"""Small random auctions, and their answers by brute force."""

import itertools
import random

from rolecall.solver.values import ZERO, Auction, Bid, Constraint, at_least, at_most, before, between


def random_auction(seed, most_roles=4, most_offers=9):
    """Anything goes: ties, alternatives, unbounded points, cycles, late origins and tight payments."""
    rng = random.Random(seed)
    roles = [f"r{r}" for r in range(rng.randint(1, most_roles))]
    points = [f"p{p}" for p in range(rng.randint(2, 2 + len(roles)))]
    origin = rng.choice([0, 0, 2 * 10**12])
    unit, spread = rng.choice([1, 1, 100, 10**12]), rng.choice([1, 3, 30])

    def constraint():
        first, second = rng.sample(points, 2)
        return rng.choice([
            at_least(first, origin + rng.randint(0, 12)),
            at_most(first, origin + rng.randint(8, 20)),
            before(first, second, rng.randint(-4, 5)),
        ])  # fmt: skip

    bids = []
    for _ in range(rng.randint(most_offers // 3, most_offers)):
        bundle = tuple(rng.sample(roles, rng.randint(1, min(3, len(roles)))))
        amount = unit * rng.randint(0, spread) * len(bundle) + rng.randint(0, 1)
        alternatives = [
            tuple(constraint() for _ in range(rng.randint(0, 5))) for _ in range(rng.choice([1, 1, 2, 3]))
        ]
        for _ in range(rng.choice([1, 1, 2])):
            bidder = f"a{rng.randint(0, len(roles) + 1)}"
            bids += [Bid(bidder, bundle, amount, constraints) for constraints in alternatives]
    rng.shuffle(bids)
    windows = [c for point in points if rng.random() < 0.7 for c in between(point, origin, origin + 20)]
    constraints = (*windows, *(constraint() for _ in range(rng.randint(0, 2))))
    payment = rng.choice([None, None, unit * spread * len(roles) // 2])
    return Auction(tuple(roles), tuple(bids), constraints, payment)


def consistent(constraints: list[Constraint]):
    points = {ZERO, *(point for constraint in constraints for point in constraint[:2])}
    distance = {(a, b): 0 if a == b else float("inf") for a in points for b in points}
    for source, target, bound in constraints:
        distance[source, target] = min(distance[source, target], bound)
    for via, a, b in itertools.product(points, repeat=3):
        distance[a, b] = min(distance[a, b], distance[a, via] + distance[via, b])
    return all(distance[point, point] >= 0 for point in points)


def brute_force(auction):
    """The least cost of an award, by the definition."""
    costs = [
        sum(bid.amount for bid in bids)
        for size in range(len(auction.roles) + 1)
        for bids in itertools.combinations(auction.bids, size)
        if sorted(role for bid in bids for role in bid.roles) == sorted(auction.roles)
        and len({bid.bidder for bid in bids}) == size
        and consistent([*auction.constraints, *(c for bid in bids for c in bid.constraints)])
    ]
    return min((cost for cost in costs if auction.payment is None or cost <= auction.payment), default=None)


def timed_auction(seed, roles=8, offers=60, alternatives=1, copies=1, prices=30):
    """Tasks in a tight partial order. Bids ask for windows, lags and durations, so cheap covers clash."""
    rng = random.Random(seed)
    names = [f"r{r}" for r in range(roles)]
    horizon = 12 + 6 * roles
    constraints = [c for r in names for end in "se" for c in between(f"{r}.{end}", 0, horizon)]
    constraints += [before(f"{r}.s", f"{r}.e", 2) for r in names]
    for _ in range(4 * roles):
        first, second = sorted(rng.sample(range(roles), 2))
        constraints.append(before(f"r{first}.e", f"r{second}.s"))

    def asks(bundle):
        for role in bundle:
            yield before(f"{role}.s", f"{role}.e", rng.randint(2, 22))
            if rng.random() < 0.15:
                middle = horizon * int(role[1:]) // roles + rng.randint(-10, 10)
                yield from between(f"{role}.s", middle - 12, middle + 12)
            if rng.random() < 0.3:
                yield before(f"{rng.choice(names)}.s", f"{role}.s", rng.randint(-9, 3))

    bids = []
    for _ in range(offers):
        bundle = tuple(rng.sample(names, rng.randint(1, 3)))
        amount = 100 * len(bundle) + rng.randint(0, prices * len(bundle))
        times = [tuple(asks(bundle)) for _ in range(rng.randint(1, alternatives))]
        for bidder in rng.sample(range(2 * roles), rng.randint(1, copies)):
            bids += [Bid(f"a{bidder}", bundle, amount, each) for each in times]
    return Auction(tuple(names), tuple(bids), tuple(constraints))


def long_auction(seed=0, roles=30, offers=700):
    """Each bid pins a few shared points, so most pairs of bids clash and the search takes many nodes."""
    rng = random.Random(seed)
    names, points = [f"r{r}" for r in range(roles)], [f"p{p}" for p in range(roles)]
    bids = [Bid(f"spare-{role}", (role,), 2500) for role in names]
    for _ in range(offers):
        bundle = tuple(rng.sample(names, rng.randint(1, 3)))
        pins = [(point, rng.randint(0, 60)) for point in rng.sample(points, 3 * len(bundle))]
        times = tuple(c for point, at in pins for c in between(point, at, at + 25))
        bids.append(Bid(f"a{rng.randrange(2 * roles)}", bundle, rng.randint(1000, 2000) * len(bundle), times))
    return Auction(tuple(names), tuple(bids), tuple(c for point in points for c in between(point, 0, 100)))
