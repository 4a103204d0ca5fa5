"""`shear`: a knife that must be at its top speed where it meets the bar (Bokhonov)."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field, model_validator

from camless.mechanisms.base import (
    MAX_RPM,
    SHORTEST_SPAN_DEG,
    Design,
    Duty,
    Mechanism,
    ParameterError,
    Sources,
    require_span,
)
from camless.mechanisms.picture import Picture, Style, Trace
from camless.motion.curves import cycle_of, place_pieces, polynomial
from camless.motion.cutting import Cut, forward_rise, quintics
from camless.motion.laws import dwell, rise
from camless.motion.motion import CYCLE_DEG, DEG_S_PER_RPM, Floats, Motion, Piece
from camless.motion.rounding import rounded_down, rounded_up
from camless.motion.search import boundary

_LEAST_SPEED = 1.001  # over the mean speed of the rise
_LEAST_SHARE = 0.001  # of the stroke, on either side of the cut
_MOST_SPEED = 1000.0


class Shear(Mechanism):
    rpm: float = Field(ge=0.001, le=MAX_RPM)
    """The cam is shaped for this speed."""
    stroke_mm: float = Field(ge=0.001, le=1e5)
    """The knife's rise."""
    rise_deg: float = Field(ge=0.1, lt=CYCLE_DEG)
    """The master degrees that it takes."""
    cut_at_mm: float = Field(gt=0)
    """The knife's travel before it meets the bar."""
    cut_speed_m_s: float = Field(gt=0)
    """Its speed there."""
    hold_deg: float = Field(0, ge=0, lt=CYCLE_DEG)
    """At the top."""
    return_deg: float | None = Field(None, ge=SHORTEST_SPAN_DEG, lt=CYCLE_DEG)
    """By default, the rest of the cycle."""
    method: Literal["forward", "quintic"] = "forward"
    """forward never backs up. quintic is the paper's polynomial."""
    solution: int | None = Field(None, ge=1)
    """Which quintic. By default, the one that backs up least."""

    @model_validator(mode="before")
    @classmethod
    def _has_a_speed(cls, keys: Any) -> Any:
        if "rpm" not in keys:
            raise ValueError(
                "rpm is missing: add the speed at which the knife is to reach cut_speed_m_s. "
                "It sets the cam's shape, which --rpm never changes"
            )
        return keys

    @property
    def _mean_m_s(self) -> float:
        return self.stroke_mm / 1000 * self.rpm * DEG_S_PER_RPM / self.rise_deg

    def design(self, sources: Sources) -> Design:
        way_back = self._way_back()
        height, speed = self.cut_at_mm / self.stroke_mm, self.cut_speed_m_s / self._mean_m_s
        self._require_reachable(height, speed)
        found = quintics(height, speed)
        solutions = [self._describe(*solution) for solution in found]
        cuts = {
            f"quintic {n}": Cut(at, [Piece(0, 1, polynomial(c))]) for n, (at, c) in enumerate(found, start=1)
        }
        cuts["forward"] = forward_rise(height, speed)
        figures: dict[str, Any] = {}
        if self.method == "quintic":
            figures["solution"] = number = self._chosen(solutions)
            chosen, warnings = f"quintic {number}", self._warnings(solutions, number)
        elif self.solution is not None:
            raise ParameterError(
                "solution", 'it chooses among quintics: add method = "quintic", or remove it'
            )
        else:
            chosen, warnings = "forward", ()
        figures |= {
            "cut_angle_deg": cuts[chosen].at * self.rise_deg,
            "least_acceleration_m_s2": self.cut_speed_m_s**2 / (2 * self.cut_at_mm / 1000),
            "solutions": solutions,
        }
        stroke = place_pieces(cuts[chosen].pieces, 0, self.rise_deg, 0, self.stroke_mm)
        cut_deg = figures["cut_angle_deg"]
        cut_mm_per_deg = self.cut_speed_m_s * 1000 / (DEG_S_PER_RPM * self.rpm)
        ends_deg = (0.0, *(piece.start_deg for piece in way_back))
        duty = Duty(ends_deg, ((cut_deg, cut_deg),), ((0.0, self.rise_deg), -cut_mm_per_deg, cut_mm_per_deg))
        return Design(
            Motion("mm", cycle_of(stroke + way_back)),
            figures,
            warnings,
            lambda: [self._picture(cuts, chosen)],
            warnings_at=lambda rpm: self._speed_warnings(rpm, self.cut_speed_m_s),
            duty=duty,
            redone=lambda motion: self._redone(motion, cut_deg, duty),
        )

    def _redone(self, motion: Motion, planned_deg: float, duty: Duty) -> Design:
        """A changed motion may meet the bar elsewhere, and more slowly."""
        angles_deg = np.linspace(planned_deg - 180, planned_deg + 180, 7201)
        is_in_bar = motion.position(angles_deg) >= self.cut_at_mm
        entries = np.flatnonzero(is_in_bar[1:] & ~is_in_bar[:-1])
        if not len(entries):
            raise ParameterError("cut_at_mm", "the changed motion never enters the bar: change it less")
        entry = entries[np.argmin(np.abs(angles_deg[entries] - planned_deg))]
        cut_deg = boundary(
            lambda at: bool(motion.position(at) < self.cut_at_mm), *angles_deg[entry : entry + 2]
        )
        speed_m_s = float(motion.velocity(cut_deg)) * DEG_S_PER_RPM * self.rpm / 1000
        changed = f"The knife now meets the bar at {speed_m_s:.3g} m/s, not {self.cut_speed_m_s:g}."
        return Design(
            motion,
            {"cut_angle_deg": cut_deg % CYCLE_DEG, "cut_speed_m_s": speed_m_s},
            () if math.isclose(speed_m_s, self.cut_speed_m_s, rel_tol=0.01) else (changed,),
            warnings_at=lambda rpm: self._speed_warnings(rpm, speed_m_s),
            duty=duty,
            redone=lambda again: self._redone(again, planned_deg, duty),
        )

    def _way_back(self) -> list[Piece]:
        require_span("hold_deg", self.hold_deg)
        starts_at = self.rise_deg + self.hold_deg
        span_deg = self.return_deg or max(CYCLE_DEG - starts_at, SHORTEST_SPAN_DEG)
        if starts_at + span_deg > CYCLE_DEG + 1e-9:
            raise ParameterError(
                "return_deg" if self.return_deg else "hold_deg",
                f"the rise, the hold and the return take {starts_at + span_deg:g}°: they must fit in 360°",
            )
        return (
            dwell(self.rise_deg, starts_at, self.stroke_mm)
            + rise("poly345", starts_at, span_deg, self.stroke_mm, 0)
            + dwell(starts_at + span_deg, CYCLE_DEG, 0)
        )

    def _require_reachable(self, height: float, speed: float) -> None:
        if not _LEAST_SHARE <= height <= 1 - _LEAST_SHARE:
            low, high = (
                rounded_up(_LEAST_SHARE * self.stroke_mm),
                rounded_down((1 - _LEAST_SHARE) * self.stroke_mm),
            )
            raise ParameterError(
                "cut_at_mm", f"the knife needs room to start and to stop: write {low:g} to {high:g}"
            )
        if speed < _LEAST_SPEED:
            raise ParameterError(
                "cut_speed_m_s",
                f"{self.cut_speed_m_s:g} m/s cannot be the top speed, since the knife averages "
                f"{self._mean_m_s:.4g} m/s to rise {self.stroke_mm:g} mm in {self.rise_deg:g}°: "
                f"write at least {rounded_up(_LEAST_SPEED * self._mean_m_s):g}, "
                f"or rpm of at most {rounded_down(self.rpm * speed / _LEAST_SPEED):g}",
            )
        fastest = min(_MOST_SPEED, 2 * min(height, 1 - height) * self.rise_deg / SHORTEST_SPAN_DEG)
        if speed > fastest:
            raise ParameterError(
                "cut_speed_m_s",
                f"{self.cut_speed_m_s:g} m/s cannot be reached: the knife would be there within a "
                f"sliver of the cycle. Write at most {rounded_down(fastest * self._mean_m_s):g} "
                "(metres a second), or raise rpm",
            )

    def _describe(self, cut_at: float, coefficients: Floats) -> dict[str, Any]:
        rise_rad, law = math.radians(self.rise_deg), np.polynomial.Polynomial(coefficients)

        def turning_values(of: np.polynomial.Polynomial) -> Floats:
            return np.asarray(of(np.sort([0, 1, *np.clip(of.deriv().roots().real, 0, 1)])))

        heights_mm = turning_values(law) * self.stroke_mm
        return {
            "cut_angle_rad": cut_at * rise_rad,
            "coefficients_m": [
                float(coefficients[n]) * self.stroke_mm / 1000 / rise_rad**n for n in range(2, 6)
            ],
            "lowest_mm": round(float(heights_mm.min()), 9) + 0.0,
            "backs_up_mm": round(float((np.maximum.accumulate(heights_mm) - heights_mm).max()), 9),
            "top_speed_m_s": float(np.abs(turning_values(law.deriv())).max()) * self._mean_m_s,
        }

    def _chosen(self, solutions: list[dict[str, Any]]) -> int:
        """Counts from 1. There is always one: the condition for a cut changes sign between the ends."""
        if self.solution is None:
            return 1 + int(np.argmin([solution["backs_up_mm"] for solution in solutions]))
        if self.solution > len(solutions):
            choices = "is only solution 1" if len(solutions) == 1 else f"are solutions 1 to {len(solutions)}"
            raise ParameterError(
                "solution", f"no real solution has the number {self.solution}: there {choices}"
            )
        return self.solution

    def _warnings(self, solutions: list[dict[str, Any]], chosen: int) -> tuple[str, ...]:
        warnings: list[str] = []
        for number, solution in enumerate(solutions, start=1):
            faults = []
            if solution["backs_up_mm"]:
                faults.append(
                    f"drives the knife backwards by {solution['backs_up_mm']:.2f} mm "
                    f"(its lowest point is {solution['lowest_mm']:.2f} mm)"
                )
            if solution["top_speed_m_s"] > self.cut_speed_m_s * (1 + 1e-6):
                faults.append(f"reaches {solution['top_speed_m_s']:.3g} m/s away from the cut")
            if faults and number == chosen:
                advice = 'method = "forward" never backs up, and is fastest at the cut.'
                warnings.insert(0, f"Solution {number}, the one in use, {' and '.join(faults)}. {advice}")
            elif faults:
                warnings.append(f"Solution {number} {' and '.join(faults)}.")
        return tuple(warnings)

    def _speed_warnings(self, rpm: float, speed_m_s: float) -> list[str]:
        if math.isclose(rpm, self.rpm, rel_tol=1e-3):
            return []
        return [
            f"The cam is shaped for {self.rpm:g} rpm. At {rpm:g} rpm it cuts at "
            f"{speed_m_s * rpm / self.rpm:.4g} m/s, not {self.cut_speed_m_s:g}."
        ]

    def _picture(self, cuts: dict[str, Cut], chosen: str) -> Picture:
        k = np.linspace(0, 1, 601)
        traces = []
        for name, cut in cuts.items():
            style: Style = "main" if name == chosen else "other"
            height_mm = Motion("mm", cycle_of(cut.pieces)).position(k) * self.stroke_mm
            traces.append(Trace(name + " (in use)" * (name == chosen), k * self.rise_deg, height_mm, style))
        # One wild quintic must not flatten the others.
        tame = [
            np.asarray(t.y)
            for t in traces
            if t.style == "main" or np.ptp(np.asarray(t.y)) < 4 * self.stroke_mm
        ]
        low, high = float(np.min(tame)), float(np.max(tame))
        cut_deg = [cut.at * self.rise_deg for cut in cuts.values()]
        traces.append(Trace("", [0, self.rise_deg], [self.cut_at_mm] * 2, "limit"))
        traces.append(Trace("the cut", cut_deg, [self.cut_at_mm] * len(cuts), "mark"))
        y_range = (low - 0.1 * (high - low), high + 0.1 * (high - low))
        return Picture(
            "The rise, by every method", "master angle, degrees", "knife, mm", tuple(traces), y_range=y_range
        )
