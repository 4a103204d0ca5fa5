"""Prints the ESP32's figures in docs/boards.md. They come from models, not from a chip."""

import math

from camless.board.connect import connect
from camless.board.judge import Law, distance_at_speed
from camless.board.traces import track_of, watch_outputs
from camless.board.upload import tables_for
from camless.mechanisms.cam import Cam
from camless.motion.curves import cycle_of
from camless.motion.laws import rise
from camless.motion.motion import Motion
from camless.rig.boards import max_step_rate_hz
from camless.rig.model import Rig
from camless.sim.virtual import VirtualBoard

RPM = 120
CYCLES = 4
PAUSE_S, PAUSE_EVERY_S = 0.002, 0.1
RATES_HZ = {"rmt": (1000, 5000, 10_000, 20_000), "i2s": (1000, 10_000, 31_250, 62_500)}
CASES = ((1, False), (4, False), (1, True))  # axes, and whether with pauses
RMT_PINS = ((18, 19), (22, 23), (25, 26), (32, 33))


def rig_with(backend: str, axes: int) -> Rig:
    stepper = {"driver": "drv8825", "steps_per_unit": 1, "max_speed": 1e5, "max_accel": 1e7}
    wiring = {"data_pin": 18, "clock_pin": 19, "latch_pin": 22} if backend == "i2s" else {}
    axis = [
        {"name": name} | stepper | ({} if wiring else {"step_pin": step_pin, "dir_pin": dir_pin})
        for name, (step_pin, dir_pin) in zip("xyza"[:axes], RMT_PINS, strict=False)
    ]
    keys = {"board": "esp32", "master": {"accel_rpm_s": 600}, "esp32": {"steppers": backend} | wiring}
    return Rig.model_validate(keys | {"axis": axis})


def distance(backend: str, axes: int, rate_hz: int, paused: bool) -> str:
    """The worst over all axes, in steps, for a harmonic cam whose peak is just under `rate_hz`."""
    stroke = 0.999 * rate_hz * 60 / (math.pi * RPM)
    pieces = rise("harmonic", 0, 180, 0, stroke) + rise("harmonic", 180, 180, stroke, 0)
    cam, rig = Cam("wave", "segments", Motion("mm", cycle_of(pieces))), rig_with(backend, axes)
    if rate_hz > max_step_rate_hz(rig, rig.axis[0]):
        return "refused"
    with connect("sim", rig, dict(tables_for([cam], rig))) as board:
        bench = board.bench
        assert isinstance(bench, VirtualBoard)
        watch_outputs(bench, rig)
        if paused:
            bench.pause_often(PAUSE_S, PAUSE_EVERY_S)
        for line in (*(f"use wave {axis.name}" for axis in rig.axis), f"rpm {RPM}", "start"):
            board.command(line)
        board.sleep(1)
        window = (board.seconds, board.seconds + CYCLES * 60 / RPM)
        board.sleep(window[1] - window[0])
        if fault := board.status().fault:
            return fault
        tracks = [(track_of(bench, rig, axis), Law.of(cam.motion, axis)) for axis in rig.axis]
    found = [distance_at_speed(track, law, RPM, window) for track, law in tracks]
    return f"{max(one.worst for one in found if one):.2f}"


if __name__ == "__main__":
    print("| Back end | Peak steps/s | One axis | Four axes | One axis, with pauses |\n|---|---|---|---|---|")
    for backend, rates_hz in RATES_HZ.items():
        for rate_hz in rates_hz:
            cells = [distance(backend, axes, rate_hz, paused) for axes, paused in CASES]
            print(f"| {backend.upper()} | {rate_hz:,} | {' | '.join(cells)} |", flush=True)
