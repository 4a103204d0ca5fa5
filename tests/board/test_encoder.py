"""Following a real shaft."""

from fractions import Fraction

import numpy as np
import pytest

from camless.board.judge import Law
from camless.files.cam_file import load_cam
from camless.judge.distance import distance_from_shaft
from support.boards import MODELS, make_rig, out_and_back, say
from support.machine import (
    INDEX_PIN,
    TICK_S,
    Spindle,
    assert_stands,
    assert_within_limits,
    encoder,
    fault_words,
    feed,
    following,
    geared,
    lag_s,
    steps,
    wait_for_state,
)

pytestmark = pytest.mark.targets(*MODELS)

WAVE = out_and_back(5)


def exact_step(cam, rig, count):
    turns = cam.turns_per_cycle or rig.master.turns_per_cycle
    master_deg = float(360 * Fraction(count, rig.master.counts_per_turn) / turns)
    return round(float(Law.of(cam.motion, rig.axis[0])(master_deg)))


@pytest.mark.targets(*MODELS, "emu")
def test_250000_counts_a_second_are_followed_both_ways_and_none_is_lost(bench_board, target):
    rig = make_rig(target, {"max_accel": 50_000}, master=encoder(50_000))
    board, spindle = following(bench_board, rig, WAVE)
    ramp_s, settle_s = (0.04, 0.03) if target in ("sim", "emu") else (0.2, 0.15)
    for rpm, seconds in ((300, ramp_s), (-300, 2 * ramp_s)):
        spindle.ramp(rpm, seconds).wait(settle_s)
        assert board.status().rpm == pytest.approx(rpm, rel=0.002)
        worst, promised = spindle.following_error(WAVE, 0.1)
        print(f"{rpm} rpm: {worst:.3f} step, where {promised:.3f} is promised")
        assert worst <= promised
    spindle.ramp(0, ramp_s).wait(2 * settle_s)
    status = board.status()
    assert (status.state, status.master_deg) == (
        "running",
        pytest.approx(spindle.count() * 0.0072, abs=0.002),
    )
    assert steps(board, rig).end == exact_step(WAVE, rig, spindle.count())
    assert_within_limits(board, rig)


@pytest.mark.parametrize(
    ("counts_per_turn", "rpm"),
    [(24, 20), (24, 290), (400, -7), (400, 130), (400, -310), (4096, 31), (4096, 500)],
)
def test_at_a_steady_speed_the_axis_is_within_a_step_and_a_count(bench_board, target, counts_per_turn, rpm):
    rig = make_rig(target, master=encoder(counts_per_turn))
    board, spindle = following(bench_board, rig, WAVE)
    spindle.ramp(rpm, 0.4).wait(0.4)
    worst, promised = spindle.following_error(WAVE, min(1, 60 / abs(rpm)))
    assert worst <= promised
    assert board.status().state == "running"
    assert_within_limits(board, rig)


@pytest.mark.targets("sim")
@pytest.mark.parametrize(("rpm", "ripple"), [(120, 0.05), (-120, 0.05), (101, 0)])
def test_an_uneven_shaft_is_followed_within_a_step_and_half_a_count(bench_board, target, rpm, ripple):
    cam = out_and_back(25, law="modified-sine")
    rig = make_rig(
        target, {"steps_per_unit": 80, "max_speed": 1000, "max_accel": 20_000}, master=encoder(2400)
    )
    board, spindle = following(bench_board, rig, cam)
    start_s = board.seconds
    spindle.ramp(rpm, 0.5)
    for phase in np.arange(1, 65) * np.pi / 8:  # four ripples in each turn
        spindle.ramp(rpm * (1 + ripple * np.sin(phase)), 60 / abs(rpm) / 64)
    spindle.wait()
    law, track = Law.of(cam.motion, rig.axis[0]), steps(board, rig)
    count_steps = 1.7596 * 25 * 80 / 1200  # the law's peak velocity, over the counts of a rise
    found = distance_from_shaft(track, law, spindle.master(), (start_s, board.seconds))
    assert found.worst <= 1 + count_steps / 2
    if not ripple:  # then nothing is left of the counts' jumps, though they beat with the ticks
        assert distance_from_shaft(track, law, spindle.master(), (start_s + 0.6, board.seconds)).worst < 0.75


@pytest.mark.parametrize("turns_per_cycle", ["7/3", "3/7"])
def test_the_gear_is_an_exact_fraction(bench_board, target, turns_per_cycle):
    cam, rig = feed(1.01), make_rig(target, master=encoder(1000, turns_per_cycle=turns_per_cycle))
    board, spindle = following(bench_board, rig, cam)
    counts = int(21_000 * Fraction(turns_per_cycle))
    spindle.move(counts, 1).wait(0.4)
    status = board.status()
    assert (status.cycle, status.angle_deg) == (21, 0)
    assert steps(board, rig).end == round(21 * 1.01 * 80)


