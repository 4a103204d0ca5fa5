"""TMC2209s over their UART, judged at the modelled chip and its motor."""

import pytest

from camless.board.connect import new_bench
from camless.files.rig_file import load_rig
from camless.judge.distance import Law, distance_at_speed
from camless.machine.parts import parts_of
from camless.runs.selftest import selftest_board
from camless.sim.parts.tmc2209 import NODECONF
from support.boards import MODELS, make_rig, say, steady_window
from support.machine import assert_stands, fault_words, steps, wait_for_state
from support.parts import FULL_STEP, HOME_PIN, WAVE, move, running, tmc_rig

pytestmark = pytest.mark.targets(*MODELS)

STALL = {"home_pin": HOME_PIN, "home_speed": 60, "tmc": {"stall_threshold": 60}}


def flipped(data):
    return data[:-1] + bytes([data[-1] ^ 1])


def flip_writes(data):
    return flipped(data) if len(data) == 8 else data


# How each mishap comes and goes, and what the fault says of it.
MISHAPS = {
    "replies": (
        lambda parts, on: setattr(parts.wire, "on_reply", flipped if on else bytes),
        "wrong checksums",
    ),
    "writes": (
        lambda parts, on: setattr(parts.wire, "on_datagram", flip_writes if on else bytes),
        "no writes",
    ),
    "wire": (lambda parts, on: setattr(parts.wire, "is_joined", not on), "is not wired up"),
    "address": (lambda parts, on: setattr(parts.driver("x"), "address", int(on)), "silent at address 0"),
    "supply": (lambda parts, on: parts.driver("x").set_supply(not on), "check the motor supply"),
    "heat": (lambda parts, on: parts.driver("x").heat(150 if on else 60), "has overheated"),
    "short": (lambda parts, on: parts.driver("x").short("B" if on else None), "short in coil B"),
    "coil": (lambda parts, on: setattr(parts.driver("x"), "open_coil", "A" if on else None), "open coil A"),
}


@pytest.mark.targets(*MODELS, "emu")
def test_each_chip_gets_its_settings_in_the_data_sheets_datagrams(target, bench_board):
    first = {"tmc": {"current_a": 1.768, "hold_current_a": 0.5, "microsteps": 32, "chopper": "stealth"}}
    rig = tmc_rig(target, first, {"tmc": {"address": 2}})
    board = bench_board(rig)
    parts, sent = parts_of(board.bench, rig), []
    parts.wire.on_datagram = lambda datagram: sent.append(datagram.hex(" ").upper()) or datagram
    parts.driver("x").set_supply(False)
    parts.driver("x").set_supply(True)
    for name in "xy":
        assert move(board, f"jog 0.5 {name}").fault is None
    x, y = parts.driver("x"), parts.driver("y")
    assert {"05 02 6F DF", "05 00 80 00 00 01 C0 F6"} <= set(sent)
    assert (x.current_a(), x.current_a(True), y.current_a()) == pytest.approx(
        (1.768, 0.497, 0.795), abs=0.001
    )
    assert (x.microsteps, x.is_stealthy, y.microsteps, y.is_stealthy) == (32, True, 16, False)
    assert x.registers[NODECONF] >> 8 >= 2
    assert [parts.motor(name).position for name in "xy"] == [40, 40]


@pytest.mark.parametrize("mishap", ["replies", "writes", "wire", "address", "supply", "heat"])
def test_a_driver_that_cannot_be_set_up_is_never_stepped(target, bench_board, mishap):
    rig, (befall, words) = tmc_rig(target), MISHAPS[mishap]
    board = bench_board(rig, WAVE)
    parts = parts_of(board.bench, rig)
    parts.driver("x").set_supply(False)
    parts.driver("x").set_supply(True)
    befall(parts, True)
    board.sleep(0.2)
    say(board, f"use {WAVE.name}", "rpm 60")
    for line in ("jog 1", "start"):
        board.send("clear")
        board.send(line)
        assert board.wait_until_at_rest().fault == "driver"
        assert words in fault_words(board)
    assert len(steps(board, rig).times_s) == 0
    befall(parts, False)
    board.command("clear")
    assert move(board, "jog 1").fault is None
    assert parts.motor("x").position == 80


