"""A cam from its drawing: the motion that a follower would take from it."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from camless.errors import InputError
from camless.geometry.choices import Choices, as_pair
from camless.geometry.contact import deepest_bridge, resting_coordinates, without_slot
from camless.geometry.drawing import Drawing
from camless.geometry.facets import roughness_mm, rounded
from camless.geometry.follower import MAX_LENGTH_MM, SMALLEST_CAM_MM, Follower
from camless.geometry.linkage import GeometryError, Linkage, Plane
from camless.geometry.polygons import spelled
from camless.geometry.selection import ChoiceError, Disc, Selection
from camless.mechanisms.base import Design, Mechanism, ParameterError, Sources
from camless.mechanisms.choice_pictures import overview_picture
from camless.mechanisms.travel import Travel, fitted, require_motion, tolerance_for
from camless.shapes.reading import read_track
from camless.shapes.track import Request, ShapeError, Track

_WORTH_TELLING_MM = 0.05


class Outline(Mechanism):
    file: str = Field(min_length=1)
    """The cam's model or drawing."""
    center_mm: list[float] | None = Field(None, min_length=2, max_length=2)
    """The shaft as x, y, in the file's own axes."""
    smoothing: float | None = Field(None, ge=0, le=100)
    """How far the motion may stray from the drawing. More is gentler."""
    outline: int | None = Field(None, ge=1, strict=True)
    """Which one, where the file holds several."""
    scale: float = Field(1.0, ge=1e-6, le=1e6)
    """Multiplies the drawing: 25.4 for inches."""
    turn_deg: float = Field(0.0, ge=-360, le=360)
    """The drawing is turned so far anticlockwise at angle 0."""
    drop_deg: float | None = Field(None, ge=0.5, le=120)
    """The least master angle that a snail cam's drop takes."""
    columns: list[Annotated[int, Field(ge=1, strict=True)] | str] | None = Field(
        None, min_length=2, max_length=2
    )
    """Of x and y, in a list of points."""
    sheet: str | None = None
    """Of a workbook."""

    def design(self, sources: Sources) -> Design:
        drawing = self._drawing(sources)
        with _blaming_keys():
            if track := self._track(drawing):
                return self._shape_design(track)
            selection = self._selection(drawing)
            disc = selection.disc()
            design = self._plate_design(disc, drawing)
        if not selection.has_chosen:
            return design
        return replace(design, pictures=lambda: [overview_picture(selection.choices()), *design.pictures()])

    def choices(self, sources: Sources) -> Choices:
        """What `outline` and `center_mm` could be, whether or not `design` refuses them as they are."""
        selection = self._selection(self._drawing(sources))
        with contextlib.suppress(InputError):
            selection.disc()
        return selection.choices()

    @property
    def _centre(self) -> complex | None:
        return complex(*self.center_mm) if self.center_mm else None

    @property
    def _linkage(self) -> Linkage:
        return Linkage(self.follower or Follower())

    @property
    def _turn(self) -> complex:
        return complex(np.exp(1j * np.radians(self.turn_deg)))

    def _drawing(self, sources: Sources) -> Drawing:
        return sources.drawing(self.file, scale=self.scale, columns=self.columns, sheet=self.sheet)

    def _selection(self, drawing: Drawing) -> Selection:
        return Selection(drawing, self.outline, self._centre, self._stroke_mm)

    def _stroke_mm(self, ring: Plane) -> float | None:
        try:
            travel = self._travel_on(without_slot(ring * self._turn, self._linkage))[0]
            require_motion(travel, self.smoothing)
        except InputError:
            return None
        return float(travel.curve_mm.max())

    def _track(self, drawing: Drawing) -> Track | None:
        """Of a barrel, an end cam or a face groove."""
        request = Request(self.file, self.follower, self._centre, self.outline, self.turn_deg, self.smoothing)
        if not drawing.others:
            return read_track(request, drawing.solid.triangles if drawing.solid else drawing)
        tracks, plates, refusals = [], [], []
        for part in drawing.parts:
            try:
                track = read_track(request, part.solid.triangles if part.solid else part)
            except (ShapeError, GeometryError) as refusal:
                refusals.append(refusal)
            else:
                tracks += [track] if track else []
                plates += [] if track else [part]
        if not tracks and not refusals:
            return None
        has_plate = any(self._selection(replace(part, others=())).has_cam for part in plates)
        if len(tracks) > 1:
            raise ParameterError("file", f"holds {len(tracks)} cams that are not plates; save the one alone")
        if tracks and has_plate:
            raise ShapeError(
                ("follower", "shape"),
                f'is needed: the assembly holds two cams. Write "{tracks[0].follower.shape}" or "plate"',
            )
        if not tracks and not has_plate:
            raise refusals[0]
        return tracks[0] if tracks else None

    def _shape_design(self, track: Track) -> Design:
        travel = Travel(
            track.travel_mm,
            track.drawn_mm,
            track.lever_mm,
            track.radius_mm,
            track.roughness_mm,
            track.follower,
        )
        design = fitted(travel, self.smoothing, self.drop_deg)[0]
        return replace(
            design,
            figures=track.figures | design.figures,
            warnings=track.warnings + design.warnings,
            follower=track.follower,
        )

    def _travel_on(self, drawn: Plane) -> tuple[Travel, Plane, Any]:
        """Also the curve that the facets stand for, and the follower's coordinates on it."""
        linkage = self._linkage
        outer_mm = float(np.abs(drawn).max())
        if outer_mm > MAX_LENGTH_MM:
            raise ParameterError(
                "scale", f"is needed: the cam reaches {outer_mm / 1000:.3g} m from its shaft"
            )
        curve = drawn if self.smoothing == 0 else rounded(drawn)
        resting = resting_coordinates(curve, linkage)
        travel = Travel(
            (resting - resting.min()) * linkage.lever_mm,
            (resting_coordinates(drawn, linkage) - resting.min()) * linkage.lever_mm,
            linkage.lever_mm if linkage.swings else None,
            outer_mm + linkage.follower.tip_radius_mm,
            roughness_mm(drawn),
            linkage.follower,
        )
        return travel, curve, resting

    def _plate_design(self, disc: Disc, drawing: Drawing) -> Design:
        linkage = self._linkage
        follower = linkage.follower
        ring = disc.ring * self._turn
        drawn = without_slot(ring, linkage)
        travel, curve, resting = self._travel_on(drawn)
        design, lowest_mm = fitted(travel, self.smoothing, self.drop_deg)
        base_mm = linkage.distance_at(resting.min() + lowest_mm / linkage.lever_mm) - follower.tip_radius_mm

        warnings = [*disc.notes, *self._doubts(float(np.abs(drawn).max()), base_mm)]
        if drawn is not ring:
            warnings.append("The follower would fall into the shaft's slot, so the slot is read as closed.")
        depth_mm, place = deepest_bridge(curve, linkage, resting)
        if depth_mm > max(_WORTH_TELLING_MM, 2 * tolerance_for(travel, self.smoothing)):
            tip = "roller" if follower.tip == "roller" else "face"
            where = spelled(np.round(drawing.own_axes(place / self._turn + disc.centre), 1))
            warnings.append(
                f"The {tip} bridges a hollow {depth_mm:.2g} mm deep at {where}, as a real one does."
            )
        return replace(
            design,
            figures={"center_mm": as_pair(drawing.own_axes(disc.centre)), **design.figures},
            warnings=(*warnings, *design.warnings),
            follower=_completed(follower, disc, base_mm),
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
        if 2 * outer_mm < SMALLEST_CAM_MM:
            doubts.append(
                f"The cam is only {2 * outer_mm:.2g} mm across. If it is in inches, set scale = 25.4."
            )
        return doubts


@contextlib.contextmanager
def _blaming_keys() -> Iterator[None]:
    try:
        yield
    except (ChoiceError, ShapeError) as failure:
        raise ParameterError(failure.key, str(failure)) from None
    except GeometryError as failure:
        raise ParameterError(("follower", failure.key), str(failure)) from None


def _completed(follower: Follower, disc: Disc, base_mm: float) -> Follower:
    """With the drawing's own dimensions, where the cam file gives none."""
    measured: dict[str, float | None] = {"base_radius_mm": base_mm, "thickness_mm": disc.thickness_mm}
    if disc.bore_mm and disc.bore_mm / 2 < (follower.base_radius_mm or base_mm) - _WORTH_TELLING_MM:
        measured["bore_mm"] = round(disc.bore_mm, 3)
    update = {key: value for key, value in measured.items() if value and key not in follower.model_fields_set}
    return follower.model_copy(update=update)
