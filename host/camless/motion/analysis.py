"""The extremes of a motion and the places where it jumps. Derivatives are per master degree."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from camless.motion.curves import value_at
from camless.motion.motion import CYCLE_DEG, Floats, Motion, Piece
from camless.motion.search import highest

QUANTITIES = ("position", "velocity", "acceleration", "jerk")
_SAMPLES_PER_DEG = 20
_FEWEST_SAMPLES = 257
_ROUNDING = 1e-7  # a difference below this share of the peak is neither a jump nor a higher peak
_ANGLE_ROUNDING_DEG = 3e-13


@dataclass(frozen=True)
class Peak:
    value: float
    angle_deg: float


@dataclass(frozen=True)
class Jump:
    order: int  # 0 position, 1 velocity, 2 acceleration
    angle_deg: float
    size: float  # after, less before

    @property
    def quantity(self) -> str:
        return QUANTITIES[self.order]


@dataclass(frozen=True)
class Analysis:
    """One cycle, 0 to 360 inclusive. The three derivatives are magnitudes, and leave the jumps out."""

    lowest: Peak
    highest: Peak
    velocity: Peak
    acceleration: Peak
    jerk: Peak
    jumps: tuple[Jump, ...]

    @property
    def stroke(self) -> float:
        return self.highest.value - self.lowest.value

    def largest_jump(self, order: int) -> Jump | None:
        jumps = [jump for jump in self.jumps if jump.order == order]
        largest = max((abs(jump.size) for jump in jumps), default=0.0)
        return next((jump for jump in jumps if abs(jump.size) >= largest * (1 - 1e-12)), None)


def sample_angles(piece: Piece) -> Floats:
    """Angles, both ends included, close enough to find the piece's peaks."""
    count = max(_FEWEST_SAMPLES, int((piece.end_deg - piece.start_deg) * _SAMPLES_PER_DEG))
    angles = np.linspace(piece.start_deg, piece.end_deg, count)
    if len(piece.knots_deg):
        angles = np.union1d(angles, np.clip(piece.knots_deg, piece.start_deg, piece.end_deg))
    return angles


def peak_of(motion: Motion, order: int, measure: Callable[[Floats], Floats] = np.abs) -> Peak:
    """The largest `measure` of one derivative, at the first angle where it occurs."""

    def peak_in(piece: Piece) -> Peak:
        angle_deg, value = highest(lambda angles: measure(piece.curve(angles, order)), sample_angles(piece))
        return Peak(value, angle_deg)

    peaks = [peak_in(piece) for piece in motion.pieces]
    top = float(np.max([peak.value for peak in peaks]))
    first = next((peak for peak in peaks if peak.value >= top - _ROUNDING * abs(top)), peaks[0])
    return Peak(top, first.angle_deg)


def _jumps(motion: Motion, peaks: tuple[float, ...]) -> tuple[Jump, ...]:
    # The lower derivative's share keeps rounding from counting as a jump where this one is 0 throughout.
    scales = (peaks[0], peaks[1] + peaks[0] / CYCLE_DEG, peaks[2] + peaks[1] / CYCLE_DEG)
    jumps = []
    for index, after in enumerate(motion.pieces):
        before = motion.pieces[index - 1]
        for order, scale in enumerate(scales):
            size = value_at(after.curve, after.start_deg, order) - value_at(
                before.curve, before.end_deg, order
            )
            if index == 0 and order == 0:
                size += motion.advance
            if abs(size) > _ROUNDING * scale + _ANGLE_ROUNDING_DEG * peaks[order + 1] + 1e-13:
                jumps.append(Jump(order, after.start_deg, size))
    return tuple(jumps)


def analyse(motion: Motion) -> Analysis:
    """Finds the extremes and every jump, the one across the end of the cycle included."""
    top = peak_of(motion, 0, np.positive)
    depth = peak_of(motion, 0, np.negative)
    velocity, acceleration, jerk = (peak_of(motion, order) for order in (1, 2, 3))
    jumps = _jumps(motion, (top.value + depth.value, velocity.value, acceleration.value, jerk.value))
    return Analysis(Peak(0.0 - depth.value, depth.angle_deg), top, velocity, acceleration, jerk, jumps)
