"""`[quiet]`: a cam of any kind, changed so that it does not set its load ringing."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from camless.mechanisms.base import Design, ParameterError, Quiet
from camless.mechanisms.cutter import Cutter
from camless.mechanisms.picture import Picture, Trace
from camless.motion.analysis import peak_of
from camless.motion.harmonics import MOST_HARMONICS, HarmonicFit
from camless.motion.motion import CYCLE_DEG, DEG_S_PER_RPM, Motion
from camless.motion.rounding import rounded_down, rounded_up
from camless.motion.shapers import Shaper
from camless.motion.stretches import Span, Steady, dwells_of, is_in, size_of, steady_stretches

_USUAL_WITHIN = 0.01  # of the stroke
_FURTHEST = 0.25  # of the stroke: a harmonic cam that strays more between its dwells is another motion
_LONGEST_SHAPER_DEG = 180.0
_SPEED_SLACK = 0.01
_ANGLES_DEG = np.linspace(0, CYCLE_DEG, 14_401)

Quieted = tuple[Motion, dict[str, Any], list[Span]]  # with what it costs, and its dwells


def quieted(design: Design, quiet: Quiet, rpm: float | None) -> Design:
    """Raises ParameterError, with a value that would work."""
    if rpm is None:
        raise ParameterError("quiet", "is made for one speed: add rpm at the top of the file")
    plain = design.motion
    method = _harmonic if quiet.method == "harmonic" else _shaped
    motion, costs, dwells = method(design, quiet, rpm)
    made = design.with_motion(motion)
    figures = dict(made.figures)
    # A saw counts its cycle from its rearmost point, which has moved.
    dwells = dwells_of(made.motion) if isinstance(made.job, Cutter) else dwells
    if "dwells" in figures:
        figures["dwells"] = [
            {"from_deg": round(start, 2), "to_deg": round(end, 2) % CYCLE_DEG or CYCLE_DEG}
            for start, end in dwells
        ]
    if quiet.method == "harmonic" and isinstance(design.job, Cutter):  # see _cutter_warnings
        figures["shortest_length_mm"] = min(design.job.length_mm, design.job.longest_mm)
    change = motion.position(_ANGLES_DEG) - plain.position(_ANGLES_DEG)
    costs[f"quiet_deviation_{plain.unit}"] = float(np.abs(change).max())
    if not plain.advance:
        costs[f"stroke_lost_{plain.unit}"] = round(_stroke(plain) - _stroke(made.motion), 9) + 0.0
    traces = (Trace("", _ANGLES_DEG[::8], change[::8]),)
    picture = Picture("What [quiet] adds to the motion", "master angle, degrees", plain.unit, traces)
    return replace(
        made,
        figures=figures | costs,
        warnings=(*made.warnings, *_cutter_warnings(design, quiet)),
        pictures=lambda: [*made.pictures(), picture],
        warnings_at=lambda at_rpm: [*made.warnings_at(at_rpm), *_speed_warnings(quiet, rpm, at_rpm)],
        dwells_deg=tuple(dwells),
    )


def holds_at(quiet: Quiet, own_rpm: float, rpm: float) -> bool:
    if quiet.method == "harmonic":
        return abs(rpm) <= own_rpm * (1 + 1e-9)
    # Only an undamped shaper is the same in both directions.
    return math.isclose(rpm if quiet.damping else abs(rpm), own_rpm, rel_tol=_SPEED_SLACK)


def _cutter_warnings(plain: Design, quiet: Quiet) -> list[str]:
    """A harmonic cutter's stretch in step is part of its law, which the board scales with the piece."""
    if quiet.method != "harmonic" or not isinstance(cutter := plain.job, Cutter):
        return []
    return [
        f"With a harmonic [quiet], a piece shorter than {min(cutter.length_mm, cutter.longest_mm):.5g} mm is "
        f"in step for less than {cutter.in_step_mm:.4g} mm, in proportion. "
        "For a shorter piece, change length_mm in this file, or use a shaper."
    ]


def _speed_warnings(quiet: Quiet, own_rpm: float, rpm: float) -> list[str]:
    if holds_at(quiet, own_rpm, rpm):
        return []
    if quiet.method == "harmonic":
        that = "that" if rpm > 0 else f"{-rpm:g}"
        return [f"[quiet] holds up to {own_rpm:g} rpm. At {rpm:g} rpm the load may ring: set rpm to {that}."]
    shaper = Shaper.of(quiet.method, quiet.resonance, own_rpm)
    times_s = shaper.delays_deg / (DEG_S_PER_RPM * rpm) if rpm else 0 * shaper.delays_deg
    pole = 2 * math.pi * quiet.resonance_hz * complex(quiet.damping, math.sqrt(1 - quiet.damping**2))
    left = abs(shaper.weights @ np.exp(pole * (times_s - times_s.max())))
    remedy = "Set rpm in the cam file to the speed of the machine"
    if rpm < 0:  # which no cam file may say
        remedy = f"To run both ways, write rpm = {-rpm:g} and a shaper with damping = 0"
    return [
        f"[quiet] shapes the cam for {own_rpm:g} rpm. At {rpm:g} rpm it leaves {left:.0%} of the ringing. "
        f'{remedy}, or use method = "harmonic".'
    ]


def _require_room(shaper: Shaper, quiet: Quiet, rpm: float, room_deg: float, what: str) -> None:
    """Refuses a shaper that is as long as `what`."""
    if shaper.length_deg < room_deg * (1 - 1e-6):
        return
    excess = shaper.length_deg / room_deg * (1 + 1e-5)
    others = 'method = "harmonic"' if quiet.method == "zv" else 'the shorter method = "zv"'
    raise ParameterError(
        ("quiet", "resonance_hz"),
        f"at {rpm:g} rpm, {quiet.method} for {quiet.resonance_hz:g} Hz takes {shaper.length_deg:.4g}° from "
        f"{what}, which has only {room_deg:.4g}°. It needs a resonance of at least "
        f"{rounded_up(quiet.resonance_hz * excess):g} Hz, or rpm of at most {rounded_down(rpm / excess):g}. "
        f"Or try {others}",
    )


