"""A traverse's edges, taper and scatter, at the pins."""

import math
import random

import numpy as np
import pytest

from support.boards import MODELS, make_rig, out_and_back, say
from support.jobs import (
    GUIDE_STEPS_PER_MM,
    SPINDLE,
    coil,
    finish,
    pass_turns,
    pitch_between,
    spindle_turns,
    tips,
    winder,
)
from support.machine import Spindle, assert_pins_within_limits, encoder, steps, wait_for_state

pytestmark = pytest.mark.targets("sim")

COIL, FINE = coil(), coil("fine", pitch_mm=0.2)
STEP_MM = 1 / GUIDE_STEPS_PER_MM
TRAVEL = {"min_position": -1, "max_position": 30}


def wind(bench_board, cam, *lines, guide=None, **more):
    rig = winder(guide=guide)
    board = bench_board(rig, cam, FINE, **more)
    say(board, f"use {cam.name}", "spindle 3000", *lines)
    return board, rig


def passes_of(board, rig, after_s=0.0):
    """The tips, and between each two the turns and the pitch."""
    guide, turns_at = steps(board, rig), spindle_turns(board, rig)
    times_s, places_mm = tips(guide, after_s)
    pitches_mm = [pitch_between(guide, turns_at, *times_s[at : at + 2]) for at in range(len(times_s) - 1)]
    return places_mm, np.diff(turns_at(times_s)), np.array(pitches_mm)


@pytest.mark.targets(*MODELS)
def test_new_edges_are_met_within_a_step_at_the_same_pitch_and_edge_turns(bench_board, target):
    rig = winder(target)
    board = bench_board(rig, COIL)
    say(board, "use coil", "spindle 1200", "start")
    board.sleep(0.3)
    assert say(board, "edges 1.234 7.5")["edges"] == "1.234:7.5"
    board.sleep(3.5)
    places_mm, turns, pitches_mm = passes_of(board, rig)
    assert len(places_mm) >= 4
    assert np.abs(places_mm - np.resize([7.5, 1.234], len(places_mm))).max() <= STEP_MM / 2 + 1e-9
    assert pitches_mm == pytest.approx(0.5, rel=1e-3)
    assert turns == pytest.approx(pass_turns(7.5 - 1.234), abs=0.01)


@pytest.mark.targets("emu")
def test_new_edges_on_the_emulated_pico(bench_board, target):
    rig = make_rig(target, {}, SPINDLE | {"max_accel": 400_000})
    board = bench_board(rig, coil(length_mm=2))
    say(board, "use coil", "edges 0 2", "spindle 2400", "start")
    say(board, "edges 0.5 1.75")
    changed_s = board.seconds
    board.sleep(0.33)
    places_mm, _, pitches_mm = passes_of(board, rig, changed_s + 0.1)
    assert set(places_mm) == {0.5, 1.75}
    assert pitches_mm == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize("rpm", [3000, -3000])
def test_edges_at_any_moment_keep_the_pitch_and_the_limits(bench_board, rpm):
    board, rig = wind(bench_board, COIL, f"spindle {rpm}", "start", guide=TRAVEL, strict=True)
    chance = random.Random(rpm)
    for _ in range(14):
        board.sleep(chance.uniform(0, 0.3))
        low = round(chance.uniform(-1, 12), 2)
        high = round(low + chance.uniform(0.2, 6), 2)
        say(board, f"edges {low} {high}")
        assert board.status().off_cam[0] == 0
    board.sleep(1.6)
    say(board, "stop")
    finish(board)
    places_mm, _, _ = passes_of(board, rig)
    assert sorted(places_mm[-2:]) == pytest.approx([low, high], abs=STEP_MM / 2 + 1e-9)
    guide = steps(board, rig)
    turns = spindle_turns(board, rig)(guide.times_s)
    goes_on = np.diff(guide.directions) == 0  # the two steps of a tip are at one place, and give no speed
    assert np.abs(np.diff(turns))[goes_on].min() > 0.97 * STEP_MM / 0.5  # never faster than the pitch
    assert_pins_within_limits(board, rig)


def test_an_edge_that_the_guide_has_passed_turns_it_at_once(bench_board):
    board, rig = wind(bench_board, COIL, "spindle 300", "start")
    passed = board.wait_for(lambda status: status.positions[0] > 6, poll_s=0.02).positions[0]
    say(board, "edges 0 4")
    board.sleep(0.5)
    assert passed < tips(steps(board, rig))[1][0] < passed + 0.1


