"""Faults that users of winders, electronic lead screws and knitting machines have met."""

import numpy as np
import pytest

from camless.board.judge import Law
from camless.board.traces import track_of
from camless.board.upload import store_tables, tables_for
from camless.files.cam_file import load_cam
from camless.rig.boards import bench_pins
from camless.sim.bench import Shaft
from support.boards import MODELS, make_rig, out_and_back, say, steady_window
from support.machine import (
    A_PIN,
    B_PIN,
    INDEX_PIN,
    TICK_S,
    assert_stands,
    assert_within_limits,
    encoder,
    fault_words,
    feed,
    following,
    steps,
    timing_slack_steps,
    wait_for_state,
)

pytestmark = pytest.mark.targets(*MODELS)

WAVE = out_and_back(5)
COIL = """
kind = "traverse"
length_mm = 6
radius_mm = 5
pitch_mm = 2
friction = 0.5
guide_gap_mm = 0
dwell_turns = 1.5
"""


def test_a_traverse_does_not_stand_still_at_a_very_low_speed(bench_board, target):
    cam, rig = feed(0.11), make_rig(target)
    board = bench_board(rig, cam)
    say(board, f"use {cam.name}", "rpm 40", "start 1")  # a step in 340 ticks
    board.wait_until_at_rest()
    track = steps(board, rig)
    assert track.positions.tolist() == list(range(1, 10))
    assert np.diff(track.times_s) == pytest.approx(1.5 / 8.8, abs=TICK_S)


@pytest.mark.parametrize("rpm", [400, 1300])
def test_an_edge_dwell_lasts_the_same_spindle_turns_at_every_speed(bench_board, target, tmp_path, rpm):
    (tmp_path / "coil.toml").write_text(COIL, encoding="utf-8")
    cam, rig = load_cam(tmp_path / "coil.toml"), make_rig(target, {"max_accel": 1e6}, master=encoder(2000))
    board, spindle = following(bench_board, rig, cam)
    spindle.ramp(rpm, 0.15).wait(1.3 * 60 * float(cam.turns_per_cycle) / rpm)
    wait_for_state(board, "running")
    track = steps(board, rig)
    turns = spindle.counts(track.times_s) / 2000
    at_edges = np.flatnonzero(np.diff(track.directions) * (track.times_s[1:] > 0.3))[-2:]
    law = np.round(Law.of(cam.motion, rig.axis[0])(np.arange(0, 360, 0.001)))
    on_last_step = np.mean(law == law.max()) * float(cam.turns_per_cycle)
    assert 1.5 < on_last_step < 1.7
    assert np.diff(turns)[at_edges] == pytest.approx([on_last_step] * 2, abs=0.02)


def test_a_limit_switch_that_is_passed_within_one_tick_still_stops_the_axis(bench_board, target):
    cam, rig = feed(10), make_rig(target, {"limit_max_pin": 16})
    board = bench_board(rig, cam)
    say(board, f"use {cam.name}", "rpm 300")
    for third in range(3):
        say(board, "start")
        board.sleep(0.06 + third * TICK_S / 3)
        board.bench.drive(16, False)
        board.bench.drive(16, True, 20e-6)
        board.sleep(0.04)
        assert board.status().fault == "limit"
        say(board, "clear")


@pytest.mark.parametrize("rpm", [1130, -1130])
def test_a_switch_window_that_is_passed_within_one_tick_still_acts(bench_board, target, rpm):
    switches = [
        {"pin": 16, "on_deg": 100, "off_deg": 100.1},
        {"pin": 17, "on_deg": 200, "off_deg": 200.1, "lead_ms": 9},
    ]
    cam, rig = out_and_back(1), make_rig(target, switch=switches)
    board = bench_board(rig, cam)
    say(board, f"use {cam.name}", f"rpm {rpm}", "start 9")
    board.wait_until_at_rest()
    assert [len(board.bench.trace(pin).rises_s) for pin in (16, 17)] == [9, 9]


@pytest.mark.parametrize(("phase_deg", "start_steps"), [(0, -400), (90, 0), (180, 400)])
def test_a_run_can_begin_at_either_end_or_in_mid_stroke(bench_board, target, phase_deg, start_steps):
    cam, rig = (
        load_cam("swing-nozzle"),
        make_rig(target, {"steps_per_unit": 20, "max_accel": 5000, "jog_speed": 150}),
    )
    board = bench_board(rig, cam)
    say(board, "use swing-nozzle", f"phase {phase_deg}", "rpm 0", "start")
    wait_for_state(board, "running")
    board.sleep(0.03)
    track = steps(board, rig)
    assert (track.end, len(track.times_s)) == (start_steps, abs(start_steps))
    say(board, "rpm 60")
    board.sleep(0.3)
    assert abs(steps(board, rig).end - start_steps) > 300
    assert_within_limits(board, rig)


def test_a_winder_resumes_after_a_change_of_spool_and_table(bench_board, target):
    rig, narrow = make_rig(target, master=encoder(1000)), out_and_back(3, "narrow")
    board, spindle = following(bench_board, rig, WAVE)
    spindle.move(1400, 0.4).wait(0.1)
    say(board, "stop")
    board.wait_until_at_rest()
    spindle.move(-170, 0.1)
    store_tables(board, tables_for([narrow], rig))
    say(board, "use narrow", "start")
    wait_for_state(board, "running")
    spindle.ramp(200, 0.1).wait(0.2)
    worst, promised = spindle.following_error(narrow, 0.3)
    assert worst <= promised
    assert_within_limits(board, rig)


