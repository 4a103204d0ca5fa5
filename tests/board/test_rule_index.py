"""With an index, history does not move the cam."""

from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

from camless.payload.config import encode_rig
from camless.sim.bench import Shaft
from support.boards import make_rig, out_and_back, say
from support.machine import (
    A_PIN,
    B_PIN,
    INDEX_PIN,
    Spindle,
    encoder,
    feed,
    geared,
    steps,
    wait_for_state,
)
from support.snippets import virtual_board

pytestmark = pytest.mark.targets("sim")
on_an_esp32_too = pytest.mark.targets("sim", "esp32-i2s")

PER_TURN, INDEX_COUNT = 2400, 100
INDEXED = encoder(PER_TURN, index_pin=INDEX_PIN)
LIFT = out_and_back(5, "lift")
LAYER = geared(out_and_back(8, "layer"), Fraction(17, 5))


def wave_steps(stroke, counts, turns_per_cycle=1):
    return round(40 * stroke * (1 - np.cos(2 * np.pi * counts / PER_TURN / float(turns_per_cycle))))


def past_the_index(board, rig):
    """The first pulse is passed slowly, so that every chip places it on its count."""
    spindle = Spindle(board, rig, INDEX_COUNT)
    spindle.move(INDEX_COUNT - 4, 0.1).move(8, 0.1).wait(0.02)
    return spindle


def turn_to(spindle, counts, seconds):
    """To so many counts after the first pulse."""
    spindle.move(INDEX_COUNT + counts - spindle.count(), seconds).wait(0.25)


def move_index(board, spindle, index_count):
    """Until the spindle's next plan."""
    board.bench.turn(Shaft(A_PIN, B_PIN, spindle.counts, PER_TURN, INDEX_PIN, index_count % PER_TURN))


def restart(board, *lines):
    say(board, "stop")
    board.wait_until_at_rest()
    say(board, *lines, "start")
    wait_for_state(board, "running")


@on_an_esp32_too
def test_a_cam_is_back_on_the_index_after_a_run_with_another_gear(bench_board, target):
    rig = make_rig(target, master=INDEXED)
    board = bench_board(rig, LIFT, LAYER)
    spindle = past_the_index(board, rig)
    restart(board, "use lift")
    turn_to(spindle, PER_TURN + 600, 0.5)
    restart(board, "use layer")
    turn_to(spindle, 3 * PER_TURN + 200, 0.5)
    assert steps(board, rig).end == wave_steps(8, 3 * PER_TURN + 200, LAYER.turns_per_cycle)
    restart(board, "use lift")
    turn_to(spindle, 4 * PER_TURN + 800, 0.5)
    assert (steps(board, rig).end, board.status().angle_deg) == (300, pytest.approx(120, abs=0.01))
    restart(board, "zero")
    assert board.status().angle_deg == pytest.approx(120, abs=0.01)


def change_gear_there_and_back(board, rig):
    spindle = past_the_index(board, rig)
    restart(board, "use lift")
    turn_to(spindle, 1200, 0.3)
    say(board, "use layer")
    turn_to(spindle, 2 * PER_TURN, 0.5)
    assert steps(board, rig).end == wave_steps(8, PER_TURN, LAYER.turns_per_cycle)
    say(board, "use lift")  # it comes 4.4 turns after the first pulse
    turn_to(spindle, 5 * PER_TURN + 800, 1.5)
    status = board.status()
    assert (status.state, status.angle_deg) == ("running", pytest.approx(120, abs=0.01))
    assert steps(board, rig).end == 300


def test_a_gear_that_changes_in_mid_run_keeps_to_the_index(bench_board, target):
    rig = make_rig(target, master=INDEXED)
    change_gear_there_and_back(bench_board(rig, LIFT, LAYER), rig)