@pytest.mark.parametrize("mishap", ["replies", "wire", "supply", "heat", "short", "coil"])
def test_a_mishap_in_motion_is_named_and_leaves_no_step_unaccounted(target, bench_board, mishap):
    rig, (befall, words) = tmc_rig(target, {}, {}), MISHAPS[mishap]
    board = bench_board(rig, WAVE)
    parts = parts_of(board.bench, rig)
    say(board, "zero", f"use {WAVE.name} x", "rpm 60", "start")
    board.sleep(0.3)
    befall(parts, True)
    began_s = board.seconds
    status = wait_for_state(board, "fault")
    assert status.fault == "driver"
    assert words in fault_words(board)
    assert not status.known[0]
    assert steps(board, rig).times_s[-1] - began_s < (0.25 if mishap == "coil" else 0.05)
    assert_stands(board, rig)
    befall(parts, False)
    before = parts.motor("x").position
    board.command("clear")
    assert move(board, "jog 1 x").fault is None
    assert parts.motor("x").position - before == 80


@pytest.mark.parametrize("has_enable", [True, False])
def test_a_supply_that_is_back_before_it_was_missed_is_still_a_fault(target, bench_board, has_enable):
    rig = tmc_rig(target, {} if has_enable else {"enable_pin": None})
    board, parts = running(bench_board, rig)
    parts.driver("x").set_supply(False)
    parts.driver("x").set_supply(True)
    assert wait_for_state(board, "fault").fault == "driver"
    assert "has lost its motor supply" in fault_words(board)
    board.sleep(0.2)
    assert parts.driver("x").current_a() == pytest.approx(0.795, abs=0.001)


@pytest.mark.parametrize("off_s", [0, 1])
def test_a_supply_that_drops_at_rest_puts_the_position_in_doubt(target, bench_board, off_s):
    rig = tmc_rig(target, {"home_pin": HOME_PIN, "home_backoff": 0.3})
    board = bench_board(rig, WAVE)
    parts = parts_of(board.bench, rig)
    parts.fit_home("x")
    assert move(board, "home").homed == (True,)
    say(board, f"use {WAVE.name}", "rpm 60")
    parts.driver("x").set_supply(False)
    board.sleep(off_s)
    parts.driver("x").set_supply(True)
    assert board.send("start").code == "not-homed"
    assert [notice for notice in board.notices if notice.startswith("warning")]
    assert move(board, "home").known == (True,)
    assert parts.motor("x").idle_pulses == 0


def test_a_noisy_line_and_a_warm_chip_do_not_stop_a_run(target, bench_board):
    board, parts = running(bench_board, tmc_rig(target), rpm=180 if target == "esp32-rmt" else 340)
    count = iter(range(10**6))
    parts.wire.on_reply = lambda reply: flipped(reply) if next(count) % 5 < 2 else reply
    parts.driver("x").heat(125)
    board.sleep(1)
    assert board.status().state == "running"
    assert sum("over 120 C" in notice for notice in board.notices) == 1


@pytest.mark.targets("sim", "esp32-i2s")
def test_polling_does_not_disturb_a_pulse(target, bench_board):
    rig = tmc_rig(target, {}, {}, {}, {})
    board, parts = running(bench_board, rig, rpm=240)
    polls = []
    parts.wire.on_reply = lambda reply: polls.append(reply) or reply
    window = steady_window(board, 240, 0.5)
    assert len(polls) > 45
    assert distance_at_speed(steps(board, rig), Law.of(WAVE.motion, rig.axis[0]), 240, window).worst < 0.56


@pytest.mark.parametrize(("towards", "stop"), [("min", -500), ("max", 0), ("max", 90)])
def test_it_homes_against_a_stop_and_then_has_its_own_settings_again(target, bench_board, towards, stop):
    rig = tmc_rig(target, STALL | {"home_towards": towards})
    board = bench_board(rig)
    parts, away = parts_of(board.bench, rig), 5 if towards == "min" else -5
    parts.fit_home("x", stop)
    status = move(board, "home")
    assert (status.fault, status.homed, status.positions) == (None, (True,), (0,))
    assert board.send(f"jog {-away}").code == "travel"
    move(board, f"jog {away}")
    assert abs(parts.motor("x").position - stop - 80 * away) <= 2 * FULL_STEP
    assert not parts.driver("x").is_stealthy
    for full_steps in (0, 12):
        parts.motor("x").slip(full_steps * away / 5)
        drift = move(board, "home").drifts[0] * 80 / FULL_STEP
        assert drift == pytest.approx(full_steps * away / 5, abs=3)
        move(board, f"jog {away}")