def test_edges_at_rest_take_the_guide_to_the_new_low_edge_first(bench_board):
    board, rig = wind(bench_board, COIL, "edges 20 23", "start 13 turns", guide=TRAVEL)
    finish(board)
    assert steps(board, rig).at(steps(board, rig, 1).times_s[0]) == 20 * GUIDE_STEPS_PER_MM
    assert list(tips(steps(board, rig))[1]) == [23, 20]


def test_a_change_of_pitch_keeps_the_edges_behind_an_encoder(bench_board):
    rig = make_rig(master=encoder(1000))
    board = bench_board(rig, COIL, FINE, strict=True)
    shaft = Spindle(board, rig)
    say(board, "use coil", "start")
    shaft.ramp(2400, 0.3).wait()
    say(board, "edges 2 6", "use fine")
    assert board.status().pending == ("table",)
    board.sleep(2.3)
    guide = steps(board, rig)
    times_s, places_mm = tips(guide)
    assert list(places_mm[1:5]) == [2, 6, 2, 6]
    pitch_mm = pitch_between(guide, lambda times_s: shaft.counts(times_s) / 1000, *times_s[-2:])
    assert pitch_mm == pytest.approx(0.2, rel=1e-3)


def test_edges_carry_a_pitch_that_was_pending(bench_board):
    rig = make_rig(master=encoder(1000))
    board = bench_board(rig, COIL, FINE)
    shaft = Spindle(board, rig)
    say(board, "use coil", "start")
    shaft.ramp(2400, 0.3).wait()
    say(board, "use fine", "edges 2 8")
    board.sleep(2.5)
    guide = steps(board, rig)
    times_s, places_mm = tips(guide)
    pitches_mm = [
        pitch_between(guide, lambda at_s: shaft.counts(at_s) / 1000, *times_s[at : at + 2]) for at in (0, 1)
    ]
    assert (list(places_mm[:3]), pitches_mm) == ([8, 2, 8], pytest.approx([0.5, 0.2], rel=1e-3))


def test_unwinding_retraces_the_passes(bench_board):
    rig = make_rig(master=encoder(400))
    board = bench_board(rig, coil(scatter=0.4, taper_deg=20, length_mm=6), strict=True)
    shaft = Spindle(board, rig)
    say(board, "use coil", "start")
    shaft.move(1000, 0.4).wait(0.3)
    before = steps(board, rig).end
    shaft.move(16_000, 2).move(-16_000, 2).wait(0.3)
    places_mm = tips(steps(board, rig))[1]
    assert (steps(board, rig).end, list(places_mm[:3])) == (before, list(places_mm[:-4:-1][::1]))


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("edges 7 3", "value", "must be 0.089 to"),
        ("edges 3 3.05", "value", "must be 0.089 to"),
        ("edges 5 31", "travel", "from -1 to 30 mm"),
        ("edges -2 5", "travel", "from -1 to 30 mm"),
        ("edges 5", "usage", "LOW HIGH"),
        ("edges 1 x", "value", "plain number"),
        ("edges 1 2 y", "cam", "no traverse"),
    ],
)
@pytest.mark.parametrize("first", ["rpm 70", "edges 0 10"])
def test_bad_edges_are_refused_with_the_range_and_the_job_goes_on(bench_board, first, line, code, words):
    board, rig = wind(bench_board, COIL, first, "start 45 turns", guide=TRAVEL)
    board.sleep(0.3)
    reply = board.send(line)
    assert (reply.code, words in reply.final) == (code, True), reply.final
    finish(board)
    assert list(tips(steps(board, rig))[1]) == [10, 0]


def test_edges_none_gives_the_tables_own_again(bench_board):
    board, rig = wind(bench_board, COIL, "edges 2 5", "start")
    board.sleep(0.5)
    assert board.send("scale 0.5").code == "cam"
    say(board, "edges none")
    board.sleep(1.3)
    say(board, "stop")
    finish(board)
    assert set(tips(steps(board, rig))[1][-2:]) == {0, 10}
    say(board, "edges none", "scale 0.5")


