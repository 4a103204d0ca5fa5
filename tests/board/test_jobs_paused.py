"""What happens in a job's pause must come to the same as if the job had run on."""

import numpy as np
import pytest

from camless import compile_table
from support.boards import make_rig, say
from support.cam_keys import segments
from support.jobs import (
    BUTTON_PIN,
    GUIDE_STEPS_PER_MM,
    KNIFE_STEPS,
    MARK_PIN,
    STEPS_PER_TURN,
    Line,
    coil,
    cutting,
    finish,
    first_cut_mm,
    knife,
    line_rig,
    press,
    saw,
    tips,
    valved_rig,
    winder,
)
from support.machine import Spindle, encoder, steps

pytestmark = pytest.mark.targets("sim")


def pause(board):
    say(board, "pause")
    return finish(board)


def paused_batch(bench_board, kind, count, beyond_mm, length_mm=300, **sections):
    """The line stands so far beyond the beginning of the first cut."""
    rig = valved_rig("sim", kind, **sections)
    lines = "save", f"length {length_mm}", "zero @master", f"start {count}"
    board, line = cutting(bench_board, rig, kind, *lines)
    line.shift(first_cut_mm(kind, length_mm) + beyond_mm)
    pause(board)
    return board, line, rig


def interrupt(board, how, rig=None):
    if how == "power":
        board.status()
        board.bench.power_cycle()
        board.greet()
    elif how == "rig":
        board.store_rig(rig)


def pieces_to_the_end(board, line):
    board.wait_for(lambda status: status.state != "engaging", poll_s=0.02)
    line.speed(800, 0.2)
    assert finish(board).left == 0
    return list(np.diff(line.places_cut()).round())


@pytest.mark.parametrize(("kind", "how"), [("saw", "power"), ("knife", "rig")])
def test_the_piece_under_way_keeps_its_length_and_the_next_stays_pending(bench_board, kind, how):
    board, line, _ = paused_batch(bench_board, kind, 3, 300, length_mm=700)
    say(board, "length 200")
    interrupt(board, how, valved_rig("sim", kind, 3100))
    assert board.status().pending == ("length",)
    say(board, "resume")
    assert pieces_to_the_end(board, line) == [700, 200]


@pytest.mark.parametrize(
    ("kind", "back_mm", "on_mm", "how", "left"),
    [
        ("saw", 200, 0, "power", 3),
        ("saw", 110, 0, None, 3),  # too near to meet that cut again
        ("saw", 200, 150, None, 2),
        ("knife", 380, 0, None, 3),
    ],
)
def test_cuts_that_the_line_backs_over_in_a_pause_count_once(bench_board, kind, back_mm, on_mm, how, left):
    board, line, _ = paused_batch(bench_board, kind, 3, 100)
    line.shift(-back_mm)
    interrupt(board, how)
    if on_mm:
        line.shift(on_mm)
    assert board.status().left == left
    say(board, "resume")
    pause(board)
    say(board, "resume")
    assert pieces_to_the_end(board, line) == [300, 300]


def test_a_line_that_backs_into_a_longer_piece_is_not_cut_within_it(bench_board):
    board, line, _ = paused_batch(bench_board, "saw", 3, 100, length_mm=700)
    say(board, "length 200", "resume")
    line.shift(700)
    pause(board)
    line.shift(-500)
    say(board, "resume")
    assert pieces_to_the_end(board, line) == [700, 200]


@pytest.mark.parametrize(("typed_at", "how"), [("first", "power"), ("last", None)])
def test_backing_over_two_cuts_moves_neither_after_a_new_length(bench_board, typed_at, how):
    board, line, _ = paused_batch(bench_board, "saw", 4, 100)
    say(board, "resume")
    line.shift(300)
    if typed_at == "first":
        say(board, "length 400")
    line.shift(300)
    pause(board)
    line.shift(-500)
    interrupt(board, how)
    say(board, "length 400", "resume")
    assert pieces_to_the_end(board, line) == [300, 300, 400]


@pytest.mark.parametrize(("parks", "fault"), [(False, "backed"), (True, None)])
def test_a_run_makes_no_cut_behind_the_place_where_it_began(bench_board, parks, fault):
    lines = ["jog 20"] * parks
    board, line = cutting(bench_board, valved_rig("sim", "saw"), "saw", *lines)
    finish(board)
    say(board, "start 2")
    board.wait_for(lambda status: status.state == "running", poll_s=0.02)
    line.shift(-600)
    status = board.status()
    assert (status.fault, status.left, len(line.places_cut())) == (fault, 2, 0)
    if fault:
        say(board, "clear", "resume")
    assert pieces_to_the_end(board, line) == [180]
    assert line.places_cut()[0] > 0


