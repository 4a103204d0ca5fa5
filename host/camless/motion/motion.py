"""A motion: follower position as a function of master angle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

CYCLE_DEG = 360.0
DEG_S_PER_RPM = 6.0

Floats = NDArray[np.float64]
Curve = Callable[[Floats, int], Floats]
"""(master degrees, order 0 to 3) -> that derivative of position, per master degree."""


@dataclass(frozen=True)
class Piece:
    """A stretch in which position, velocity and acceleration are continuous, both ends included."""

    start_deg: float
    end_deg: float
    curve: Curve
    knots_deg: Sequence[float] = ()  # a spline's knots, where its peaks may hide between samples


@dataclass(frozen=True)
class Motion:
    """Pieces that cover 0 to 360 degrees in order. Each later cycle repeats them, `advance` further on."""

    unit: str
    pieces: tuple[Piece, ...]
    advance: float = 0.0

    @cached_property
    def starts_deg(self) -> Floats:
        return np.array([piece.start_deg for piece in self.pieces])

    def evaluate(self, master_deg: ArrayLike, order: int = 0) -> Floats:
        """Position (order 0) or a derivative per master degree. At a joint, the later piece counts."""
        angles = np.asarray(master_deg, dtype=float)
        cycles, within_deg = np.divmod(angles.ravel(), CYCLE_DEG)
        owner = np.searchsorted(self.starts_deg, within_deg, side="right") - 1
        values = np.empty_like(within_deg)
        for index in np.flatnonzero(np.bincount(owner)):
            chosen = owner == index
            values[chosen] = self.pieces[index].curve(within_deg[chosen], order)
        if order == 0:
            values += cycles * self.advance
        return values.reshape(angles.shape)

    def position(self, master_deg: ArrayLike) -> Floats:
        return self.evaluate(master_deg, 0)

    def velocity(self, master_deg: ArrayLike) -> Floats:
        return self.evaluate(master_deg, 1)

    def acceleration(self, master_deg: ArrayLike) -> Floats:
        return self.evaluate(master_deg, 2)

    def jerk(self, master_deg: ArrayLike) -> Floats:
        return self.evaluate(master_deg, 3)
