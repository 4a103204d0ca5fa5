"""The edge to cut: a profile's envelope as one simple polygon."""

import numpy as np
import shapely

from camless.geometry.contact import ANGLES_DEG, resting_coordinates
from camless.geometry.linkage import GeometryError, Plane
from camless.geometry.polygons import (
    anticlockwise,
    as_polygon,
    as_xy,
    edges_of,
    outer_ring,
    shares,
    without_repeats,
)
from camless.geometry.profile import Profile

_APART_MM = 1e-4  # closer vertices would merge in an STL's 32-bit numbers
_CORNER_STEP_RAD = np.radians(1.0)


def edge_of(profile: Profile) -> Plane:
    """The cam's outline, anticlockwise. Where it is undercut, what the follower would leave of it."""
    touch, radius_mm = profile.drawn, profile.linkage.follower.tip_radius_mm
    # Where the velocity jumps up, the roller sits for a moment in a hollow of its own radius.
    kinks = np.angle(np.roll(touch.normal, -1) / touch.normal)
    is_joint = np.diff(touch.master_deg, append=touch.master_deg[-1]) == 0
    counts = np.ceil(np.abs(kinks) * is_joint * (radius_mm > 0) / _CORNER_STEP_RAD).astype(int).clip(1)
    sample, share = shares(counts)
    envelope = profile.pitch[sample] - radius_mm * touch.normal[sample] * np.exp(1j * kinks[sample] * share)
    ring = anticlockwise(without_repeats(envelope, _APART_MM))
    if touch.margin_mm.min() >= 0 and as_polygon(ring).is_valid:
        return ring
    left = _inside_faces(profile) if profile.linkage.is_flat else _inside_roller(profile)
    if left.is_empty:
        raise GeometryError("base_radius_mm", "the follower would cut the whole cam away. Make it larger")
    return without_repeats(outer_ring(left), _APART_MM)


def lost_lift_mm(profile: Profile) -> float:
    """How far the follower's tip falls short of the motion on `edge_of(profile)`."""
    resting = resting_coordinates(edge_of(profile), profile.linkage)
    return float(np.max(profile.coordinate(ANGLES_DEG) - resting)) * profile.linkage.lever_mm


def _inside_roller(profile: Profile) -> shapely.Geometry:
    # One stroke of the roller at a time: a single inward buffer smooths away small features first.
    pitch = without_repeats(profile.pitch, _APART_MM)
    blank = shapely.make_valid(as_polygon(pitch), method="structure")
    radius_mm = profile.linkage.follower.tip_radius_mm
    if not radius_mm:
        return blank
    strokes = shapely.linestrings(np.stack([as_xy(pitch), as_xy(pitch + edges_of(pitch))], axis=1))
    return blank.difference(shapely.union_all(shapely.buffer(strokes, radius_mm, quad_segs=48))).simplify(
        1e-5
    )


def _inside_faces(profile: Profile) -> shapely.Geometry:
    # Half-planes intersect where their poles have a convex hull.
    normal = profile.drawn.normal
    poles = normal / (profile.drawn.surface * normal.conj()).real
    hull = outer_ring(shapely.multipoints(as_xy(poles)).convex_hull)
    hull = without_repeats(hull, 1e-7 * float(np.abs(hull).min()))
    sides = edges_of(hull)
    return shapely.multipoints(as_xy(-1j * sides / (hull.conj() * sides).imag)).convex_hull


def with_vertices(ring: Plane, count: int) -> Plane:
    """The same edge with more vertices along it, or without those that matter least."""
    while (spare := len(ring) - count) > 0:
        area = np.abs((edges_of(ring) * np.roll(edges_of(ring), 1).conj()).imag)
        is_least = (area <= np.roll(area, 1)) & (area < np.roll(area, -1)) & (area < 1.5 * area.min())
        is_least[np.argmin(area)] = True
        least = np.flatnonzero(is_least)
        ring = np.delete(ring, least[np.argsort(area[least])[:spare]])
    lengths = np.abs(edges_of(ring))
    added = np.rint(np.cumsum(lengths) / lengths.sum() * (count - len(ring))).astype(int)
    edge, share = shares(1 + np.diff(added, prepend=0))
    return ring[edge] + share * edges_of(ring)[edge]


def require_room_for_bore(edges: list[Plane], bore_mm: float) -> None:
    """An undercut can eat into the base circle."""
    shaft = shapely.Point(0, 0)
    for polygon in map(as_polygon, edges):
        if not polygon.contains(shaft) or polygon.exterior.distance(shaft) <= bore_mm / 2:
            raise GeometryError(
                "bore_mm", "the cam's edge cuts into its bore: make base_radius_mm larger or bore_mm smaller"
            )
