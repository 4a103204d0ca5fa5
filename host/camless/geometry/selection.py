"""Which loop of a drawing is the cam, and which point its shaft."""

from dataclasses import dataclass

import numpy as np
import shapely

from camless.errors import InputError
from camless.geometry.circles import longest_arc
from camless.geometry.drawing import Drawing, Loop
from camless.geometry.linkage import Plane
from camless.geometry.polygons import as_plane, as_polygon, edges_of, outer_ring, size_of, spelled

MAX_LOOPS = 300  # the smaller ones beyond this are lettering or a mesh of holes
_CONCENTRIC_MM = 0.1
_LISTED = 12


class ChoiceError(InputError):
    """The drawing does not settle a choice. `key` is the one in the cam file that does."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(reason)
        self.key = key


@dataclass(frozen=True)
class Disc:
    """The cam of a drawing."""

    ring: Plane  # about the shaft
    centre: complex  # the shaft, in the drawing
    bore_mm: float | None
    thickness_mm: float | None
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Seat:
    """A loop that a shaft could pass through."""

    loop: Loop
    centre: complex
    diameter_mm: float
    shape: str


def select_disc(drawing: Drawing, number: int | None = None, centre: complex | None = None) -> Disc:
    """`number` picks an outline as the notes list them, and `centre` is the shaft in the file's own axes."""
    large = set(sorted(drawing.loops, key=lambda loop: -loop.area_mm2)[:MAX_LOOPS])
    loops = [loop for loop in drawing.loops if loop in large]
    notes: list[str] = []
    outline = _choose_outline(drawing, loops, number, notes)
    inner = [loop for loop in loops if loop is not outline and _could_be_on_shaft(loop, outline)]
    groups = _concentric_groups([seat for seat in map(_seat_of, inner) if outline.holds(seat.centre)])
    if centre is None:
        centre = _choose_shaft(drawing, outline, groups, notes)
    elif not outline.holds(centre := drawing.own_axes(centre)):
        raise ChoiceError(
            "center_mm",
            f"lies outside the outline, which is {_described(drawing, outline)}. Put it on the shaft",
        )
    bores = [group[0] for group in groups if abs(group[0].centre - centre) < _CONCENTRIC_MM]
    bore_mm = bores[0].diameter_mm if bores and _is_hole(bores[0].loop, loops) else None
    return Disc(
        _simple_ring(drawing, outline) - centre, centre, bore_mm, outline.thickness_mm or None, tuple(notes)
    )


def _choose_outline(drawing: Drawing, loops: list[Loop], number: int | None, notes: list[str]) -> Loop:
    candidates = _candidates(loops)
    if not candidates:
        _refuse_open(drawing, None, False)
        raise InputError(
            f"{drawing.path}: it holds no closed outline; draw the cam's edge as one closed curve"
        )
    listing = "; ".join(
        f"{n}: {_described(drawing, loop)}" for n, loop in enumerate(candidates[:_LISTED], start=1)
    )
    if number is not None:
        if number > len(candidates):
            raise ChoiceError("outline", f"there is no outline {number}. The outlines are {listing}")
        return candidates[number - 1]
    likely = [loop for loop in candidates if not _is_frame(loop, loops) and not _is_hub(loop, loops)]
    likely = likely or candidates
    largest_mm2 = max(loop.area_mm2 for loop in likely)
    pierced = [loop for loop in likely if loop.area_mm2 > largest_mm2 / 4 and any(map(loop.encloses, loops))]
    largest_mm2 = max(loop.area_mm2 for loop in pierced or likely)
    chosen = next(loop for loop in pierced or likely if loop.area_mm2 >= largest_mm2 / 2)
    _refuse_open(drawing, chosen, bool(pierced))
    if len(candidates) > 1:
        notes.append(
            f"Took outline {candidates.index(chosen) + 1} of {len(candidates)} ({listing}). "
            "Set outline to take another."
        )
    return chosen


def _candidates(loops: list[Loop]) -> list[Loop]:
    """Every loop that could be a cam's edge, in the file's order."""
    found: list[Loop] = []
    for loop in loops:
        around = [other for other in loops if other.section == loop.section and other.encloses(loop)]
        if loop.thickness_mm and len(around) % 2:
            continue
        if any(not _is_frame(other, loops) for other in around) and not any(map(loop.encloses, loops)):
            continue
        twin = next((other for other in found if _is_same_body(loop, other)), None)
        if twin is None:
            found.append(loop)
        elif loop.thickness_mm > twin.thickness_mm:
            found[found.index(twin)] = loop
    return found


