"""An exception in the tick, a starved queue and a hung main loop each stop the outputs."""

from types import SimpleNamespace

import numpy as np
import pytest

from camless.board.traces import output_pins, steps_of
from support.boards import MODELS, SPARE_PINS, make_rig, say
from support.faults import (
    WAVE,
    assert_rests,
    assert_undisturbed,
    last_pulse_s,
    pulses,
    set_running,
)

pytestmark = pytest.mark.targets(*MODELS)

SWITCH = {"pin": SPARE_PINS[0], "on_deg": 0, "off_deg": 360}
LONGEST_LAG_S = 0.03


@pytest.fixture
def rig(target):
    return make_rig(target, {}, {"invert_dir": True}, switch=[SWITCH])


@pytest.fixture
def running(bench_board, rig):
    board = bench_board(rig, WAVE)
    set_running(board, rig)
    return board


def engine(board):
    return board.bench.module(f"camless_fw.ports.{board.identity['platform']}.engine")


def assert_outputs_are_off(board, rig):
    for name, pin in output_pins(rig).items():
        assert (
            not (name.endswith("step") or name.startswith("switch")) or not board.bench.trace(pin).levels[-1]
        )


def assert_recovers(board, rig):
    say(board, "clear", "start 1")
    assert_rests(board, rig)


def fail(*_):
    raise ValueError("injected")


@pytest.mark.parametrize("after_computing", [False, True])
def test_an_exception_in_the_tick_stops_the_outputs(running, rig, after_computing):
    for wait_s in (0.013, 0.05, 0.11):
        running.sleep(wait_s)
        tick, failed_s = engine(running).tick, running.seconds
        engine(running).tick = (lambda *words, tick=tick: fail(tick(*words))) if after_computing else fail
        assert_rests(running, rig, "tick")
        assert last_pulse_s(running, rig) < failed_s + LONGEST_LAG_S
        assert_outputs_are_off(running, rig)
        engine(running).tick = tick
        say(running, "clear")
        set_running(running, rig)
    say(running, "stop")
    assert_rests(running, rig)


def test_a_late_tick_is_either_unseen_or_an_underrun(bench_board, target, rig):
    faults = set()
    for late_s in (0.0003, *np.linspace(0.0008, 0.0018, 11), 0.005, 0.011, 0.013, 0.02, 0.05):
        board = bench_board(rig, WAVE)
        since_s = set_running(board, rig)
        board.sleep(0.05 + late_s % 0.01)
        board.bench.hang(late_s, masked=True)
        board.sleep(0.1)
        faults.add(fault := board.status().fault)
        if fault:
            assert_rests(board, rig, "underrun")
            assert_outputs_are_off(board, rig)
            assert_recovers(board, rig)
        elif target != "esp32-rmt":  # which has a gap, and then catches up
            assert_undisturbed(board, rig, target, since_s)
        else:
            say(board, "stop")
            assert_rests(board, rig)
    assert faults == {None, "underrun"}


def test_a_starved_motor_does_not_start_again_at_speed(running, rig):
    starved_s = running.seconds
    running.bench.hang(0.2, masked=True)
    running.sleep(0.3)
    assert_rests(running, rig, "underrun")
    assert last_pulse_s(running, rig) < starved_s + LONGEST_LAG_S


@pytest.mark.targets("sim")
def test_a_hung_main_loop_brakes_the_axes(running, rig):
    hung_s = running.seconds
    running.bench.hang(3)
    running.sleep(2)
    assert last_pulse_s(running, rig) - hung_s == pytest.approx(1.5, abs=0.03)
    assert steps_of(running.bench, rig, rig.axis[0]).peak_rates()[1] <= 80 * rig.axis[0].max_accel
    assert_outputs_are_off(running, rig)
    running.sleep(1)
    assert_rests(running, rig, "hung")
    assert_recovers(running, rig)


def test_the_watchdog_ends_a_hang_and_nothing_starts_by_itself(bench_board, target):
    rig = make_rig(target, power_up={"start": True})
    board = bench_board(rig, WAVE)
    say(board, "use wave", "rpm 300", "save")
    hung_s = set_running(board, rig)
    board.bench.hang(60)
    board.sleep(5)
    board.greet()
    assert (board.bench.resets, board.status().fault) == (["watchdog"], "watchdog")
    assert last_pulse_s(board, rig) < hung_s + 1.53
    assert board.send("start").code == "fault"

    before = pulses(board, rig)[0]  # the count began again at 0, as the fault says
    say(board, "clear", "jog 1")
    assert board.wait_until_at_rest().steps[0] == pulses(board, rig)[0] - before == 80


@pytest.mark.parametrize("ending", ["stop", "estop", "\x03"])
def test_the_watchdog_is_armed_only_during_motion(running, ending):
    running.link.write(ending.encode() + b"\r")
    running.link.sleep(0.3)
    running.bench.hang(10)
    running.link.sleep(11)
    assert running.bench.resets == []


def test_an_exception_in_the_main_loop_brakes_and_frees_the_prompt(running, rig):
    def fail_with_the_tick_locked_out():
        running.bench.module("camless_fw.ports").port.lock()
        fail()

    running.sleep(0.02)
    failed_s = running.seconds
    running.bench.in_main_loop(fail_with_the_tick_locked_out)
    running.link.sleep(0.2)
    assert running.link.read(0).endswith(b">>> ")
    assert last_pulse_s(running, rig) < failed_s + LONGEST_LAG_S
    assert_outputs_are_off(running, rig)


def test_more_ctrl_cs_do_not_cut_the_braking_short(bench_board, target):
    rig = make_rig(target, {"max_accel": 200})
    board = bench_board(rig)
    say(board, "jog 1000")
    board.sleep(0.5)
    before = pulses(board, rig)[0]
    for _ in range(30):
        board.link.write(b"\x03")
        board.link.sleep(0.01)
    board.link.sleep(5)
    assert (pulses(board, rig)[0] - before) / 80 >= 50**2 / (2 * 200) - 0.05
    assert board.bench.resets == []


def test_running_out_of_memory_in_a_command_brakes_with_a_fault(running, rig):
    def exhausted(*_):
        raise MemoryError

    running.bench.module("camless_fw.control.ramp").words = exhausted
    assert running.send("scale 0.5").code == "memory"
    assert_rests(running, rig, "memory")


@pytest.mark.targets("sim")
def test_running_out_of_memory_at_power_up_leaves_the_console(bench_board, rig, monkeypatch):
    def exhausted(_text):
        raise MemoryError

    board = bench_board(rig, WAVE)
    monkeypatch.setattr("camless.sim.virtual.interpreter.json", SimpleNamespace(loads=exhausted, dumps=None))
    board.bench.power_cycle()
    board.greet()
    assert board.status().state == "unconfigured"
    assert "memory" in board.send("start").final
