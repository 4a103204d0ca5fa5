"""Following a shaft that does not turn evenly: a 25 mm modified-sine rise in 150°, at 80 steps/mm."""

from collections.abc import Callable

import numpy as np
from meters import Rows, all_steps
from rigs import ENCODER_PINS, open_board

from camless.judge.distance import Law, distance_from_shaft
from camless.judge.traces import Steps, Window
from camless.machine.shaft import Spin
from camless.mechanisms.cam import Cam
from camless.motion.curves import cycle_of
from camless.motion.laws import dwell, rise
from camless.motion.motion import DEG_S_PER_RPM, Floats, Motion
from camless.rig.model import Rig
from camless.sim.bench import Shaft

_PER_TURN, _RPM, _STEPS_PER_MM = 2400, 120, 80
_TURN_S = 60 / _RPM
_STEEPEST_DEG = 75
_RIPPLES, _RIPPLE_SHARE = 4, 0.05
_ROUGHNESS_S = 0.002

Turning = Callable[[Floats], Floats]


def _steady(rpm: float = _RPM) -> tuple[Turning, Window]:
    return Spin(0, 0.1, rpm).master_deg, (0.2, 0.2 + _TURN_S)


def _rippling() -> tuple[Turning, Window]:
    even, window = _steady()

    def master_deg(times_s: Floats) -> Floats:
        even_deg = even(times_s)
        return even_deg + np.degrees(_RIPPLE_SHARE / _RIPPLES * np.sin(_RIPPLES * np.radians(even_deg)))

    return master_deg, window


def _starting(start_deg: float) -> tuple[Turning, Window]:
    """The shaft is first turned to that angle, and rests there."""
    placing, spin = Spin(-0.4, 1e-3, start_deg / DEG_S_PER_RPM / 0.1), Spin(0, 0.5, _RPM)

    def master_deg(times_s: Floats) -> Floats:
        return np.minimum(placing.master_deg(times_s), start_deg) + spin.master_deg(times_s)

    return master_deg, (0, 0.6)


SHAFTS: dict[str, tuple[Turning, Window]] = {
    "at a steady 120 rpm": _steady(),
    "at a steady 101 rpm, where the counts beat with the ticks": _steady(101),
    "rippling by 5 % four times a turn": _rippling(),
    "from rest to 120 rpm in 0.5 s": _starting(0),
    "likewise, from the steepest point of the rise": _starting(_STEEPEST_DEG),
}


def _roughness_mm_s2(steps: Steps, exact: Turning, window: Window) -> float:
    """The root mean square of the acceleration that the law does not ask for, where steps are dense."""
    centres = (steps.positions[1:] + steps.positions[:-1]) / 2  # a pulse falls half-way between two steps
    times_s = steps.times_s[1:]
    grid_s = np.arange(*window, _ROUGHNESS_S)
    errors = np.interp(grid_s, times_s, centres - exact(times_s))
    moves = np.abs(np.diff(exact(grid_s)))
    dense = (moves[1:] > 4) & (moves[:-1] > 4)
    return float(np.sqrt(np.mean(np.diff(errors, 2)[dense] ** 2))) / _ROUGHNESS_S**2 / _STEPS_PER_MM


def shaft(what: str, port: str = "emu") -> Rows:
    pieces = rise("modified-sine", 0, 150, 0, 25) + dwell(150, 180, 25)
    pieces += rise("modified-sine", 180, 150, 25, 0) + dwell(330, 360, 0)
    cam = Cam("lift", "segments", Motion("mm", cycle_of(pieces)))
    master = {"source": "encoder", "a_pin": ENCODER_PINS[0], "b_pin": ENCODER_PINS[1]}
    axis = {"name": "x", "step_pin": 2, "dir_pin": 3, "steps_per_unit": _STEPS_PER_MM, "driver": "tmc2209"}
    axis |= {"max_speed": 1000, "max_accel": 20_000}
    keys = {"board": "pico-w", "master": master | {"counts_per_turn": _PER_TURN}, "axis": [axis]}
    rig = Rig.model_validate(keys)
    board, bench = open_board(rig, [cam], port)
    turning, (first_s, last_s) = SHAFTS[what]
    began_s = np.inf

    def master_deg(times_s: Floats) -> Floats:
        return turning(np.maximum(times_s - began_s, -1))

    encoder = Shaft(*ENCODER_PINS, lambda times_s: master_deg(times_s) / 360 * _PER_TURN, _PER_TURN)
    bench.turn(encoder)
    board.sleep(0.01)
    for line in ("zero", "start"):
        board.command(line)
    board.wait_for(lambda status: status.state == "running", poll_s=0.01)
    began_s = bench.seconds + 0.45
    bench.turn(encoder)  # again, since a bench samples its shaft ahead of time
    board.sleep(0.45 + last_s + 0.01)
    assert board.status().state == "running"
    steps, law = all_steps(bench, rig)[0], Law.of(cam.motion, rig.axis[0])
    window = began_s + first_s, began_s + last_s
    found = distance_from_shaft(steps, law, master_deg, window)
    assert found
    rough = _roughness_mm_s2(steps, lambda times_s: law(master_deg(times_s)), window)
    return [(f"Following a shaft {what}", f"{found.worst:.2f} steps, {rough:.0f} mm/s² rough")]