@pytest.mark.parametrize("way", [1, -1])
def test_a_fast_shaft_is_followed_through_a_long_smoothing(bench_board, target, way):
    cam, rig = feed(0.5), make_rig(target, master=encoder(30, smoothing_ms=60))
    board, spindle = following(bench_board, rig, cam)
    spindle.ramp(way * 2987, 0.5).wait(1)
    worst, promised = spindle.following_error(cam, 0.1)
    assert worst <= promised
    spindle.ramp(0, 0.5).wait(1.5)
    assert (board.status().state, steps(board, rig).end) == ("running", exact_step(cam, rig, spindle.count()))
    assert_within_limits(board, rig)


@pytest.mark.parametrize("smoothing_ms", [2, 30, 500])
def test_at_rest_no_jolt_of_the_shaft_loses_its_angle(bench_board, target, smoothing_ms):
    rig = make_rig(target, master=encoder(1000, smoothing_ms=smoothing_ms))
    board = bench_board(rig)
    spindle = Spindle(board, rig)
    spindle.ramp(9000, 0.001).ramp(9000, 0.5).ramp(-14_000, 0.001).ramp(-14_000, 0.2).ramp(0, 0.001).wait(
        0.01
    )
    say(board, "use none")  # which empties the filter
    board.sleep(0.01)
    status = board.status()
    assert (status.state, status.master_deg) == ("idle", pytest.approx(spindle.count() * 0.36, abs=0.002))


def test_a_traverse_brings_its_own_turns_a_cycle(bench_board, target):
    cam = load_cam("yarn-traverse")
    rig = make_rig(target, {"steps_per_unit": 10, "max_speed": 1000}, master=encoder(2400))
    assert cam.turns_per_cycle > 3
    _, spindle = following(bench_board, rig, cam)
    spindle.ramp(200, 0.3).wait(0.3)
    worst, promised = spindle.following_error(cam, 60 * float(cam.turns_per_cycle) / 200)
    assert worst <= promised


def test_a_random_walk_over_1000_cycles_ends_on_the_tables_own_step(bench_board, target):
    cam = feed(1, law="cycloidal")
    axis = {"steps_per_unit": "100/3", "max_speed": 600, "max_accel": 1e6}
    rig = make_rig(target, axis, master=encoder(600, turns_per_cycle="5/7"))
    board, spindle = following(bench_board, rig, cam)
    speeds = np.random.default_rng(4).uniform(-3500, 6500, 50)
    for rpm in speeds:
        spindle.ramp(rpm, 0.4)
    spindle.ramp(0, 0.4).wait(0.4)
    counts = spindle.counts(np.arange(0, board.seconds, 0.01))
    assert np.abs(np.diff(counts)).sum() > 1000 * 600 * 5 / 7
    assert np.count_nonzero(np.diff(np.sign(speeds))) >= 10
    assert board.status().state == "running"
    assert steps(board, rig).end == exact_step(cam, rig, spindle.count())
    assert_stands(board, rig)


def test_a_shaft_that_is_too_fast_is_a_fault_and_the_axis_stays_stopped(bench_board, target):
    rig = make_rig(target, master=encoder(1000))
    board, spindle = following(bench_board, rig, WAVE)
    top_rpm = 200 / 2.5 * 30 / np.pi  # max_speed over the amplitude
    spindle.ramp(0.98 * top_rpm, 0.5).wait(0.2)
    assert board.status().state == "running"
    spindle.ramp(1.1 * top_rpm, 0.1).wait(0.1)
    assert board.status().fault == "overspeed"
    say(board, "clear")
    assert board.send("start").code == "limit"
    spindle.ramp(60, 0.1)
    assert_stands(board, rig, 0.4)
    assert_within_limits(board, rig)


def test_an_axis_that_cannot_catch_its_cam_gathers_no_backlog(bench_board, target):
    cam, rig = feed(10), make_rig(target, {"max_speed": 100, "max_accel": 500}, master=encoder(4000))
    board = bench_board(rig, cam)
    spindle = Spindle(board, rig)
    say(board, f"use {cam.name}")
    spindle.ramp(599, 0.1).wait(0.4)
    say(board, "start")
    spindle.ramp(606, 0.1)  # 1 % too fast
    assert board.wait_until_at_rest(1).fault == "overspeed"


def test_a_shaft_that_turns_during_save_keeps_its_angle(bench_board, target):
    rig = make_rig(target, master=encoder(1000, index_pin=INDEX_PIN))
    board = bench_board(rig, WAVE)
    spindle = Spindle(board, rig, index_count=100)
    spindle.ramp(600, 0.1).wait(0.1)
    say(board, f"use {WAVE.name}", "save", "save", "start")
    wait_for_state(board, "running")
    board.sleep(0.2)
    worst, promised = spindle.following_error(WAVE, 0.3, origin_count=100)
    assert worst <= promised
    assert_within_limits(board, rig)