def test_a_change_of_gear_at_rest_leaves_no_other_axis_s_change_behind(bench_board, target):
    rig = make_rig(target, {"name": "x"}, {"name": "y"}, master=INDEXED)
    board = bench_board(rig, LIFT, geared(LAYER, Fraction(3, 2)), out_and_back(3, "dip"))
    spindle = past_the_index(board, rig)
    restart(board, "use lift x", "use lift y")
    turn_to(spindle, 600, 0.3)
    say(board, "phase 200", "use layer x", "use dip y")
    turn_to(spindle, 700, 0.3)
    say(board, "stop")
    assert board.wait_until_at_rest().pending == ("table", "table")
    turn_to(spindle, 1100, 0.3)  # both are at their angle 0 when the master is at 160°, or 1,067 counts
    assert board.status().pending == (None, None)


def test_the_index_and_a_change_of_gear_overflow_nothing(target):
    rig = make_rig(target, master=INDEXED)
    with closing(virtual_board(rig, LIFT, LAYER, strict=True)) as board:
        change_gear_there_and_back(board, rig)


@on_an_esp32_too
def test_a_thread_finds_its_groove_again_after_a_cut_at_a_fine_feed(bench_board, target):
    rig = make_rig(target, {"steps_per_unit": 200, "max_speed": 25, "max_accel": 500}, master=INDEXED)
    board = bench_board(rig, feed(1.5, "thread"), feed(0.1, "fine"))
    spindle = past_the_index(board, rig)
    spindle.ramp(300, 0.2).wait(0.2)
    for table in ("thread", "fine", "thread"):
        restart(board, f"use {table}")
        board.sleep(0.33)
        track = steps(board, rig)
        helix = (spindle.counts(track.times_s[-1]) - INDEX_COUNT) / 8
        assert table == "fine" or abs((track.end - 0.5 - helix + 150) % 300 - 150) <= 1.2
        say(board, "stop")
        say(board, f"jog {-board.wait_until_at_rest().positions[0]}")
        assert board.wait_until_at_rest().steps == (0,)


@on_an_esp32_too
def test_a_stray_pulse_faults_and_the_layer_goes_on_where_it_was(bench_board, target):
    rig = make_rig(target, master=INDEXED)
    board = bench_board(rig, LAYER)
    spindle = past_the_index(board, rig)
    restart(board, "use layer")
    turn_to(spindle, PER_TURN + 700, 0.4)
    spindle.move(200, 0.1)
    move_index(board, spindle, spindle.count() + 100)
    spindle.wait(0.2)
    assert board.status().fault == "index"
    say(board, "clear", "start")
    wait_for_state(board, "waiting")
    turn_to(spindle, 2 * PER_TURN + 500, 0.6)
    assert wait_for_state(board, "running").fault is None
    board.sleep(0.05)
    assert steps(board, rig).end == wave_steps(8, 2 * PER_TURN + 500, LAYER.turns_per_cycle)


@pytest.mark.parametrize("lost", [60, -60])
def test_lost_counts_are_corrected_by_two_pulses_a_turn_apart(bench_board, target, lost):
    rig = make_rig(target, master=INDEXED)
    board = bench_board(rig, LAYER)
    spindle = past_the_index(board, rig)
    restart(board, "use layer")
    turn_to(spindle, 1200, 0.3)

    def pass_the_pulse(turns):
        """Slowly, and on by a quarter of a turn."""
        pulse = INDEX_COUNT + turns * PER_TURN - lost
        spindle.move(pulse - 4 - spindle.count(), 0.3).move(8, 0.1).move(596, 0.2)
        move_index(board, spindle, pulse)
        spindle.wait(0.25)

    pass_the_pulse(1)
    assert board.status().fault == "index"
    say(board, "clear", "start")
    wait_for_state(board, "waiting")
    pass_the_pulse(2)
    wait_for_state(board, "running")
    board.sleep(0.05)
    assert steps(board, rig).end == wave_steps(8, 2.25 * PER_TURN, LAYER.turns_per_cycle)
    pass_the_pulse(3)
    assert board.status().state == "running"
    assert steps(board, rig).end == wave_steps(8, 3.25 * PER_TURN, LAYER.turns_per_cycle)


@pytest.mark.parametrize("counts", [2 * PER_TURN + 300, 2 * PER_TURN - 300])
def test_zeroing_the_master_chooses_the_nearest_pulse(bench_board, target, counts):
    rig = make_rig(target, master=INDEXED)
    board = bench_board(rig, LAYER)
    spindle = past_the_index(board, rig)
    turn_to(spindle, counts, 0.3)
    restart(board, "use layer", "zero @master")
    turn_to(spindle, 3 * PER_TURN, 0.4)
    assert steps(board, rig).end == wave_steps(8, PER_TURN, LAYER.turns_per_cycle)