def test_a_mark_that_the_line_backs_over_in_a_pause_counts_once(bench_board):
    rig = valved_rig("sim", "saw", trigger={"pin": MARK_PIN, "mark_offset_mm": 900})
    board, line = cutting(bench_board, rig, "saw", "start 3")
    line.speed(600, 0.2).print_marks(100 + 180 * np.arange(6))
    line.run_for(1030)
    line.speed(0, 0.2).wait(0.2)
    assert pause(board).left == 2
    line.shift(-160)
    say(board, "resume")
    assert pieces_to_the_end(board, line) == [180, 180]


@pytest.mark.parametrize(("kind", "beyond_mm", "how"), [("saw", 30, None), ("knife", 4, "power")])
def test_a_cut_goes_on_at_once_on_a_creeping_line(bench_board, kind, beyond_mm, how):
    board, line, rig = paused_batch(bench_board, kind, 2, beyond_mm)
    interrupt(board, how)
    stood_at = steps(board, rig).end
    line.speed(2, 0.05).wait(0.2)
    say(board, "resume")
    board.sleep(0.3)
    assert board.status().state == "running"
    assert (steps(board, rig).end - stood_at) * line.step_mm == pytest.approx(1.05, abs=0.25)
    assert pieces_to_the_end(board, line) == [300]


@pytest.mark.parametrize(
    ("kind", "on_mm", "how"), [("saw", 0, "power"), ("saw", 300, None), ("saw", 40, None), ("knife", 0, None)]
)
def test_a_pause_in_the_last_cut_is_resumed_to_where_the_cutter_parks(bench_board, kind, on_mm, how):
    board, line, rig = paused_batch(bench_board, kind, 1, 30, panel={"button_pin": BUTTON_PIN})
    if on_mm:
        line.shift(on_mm)
    interrupt(board, how)
    if how:
        press(board)
    else:
        say(board, "resume")
    assert pieces_to_the_end(board, line) == []
    assert steps(board, rig).end % KNIFE_STEPS == KNIFE_STEPS // 2 * (kind == "knife")
    assert board.send("resume").code == "no-job"


@pytest.mark.parametrize(("on_mm", "word"), [(0, "resume"), (100, "resume"), (0, "start 2")])
def test_a_cut_counts_only_once_its_valve_has_opened(bench_board, on_mm, word):
    board, line, _ = paused_batch(bench_board, "saw", 2, 4)
    assert board.status().left == 2
    if on_mm:
        line.shift(on_mm)
    say(board, word)
    assert pieces_to_the_end(board, line) == [300]


def test_a_cut_counts_only_once_its_blade_has_set_off(bench_board):
    blade = segments(("dwell", 80), ("cycloidal", 30, 5), ("cycloidal", 30, 0), ("dwell", 220))
    rig = line_rig("sim", "saw", {})
    board = bench_board(rig, saw(), blade)
    line = Line(board, rig, "saw")
    say(board, "use cutter x", "use test y", "start 2")
    board.sleep(0.2)
    line.shift(35)
    assert board.status().left == 2
    line.shift(15)
    assert board.status().left == 1


@pytest.mark.parametrize("how", ["power", "rig"])
def test_a_paused_run_with_no_end_keeps_its_length(bench_board, how):
    board, line, _ = paused_batch(bench_board, "saw", "", 100)
    interrupt(board, how, valved_rig("sim", "saw", 3100))
    say(board, "resume")
    line.shift(560)
    assert list(np.diff(line.places_cut()).round()) == [300, 300]


def assert_job_is_lost(board, rig):
    pulses = len(steps(board, rig).times_s)
    refusal = board.send("resume")
    assert (refusal.code, "type start" in refusal.final) == ("no-job", True)
    press(board)
    status = board.status()
    assert (status.state, status.left or 0, len(steps(board, rig).times_s)) == ("idle", 0, pulses)


@pytest.mark.parametrize("how", ["stored", "none", "power"])
def test_a_batch_that_has_lost_the_piece_under_way_is_not_resumed(bench_board, how):
    board, line, rig = paused_batch(bench_board, "saw", 3, 100, panel={"button_pin": BUTTON_PIN})
    if how == "stored":
        board.put("cutter", compile_table(saw(length_mm=200)).to_bytes())
    elif how == "none":
        say(board, "use none", "use cutter")
    else:
        line.shift(1)
        line.speed(100, 0.1).wait(0.1)
        line.speed(0, 0.1).wait(0.2)
        board.bench.power_cycle()
        board.greet()
    assert_job_is_lost(board, rig)
    say(board, "length 250", "start 2")
    assert pieces_to_the_end(board, line)[1:] == [250]


