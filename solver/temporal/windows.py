"""A network with its points' windows narrowed.

Decoupling only ever adds bounds against ZERO. So two vectors hold all that changes, and a new bound
spreads in linear time.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rolecall.solver.temporal.matrix import Matrix, Vector


@dataclass(slots=True)
class Windows:
    """`earliest` and `latest` are each a solution of `distances`, but for their infinite entries."""

    distances: Matrix
    earliest: Vector
    latest: Vector

    @classmethod
    def of(cls, distances: Matrix) -> Self:
        return cls(distances, -distances[:, 0], distances[0].copy())

    @classmethod
    def bounded(cls, distances: Matrix, scale: int, grain: int = 1) -> Self:
        """The network's windows, with each open end closed at a horizon.

        The horizon lies beyond every finite bound by twice the longest span in the network, or twice
        `scale` if that is more, so it narrows no end that was closed.
        """
        windows = cls.of(distances)
        ends = np.concatenate((windows.earliest[1:], windows.latest[1:]))
        if np.isfinite(ends).all():
            return windows
        anchors = ends[np.isfinite(ends)] if np.isfinite(ends).any() else np.zeros(1)
        spans = distances[1:, 1:]
        margin = 2 * max(np.ptp(anchors), np.abs(spans[np.isfinite(spans)]).max(), scale)
        first, last = (anchors.min() - margin) // grain * grain, -((anchors.max() + margin) // -grain) * grain
        windows.narrow(
            np.where(np.isinf(windows.earliest), first, windows.earliest),
            np.where(np.isinf(windows.latest), last, windows.latest),
        )
        return windows

    def copy(self) -> Self:
        return type(self)(self.distances, self.earliest.copy(), self.latest.copy())

    def start_from(self, row: int, time: float) -> None:
        np.maximum(self.earliest, time - self.distances[:, row], out=self.earliest)

    def end_by(self, row: int, time: float) -> None:
        np.minimum(self.latest, time + self.distances[row], out=self.latest)

    def narrow(self, earliest: Vector, latest: Vector) -> None:
        """Bound every point at once."""
        np.maximum(self.earliest, (earliest - self.distances).max(axis=1), out=self.earliest)
        np.minimum(self.latest, (latest[:, None] + self.distances).min(axis=0), out=self.latest)

    def round_inward(self, grain: int) -> None:
        """Move each end that was cut to a multiple of `grain`, unless that takes a point's last room."""
        for row in range(1, len(self.distances)):
            time = -(self.earliest[row] // -grain) * grain
            if self.earliest[row] > -self.distances[row, 0] and self.earliest[row] < time < self.latest[row]:
                self.start_from(row, time)
            time = self.latest[row] // grain * grain
            if self.latest[row] < self.distances[0, row] and self.earliest[row] < time < self.latest[row]:
                self.end_by(row, time)

    def through_zero(self) -> Matrix:
        """The length of the path from each point to each other by way of ZERO."""
        return self.latest - self.earliest[:, None]

    def narrowed(self) -> Matrix:
        """The network's distances once the windows are added to it."""
        return np.minimum(self.distances, self.through_zero())
