"""What outlasts a power cycle: what the user saved, and with `remember` where the machine stands."""

import contextlib
import itertools

import numpy as np
import pytest

from camless.errors import BoardError
from camless.sim.bench import Shaft
from support.boards import MODELS, make_rig, out_and_back, say, steady_window
from support.faults import flipped
from support.machine import (
    A_PIN,
    B_PIN,
    INDEX_PIN,
    Spindle,
    encoder,
    feed,
    geared,
    home_against,
    steps,
    wait_for_state,
)

pytestmark = pytest.mark.targets("sim")
on_an_esp32_too = pytest.mark.targets("sim", "esp32-rmt")

WAVE, STRIP = out_and_back(10, "wave"), feed(4, "strip", "cycloidal")
REMEMBER = {"remember": True}
POSITIONS = "camless/positions"
BUTTON_PIN, OTHER_PIN, KNOB_PIN = 16, 17, 26
PANEL = {"button_pin": BUTTON_PIN}
LIMITS = {"min_position": -1, "max_position": 11}


def do(board, *lines):
    for line in lines:
        say(board, line)
        status = board.wait_until_at_rest()
    return status


def power_cycled(board, files=None):
    board.bench.power_cycle(files)
    board.notices.clear()
    board.sleep(0.3)
    board.greet()
    return board.status()


def hold_button(board, seconds):
    board.bench.drive(BUTTON_PIN, False)
    board.sleep(seconds)
    board.bench.drive(BUTTON_PIN, True)
    board.sleep(0.15)


def run_to_mid_stroke(board, start="start"):
    say(board, "zero", "use wave", "rpm 120", "save", start)
    board.wait_for(lambda status: status.positions[0] > 7, 1, 0.01)


def assert_lost(board):
    assert board.status().known == (False,)
    say(board, "use wave", "rpm 120")
    assert board.send("start").code == "not-homed"


@on_an_esp32_too
def test_save_does_not_keep_the_knobs_speed_so_the_button_still_starts(bench_board, target):
    panel = {"button_pin": BUTTON_PIN, "knob_pin": KNOB_PIN, "knob_min_rpm": 100, "knob_max_rpm": 900}
    rig = make_rig(target, panel=panel)
    board = bench_board(rig, WAVE)
    board.bench.set_voltage(KNOB_PIN, 0.9)  # more than the cam can take
    board.sleep(0.3)
    say(board, "use wave", "save")
    board.bench.set_voltage(KNOB_PIN, 0.1)
    power_cycled(board)
    hold_button(board, 0.1)
    board.sleep(0.2)
    assert board.status().rpm == pytest.approx(180, abs=5)
    assert steps(board, rig).positions.max() == 800


def test_save_refuses_what_could_not_start_after_a_power_up(bench_board, target):
    board = bench_board(make_rig(target), WAVE, out_and_back(1, "small"))
    say(board, "use small", "rpm 1000", "save", "use wave")
    assert board.send("save").code == "limit"
    assert power_cycled(board).tables == ("small",)


@pytest.mark.targets(*MODELS, "emu")
def test_a_position_is_read_back_from_what_a_board_at_rest_has_in_its_flash(bench_board, target):
    rig = make_rig(target, power_up=REMEMBER)
    board = bench_board(rig)
    say(board, "jog -0.1")
    board.wait_for(lambda status: status.at_rest, 1, 0.02)
    record = board.bench.read_files()[POSITIONS]
    status = bench_board(rig, files={POSITIONS: record}).status()  # quicker than to boot an emulator
    assert (status.state, status.steps, status.known) == ("idle", (-8,), (False,))


def test_without_remember_nothing_is_written_and_nothing_is_known(bench_board, target):
    board = bench_board(make_rig(target))
    do(board, "zero", "jog 1")
    status = power_cycled(board)
    assert (status.steps, status.known, board.bench.flash.write_times_s) == ((0,), (False,), [])


@pytest.mark.parametrize("ending", ["stop", "estop", "ctrl-c"])
def test_the_stroke_goes_on_from_where_it_was_stopped(bench_board, target, ending):
    rig = make_rig(target, LIMITS, power_up=REMEMBER)
    board = bench_board(rig, WAVE)
    run_to_mid_stroke(board, "start 3")
    if ending == "ctrl-c":
        board.link.write(b"\x03")
        board.bench.run(0.5)
        assert board.bench.received.endswith(b">>> ")
    else:
        before = do(board, ending)
    status, stood = power_cycled(board), steps(board, rig).end
    assert (status.steps, status.known) == ((stood,), (ending != "estop",))
    assert status.left == pytest.approx(3 - status.angle_deg / 360, abs=0.01)
    if ending != "ctrl-c":
        assert (status.angle_deg, status.left) == (before.angle_deg, before.left)
    end = do(board, "clear", "start 1")
    track = steps(board, rig)
    assert (track.positions.min(), track.positions.max()) == (0, 800)
    assert track.end == pytest.approx(400 * (1 - np.cos(np.radians(end.angle_deg))), abs=0.55)


