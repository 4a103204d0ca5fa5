"""Running with no PC: what `save` keeps, power-up, and the button, knob and LED."""

import pytest

from camless.board.judge import Law, distance_at_speed
from support.boards import MODELS, make_rig, out_and_back, say, steady_window
from support.machine import (
    assert_stands,
    assert_within_limits,
    home_against,
    steps,
    timing_slack_steps,
    wait_for_state,
)

pytestmark = pytest.mark.targets(*MODELS)

WAVE = out_and_back(5)
BUTTON_PIN, LED_PIN, HOME_PIN, ESTOP_PIN, KNOB_PIN = 13, 14, 16, 17, 26
TRIGGER_PIN = 15
HOMING = {"home_pin": HOME_PIN, "home_backoff": 0.5, "home_speed": 20, "home_slow_speed": 5}


def saved_and_powered_up(bench_board, rig, *lines):
    board = bench_board(rig, WAVE)
    say(board, "stop")
    board.wait_until_at_rest()
    say(board, f"use {WAVE.name}", "rpm 200", *lines, "save")
    board.bench.power_cycle()
    return board


def press(board, seconds=0.1):
    board.sleep(0.1)
    for bounce in range(5):
        board.bench.drive(BUTTON_PIN, bounce % 2 == 1, bounce * 0.001)
        board.bench.drive(BUTTON_PIN, bounce % 2 == 0, seconds + bounce * 0.001)
    board.sleep(seconds + 0.1)


def test_save_keeps_tables_speed_scale_and_phase_and_nothing_starts_by_default(bench_board, target):
    rig = make_rig(target, {}, {})
    board = saved_and_powered_up(bench_board, rig, "rpm -123.456", "scale 0.75 x", "phase -12.5 y")
    board.greet()
    board.sleep(0.3)
    status = board.status()
    assert (status.state, len(steps(board, rig).times_s)) == ("idle", 0)
    assert (status.tables, status.scales, status.phases_deg) == ((WAVE.name, None), (0.75, 1), (0, -12.5))
    say(board, "start 1")
    board.wait_for(lambda status: status.rpm == -123.456, 1)
    board.wait_until_at_rest()
    assert steps(board, rig).positions.max() == 300


def test_at_power_up_it_runs_with_nobody_listening(bench_board, target):
    rig = make_rig(target, power_up={"start": True})
    board = saved_and_powered_up(bench_board, rig)
    board.bench.host_reads = False
    board.bench.run(1)
    window = board.seconds - 0.6, board.seconds
    found = distance_at_speed(steps(board, rig), Law.of(WAVE.motion, rig.axis[0]), 200, window)
    assert found.worst <= 0.6 + timing_slack_steps(rig, 4200)


@pytest.mark.parametrize(
    ("power_up", "state", "homed"),
    [
        ({"home": True, "start": True}, "running", True),
        ({"home": True}, "idle", True),
        ({"start": True}, "idle", False),
    ],
)
def test_at_power_up_it_homes_only_if_asked_and_starts_only_if_homed(
    bench_board, target, power_up, state, homed
):
    rig = make_rig(target, HOMING, power_up=power_up)
    board = saved_and_powered_up(bench_board, rig)
    switch_steps = steps(board, rig).end - 100
    board.greet()
    home_against(board, rig, switch_steps, command=None)
    assert wait_for_state(board, state).homed == (homed,)
    board.sleep(0.25)
    if state == "running":
        assert steps(board, rig).positions.max() == switch_steps + 400


def test_nothing_starts_at_power_up_while_the_emergency_stop_is_pressed_or_once_it_lets_go(
    bench_board, target
):
    rig = make_rig(target, power_up={"start": True}, estop={"pin": ESTOP_PIN})
    board = saved_and_powered_up(bench_board, rig)
    board.bench.drive(ESTOP_PIN, False)
    board.bench.drive(ESTOP_PIN, True, 0.3)
    board.bench.run(0.6)
    board.greet()
    assert (board.status().fault, len(steps(board, rig).times_s)) == ("estop", 0)


def test_nothing_starts_after_a_watchdog_reset(bench_board, target):
    rig = make_rig(target, power_up={"start": True})
    board = saved_and_powered_up(bench_board, rig)
    board.greet()
    steady_window(board, 200, 0)
    board.bench.hang(60, masked=True)
    hung_s = board.seconds
    board.bench.run(8)
    board.greet()
    assert board.bench.resets[-1] == "watchdog"
    assert board.status().fault == "watchdog"
    say(board, "clear")
    board.sleep(0.2)
    assert steps(board, rig).times_s[-1] < hung_s + 0.05


