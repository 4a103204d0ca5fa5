"""`traverse`: the yarn guide of a winder, with edge turns that do not slip (Konovalov).

s is the distance round the package and y the lay point along it, so that dy/ds is tan β.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from camless.mechanisms.base import Design, Duty, Mechanism, ParameterError, Sources
from camless.mechanisms.package import Package
from camless.mechanisms.package_pictures import build_up_picture, pattern_picture
from camless.mechanisms.picture import Picture, Trace
from camless.mechanisms.rewinding import rewound
from camless.mechanisms.ribbons import across_yarn_mm, repeat_of, ribbon_warnings
from camless.motion.curves import added, constant, cycle_of, place_pieces, polynomial, sinusoid, value_at
from camless.motion.laws import dwell, integrated
from camless.motion.motion import Curve, Floats, Motion, Piece
from camless.motion.ratio import Ratio
from camless.motion.rounding import rounded_down, rounded_up
from camless.motion.search import boundary, highest

_LARGEST_DENOMINATOR = 10_000
_FEWEST_TURNS, _MOST_TURNS = 0.01, 100_000
_STEEPEST_SLOPE = math.tan(math.radians(80))
_MOST_TAPER_MM = 2000


class Traverse(Mechanism):
    length_mm: float = Field(ge=0.001, le=1e5)
    """Of the package, tip to tip."""
    radius_mm: float = Field(ge=0.001, le=1e5)
    """Of the empty package."""
    helix_deg: float | None = Field(None, ge=0.001, le=80)
    """The yarn's angle. Give this, pitch_mm or wind_ratio."""
    pitch_mm: float | None = Field(None, ge=0.001, le=1e5)
    """The travel in one turn of the spindle."""
    wind_ratio: Ratio | None = None
    """Turns of the spindle in a cycle, such as 25/4."""
    friction: float = Field(0.25, ge=0.001, le=10)
    """Between the yarn and the package."""
    guide_gap_mm: float = Field(0, ge=0, le=1e4)
    """From the guide to where the yarn is laid."""
    reversal: Literal["sine", "parabola", "catenary", "smooth"] = "sine"
    """The shape of the turn at each edge."""
    dwell_turns: float = Field(0, ge=0, le=1000)
    """Of rest at each tip."""
    yarn_mm: float | None = Field(None, ge=0.001, le=100)
    """Its thickness, to lay each turn beside the last."""
    gain: Literal["more", "less", "none"] = "more"
    """On which side of the earlier yarn the new one lies."""
    final_radius_mm: float | None = Field(None, ge=0.001, le=1e5)
    """Of the full package."""
    taper_deg: float = Field(0, ge=0, le=80)
    """Of each end, from square."""
    scatter: float = Field(0, ge=0, le=0.7)
    """By what share each pass's pitch may differ."""
    seed: int = Field(0, ge=0, le=999_999_999)
    """Fixes the scatter's random numbers."""

    @model_validator(mode="after")
    def _has_one_slope(self) -> Self:
        if [self.helix_deg, self.pitch_mm, self.wind_ratio].count(None) != 2:
            raise ValueError("give either helix_deg or pitch_mm or wind_ratio, and only one")
        return self

    @property
    def _circumference_mm(self) -> float:
        return 2 * math.pi * self.radius_mm

    @property
    def _grip_mm(self) -> float:
        """The tightest radius of curvature that holds, on every layer and at every pitch."""
        return self._worst_radius_mm * (1 + self.scatter) ** 2 / self.friction

    @property
    def _worst_radius_mm(self) -> float:
        """At a fixed angle, that is the full package's. At fixed turns a cycle, it is the core's."""
        return (self.helix_deg and self.final_radius_mm) or self.radius_mm

    def design(self, sources: Sources) -> Design:
        if self.final_radius_mm is not None and self.final_radius_mm <= self.radius_mm:
            raise ParameterError(
                "final_radius_mm", f"write more than the core's radius_mm, {self.radius_mm:g}"
            )
        slope, gain_turns = self._slope()
        edge = self._edge(slope)
        edge_mm, height_mm = edge[-1].end_deg, _height(edge)
        if 2 * height_mm > self.length_mm:
            raise self._edges_too_tall(slope, height_mm)
        pause_mm, turns = self.dwell_turns * self._circumference_mm / 2, self._turns(slope)
        half_mm = turns * self._circumference_mm / 2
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
        package = self._package(slope, turns, pause_mm + edge_mm)
        repeats = repeat_of(package, self.wind_ratio or fraction)
        figures = {
            "turns_per_cycle": turns,
            "turns_per_cycle_fraction": str(fraction),
            "edge_height_mm": height_mm,
            "edge_turn_deg": 2 * math.degrees(edge_mm / self.radius_mm),
            "slip_ratio": self._slip_ratio(edge),
            "helix_deg": math.degrees(math.atan(slope)),
            "pitch_mm": slope * self._circumference_mm,
            "repeats_after_cycles": repeats,
            "gain_turns": gain_turns,
        }
        edge_deg = (pause_mm + edge_mm) * deg_per_mm
        straights = ((edge_deg, 180 - edge_deg), (180 + edge_deg, 360 - edge_deg))
        spare_deg = (90 - edge_deg) * (0.02 if self.taper_deg else 0.5)  # a taper needs the straight
        middles = tuple((start + spare_deg, end - spare_deg) for start, end in straights)
        ribbons = ribbon_warnings(package, fraction)
        design = Design(
            Motion("mm", guide),
            figures | self._full_figures(package, edge, slope),
            self._warnings() + ribbons,
            lambda: [
                pattern_picture(package, lay, repeats),
                build_up_picture(package, lay),
                self._slip_picture(edge),
            ],
            fraction,
            job=package,
            duty=Duty((0.0, 180.0), straights, firm=Duty(None, middles)),
            redone=lambda motion: rewound(
                replace(design, warnings=ribbons), package, motion, lead_deg, self._grip_mm
            ),
        )
        return design

    def _slope(self) -> tuple[float, float | None]:
        """Also the gain, in turns for each repeat of the pattern, where there is one."""
        if self.wind_ratio is None:
            if self.pitch_mm:
                return self.pitch_mm / self._circumference_mm, None
            return math.tan(math.radians(self.helix_deg or 0)), None
        slope = self._slope_for(float(self.wind_ratio))
        if not self.yarn_mm or self.gain == "none":
            return slope, None
        gain_turns = 0.0
        for _ in range(3):  # the gain changes the angle, a little
            gain_turns = (
                self.yarn_mm / across_yarn_mm(self.radius_mm, slope) * (1 if self.gain == "more" else -1)
            )
            slope = self._slope_for(float(self.wind_ratio) + gain_turns / self.wind_ratio.denominator)
        return slope, gain_turns

    def _slope_for(self, turns: float) -> float:
        from scipy.optimize import brentq

        steepest = self._steepest(_STEEPEST_SLOPE)
        fewest = self._turns(steepest)
        if not fewest <= turns <= _MOST_TURNS:
            reason = f"its edge turns fit this package from {rounded_up(fewest * 1.01):g} to {_MOST_TURNS}"
            raise ParameterError("wind_ratio", f"{reason}: write that, or a greater length_mm or friction")
        flattest = self.length_mm / (turns * self._circumference_mm)
        return brentq(lambda slope: self._turns(slope) - turns, flattest, steepest, xtol=1e-18, rtol=1e-14)

    def _steepest(self, slope: float) -> float:
        def fits(trial: float) -> bool:
            return 2 * _height(self._edge(trial)) <= self.length_mm

        return slope if fits(slope) else boundary(fits, 0, slope)

    def _turns(self, slope: float) -> float:
        edge = self._edge(slope)
        half_mm = 2 * edge[-1].end_deg + (self.length_mm - 2 * _height(edge)) / slope
        return 2 * (half_mm / self._circumference_mm + self.dwell_turns)

    def _package(self, slope: float, turns: float, edge_mm: float) -> Package:
        yarn_mm = self.yarn_mm or (self.pitch_mm if self.taper_deg else None)  # a coil is close-wound
        if self.taper_deg and not yarn_mm:
            raise ParameterError("taper_deg", "the taper follows the package's growth: add yarn_mm")
        package = Package(
            *(self.length_mm, self.radius_mm, slope * self._circumference_mm, turns),
            *(edge_mm / self._circumference_mm, yarn_mm, self.final_radius_mm, self.taper_deg),
            *(self.scatter, self.seed, self.wind_ratio is not None),
        )
        most_mm = min(package.taper_room_mm, _MOST_TAPER_MM)
        if self.taper_deg and self.final_radius_mm and package.most_taper_mm > most_mm:
            steepest_deg = rounded_down(
                math.degrees(math.atan(most_mm / (self.final_radius_mm - self.radius_mm)))
            )
            largest_mm = self.radius_mm + rounded_down(most_mm / math.tan(math.radians(self.taper_deg)))
            reason = f"it closes the package: write at most {steepest_deg:g}"
            raise ParameterError("taper_deg", f"{reason}, or a final_radius_mm of at most {largest_mm:g}")
        if self.taper_deg and not 0 < package.taper_per_pass_mm < most_mm:
            reason = f"it would take {package.taper_per_pass_mm:g} mm from each pass: change it, or yarn_mm"
            raise ParameterError("taper_deg", reason)
        return package

    def _full_figures(self, package: Package, edge: list[Piece], slope: float) -> dict[str, float]:
        if self.final_radius_mm is None:
            return {}
        growth, worst = self.final_radius_mm / self.radius_mm, self._slip_ratio(edge)
        if self.helix_deg:
            empty, full, full_slope = worst / growth, worst, slope
        else:  # the same turn lies on a longer way round
            empty, full_slope = worst, slope / growth
            full = growth * self._slip_ratio(place_pieces(edge, 0, growth))
        return {
            "empty_slip_ratio": empty,
            "full_slip_ratio": full,
            "full_helix_deg": math.degrees(math.atan(full_slope)),
            "full_length_mm": self.length_mm - 2 * package.most_taper_mm,
        }

    def _edge(self, slope: float) -> list[Piece]:
        """y against s over half an edge turn, from the tip to the helix, as short as friction allows."""
        grip_mm = self._grip_mm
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
        return self._grip_mm * np.abs(curve(s_mm, 2)) / np.hypot(1, curve(s_mm, 1))

    def _slip_ratio(self, edge: list[Piece]) -> float:
        def worst(piece: Piece) -> float:
            grid = np.linspace(piece.start_deg, piece.end_deg, 65)
            return highest(lambda s_mm: self._slip(piece.curve, s_mm), grid)[1]

        return round(max(map(worst, edge)), 12)

    def _edges_too_tall(self, slope: float, height_mm: float) -> ParameterError:
        steepest = self._steepest(slope)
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