def _stroke(motion: Motion) -> float:
    return peak_of(motion, 0, np.positive).value + peak_of(motion, 0, np.negative).value


def _shaped(design: Design, quiet: Quiet, rpm: float) -> Quieted:
    assert quiet.method != "harmonic"
    shaper, steady = Shaper.of(quiet.method, quiet.resonance, rpm), steady_stretches(design.motion)
    dwells = [stretch for stretch in steady if not stretch.velocity]
    at_speed = [stretch.span for stretch in steady if stretch.velocity]
    rooms = [(dwell.length_deg, f"the dwell at {dwell.start_deg:.4g}°") for dwell in dwells]
    others = [(_LONGEST_SHAPER_DEG, "half of the cycle")]
    if isinstance(design.job, Cutter):  # the cut must stay in step, and a damped shaper is lopsided
        in_step_deg = design.job.in_step_mm / design.job.length_mm * CYCLE_DEG
        share = shaper.length_deg / 2 / np.abs(shaper.delays_deg).max()
        others.append((in_step_deg * share, "the stretch in step"))
    _require_room(shaper, quiet, rpm, *min(rooms + others))
    if not at_speed and design.turns_per_cycle is None:
        shaper = shaper.later(_delay_to_rest_at_zero(shaper, dwells))
    motion = shaper.applied(design.motion)
    costs: dict[str, Any] = {"shaper_deg": shaper.length_deg}
    if dwells:
        costs["dwell_lost_deg"] = shaper.length_deg
        costs["shortest_dwell_deg"] = min(rooms)[0] - shaper.length_deg
    if at_speed:
        longest_deg = max(end - start for start, end in at_speed)
        costs["constant_speed_left_deg"] = max(0.0, longest_deg - shaper.length_deg)
    return motion, costs, dwells_of(motion)


def _delay_to_rest_at_zero(shaper: Shaper, dwells: list[Steady]) -> float:
    """A cam starts and stops at angle 0, so one that rested there still must."""
    for dwell in dwells:
        if is_in([dwell.span], np.zeros(1))[0]:
            laps_deg = CYCLE_DEG * (dwell.start_deg > 0)
            earliest = laps_deg - dwell.end_deg - shaper.delays_deg[0]
            return float(np.clip(0, earliest, laps_deg - dwell.start_deg - shaper.delays_deg[-1]))
    return 0.0


def _harmonic(design: Design, quiet: Quiet, rpm: float) -> Quieted:
    plain, size = design.motion, size_of(design.motion)
    count = min(math.ceil(quiet.resonance_hz * 60 / rpm * (1 - 1e-12)) - 1, MOST_HARMONICS)
    steady = [stretch.span for stretch in steady_stretches(plain)] + list(design.duty.kept_deg)
    held, within = steady or [(0.0, CYCLE_DEG)], quiet.within or _USUAL_WITHIN * size
    fewest = 1 if design.duty.exact_deg is None else 2

    def fit_of(harmonics: int, resonance_hz: float) -> HarmonicFit:
        resonance = replace(quiet.resonance, hz=resonance_hz)
        bends = resonance.gains(np.arange(1, harmonics + 1) * rpm / 60)
        return HarmonicFit(plain, held, bends, design.duty.exact_deg)

    def resonance_for(harmonics: int) -> float:
        return rounded_up((harmonics + 0.5) * rpm / 60)

    fit = fit_of(count, quiet.resonance_hz) if count >= fewest else None
    motion = fit.within(within, _FURTHEST * size) if fit else None
    if motion is None:
        enough = _least(
            lambda more: fit_of(more, resonance_for(more)).within(within, _FURTHEST * size) is not None,
            range(max(count + 1, fewest), MOST_HARMONICS + 1),
        )
        tolerances = [float(f"{within * 1.03**n:.3g}") for n in range(int(math.log(size / within, 1.03)) + 1)]
        wide = fit and _least(lambda wider: fit.within(wider, _FURTHEST * size) is not None, tolerances)
        remedies = [f"write within = {wide:g}"] if wide else []
        if enough:
            needed_hz = resonance_for(enough)
            slower = rounded_down(rpm * quiet.resonance_hz / needed_hz)
            remedies.append(f"have a resonance of {needed_hz:g} Hz, or rpm of at most {slower:g}")
        raise ParameterError(
            ("quiet", "within" if fit else "resonance_hz"),
            f"at {rpm:g} rpm, the {count} harmonics that it can use below {quiet.resonance_hz:g} Hz cannot "
            f"hold the motion within {within:.4g} {plain.unit}: {', or '.join(remedies) or 'use a shaper'}",
        )
    misses = np.abs(motion.position(_ANGLES_DEG) - plain.position(_ANGLES_DEG))
    costs: dict[str, Any] = {"harmonics": count}
    if dwells := dwells_of(plain):
        costs[f"quiet_dwell_error_{plain.unit}"] = float(misses[is_in(dwells, _ANGLES_DEG)].max(initial=0))
    return motion, costs, dwells


def _least(works: Callable[[Any], bool], rising: Any) -> Any:
    """By bisection; None if even the last fails. What it gives has been tried."""
    low, high = -1, len(rising) - 1
    if high < 0 or not works(rising[high]):
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if works(rising[middle]) else (middle, high)
    return rising[high]
