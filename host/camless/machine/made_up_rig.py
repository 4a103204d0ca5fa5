"""A rig for `sim` and `emu` when the user has none."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from camless.errors import InputError
from camless.mechanisms.cam import Cam
from camless.motion.motion import DEG_S_PER_RPM
from camless.rig.jobs import cutter_of, hardest_peaks, turns_per_cycle
from camless.rig.model import MAX_AXES, Rig

_USUAL_STEPS_PER_UNIT = 80.0
_FEWEST_STEPS_A_STROKE = 400
_HIGHEST_RATE_HZ = 100_000
_HIGHEST_STEPS_S2 = 2e8  # the board's own bound is three times this
_USUAL_ACCEL_RPM_S = 120.0
_RPM2_PER_ACCEL = 30  # a ramp then takes a quarter of a cycle
_PINS_PER_AXIS = 3
_FIRST_PIN = 2
_WHEEL = {"source": "encoder", "a_pin": 16, "b_pin": 17, "counts_per_turn": 20_000, "mm_per_turn": 200}


def made_up_rig(cams: Sequence[Cam], rpm: float, with_spindle: bool = False) -> Rig:
    """A Pico with one DRV8825 for each cam, and limits of about twice what the cam needs at `rpm`."""
    if not 1 <= len(cams) <= MAX_AXES - with_spindle:
        raise InputError(f"give 1 to {MAX_AXES - with_spindle} cams, one for each axis")
    accel_rpm_s = min(max(_USUAL_ACCEL_RPM_S, _rounded_up(rpm**2 / _RPM2_PER_ACCEL)), 1e6)
    axes = [_axis(index, cam, abs(rpm), accel_rpm_s) for index, cam in enumerate(cams)]
    master: dict[str, Any] = {"accel_rpm_s": accel_rpm_s}
    if cutter_of(cams):
        master |= _WHEEL
    elif with_spindle:
        axes.append(_spindle(len(axes), abs(rpm) * turns_per_cycle(cams, None) * DEG_S_PER_RPM))
    return Rig.model_validate({"board": "pico", "master": master, "axis": axes})


def _spindle(index: int, deg_s: float) -> dict[str, Any]:
    limits = {"max_speed": _rounded_up(2 * deg_s), "max_accel": _rounded_up(2 * deg_s)}
    return {"name": "spindle", "role": "spindle", **_driver(index), "steps_per_unit": 5} | limits


def _driver(index: int) -> dict[str, Any]:
    pin = _FIRST_PIN + index * _PINS_PER_AXIS
    return {"step_pin": pin, "dir_pin": pin + 1, "enable_pin": pin + 2, "driver": "drv8825"}


def describe(rig: Rig) -> str:
    """A made-up rig, as the text of a rig file."""
    keys = rig.model_dump(exclude_unset=True)
    sections = [("[master]", keys["master"]), *(("[[axis]]", axis) for axis in keys["axis"])]
    lines = [f'board = "{rig.board}"']
    for title, section in sections:
        lines += [
            title,
            *(f"{key} = {_toml(key, value)}" for key, value in section.items() if key != "motor"),
        ]
    return "\n  ".join(["No --rig was given, so this one is made up:", *lines])


def _toml(key: str, value: Any) -> str:
    is_text = isinstance(value, str) and key not in ("steps_per_unit", "mm_per_turn")
    return f'"{value}"' if is_text else f"{float(Fraction(value)):.10g}"


def _axis(index: int, cam: Cam, rpm: float, accel_rpm_s: float) -> dict[str, Any]:
    analysis, deg_s = cam.analysis, rpm * DEG_S_PER_RPM
    velocity, acceleration, pace = hardest_peaks(cam, None)
    stroke, speed = analysis.stroke or 1.0, velocity * deg_s
    accel = acceleration * deg_s**2 + velocity * accel_rpm_s * DEG_S_PER_RPM
    reach = max(stroke, abs(analysis.lowest.value), abs(analysis.highest.value))
    max_speed = _rounded_up(max(2 * speed, 4 * reach))  # so that moving on to the cam takes a second at most
    steps_per_unit = max(_USUAL_STEPS_PER_UNIT, _rounded_up(_FEWEST_STEPS_A_STROKE / stroke))
    if steps_per_unit * max_speed > 2 * _HIGHEST_RATE_HZ:
        steps_per_unit = _rounded_up(_HIGHEST_RATE_HZ * 0.8 / max_speed)
    max_accel = _rounded_up(max(2 * accel, 10 * max_speed))
    steps_per_unit = min(steps_per_unit, _rounded_up(_HIGHEST_STEPS_S2 / max_accel))
    keys = {
        "name": "xyza"[index],
        **_driver(index),
        "steps_per_unit": min(max(steps_per_unit, 1e-6), 1e7),
        "max_speed": max_speed,
        "max_accel": max_accel,
    }
    if jump := analysis.largest_jump(1):
        keys["start_stop_speed"] = _rounded_up(1.25 * abs(jump.size) * pace * deg_s)
    return keys


def _rounded_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    exponent = math.floor(math.log10(max(value, 1e-9)))
    return next(step for digit in (1, 2, 5, 10) if (step := float(f"{digit}e{exponent}")) >= value)
