"""A cam from its drawing: the motion that a follower would take from it."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from camless.geometry.contact import ANGLES_DEG, deepest_bridge, resting_coordinates
from camless.geometry.dwells import Samples
from camless.geometry.facets import roughness_mm, rounded
from camless.geometry.fit import fit_within
from camless.geometry.follower import MAX_LENGTH_MM, Follower
from camless.geometry.linkage import GeometryError, Linkage, Plane
from camless.geometry.polygons import spelled
from camless.geometry.selection import ChoiceError, Disc, select_disc
from camless.mechanisms.base import Design, Mechanism, ParameterError, Sources
from camless.mechanisms.picture import Picture, Trace
from camless.motion.analysis import peak_of
from camless.motion.curves import placed
from camless.motion.motion import Floats, Motion, Piece

USUAL_SMOOTHING_MM = 0.005
_LEAST_SMOOTHING_MM = 0.001
_MOST_CHOSEN_SMOOTHING_MM = 0.2
_SMALLEST_CAM_MM = 3.0
_STEEPEST_DEG = 87.0
_WORTH_TELLING_MM = 0.05


class Outline(Mechanism):
    file: str = Field(min_length=1)
    center_mm: list[float] | None = Field(None, min_length=2, max_length=2)  # in the file's own axes
    smoothing: float | None = Field(None, ge=0, le=100)  # mm of the follower's travel
    outline: int | None = Field(None, ge=1, strict=True)  # which one, where the file holds several
    scale: float = Field(1.0, ge=1e-6, le=1e6)
    turn_deg: float = Field(0.0, ge=-360, le=360)  # the drawing is turned so far anticlockwise at angle 0
    columns: list[Annotated[int, Field(ge=1, strict=True)] | str] | None = Field(
        None, min_length=2, max_length=2
    )
    sheet: str | None = None

    def design(self, sources: Sources) -> Design:
        drawing = sources.drawing(self.file, scale=self.scale, columns=self.columns, sheet=self.sheet)
        try:
            disc = select_disc(drawing, self.outline, complex(*self.center_mm) if self.center_mm else None)
            return self._design(disc, drawing)
        except ChoiceError as failure:
            raise ParameterError(failure.key, str(failure)) from None
        except GeometryError as failure:
            raise ParameterError(("follower", failure.key), str(failure)) from None

    def _design(self, disc: Disc, drawing: Any) -> Design:
        follower = self.follower or Follower()
        linkage = Linkage(follower)
        turn = np.exp(1j * np.radians(self.turn_deg))
        drawn = disc.ring * turn
        outer_mm = float(np.abs(drawn).max())
        if outer_mm > MAX_LENGTH_MM:
            raise ParameterError(
                "scale", f"is needed: the cam reaches {outer_mm / 1000:.3g} m from its shaft"
            )
        curve = drawn if self.smoothing == 0 else rounded(drawn)
        resting = resting_coordinates(curve, linkage)
        travel_mm = (resting - resting.min()) * linkage.lever_mm
        tolerance_mm = self._tolerance_mm(drawn)
        self._require_motion(travel_mm, tolerance_mm, outer_mm, follower.tip_radius_mm)

        unit = "deg" if linkage.swings else "mm"
        per_mm = (np.degrees(1 / linkage.lever_mm) if linkage.swings else 1.0) / follower.ratio
        fit = fit_within(Samples(ANGLES_DEG, travel_mm * per_mm), unit, tolerance_mm * per_mm)
        lowest = -peak_of(fit.motion, 0, np.negative).value
        fitted = resting.min() + fit.motion.position(ANGLES_DEG) / per_mm / linkage.lever_mm
        deviation_mm = (fitted - resting_coordinates(drawn, linkage)) * linkage.lever_mm
        base_mm = linkage.distance_at(float(fitted.min())) - follower.tip_radius_mm

        warnings = [*drawing.notes, *disc.notes, *self._doubts(outer_mm, base_mm)]
        depth_mm, place = deepest_bridge(curve, linkage, resting)
        if depth_mm > max(_WORTH_TELLING_MM, 2 * tolerance_mm):
            tip = "roller" if follower.tip == "roller" else "face"
            where = spelled(np.round(drawing.own_axes(place / turn + disc.centre), 1))
            warnings.append(
                f"The {tip} bridges a hollow {depth_mm:.2g} mm deep at {where}, as a real one does."
            )
        warnings += _corner_warnings(fit.motion, np.abs(fit.residuals) / per_mm, tolerance_mm)
        centre = drawing.own_axes(disc.centre)
        figures = {
            "center_mm": [round(centre.real, 4) + 0, round(centre.imag, 4) + 0],
            "smoothing_mm": tolerance_mm,
            "deviation_mm": float(np.abs(deviation_mm).max()),
            "dwells": fit.dwell_figures,
        }
        return Design(
            _lowered(fit.motion, lowest),
            figures,
            tuple(warnings),
            lambda: [_deviation_picture(deviation_mm, fit.residuals / per_mm, tolerance_mm)],
            follower=_completed(follower, disc, base_mm),
        )

    def _tolerance_mm(self, ring: Plane) -> float:
        if self.smoothing is not None:
            return max(self.smoothing, _LEAST_SMOOTHING_MM)
        return min(round(USUAL_SMOOTHING_MM + 4 * roughness_mm(ring), 3), _MOST_CHOSEN_SMOOTHING_MM)

    def _require_motion(self, travel_mm: Floats, tolerance_mm: float, outer_mm: float, tip_mm: float) -> None:
        stroke_mm = travel_mm.max()
        if stroke_mm <= 2 * tolerance_mm:
            if self.smoothing and stroke_mm > 2 * USUAL_SMOOTHING_MM:
                raise ParameterError("smoothing", f"would flatten the whole stroke of {stroke_mm:.3g} mm")
            raise ParameterError(
                "center_mm",
                f"the outline is {2 * outer_mm:.3g} mm across and round about its shaft, so nothing moves. "
                "Check center_mm, outline and scale",
            )
        steps_mm = np.roll(travel_mm, -1) - travel_mm
        worst = int(np.argmax(np.abs(steps_mm)))
        run_mm = (outer_mm + tip_mm) * np.radians(ANGLES_DEG[1])
        if abs(steps_mm[worst]) > run_mm * np.tan(np.radians(_STEEPEST_DEG)):
            near = np.arange(worst - 10, worst + 11) % len(steps_mm)
            action = "meets a wall" if steps_mm[worst] > 0 else "falls off a step"
            raise ParameterError(
                "file",
                f"the follower {action} of {np.ptp(travel_mm[near]):.2g} mm at master angle "
                f"{ANGLES_DEG[worst]:.0f}°, and no motor moves in no time. Check the follower's tip and "
                'rotation, or slope the step, or write the motion as kind = "segments"',
            )

    def _doubts(self, outer_mm: float, base_mm: float) -> list[str]:
        doubts = []
        if self.follower is None:
            doubts.append("There is no [follower], so a knife edge is taken. A roller moves differently.")
        elif (given_mm := self.follower.base_radius_mm) and abs(given_mm - base_mm) > 2 * _WORTH_TELLING_MM:
            doubts.append(
                f"The drawing's base radius is {base_mm:.4g} mm. The motion comes from the drawing; the "
                f"follower's figures and exports are for base_radius_mm = {given_mm:g}."
            )
        if 2 * outer_mm < _SMALLEST_CAM_MM:
            doubts.append(
                f"The cam is only {2 * outer_mm:.2g} mm across. If it is in inches, set scale = 25.4."
            )
        return doubts


def _corner_warnings(motion: Motion, misses_mm: Floats, tolerance_mm: float) -> list[str]:
    if misses_mm.max() > 1.01 * tolerance_mm:
        return [
            f"The outline is too sharp or too rough at master angle {ANGLES_DEG[misses_mm.argmax()]:.1f}° to "
            f"follow within {tolerance_mm:g} mm: the motion is {misses_mm.max():.2g} mm off. Raise smoothing."
        ]
    velocity = motion.velocity(ANGLES_DEG)
    changes = np.abs(np.roll(velocity, -20) - np.roll(velocity, 20))  # over two degrees
    if changes.max() < 0.5 * np.abs(velocity).max():
        return []
    return [
        f"The outline has a corner at master angle {ANGLES_DEG[changes.argmax()]:.0f}°, where the "
        "acceleration depends on how much it is rounded. Raise smoothing to run faster."
    ]


def _lowered(motion: Motion, by: float) -> Motion:
    pieces = (Piece(p.start_deg, p.end_deg, placed(p.curve, 0, 1, -by), p.knots_deg) for p in motion.pieces)
    return Motion(motion.unit, tuple(pieces))


def _completed(follower: Follower, disc: Disc, base_mm: float) -> Follower:
    """With the drawing's own dimensions, where the cam file gives none."""
    measured: dict[str, float | None] = {"base_radius_mm": base_mm, "thickness_mm": disc.thickness_mm}
    if disc.bore_mm and disc.bore_mm / 2 < (follower.base_radius_mm or base_mm) - _WORTH_TELLING_MM:
        measured["bore_mm"] = round(disc.bore_mm, 3)
    update = {key: value for key, value in measured.items() if value and key not in follower.model_fields_set}
    return follower.model_copy(update=update)


def _deviation_picture(from_drawing_mm: Floats, from_curve_mm: Floats, tolerance_mm: float) -> Picture:
    band = Trace(
        "smoothing", [0, 360, np.nan, 0, 360], np.array([1, 1, np.nan, -1, -1]) * tolerance_mm, "limit"
    )
    traces = (
        Trace("from the drawing's facets", ANGLES_DEG, from_drawing_mm, "other"),
        Trace("from the curve that they stand for", ANGLES_DEG, from_curve_mm),
        band,
    )
    reach_mm = max(float(np.abs(from_drawing_mm).max()), tolerance_mm)
    y_range = (1.2 * min(float(from_drawing_mm.min()), -tolerance_mm), 1.8 * reach_mm)  # room for the legend
    return Picture("How far the motion strays", "master angle, degrees", "mm", traces, y_range=y_range)