def _is_same_body(one: Loop, other: Loop) -> bool:
    """Two cuts through one plate, the same but for a chamfer or a draft."""
    small, large = sorted((one, other), key=lambda loop: loop.area_mm2)
    if (
        one.section == other.section
        or one.is_round != other.is_round
        or small.area_mm2 < 0.85 * large.area_mm2
    ):
        return False
    return small.polygon.difference(large.polygon).area < 1e-3 * small.area_mm2


def _is_frame(loop: Loop, loops: list[Loop]) -> bool:
    """A sheet's border, or a picture's background."""
    return (
        len(loop.ring) == 4
        and loop.area_mm2 > 0.99 * loop.polygon.envelope.area
        and any(
            loop.encloses(other) and (not other.is_round or any(map(other.encloses, loops)))
            for other in loops
        )
    )


def _is_hub(loop: Loop, loops: list[Loop]) -> bool:
    """Round, and centred on a hole: it would not move a follower."""
    return loop.is_round and any(
        abs(_seat_of(other).centre - loop.centroid) < _CONCENTRIC_MM
        for other in loops
        if loop.encloses(other)
    )


def _is_hole(loop: Loop, loops: list[Loop]) -> bool:
    around = sum(other.section == loop.section and other.encloses(loop) for other in loops)
    return not loop.thickness_mm or around % 2 == 1


def _refuse_open(drawing: Drawing, closed: Loop | None, is_pierced: bool) -> None:
    """Otherwise the bore of a cam with a gap in its edge would be taken for the cam."""
    if not drawing.loose:
        return
    lengths_mm = [np.abs(np.diff(stroke)).sum() for stroke in drawing.loose]
    longest = drawing.loose[
        int(np.argmax(lengths_mm * np.array([0.01 + (len(s) > 2) for s in drawing.loose])))
    ]
    if closed is not None:
        size_mm = size_of(closed.ring)
        bend_rad = np.abs(np.diff(np.unwrap(np.angle(np.diff(longest))))).sum()
        is_one_gap = len(longest) > 6 and bend_rad > np.pi and size_of(longest) > 1.05 * size_mm
        is_in_pieces = not is_pierced and sum(lengths_mm) > 2 * closed.polygon.length
        if not (is_one_gap or is_in_pieces):
            return
    ends = np.array([end for stroke in drawing.loose for end in stroke[[0, -1]]])
    end = complex(longest[-1])
    other = complex(min(ends[ends != end], key=lambda point: abs(point - end)))
    raise InputError(
        f"{drawing.path}: the outline is open: it has a gap of {abs(other - end):.3g} mm from "
        f"{spelled(drawing.own_axes(end))} to {spelled(drawing.own_axes(other))}. Close it, and save again"
        + ("; if that curve is not the cam, set outline = 1" if closed else "")
    )


def _simple_ring(drawing: Drawing, outline: Loop) -> Plane:
    polygon = as_polygon(outline.ring)
    if polygon.is_valid:
        return outline.ring
    ring = outer_ring(outline.polygon)
    strays = shapely.distance(shapely.points(shapely.get_coordinates(polygon)), as_polygon(ring).exterior)
    if strays.max() < 0.2:  # a kink where two curves overlap
        return ring
    x, y = map(float, shapely.is_valid_reason(polygon).partition("[")[2].strip("]").split()[:2])
    raise InputError(
        f"{drawing.path}: the outline crosses itself at {spelled(drawing.own_axes(complex(x, y)))}. "
        "Redraw it as one simple curve, or put its points in order"
    )


def _could_be_on_shaft(loop: Loop, outline: Loop) -> bool:
    if loop.section != outline.section and loop.is_round:
        return not _is_same_body(loop, outline)
    return outline.encloses(loop) and not _is_same_body(loop, outline)


