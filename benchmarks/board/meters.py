"""The ways of measuring that the benchmarks share. Each benchmark gives rows of (what, figure)."""

from collections.abc import Callable

import numpy as np
from rigs import RPM, run_steadily

from camless.board.client import Board
from camless.board.replies import Status
from camless.judge.distance import Law, distance_at_speed
from camless.judge.traces import Steps, steps_of
from camless.mechanisms.cam import Cam
from camless.rig.model import Rig
from camless.sim.bench import Bench
from camless.sim.emulated.pico import EmulatedPico

Rows = list[tuple[str, str]]
CYCLE_S = 60 / RPM


def cpu_percent(bench: Bench, seconds: float = 0.062) -> str:
    """The default spans one whole turn of the main loop."""
    assert isinstance(bench, EmulatedPico)
    return f"{100 * bench.cpu_load(seconds):.1f} %"


def all_steps(bench: Bench, rig: Rig) -> list[Steps]:
    return [steps_of(bench, rig, axis) for axis in rig.steppers]


def unevenness(times_s: np.ndarray) -> str:
    """The longest interval less the shortest."""
    return f"{np.ptp(np.diff(times_s)) * 1e6:,.2f} µs"


def steady_cycle(board: Board, bench: Bench, rig: Rig, cam: Cam) -> tuple[float, str]:
    """Starts the cam. Gives the first axis's worst distance from the law, in steps, and the CPU's load."""
    start_s, _ = run_steadily(board, 0)
    load = cpu_percent(bench, CYCLE_S)
    law = Law.of(cam.motion, rig.axis[0])
    found = distance_at_speed(all_steps(bench, rig)[0], law, RPM, (start_s, bench.seconds))
    assert found
    return found.worst, load


def free_bytes(board: Board) -> int:
    return int(board.command("hello")["free"])


def used_bytes(board: Board, polls: int, poll_s: float, is_sound: Callable[[Status], bool]) -> int:
    """The heap that running takes, with a `status` after each wait, less what `hello` itself takes."""
    first, second = free_bytes(board), free_bytes(board)
    for _ in range(polls):
        board.sleep(poll_s)
        assert is_sound(board.status()), list(board.notices)
    return second - free_bytes(board) - (first - second)


def ticks_waiting_for_flash(board: Board) -> list[float]:
    """From now on the chip waits for its flash. The list gains each tick's seconds."""
    assert isinstance(board.bench, EmulatedPico)
    waits = board.bench.wait_for_flash()
    board.sleep(0.01)  # for the cache to fill
    waits.ticks_s.clear()
    return waits.ticks_s
