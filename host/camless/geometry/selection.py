"""Which outline of a drawing is the cam, and which point its shaft."""

from dataclasses import dataclass

import numpy as np

from camless.geometry.candidates import Candidate, Look, candidates_of
from camless.geometry.centres import Centres, Trial
from camless.geometry.choices import SEE_PLOT, CentreChoice, ChoiceError, Choices, OutlineChoice
from camless.geometry.drawing import Drawing
from camless.geometry.faults import no_outline, refuse_open, simple_ring
from camless.geometry.likeliest import likeliest
from camless.geometry.linkage import Plane
from camless.geometry.seats import CONCENTRIC_MM

_LISTED = 40


@dataclass(frozen=True)
class Disc:
    """The cam of a drawing."""

    ring: Plane  # about the shaft
    centre: complex  # the shaft, in the drawing
    bore_mm: float | None
    thickness_mm: float | None
    notes: tuple[str, ...]


class Selection:
    """One reading of a drawing.

    `number` picks an outline as the notes list them, and `centre` is the shaft in the file's own axes.
    """

    def __init__(self, drawing: Drawing, number: int | None, centre: complex | None, trial: Trial) -> None:
        self._drawing, self._number, self._trial = drawing, number, trial
        self._given = None if centre is None else drawing.own_axes(centre)
        self._candidates = candidates_of(drawing)
        self._outline: Candidate | None = None
        self._shaft: complex | None = None
        self._doubts: list[str] = []

    def disc(self) -> Disc:
        """Raises ChoiceError for a question, and InputError for a drawing that is at fault."""
        self._doubts = []
        self._outline = outline = self._choose_outline()
        loop, centres = outline.loop, Centres(outline, self._trial)
        ring = simple_ring(self._drawing, loop)
        if self._given is not None and not loop.surrounds(self._given):
            raise ChoiceError(
                "center_mm",
                f"lies outside the outline, which is {self._drawing.described(loop)}. Put it on the shaft"
                + centres.hint(),
            )
        centre, doubts = (
            centres.choose() if self._given is None else (self._given, centres.doubts(self._given))
        )
        self._shaft = centre
        self._doubts += doubts + self._cautions(outline)
        seat = next((s.seat for s in outline.shafts if abs(s.centre - centre) < CONCENTRIC_MM), None)
        bore_mm = seat.diameter_mm if seat and seat.loop and outline.part.is_hole(seat.loop) else None
        notes = (*outline.part.drawing.notes, *self._doubts)
        return Disc(ring - centre, centre, bore_mm, loop.thickness_mm or None, notes)

    @property
    def has_chosen(self) -> bool:
        """Whether `disc` settled something for the user, who should be shown what else there was."""
        return bool(self._doubts)

    @property
    def has_cam(self) -> bool:
        return any(c.look(self._given) == Look.CAM and c.has_shaft for c in self._candidates)

    def choices(self) -> Choices:
        """Everything that could be chosen, and what `disc` took as far as it got."""
        if not self._candidates:
            raise no_outline(self._drawing)
        shaft = None if self._shaft is None else self._drawing.own_axes(self._shaft)
        outlines = (self._choice(number, outline) for number, outline in enumerate(self._candidates, start=1))
        return Choices(tuple(outlines), shaft, self._drawing.y_down)

    def _choice(self, number: int, outline: Candidate) -> OutlineChoice:
        is_taken = outline is self._outline
        offers = Centres(outline, self._trial).offers() if is_taken or number <= _LISTED else []
        taken = self._shaft if is_taken and self._shaft is not None else np.inf
        centres = tuple(
            CentreChoice(
                place,
                self._drawing.own_axes(shaft.centre),
                shaft.seat.description,
                bool(abs(shaft.centre - taken) < CONCENTRIC_MM),
            )
            for place, shaft in enumerate(offers, start=1)
        )
        loops = [outline.loop, *(s.loop for s in outline.seats if s.loop and outline.loop.encloses(s.loop))]
        ring, *holes = (loop.ring.conj() if self._drawing.y_down else loop.ring for loop in loops)
        description = self._drawing.described(outline.loop)
        return OutlineChoice(number, ring, description, is_taken, centres, tuple(holes))

    def _choose_outline(self) -> Candidate:
        candidates, number = self._candidates, self._number
        if not candidates:
            refuse_open(self._drawing, None, False)
            raise no_outline(self._drawing)
        listing = self._listed(candidates)
        if number is not None:
            if number > len(candidates):
                raise ChoiceError("outline", f"there is no outline {number}. The outlines are {listing}")
            return candidates[number - 1]
        chosen, *rivals = likeliest(candidates, self._given)
        refuse_open(chosen.part.drawing, chosen.loop, bool(chosen.seats))
        if rivals:
            among = self._listed([c for c in candidates if c is chosen or c in rivals])
            raise ChoiceError("outline", f"is needed to say which is the cam: {among}. {SEE_PLOT}")
        if len(candidates) > 1:
            self._doubts.append(
                f"Took outline {candidates.index(chosen) + 1} of {len(candidates)} ({listing}). "
                "Set outline to take another."
            )
        return chosen

    def _cautions(self, outline: Candidate) -> list[str]:
        if outline.is_cut_only:
            return [
                f"Outline {self._candidates.index(outline) + 1} is a cut through a slope or a hole, where no "
                f"follower rides. Set outline to another: {self._listed(self._candidates)}."
            ]
        if outline.is_new and outline.lobe and outline.lobe.skew_mm:
            return [
                f"The edge changes by {outline.lobe.skew_mm:.2g} mm along the shaft. It is read as a wide "
                "follower meets it; a narrow one moves differently."
            ]
        if self._number is None and outline.is_angular:
            return ["The outline looks more like a bracket or a lever than a cam. Check its plot."]
        return []

    def _listed(self, some: list[Candidate]) -> str:
        listing = "; ".join(
            f"{self._candidates.index(c) + 1}: {self._drawing.described(c.loop)}" for c in some[:_LISTED]
        )
        return listing + (f"; and {len(some) - _LISTED} more" if len(some) > _LISTED else "")
