"""`traverse`: the yarn guide of a winder, with edge turns that do not slip (Konovalov).

s is the distance round the package and y the lay point along it, so that dy/ds is tan β.
"""

import math
from fractions import Fraction
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from camless.mechanisms.base import Design, Mechanism, ParameterError, Sources
from camless.mechanisms.picture import Picture, Trace
from camless.motion.curves import added, constant, cycle_of, place_pieces, polynomial, sinusoid, value_at
from camless.motion.laws import dwell, integrated
from camless.motion.motion import CYCLE_DEG, Curve, Floats, Motion, Piece
from camless.motion.rounding import rounded_down, rounded_up
from camless.motion.search import boundary, highest

_LARGEST_DENOMINATOR = 10_000
_FEWEST_TURNS, _MOST_TURNS = 0.01, 100_000
_MOST_TURNS_DRAWN = 16


class Traverse(Mechanism):
    length_mm: float = Field(ge=0.001, le=1e5)
    radius_mm: float = Field(ge=0.001, le=1e5)
    helix_deg: float | None = Field(None, ge=0.001, le=80)
    pitch_mm: float | None = Field(None, ge=0.001, le=1e5)
    friction: float = Field(0.25, ge=0.001, le=10)
    guide_gap_mm: float = Field(0, ge=0, le=1e4)
    reversal: Literal["sine", "parabola", "catenary", "smooth"] = "sine"
    dwell_turns: float = Field(0, ge=0, le=1000)

    @model_validator(mode="after")
    def _has_one_slope(self) -> Self:
        if (self.helix_deg is None) == (self.pitch_mm is None):
            raise ValueError("give either helix_deg or pitch_mm, and not both")
        return self

    @property
    def _circumference_mm(self) -> float:
        return 2 * math.pi * self.radius_mm

    def design(self, sources: Sources) -> Design:
        if self.pitch_mm:
            slope = self.pitch_mm / self._circumference_mm
        else:
            slope = math.tan(math.radians(self.helix_deg or 0))
        edge = self._edge(slope)
        edge_mm, height_mm = edge[-1].end_deg, _height(edge)
        if 2 * height_mm > self.length_mm:
            raise self._edges_too_tall(slope, height_mm)
        pause_mm = self.dwell_turns * self._circumference_mm / 2
        half_mm = 2 * (pause_mm + edge_mm) + (self.length_mm - 2 * height_mm) / slope
        turns = 2 * half_mm / self._circumference_mm
        if not _FEWEST_TURNS <= turns <= _MOST_TURNS:
            reason = f"a cycle would take {turns:.6g} turns, outside {_FEWEST_TURNS} to {_MOST_TURNS}"
            raise ParameterError("length_mm", f"{reason}: change it, or the helix angle or pitch")

        leave = dwell(0, pause_mm, 0) + place_pieces(edge, pause_mm, 1)
        helix = polynomial([self.length_mm / 2, slope], half_mm / 2)
        up = [*leave, Piece(pause_mm + edge_mm, half_mm - pause_mm - edge_mm, helix)]
        up += place_pieces(leave, half_mm, -1, self.length_mm, -1)
        deg_per_mm = 180 / half_mm
        lay = Motion("mm", cycle_of(place_pieces(up, 0, deg_per_mm) + place_pieces(up, 360, -deg_per_mm)))
        lead_deg = self.guide_gap_mm * deg_per_mm
        guide = tuple(Piece(p.start_deg, p.end_deg, _leading(p.curve, lead_deg)) for p in lay.pieces)
        fraction = Fraction(turns).limit_denominator(_LARGEST_DENOMINATOR)
        figures = {
            "turns_per_cycle": turns,
            "turns_per_cycle_fraction": str(fraction),
            "edge_height_mm": height_mm,
            "edge_turn_deg": 2 * math.degrees(edge_mm / self.radius_mm),
            "slip_ratio": self._slip_ratio(edge),
            "helix_deg": math.degrees(math.atan(slope)),
            "pitch_mm": slope * self._circumference_mm,
        }
        return Design(
            Motion("mm", guide),
            figures,
            self._warnings(),
            lambda: [self._package_picture(lay, turns), self._slip_picture(edge)],
            fraction,
        )

    def _edge(self, slope: float) -> list[Piece]:
        """y against s over half an edge turn, from the tip to the helix, as short as friction allows."""
        grip_mm = self.radius_mm / self.friction  # the tightest radius of curvature that holds
        if self.reversal == "catenary":
            return place_pieces([Piece(0, math.asinh(slope), _catenary)], 0, grip_mm, 0, grip_mm)
        # The other shapes end at a slope of 1, and their curvature peaks at 1.
        if self.reversal == "parabola":
            shape = [Piece(0, 1, polynomial([0, 0, 0.5]))]
        elif self.reversal == "sine":
            shape = [Piece(0, math.pi / 2, added(constant(1), sinusoid(1, 1, math.pi / 2)))]
        elif self.dwell_turns:
            shape = integrated((2, _raised_cosine(peak_at=1)))
        else:
            shape = integrated((0.5, polynomial([0, 0, 0.5])), (1.5, _raised_cosine(peak_at=0.5)))
        trial = place_pieces(shape, 0, grip_mm * slope, 0, grip_mm * slope**2)
        size = self._slip_ratio(trial)  # below 1 where the curvature peaks away from the tip
        return place_pieces(trial, 0, size, 0, size)

    def _slip(self, curve: Curve, s_mm: Floats) -> Floats:
        return self.radius_mm * np.abs(curve(s_mm, 2)) / np.hypot(1, curve(s_mm, 1)) / self.friction

    def _slip_ratio(self, edge: list[Piece]) -> float:
        def worst(piece: Piece) -> float:
            grid = np.linspace(piece.start_deg, piece.end_deg, 65)
            return highest(lambda s_mm: self._slip(piece.curve, s_mm), grid)[1]

        return round(max(map(worst, edge)), 12)

    def _edges_too_tall(self, slope: float, height_mm: float) -> ParameterError:
        steepest = boundary(lambda trial: 2 * _height(self._edge(trial)) <= self.length_mm, 0, slope)
        if self.pitch_mm:
            gentler = f"pitch_mm of at most {rounded_down(steepest * self._circumference_mm):g}"
        else:
            gentler = f"helix_deg of at most {rounded_down(math.degrees(math.atan(steepest))):g}"
        return ParameterError(
            "length_mm",
            f"the two edge turns need {2 * height_mm:.4g} mm, more than the package's {self.length_mm:g}: "
            f"write at least {rounded_up(2 * height_mm):g}, or {gentler}, "
            f"or friction of at least {rounded_up(self.friction * 2 * height_mm / self.length_mm):g}",
        )

    def _warnings(self) -> tuple[str, ...]:
        if not self.guide_gap_mm or self.reversal == "smooth":
            return ()
        rough = "acceleration" if self.reversal == "sine" and not self.dwell_turns else "velocity"
        return (
            f"The guide leads the lay point by {self.guide_gap_mm:g} mm, so with the {self.reversal} its "
            f'{rough} jumps at the edge turns. reversal = "smooth" has no such jump.',
        )

    def _package_picture(self, lay: Motion, turns: float) -> Picture:
        shown_turns = min(turns * max(1, 8 // turns), _MOST_TURNS_DRAWN)
        is_coil = shown_turns < turns  # all its turns would merge, so only one edge is drawn
        first_turn = -shown_turns / 2 * is_coil
        around: list[Floats] = []
        along: list[Floats] = []
        for turn in range(math.ceil(shown_turns)):
            share = np.linspace(0, min(1, shown_turns - turn), 181)
            around.append(np.append(share * self._circumference_mm, np.nan))  # NaN lifts the pen
            along.append(np.append(lay.position((first_turn + turn + share) / turns * CYCLE_DEG), np.nan))
        ends = np.array([0, 0, np.nan, 1, 1]) * (0 if is_coil else self.length_mm)
        traces = (
            Trace("", np.concatenate(along), np.concatenate(around)),
            Trace("", ends, np.array([0, 1, np.nan, 0, 1]) * self._circumference_mm, "limit"),
        )
        title = f"The yarn on the unrolled package, over {shown_turns:.4g} turns" + " at one end" * is_coil
        return Picture(title, "along the package, mm", "round the package, mm", traces)

    def _slip_picture(self, edge: list[Piece]) -> Picture:
        whole = place_pieces(edge, 0, -1) + edge
        s_mm = [np.linspace(piece.start_deg, piece.end_deg, 101) for piece in whole]
        slip = np.concatenate([self._slip(piece.curve, s) for piece, s in zip(whole, s_mm, strict=True)])
        spindle_deg = np.degrees(np.concatenate(s_mm) / self.radius_mm)
        end_deg = spindle_deg[-1]
        padded_deg = np.concatenate([[-1.2 * end_deg, -end_deg], spindle_deg, [end_deg, 1.2 * end_deg]])
        traces = (
            Trace(self.reversal, padded_deg, np.pad(slip, 2)),
            Trace("the yarn slips", padded_deg[[0, -1]], [1, 1], "limit"),
        )
        x_label = "spindle degrees from the tip"
        return Picture(
            "Slip ratio in an edge turn", x_label, "needed / available friction", traces, y_range=(0, 1.1)
        )


def _height(edge: list[Piece]) -> float:
    return value_at(edge[-1].curve, edge[-1].end_deg)


def _catenary(x: Floats, order: int) -> Floats:
    if order == 0:
        return 2 * np.sinh(x / 2) ** 2  # cosh x − 1, without losing digits for a fine pitch
    return np.sinh(x) if order % 2 else np.cosh(x)


def _raised_cosine(peak_at: float) -> Curve:
    """A shape whose curvature falls smoothly from 1 to 0 over a distance of 1, on either side."""
    return added(polynomial([0, 0, 0.25]), sinusoid(0.5 / math.pi**2, math.pi, peak_at + 0.5))


def _leading(lay: Curve, lead_deg: float) -> Curve:
    """y + b·tan β."""
    return lambda master_deg, order: lay(master_deg, order) + lead_deg * lay(master_deg, order + 1)
