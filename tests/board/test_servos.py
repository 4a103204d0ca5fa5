"""Hobby servos, judged by their pulse widths."""

import numpy as np
import pytest

from camless.board.judge import Law, distance_at_speed, distance_from_shaft
from camless.board.traces import track_of
from camless.check import check_cam
from support.boards import MODELS, make_rig, out_and_back, say, steady_window
from support.machine import TICK_S, Spindle, encoder, steps, wait_for_state

pytestmark = pytest.mark.targets(*MODELS)

SWING = out_and_back(40, unit="deg")
ESTOP_PIN = 17


def servo(**keys):
    return {"motor": "servo", "us_per_unit": 10} | keys


def widths(board, rig, number=0):
    return track_of(board.bench, rig, rig.axis[number])


@pytest.mark.targets(*MODELS, "emu")
def test_widths_are_within_3_us_at_the_lag_of_a_stepper_beside_them(bench_board, target):
    rig = make_rig(
        target,
        servo(frame_hz=333),
        {"steps_per_unit": 2, "max_speed": 2000, "max_accel": 1e5},
        servo(frame_hz=50, us_per_unit=-11.1),
    )
    board = bench_board(rig, SWING)
    say(board, *(f"use {SWING.name} {name}" for name in "xyz"), "rpm 300", "start")
    board.sleep(0.4)
    window = steady_window(board, 300, 0.3)
    stepper = distance_at_speed(steps(board, rig, 1), Law.of(SWING.motion, rig.axis[1]), 300, window)
    for number in (0, 2):
        axis, track = rig.axis[number], widths(board, rig, number)
        found = distance_from_shaft(track, Law.of(SWING.motion, axis), stepper.master, window, fit_lag=True)
        print(f"{axis.frame_hz} Hz: {found.worst:.2f} us off, at a lag of {found.offset_s * 1e6:.0f} us")
        assert found.worst <= 3
        assert abs(found.offset_s) <= TICK_S
        assert np.diff(track.times_s) == pytest.approx(1 / axis.frame_hz, rel=0.002)
        assert track.widths_us[0] == pytest.approx(1500, abs=1)
        assert track.widths_us.min() >= 1000
        assert track.widths_us.max() <= 2000


@pytest.mark.parametrize("frame_hz", [50, 125, 333])
def test_widths_are_within_3_us_at_the_servos_highest_speed(bench_board, target, frame_hz):
    cam, rig = out_and_back(10, law="cycloidal"), make_rig(target, servo(frame_hz=frame_hz))
    board = bench_board(rig, cam)
    rpm = int(float(board.command(f"use {cam.name}")["max_rpm"]) * 0.95)
    say(board, f"rpm {rpm}", "start")
    window = steady_window(board, rpm, 1)
    assert distance_at_speed(widths(board, rig), Law.of(cam.motion, rig.axis[0]), rpm, window).worst <= 3


@pytest.mark.targets("emu")
def test_a_busy_console_does_not_show_in_the_widths_of_a_fast_servo(bench_board, target):
    cam = out_and_back(90, unit="deg")
    rig = make_rig(target, servo(frame_hz=333, center_us=1050), master={"accel_rpm_s": 1e5})
    board = bench_board(rig, cam)
    say(board, f"use {cam.name}", "rpm 420", "start")  # 19,800 us/s
    board.sleep(0.4)
    start_s, _ = steady_window(board, 420, 0)
    while board.seconds < start_s + 0.3:
        board.status()
    found = distance_at_speed(
        widths(board, rig), Law.of(cam.motion, rig.axis[0]), 420, (start_s, board.seconds)
    )
    print(f"{found.worst:.2f} us off")
    assert found.worst <= 3


def test_a_servo_follows_an_encoder(bench_board, target):
    rig = make_rig(target, servo(frame_hz=200), master=encoder(4000))
    board = bench_board(rig, SWING)
    spindle = Spindle(board, rig)
    say(board, f"use {SWING.name}", "start")
    wait_for_state(board, "running")
    spindle.ramp(-120, 0.2).wait(0.8)
    window = board.seconds - 0.5, board.seconds
    law = Law.of(SWING.motion, rig.axis[0])
    assert distance_from_shaft(widths(board, rig), law, spindle.master(), window).worst <= 3


def test_a_servo_gets_no_pulse_until_asked_and_holds_when_stopped(bench_board, target):
    rig = make_rig(target, servo())
    board = bench_board(rig, SWING)
    say(board, f"use {SWING.name}", "rpm 60")
    board.sleep(0.1)
    assert len(widths(board, rig).times_s) == 0
    say(board, "jog -12.3")
    assert board.wait_until_at_rest().positions == (-12.3,)
    say(board, "save", "zero")
    board.sleep(0.1)
    track = widths(board, rig)
    assert track.widths_us[-4:] == pytest.approx(1377, abs=0.5)
    assert np.diff(track.times_s).max() < 0.0201


def test_a_cam_or_a_jog_beyond_the_widths_is_refused(bench_board, target):
    board = bench_board(make_rig(target, servo(max_us=1800)), SWING)
    assert [board.send(line).code for line in (f"use {SWING.name}", "jog 30.1", "jog -50.1")] == [
        "travel"
    ] * 3


def test_an_emergency_stop_ends_the_pulses_even_during_another_fault(bench_board, target):
    rig = make_rig(target, servo(), {"home_pin": 16, "home_timeout_s": 0.05}, estop={"pin": ESTOP_PIN})
    board = bench_board(rig)
    for line in ("jog 5 x", "home y"):
        say(board, line)
        status = board.wait_until_at_rest()
    assert status.fault == "home"
    board.bench.drive(ESTOP_PIN, False)
    pressed_s = board.seconds
    board.sleep(0.2)
    assert widths(board, rig).times_s[-1] < pressed_s + 0.045
    assert board.status().fault == "estop"


@pytest.mark.parametrize("lines", [(), ("zero",), ("save",)])
def test_an_emergency_stop_ends_the_pulses_of_a_holding_servo_in_time(bench_board, target, lines):
    rig = make_rig(target, servo(frame_hz=333), estop={"pin": ESTOP_PIN})
    board = bench_board(rig)
    for after_s in (0.001, 0.0085):
        say(board, "clear", "jog 1")
        board.wait_until_at_rest()
        say(board, *lines, "status")
        board.sleep(0.02 + after_s)
        board.bench.drive(ESTOP_PIN, False)
        board.bench.drive(ESTOP_PIN, True, 0.03)
        pressed_s = board.seconds
        board.sleep(0.1)
        assert pressed_s - 0.004 < board.bench.trace(rig.axis[0].pin).rises_s[-1] <= pressed_s + 0.002


def test_release_ends_the_pulses(bench_board, target):
    rig = make_rig(target, servo())
    board = bench_board(rig)
    say(board, "jog 1")
    board.wait_until_at_rest()
    say(board, "release")
    released_s = board.seconds
    board.sleep(0.1)
    assert board.bench.trace(rig.axis[0].pin).rises_s[-1] <= released_s


@pytest.mark.targets("sim")
def test_check_warns_of_a_frame_rate_that_is_too_coarse(target):
    warnings = [
        " ".join(check_cam(SWING, make_rig(target, servo(frame_hz=hz)), 200).warnings) for hz in (50, 333)
    ]
    assert ["frame_hz" in text for text in warnings] == [True, False]
