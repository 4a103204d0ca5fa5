"""Circles hidden in polygons: a bore behind its flat or keyway, and the arc of a dwell."""

from dataclasses import dataclass

import numpy as np

from camless.geometry.linkage import Plane
from camless.geometry.polygons import edges_of, size_of

_TRIALS = 48
_WIDEST_FACET_RAD = np.radians(37)  # ten facets or more make a circle


@dataclass(frozen=True)
class Arc:
    centre: complex
    radius_mm: float
    share: float  # of the full circle that the polygon follows


def longest_arc(ring: Plane, tolerance_mm: float) -> Arc | None:
    """The circle on which the greatest length of the polygon lies."""
    ring = ring[:: len(ring) // 2000 + 1]
    starts = np.linspace(0, len(ring), _TRIALS, endpoint=False).astype(int)
    strides = np.unique([max(len(ring) // parts, 1) for parts in (4, 8, 16, 40)])
    a, b, c = (ring[(starts[:, None] + n * strides) % len(ring)].ravel() for n in range(3))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = (c - a) / (b - a)
        centres = a + (b - a) * (ratio - np.abs(ratio) ** 2) / (2j * ratio.imag)
    sound = np.abs(centres - a) < 2 * size_of(ring)
    if not sound.any():
        return None
    centres, radii = centres[sound], np.abs(centres - a)[sound]
    lengths = np.abs(edges_of(ring))
    trials = _followed(ring, centres[:, None], radii[:, None], tolerance_mm)
    on = trials[np.argmax(trials @ lengths)]
    if on.sum() < 3:
        return None
    points = ring[on | np.roll(on, 1)]
    for _ in range(3):  # the ends of a flat may lie just inside the circle
        centre, radius_mm = _fitted(points)
        misses = np.abs(np.abs(points - centre) - radius_mm)
        points = points[misses <= max(3 * np.median(misses), 1e-6)]
    share = np.sum(2 * np.arcsin(np.minimum(lengths[on] / (2 * radius_mm), 1))) / (2 * np.pi)
    return Arc(centre, radius_mm, float(share))


def _followed(ring: Plane, centres: Plane, radii: np.ndarray, tolerance_mm: float) -> np.ndarray:
    """For each circle, which edges are short chords of it."""
    near = np.abs(np.abs(ring - centres) - radii) <= tolerance_mm
    return near & np.roll(near, -1, axis=1) & (np.abs(edges_of(ring)) <= radii * _WIDEST_FACET_RAD)


def _fitted(points: Plane) -> tuple[complex, float]:
    middle = points.mean()
    local = points - middle
    columns = np.column_stack([2 * local.real, 2 * local.imag, np.ones(len(local))])
    x, y, rest = np.linalg.lstsq(columns, np.abs(local) ** 2, rcond=None)[0]
    return complex(middle + x + 1j * y), float(np.sqrt(rest + x**2 + y**2))