def test_a_feed_goes_on_in_its_own_cycle(bench_board, target):
    rig = make_rig(target, power_up=REMEMBER)
    board = bench_board(rig, STRIP, feed(1.5, "short"))
    do(board, "use short", "rpm 600", "start 1", "use strip", "save", "start 2")
    power_cycled(board)
    do(board, "start 1")
    assert steps(board, rig).positions.tolist() == list(range(1, 120 + 3 * 320 + 1))


def test_a_homed_axis_stays_homed_and_keeps_its_limits(bench_board, target):
    homing = {"home_pin": OTHER_PIN, "home_backoff": 0.5, "home_speed": 20, "home_slow_speed": 10}
    rig = make_rig(target, homing | LIMITS, power_up=REMEMBER)
    board = bench_board(rig)
    home_against(board, rig, -20)
    do(board, "jog 7", "zero")
    status = power_cycled(board)
    assert (status.positions, status.homed, status.known) == ((0,), (True,), (True,))
    assert (board.send("jog 4.02").code, board.send("jog 4").code) == ("travel", None)


@pytest.mark.parametrize("index", [False, True], ids=["no index", "index"])
@pytest.mark.parametrize("turned_idle", [0, 250])
def test_the_shafts_angle_survives_with_its_gear(bench_board, target, index, turned_idle):
    master = encoder(1200, **({"index_pin": INDEX_PIN} if index else {}))
    rig = make_rig(target, master=master, power_up=REMEMBER)
    board = bench_board(rig, geared(WAVE, 3))
    spindle = Spindle(board, rig, index_count=4)
    say(board, "zero", "use wave", "save", "start")
    spindle.move(8, 0.1).wait(0.2)
    wait_for_state(board, "running")
    origin = 4 if index else 0
    spindle.move(origin + 1500 - 8, 0.4).wait(0.2)
    do(board, "stop")
    if turned_idle:
        spindle.move(turned_idle, 0.1).wait(2.5)
    status = power_cycled(board)
    assert (status.angle_deg, status.known) == (pytest.approx(150 + turned_idle / 10, abs=0.01), (True,))
    say(board, "start")
    spindle.move(3000 - 1500 - turned_idle, 0.5).wait(0.25)
    assert (board.status().state, steps(board, rig).end) == ("running", 200)


def test_a_trembling_shaft_does_not_wear_the_flash(bench_board, target):
    board = bench_board(make_rig(target, master=encoder(1200), power_up=REMEMBER))
    say(board, "zero")
    board.bench.turn(Shaft(A_PIN, B_PIN, lambda times_s: 5 * np.clip(4 * np.sin(6 * times_s), -1, 1), 1200))
    writes = board.bench.flash.write_times_s
    before = len(writes)
    do(board, "jog 1")
    two_records = len(writes) - before
    board.sleep(8)
    assert len(writes) - before <= 4 * two_records


@on_an_esp32_too
@pytest.mark.parametrize("at_power_up", [{}, {"start": True}], ids=["typed", "by itself"])
def test_after_a_cut_in_mid_stroke_nothing_starts_until_zero(bench_board, target, at_power_up):
    rig = make_rig(target, LIMITS, power_up=REMEMBER | at_power_up)
    board = bench_board(rig, WAVE)
    run_to_mid_stroke(board)
    cut_s = board.seconds
    for _ in range(2):
        assert power_cycled(board).state == "idle"
        assert any(notice.startswith("warning") for notice in board.notices)
        assert_lost(board)
    assert steps(board, rig).count_in((cut_s + 0.001, board.seconds)) == 0
    do(board, "jog -0.5")
    assert_lost(board)
    assert do(board, "zero", "start 1").known == (True,)


def test_a_rig_that_starts_by_itself_goes_on_after_a_stop_but_not_after_a_dead_stop(bench_board, target):
    rig = make_rig(target, LIMITS, power_up=REMEMBER | {"start": True})
    board = bench_board(rig, WAVE)
    run_to_mid_stroke(board)
    do(board, "stop")
    power_cycled(board)
    steady_window(board, 120, 0.5)
    track = steps(board, rig)
    assert (track.positions.min(), track.positions.max()) == (0, 800)
    stood = do(board, "estop").steps
    assert power_cycled(board).at_rest
    assert (steps(board, rig).end,) == stood


