"""An operator's awkward sequences in the middle of a winding or a cutting job, at the pins."""

import math

import numpy as np
import pytest

from support.boards import make_rig, say
from support.cam_keys import segments
from support.jobs import (
    BUTTON_PIN,
    COUNT_MM,
    GUIDE_STEPS_PER_MM,
    KNIFE_STEPS,
    MARK_PIN,
    STEPS_PER_TURN,
    Line,
    coil,
    cutting,
    finish,
    line_rig,
    press,
    saw,
    tips,
    winder,
)
from support.machine import Spindle, assert_pins_within_limits, encoder, steps, wait_for_state

pytestmark = pytest.mark.targets("sim")

SWITCH_PIN = 16
COIL = coil()


def pause(board):
    say(board, "pause")
    return finish(board)


def test_edges_none_in_a_paused_job_leaves_the_guide_where_it_is(bench_board):
    rig = winder()
    board = bench_board(rig, COIL)
    say(board, "use coil", "spindle 1500", "edges 2 6", "start 90 turns")
    board.wait_for(lambda status: status.turns > 17, poll_s=0.01)
    pause(board)
    say(board, "edges none", "resume")
    resumed_s = board.seconds
    finish(board)
    guide, spindle = steps(board, rig), steps(board, rig, 1)
    assert guide.at(spindle.times_s[spindle.times_s > resumed_s][0]) == guide.at(resumed_s)
    assert set(tips(guide)[1][-2:]) == {0, 10}


def test_a_change_of_pitch_goes_on_from_the_taper_that_was_built(bench_board):
    """Close-wound, each layer adds √3/2 of its own wire."""
    coarse, fine = (
        coil(name, pitch_mm=mm, taper_deg=30, final_radius_mm=15)
        for name, mm in (("coil", 0.5), ("fine", 0.25))
    )
    rig = winder()
    board = bench_board(rig, coarse, fine)
    say(board, "use coil", "spindle 3000", "start 190 turns")
    board.wait_for(lambda status: status.turns > 62, poll_s=0.01)
    say(board, "use fine")
    finish(board)
    places_mm = tips(steps(board, rig))[1]
    inwards_mm = np.where(np.arange(len(places_mm)) % 2, places_mm, 10 - places_mm)
    layers_mm = np.array([0.5] * 4 + [0.25] * 3) * math.sqrt(3) / 2
    expected_mm = np.cumsum(layers_mm) * math.tan(math.radians(30))
    assert inwards_mm[:7] == pytest.approx(expected_mm, abs=1 / GUIDE_STEPS_PER_MM)


def inward_tips_mm(board, rig, after_s):
    places_mm = tips(steps(board, rig), after_s)[1]
    return np.minimum(places_mm, 10 - places_mm)


@pytest.mark.parametrize(
    ("when", "final_radius_mm", "layers"),
    [("running", 15, 4), ("running", 10.866, 2), ("paused", 15, 4), ("power", 15, 4)],
)
def test_an_untapered_table_keeps_the_taper_until_the_next_job(bench_board, when, final_radius_mm, layers):
    """Each layer draws the tips in by 0.25 mm. The table is chosen in the fourth."""
    rig = winder(power_up={"remember": True})
    board = bench_board(rig, coil(taper_deg=30, final_radius_mm=final_radius_mm), coil("plain"))
    say(board, "use coil", "spindle 3000", "start 150 turns")
    board.wait_for(lambda status: status.turns > 60, poll_s=0.01)
    if when == "paused":
        pause(board)
    say(board, "use plain")
    if when == "power":
        board.wait_for(lambda status: status.turns > 80, poll_s=0.01)
        pause(board)
        board.bench.power_cycle()
        board.greet()
    if when != "running":
        say(board, "resume")
    changed_s = board.seconds
    finish(board)
    assert inward_tips_mm(board, rig, changed_s)[-3:] == pytest.approx([layers / 4] * 3, abs=0.013)
    say(board, "start 45 turns")
    finish(board)
    assert list(inward_tips_mm(board, rig, changed_s)[-2:]) == [0, 0]


