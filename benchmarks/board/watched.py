"""What TMC2209s and the watch for lost steps cost on the emulated Pico."""

from typing import Any

from meters import (
    Rows,
    cpu_percent,
    free_bytes,
    steady_cycle,
    ticks_waiting_for_flash,
    used_bytes,
)
from rigs import RPM, harmonic, make_rig, open_board

from camless.machine.parts import parts_of
from camless.machine.wiring import Machine
from camless.rig.model import Rig

_UART = {"tx_pin": 0, "rx_pin": 1}


def _encoder(a_pin: int) -> dict[str, Any]:
    return {"a_pin": a_pin, "b_pin": a_pin + 1, "counts_per_unit": 0.25}


def polling() -> Rows:
    keys = make_rig().model_dump(exclude_unset=True) | {"tmc_uart": _UART}
    keys["axis"][0].update({"tmc": {"current_a": 1}, "feedback": _encoder(10)})
    rig, cam = Rig.model_validate(keys), harmonic(100_000)
    board, bench = open_board(rig, [cam])
    worst_steps, load = steady_cycle(board, bench, rig, cam)
    worst_slip = board.status().worst_slips[0]
    parts_of(bench, rig).motor("x").slip(4)
    slipped_s = bench.seconds
    while b"! fault slip" not in bench.received and bench.seconds < slipped_s + 0.1:
        bench.run(0.0005)
    told_ms = 1000 * (bench.seconds - slipped_s)
    seen = f"{worst_slip:g} steps of false slip, and a true one told in {told_ms:.1f} ms"
    return [("A TMC2209 and an encoder, at 100,000 steps/s", f"{worst_steps:.3f} step, {load} CPU, {seen}")]


def everything(has_master: bool) -> Rows:
    """Four TMC2209s, two encoders, homing both ways, backlash, a cam switch, the panel and `remember`."""
    keys = make_rig(4).model_dump(exclude_unset=True) | {"tmc_uart": _UART, "power_up": {"remember": True}}
    keys |= {"switch": [{"pin": 18, "on_deg": 0, "off_deg": 90}], "estop": {"pin": 19}}
    keys |= {"panel": {"button_pin": 20, "led_pin": 21}, "trigger": {"pin": 22}}
    if has_master:
        keys["master"] = {"source": "encoder", "a_pin": 14, "b_pin": 15, "counts_per_turn": 2400}
    homing = {"home_speed": 10_000, "home_slow_speed": 2000, "home_backoff": 100, "home_position": 300}
    for address, axis in enumerate(keys["axis"]):
        axis["tmc"] = {"current_a": 1, "address": address}
    x, y, z, _ = keys["axis"]
    x |= homing | {"feedback": _encoder(10), "home_pin": 16, "backlash": 2}
    y |= {"feedback": _encoder(12)}
    z |= homing | {"home_pin": 17, "home_position": 0, "home_backoff": 300}
    z["tmc"]["stall_threshold"] = 60
    rig, cam = Rig.model_validate(keys), harmonic(10_000)
    board, bench = open_board(rig, [cam] * 4)
    machine = Machine(bench, rig)
    machine.run_homing(0)
    board.command("home")
    assert not board.wait_until_at_rest().fault
    for line in [f"rpm {RPM}"] * (not has_master) + ["start 100"]:
        board.command(line)
    board.wait_for(lambda status: status.state == "running")
    machine.spin_up([cam], RPM)
    board.sleep(0.1)
    load = cpu_percent(bench)
    used = used_bytes(board, 3, 0.03, lambda status: status.state == "running")
    ticks_s = ticks_waiting_for_flash(board)
    load += f" or {cpu_percent(bench)} with waits for flash"
    assert board.status().state == "running", list(board.notices)
    load += f", a longest tick then of {max(ticks_s) * 1e6:.0f} µs"
    board.command("stop")
    board.wait_until_at_rest()
    free_kb = free_bytes(board) / 1000
    what = f"CPU and heap, everything on, {'behind an encoder' if has_master else 'on the timer'}"
    return [(what, f"{load}, {free_kb:.1f} kB free, {used} bytes used in running")]
