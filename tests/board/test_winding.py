"""Jobs of turns, on a driven spindle and on an encoder, and what interrupts them."""

import numpy as np
import pytest

from camless import load_cam
from camless.check import check_cam
from support.boards import MODELS, make_rig, out_and_back, say
from support.jobs import (
    BUTTON_PIN,
    GUIDE_STEPS_PER_MM,
    SPINDLE,
    STEPS_PER_TURN,
    coil,
    finish,
    pass_turns,
    pitch_between,
    press,
    spindle_turns,
    tips,
    winder,
)
from support.machine import Spindle, assert_pins_within_limits, encoder, feed, steps, wait_for_state

pytestmark = pytest.mark.targets("sim")
on_every_model = pytest.mark.targets(*MODELS)

ESTOP_PIN, KNOB_PIN = 16, 26
COIL, FINE = coil(), coil("fine", pitch_mm=0.2)


def guide_steps(turns, width_mm=10):
    """Where `coil` has its guide on a straight: the straight is centred on the middle of the pass."""
    passes, into = divmod(abs(turns) / pass_turns(width_mm), 1)
    from_middle_mm = (into - 0.5) * pass_turns(width_mm) * 0.5 * (-1) ** passes
    assert abs(from_middle_mm) < width_mm / 2 - 0.04
    return (width_mm / 2 + from_middle_mm) * GUIDE_STEPS_PER_MM


def assert_wound(board, rig, turns):
    status = finish(board, 400)
    assert (status.turns, status.left) == (turns, 0)
    assert steps(board, rig, 1).end == round(turns * STEPS_PER_TURN)
    assert abs(steps(board, rig).end - guide_steps(turns)) <= 0.55


def interrupt(board, *lines, after_s=0.3):
    board.sleep(after_s)
    say(board, *lines)
    return board.wait_until_at_rest()


def power_cycle(board):
    board.bench.power_cycle()
    board.greet()


def test_5000_and_a_quarter_turns_end_on_their_step_through_pauses_and_an_emergency_stop(bench_board):
    rig = winder(estop={"pin": ESTOP_PIN})
    board = bench_board(rig, COIL)
    say(board, "use coil", "spindle 3000", "start 5000.25 turns")
    for after_s in (7.1, 13.37, 29.9):
        paused = interrupt(board, "pause", after_s=after_s)
        assert paused.turns == pytest.approx(steps(board, rig, 1).end / STEPS_PER_TURN, abs=0.0005)
        assert paused.turns + paused.left == pytest.approx(5000.25, abs=0.0011)
        say(board, "resume")
    board.sleep(11)
    board.bench.drive(ESTOP_PIN, False)
    board.bench.drive(ESTOP_PIN, True, 0.1)
    board.sleep(0.2)
    assert board.send("resume").code == "fault"
    say(board, "clear", "resume")
    assert_wound(board, rig, 5000.25)
    assert board.send("resume").code == "no-job"


@pytest.mark.targets("emu", "esp32-rmt", "esp32-i2s")
def test_a_short_job_ends_on_its_step_through_a_pause_and_an_emergency_stop(bench_board, target):
    rig = make_rig(target, {}, SPINDLE | {"max_accel": 400_000})
    board = bench_board(rig, COIL)
    say(board, "use coil", "spindle 1200", "start 8.25 turns")
    assert 0 < interrupt(board, "pause", after_s=0.08).left < 8
    say(board, "resume")
    assert interrupt(board, "estop", after_s=0.08).left > 0
    say(board, "clear", "resume")
    assert_wound(board, rig, 8.25)


@pytest.mark.parametrize("rpm", [900, -900])
def test_the_guide_is_geared_to_the_spindle_from_the_first_step(bench_board, rpm):
    rig = winder()
    board = bench_board(rig, COIL, strict=True)
    say(board, "use coil", f"spindle {rpm}", "start 30.004 turns")
    board.sleep(1)
    spindle = steps(board, rig, 1)
    assert 60 / STEPS_PER_TURN / np.diff(spindle.times_s[-500:]).mean() == pytest.approx(900, rel=1e-4)
    finish(board)
    assert steps(board, rig, 1).end == round(30.004 * STEPS_PER_TURN) * np.sign(rpm)
    guide = steps(board, rig)
    straight = np.flatnonzero((guide.positions > 5) & (guide.positions < 795))
    turns = spindle_turns(board, rig)(guide.times_s[straight])
    middles = guide.positions[straight] - guide.directions[straight] / 2
    assert np.abs(middles - [guide_steps(turn) for turn in turns]).max() < 0.1
    for number in (0, 1):
        assert_pins_within_limits(board, rig, number)


def test_a_fault_that_brakes_the_spindle_leaves_the_count_with_it(bench_board):
    rig = winder()
    board = bench_board(rig, COIL)
    say(board, "use coil", "spindle 1500", "start 130.5 turns")
    board.sleep(0.6)
    board.bench.hang(1.6)
    board.sleep(2)
    status = board.wait_until_at_rest()
    assert (status.fault, status.off_cam[0] > 0.5) == ("hung", True)
    say(board, "clear", "resume")
    assert_wound(board, rig, 130.5)