WIDE = 40
REMEMBERS = {"master": INDEXED, "power_up": {"remember": True}}


def wide_index(bench_board, rig, *tables):
    board = bench_board(rig, *tables)
    return board, Spindle(board, rig, INDEX_COUNT, index_width=WIDE)


def cut_power(board):
    board.bench.power_cycle()
    board.greet()


@pytest.mark.parametrize("then", ["nothing", "new rig", "power cycle", "another zero"])
@pytest.mark.parametrize(("stands", "nearest"), [(-7, 0), (7, 0), (1100, 0), (1300, 1)])
def test_a_zero_before_any_pulse_chooses_the_nearest_too(bench_board, target, stands, nearest, then):
    rig = make_rig(target, **REMEMBERS)
    board, spindle = wide_index(bench_board, rig, LAYER)
    say(board, "use layer", "save", "start")
    turn_to(spindle, stands - 500 * (then == "another zero" and stands > 500), 0.2)
    cut_power(board)
    say(board, "zero x", "zero @master")
    if then == "new rig":
        board.put("@rig", encode_rig(make_rig(target, **REMEMBERS, host={"timeout_s": 5})))
    elif then == "power cycle":
        cut_power(board)
    elif then == "another zero":
        turn_to(spindle, stands, 0.2)
        say(board, "zero @master")
    say(board, "start")
    turn_to(spindle, PER_TURN + 600, 0.5)
    status = board.status()
    assert status.state == "running"
    assert status.master_deg == pytest.approx((1.25 - nearest) * 360 / 3.4, abs=0.1)


@pytest.mark.parametrize("knows_width", [False, True])
def test_a_zero_before_the_next_pulse_keeps_the_remembered_edge(bench_board, target, knows_width):
    board, spindle = wide_index(bench_board, make_rig(target, **REMEMBERS), LIFT)
    say(board, "use lift", "save", "start")
    for counts in [200, -200] * knows_width + [200]:
        turn_to(spindle, counts, 0.3)
    say(board, "stop")
    board.wait_until_at_rest()
    cut_power(board)
    say(board, "zero @master", "start")
    turn_to(spindle, -200, 0.4)
    assert board.status().master_deg == pytest.approx(-30, abs=0.2)


def test_after_a_cut_in_a_run_the_next_pass_chooses_the_edge(bench_board, target):
    board, spindle = wide_index(bench_board, make_rig(target, **REMEMBERS), LIFT)
    say(board, "use lift", "save", "start")
    turn_to(spindle, 200, 0.3)
    cut_power(board)
    say(board, "zero", "start")
    turn_to(spindle, WIDE - 1 - 200, 0.4)
    assert board.status().master_deg == pytest.approx(-30, abs=0.2)


@on_an_esp32_too
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("stops", [(20,), (20 - PER_TURN,), (-PER_TURN - 200, 20 - PER_TURN)])
def test_a_write_while_the_shaft_rests_in_a_wide_pulse_gives_no_fault(bench_board, target, stops, way):
    board, spindle = wide_index(bench_board, make_rig(target, master=INDEXED), LIFT)
    for counts in stops:
        turn_to(spindle, counts, 0.4)
    say(board, "use lift", "save")
    spindle.move(way * 3400, 0.6).wait(0.05)
    assert board.status().fault is None


@pytest.mark.parametrize("way", [1, -1])
def test_a_write_in_mid_turn_does_not_put_off_the_fault_of_a_broken_wire(bench_board, target, way):
    rig = make_rig(target, master=INDEXED)
    board = bench_board(rig, LIFT)
    spindle = past_the_index(board, rig)
    turn_to(spindle, way * 1500, 0.3)
    say(board, "use lift", "save")
    spindle.move(way * 1600, 0.3)
    board.bench.turn(Shaft(A_PIN, B_PIN, spindle.counts, PER_TURN))
    spindle.wait(0.05)
    assert board.status().fault == "index"
