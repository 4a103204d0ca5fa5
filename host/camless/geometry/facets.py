"""Recovering the curve that a polygon stands for.

A mesh's vertices lie on the true surface and its facets cut inside. Each facet is therefore bent back
into an arc, whose curvature its neighbours suggest. Corners and real flats are left as they are.
"""

import numpy as np
import shapely

from camless.geometry.linkage import Plane
from camless.geometry.polygons import as_plane, as_xy, edges_of, shares, turns_of, without_repeats

MAX_VERTICES = 10_000
_STRAIGHT_MM = 2e-4  # above the rounding of an STL's coordinates, and far below what a printer resolves
_CORNER_RAD = np.radians(31)  # CAD programs end a facet before it turns 30°
_ARC_STEP_RAD = np.radians(0.25)


def essential_vertices(ring: Plane) -> Plane:
    """Without the vertices that lie along a facet, and with at most MAX_VERTICES."""
    tolerance_mm = _STRAIGHT_MM
    while True:
        # In stretches, since the simplifier can take quadratic time over a whole noisy ring.
        closed = as_xy(np.append(ring, ring[0]))
        lines = [shapely.linestrings(closed[start : start + 2001]) for start in range(0, len(ring), 2000)]
        simple = shapely.simplify(lines, tolerance_mm, preserve_topology=False)
        kept = without_repeats(as_plane(shapely.get_coordinates(simple)))
        if len(kept) <= MAX_VERTICES:
            break
        tolerance_mm *= 2
    for _ in range(3):  # it keeps the ends of each stretch, and may settle on the middle of a facet
        chord = np.roll(kept, -1) - np.roll(kept, 1)
        height = np.abs((edges_of(kept) * chord.conj()).imag) / np.maximum(np.abs(chord), 1e-12)
        idle = (height < _STRAIGHT_MM) & (height < np.roll(height, 1)) & (height <= np.roll(height, -1))
        kept = kept[~idle] if np.sum(~idle) >= 3 else kept
    return kept


def rounded(ring: Plane) -> Plane:
    """The polygon of `essential_vertices`, with each facet replaced by a finely drawn arc."""
    edges, turns = edges_of(ring), turns_of(ring)
    lengths = np.abs(edges)
    beside = np.maximum(np.abs(np.roll(turns, 1)), np.abs(np.roll(turns, -1)))
    is_flat = lengths > 5 * np.maximum(np.roll(lengths, 1), np.roll(lengths, -1))
    # Where one curve ends and another begins, the turn says nothing of either's curvature.
    corner = (np.abs(turns) > np.minimum(_CORNER_RAD, 3 * beside)) | is_flat | np.roll(is_flat, 1)
    curvature = 2 * turns / (lengths + np.roll(lengths, 1))

    # Three guesses at the angle between an edge and its arc: what the edge before leaves of the turn at
    # its start, the like at its end, and the mean curvature. One of them may straddle a change of curve.
    from_start = turns - np.roll(curvature * lengths, 1) / 2
    from_end = np.roll(turns, -1) - np.roll(curvature, -2) * np.roll(lengths, -1) / 2
    from_both = (curvature + np.roll(curvature, -1)) * lengths / 4
    angle = np.median([from_start, from_end, from_both], axis=0)
    angle = np.where(corner, np.roll(curvature, -1) * lengths / 2, angle)
    angle = np.where(np.roll(corner, -1), curvature * lengths / 2, angle)
    is_unsure = (from_start * from_end <= 0) & ~corner & ~np.roll(corner, -1)
    angle[is_unsure | (corner & np.roll(corner, -1))] = 0.0
    angle = np.clip(angle, -_CORNER_RAD / 2, _CORNER_RAD / 2)

    # Noise makes short edges turn widely, and those need no detail.
    counts = np.minimum(2 * np.abs(angle) / _ARC_STEP_RAD, np.sqrt(np.abs(angle) * lengths / 1e-4))
    edge, share = shares(np.floor(counts).astype(int) + 1)
    half = angle[edge]
    chord = share * np.sinc(share * half / np.pi) / np.sinc(half / np.pi)
    return ring[edge] + edges[edge] * chord * np.exp(-1j * half * (1 - share))


def roughness_mm(ring: Plane) -> float:
    """The standard deviation of the vertices about a smooth curve, from fourth differences."""
    if len(ring) < 36:
        return 0.0
    lengths = np.abs(edges_of(ring))
    curvature = 2 * turns_of(ring) / (lengths + np.roll(lengths, 1))
    surprise = curvature - (np.roll(curvature, 1) + np.roll(curvature, -1)) / 2
    if np.mean(surprise * np.roll(surprise, 1) < 0) < 0.5:  # noise changes sign; a coarse curve does not
        return 0.0
    return float(np.median(np.abs(surprise) * lengths * np.roll(lengths, 1)) / 0.6745 / np.sqrt(70 / 4))