def test_unwinding_with_a_jog_counts_back_and_zero_does_not_count(bench_board):
    rig = winder()
    board = bench_board(rig, COIL)
    say(board, "use coil", "spindle 1500", "start 50 turns")
    paused = interrupt(board, "pause", after_s=1)
    assert interrupt(board, "jog -2700 y").left == pytest.approx(paused.left + 7.5)
    say(board, "zero y")
    assert board.status().left == pytest.approx(paused.left + 7.5)
    say(board, "resume")
    finish(board)
    assert steps(board, rig, 1).end == 50 * STEPS_PER_TURN
    assert abs(steps(board, rig).end - guide_steps(50)) <= 0.55


@on_every_model
@pytest.mark.parametrize("way", [1, -1])
def test_an_encoders_job_counts_what_is_unwound_by_hand(bench_board, target, way):
    rig = make_rig(target, master=encoder(600))
    board = bench_board(rig, COIL)
    shaft = Spindle(board, rig)
    say(board, "use coil", "start 31.5 turns")
    wait_for_state(board, "running")
    shaft.ramp(900 * way, 0.3).wait(0.5)
    say(board, "pause")
    shaft.ramp(0, 0.4).move(-way * 3000, 0.8).wait(0.3)
    assert board.status().left == pytest.approx(31.5 - abs(shaft.count()) / 600, abs=0.001)
    say(board, "resume")
    wait_for_state(board, "running")
    shaft.ramp(600 * way, 0.3)
    status = finish(board)
    assert abs(steps(board, rig).end - guide_steps(31.5)) <= 0.55
    assert status.left == 0


@pytest.mark.parametrize("driven", [True, False])
def test_a_paused_job_outlasts_the_power_with_trims_that_were_never_saved(bench_board, driven):
    remember = {"power_up": {"remember": True}}
    rig = winder(**remember) if driven else make_rig(master=encoder(400), **remember)
    board = bench_board(rig, COIL)
    shaft = None if driven else Spindle(board, rig)
    say(board, "use coil", "edges 0 6", *["spindle 1500"] * driven, "start 42.5 turns")
    if shaft:
        shaft.move(6900, 1.5).wait(0.3)
    paused = interrupt(board, "pause", after_s=0.7)
    power_cycle(board)
    status = board.status()
    assert (status.left, status.turns, status.edges_mm[0]) == (paused.left, paused.turns, (0, 6))
    assert status.off_cam[0] == 0
    say(board, "resume")
    if shaft:
        shaft.ramp(900, 0.5)
    finish(board)
    assert not driven or steps(board, rig, 1).end == 42.5 * STEPS_PER_TURN
    assert abs(steps(board, rig).end - guide_steps(42.5, 6)) <= 0.55


def test_a_cut_in_motion_loses_the_job(bench_board):
    board = bench_board(winder(power_up={"remember": True}), COIL)
    say(board, "use coil", "spindle 900", "save", "start 50 turns")
    board.sleep(1)
    power_cycle(board)
    assert board.send("resume").code in ("no-job", "not-homed")


def test_the_button_winds_the_saved_job_pauses_it_and_begins_the_next_at_the_edge(bench_board):
    rig = winder(panel={"button_pin": BUTTON_PIN})
    board = bench_board(rig, COIL)
    say(board, "use coil", "spindle 1500", "edges 2 8", "start 30 turns", "stop")
    finish(board)
    say(board, "save")
    interrupt(board, f"jog {-board.status().positions[0]} x")
    power_cycle(board)
    before = steps(board, rig, 1).end
    press(board)
    press(board)
    assert 0 < finish(board).left < 30
    press(board)
    for wound in (30, 60):
        finish(board)
        assert steps(board, rig, 1).end - before == wound * STEPS_PER_TURN
        assert abs(steps(board, rig).end - 2 * GUIDE_STEPS_PER_MM - guide_steps(30, 6)) <= 0.55
        press(board)


def test_the_knob_is_in_turns_of_the_spindle(bench_board):
    rig = winder(panel={"knob_pin": KNOB_PIN, "knob_max_rpm": 1200})
    board = bench_board(rig, COIL)
    board.bench.set_voltage(KNOB_PIN, 0.5)
    board.sleep(0.1)
    say(board, "use coil", "start")
    board.sleep(1)
    assert 60 / STEPS_PER_TURN / np.diff(steps(board, rig, 1).times_s[-500:]).mean() == pytest.approx(
        600, rel=0.002
    )


