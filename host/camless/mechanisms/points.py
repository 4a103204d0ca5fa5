"""A cam from a list of master angles and follower positions."""

import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from camless.errors import InputError
from camless.geometry.dwells import Samples
from camless.geometry.fit import Fit, fit_noisy, fit_through, fit_within
from camless.mechanisms.base import Design, Mechanism, ParameterError, Sources
from camless.mechanisms.picture import Picture, Trace
from camless.mechanisms.readings import Readings, one_cycle
from camless.motion.motion import CYCLE_DEG, Floats

Column = Annotated[int, Field(ge=1, strict=True)] | str

_ALWAYS_EXACT_POINTS = 72
_MOST_EXACT_POINTS = 1000
_INCHES = re.compile(r"[(\[_,] ?(in|inch|inches)\b", re.IGNORECASE)


class Points(Mechanism):
    file: str = Field(min_length=1)
    unit: Literal["mm", "deg"] = "mm"
    period: float = Field(CYCLE_DEG, ge=1e-9, le=1e12)  # the master column's value for one cycle
    scale: float = Field(1.0, ge=-1e9, le=1e9)  # multiplies the follower column
    advancing: bool = False
    smoothing: float | None = Field(None, ge=0, le=1e9)  # a reading's standard error, in `unit`
    columns: list[Column] | None = Field(None, min_length=1, max_length=2)
    sheet: str | None = None
    step: float | None = Field(None, ge=1e-9, le=1e12)  # between readings, in a file with no master column

    def design(self, sources: Sources) -> Design:
        if abs(self.scale) < 1e-9:
            raise ParameterError("scale", "must not be 0: leave it out to take the positions as they are")
        points = sources.points(self.file, columns=self.columns, sheet=self.sheet, step=self.step)
        readings = one_cycle(points, self.period, self.scale, self.advancing, self.smoothing or 0.0)
        samples = readings.samples
        if not np.ptp(samples.values) and not samples.advance:
            raise InputError(
                f"{points.where(0)}: every position is the same, so nothing moves; check columns"
            )
        fit = self._fit(readings)
        warnings = [*points.notes, *readings.notes, *self._doubts(readings, fit, points)]
        figures = {
            "points": len(points.x),
            f"deviation_{self.unit}": round(float(np.abs(fit.residuals).max()), 9),
            f"rms_deviation_{self.unit}": round(float(np.sqrt(np.mean(fit.residuals**2))), 9),
            "dwells": fit.dwell_figures,
        }
        return Design(fit.motion, figures, tuple(warnings), lambda: [self._picture(samples, fit)])

    def _fit(self, readings: Readings) -> Fit:
        samples = readings.samples
        if self.smoothing:
            return fit_noisy(samples, self.unit, self.smoothing)
        count, stroke = len(samples.values), np.ptp(samples.values)
        # Through close points, the rounding of the last digit would show as acceleration.
        ripple = 4 * readings.last_digit / (2 * np.pi / count) ** 2
        if count <= _ALWAYS_EXACT_POINTS or (
            count <= _MOST_EXACT_POINTS and (self.smoothing == 0 or ripple < 0.01 * stroke)
        ):
            return fit_through(samples, self.unit)
        return fit_within(samples, self.unit, self._rounding(readings))

    def _rounding(self, readings: Readings) -> float:
        stroke = float(np.ptp(readings.samples.values)) or abs(readings.samples.advance)
        return float(np.clip(0.75 * readings.last_digit, 1e-5 * stroke, 2e-3 * stroke))

    def _doubts(self, readings: Readings, fit: Fit, points: Any) -> list[str]:
        doubts = []
        samples = readings.samples
        stroke = np.ptp(samples.values) + abs(samples.advance)
        surprises = _surprises(samples)
        noise = _noise(surprises)
        smoothed = (self.smoothing or 0) * (1 + 5 / np.sqrt(len(surprises)))  # few points give a rough noise
        if len(surprises) >= 36 and noise > max(smoothed, self._rounding(readings), 2e-4 * stroke):
            doubts.append(
                f"The points scatter by about {noise:.2g} {self.unit}, and the motion follows the scatter. "
                f"If they are measurements, set smoothing = {1.2 * noise:.2g}."
            )
        sizes, stray = np.abs(surprises), int(np.argmax(np.abs(surprises)))
        if len(sizes) >= 18 and sizes[stray] > max(0.05 * stroke, 5 * np.sort(sizes)[-6]):
            doubts.append(
                f"{points.where(readings.rows[stray])}: this point lies far from the curve through its "
                "neighbours, and the motion jolts there. Check it for a slip of the pen."
            )
        if not samples.advance:
            grid = np.linspace(0, CYCLE_DEG, 3600)
            path = fit.motion.position(grid)
            beyond = np.maximum(path - samples.values.max(), samples.values.min() - path)
            if beyond.max() > 0.02 * stroke + 3 * (self.smoothing or 0):
                doubts.append(
                    f"Between the points, at {grid[beyond.argmax()]:.1f}°, the motion goes "
                    f"{beyond.max():.3g} {self.unit} beyond all of them. Add points there to hold it."
                )
        if self.advancing and not samples.advance:
            doubts.append("The last position equals the first, so the cam does not advance. Check that row.")
        if _INCHES.search(points.headings[1]) and self.scale == 1:
            doubts.append(
                f"The column {points.headings[1]!r} seems to be in inches. If so, set scale = 25.4."
            )
        return doubts

    def _picture(self, samples: Samples, fit: Fit) -> Picture:
        some = slice(None, None, len(samples.values) // 720 + 1)
        cycles, angles_deg = np.divmod(samples.angles_deg[some], CYCLE_DEG)
        grid = np.linspace(0, CYCLE_DEG, 721)
        traces = (
            Trace("points", angles_deg, samples.values[some] - cycles * samples.advance, "mark"),
            Trace("motion", grid, fit.motion.position(grid)),
        )
        return Picture("The points and the motion", "master angle, degrees", f"position, {self.unit}", traces)


def _surprises(samples: Samples) -> Floats:
    """How far each point lies from the cubic through its four neighbours, scaled to one point's error."""
    x, y = samples.repeated()
    own = len(samples.values) + np.arange(len(samples.values))
    offsets = (-2, -1, 1, 2)
    weights = [
        np.prod([(x[own] - x[own + k]) / (x[own + j] - x[own + k]) for k in offsets if k != j], axis=0)
        for j in offsets
    ]
    misses = y[own] - sum(weight * y[own + j] for weight, j in zip(weights, offsets, strict=True))
    return misses / np.sqrt(1 + np.sum(np.square(weights), axis=0))


def _noise(surprises: Floats) -> float:
    """The points' standard error. Noise changes sign from point to point; a coarse smooth law does not."""
    products = surprises[:-1] * surprises[1:]
    if np.sum(products < -1e-20) <= 2 * np.sum(products > 1e-20):
        return 0.0
    return float(np.median(np.abs(surprises)) / 0.6745)
