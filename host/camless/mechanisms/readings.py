"""Putting the rows of a point file in order, and making sure that they are one whole cycle."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from camless.errors import InputError
from camless.geometry.dwells import Samples
from camless.motion.motion import CYCLE_DEG, Floats

_FEWEST_POINTS = 3
_SAME_DEG = 1e-7
_CLOSING_DEG = 0.2  # 6.28 stands for 2π


@dataclass(frozen=True)
class Readings:
    samples: Samples
    rows: np.ndarray  # for each sample, its place among the file's points
    last_digit: float  # the step to which the positions were rounded, or 0
    notes: tuple[str, ...]


def one_cycle(points: Any, period: float, scale: float, advancing: bool, noise: float) -> Readings:
    """`points` is what `read_points` returns. Raises InputError, naming the line."""
    if len(points.x) < _FEWEST_POINTS:
        raise InputError(
            f"{points.where(-1)}: a cam needs at least {_FEWEST_POINTS} points, one on each row, "
            f"and this has {len(points.x)}"
        )
    angles_deg = points.x * (CYCLE_DEG / period)
    rows, angles_deg, notes = _in_order(points, angles_deg)
    values = points.y[rows] * scale
    last_digit = _last_digit(points.y) * abs(scale)
    gaps = np.diff(angles_deg)
    left_deg = CYCLE_DEG - (angles_deg[-1] - angles_deg[0])
    first, last = points.x[rows[0]], points.x[rows[-1]]
    place = points.where(rows[-1])

    is_closed = abs(left_deg) <= min(_CLOSING_DEG, np.median(gaps) / 4)
    if not is_closed and left_deg < 0:
        beyond = rows[np.argmax(angles_deg - angles_deg[0] > CYCLE_DEG)]
        raise InputError(
            f"{points.where(beyond)}: the master runs from {first:g} to {last:g}, more than one cycle of "
            f"{period:g}. Set period to its value for one cycle, or remove the rows beyond"
        )
    is_even = np.ptp(gaps) < 0.1 * gaps.max()
    if not is_closed and (advancing or left_deg > max((1.5 if is_even else 2.5) * gaps.max(), 1.5)):
        why = (
            "an advancing cam needs its closing row"
            if left_deg < 1.5 * gaps.max()
            else "the cycle does not close"
        )
        raise InputError(
            f"{place}: {why}: the master runs from {first:g} to only {last:g}, of a cycle of {period:g}. "
            f"Add the rows up to {first + period:g}, or set period if the master is not in degrees"
        )

    mismatch = values[-1] - values[0]
    if is_closed:
        allowed = max(5 * noise, 1e-4 * np.ptp(values), min(1.5 * last_digit, 2e-3 * np.ptp(values)))
    else:
        allowed = 5 * noise + 4 * left_deg * np.abs(np.diff(values) / gaps).max()
    if not advancing and abs(mismatch) > allowed:
        raise InputError(
            f"{place}: the cycle does not close: it ends at {points.y[rows[-1]]:g} and starts at "
            f"{points.y[rows[0]]:g}. Make them equal, or set smoothing if they are noisy readings, "
            "or advancing = true if each cycle goes on from the last"
        )
    kept = slice(None, -1 if is_closed else None)
    samples = Samples(angles_deg[kept], values[kept], float(mismatch) if advancing else 0.0)
    return Readings(samples, rows[kept], last_digit, tuple(notes))


def _in_order(points: Any, angles_deg: Floats) -> tuple[np.ndarray, Floats, list[str]]:
    """The rows by rising angle and without repeats, their angles, and notes."""
    steps = np.diff(np.unwrap(angles_deg, period=CYCLE_DEG))
    if np.ptp(angles_deg) <= CYCLE_DEG and not _is_monotonic(np.diff(angles_deg)) and _is_monotonic(steps):
        angles_deg = np.unwrap(angles_deg, period=CYCLE_DEG)  # readings that began part way round
    rows = np.argsort(angles_deg, kind="stable")
    repeats = np.flatnonzero(np.diff(angles_deg[rows]) < _SAME_DEG)
    notes = []
    if len(repeats):
        clashes = repeats[points.y[rows[repeats]] != points.y[rows[repeats + 1]]]
        index = min(clashes if len(clashes) else repeats, key=lambda repeat: rows[repeat + 1])
        earlier, later = sorted(rows[index : index + 2])
        repeat = f"{points.where(later)}: the angle {points.x[later]:g} repeats line {points.lines[earlier]}"
        if len(clashes):
            swapped = _is_monotonic(np.diff(points.y)) and not _is_monotonic(np.diff(points.x))
            remedy = (
                "if the master is the second column, set columns = [2, 1]"
                if swapped
                else "keep one of the two"
            )
            raise InputError(f"{repeat}, with another position; {remedy}")
        notes.append(f"{repeat}, and is taken once.")
        rows = np.delete(rows, repeats + 1)
        if len(rows) < _FEWEST_POINTS:
            raise InputError(f"{repeat}; a cam needs at least {_FEWEST_POINTS} different points")
    steps = np.diff(angles_deg)
    if not _is_monotonic(steps):
        # Rows out of order do no harm, but a mistyped angle would put a spike in the motion.
        stray = int(np.argmax(steps * np.sign(np.median(steps) or 1) < 0)) + 1
        before, angle = points.x[stray - 1 : stray + 1]
        disorder = f"{points.where(stray)}: the angle {angle:g} is out of order after {before:g}"
        if _travel(points.y[rows]) > _travel(points.y) * (1 + 1e-9):
            raise InputError(f"{disorder}; correct it, or sort the rows by angle")
        notes.append(f"{disorder}, so the rows are taken sorted.")
    return rows, angles_deg[rows], notes


def _is_monotonic(steps: Floats) -> bool:
    return bool(np.all(steps >= 0) or np.all(steps <= 0))


def _travel(values: Floats) -> float:
    return float(np.abs(values - np.roll(values, 1)).sum())


def _last_digit(values: Floats) -> float:
    for decimals in range(10):
        scaled = values * 10**decimals
        if np.all(np.abs(scaled - np.rint(scaled)) < 1e-4):
            return 10.0**-decimals
    return 0.0