@pytest.mark.targets("sim")
def test_homing_by_a_stall_keeps_to_a_known_travel_and_ends_it_if_it_is_stopped(target, bench_board):
    rig = tmc_rig(target, STALL | {"max_position": 8})
    board = bench_board(rig)
    for line in ("home", "jog 7.5"):
        move(board, line)
    stood = steps(board, rig).end
    board.command("home")
    board.sleep(0.4)
    assert move(board, "stop").known == (False,)
    assert steps(board, rig).positions.max() == stood + 40


def test_a_fault_from_heat_holds_until_the_chip_has_cooled(target, bench_board):
    board, parts = running(bench_board, tmc_rig(target))
    parts.driver("x").heat(150)
    wait_for_state(board, "fault")
    assert board.send("clear").code == "fault"
    parts.driver("x").heat(80)
    say(board, "clear", "zero")
    assert move(board, "jog 1").known == (True,)


@pytest.mark.targets("sim")
@pytest.mark.parametrize(
    ("threshold", "words"), [(10, "raise stall_threshold"), (200, "lower stall_threshold")]
)
def test_a_wrong_stall_threshold_is_named(target, bench_board, threshold, words):
    board = bench_board(tmc_rig(target, STALL | {"tmc": {"stall_threshold": threshold}, "max_position": 10}))
    status = move(board, "home")
    assert (status.fault, status.homed) == ("home", (False,))
    assert words in fault_words(board)


@pytest.mark.targets("sim", "esp32-rmt")
@pytest.mark.parametrize(
    ("mishap", "finding", "words"),
    [
        (None, None, ""),
        ("supply", "driver x", "motor supply"),
        ("heat", "driver x", "overheated"),
        ("short", "coils x", "short in coil B"),
        ("coil", "coils x", "coil A"),
    ],
)
def test_selftest_names_what_is_wrong(target, bench_board, mishap, finding, words):
    rig = tmc_rig(target, {"max_position": 0})
    board = bench_board(rig)
    parts = parts_of(board.bench, rig)
    board.sleep(0.1)  # until the driver has been set up, it is not watched
    testing = selftest_board(board, rig, lambda axis: True)
    findings = [next(testing)]
    if mishap:
        MISHAPS[mishap][0](parts, True)
        board.sleep(0.1)
    findings += testing
    failed = [found for found in findings if found.passed is False]
    assert [found.name for found in failed] == [finding] * bool(mishap)
    assert all(words in found.detail for found in failed)
    assert (board.status().fault, parts.motor("x").position) == ("driver" if mishap == "heat" else None, 0)


@pytest.mark.targets("sim")
def test_selftest_moves_no_motor_unasked(target, bench_board):
    rig = tmc_rig(target)
    board = bench_board(rig)
    verdicts = {found.name: found.passed for found in selftest_board(board, rig, lambda axis: False)}
    motor = parts_of(board.bench, rig).motor("x")
    assert (verdicts["driver x"], verdicts["coils x"], motor.pulses) == (True, None, motor.idle_pulses)


def test_a_rig_with_none_of_this_imports_none_of_it(target, bench_board):
    board, _ = running(bench_board, make_rig(target))
    for name in ("tmc", "slip", "ports.rp2.feedback", "ports.esp32.feedback"):
        with pytest.raises(KeyError):
            board.bench.module(f"camless_fw.{name}")
    assert board.bench.module("camless_fw.control.drive")


@pytest.mark.targets("sim")
@pytest.mark.parametrize("files", [{}, {"camless/rig": b"damaged"}])
def test_an_skr_picos_outputs_are_held_off_from_the_start(target, files):
    bench = new_bench(target, load_rig("skr-pico"), files)
    idle_levels = dict.fromkeys((17, 18, 20, 21, 23), False) | dict.fromkeys((12, 7, 2, 15), True)
    for pin, level in idle_levels.items():
        bench.drive(pin, not level)  # so that only an output shows its level
        bench.watch(pin)
    bench.run(1)
    for pin, level in idle_levels.items():
        trace = bench.trace(pin)
        assert (trace.levels[-1], trace.times_s[-1] <= 0.0101) == (level, True)
    bench.close()
