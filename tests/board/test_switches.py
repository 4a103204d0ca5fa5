"""The trigger input and the cam switches."""

import numpy as np
import pytest

from camless.board.judge import Law, distance_at_speed
from support.boards import MODELS, make_rig, out_and_back, say, steady_window
from support.machine import (
    TICK_S,
    Spindle,
    assert_stands,
    assert_within_limits,
    encoder,
    feed,
    steps,
    wait_for_state,
)

pytestmark = pytest.mark.targets(*MODELS)

WAVE, FEED = out_and_back(5), feed(2.5, law="cycloidal")
TRIGGER_PIN, VALVE_PIN = 15, 16
SWITCHES = [
    {"pin": 16, "on_deg": 10, "off_deg": 100},
    {"pin": 17, "on_deg": 300, "off_deg": 45, "active": "low"},
    {"pin": 26, "on_deg": 10, "off_deg": 100, "lead_ms": 30},
    {"pin": 27, "on_deg": 200, "off_deg": 360, "lead_ms": 2.5},
]


def pulse(board, rig, after_s=0.0, seconds=0.002):
    active = rig.trigger.active == "high"
    board.bench.drive(TRIGGER_PIN, active, after_s)
    board.bench.drive(TRIGGER_PIN, not active, after_s + seconds)


def switched(board, switch):
    """When it went on and when off, once the firmware had taken the pin."""
    trace = board.bench.trace(switch.pin)
    ons_s, offs_s = (trace.rises_s, trace.falls_s)[:: 1 if switch.active == "high" else -1]
    return ons_s, offs_s[offs_s > ons_s[0]] if len(ons_s) else ons_s


def any_is_on(board, rig):
    return any(board.bench.trace(switch.pin).levels[-1] == (switch.active == "high") for switch in rig.switch)


def waiting(bench_board, rig, cam, rpm=300):
    board = bench_board(rig, cam)
    if rig.master.source == "encoder":
        Spindle(board, rig).ramp(rpm, 0.1).wait(0.1)
    else:
        say(board, f"rpm {rpm}")
    say(board, f"use {cam.name}", "start")
    board.sleep(0.3)
    wait_for_state(board, "waiting")
    return board


@pytest.mark.parametrize("master", [{"accel_rpm_s": 6000}, encoder(1000)], ids=["timer", "encoder"])
@pytest.mark.parametrize(("active", "rpm"), [("high", 300), ("low", -300)])
def test_each_trigger_pulse_gives_one_cycle(bench_board, target, master, active, rpm):
    rig = make_rig(target, master=master, trigger={"pin": TRIGGER_PIN, "active": active})
    board, cycle = waiting(bench_board, rig, FEED, rpm), 200 * np.sign(rpm)
    assert len(steps(board, rig).times_s) == 0

    for bounce in range(4):
        pulse(board, rig, bounce * 0.002, 0.001)
    board.sleep(0.4)
    assert steps(board, rig).end == cycle

    pulse(board, rig, seconds=20e-6)
    pulse(board, rig, 0.05)  # it comes in mid-cycle, and is kept
    board.sleep(0.6)
    assert steps(board, rig).end == 3 * cycle

    pulse(board, rig, seconds=0.5)
    board.sleep(0.6)
    assert (board.status().state, steps(board, rig).end) == ("waiting", 4 * cycle)
    assert_within_limits(board, rig)


def test_a_trigger_that_is_held_or_came_earlier_starts_nothing(bench_board, target):
    rig = make_rig(target, trigger={"pin": TRIGGER_PIN})
    board = bench_board(rig, FEED)
    pulse(board, rig)
    pulse(board, rig, 0.02, 0.3)
    board.sleep(0.03)
    say(board, f"use {FEED.name}", "rpm 300", "start")
    board.sleep(0.5)
    assert (board.status().state, len(steps(board, rig).times_s)) == ("waiting", 0)


def test_after_a_stop_in_mid_cycle_triggered_cycles_begin_at_angle_0_again(bench_board, target):
    rig = make_rig(target, trigger={"pin": TRIGGER_PIN})
    board = waiting(bench_board, rig, WAVE, 100)
    pulse(board, rig)
    pulse(board, rig, 0.05)
    board.sleep(0.2)
    say(board, "stop")
    assert board.wait_until_at_rest().steps[0] > 200
    say(board, "start")
    wait_for_state(board, "waiting")
    board.sleep(0.1)
    assert (board.status().angle_deg, steps(board, rig).end) == (0, 0)  # and the second pulse is forgotten
    assert_stands(board, rig, 0.1)


