"""From the lane that was chosen to its Track."""

from dataclasses import replace
from typing import Any

import numpy as np

from camless.geometry.follower import MAX_LENGTH_MM, SMALLEST_CAM_MM, Follower
from camless.motion.motion import Floats
from camless.shapes.carriage import Carriage
from camless.shapes.curves import Curve, drum_curves, roughness_mm
from camless.shapes.lanes import Lane, Run, lanes_of
from camless.shapes.rays import along_shaft
from camless.shapes.riding import Seat, seat_in, travel_on_drum, travel_on_face
from camless.shapes.shaft import Shaft
from camless.shapes.survey import Survey
from camless.shapes.track import Request, ShapeError, Track
from camless.shapes.walls import SURVEY_RAYS, walls_of

_RADIUS_KEY = ("follower", "track_radius_mm")


def axial_track(request: Request, survey: Survey, run: Run, shape: str) -> Track:
    inner_mm, outer_mm = _edges_mm(survey, run)
    lane, doubts = _cut_to_read(request, survey, run, shape, inner_mm, outer_mm)
    curves = drum_curves(survey.model, lane)
    if shape == "end" and curves[0].side < 0:
        curves = [Curve(1, _turned_over(curves[0].drawn), _turned_over(curves[0].smooth))]
        doubts.append(
            "Its track faces away, so it is turned over, left to right. `rotation` is as then seen."
        )
    seat = seat_in(lane, curves, request.follower or Follower())
    travels = [travel_on_drum(seat, lane.cut_mm, request.turn_deg, smooth) for smooth in (True, False)]
    inner_mm = _innermost_mm(seat.follower, travels[0], inner_mm, lane.cut_mm)
    sizes = {"base_radius_mm": outer_mm, "depth_mm": outer_mm - inner_mm}
    track = _track(request, survey.shaft, seat, shape, travels, lane.cut_mm, sizes, inner_mm)
    return replace(
        track,
        lever_mm=Carriage(seat.follower).arm_mm,
        figures=track.figures | {"track_radius_mm": round(lane.cut_mm, 3)},
        warnings=(*doubts, *track.warnings),
    )


def face_track(request: Request, shaft: Shaft, lane: Lane, curves: list[Curve]) -> Track:
    seat = seat_in(lane, curves, request.follower or Follower())
    (smooth, nearest_mm), (drawn, _) = (travel_on_face(seat, request.turn_deg, way) for way in (True, False))
    base_mm = nearest_mm - seat.follower.tip_radius_mm
    sizes = {"base_radius_mm": base_mm if base_mm > 0.01 else nearest_mm}
    radius_mm = float(lane.course.at.max())
    track = _track(request, shaft, seat, "groove", [smooth, drawn], radius_mm, sizes, base_mm)
    return replace(track, lever_mm=seat.follower.arm_mm if seat.follower.type == "oscillating" else None)


def _track(
    request: Request,
    shaft: Shaft,
    seat: Seat,
    shape: str,
    travels_mm: list[Floats],
    radius_mm: float,
    sizes: dict[str, float],
    core_mm: float,
) -> Track:
    if radius_mm > MAX_LENGTH_MM:
        raise ShapeError(("scale",), f"is needed: the cam reaches {radius_mm / 1000:.3g} m from its shaft")
    smooth, drawn = travels_mm
    smooth = drawn if request.smoothing == 0 else smooth
    given = seat.follower
    if shaft.bore_mm and shaft.bore_mm / 2 < core_mm - 0.05 and given.base_radius_mm is None:
        sizes = sizes | {"bore_mm": shaft.bore_mm}
    update = {key: round(size, 3) for key, size in sizes.items() if key not in given.model_fields_set}
    figures: dict[str, Any] = {
        "center_mm": [round(shaft.centre.real, 4) + 0, round(shaft.centre.imag, 4) + 0]
    }
    if seat.width_mm:
        figures["groove_width_mm"] = round(seat.width_mm, 3)
    warnings = list(seat.warnings)
    if given.base_radius_mm and abs(given.base_radius_mm - sizes["base_radius_mm"]) > 0.1:
        warnings.append(
            f"The model's base radius is {sizes['base_radius_mm']:.4g} mm. The motion comes from the model; "
            f"the follower's figures and exports are for base_radius_mm = {given.base_radius_mm:g}."
        )
    if 2 * radius_mm < SMALLEST_CAM_MM:
        warnings.append(f"The track is only {2 * radius_mm:.2g} mm across. In inches, it needs scale = 25.4.")
    return Track(
        smooth - smooth.min(),
        drawn - smooth.min(),
        None,
        radius_mm,
        roughness_mm(smooth),
        given.model_copy(update={**update, "shape": shape}),
        figures,
        tuple(warnings),
    )


