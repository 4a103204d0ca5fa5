"""A machine with no PC holds a fault through a power cut, and recovers from it with its button alone."""

from pathlib import Path

import pytest

from camless.payload.config import encode_rig
from camless.rig.boards import bench_pins
from camless.table.container import seal
from support.boards import make_rig, out_and_back, say
from support.machine import Spindle, assert_stands, encoder, feed, steps, wait_for_state

pytestmark = pytest.mark.targets("sim")

WAVE = out_and_back(5, "wave")
BUTTON_PIN, LIMIT_PIN, HOME_PIN = 16, 17, 26
PANEL = {"button_pin": BUTTON_PIN}
FAR = 10**6
ESTOP_PIN, FAULT = 27, "camless/fault"
HOMING = {"home_pin": HOME_PIN, "home_backoff": 0.5, "home_speed": 20, "home_slow_speed": 5}
FORMAT_1 = (Path(__file__).parents[1] / "fixtures" / "format-1" / "fault").read_bytes()


class Slide:
    """An axis with switches, each of which is pressed between two steps."""

    def __init__(self, board, rig, switches):
        self._board, self._pins, self._switches = board, bench_pins(rig, rig.axis[0]), switches

    def run(self, seconds):
        bench = self._board.bench
        for _ in range(round(seconds / 0.001)):
            position = bench.net_steps(*self._pins)
            for pin, ends in self._switches.items():
                bench.drive(pin, not min(ends) <= position <= max(ends))
            bench.run(0.001)
        return self._board.status()

    def press(self, then_s):
        self._board.bench.drive(BUTTON_PIN, False)
        self._board.bench.drive(BUTTON_PIN, True, 0.1)
        return self.run(0.2 + then_s)


@pytest.mark.parametrize(("key", "way"), [("limit_max_pin", 1), ("limit_min_pin", -1)])
def test_the_button_clears_a_limit_then_leaves_the_switch_then_starts(bench_board, target, key, way):
    rig = make_rig(target, {key: LIMIT_PIN}, panel=PANEL)
    board = bench_board(rig, out_and_back(5 * way, "wave"))
    slide = Slide(board, rig, {LIMIT_PIN: (600 * way, FAR * way)})
    say(board, "use wave", "rpm 120", f"jog {20 * way}")
    assert slide.run(0.3).fault == "limit"
    stood = steps(board, rig).end
    assert (slide.press(0).state, steps(board, rig).end) == ("idle", stood)
    assert slide.press(0.3).state == "idle"
    assert stood * way - 4 * 160 <= steps(board, rig).end * way < 600
    assert slide.press(0.3).state == "running"


def test_a_limit_switch_that_stays_pressed_gets_four_tries(bench_board, target):
    rig = make_rig(target, {"limit_max_pin": LIMIT_PIN}, panel=PANEL)
    board = bench_board(rig, WAVE)
    slide = Slide(board, rig, {LIMIT_PIN: (-FAR, FAR)})
    say(board, "use wave", "rpm 120")
    assert slide.run(0.1).fault == "limit"
    slide.press(0)
    assert slide.press(0.5).at_rest
    assert steps(board, rig).positions.tolist() == list(range(-1, -4 * 160 - 1, -1))


def test_a_further_press_stops_the_way_off_the_switch(bench_board, target):
    rig = make_rig(target, {"limit_max_pin": LIMIT_PIN, "jog_speed": 2}, panel=PANEL)
    board = bench_board(rig, WAVE)
    slide = Slide(board, rig, {LIMIT_PIN: (-FAR, FAR)})
    slide.run(0.1)
    assert [slide.press(0).state for _ in range(3)] == ["idle", "jogging", "idle"]
    assert -160 < steps(board, rig).end < 0
    assert_stands(board, rig, 0.2)


@pytest.mark.parametrize(("home_to", "limit"), [(-200, -500), (-FAR, -200)], ids=["passed", "still pressed"])
def test_from_a_limit_beyond_the_home_switch_the_button_gets_back_to_running(
    bench_board, target, home_to, limit
):
    keys = {"home_pin": HOME_PIN, "home_backoff": 0.5, "home_speed": 20, "home_slow_speed": 5}
    rig = make_rig(target, keys | {"limit_min_pin": LIMIT_PIN}, panel=PANEL)
    board = bench_board(rig, WAVE)
    slide = Slide(board, rig, {HOME_PIN: (-100, home_to), LIMIT_PIN: (limit, -FAR)})
    say(board, "use wave", "rpm 120", "jog -20")
    assert slide.run(0.3).fault == "limit"
    slide.press(0)
    assert slide.press(0.6).state == "idle"
    assert steps(board, rig).end > limit
    status = slide.press(1)
    assert (status.state, status.homed) == ("running", (True,))
    assert steps(board, rig).positions.max() == -100 + 400


