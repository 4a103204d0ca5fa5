"""Expected speeds are closed forms for 20 mm of harmonic motion: 10·(1 − cos φ)."""

import math
import re

import pytest

from camless.board.connect import connect
from camless.check import check_cam
from camless.errors import InputError, LimitError
from camless.mechanisms.cam import Cam
from camless.motion.curves import polynomial
from camless.motion.motion import Motion, Piece
from camless.rig.boards import max_step_rate_hz
from camless.rig.limits import require_within_limits, speed_limits
from support.cam_keys import segments, servo_rig, stepper_rig

HARMONIC = segments(("harmonic", 180, 20), ("harmonic", 180, 0))
TRIANGLE = segments(("linear", 180, 18), ("linear", 180, 0))
FEED = segments(("cycloidal", 360, 25), advancing=True)
RPM_PER_RAD_S = 30 / math.pi
LOAD = {"steps_per_rev": 3200, "inertia_kg_m2": 1e-4, "torque_curve": [[0, 0.4], [5000, 0.4]]}
MOTOR_RAD_PER_MM = 2 * math.pi / 40


@pytest.mark.parametrize(
    ("cam", "keys", "name", "angle_deg", "rpm"),
    [
        (HARMONIC, {"max_speed": 100}, "max_speed", 90, 10 * RPM_PER_RAD_S),
        (HARMONIC, {"max_accel": 1000}, "max_accel", 0, math.sqrt(99) * RPM_PER_RAD_S),
        (TRIANGLE, {"start_stop_speed": 13}, "start_stop_speed", 0, 13 / 0.2 / 6),
        (TRIANGLE, {"max_accel": 8000}, "start_stop_speed", 0, 10 / 0.2 / 6),
        (HARMONIC, LOAD, "torque", 0, math.sqrt(0.4 / 1e-4 / MOTOR_RAD_PER_MM / 10) * RPM_PER_RAD_S),
    ],
)
def test_a_refusal_names_the_limit_the_angle_and_a_speed_that_works(cam, keys, name, angle_deg, rpm):
    rig = stepper_rig(**keys)
    limit = speed_limits(cam, rig)[0]
    assert (limit.name, limit.angle_deg, limit.rpm) == (name, pytest.approx(angle_deg), pytest.approx(rpm))
    for too_fast in (rpm * 1.0001, -rpm * 1.0001):
        with pytest.raises(LimitError, match=f"master angle {angle_deg}.0°.*{name}") as refusal:
            require_within_limits(cam, rig, 0, too_fast)
    offered = float(re.search(r"highest speed that works is ([\d.]+) rpm", str(refusal.value))[1])
    assert rpm * 0.999 <= offered <= rpm
    require_within_limits(cam, rig, 0, offered)


def test_the_pulse_rate_is_a_limit():
    rig = stepper_rig(steps_per_unit=5000)
    limit = speed_limits(HARMONIC, rig)[0]
    assert limit.name == "pulse_rate"
    assert limit.rpm / RPM_PER_RAD_S * 10 * 5000 == pytest.approx(max_step_rate_hz(rig, rig.axis[0]))


def test_nothing_runs_above_10000_rpm():
    with pytest.raises(LimitError, match="works is 10000 rpm"):
        require_within_limits(segments(("dwell", 360)), stepper_rig(), 0, 10_001)


@pytest.mark.parametrize("rpm", [math.nan, math.inf])
def test_a_speed_that_is_no_number_is_unusable(rpm):
    with pytest.raises(InputError):
        require_within_limits(HARMONIC, stepper_rig(), 0, rpm)


def test_check_refuses_a_cam_that_fits_no_table():
    report = check_cam(HARMONIC, stepper_rig(steps_per_unit=10**7), rpm=0.001)
    assert (report.fit.max_rpm, report.fit.limits[0].name) == (0, "table")
    assert "at any speed: it reaches 200,000,000 steps" in report.errors[0]


def test_a_jump_in_position_never_runs():
    saw = Cam("saw", "points", Motion("mm", (Piece(0, 360, polynomial([0, 0.1])),)))
    with pytest.raises(LimitError, match="at any speed: its position jumps by -36 mm"):
        require_within_limits(saw, stepper_rig(), 0, 0.001)
    assert not check_cam(saw).ok


