"""The step pulses at the pins, against the exact law."""

import math

import numpy as np
import pytest

from camless.board.judge import Law, distance_at_speed
from camless.board.traces import steps_of, timings_of
from camless.board.upload import store_tables, tables_for
from camless.files.cam_file import load_cam
from camless.rig.boards import bench_pins
from camless.rig.drivers import DRIVERS
from support.boards import PICOS, TARGETS, make_rig, open_bench, out_and_back, say, steady_window

MODELS = [target for target in TARGETS if target != "emu"]  # for tests that would take emu too long

# 5,000 steps of amplitude at 20 rad/s: 100,000 steps/s and 2,000,000 steps/s².
FAST_CAM = out_and_back(125)
FAST_RPM = round(20 * 30 / math.pi, 3)
FAST_AXIS = {"max_speed": 1300, "max_accel": 80_000}

COLLECT_GARBAGE_WHILE_GP15_IS_HIGH = b"""
import gc, machine, micropython
litter = [[n] for n in range(1000)]
def collect(pin):
    gc.collect()
    if pin(): micropython.schedule(collect, pin)
machine.Pin(15, machine.Pin.IN).irq(collect, machine.Pin.IRQ_RISING)
"""


def distance(board, rig, cam, rpm, window):
    steps = steps_of(board.bench, rig, rig.axis[0])
    return distance_at_speed(steps, Law.of(cam.motion, rig.axis[0]), rpm, window)


@pytest.mark.targets(*PICOS)
def test_at_100000_steps_a_second_the_pins_are_within_06_step(bench_board, target):
    rig = make_rig(target, FAST_AXIS)
    board = bench_board(rig, FAST_CAM)
    say(board, f"use {FAST_CAM.name}", f"rpm {FAST_RPM}", "start 2")
    found = distance(board, rig, FAST_CAM, FAST_RPM, steady_window(board, FAST_RPM, 60 / FAST_RPM))
    assert found.pulses == pytest.approx(20_000, abs=2)
    assert found.worst <= 0.6

    board.wait_until_at_rest()
    steps = steps_of(board.bench, rig, rig.axis[0])
    assert (len(steps.times_s), steps.end) == (40_000, 0)
    assert steps.peak_rates()[0] == pytest.approx(100_000, rel=0.01)
    assert timings_of(board.bench, rig, rig.axis[0]).breaches(DRIVERS["drv8825"]) == []


@pytest.mark.targets("emu")
def test_one_axis_takes_little_cpu_and_garbage_collection_does_not_show(bench_board):
    rig = make_rig("emu", FAST_AXIS)
    board = bench_board(rig, FAST_CAM, files={"boot.py": COLLECT_GARBAGE_WHILE_GP15_IS_HIGH})
    say(board, f"use {FAST_CAM.name}", f"rpm {FAST_RPM}", "start")
    start_s, _ = steady_window(board, FAST_RPM, 0)
    assert board.bench.cpu_load(0.1) <= 0.15
    board.bench.drive(15, True)
    board.sleep(0.005)
    assert board.bench.cpu_load(30 / FAST_RPM) > 0.99
    board.bench.drive(15, False)
    assert distance(board, rig, FAST_CAM, FAST_RPM, (start_s, board.seconds)).worst <= 0.6


@pytest.mark.targets("emu")
def test_sim_and_emu_make_the_same_steps(target):
    cam, rig, runs = load_cam("swing-nozzle"), make_rig("sim", {"max_speed": 800, "max_accel": 1e5}), []
    for port in PICOS:
        with open_bench(port, rig, cam) as board:
            say(board, "use swing-nozzle", "rpm 180", "start 2")
            window = steady_window(board, 180, 0.35)
            board.wait_until_at_rest()
            assert distance(board, rig, cam, 180, window).worst <= 0.6
            assert timings_of(board.bench, rig, rig.axis[0]).breaches(DRIVERS["drv8825"]) == []
            runs.append(steps_of(board.bench, rig, rig.axis[0]))
    sim, emu = runs
    assert emu.end == -20 * 80  # where the cam begins
    assert np.array_equal(sim.directions, emu.directions)
    steady = slice(*np.searchsorted(emu.times_s, window))
    assert np.ptp(emu.times_s[steady] - sim.times_s[steady]) <= 2e-6  # the boards start at different times


@pytest.mark.targets(*MODELS)
@pytest.mark.parametrize(("driver", "invert_dir"), [(name, name < "e") for name in DRIVERS])
def test_every_drivers_timings_are_kept_and_no_step_is_lost(bench_board, target, driver, invert_dir):
    rig, cam = make_rig(target, {"driver": driver, "invert_dir": invert_dir}), out_and_back(1.5)
    board = bench_board(rig, cam)
    say(board, f"use {cam.name}", "rpm 600", "start 2")
    assert board.wait_until_at_rest().state == "idle"
    steps, timings = steps_of(board.bench, rig, rig.axis[0]), timings_of(board.bench, rig, rig.axis[0])
    assert (len(steps.times_s), steps.positions.max(), steps.end) == (480, 120, 0)
    assert None not in vars(timings).values()
    assert timings.breaches(DRIVERS[driver]) == []


@pytest.mark.targets(*MODELS)
def test_moving_on_to_the_cam_and_the_ramps_keep_the_axis_limits(bench_board, target):
    cam, rig = (
        load_cam("swing-nozzle"),
        make_rig(target, {"max_accel": 3000, "steps_per_unit": 20, "jog_speed": 200}),
    )
    board = bench_board(rig, cam)
    say(board, "use swing-nozzle", "rpm 45", "start")
    steady_window(board, 45, 0.05)
    say(board, "stop")
    board.wait_until_at_rest()
    steps = steps_of(board.bench, rig, rig.axis[0])
    speed, acceleration = steps.peak_rates(tolerance_steps=0.6 if target in PICOS else 2)
    assert steps.positions.min() == -400
    assert 100 < speed / 20 <= 200
    assert acceleration / 20 <= 3000


def test_ctrl_c_leaves_step_low_and_the_prompt_free(bench_board, target):
    rig, cam = make_rig(target), out_and_back(5)
    board = bench_board(rig, cam)
    say(board, f"use {cam.name}", "rpm 300", "start")
    steady_window(board, 300, 0.01)
    board.link.write(b"\x03")
    interrupted_s = board.seconds
    board.bench.run(5)  # longer than the watchdog would wait
    assert board.bench.received.endswith(b">>> ")
    assert steps_of(board.bench, rig, rig.axis[0]).times_s[-1] < interrupted_s + 0.03
    assert not board.bench.trace(bench_pins(rig, rig.axis[0])[0]).levels[-1]


@pytest.mark.targets(*MODELS)
def test_tables_and_the_rig_survive_a_power_cut(bench_board, target):
    rig, cam = make_rig(target, {"steps_per_unit": "3200/360"}), out_and_back(9)
    board = bench_board(make_rig(target))
    board.store_rig(rig)
    store_tables(board, tables_for([cam], rig))
    board.bench.power_cycle()
    board.greet()
    assert board.stored_rig() == rig
    say(board, f"use {cam.name}", "rpm 300", "start 1")
    board.wait_until_at_rest()
    assert steps_of(board.bench, rig, rig.axis[0]).positions.max() == 80
