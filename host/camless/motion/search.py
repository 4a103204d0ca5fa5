"""Peaks and roots in one variable. Importing scipy for these would take half of `check`'s second."""

from collections.abc import Callable

import numpy as np

from camless.motion.motion import Floats

_ZOOMS = 5
_ZOOM_POINTS = 33


def highest(function: Callable[[Floats], Floats], grid: Floats) -> tuple[float, float]:
    """(x, value) of the maximum: the best point of a rising grid, refined between its neighbours."""
    values = function(grid)
    noise = 1e-15 * np.abs(values).max()
    best = int(np.argmax(values))
    x, top = grid[best], values[best]
    for _ in range(_ZOOMS):
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], _ZOOM_POINTS)
        values = function(grid)
        best = int(np.argmax(values))
        if values[best] > top + noise:
            x, top = grid[best], values[best]
    return float(x), float(top)


def boundary(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """The last value at which a condition still holds, going from `inside` towards `outside`."""
    for _ in range(64):
        middle = (inside + outside) / 2
        if middle in (inside, outside):
            break
        if holds(middle):
            inside = middle
        else:
            outside = middle
    return inside