def test_a_cut_at_each_write_leaves_the_true_position_or_a_lost_one(bench_board, target):
    rig = make_rig(target, power_up=REMEMBER)
    board = bench_board(rig, WAVE)
    board.link.patience_s = 0.5
    flash, outcomes = board.bench.flash, set()
    for cut in itertools.count():
        say(board, "zero")
        board.sleep(0.1)
        zero_steps = steps(board, rig).end
        flash.cut_power_at_write = len(flash.write_times_s) + cut
        with contextlib.suppress(BoardError):
            say(board, "jog 1")
        board.sleep(0.5)
        if len(board.bench.resets) == cut:
            break
        board.greet()
        status, moved = board.status(), steps(board, rig).end - zero_steps
        outcomes.add((status.known[0], moved))
        if status.known[0]:
            assert status.steps == (moved,)
        else:
            assert_lost(board)
    assert outcomes >= {(True, 0), (False, 80)}


@pytest.mark.targets(*MODELS)
def test_flash_is_written_only_before_and_after_a_motion(bench_board, target):
    rig = make_rig(target, power_up=REMEMBER)
    board = bench_board(rig, WAVE, out_and_back(2, "small"))
    say(board, "zero", "use wave", "rpm 120")
    for lines in (["jog 5"], ["start 2", "scale 0.5", "use small", "phase 10"], ["start", "rpm 200", "stop"]):
        begun_s = board.seconds
        for line in lines:
            say(board, line)
            board.sleep(0.15)
        board.wait_until_at_rest()
        board.sleep(0.1)
        times_s, writes_s = steps(board, rig).times_s, np.array(board.bench.flash.write_times_s)
        first_s, last_s = times_s[times_s > begun_s][[0, -1]]
        before, during, after = np.histogram(writes_s, [begun_s, first_s, last_s, board.seconds])[0]
        assert (before > 0, during, after > 0) == (True, 0, True)


