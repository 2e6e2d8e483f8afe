"""Whether some bidders could work together, going by their limits rather than their alternatives."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from rolecall.solver.bidding.book import Book, Price
from rolecall.solver.bidding.network import Clash, Edge, Mark, Network
from rolecall.solver.bidding.sequencing import Activity, Doer, find_times, keep_apart
from rolecall.solver.values import ZERO, Work

_FAILURES = 300
_SHRINKING_FAILURES = 30


class Premise(NamedTuple):
    """That a bidder fills a role, or that it wins with one of the alternatives in hand at some price."""

    bidder: str
    subject: str | Price


class Conflict(NamedTuple):
    """Premises that cannot hold together, or, unless `proved`, for which no times were found."""

    premises: list[Premise]
    proved: bool


class Prospects:
    """Tries sets of premises, keeping what one trial shares with the last.

    Raise Clash if the work cannot hold by itself.
    """

    def __init__(self, work: Work, books: Sequence[Book]) -> None:
        self.network = network = Network()
        self._books = {book.bidder: book for book in books}
        self._activities: dict[str, list[Activity]] = defaultdict(list)
        for task in work.tasks:
            self._activities[task.role].append(
                Activity(network.node(task.start), network.node(task.end), task.least)
            )
        for constraint in work.constraints:
            network.add(network.edge(constraint))
        network.propagate()
        self._held: dict[Premise, int] = {}
        self._marks: list[Mark] = []
        self._clauses: dict[Premise, dict[tuple[Premise, ...], list[tuple[Edge, ...]]]] = {}

    def attempt(self, premises: Sequence[Premise]) -> dict[str, int] | Conflict:
        """Times under which all the premises may hold, or a few of them that stand in the way."""
        found = self._try(premises, _FAILURES)
        if isinstance(found, Conflict):
            for spare in reversed(found.premises):
                if spare in found.premises and len(found.premises) > 1:
                    fewer = self._try([item for item in found.premises if item != spare], _SHRINKING_FAILURES)
                    if isinstance(fewer, Conflict) and (fewer.proved or not found.proved):
                        found = fewer
        return found

    def _try(self, premises: Sequence[Premise], failures: int) -> dict[str, int] | Conflict:
        wanted = set(premises)
        self._keep(
            next((place for place, item in enumerate(self._held) if item not in wanted), len(self._held))
        )
        try:
            for premise in premises:
                if premise not in self._held:
                    self._assume(premise)
            times = find_times(self.network, self._doers(), len(self._held), failures)
        except Clash as clash:
            conflict = Conflict([item for item, bit in self._held.items() if clash.why & bit], True)
            self._keep(len(self._held) - 1)
            return conflict
        return times or Conflict(list(self._held), False)

    def _keep(self, count: int) -> None:
        while len(self._marks) > max(count, 0):
            self._held.popitem()
            self.network.undo(self._marks.pop())

    def _assume(self, premise: Premise) -> None:
        network, held = self.network, self._held
        self._marks.append(network.mark())
        earlier = self._own_activities(premise.bidder)
        held[premise] = 1 << len(held)
        for needed, clauses in self._clauses_of(premise).items():
            if all(item in held for item in needed):
                why = sum(held[item] for item in needed)
                for clause in clauses:
                    network.require(clause, why)
        if (gap := self._books[premise.bidder].gap) is not None:
            for activity in self._own_activities(premise.bidder)[len(earlier) :]:
                for other in earlier:
                    keep_apart(network, activity, other, gap)
                earlier.append(activity)
        network.propagate()

    def _own_activities(self, bidder: str) -> list[Activity]:
        return [
            Activity(start, end, least, bit)
            for (holder, subject), bit in self._held.items()
            if holder == bidder and isinstance(subject, str)
            for start, end, least, _ in self._activities[subject]
        ]

    def _doers(self) -> list[Doer]:
        books = (self._books[bidder] for bidder in dict.fromkeys(item.bidder for item in self._held))
        return [Doer(self._own_activities(book.bidder), book.gap) for book in books if book.gap is not None]

    def _clauses_of(self, premise: Premise) -> dict[tuple[Premise, ...], list[tuple[Edge, ...]]]:
        """The clauses that rest on this premise, by all the premises that they rest on."""
        if premise not in self._clauses:
            book, network = self._books[premise.bidder], self.network
            found = self._clauses[premise] = defaultdict(list)
            if isinstance(premise.subject, str):
                for limit in book.limits:
                    if premise.subject in limit.roles:
                        needed = tuple(Premise(book.bidder, role) for role in sorted(set(limit.roles)))
                        found[needed].append(network.edges(limit.any_of))
            else:
                found[premise,] = self._one_of(book, premise.subject)
        return self._clauses[premise]

    def _one_of(self, book: Book, price: Price) -> list[tuple[Edge, ...]]:
        """Clauses for one of the alternatives, whose number is the time of an extra point."""
        network, alternatives = self.network, book.alternatives[price]
        zero, which = network.node(ZERO), network.spare_node()
        clauses: list[tuple[Edge, ...]] = [
            ((which, zero + 1, 0),),
            ((zero, which + 1, len(alternatives) - 1),),
        ]
        for number, constraints in enumerate(alternatives):
            another = (zero, which + 1, number - 1), (which, zero + 1, -number - 1)
            clauses += ((*another, edge) for edge in network.edges(constraints))
        return clauses