def _innermost_mm(follower: Follower, travel_mm: Floats, inner_mm: float, cut_mm: float) -> float:
    """How near to the shaft the follower is taken to reach. A track may run on inwards, right to the bore."""
    if follower.track_radius_mm:
        inner_mm = max(inner_mm, 0.8 * cut_mm)
    aside_mm = float(np.abs(Carriage(follower).place(travel_mm).real).max())
    return min(max(inner_mm, (aside_mm + follower.sweep_radius_mm) / 0.9, 0.3 * cut_mm), cut_mm)


def _turned_over(heights_mm: Floats) -> Floats:
    return -np.roll(heights_mm[::-1], len(heights_mm) // 2 + 1)


def _edges_mm(survey: Survey, run: Run) -> tuple[float, float]:
    """The radii between which a run lies, taken out to the circles beyond any chamfers."""
    lanes = sorted(run.cuts, key=lambda lane: lane.cut_mm)
    inner, outer = (np.abs(survey.model.xy[lanes[n].walls[0].face]) for n in (0, -1))
    inner_mm = min(float(np.median(inner.min(axis=1))), lanes[0].cut_mm)
    outer_mm = float(np.median(outer.max(axis=1)))
    near_mm = 0.5 * (outer_mm - inner_mm)
    radii_mm = [circle.radius_mm for circle in survey.shaft.circles]
    beyond = [radius for radius in radii_mm if 0.999 * outer_mm < radius < outer_mm + near_mm]
    return inner_mm, min(beyond, default=outer_mm)


def _cut_to_read(
    request: Request, survey: Survey, run: Run, shape: str, inner_mm: float, outer_mm: float
) -> tuple[Lane, list[str]]:
    """A track that a tilted plane has cut gives more stroke, the further out the follower runs."""
    radii_mm, rises_mm = np.array([(lane.cut_mm, lane.course.rise_mm) for lane in run.cuts]).T
    usual_mm = round(float(np.median(radii_mm)), 1)
    if wanted_mm := request.follower and request.follower.track_radius_mm:
        if lane := _cut_at(survey, run, wanted_mm):
            return lane, []
        raise ShapeError(
            _RADIUS_KEY,
            f"{request.file} has no closed track {wanted_mm:g} mm from the shaft: it lies between "
            f"{inner_mm:.4g} and {outer_mm:.4g} mm. Try track_radius_mm = {usual_mm:g}",
        )
    if (
        len(radii_mm) < 3
        or np.ptp(rises_mm) < 0.02 * rises_mm.max()
        or np.corrcoef(radii_mm, rises_mm)[0, 1] < 0.95
    ):
        return run.middle, []
    per_mm, start_mm = np.polyfit(radii_mm, rises_mm, 1)
    varies = (
        f"stroke depends on where the follower runs: it grows to {start_mm + per_mm * outer_mm:.3g} mm at "
        f"the edge, {outer_mm:.4g} mm from the shaft"
    )
    is_wide = inner_mm < 0.5 * outer_mm or _cut_at(survey, run, 0.49 * outer_mm)
    if is_wide or np.ptp(rises_mm) > 0.5 * rises_mm.max():
        raise ShapeError(
            _RADIUS_KEY,
            f"is needed. In {request.file} the {varies}. Give the follower's distance from the shaft, "
            f"as in track_radius_mm = {usual_mm:g}",
        )
    # A pin in a groove is driven by its outer edge, which swings furthest.
    wanted = [0.998 * outer_mm, 0.98 * outer_mm, radii_mm.max()] if shape == "barrel" else []
    cuts = (_cut_at(survey, run, radius_mm) for radius_mm in [*wanted, (inner_mm + outer_mm) / 2])
    lane = next(filter(None, cuts), run.middle)
    return lane, [f"The {varies}. It is read at {lane.cut_mm:.4g} mm; track_radius_mm sets another place."]


def _cut_at(survey: Survey, run: Run, radius_mm: float) -> Lane | None:
    (hits,) = along_shaft(survey.model, np.array([radius_mm]), SURVEY_RAYS)
    known = run.middle
    lanes = [
        lane if lane.form == known.form else replace(lane, form="wall", walls=(wall,))
        for lane in lanes_of(walls_of(hits), radius_mm, True)
        for wall in lane.walls
        if wall.is_floor == known.walls[0].is_floor and lane.course.likeness(known.course) > 0.9
    ]
    lanes = [lane for lane in lanes if lane.form == known.form]
    return min(lanes, key=lambda lane: abs(lane.course.at.mean() - known.course.at.mean()), default=None)