def test_a_damaged_record_loses_the_positions(bench_board, target):
    board = bench_board(make_rig(target, power_up=REMEMBER), WAVE)
    do(board, "zero", "jog 1")
    good = board.get("@positions")
    for damaged in (b"", good[:-1], *(flipped(good, 8 * byte) for byte in (0, 4, 12, len(good) // 2))):
        power_cycled(board, {POSITIONS: damaged})
        assert any(notice.startswith("warning") for notice in board.notices)
        assert_lost(board)
    status = power_cycled(board, {POSITIONS: good})
    assert (status.steps, status.known) == ((80,), (True,))


@pytest.mark.parametrize("fills", ["before", "during"])
def test_a_full_flash_never_leaves_a_wrong_position_known(bench_board, target, fills):
    rig = make_rig(target, power_up=REMEMBER)
    board = bench_board(rig, WAVE)
    do(board, "zero", "jog 1")
    flash = board.bench.flash
    if fills == "during":
        say(board, "jog 5")
    flash.capacity_bytes -= flash.statvfs("/")[3] * 4096
    if fills == "before":
        assert board.send("jog 5").code == "storage"
    board.sleep(0.3)
    assert board.status().at_rest
    status = power_cycled(board)
    if fills == "before":
        assert (status.steps, status.known, steps(board, rig).end) == ((80,), (True,), 80)
    else:
        assert steps(board, rig).end == 480
        assert_lost(board)


def test_a_long_press_calls_a_lost_position_0_and_a_short_one_does_not(bench_board, target):
    rig = make_rig(target, panel={"button_pin": BUTTON_PIN, "led_pin": OTHER_PIN}, power_up=REMEMBER)
    board = bench_board(rig, WAVE)
    run_to_mid_stroke(board)
    power_cycled(board)
    stood = steps(board, rig).end
    board.bench.watch(OTHER_PIN)
    hold_button(board, 2.5)
    assert (board.status().state, board.status().known) == ("idle", (False,))
    assert 1 <= len(board.bench.trace(OTHER_PIN).rises_s) <= 5
    hold_button(board, 3.1)
    status = board.status()
    assert (status.state, status.known, status.steps, status.master_deg) == ("idle", (True,), (0,), 0)
    assert steps(board, rig).end == stood
    hold_button(board, 0.1)
    board.sleep(0.3)
    assert steps(board, rig).positions.max() == stood + 800


def held_through_a_power_up(board, seconds):
    board.bench.power_cycle()
    hold_button(board, seconds)
    board.greet()
    return board.status()


@pytest.mark.parametrize("seconds", [3.3, 10.5])
def test_a_hold_through_the_power_up_leaves_what_is_known(bench_board, target, seconds):
    rig = make_rig(target, panel=PANEL, power_up=REMEMBER | {"start": True})
    board = bench_board(rig, WAVE)
    run_to_mid_stroke(board)
    before = do(board, "stop")
    assert held_through_a_power_up(board, seconds) == before


def test_a_doubt_is_ended_by_a_very_long_hold_through_the_power_up_and_then_another(bench_board, target):
    rig = make_rig(target, panel=PANEL, power_up=REMEMBER)
    board = bench_board(rig, WAVE)
    run_to_mid_stroke(board)
    stood = do(board, "estop", "clear").steps
    for seconds in (3.3, 10.5, 3.3):
        status = held_through_a_power_up(board, seconds)
        assert (status.known, status.steps) == ((False,), stood)
    hold_button(board, 3.1)
    status = board.status()
    assert (status.state, status.known, status.steps) == ("idle", (True,), (0,))
    assert (steps(board, rig).end,) == stood


def test_a_hold_zeroes_only_the_lost_axis_with_no_switch_and_says_so(bench_board, target):
    rig = make_rig(target, {}, {}, {"home_pin": OTHER_PIN}, panel=PANEL, power_up=REMEMBER)
    board = bench_board(rig, WAVE, files={POSITIONS: b""})
    do(board, "use wave x", "zero x", "jog 1 x", "jog 1 y", "jog 1 z")
    hold_button(board, 3.1)
    status = board.status()
    assert (status.known, status.steps) == ((True, True, False), (80, 0, 80))
    assert board.notices[-1] == "warning the button has zeroed axis y"


@on_an_esp32_too
@pytest.mark.parametrize("cut", ["in a run", "after inching", "while turning"])
def test_nothing_starts_on_a_lost_angle_until_the_button_zeroes_it(bench_board, target, cut):
    rig = make_rig(target, master=encoder(1200), panel=PANEL, power_up=REMEMBER | {"start": True})
    board = bench_board(rig, WAVE)
    spindle = Spindle(board, rig)
    say(board, "zero", "use wave", "save", *["start"] * (cut == "in a run"))
    for _ in range(2):
        spindle.move(100, 0.2).wait(0.8)
    if cut == "while turning":
        board.sleep(1)
        spindle.move(1000, 2)
        board.sleep(1)
    stood = steps(board, rig).end
    for _ in range(2):
        assert power_cycled(board).state == "idle"
        assert any("angle is lost" in notice for notice in board.notices)
        say(board, "zero x")
    assert (board.command("status")["angle_known"], board.send("start").code) == ("0", "not-homed")
    spindle.wait(0.3)
    hold_button(board, 3.1)
    board.sleep(0.5)
    assert (board.status().master_deg, steps(board, rig).end) == (0, stood)
    assert power_cycled(board).state in ("engaging", "running")


def test_an_angle_that_was_not_counted_keeps_the_machine_from_starting_by_itself(bench_board, target):
    rig = make_rig(target, master=encoder(1200), power_up=REMEMBER | {"start": True})
    board = bench_board(rig, WAVE)
    Spindle(board, rig).move(100, 0.1).wait(0.3)
    say(board, "use wave", "save", "probe x", "probe off", "zero x")
    assert power_cycled(board).state == "idle"
    say(board, "start")


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("pause", ["new rig", "power cycle", "turned while off"])
def test_a_wide_index_that_is_met_from_its_other_side_keeps_angle_0(bench_board, target, pause, way):
    rig = make_rig(target, master=encoder(1200, index_pin=INDEX_PIN), power_up=REMEMBER)
    board = bench_board(rig)
    spindle = Spindle(board, rig, index_count=20 if way > 0 else 1200 - 49, index_width=30)
    for counts in (100, -100, 100) if pause == "turned while off" else (100,):
        spindle.move(way * counts, 0.2).wait()
    board.sleep(0.3)
    if pause == "new rig":
        board.put("@rig", board.get("@rig"))
    elif pause == "power cycle":
        power_cycled(board)
    else:
        record = board.get("@positions")
        spindle.move(way * 50, 0.1).wait(0.3)
        power_cycled(board, {POSITIONS: record})
    for _ in range(2):
        spindle.move(-way * 200, 0.3).wait(0.3)
        status = board.status()
        assert (status.fault, status.master_deg) == (None, pytest.approx((spindle.count() - way * 20) * 0.3))
        spindle.move(way * 200, 0.3).wait()


def test_a_faster_cam_does_not_raise_a_speed_that_was_held_below_the_knob(bench_board, target):
    rig = make_rig(target, {"max_accel": 2500}, panel=PANEL | {"knob_pin": KNOB_PIN, "knob_max_rpm": 400})
    board = bench_board(rig, WAVE, out_and_back(1, "small"))
    top_rpm = float(board.command("use wave")["max_rpm"])

    def rpm_at(share):
        board.bench.set_voltage(KNOB_PIN, share)
        board.sleep(0.6)
        return board.status().rpm

    rpm_at(1)
    say(board, "start", "use small")
    assert rpm_at(1) == rpm_at(0.95) == top_rpm < 300
    do(board, "stop")
    board.sleep(0.2)
    hold_button(board, 0.1)
    assert rpm_at(0.95) == top_rpm
    assert [rpm_at(0.25), rpm_at(1)] == pytest.approx([100, 400], abs=2)