@pytest.mark.parametrize(
    ("cam", "rig", "rpm", "cycles", "words"),
    [
        (HARMONIC, stepper_rig(min_position=0, max_position=20), 1, None, None),
        (
            HARMONIC,
            stepper_rig(max_position=19.99),
            1,
            None,
            "reaches 20 mm at master angle 180.0°.*max_position",
        ),
        (HARMONIC, stepper_rig(min_position=1), 1, None, "reaches 0 mm at master angle 0.0°.*min_position"),
        (HARMONIC, servo_rig(us_per_unit=-25), 1, None, None),
        (HARMONIC, servo_rig(us_per_unit=30), 1, None, "min_us and max_us"),
        (FEED, stepper_rig(min_position=0), 1, None, None),
        (FEED, stepper_rig(min_position=0), -1, None, "Give a number of cycles"),
        (FEED, stepper_rig(max_position=100), 1, None, "Give a number of cycles"),
        (FEED, stepper_rig(max_position=100), 1, 4, None),
        (FEED, stepper_rig(max_position=100), 1, 5, "reaches 125 mm.*within 5 cycles"),
        (FEED, stepper_rig(min_position=-50, max_position=0), -1, 2, None),
        (FEED, stepper_rig(min_position=-50), -1, 3, "reaches -75 mm"),
        (FEED, servo_rig(), 1, 1, "beyond a servo's travel"),
    ],
)
def test_the_cam_must_stay_inside_the_travel(cam, rig, rpm, cycles, words):
    if words is None:
        assert speed_limits(cam, rig, 0, cycles, backwards=rpm < 0)[0].allows(rpm)
    else:
        with pytest.raises(LimitError, match=f"at any speed: .*{words}"):
            require_within_limits(cam, rig, 0, rpm, cycles)


def test_the_torque_margin_counts_inertia_and_friction():
    report = check_cam(HARMONIC, stepper_rig(**LOAD, friction_nm=0.1), rpm=300)
    needed_nm = 1e-4 * MOTOR_RAD_PER_MM * 10 * (300 / RPM_PER_RAD_S) ** 2 + 0.1
    assert report.as_dict()["torque_margin"] == pytest.approx(0.4 / needed_nm)
    assert report.warnings == []
    assert "only 1.06 times" in check_cam(HARMONIC, stepper_rig(**LOAD, friction_nm=0.1), rpm=400).warnings[0]


@pytest.mark.parametrize(
    ("curve", "motor_rpm"),
    [
        ([[0, 0.4], [600, 0]], 450),  # falls to the friction
        ([[0, 0.4], [300, 0.4]], 300),  # nothing is known beyond its end
        ([[0, 0.4], [200, 0], [400, 0.4], [900, 0.4]], 150),  # the ramp cannot cross the dip
    ],
)
def test_torque_falls_with_the_motors_speed(curve, motor_rpm):
    steady = segments(("linear", 360, 80), advancing=True)  # two turns of the motor
    limit = speed_limits(steady, stepper_rig(**{**LOAD, "torque_curve": curve}, friction_nm=0.1))[0]
    assert (limit.name, limit.rpm) == ("torque", pytest.approx(motor_rpm / 2))


def test_friction_above_the_holding_torque_never_runs():
    with pytest.raises(LimitError, match="at any speed: friction_nm"):
        require_within_limits(HARMONIC, stepper_rig(**LOAD, friction_nm=0.5), 0, 1)


def test_a_servo_frame_that_is_too_coarse_is_warned_of():
    # At 120 rpm the peak is 125.7 mm/s: a tenth of the stroke in 1/62.8 s.
    assert "It needs 63 Hz, or at most 95.4 rpm" in check_cam(HARMONIC, servo_rig(), rpm=120).warnings[0]
    assert check_cam(HARMONIC, servo_rig(frame_hz=63), rpm=120).warnings == []


@pytest.mark.parametrize("steps_per_unit", [80, "3200/360", 7777])
def test_check_and_the_board_share_the_kernels_highest_acceleration(steps_per_unit):
    rig = stepper_rig(steps_per_unit=steps_per_unit, max_accel=1e15, start_stop_speed=1e15, max_speed=1e9)
    (limit,) = (limit for limit in speed_limits(HARMONIC, rig) if limit.name == "max_accel")
    amplitude_steps = 10 * float(rig.axis[0].steps_per_unit)
    assert limit.rpm == pytest.approx(math.sqrt(0.99 * 6e8 / amplitude_steps) * RPM_PER_RAD_S)
    with connect("sim", rig) as board:
        assert board.status().state == "idle"
