"""Plain cams on the emulated Pico: accuracy, rates, CPU, heap and stopping."""

import numpy as np
from meters import (
    CYCLE_S,
    Rows,
    all_steps,
    cpu_percent,
    free_bytes,
    steady_cycle,
    ticks_waiting_for_flash,
    unevenness,
    used_bytes,
)
from rigs import (
    ENCODER_PINS,
    ESTOP_PIN,
    RAD_S,
    RPM,
    SWITCH_PINS,
    feed,
    harmonic,
    make_rig,
    open_board,
    run_steadily,
)

from camless.board.connect import connect
from camless.board.upload import store_tables, tables_for
from camless.files.cam_file import load_cam
from camless.files.examples import example_names
from camless.judge.distance import Law, distance_from_shaft
from camless.judge.traces import timings_of
from camless.machine.shaft import Spin
from camless.rig.model import StepperAxis
from camless.sim.bench import Shaft


def distance(rate_hz: int) -> Rows:
    rig, cam = make_rig(), harmonic(rate_hz)
    board, bench = open_board(rig, [cam])
    worst_steps, load = steady_cycle(board, bench, rig, cam)
    rows = [(f"Distance from the law, peaking at {rate_hz:,} steps/s", f"{worst_steps:.3f} step")]
    return rows + [(f"CPU, one axis at {rate_hz:,} steps/s", load)] * (rate_hz == 100_000)


def evenness(rate_hz: int) -> Rows:
    rig = make_rig()
    board, bench = open_board(rig, [feed(rate_hz)])
    start_s, _ = run_steadily(board, 0)
    load = cpu_percent(bench)
    times_s = all_steps(bench, rig)[0].times_s
    rows = [(f"Unevenness at a constant {rate_hz:,} steps/s", unevenness(times_s[times_s > start_s]))]
    return rows + [(f"CPU, one axis at {rate_hz:,} steps/s", load)] * (rate_hz < 10_000)


def four_axes(rate_hz: int) -> Rows:
    rig, cam = make_rig(4), harmonic(rate_hz)
    board, bench = open_board(rig, [cam] * 4)
    run_steadily(board, 0, cycles=1)
    load = cpu_percent(bench)
    board.wait_until_at_rest()
    lost, peaks_hz = 0, []
    for axis, steps in zip(rig.axis, all_steps(bench, rig), strict=True):
        assert isinstance(axis, StepperAxis)
        assert not timings_of(bench, rig, axis).breaches(axis.timing)
        lost += abs(len(steps.times_s) - round(2 * cam.analysis.stroke)) + abs(steps.end)
        peaks_hz.append(1000 / np.min(steps.times_s[1000:] - steps.times_s[:-1000]))
    return [
        ("Highest step rate", f"{min(peaks_hz):,.0f} steps/s on each of 4 axes, {lost} lost"),
        ("CPU, four axes at that rate", load),
    ]


def encoder(counts_s: int, axes: int) -> Rows:
    per_turn = round(counts_s * CYCLE_S)
    master = {"source": "encoder", "a_pin": ENCODER_PINS[0], "b_pin": ENCODER_PINS[1]}
    rig, cam = make_rig(axes, master=master | {"counts_per_turn": per_turn}), harmonic(100_000)
    board, bench = open_board(rig, [cam] * axes)
    board.command("start")
    board.wait_for(lambda status: status.state == "running", poll_s=0.01)
    spin = Spin(bench.seconds, 0.04, RPM)
    bench.turn(Shaft(*ENCODER_PINS, lambda times_s: spin.master_deg(times_s) / 360 * per_turn, per_turn))
    board.sleep(0.08)
    start_s = bench.seconds
    load = cpu_percent(bench)
    assert board.status().state == "running"
    board.sleep(0.05)
    law = Law.of(cam.motion, rig.axis[0])
    found = distance_from_shaft(all_steps(bench, rig)[0], law, spin.master_deg, (start_s, bench.seconds))
    assert found
    count_steps = 100_000 / RAD_S * 2 * np.pi / per_turn
    figure = f"{found.worst:.2f} step, where a count is {count_steps:.2f} step"
    rows = [(f"Following error at {counts_s:,} counts/s and 100,000 steps/s", figure)]
    return rows + [("CPU, four axes and that encoder", load)] * (axes == 4)


def flash_waits(axes: int) -> Rows:
    """One axis, or four with four cam switches."""
    switches = [{"pin": pin, "on_deg": 90, "off_deg": 270} for pin in SWITCH_PINS] if axes == 4 else []
    rig, cam = make_rig(axes, switch=switches), harmonic(100_000)
    board, bench = open_board(rig, [cam] * axes)
    run_steadily(board, 0)
    ticks_s = ticks_waiting_for_flash(board)
    load = cpu_percent(bench)
    start_s = bench.seconds
    bench.send(b"status\r")
    while not bench.received.endswith(b"\n"):
        bench.run(0.0002)
    status_s = bench.seconds - start_s
    board.read_reply()
    for line in ("list", "get wave", "hello", f"rpm {RPM}", "scale 1 x", "use wave"):
        board.command(line)
    assert board.status().state == "running"
    what = "With waits for flash, " + ("four axes and four cam switches" if switches else "one axis")
    return [
        (f"{what}: CPU", load),
        (f"{what}: longest tick", f"{max(ticks_s) * 1e6:.0f} µs of 500"),
        (f"{what}: `status`", f"{status_s * 1e3:.0f} ms"),
    ]


def stopping() -> Rows:
    rig = make_rig(estop={"pin": ESTOP_PIN})
    board, bench = open_board(rig, [feed(100_000)])
    delays_s = []
    for trial in range(5):
        run_steadily(board, 0)
        pressed_s = bench.seconds + 0.001 + trial * 0.0001  # spread over one tick
        bench.drive(ESTOP_PIN, False, pressed_s - bench.seconds)
        board.sleep(0.01)
        steps = all_steps(bench, rig)[0]
        assert board.wait_until_at_rest().steps == (steps.end,)
        delays_s.append(steps.times_s[-1] - pressed_s)
        bench.drive(ESTOP_PIN, True)
        board.command("clear")
    return [("Emergency-stop input to the last pulse, worst of 5", f"{max(delays_s) * 1e3:.2f} ms")]


def memory() -> Rows:
    rig = make_rig(4, steps_per_unit=80)
    cams = [load_cam(name) for name in ("swing-nozzle", "yarn-traverse", "gear-indexer", "printed-cam")]
    board, _ = open_board(rig, cams)
    free_kb = free_bytes(board) / 1000
    run_steadily(board, 0)
    used = used_bytes(board, 5, 0.04, lambda status: not status.fault)
    return [
        ("Free heap with four examples' tables", f"{free_kb:.1f} kB"),
        ("Heap used by 0.2 s of running, with `status` 5 times", f"{used} bytes"),
    ]


def uploading() -> Rows:
    rig = make_rig(steps_per_unit=80)
    largest = max(tables_for([load_cam(name) for name in example_names()], rig), key=lambda t: len(t[1]))
    board = connect("emu", rig)
    start_s = board.seconds
    store_tables(board, [largest])
    what = f"Uploading the largest example's table, {len(largest[1]):,} bytes"
    return [(what, f"{board.seconds - start_s:.2f} s")]