def test_a_cam_that_could_not_keep_in_step_is_refused(bench_board):
    board = bench_board(make_rig("sim", {}, {}), COIL, out_and_back(1, "wave"))
    say(board, "use coil x", "use wave y")
    assert board.send("edges 1 5 x").code == "cam"
    say(board, "use none y", "edges 1 5 x")
    assert board.send("use wave y").code == "cam"


def test_two_guides_have_their_own_edges(bench_board):
    rig = make_rig("sim", {}, SPINDLE, {})
    board = bench_board(rig, COIL)
    say(board, "use coil x", "use coil z", "spindle 3000", "start")
    wait_for_state(board, "running")
    say(board, "edges 0 4 z")
    board.sleep(1.2)
    assert [set(tips(steps(board, rig, number))[1]) for number in (0, 2)] == [{0, 10}, {0, 4}]


def test_a_cam_switch_stays_at_its_tip(bench_board):
    rig = winder(switch=[{"pin": 16, "on_deg": 180, "off_deg": 200}])
    board = bench_board(rig, COIL)
    say(board, "use coil", "spindle 3000", "edges 0 3", "start")
    board.sleep(1.5)
    times_s, places_mm = tips(steps(board, rig))
    assert board.bench.trace(16).rises_s[1:4] == pytest.approx(times_s[places_mm == 3][1:4], abs=0.001)


def test_a_taper_draws_each_tip_in_by_the_growth_of_a_layer(bench_board):
    """Close-wound, each layer adds √3/2 of the wire, so each tip is that times tan 30° further in."""
    board, rig = wind(bench_board, coil(taper_deg=30, final_radius_mm=13), "start 135 turns")
    finish(board)
    places_mm, _, pitches_mm = passes_of(board, rig)
    inwards_mm = np.minimum(np.arange(1, len(places_mm) + 1) * 0.5 * math.sqrt(3) / 2, 3) * math.tan(
        math.radians(30)
    )
    assert len(places_mm) >= 8
    assert places_mm == pytest.approx(
        np.where(np.arange(len(places_mm)) % 2, inwards_mm, 10 - inwards_mm), abs=0.55 * STEP_MM
    )
    assert pitches_mm == pytest.approx(0.5, rel=1e-3)


def test_a_tapered_package_holds_its_wind_ratio(bench_board):
    cam = coil(pitch_mm=None, wind_ratio=20, gain="none", yarn_mm=0.6, taper_deg=45)
    board, rig = wind(bench_board, cam, "start 75 turns")
    finish(board)
    places_mm, turns, _ = passes_of(board, rig)
    assert places_mm[-1] - places_mm[-2] < 7
    assert turns == pytest.approx(10, abs=0.01)


def test_a_taper_that_would_close_the_package_is_refused(bench_board):
    board, _rig = wind(bench_board, coil(taper_deg=30))
    refusal = board.send("start 500 turns")  # 19 passes, whose widths fall evenly from 20 turns to none
    assert (refusal.code, "the most is 19" in refusal.final) == ("value", True), refusal.final
    say(board, "start 150 turns")
    board.sleep(2)
    assert "closes the package" in board.send("edges 3 6").final
    assert finish(board).turns == 150


def test_the_same_seed_winds_the_same_coil_through_a_pause(bench_board):
    def pitches(seed, pause=False):
        board, rig = wind(bench_board, coil(length_mm=4, scatter=0.5, seed=seed), "start 110 turns")
        if pause:
            board.sleep(0.9)
            say(board, "pause")
            finish(board)
            say(board, "resume")
        finish(board)
        places_mm, _, pitches_mm = passes_of(board, rig)
        assert set(places_mm) == {0, 4}
        assert_pins_within_limits(board, rig)
        return pitches_mm[:9], steps(board, rig).end

    (first, end), (again, end_again), (other, _) = pitches(7), pitches(7, True), pitches(8)
    assert (again, end_again) == (pytest.approx(first, rel=2e-3), end)
    assert np.abs(other - first).max() > 0.1
    assert 0.25 <= first.min() < 0.45 < 0.55 < first.max() <= 0.75


def test_each_job_begins_its_pattern_afresh(bench_board):
    board, rig = wind(bench_board, coil(length_mm=4, scatter=0.5, taper_deg=10))
    ends = []
    for _ in range(2):
        say(board, "start 30 turns")
        finish(board)
        ends.append(steps(board, rig).end)
    assert ends[0] == ends[1]
