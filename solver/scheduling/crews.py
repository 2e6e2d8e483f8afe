"""Sharing things out among crews: cliques and colourings of the graph of what may run at once."""

from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from itertools import count
from math import inf

import numpy as np
from numpy.typing import NDArray

from rolecall.solver.scheduling.model import Block, Kind

Table = NDArray[np.bool_]

_MOST_TRIES = 100


def clique(adjacent: Table, size: int, roots: int) -> Iterator[list[int]]:
    """Cliques of `size` vertices: one for each of the first `roots` vertices that is the least in any."""
    if not (adjacent[:roots].sum(axis=1) >= size - 1).any():
        return
    masks = [
        int.from_bytes(row.tobytes(), "little") for row in np.packbits(adjacent, axis=1, bitorder="little")
    ]

    def grown(members: list[int], candidates: int) -> list[int] | None:
        if len(members) == size:
            return members
        if _colours(masks, candidates, size - len(members)) < size - len(members):
            return None
        while candidates.bit_count() >= size - len(members):
            vertex = candidates.bit_length() - 1
            candidates ^= 1 << vertex
            if found := grown([*members, vertex], candidates & masks[vertex]):
                return found
        return None

    yield from filter(None, (grown([root], masks[root] >> root << root) for root in range(roots)))


def _colours(masks: Sequence[int], vertices: int, enough: int) -> int:
    """How many colours a greedy colouring takes, up to `enough`. No clique is larger."""
    used = 0
    while vertices and used < enough:
        used, free = used + 1, vertices
        while free:
            bit = free & -free
            vertices, free = vertices ^ bit, (free ^ bit) & ~masks[bit.bit_length() - 1]
    return used


def coloured(adjacent: Table, order: Iterable[int]) -> list[int]:
    """Each vertex in turn gets the lowest number that no neighbour has."""
    colours = np.full(len(adjacent), -1)
    for vertex in order:
        taken = set(colours[adjacent[vertex]].tolist())
        colours[vertex] = next(colour for colour in count() if colour not in taken)
    return [int(colour) for colour in colours]


class _Roster:
    """Until when each crew is taken, as things are given out in order of time."""

    def __init__(self, crews: int, separation: int) -> None:
        self.busy, self.spanned, self._separation = [-inf] * crews, [-inf] * crews, separation

    def free(self, one: Block) -> list[int]:
        """The crews that can take a thing. For a commitment, those whose work pauses for it come first."""
        free = [crew for crew, until in enumerate(self.busy) if until <= one.start]
        paused = [crew for crew in free if self.spanned[crew] > one.start]
        return [*(paused if one.kind == Kind.FIXED else ()), *(crew for crew in free if crew not in paused)]

    def take(self, one: Block, crew: int) -> None:
        until = self.spanned if one.kind == Kind.PAUSING else self.busy
        until[crew] = max(until[crew], one.end + self._separation)


def spread(things: Sequence[Block], activities: int, crews: int, separation: int) -> list[int] | None:
    """A crew for each thing that leaves the activities, which come first, much room. None if none is found.

    A block takes the first crew that is free, and an activity the one that has been free for longest.
    """
    roster, chosen = _Roster(crews, separation), [0] * len(things)
    for at in sorted(range(len(things)), key=lambda at: things[at].span):
        if not (free := roster.free(things[at])):
            return None
        idle = min(reversed(free), key=lambda crew: max(roster.busy[crew], roster.spanned[crew]))
        chosen[at] = idle if at < activities and things[at].kind != Kind.FIXED else free[0]
        roster.take(things[at], chosen[at])
    return chosen


def in_turn(things: Iterable[Block], crews: int, separation: int) -> Iterator[Block]:
    """The things in order of time, each with the first crew that is free, whatever comes later."""
    roster = _Roster(crews, separation)
    for one in sorted(things):
        crew = next(iter(roster.free(one)), roster.busy.index(min(roster.busy)))
        roster.take(one, crew)
        yield one._replace(crew=crew)


def looking_ahead(things: Iterable[Block], crews: int, separation: int) -> list[Block]:
    """As `in_turn`, but if a thing finds no crew, others are tried for the commitments that pause work."""
    ordered, waiting = sorted(things), [(_Roster(crews, separation), list[Block]())]
    for roster, given in (waiting.pop() for _ in range(_MOST_TRIES) if waiting):
        for one in ordered[len(given) :]:
            if not (free := roster.free(one)):
                break
            for other in free[1:] if roster.spanned[free[0]] > one.start else ():
                waiting.append((deepcopy(roster), [*given, one._replace(crew=other)]))
                waiting[-1][0].take(one, other)
            roster.take(one, free[0])
            given.append(one._replace(crew=free[0]))
        else:
            return given
    return list(in_turn(ordered, crews, separation))
