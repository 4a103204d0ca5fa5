"""The highest speed that every part of a cam allows, and the smoothest moves that reach it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from camless.errors import InputError
from camless.mechanisms.base import Duty
from camless.motion.analysis import Analysis, analyse
from camless.motion.motion import CYCLE_DEG, DEG_S_PER_RPM, Motion
from camless.motion.rounding import rounded_up
from camless.motion.stretches import Span, gaps_between, is_in
from camless.optimiser.envelope import Envelope
from camless.optimiser.programme import Programme, Solution
from camless.optimiser.tasks import sampled, tasks_of
from camless.optimiser.thinning import Spline, thinned

_OVER_THE_LEAST_JERK = 2  # stands for an infinite jerk
_JERK_MARGIN = 0.9995  # for the rounding in the file
_SPEED_MARGIN = 0.9993  # leaves room to choose a smooth motion
_FINEST_WITHIN = 1e-6  # of the stroke
_SOLUTIONS_A_TASK = 8  # usually, for the progress


@dataclass
class Plan:
    splines: list[Spline] = field(default_factory=list)
    stuck_deg: list[Span] = field(default_factory=list)  # cannot meet their neighbours without overshooting
    unsolved_deg: list[Span] = field(default_factory=list)  # too uneven in scale for the solver's precision


@dataclass(frozen=True)
class Search:
    motion: Motion
    duty: Duty
    envelope: Envelope
    travel: tuple[float, float]
    start_stop_speed: float
    top_rpm: float  # of the limits that no shape changes
    on_progress: Callable[[float], None]

    @cached_property
    def _analysis(self) -> Analysis:
        return analyse(self.motion)

    def plan(self, within: float | None, jerk_ratio: float) -> Plan:
        """Raises InputError, with a value that would work."""
        if within is not None and within < _FINEST_WITHIN * self._analysis.stroke:
            raise self._too_tight(within, jerk_ratio)
        plan, programmes = Plan(), self._programmes(within)
        own_jerk = self._own_jerk(programmes)
        most_jerk = jerk_ratio * own_jerk
        jerk = most_jerk * _JERK_MARGIN
        rpm = self._rpm_outside([programme.task.span for programme in programmes])
        found: list[tuple[Solution, float]] = []  # each with the speed up to which the original may stay
        for programme in sorted(programmes, key=lambda programme: self._rpm_in([programme.task.span])):
            own_rpm, is_fit = self._rpm_in([programme.task.span]), self._is_fit(programme, most_jerk)
            fit_rpm = own_rpm if is_fit else 0.0
            if fit_rpm >= rpm:
                continue
            best = programme.fastest(jerk, min(own_rpm, rpm), rpm / _SPEED_MARGIN) if jerk else None
            if best:
                found.append((best, fit_rpm))
                rpm = min(rpm, max(best.rpm * _SPEED_MARGIN, fit_rpm))
                continue
            if within is not None:
                raise self._too_tight(within, jerk_ratio)
            if not is_fit and own_jerk and programme.least_jerk() is not None:
                raise self._too_gentle(programmes, jerk_ratio, own_jerk)
            plan.stuck_deg += [] if is_fit else [programme.task.span]
            rpm = min(rpm, own_rpm)
        for best, fit_rpm in sorted(found, key=lambda pair: pair[0].programme.task.start_deg):
            if fit_rpm < rpm:
                task, smooth = best.programme.task, best.programme.smoothest(jerk, rpm, best.shape)
                if spline := thinned(task, smooth) or thinned(task, best.shape):
                    plan.splines.append(spline)
                else:
                    plan.unsolved_deg.append(task.span)
        return plan

    def _programmes(self, within: float | None) -> list[Programme]:
        tasks, solved = tasks_of(self.motion, self.duty, within, self.travel), 0

        def on_solve() -> None:
            nonlocal solved
            self.on_progress(1 - math.exp(-2 * solved / (_SOLUTIONS_A_TASK * len(tasks))))
            solved += 1

        return [Programme(task, self.envelope, on_solve) for task in tasks]

    def _own_jerk(self, programmes: list[Programme]) -> float:
        least = [programme.least_jerk() or 0 for programme in programmes if self._analysis.jumps]
        return max(self._analysis.jerk.value, _OVER_THE_LEAST_JERK * max(least, default=0))

    def _is_fit(self, programme: Programme, most_jerk: float) -> bool:
        """Whether the original may stay there, if it is fast enough."""
        span, jumps_deg = programme.task.span, np.array([jump.angle_deg for jump in self._analysis.jumps])
        low, high = self.travel
        return not (
            is_in([span], jumps_deg).any()
            or np.abs(sampled(self.motion, [span], 3)).max() > most_jerk * (1 + 1e-9)
            or self._analysis.lowest.value < low - 1e-12 * (abs(low) + self._analysis.stroke)
            or self._analysis.highest.value > high + 1e-12 * (abs(high) + self._analysis.stroke)
        )

    def _rpm_in(self, spans: list[Span]) -> float:
        return self.envelope.top_rpm(sampled(self.motion, spans, 1), sampled(self.motion, spans, 2))

    def _rpm_outside(self, spans: list[Span]) -> float:
        kinks = [
            self.start_stop_speed / abs(jump.size) / DEG_S_PER_RPM
            for jump in self._analysis.jumps
            if jump.order == 1 and not is_in(spans, np.array(jump.angle_deg))
        ]
        return min(self.top_rpm, self._rpm_in(gaps_between(spans) if spans else [(0, CYCLE_DEG)]), *kinks)

    def _too_gentle(self, programmes: list[Programme], jerk_ratio: float, own_jerk: float) -> InputError:
        least = max(programme.least_jerk() or 0 for programme in programmes)
        return InputError(
            f"no motion does this cam's work with {jerk_ratio:g} times its jerk: "
            f"give --jerk {rounded_up(1.005 * least / own_jerk):g} or more"
        )

    def _too_tight(self, within: float, jerk_ratio: float) -> InputError:
        """The knots and the bound on jerk depend on the tolerance, so each suggestion is tried."""
        stroke = self._analysis.stroke
        wider = max(within, _FINEST_WITHIN * stroke)
        while wider < 2 * stroke:
            programmes = self._programmes(wider)
            jerk = jerk_ratio * self._own_jerk(programmes) * _JERK_MARGIN
            needs = [programme.least_within(jerk or None) for programme in programmes]
            if None in needs:
                break
            needed = max(filter(None, needs), default=0.0)
            if within < wider >= needed and jerk and all(p.fastest(jerk, 60, 0) for p in programmes):
                return InputError(
                    f"no smooth motion was found within {within:g} {self.motion.unit} of this cam, inside "
                    f"the axis's travel and with at most {jerk_ratio:g} times its jerk: "
                    f"give --within {wider:g} or more"
                )
            wider = float(f"{max(1.02 * needed, 1.1 * wider):.3g}")
        return InputError(
            f"no smooth motion does this cam's work inside the axis's travel with {jerk_ratio:g} times its "
            "jerk, whatever --within is: raise --jerk, or widen the travel"
        )