@pytest.mark.parametrize("rpm", [300, -170])
def test_four_switches_act_at_their_angles_less_their_lead(bench_board, target, rpm):
    rig = make_rig(target, switch=SWITCHES)
    board = bench_board(rig, WAVE)
    say(board, f"use {WAVE.name}", f"rpm {rpm}", "start")
    board.sleep(0.1)
    window = steady_window(board, rpm, 2 * 60 / abs(rpm))
    master = distance_at_speed(steps(board, rig), Law.of(WAVE.motion, rig.axis[0]), rpm, window).master
    for switch in rig.switch:
        angles_deg = (switch.on_deg, switch.off_deg)[:: np.sign(rpm)]
        for times_s, angle_deg in zip(switched(board, switch), angles_deg, strict=True):
            acts_s = times_s[times_s > window[0]] + switch.lead_ms / 1000
            late_s = ((master(acts_s) - angle_deg + 180) % 360 - 180) / (6 * rpm)
            held_up_s = 250e-6 if target == "esp32-rmt" else 0  # while the tick starts a train
            assert late_s == pytest.approx([0, 0], abs=TICK_S + held_up_s)


@pytest.mark.parametrize("ending", ["stop", "estop"])
def test_switches_are_off_when_idle_and_in_a_fault(bench_board, target, ending):
    rig = make_rig(target, switch=[switch | {"on_deg": 0, "off_deg": 360} for switch in SWITCHES])
    board = bench_board(rig, WAVE)
    say(board, f"use {WAVE.name}", "rpm 100", "jog 1")
    board.wait_until_at_rest()
    assert [len(switched(board, switch)[0]) for switch in rig.switch] == [0, 0, 0, 0]
    say(board, "start")
    steady_window(board, 100, 0.1)
    assert any_is_on(board, rig)
    say(board, ending)
    board.wait_until_at_rest()
    assert not any_is_on(board, rig)
    assert [len(switched(board, switch)[0]) for switch in rig.switch] == [1, 1, 1, 1]


@pytest.mark.parametrize("master", [{"accel_rpm_s": 6000}, encoder(1000)], ids=["timer", "encoder"])
@pytest.mark.parametrize("rpm", [300, -300])
def test_a_triggered_cycle_works_each_switch_once_and_leaves_it_off(bench_board, target, master, rpm):
    windows = ((0, 90, 0), (270, 360, 0), (3, 30, 25), (330, 357, 25))
    switches = [
        {"pin": switch["pin"], "on_deg": on_deg, "off_deg": off_deg, "lead_ms": lead_ms}
        for switch, (on_deg, off_deg, lead_ms) in zip(SWITCHES, windows, strict=True)
    ]
    rig = make_rig(target, master=master, trigger={"pin": TRIGGER_PIN}, switch=switches)
    board = waiting(bench_board, rig, FEED, rpm)
    assert not any_is_on(board, rig)
    pulse(board, rig)
    board.sleep(0.4)
    assert [len(switched(board, switch)[0]) for switch in rig.switch] == [1, 1, 1, 1]
    assert not any_is_on(board, rig)


@pytest.mark.parametrize(("counts_per_turn", "rpm"), [(24, 50), (400, -23), (4096, 33)])
def test_a_switch_with_a_long_lead_does_not_chatter_on_an_encoder(bench_board, target, counts_per_turn, rpm):
    switches = [
        switch | {"lead_ms": 200, "on_deg": 100 + 17 * n, "off_deg": 260 - 13 * n}
        for n, switch in enumerate(SWITCHES)
    ]
    rig = make_rig(target, master=encoder(counts_per_turn), switch=switches)
    board = bench_board(rig, WAVE)
    spindle = Spindle(board, rig)
    say(board, f"use {WAVE.name}", "start")
    spindle.ramp(rpm, 0.5).wait(45 / abs(rpm))
    assert [len(switched(board, switch)[0]) for switch in rig.switch] == [1, 1, 1, 1]


@pytest.mark.parametrize("start", ["start", "start 1", "start 2"])
def test_a_master_that_stands_inside_a_window_has_it_on_whatever_the_count(bench_board, target, start):
    rig = make_rig(target, switch=[SWITCHES[1]])
    board = bench_board(rig, WAVE)
    say(board, "use test-wave", "rpm 0", start)
    wait_for_state(board, "running")
    board.sleep(0.05)
    assert any_is_on(board, rig)