def test_after_reversals_the_same_angle_gives_the_same_step(bench_board, target):
    cam, rig = feed(1.27), make_rig(target, master=encoder(1024, turns_per_cycle="11/13"))
    board, spindle = following(bench_board, rig, cam)
    spindle.move(777, 0.1)
    for counts in np.random.default_rng(1).integers(-3000, 3000, 4):
        spindle.move(counts, 0.2).move(-2 * counts, 0.4).move(counts, 0.2).wait(0.25)
        wait_for_state(board, "running")
        assert steps(board, rig).end == round(777 / 1024 * 13 / 11 * 1.27 * 80)


def test_a_backlog_is_a_fault_and_is_never_caught_up(bench_board, target):
    cam, rig = feed(10), make_rig(target, {"max_accel": 300, "max_lag": 0.5}, master=encoder(4000))
    board, spindle = following(bench_board, rig, cam)
    spindle.move(8000, 0.25).wait(0.2)  # below the top speed, but far beyond max_accel
    assert board.status().fault == "overspeed"
    assert "max_lag" in fault_words(board)
    say(board, "clear")
    assert_stands(board, rig, 0.2)
    assert steps(board, rig).end < 1600 / 10
    assert_within_limits(board, rig)


@pytest.mark.parametrize(
    ("counts_per_turn", "rpm", "ripple"),
    [(30, 40, 0.15), (30, 287, 0.15), (4096, 293, 0.05)],
    ids=["coarse-and-slow", "coarse", "ideal"],
)
def test_a_steady_shaft_gives_evenly_spread_steps(bench_board, target, counts_per_turn, rpm, ripple):
    cam, rig = feed(5), make_rig(target, {"max_accel": 2000}, master=encoder(counts_per_turn))
    board, spindle = following(bench_board, rig, cam)
    spindle.ramp(rpm, 0.5).wait(1.2)
    track, steps_s = steps(board, rig), 400 * rpm / 60
    gaps = np.diff(track.times_s[track.times_s > board.seconds - 0.4]) * steps_s
    assert np.abs(gaps - 1).max() <= ripple + 2 * timing_slack_steps(rig, steps_s)


@pytest.mark.parametrize("true_counts", [1000, 1048, 512, 2048])
def test_a_mislabelled_encoder_is_found_out_by_its_index(bench_board, target, true_counts):
    rig = make_rig(target, master=encoder(1024, index_pin=INDEX_PIN))
    board, spindle = following(bench_board, rig, WAVE, counts_per_turn=true_counts, index_count=9)
    spindle.ramp(120, 0.1)
    assert board.wait_until_at_rest(1).fault == "index"
    words = f"after {true_counts} counts, not 1024" if true_counts < 2000 else "no index pulse came"
    assert words in fault_words(board)
    assert_stands(board, rig)


def test_10000_reversals_leave_no_drift_with_either_dir_polarity(bench_board, target):
    cam, quick = out_and_back(0.04), {"max_accel": 50_000}
    rig = make_rig(target, quick, quick | {"invert_dir": True}, master={"accel_rpm_s": 1e5})
    board = bench_board(rig, cam)
    say(board, f"use {cam.name} x", f"use {cam.name} y", "rpm 9973", "start 5001")
    board.sleep(30)
    assert board.wait_until_at_rest().state == "idle"
    for number in (0, 1):
        track = steps(board, rig, number)
        assert np.count_nonzero(np.diff(track.directions)) > 10_000
        assert (track.end, track.positions.min(), track.positions.max()) == (0, 0, 3)
        assert_within_limits(board, rig, number)


@pytest.mark.parametrize("dither_hz", [13, 7777])
def test_dither_on_each_edge_nets_nothing_and_dir_does_not_rattle(bench_board, target, dither_hz):
    cam, rig = feed(5), make_rig(target, master=encoder(100))  # four steps a count
    board, _ = following(bench_board, rig, cam)
    start_s = board.seconds

    def dither(times_s):
        """Half a second on each of five edges, with a pause in the count between them."""
        edge, since_s = np.divmod(np.minimum(times_s - start_s, 2.5), 0.5)
        return edge + (since_s > 0.01) * (0.5 + 0.3 * np.sin(2 * np.pi * dither_hz * since_s))

    board.bench.turn(Shaft(A_PIN, B_PIN, dither, 100))
    board.sleep(2.8)
    assert (steps(board, rig).end, board.status().master_deg) == (20, 18)
    assert len(board.bench.trace(bench_pins(rig, rig.axis[0])[1]).rises_s) <= 5 + 1  # one overshoot a count


@pytest.mark.parametrize("ending", ["estop", "release", "\x03", "new rig"])
def test_no_servo_pulse_is_outside_its_limits_the_first_and_last_included(bench_board, target, ending):
    keys = {
        "motor": "servo",
        "us_per_unit": 10,
        "center_us": 1200,
        "min_us": 1200,
        "max_us": 1600,
        "frame_hz": 333,
    }
    cam, rig = out_and_back(40), make_rig(target, keys)
    board = bench_board(rig, cam)
    say(board, f"use {cam.name}", "rpm 200", "start")
    steady_window(board, 200, 0.3)
    if ending in ("release", "new rig"):
        say(board, "stop")
        board.wait_until_at_rest()
    if ending == "new rig":
        board.store_rig(make_rig(target, keys | {"frame_hz": 50}))
    else:
        board.link.write(ending.encode() + b"\r")
    board.bench.run(0.2)
    track = track_of(board.bench, rig, rig.axis[0])
    assert (track.widths_us.min(), track.widths_us.max()) == pytest.approx((1200, 1600), abs=3)
    assert np.all((track.widths_us >= 1200) & (track.widths_us <= 1600))
    assert track.times_s[-1] < board.seconds - 0.1
    assert not board.bench.trace(rig.axis[0].pin).levels[-1]