def test_zero_makes_the_shafts_present_angle_0(bench_board, target):
    rig = make_rig(target, master=encoder(1000))
    board = bench_board(rig, WAVE)
    spindle = Spindle(board, rig)
    spindle.move(1300, 0.1).wait(0.2)
    say(board, "zero", f"use {WAVE.name}", "start")
    wait_for_state(board, "running")
    assert len(steps(board, rig).times_s) == 0
    spindle.move(250, 0.1).wait(0.3)
    assert steps(board, rig).end == 200


def test_the_gear_changes_with_the_table_at_the_next_cycle(bench_board, target):
    rig, slow = make_rig(target, master=encoder(1000)), geared(out_and_back(5, "slow"), Fraction(2))
    board = bench_board(rig, WAVE, slow)
    spindle = Spindle(board, rig)
    say(board, f"use {WAVE.name}", "start")
    spindle.move(300, 0.2).wait(0.1)
    say(board, "use slow")
    spindle.move(1200, 1).wait(0.3)
    queued_deg = (
        2400 * 0.36 * (lag_s(rig) + TICK_S)
    )  # the gear changes when the table does, ahead of the shaft
    assert board.status().master_deg == pytest.approx(360 + 90, abs=queued_deg)
    assert_within_limits(board, rig)


def test_a_table_chosen_just_before_stop_still_gets_its_gear_at_the_next_cycle(bench_board, target):
    rig, slow = make_rig(target, master=encoder(1000)), geared(out_and_back(5, "slow"), Fraction(2))
    board = bench_board(rig, WAVE, slow)
    spindle = Spindle(board, rig)
    say(board, f"use {WAVE.name}", "start")
    spindle.move(250, 0.2).wait(0.2)
    say(board, "use slow", "stop")
    board.wait_until_at_rest()
    say(board, "start")
    spindle.move(750 + 1000, 0.6).wait(0.3)
    assert (board.status().master_deg, steps(board, rig).end) == (360 + 180, 400)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("rpm", [3, 47, 59, 110])
def test_the_index_sets_angle_0(bench_board, target, rpm, way):
    rig = make_rig(target, master=encoder(1000, index_pin=INDEX_PIN))
    board, spindle = following(bench_board, rig, WAVE, index_count=way * rpm % 1000)
    spindle.move(way * 2 * rpm, 0.25)
    assert_stands(board, rig, 0.1)
    spindle.wait(0.1)
    spindle.move(way * (250 - rpm), 0.2).wait(0.5)
    status = board.status()
    assert (status.state, status.master_deg) == ("running", way * 90)
    assert steps(board, rig).end == 200


@pytest.mark.targets(*MODELS, "emu")
def test_the_index_is_found_and_agrees_at_250000_counts_a_second(bench_board, target):
    rig = make_rig(target, master=encoder(2500, index_pin=INDEX_PIN))
    board = bench_board(rig)
    spindle = Spindle(board, rig, index_count=1777)
    spindle.ramp(6000, 0.01).ramp(6000, 0.05).ramp(-6000, 0.02).ramp(-6000, 0.03).ramp(0, 0.01)
    spindle.wait(0.06 if target in ("sim", "emu") else 0.3)
    status = board.status()
    assert status.state == "idle"
    wrong_counts = status.master_deg * 2500 / 360 - (spindle.count() - 1777)
    print(f"angle 0 is {wrong_counts:.2f} counts from the index")
    assert abs(wrong_counts) <= (1.01 if target in ("sim", "emu") else 125)  # an ESP32 latches nothing


def test_rocking_across_the_index_is_no_fault(bench_board, target):
    rig = make_rig(target, master=encoder(1000, index_pin=INDEX_PIN))
    board, spindle = following(bench_board, rig, WAVE, index_count=10)
    for counts in (11, -2, 2, -1, -1, 1, 1000, -2003, 6, 1247):
        spindle.move(counts, 0.05 + abs(counts) / 4000)
    spindle.wait(0.4)
    status = board.status()
    assert (status.state, status.master_deg) == ("running", 90)


@pytest.mark.parametrize("index_count", [10, 990], ids=["before-it", "on-it"])
def test_a_wide_index_is_no_fault_from_either_side(bench_board, target, index_count):
    rig = make_rig(target, master=encoder(1000, index_pin=INDEX_PIN))
    board, spindle = following(bench_board, rig, WAVE, index_count=index_count, index_width=100)
    for counts in (index_count + 1, 50, -60, 130, -30, 30, 1000, -2200, 1329):
        spindle.move(counts, 0.05 + abs(counts) / 4000)
    spindle.wait(0.4)
    status = board.status()
    assert (status.state, status.master_deg) == ("running", pytest.approx(90, abs=0.37))


def test_an_index_that_never_comes_is_a_named_fault(bench_board, target):
    rig = make_rig(target, master=encoder(1000, index_pin=INDEX_PIN))
    board, spindle = following(bench_board, rig, WAVE, index_is_wired=False)
    spindle.move(1500, 0.3).wait()
    assert board.status().fault == "index"
    assert "no index pulse came" in fault_words(board)
    assert len(steps(board, rig).times_s) == 0
