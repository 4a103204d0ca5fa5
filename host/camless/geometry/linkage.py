"""Where a follower's tip is, for each value of its one coordinate.

Points of the plane are complex numbers, in mm from the shaft. The coordinate is the tip's height for a
translating follower, and for an oscillating one the arm's angle in radians from the line to the shaft.
The formulas hold in the linkage's own frame, which has the follower on top and any pivot on the right;
`to_drawing` mirrors them into place.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from camless.errors import InputError
from camless.geometry.follower import Follower
from camless.motion.motion import Floats

Plane = NDArray[np.complex128]


class GeometryError(InputError):
    """A cam and a follower that cannot work together. `key` is the one in `[follower]` to change."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(reason)
        self.key = key


@dataclass(frozen=True)
class Linkage:
    follower: Follower
    below: bool = False  # the second follower of a conjugate pair

    @property
    def is_flat(self) -> bool:
        return self.follower.tip == "flat"

    @property
    def swings(self) -> bool:
        return self.follower.type == "oscillating"

    @property
    def pivot_mm(self) -> float:
        return self.follower.pivot_distance_mm or 0.0

    @property
    def lever_mm(self) -> float:
        """How far the tip moves for one unit of the coordinate. A flat face is taken at the shaft."""
        if not self.swings:
            return 1.0
        return self.pivot_mm if self.is_flat else self.follower.arm_mm or 0.0

    @property
    def turn(self) -> int:
        """1 if the cam turns anticlockwise in the linkage's own frame, else -1."""
        return (-1) ** ((self.follower.rotation == "cw") + self._pivot_is_left + self.below)

    @property
    def _pivot_is_left(self) -> bool:
        return self.swings and self.follower.pivot_side == "left"

    def to_drawing(self, points: ArrayLike) -> Plane:
        """Between the linkage's frame and the drawing's, either way."""
        mirrored = np.asarray(points, dtype=complex)
        mirrored = -mirrored.conj() if self._pivot_is_left else mirrored
        return mirrored.conj() if self.below else mirrored

    def tip(self, coordinate: Floats) -> tuple[Plane, Plane, Plane]:
        """A knife edge or a roller's centre, and its first two derivatives by the coordinate."""
        if not self.swings:
            centre = self.follower.offset_mm + 1j * coordinate
            return centre, np.full_like(centre, 1j), np.zeros_like(centre)
        arm = self.lever_mm * np.exp(-1j * coordinate)
        return self.pivot_mm - arm, 1j * arm, arm

    def face(self, coordinate: Floats) -> tuple[Floats, Floats, Floats]:
        """A flat face's distance from the shaft, and its first two derivatives by the coordinate."""
        if not self.swings:
            return coordinate, np.ones_like(coordinate), np.zeros_like(coordinate)
        rise = self.pivot_mm * np.sin(coordinate)
        return rise + self.follower.offset_mm, self.pivot_mm * np.cos(coordinate), -rise

    def bearing(self, coordinate: Floats) -> Floats:
        """The direction from the shaft to the tip, or square on to a flat face, in radians."""
        if self.is_flat:
            return np.pi / 2 - coordinate * self.swings
        return np.angle(self.tip(coordinate)[0])

    @property
    def reach_mm(self) -> tuple[float, float]:
        """The least and the greatest distance from the shaft at which the tip, or the face, can be."""
        offset_mm = self.follower.offset_mm
        if not self.swings:
            return (0.0 if self.is_flat else abs(offset_mm)), np.inf
        if self.is_flat:
            return max(offset_mm - self.pivot_mm, 0.0), offset_mm + self.pivot_mm
        return abs(self.pivot_mm - self.lever_mm), self.pivot_mm + self.lever_mm

    @property
    def highest_coordinate(self) -> float:
        """Beyond this the arm has swung over, and comes nearer to the shaft again."""
        if not self.swings:
            return np.inf
        return np.pi / 2 if self.is_flat else np.pi

    def coordinate_at(self, distance_mm: ArrayLike) -> Floats:
        """The coordinate that puts the tip this far from the shaft, or as nearly so as it can."""
        distance = np.clip(np.asarray(distance_mm, dtype=float), *self.reach_mm)
        offset_mm = self.follower.offset_mm
        if not self.swings:
            return distance if self.is_flat else np.sqrt(distance**2 - offset_mm**2)
        if self.is_flat:
            return np.arcsin(np.clip((distance - offset_mm) / self.pivot_mm, -1, 1))
        cosine = (self.pivot_mm**2 + self.lever_mm**2 - distance**2) / (2 * self.pivot_mm * self.lever_mm)
        return np.arccos(np.clip(cosine, -1, 1))

    def distance_at(self, coordinate: float) -> float:
        """How far the tip, or the face, is from the shaft."""
        at = np.array([coordinate])
        return float(self.face(at)[0][0] if self.is_flat else abs(self.tip(at)[0][0]))

    def require_reach(self, radius_mm: float) -> None:
        """Raises GeometryError unless the follower can touch a surface this far from the shaft."""
        nearest_mm, farthest_mm = (limit - self.follower.tip_radius_mm for limit in self.reach_mm)
        if nearest_mm < radius_mm < farthest_mm:
            return
        if not self.swings:
            key, remedy = "offset_mm", "Make offset_mm smaller, or the cam larger"
        else:
            key = "pivot_distance_mm"
            remedy = f"Check pivot_distance_mm and {'offset_mm' if self.is_flat else 'arm_mm'}"
        bound = (
            f"no nearer than {nearest_mm:.4g}" if radius_mm <= nearest_mm else f"only to {farthest_mm:.4g}"
        )
        raise GeometryError(
            key,
            f"the follower cannot reach the cam where its surface is {radius_mm:.4g} mm from the shaft: "
            f"it gets {bound} mm. {remedy}",
        )