def test_a_table_whose_taper_ends_short_of_what_is_wound_is_refused(bench_board):
    steep, gentle = coil(taper_deg=30, final_radius_mm=15), coil("low", taper_deg=2, final_radius_mm=15)
    board = bench_board(winder(), steep, gentle)
    say(board, "use coil", "spindle 3000", "start 150 turns")
    board.wait_for(lambda status: status.turns > 45, poll_s=0.01)
    assert board.send("use low").code == "value"
    pause(board)
    assert "zero @master" in board.send("use low").final
    say(board, "zero @master", "use low")


def test_unwinding_past_a_jobs_beginning_adds_to_what_is_left(bench_board):
    rig = make_rig(master=encoder(400))
    board = bench_board(rig, COIL)
    shaft = Spindle(board, rig)
    say(board, "use coil", "start 10 turns")
    wait_for_state(board, "running")
    shaft.move(2000, 0.6).move(-2800, 0.8).wait(0.2)
    assert board.status().left == 12


def test_the_button_winds_the_saved_job_and_not_one_typed_since(bench_board):
    rig = winder(panel={"button_pin": BUTTON_PIN})
    board = bench_board(rig, COIL)
    say(board, "use coil", "spindle 1500", "start 8 turns")
    finish(board)
    say(board, "save", "start 3 turns")
    finish(board)
    press(board)
    finish(board)
    assert steps(board, rig, 1).end == (8 + 3 + 8) * STEPS_PER_TURN


@pytest.mark.parametrize("power_cycle", [False, True])
@pytest.mark.parametrize(("word", "is_whole"), [("stop", True), ("pause", False)])
def test_a_job_saved_after_stop_begins_anew_and_after_pause_goes_on(bench_board, word, is_whole, power_cycle):
    rig = winder(panel={"button_pin": BUTTON_PIN}, power_up={"remember": True})
    board = bench_board(rig, COIL)
    say(board, "use coil", "spindle 1500", "start 20 turns")
    board.sleep(0.3)
    say(board, word)
    finish(board)
    say(board, "save")
    shown = steps(board, rig, 1).end
    if power_cycle:
        board.bench.power_cycle()
        board.greet()
    press(board)
    finish(board)
    assert shown > 0
    assert steps(board, rig, 1).end == 20 * STEPS_PER_TURN + shown * is_whole


@pytest.mark.parametrize("length_mm", [110, 180, 700])
def test_a_switchs_lead_is_the_same_time_at_any_length(bench_board, length_mm):
    """The second switch has no lead. Both come on just as the carriage has met the line."""
    window = {"on_deg": 30, "off_deg": 120}
    switches = [window | {"pin": SWITCH_PIN, "lead_ms": 80}, window | {"pin": BUTTON_PIN}]
    rig = line_rig("sim", "saw", switch=switches)
    board, line = cutting(bench_board, rig, "saw", f"length {length_mm}", "start 4")
    line.speed(500, 0.1)
    finish(board)
    early_s, plain_s = (board.bench.trace(pin).rises_s[-2:] for pin in (SWITCH_PIN, BUTTON_PIN))
    assert plain_s - early_s == pytest.approx([0.08] * 2, abs=0.001)


def test_a_new_length_at_rest_finds_marks_of_another_pitch(bench_board):
    rig = line_rig("sim", "saw", trigger={"pin": MARK_PIN})
    board, line = cutting(bench_board, rig, "saw", "length 300", "start 3")
    line.speed(600, 0.2).wait(0.1)
    line.print_marks(250 + np.arange(8) * 300.0)
    finish(board)
    assert np.diff(line.cuts()[1]) == pytest.approx([300] * 2, abs=2 * line.step_mm + COUNT_MM)


def test_the_same_table_again_keeps_the_place_in_the_piece(bench_board):
    rig = line_rig("sim", "saw")
    board, line = cutting(bench_board, rig, "saw", "length 400", "start")
    line.move(round(900 / COUNT_MM), 2).wait(0.2)
    pause(board)
    say(board, "use cutter", "resume")
    line.speed(500, 0.3).wait(1.5)
    pieces_mm = np.diff(line.cuts()[1])
    assert set(np.round(pieces_mm, 0)) == {400, 180}


