"""Cams and rigs from keyword arguments, and the papers' own dimensions."""

import math

import pytest

from camless.mechanisms.cam import Cam
from camless.mechanisms.kinds import mechanism_of
from camless.rig.model import Rig

PACKAGE = {"length_mm": 150, "radius_mm": 50, "helix_deg": 15, "friction": 0.25}
FEEDER = {
    "swing_deg": 128,
    "close_deg": 50,
    "hold_deg": 130,
    "pivot_radius_mm": 115,
    "finger_mm": 105,
    "pivot_start_deg": 85,
    "finger_start_deg": 175,
}
KNIFE = {"stroke_mm": 17.5, "rise_deg": 60, "cut_at_mm": 2.9, "cut_speed_m_s": 1}


def rpm_of(rad_s):
    return rad_s * 30 / math.pi


def make_cam(kind, **keys):
    """A cam that names no file. A key whose value is None is left out."""
    given = {key: value for key, value in keys.items() if value is not None}
    mechanism = mechanism_of(kind)(kind=kind, **given)
    return Cam.of("test", mechanism, mechanism.design(None))


def segments(*rows, **keys):
    """Each row is (law, span_deg), with `to` for a law that moves."""
    names = ("law", "span_deg", "to", "mirrored")
    return make_cam("segments", segment=[dict(zip(names, row, strict=False)) for row in rows], **keys)


def stepper_rig(**keys):
    axis = {"name": "x", "step_pin": 2, "dir_pin": 3, "driver": "drv8825", "steps_per_unit": 80}
    return Rig(board="pico", axis=[{**axis, "max_speed": 1e6, "max_accel": 1e9, **keys}])


def servo_rig(**keys):
    return Rig(board="pico", axis=[{"name": "x", "motor": "servo", "pin": 2, "us_per_unit": 10, **keys}])


def printed(text):
    """Equal to a printed figure, to its last digit."""
    return pytest.approx(float(text), abs=0.5001 * 10 ** -len(text.partition(".")[2]))


def jumps_of(cam, order):
    return [jump for jump in cam.analysis.jumps if jump.order == order]