def _seat_of(loop: Loop) -> _Seat:
    arc = loop.arc
    if arc and arc.share > 0.3 and 0.55 < loop.area_mm2 / (np.pi * arc.radius_mm**2) < 1.4:
        return _Seat(loop, arc.centre, 2 * arc.radius_mm, "round" if loop.is_round else "keyed")
    # A square, a hexagon or a splined hole is as wide one way as another.
    hull = as_plane(shapely.get_coordinates(loop.polygon.convex_hull))[:-1] - loop.centroid
    inner_mm = np.abs((hull.conj() * edges_of(hull)).imag / edges_of(hull)).min()
    shape = "polygonal" if inner_mm > 0.68 * np.abs(hull).max() else "irregular"
    return _Seat(loop, loop.centroid, 2 * float(inner_mm), shape)


def _concentric_groups(seats: list[_Seat]) -> list[list[_Seat]]:
    """Each with its smallest loop first."""
    groups: list[list[_Seat]] = []
    for seat in sorted(seats, key=lambda seat: seat.loop.area_mm2):
        group = next((g for g in groups if abs(g[0].centre - seat.centre) < _CONCENTRIC_MM), None)
        if group is None:
            groups.append([seat])
        else:
            group.append(seat)
    return groups


def _choose_shaft(drawing: Drawing, outline: Loop, groups: list[list[_Seat]], notes: list[str]) -> complex:
    dwell = None if outline.is_round else longest_arc(outline.ring, 0.002)
    dwell_centre = dwell.centre if dwell and dwell.share > 0.1 else np.inf
    scores = [_likelihood(group, groups, outline, dwell_centre) for group in groups]
    ranked = [groups[index][0] for index in np.argsort(np.negative(scores), kind="stable")]
    listing = "; ".join(
        f"{spelled(drawing.own_axes(seat.centre))}, {seat.shape}, {seat.diameter_mm:.3g} mm"
        for seat in ranked[:_LISTED]
    )
    scores.sort(reverse=True)
    if not groups or scores[0] < 0:
        if outline.holds(0j):
            notes.append(
                "The drawing has no bore, so the shaft is taken at [0, 0]. Set center_mm to move it."
            )
            return 0j
        hint = f" Its longest arc is centred on {spelled(drawing.own_axes(dwell.centre))}." if dwell else ""
        raise ChoiceError(
            "center_mm",
            f"is needed, as [x, y], since the drawing has no bore. The outline is "
            f"{_described(drawing, outline)}.{hint}",
        )
    if len(groups) > 1:
        if scores[0] - scores[1] < 2:
            raise ChoiceError(
                "center_mm", f"is needed to say which hole is the shaft's. The holes are {listing}"
            )
        notes.append(
            f"Took the first of these holes for the shaft: {listing}. Set center_mm to take another."
        )
    return ranked[0].centre


def _likelihood(group: list[_Seat], groups: list[list[_Seat]], outline: Loop, dwell_centre: complex) -> int:
    """Points for each sign that a shaft goes here. A lead of 2 decides."""
    seat = group[0]
    others = [other[0] for other in groups if other is not group]
    twins = [other for other in others if abs(other.loop.area_mm2 / seat.loop.area_mm2 - 1) < 0.02]
    distances = [abs(other.centre - seat.centre) for other in others]
    signs = (
        (-6, seat.shape == "irregular"),
        (-9, outline.is_round and abs(seat.centre - outline.centroid) < _CONCENTRIC_MM and bool(others)),
        (2, seat.shape in ("keyed", "polygonal") and not twins),
        (3, group[-1].diameter_mm > 1.05 * seat.diameter_mm),  # a hub or a counterbore
        (4, abs(seat.centre - dwell_centre) < _CONCENTRIC_MM),
        (2, abs(seat.centre) < 0.01),
        (2, not twins),  # lightening holes come in sets
        (2, len(others) > 2 and np.ptp(distances) < _CONCENTRIC_MM),
    )
    return sum(points for points, is_shown in signs if is_shown)


def _described(drawing: Drawing, loop: Loop) -> str:
    width_mm, height_mm = np.ptp(loop.ring.real), np.ptp(loop.ring.imag)
    thickness = f" × {loop.thickness_mm:.1f}" if loop.thickness_mm else ""
    place = spelled(np.round(drawing.own_axes(loop.centroid), 1))
    return f"{width_mm:.1f} × {height_mm:.1f}{thickness} mm around {place}"
