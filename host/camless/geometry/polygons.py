"""Closed polygons, as arrays of complex vertices with the first not repeated at the end."""

import numpy as np
import shapely

from camless.geometry.linkage import Plane
from camless.motion.motion import Floats


def as_xy(points: Plane) -> Floats:
    return np.column_stack([points.real, points.imag])


def as_plane(xy: Floats) -> Plane:
    return xy[..., 0] + 1j * xy[..., 1]


def as_polygon(ring: Plane) -> shapely.Polygon:
    return shapely.Polygon(as_xy(ring))


def outer_ring(shape: shapely.Geometry) -> Plane:
    """The anticlockwise boundary of the largest part of a shape."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return anticlockwise(as_plane(shapely.get_coordinates(max(parts, key=shapely.area).exterior))[:-1])


def signed_area(ring: Plane) -> float:
    centred = ring - ring[0]
    return float(np.sum((centred.conj() * np.roll(centred, -1)).imag) / 2)


def anticlockwise(ring: Plane) -> Plane:
    return ring if signed_area(ring) >= 0 else ring[::-1]


def edges_of(ring: Plane) -> Plane:
    """From each vertex to the next."""
    return np.roll(ring, -1) - ring


def turns_of(ring: Plane) -> Floats:
    """How far the boundary turns left at each vertex, in radians."""
    edges = edges_of(ring)
    return np.angle(edges * np.roll(edges, 1).conj())


def without_repeats(ring: Plane, apart_mm: float = 1e-9) -> Plane:
    return ring[np.abs(edges_of(ring)) > apart_mm]


def size_of(points: Plane) -> float:
    return float(max(np.ptp(points.real), np.ptp(points.imag)))


def shares(counts: np.ndarray) -> tuple[np.ndarray, Floats]:
    """For items cut into `counts` parts each: every part's item, and where in it the part starts, 0 to 1."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]) / counts[owner]


def spelled(point: complex) -> str:
    """A place, as `center_mm` would be written."""
    return f"[{round(point.real, 3) + 0:g}, {round(point.imag, 3) + 0:g}]"