def test_a_count_of_turns_is_lost_with_the_angle_until_the_button_is_held(bench_board):
    keys = {"power_up": {"remember": True}, "panel": {"button_pin": BUTTON_PIN}}
    rig = make_rig("sim", {}, master=encoder(400), **keys)
    board = bench_board(rig, coil())
    say(board, "use coil", "start 30 turns", "stop")
    finish(board)
    say(board, "save", "resume")
    shaft = Spindle(board, rig)
    shaft.ramp(600, 0.2).wait(0.2)
    pause(board)
    shaft.ramp(0, 0.3).wait(0)
    board.bench.power_cycle()
    board.greet()
    assert any("count and place are lost" in notice for notice in board.notices)
    assert_job_is_lost(board, rig)
    interrupt(board, "power")
    assert_job_is_lost(board, rig)
    board.bench.drive(BUTTON_PIN, False)
    board.bench.drive(BUTTON_PIN, True, 3.2)
    board.sleep(3.3)
    assert board.status().state == "idle"
    press(board)
    assert (board.status().state, board.status().left) == ("running", 30)


def paused_coil(bench_board, *lines, **wide):
    """The guide is on its way back from the high tip of `coil`, and `wide` has been chosen."""
    rig = winder(power_up={"remember": True})
    board = bench_board(rig, coil(length_mm=5), coil("wide", **{"length_mm": 8} | wide))
    say(board, "use coil", "spindle 1500", *lines, "start 45 turns")
    board.wait_for(lambda status: status.turns > 11, poll_s=0.01)
    pause(board)
    say(board, "use wide")
    return board, rig


def assert_resumes_to_its_tip(board, rig, tips_mm):
    status, resumed_s = board.status(), board.seconds
    assert (status.pending[0], status.off_cam[0]) == ("table", 0)
    say(board, "resume")
    finish(board)
    assert tips(steps(board, rig), resumed_s)[1][:2] == pytest.approx(tips_mm, abs=1 / GUIDE_STEPS_PER_MM)
    assert steps(board, rig, 1).end == 45 * STEPS_PER_TURN


@pytest.mark.parametrize(
    ("how", "wide"), [(None, {}), ("power", {}), ("rig", {"pitch_mm": 0.4}), ("power", {"taper_deg": 0.01})]
)
def test_a_table_chosen_in_a_pause_waits_for_the_low_tip(bench_board, how, wide):
    board, rig = paused_coil(bench_board, **wide)
    interrupt(board, how, winder(guide={"jog_speed": 11}, power_up={"remember": True}))
    assert_resumes_to_its_tip(board, rig, [0, 8])


def test_a_start_that_is_refused_leaves_that_table_waiting(bench_board):
    board, rig = paused_coil(bench_board)
    assert board.send("start 2 triggers").code == "no-switch"
    assert_resumes_to_its_tip(board, rig, [0, 8])


def test_a_new_start_finds_that_table_in_force_with_its_own_cycle(bench_board):
    board, rig = paused_coil(bench_board)
    began = steps(board, rig, 1).end
    say(board, "start 1")
    assert board.status().pending[0] is None
    finish(board)
    turns = (steps(board, rig, 1).end - began) / STEPS_PER_TURN
    assert turns == pytest.approx(float(coil(length_mm=8).turns_per_cycle), abs=0.01)
    say(board, "scale 0.5")


def test_a_waiting_table_is_in_force_after_a_power_cut_if_the_last_is_gone(bench_board):
    board, rig = paused_coil(bench_board)
    say(board, "delete coil")
    interrupt(board, "power")
    assert board.status().pending[0] is None
    assert board.status().off_cam[0] <= 1 / GUIDE_STEPS_PER_MM
    say(board, "resume")
    finish(board)
    assert steps(board, rig, 1).end == 45 * STEPS_PER_TURN


@pytest.mark.targets("emu")
def test_the_heap_has_room_to_store_a_rig_in_a_paused_winding(bench_board, target):
    remember = {"power_up": {"remember": True}}
    board = bench_board(winder(**remember), coil(length_mm=5), coil("wide", length_mm=8))
    say(board, "use coil", "spindle 1500", "start 45 turns", "use wide")
    before = pause(board)
    board.store_rig(winder(guide={"jog_speed": 11}, **remember))
    after = board.status()
    assert (after.steps, after.left, after.tables) == (before.steps, before.left, before.tables)


@pytest.mark.targets("emu")
def test_the_heap_has_room_to_store_and_recall_a_paused_batch_on_marks(bench_board, target):
    keys = {"trigger": {"pin": MARK_PIN, "mark_offset_mm": 40}, "power_up": {"remember": True}}
    board = bench_board(line_rig(target, "knife", axis={"jog_speed": 3000}, **keys), knife())
    say(board, "use cutter", "start 2")
    before = pause(board)
    for how in ("rig", "power"):
        interrupt(board, how, line_rig(target, "knife", axis={"jog_speed": 3100}, **keys))
        after = board.status()
        assert (after.steps, after.left, after.tables) == (before.steps, 2, ("cutter",))
