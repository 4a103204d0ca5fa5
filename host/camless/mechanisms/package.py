"""What a traverse winds, pass after pass: its taper, its scatter, and how it grows."""

import math
import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from camless.motion.motion import CYCLE_DEG, Floats, Motion

_NESTED = math.sqrt(3) / 2  # of its thickness, by which a layer of round yarn raises the one below
_SHAPE = struct.Struct("<iiiiii")
_PATTERN = 1
_NM_PER_MM = 1e6
_MOST_TAPER_SHARE = 0.95  # of the straight
_SCATTER_ONE = 1 << 15
_LEAST_PITCH = 0.25  # of a tapered pass that holds its wind ratio


def chance(seed: int, passes: NDArray[np.int64]) -> Floats:
    """From -1 to 1 for each pass, as firmware/camless_fw/kernel/passes.py has it."""
    left, right = (passes ^ seed) & 0x7FFF, (passes ^ seed) >> 15 & 0x7FFF
    for turn in range(6):
        mixed = (right * 20077 + 12345 * turn + (seed & 0x7FFF)) >> 7 ^ right * right >> 11
        left, right = right, (left ^ mixed) & 0x7FFF
    return right / (1 << 14) - 1


@dataclass(frozen=True)
class Package:
    length_mm: float
    radius_mm: float
    pitch_mm: float
    turns_per_cycle: float
    edge_turns: float  # from a tip to the straight, the dwell included
    yarn_mm: float | None = None
    final_radius_mm: float | None = None
    taper_deg: float = 0.0
    scatter: float = 0.0
    seed: int = 0
    holds_ratio: bool = False

    @property
    def is_patterned(self) -> bool:
        """Whether its passes differ."""
        return bool(self.taper_deg or self.scatter)

    @property
    def layer_mm(self) -> float:
        """What a pass adds to the radius."""
        along_yarn = math.hypot(1, self.pitch_mm / (2 * math.pi * self.radius_mm))
        return _NESTED * (self.yarn_mm or 0) ** 2 * along_yarn / self.pitch_mm

    @property
    def straight_mm(self) -> float:
        return (self.turns_per_cycle / 2 - 2 * self.edge_turns) * self.pitch_mm

    @property
    def taper_room_mm(self) -> float:
        """The most that a taper may take from each end."""
        return _MOST_TAPER_SHARE * self.straight_mm / 2

    @property
    def taper_per_pass_mm(self) -> float:
        return round(self.layer_mm * math.tan(math.radians(self.taper_deg)) * _NM_PER_MM) / _NM_PER_MM

    @property
    def most_taper_mm(self) -> float:
        """At each end. With no final radius, that is where the package closes."""
        if self.final_radius_mm is None:
            return self.straight_mm / 2
        return (self.final_radius_mm - self.radius_mm) * math.tan(math.radians(self.taper_deg))

    def shape_bytes(self) -> bytes:
        """What follows a table's rows; see docs/table-format.md."""
        if not self.is_patterned:
            return b""
        most_nm = 0 if self.final_radius_mm is None else math.ceil(self.most_taper_mm * _NM_PER_MM)
        taper_nm, scatter = round(self.taper_per_pass_mm * _NM_PER_MM), round(self.scatter * _SCATTER_ONE)
        return _SHAPE.pack(_PATTERN, taper_nm, most_nm, scatter, self.seed, self.holds_ratio)

    def passes(self, count: int, way: int = 1) -> tuple[Floats, Floats, Floats]:
        """The taper at each of count + 1 tips, each pass's share of the pitch, and the turns at each tip."""
        tapers_mm = np.minimum(np.arange(count + 1) * self.taper_per_pass_mm, self.most_taper_mm)
        usual_turns = self.turns_per_cycle / 2
        turns = usual_turns - (tapers_mm[1:] + tapers_mm[:-1]) / self.pitch_mm
        shares = np.maximum(turns / usual_turns, _LEAST_PITCH) if self.holds_ratio else np.ones(count)
        numbers = np.arange(count) if way > 0 else -1 - np.arange(count)
        # Rounded down as on the board, or the two would drift apart over a long job.
        shares *= 1 + np.floor(round(self.scatter * _SCATTER_ONE) * chance(self.seed, numbers)) / _SCATTER_ONE
        return tapers_mm, shares, np.append(0, np.cumsum(turns / shares))

    def passes_in(self, turns: float, way: int = 1) -> tuple[Floats, Floats, Floats]:
        """`passes`, for at least so many turns."""
        count = math.ceil(2 * turns / self.turns_per_cycle) + 2
        while (found := self.passes(count, way))[2][-1] <= turns:
            count *= 2
        return found

    def position(self, motion: Motion, turns: ArrayLike) -> Floats:
        """After so many turns, either way. `motion` is the plain cam's, of the guide or the lay point."""
        turns = np.asarray(turns, dtype=float)
        spin = -1 if turns.sum() < 0 else 1
        turns = np.maximum(spin * turns, 0)
        tapers_mm, shares, starts = self.passes_in(float(turns.max(initial=0)), spin)
        number = np.searchsorted(starts, turns, side="right") - 1
        gone, left = (turns - starts[number]) * shares[number], (starts[number + 1] - turns) * shares[number]
        way, half, edge = 1 - 2 * (number % 2), self.turns_per_cycle / 2, self.edge_turns
        into = np.where(left < edge, half - left, np.minimum(gone, edge))
        moved_mm = tapers_mm[number] + np.maximum(gone - edge, 0) * self.pitch_mm
        plain = motion.position(spin * (number + into / half) * CYCLE_DEG / 2)
        return plain + way * np.where(left < edge, -tapers_mm[number + 1], moved_mm)

    def turns_for(self, yarn_m: float) -> float:
        """That wind so much. Without `yarn_mm`, the package is taken not to grow."""
        turn_mm = math.hypot(2 * math.pi * self.radius_mm, self.pitch_mm * (1 - self.scatter) * _LEAST_PITCH)
        tapers_mm, shares, starts = self.passes_in(min(1000 * yarn_m / turn_mm, 1e7))
        turns, widths_mm = np.diff(starts), self.length_mm - tapers_mm[1:] - tapers_mm[:-1]
        layers_mm = self.layer_mm / shares
        radii_mm = self.radius_mm + (self.yarn_mm or 0) / 2 + np.cumsum(layers_mm) - layers_mm
        wound_mm = np.append(0, np.cumsum(np.hypot(2 * math.pi * radii_mm * turns, widths_mm)))
        return float(np.interp(1000 * yarn_m, wound_mm, starts))


@dataclass(frozen=True)
class PatternedMotion:
    """The guide of a patterned package, in the place of its plain `Motion`. Pass 0 begins at angle 0."""

    package: Package
    plain: Motion
    advance: float = 0.0

    def position(self, master_deg: ArrayLike) -> Floats:
        turns = np.asarray(master_deg) / CYCLE_DEG * self.package.turns_per_cycle
        return self.package.position(self.plain, turns)