@pytest.mark.targets("sim", "esp32-i2s")
def test_after_the_end_of_its_travel_the_button_takes_a_feed_back_and_starts_it_again(bench_board, target):
    cam = feed(2)
    rig = make_rig(target, {"min_position": -1, "max_position": 9}, master=encoder(1200), panel=PANEL)
    board = bench_board(rig, cam)
    spindle, slide = Spindle(board, rig), Slide(board, rig, {})
    say(board, f"use {cam.name}", "start")
    wait_for_state(board, "running")
    spindle.move(6 * 1200, 0.6).wait(0.1)
    assert board.status().fault == "travel"
    assert (slide.press(0).state, steps(board, rig).end) == ("idle", pytest.approx(720, abs=8))
    assert (slide.press(0.3).state, steps(board, rig).end) == ("idle", 0)
    assert slide.press(0.1).state == "running"
    spindle.move(2400, 0.3).wait(0.2)
    assert (steps(board, rig).end, steps(board, rig).positions.max() <= 720) == (320, True)


def power_cycled(board):
    board.bench.power_cycle()
    board.sleep(0.3)
    board.greet()
    return board.status()


@pytest.mark.parametrize(
    ("fault", "power_up"),
    [
        ("estop", {"remember": True, "home": True, "start": True}),
        ("limit", {"home": True, "start": True}),
        ("estop", {"home": True}),
    ],
)
def test_a_fault_holds_through_power_cuts_until_the_button_clears_it(bench_board, target, fault, power_up):
    keys = HOMING | {"limit_max_pin": LIMIT_PIN}
    rig = make_rig(target, keys, panel=PANEL, estop={"pin": ESTOP_PIN}, power_up=power_up)
    board = bench_board(rig, WAVE)
    slide = Slide(board, rig, {HOME_PIN: (-20, -FAR)})
    slide.run(0.5)
    say(board, "use wave", "rpm 120", "save")
    assert slide.press(0.5).state == "running"
    pin = ESTOP_PIN if fault == "estop" else LIMIT_PIN
    board.bench.drive(pin, False)
    board.bench.drive(pin, True, 0.05)
    assert slide.run(0.2).fault == fault
    pulses = len(steps(board, rig).times_s)
    assert [power_cycled(board).fault for _ in range(2)] == [fault, fault]
    assert (slide.press(0.1).state, len(steps(board, rig).times_s)) == ("idle", pulses)
    assert power_cycled(board).state == "homing"


@pytest.mark.targets("sim", "esp32-i2s")
def test_the_stored_fault_of_format_1_is_latched(bench_board, target):
    board = bench_board(make_rig(target, power_up={"start": True}), files={FAULT: FORMAT_1})
    assert board.send("start").final == "error fault estop: estop was typed; type clear"
    assert board.send("delete @fault").code == "name"
    say(board, "clear")
    assert board.send("get @fault").code == "missing"
    say(board, "estop")
    assert board.get("@fault") == FORMAT_1


@pytest.mark.parametrize(
    "record", [b"", FORMAT_1[:-1], seal(b"CAMF", b"none at all"), seal(b"CAMF", b"\xff x")], ids=range(4)
)
def test_a_damaged_record_of_a_fault_is_a_fault(bench_board, target, record):
    board = bench_board(make_rig(target, power_up={"start": True}), files={FAULT: record})
    assert board.status().fault == "reset"


def test_a_fault_is_stored_only_while_the_rig_moves_at_power_up(bench_board, target):
    board = bench_board(make_rig(target))
    say(board, "estop")
    for power_up in ({}, {"start": True}, {"remember": True}):
        board.put("@rig", encode_rig(make_rig(target, power_up=power_up)))
        assert (board.status().fault, FAULT in board.bench.read_files()) == ("estop", "start" in power_up)


def test_nothing_moves_at_power_up_while_the_button_is_held(bench_board, target):
    rig = make_rig(target, panel=PANEL, power_up={"start": True})
    board = bench_board(rig, WAVE)
    say(board, "use wave", "rpm 120", "save")
    board.bench.drive(BUTTON_PIN, False)
    board.bench.drive(BUTTON_PIN, True, 0.25)
    assert (power_cycled(board).state, len(steps(board, rig).times_s)) == ("idle", 0)
