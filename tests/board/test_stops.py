"""Limit, driver-fault and emergency-stop inputs, and stopping by hand."""

import pytest

from camless.rig.boards import backend
from support.boards import MODELS, make_rig, out_and_back, say, steady_window
from support.machine import (
    Spindle,
    assert_pins_within_limits,
    assert_stands,
    assert_within_limits,
    encoder,
    feed,
    following,
    lag_s,
    steps,
    wait_for_state,
)

pytestmark = pytest.mark.targets(*MODELS)

GEAR = feed(10)
PIN, OTHER_PIN = 16, 17


def stop_time_s(rig):
    """An ESP32 cannot take back what it has queued."""
    return 0.002 if backend(rig) == "pio" else lag_s(rig) + 0.001


def rig_with(target, kind, active, **sections):
    """Two axes. The input belongs to the second."""
    if kind == "estop":
        return make_rig(target, {}, {}, estop={"pin": PIN, "active": active}, **sections)
    keys = {f"{kind}_pin": PIN, f"{kind.partition('_')[0]}_active": active}
    return make_rig(target, {}, keys, **sections)


def run_both(board):
    say(board, f"use {GEAR.name} x", f"use {GEAR.name} y", "rpm 600", "start")
    steady_window(board, 600, 0)


@pytest.mark.parametrize("active", ["low", "high"])
@pytest.mark.parametrize(
    ("kind", "fault"),
    [("estop", "estop"), ("fault", "driver"), ("limit_min", "limit"), ("limit_max", "limit")],
)
def test_each_input_ends_all_pulses_in_time_and_latches(bench_board, target, kind, fault, active):
    rig = rig_with(target, kind, active)
    board = bench_board(rig, GEAR)
    run_both(board)
    board.bench.drive(PIN, active == "high")
    pressed_s = board.seconds
    board.sleep(0.05)
    for number in (0, 1):
        assert pressed_s - 0.001 < steps(board, rig, number).times_s[-1] <= pressed_s + stop_time_s(rig)
    assert board.send("start").code == "fault"
    if fault != "limit":
        assert board.send("clear").code == "fault"
    board.bench.drive(PIN, active == "low")
    assert_stands(board, rig)
    assert board.status().fault == fault
    say(board, "clear")
    assert_stands(board, rig)
    say(board, "start")
    wait_for_state(board, "running")


@pytest.mark.targets(*MODELS, "emu")
def test_the_emergency_stop_is_in_time_wherever_in_a_tick_it_falls(bench_board, target):
    rig = make_rig(target, {"max_accel": 1e6}, estop={"pin": PIN}, master={"accel_rpm_s": 1e6})
    board, delays_s = bench_board(rig, GEAR), []
    say(board, f"use {GEAR.name}", "rpm 1150", "jog 0")
    board.wait_until_at_rest()
    for fifth in range(5):
        say(board, "start")
        board.sleep(0.012 + lag_s(rig))
        board.link.write(b"help\r")  # the main loop is busy meanwhile
        pressed_s = board.seconds + 0.001 + (fifth * 0.0001 - board.seconds) % 0.0005
        board.bench.drive(PIN, False, pressed_s - board.seconds)
        board.bench.drive(PIN, True, pressed_s - board.seconds + 0.001)
        board.read_reply()
        board.sleep(0.005 + lag_s(rig))
        delays_s.append(steps(board, rig).times_s[-1] - pressed_s)
        status = board.status()
        assert (status.fault, status.steps) == ("estop", (steps(board, rig).end,))
        say(board, "clear")
    print(f"the last pulse came {min(delays_s) * 1e3:.2f} to {max(delays_s) * 1e3:.2f} ms after the input")
    assert 0 < min(delays_s) <= max(delays_s) <= stop_time_s(rig)


def test_an_input_stops_an_axis_that_follows_a_shaft_for_good(bench_board, target):
    rig = rig_with(target, "estop", "low", master=encoder(4000))
    board = bench_board(rig, GEAR)
    spindle = Spindle(board, rig)
    say(board, f"use {GEAR.name}", "start")
    spindle.ramp(600, 0.2).wait(0.05)
    board.bench.drive(PIN, False)
    board.bench.drive(PIN, True, 0.01)
    pressed_s = board.seconds
    board.sleep(0.1)
    say(board, "clear")
    assert_stands(board, rig, 0.1)
    assert steps(board, rig).times_s[-1] <= pressed_s + stop_time_s(rig)
    spindle.ramp(0, 0.05).wait(0.3)
    assert board.status().master_deg == pytest.approx(spindle.count() * 0.09, abs=0.002)