@pytest.mark.parametrize("speed", ["spindle 1200", "rpm 30"])
@pytest.mark.parametrize("paused", [False, True])
def test_a_change_of_pitch_keeps_the_spindles_speed_and_the_count(bench_board, speed, paused):
    rig = winder()
    board = bench_board(rig, COIL, FINE, strict=True)
    say(board, "use coil", speed, "start 150 turns")
    board.sleep(0.6)
    interval_s = np.diff(steps(board, rig, 1).times_s[-500:]).mean()
    if paused:
        interrupt(board, "pause")
    say(board, "use fine", *["resume"] * paused)
    board.sleep(2.5)
    assert np.diff(steps(board, rig, 1).times_s[-500:]).mean() == pytest.approx(interval_s, rel=1e-4)
    finish(board)
    guide = steps(board, rig)
    times_s, places_mm = tips(guide)
    assert steps(board, rig, 1).end == 150 * STEPS_PER_TURN
    assert set(places_mm[-2:]) == {0, 10}
    assert pitch_between(guide, spindle_turns(board, rig), *times_s[-2:]) == pytest.approx(0.2, rel=1e-3)


def test_a_change_of_pitch_behind_an_encoder_keeps_the_count(bench_board):
    rig = make_rig(master=encoder(400))
    board = bench_board(rig, COIL, FINE)
    shaft = Spindle(board, rig)
    say(board, "use coil", "start 60 turns")
    shaft.ramp(1500, 0.3).wait(0.2)
    say(board, "use fine")
    finish(board)
    into_turns = 60 - 2 * pass_turns(10) - pass_turns(10, 0.2) / 2
    assert abs(steps(board, rig).end - (5 + 0.2 * into_turns) * GUIDE_STEPS_PER_MM) <= 0.55


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("spindle 9000", "limit", "the most is 3333."),
        ("start 0 turns", "value", "0.001"),
        ("use coil y", "axis", "spindle"),
        ("scale 2 y", "axis", "spindle"),
        ("resume", "no-job", "start"),
        ("length 100", "cam", "saw"),
    ],
)
def test_a_winder_refuses(bench_board, line, code, words):
    board = bench_board(winder(), COIL)
    say(board, "use coil")
    reply = board.send(line)
    assert (reply.code, words in reply.final) == (code, True), reply.final


def test_a_winder_with_no_speed_asks_for_the_spindles(bench_board):
    board = bench_board(winder(), COIL)
    say(board, "use coil")
    assert board.send("start 5 turns").final.endswith("type spindle N")


@on_every_model
def test_a_spindle_at_the_top_speed_that_check_gives_is_joined_and_left(bench_board, target):
    cam = load_cam("yarn-traverse")
    guide = {"steps_per_unit": 10, "max_speed": 800, "max_accel": 30_000}
    rig = make_rig(target, guide, master=encoder(2400))
    board = bench_board(rig, cam)
    say(board, f"use {cam.name}")
    Spindle(board, rig).ramp(check_cam(cam, rig).fit.max_rpm * float(cam.turns_per_cycle), 0.1).wait(0.3)
    for _ in range(12):  # the measured speed is above the shaft's for part of the time
        say(board, "start", "stop")
        wait_for_state(board, "idle")
    for _ in range(2):
        say(board, "start 4.3 turns")
        assert finish(board).left == 0


def test_turns_need_a_spindle_or_an_encoder(bench_board):
    board = bench_board(make_rig(), COIL)
    say(board, "use coil", "rpm 10")
    assert [board.send(line).code for line in ("start 5 turns", "spindle 100")] == ["master", "master"]


def test_a_job_does_not_turn_round(bench_board):
    rig = winder()
    board = bench_board(rig, COIL)
    say(board, "use coil", "spindle 1500", "start 30 turns")
    board.sleep(0.3)
    assert board.send("spindle -100").code == "busy"
    interrupt(board, "pause")
    say(board, "spindle -100")
    assert board.send("resume").code == "value"
    say(board, "spindle 700", "resume")
    assert_wound(board, rig, 30)


@pytest.mark.parametrize("ending", ["pause", "stop", "estop"])
@pytest.mark.parametrize("rpm", [200, -200])
def test_a_count_of_cycles_resumes_to_the_same_end(bench_board, ending, rpm):
    rig = make_rig()
    board = bench_board(rig, feed(4, "strip", "cycloidal"))
    say(board, "use strip", f"rpm {rpm}", "start 5")
    assert 0 < interrupt(board, ending, after_s=0.52).left < 4
    say(board, "clear", "resume")
    finish(board)
    assert steps(board, rig).end == 5 * 4 * 80 * np.sign(rpm)


def test_an_endless_run_resumes(bench_board):
    board = bench_board(make_rig(), out_and_back(1, "wave"))
    say(board, "use wave", "rpm 100", "start")
    interrupt(board, "pause")
    say(board, "resume")
    wait_for_state(board, "running")


def test_a_rig_that_uses_none_of_this_imports_none_of_it(bench_board):
    board = bench_board(make_rig(master=encoder(400), trigger={"pin": 15}), COIL)
    say(board, "use coil", "start 2", "stop", "status")
    finish(board)
    say(board, "save")
    for name in ("job", "kernel.track", "kernel.passes", "kernel.pieces", "kernel.marks"):
        with pytest.raises(KeyError):
            board.bench.module(f"camless_fw.{name}")