def test_the_button_starts_stops_and_clears_and_the_led_shows_which(bench_board, target):
    rig = make_rig(target, panel={"button_pin": BUTTON_PIN, "led_pin": LED_PIN})
    board = bench_board(rig, WAVE)
    say(board, f"use {WAVE.name}", "rpm 200")
    for state, lit in (("running", True), ("idle", False), ("running", True)):
        press(board, 0.4 if lit else 0.07)
        board.bench.watch(LED_PIN)
        board.sleep(0.15)
        assert (board.status().state, board.bench.trace(LED_PIN).levels.tolist()) == (state, [lit])
    say(board, "estop")
    board.sleep(0.6)
    assert len(board.bench.trace(LED_PIN).rises_s) >= 2
    press(board)
    assert board.status().state == "idle"
    assert_stands(board, rig)


def test_noise_on_the_button_or_holding_it_at_power_up_starts_nothing(bench_board, target):
    rig = make_rig(target, panel={"button_pin": BUTTON_PIN})
    board = saved_and_powered_up(bench_board, rig)
    board.bench.drive(BUTTON_PIN, False)
    board.bench.drive(BUTTON_PIN, True, 0.3)
    board.bench.run(0.5)
    for late_s in (0.095, 0.105, 0.115):  # a spike just as a held-up main loop looks again
        board.bench.hang(0.1)
        board.bench.drive(BUTTON_PIN, False, late_s)
        board.bench.drive(BUTTON_PIN, True, late_s + 0.012)
        board.bench.run(0.25)
    assert len(steps(board, rig).times_s) == 0


def test_the_button_homes_first(bench_board, target):
    rig = make_rig(target, HOMING, panel={"button_pin": BUTTON_PIN})
    board = bench_board(rig, WAVE)
    say(board, f"use {WAVE.name}", "rpm 200")
    press(board)
    home_against(board, rig, -500, command=None)
    assert wait_for_state(board, "running").homed == (True,)


@pytest.mark.targets("sim")
@pytest.mark.parametrize("then", ["start", "trigger", "rpm"])
def test_a_turn_of_the_knob_that_a_count_refuses_acts_after_it(bench_board, target, then):
    trigger = {"trigger": {"pin": TRIGGER_PIN}} if then == "trigger" else {}
    board = bench_board(make_rig(target, panel={"knob_pin": KNOB_PIN, "knob_max_rpm": 200}, **trigger), WAVE)

    def begin_cycle(line):
        if trigger:
            wait_for_state(board, "waiting")
            board.bench.drive(TRIGGER_PIN, True, 0.01)
            board.bench.drive(TRIGGER_PIN, False, 0.02)
        else:
            say(board, line)
        board.sleep(0.1)

    say(board, f"use {WAVE.name}", "rpm -120", *["start"] * bool(trigger))
    begin_cycle("start 1")
    board.bench.set_voltage(KNOB_PIN, 0.5)
    board.sleep(0.15)
    assert board.status().rpm == -120
    if then == "rpm":
        say(board, "rpm -130")
    board.sleep(0.45)
    begin_cycle("start")
    assert board.status().rpm == pytest.approx(-130 if then == "rpm" else 100, abs=2)
    assert sum(notice.startswith("warning") for notice in board.notices) == 1


def test_the_knob_sets_the_speed_within_the_axis_limits(bench_board, target):
    rig = make_rig(target, {"max_accel": 2500}, panel={"knob_pin": KNOB_PIN, "knob_max_rpm": 400})
    board = bench_board(rig, WAVE)
    top_rpm = float(board.command(f"use {WAVE.name}")["max_rpm"])

    def rpm_at(share, seconds=0.2):
        board.bench.set_voltage(KNOB_PIN, share)
        board.sleep(seconds)
        return board.status().rpm

    rpm_at(0.25)
    say(board, "start")
    assert rpm_at(0.25) == pytest.approx(100, abs=2)
    assert rpm_at(0.5) == rpm_at(0.503) == pytest.approx(200, abs=2)
    assert rpm_at(1, 1) == top_rpm < 400
    assert rpm_at(0.009, 1) > 0
    assert rpm_at(0.004) == 0  # a real ADC does not quite reach its ends
    assert_within_limits(board, rig)


def test_the_button_starts_at_a_typed_speed_until_the_knob_is_turned(bench_board, target):
    panel = {"button_pin": BUTTON_PIN, "knob_pin": KNOB_PIN, "knob_max_rpm": 200}
    board = bench_board(make_rig(target, panel=panel), WAVE)
    say(board, f"use {WAVE.name}")
    for share, typed, rpm in ((0.5, "rpm 10", 10), (0.25, "status", 50)):
        board.bench.set_voltage(KNOB_PIN, share)
        board.sleep(0.15)
        say(board, typed)
        press(board)
        board.sleep(0.3)
        assert board.status().rpm == pytest.approx(rpm, abs=2)
        press(board)
        board.wait_until_at_rest()