@pytest.mark.parametrize("kind", ["estop", "fault"])
def test_an_input_that_is_active_at_rest_allows_no_movement(bench_board, target, kind):
    rig = rig_with(target, kind, "high")
    board = bench_board(rig, GEAR)
    say(board, f"use {GEAR.name}", "rpm 60")
    board.bench.drive(PIN, True)
    board.sleep(0.001)
    assert [board.send(line).code for line in ("start", "jog 1 x", "clear")] == ["fault"] * 3
    board.bench.power_cycle()
    board.greet()
    assert board.send("jog 1 x").code == "fault"
    assert len(steps(board, rig).times_s) == 0


@pytest.mark.parametrize(
    "travel", [{}, {"min_position": 0, "max_position": 9}], ids=["free", "at-soft-limit"]
)
def test_an_axis_leaves_a_limit_switch_only_backwards_and_the_switch_then_counts_again(
    bench_board, target, travel
):
    rig = make_rig(target, {"limit_max_pin": PIN, "limit_min_pin": OTHER_PIN} | travel)
    board = bench_board(rig, out_and_back(1))
    board.bench.drive(PIN, False)
    board.sleep(0.03)
    say(board, "use test-wave", "rpm 60", "clear")
    assert [board.send(line).code for line in ("jog 1", "start")] == ["limit", "limit"]
    say(board, "jog -2")
    for bounce in range(5):
        board.bench.drive(PIN, bounce % 2 == 0, 0.015 + bounce * 0.001)
    assert (board.wait_until_at_rest().state, steps(board, rig).end) == ("idle", -160)
    board.sleep(0.03)
    say(board, "jog 5")
    board.bench.drive(PIN, False, 0.04)
    assert board.wait_until_at_rest().fault == "limit"
    assert steps(board, rig).end < 150


@pytest.mark.parametrize("rpm", [-150, -7, 100, 150])
def test_a_slow_feed_gets_no_step_beyond_its_soft_limit(bench_board, target, rpm):
    cam, rig = feed(3), make_rig(target, {"min_position": -0.1, "max_position": 3}, master=encoder(4000))
    board, spindle = following(bench_board, rig, cam)
    spindle.ramp(rpm, 0.05).wait(0.7)
    assert board.status().fault == "travel"
    assert abs(steps(board, rig).positions).max() == (240 if rpm > 0 else 8)


def test_an_input_that_is_slow_to_rise_at_power_up_is_no_fault(bench_board, target):
    board = bench_board(rig_with(target, "estop", "low"))
    board.bench.drive(PIN, False)  # as a filter's capacitor holds it, until the pull-up has charged that
    board.bench.power_cycle()
    while not board.bench.chip.wiring[PIN].pull_up:
        board.bench.run(0.001)
    board.bench.drive(PIN, True, 0.01)
    board.greet()
    assert board.status().state == "idle"


@pytest.mark.parametrize("after_s", [0.05, 0.25, 0.6])
def test_stop_brakes_within_the_limits_while_engaging_ramping_or_running(bench_board, target, after_s):
    cam = out_and_back(5)
    rig = make_rig(target, {"max_accel": 1000, "jog_speed": 40}, master={"accel_rpm_s": 600})
    board = bench_board(rig, cam)
    say(board, f"use {cam.name}", "phase 180", "rpm 150", "start")
    board.sleep(after_s)
    say(board, "stop")
    assert board.wait_until_at_rest(1).state == "idle"
    assert_stands(board, rig)
    assert_within_limits(board, rig)


@pytest.mark.parametrize("max_accel", [2000, 100])
def test_ctrl_c_brakes_within_the_limits_however_long_that_takes(bench_board, target, max_accel):
    rig = make_rig(target, {"max_accel": max_accel, "jog_speed": 150, "steps_per_unit": 20})
    board = bench_board(rig)
    say(board, "jog 5000")
    board.sleep(150 / max_accel + 0.05)
    board.link.write(b"\x03")
    board.bench.run(150 / max_accel + 0.2)
    assert board.bench.received.endswith(b">>> ")
    assert_pins_within_limits(board, rig)