def stop_in_a_cut(bench_board, kind, at_mm, **sections):
    """`pause` comes as the line stops, while the smoothed angle overshoots."""
    rig = line_rig("sim", kind, **sections)
    board, line = cutting(bench_board, rig, kind, "start 4")
    line.speed(500, 0.1).speed(500, (at_mm - 35) / 500).speed(0, 0.04).wait()
    pause(board)
    return board, line, rig


@pytest.mark.parametrize(("kind", "at_mm"), [("saw", 250), ("knife", 302), ("knife", 299.95)])
def test_a_cut_that_was_paused_as_the_line_stopped_goes_on(bench_board, kind, at_mm):
    board, line, rig = stop_in_a_cut(bench_board, kind, at_mm)
    paused_s, paused_at = board.seconds, steps(board, rig).end
    say(board, "resume")
    wait_for_state(board, "running")
    board.sleep(0.1)
    assert 0 < abs(steps(board, rig).end - paused_at) < 1 / line.step_mm
    line.speed(600, 0.3)
    finish(board)
    times_s, cuts_mm = line.cuts()
    cuts_mm = cuts_mm[(np.abs(times_s - paused_s) > 0.05)]
    pieces = (cuts_mm[-1] - cuts_mm[0]) / {"saw": 180, "knife": 150}[kind]
    assert pieces == pytest.approx(3 + (kind == "knife"), abs=0.002)  # a knife stands in a cut at first


def test_a_paused_knife_does_not_close_through_a_cut_that_the_line_has_passed(bench_board):
    rig = line_rig("sim", "knife")
    board, line = cutting(bench_board, rig, "knife", "start")
    line.move(round(149 / COUNT_MM), 0.5).wait(0.1)
    pause(board)
    line.move(round(3 / COUNT_MM), 0.1).wait(0.1)
    say(board, "resume")
    wait_for_state(board, "running")
    assert steps(board, rig).positions.max() < KNIFE_STEPS


def test_the_count_and_not_its_overshoot_outlasts_the_power(bench_board):
    board, line, _rig = stop_in_a_cut(
        bench_board, "saw", 250, wheel={"smoothing_ms": 6}, power_up={"remember": True}
    )
    board.sleep(0.3)
    board.bench.power_cycle()
    board.greet()
    say(board, "resume")
    line.speed(200, 0.1).speed(200, 2.5).wait()
    assert np.diff(line.cuts()[1])[:2] == pytest.approx([180] * 2, abs=line.step_mm)


def test_a_short_piece_that_would_hurry_a_second_axis_is_refused(bench_board):
    pusher = segments(("dwell", 180), ("cycloidal", 80, 20), ("cycloidal", 80, 0), ("dwell", 20))
    rig = line_rig("sim", "saw", {"max_speed": 400, "max_accel": 20_000})
    board = bench_board(rig, saw(), pusher)
    line = Line(board, rig, "saw")
    say(board, "use cutter x", "use test y", "start")
    line.speed(300, 0.3).wait(0.3)
    refusal = board.send("length 100")
    assert (refusal.code, "axis y" in refusal.final) == ("limit", True), refusal.final
    say(board, f"length {refusal.final.split('shortest is ')[1].split()[0]}")
    board.sleep(2)
    line.speed(0, 0.3).wait(0.2)
    pause(board)
    assert_pins_within_limits(board, rig, 1)


@pytest.mark.parametrize("before_mm", [2, 6, 12, 30])
def test_a_knife_that_brakes_through_a_cut_counts_it(bench_board, before_mm):
    rig = line_rig("sim", "knife", axis={"max_accel": 60_000})
    board, line = cutting(bench_board, rig, "knife", "length 240", "start 5")
    line.speed(900, 0.5).wait()
    board.sleep(float(line.time_at(480 - before_mm)) - board.seconds)
    left = pause(board).left
    assert left == 5 - steps(board, rig).end // KNIFE_STEPS
