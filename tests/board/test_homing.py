"""Homing to a switch, and the soft limits."""

import numpy as np
import pytest

from support.boards import MODELS, make_rig, out_and_back, say, steady_window
from support.machine import (
    Spindle,
    assert_stands,
    assert_within_limits,
    encoder,
    fault_words,
    feed,
    home_against,
    steps,
    wait_for_state,
)

pytestmark = pytest.mark.targets(*MODELS)

WAVE = out_and_back(5)
HOME_PIN, DRIVER_PIN = 16, 17
HOMING = {"home_pin": HOME_PIN, "home_backoff": 0.5, "home_speed": 20, "max_accel": 2000}


@pytest.mark.parametrize(
    ("keys", "switch_steps"),
    [
        ({}, -300),
        ({"home_speed": 50, "home_active": "high", "invert_dir": True}, -411),
        ({"home_towards": "max", "home_position": 7.5}, 133),
        ({}, 70),  # it starts on the switch
    ],
)
def test_home_is_the_switchs_edge_found_fast_and_then_slowly(bench_board, target, keys, switch_steps):
    rig = make_rig(target, HOMING | keys)
    board, axis = bench_board(rig), rig.axis[0]
    status = home_against(board, rig, switch_steps)
    assert (status.state, status.homed, status.positions) == ("idle", (True,), (axis.home_position,))
    track, outwards = steps(board, rig), 1 if axis.home_towards == "max" else -1
    assert track.end == switch_steps
    arrivals = np.flatnonzero((track.positions == switch_steps) & (track.directions == outwards))
    speeds = 1 / np.diff(track.times_s)[arrivals - 1] / 80
    assert speeds[-1] == pytest.approx(axis.home_speed / 10, rel=0.25)
    if switch_steps * outwards > 0:
        assert (len(speeds), speeds[0]) == (2, pytest.approx(axis.home_speed, rel=0.5))
    assert_within_limits(board, rig)


def test_two_axes_home_one_after_the_other(bench_board, target):
    rig = make_rig(target, {}, HOMING)
    board = bench_board(rig)
    assert board.send("home x").code == "no-switch"
    assert home_against(board, rig, -100, number=1).homed == (False, True)
    assert len(steps(board, rig, 0).times_s) == 0


def test_a_missing_switch_is_a_named_fault_after_the_time_out(bench_board, target):
    rig = make_rig(target, HOMING | {"home_timeout_s": 0.3})
    board = bench_board(rig)
    status = home_against(board, rig, -(10**6))
    assert (status.fault, status.homed) == ("home", (False,))
    assert "axis x was not found within home_timeout_s" in fault_words(board)
    assert steps(board, rig).end == pytest.approx(-0.3 * 20 * 80, rel=0.1)
    assert_stands(board, rig)
    assert_within_limits(board, rig)


def test_the_search_goes_no_further_than_the_travel_allows_for(bench_board, target):
    rig = make_rig(target, HOMING | {"min_position": 0, "max_position": 4})
    board = bench_board(rig)
    assert home_against(board, rig, -(10**6)).fault == "home"
    assert steps(board, rig).end == -(1.5 * 4 + 0.5) * 80


def test_a_stuck_switch_is_a_named_fault_after_a_short_way(bench_board, target):
    rig = make_rig(target, HOMING)
    board = bench_board(rig)
    assert home_against(board, rig, 10**6).fault == "home"
    assert "stays pressed" in fault_words(board)
    assert steps(board, rig).end == 4 * 40


@pytest.mark.parametrize(
    ("moving", "cause", "stays_homed"),
    [
        (True, "stop", True),
        (True, "estop", False),
        (True, "driver", False),
        (False, "estop", True),
        (False, "driver", False),  # a driver that shuts down lets its motor go
        (False, "release", False),
    ],
)
def test_after_a_stop_that_may_lose_steps_the_axis_must_home_again(
    bench_board, target, moving, cause, stays_homed
):
    rig = make_rig(target, HOMING | {"fault_pin": DRIVER_PIN, "home_slow_speed": 10})
    board = bench_board(rig, WAVE)
    say(board, f"use {WAVE.name}", "rpm 100")
    assert board.send("start").code == "not-homed"
    home_against(board, rig, -20)
    if moving:
        say(board, "start")
        steady_window(board, 100, 0.05)
    if cause == "driver":
        board.bench.drive(DRIVER_PIN, False)
        board.bench.drive(DRIVER_PIN, True, 0.001)
        board.sleep(0.05)
    else:
        say(board, cause)
    board.wait_until_at_rest()
    say(board, "clear")
    assert board.send("start").code == (None if stays_homed else "not-homed")


def test_stop_during_homing_leaves_the_axis_unhomed(bench_board, target):
    rig = make_rig(target, HOMING)
    board = bench_board(rig)
    say(board, "home")
    board.sleep(0.1)
    say(board, "stop")
    status = board.wait_until_at_rest(0.1)
    assert (status.state, status.homed) == ("idle", (False,))
    assert_stands(board, rig)
    assert_within_limits(board, rig)


def test_a_jog_may_reach_a_soft_limit_but_not_pass_it(bench_board, target):
    rig = make_rig(target, {"min_position": -1, "max_position": 2})
    board = bench_board(rig)
    for jog, too_far in ((2, 0.02), (-3, -0.02)):
        say(board, f"jog {jog}")
        board.wait_until_at_rest()
        assert board.send(f"jog {too_far}").code == "travel"
    track = steps(board, rig)
    assert (track.positions.max(), track.end) == (160, -80)


def test_a_feed_runs_only_the_cycles_that_fit_its_travel(bench_board, target):
    cam, rig = feed(2, law="cycloidal"), make_rig(target, {"min_position": -2, "max_position": 6})
    board = bench_board(rig, cam)
    say(board, f"use {cam.name}")
    for rpm, cycles, end in ((600, 3, 480), (-600, 4, -160)):
        say(board, f"rpm {rpm}")
        assert [board.send(line).code for line in ("start", f"start {cycles + 1}")] == ["travel", "travel"]
        say(board, f"start {cycles}")
        wait_for_state(board, "running")
        assert [board.send(line).code for line in ("scale 1.1", "phase 90")] == ["travel", "travel"]
        assert (board.wait_until_at_rest().state, steps(board, rig).end) == ("idle", end)
    assert_within_limits(board, rig)


@pytest.mark.parametrize("rpm", [900, -900, 200])
def test_a_shaft_cannot_drive_a_feed_through_a_soft_limit(bench_board, target, rpm):
    cam = feed(5)
    rig = make_rig(target, {"min_position": -19, "max_position": 19, "max_accel": 2000}, master=encoder(4000))
    board = bench_board(rig, cam)
    spindle = Spindle(board, rig)
    say(board, f"use {cam.name}", "start")
    spindle.ramp(rpm, 0.2)
    status = board.wait_until_at_rest()
    assert status.fault == "travel"
    assert status.positions[0] == pytest.approx(rig.axis[0].travel[rpm > 0], abs=0.1)
    assert_stands(board, rig)
    assert_within_limits(board, rig)
