"""From an axis's move in a tick to its burst: how many steps, and when the first and the last fall.

A step falls where the position is half-way between two steps.
"""

from micropython import const

from camless_fw.inlining import inline
from camless_fw.kernel.ranges import is_within
from camless_fw.layout import (
    A_BASE,
    A_BURST,
    A_FIRST,
    A_FRACTION,
    A_LAPS,
    A_LAST,
    A_MOVE,
    A_STEPS,
    A_TARGET,
    A_WHOLE,
    HALF_STEP,
    LAP,
    M_TICK_CLOCKS,
    STEP_BITS,
)

_FACTOR_BITS = const(15)  # of a distance that is multiplied by a tick's clocks


@inline
def make_burst(axis: ptr32, master: ptr32, move: int) -> None:
    axis[A_MOVE] = move
    before = axis[A_FRACTION]
    count = (move + HALF_STEP + before) >> STEP_BITS
    after = move + before - (count << STEP_BITS)
    axis[A_FRACTION] = after
    if not count:
        return
    axis[A_BURST] = count
    axis[A_STEPS] = axis[A_STEPS] + count
    if count < 0:
        count = 0 - count
        move = 0 - move
        before = 0 - before
        after = 0 - after
    _time_steps(axis, master, count, move, HALF_STEP - before, after + HALF_STEP)
    if axis[A_LAPS] or not is_within(axis[A_STEPS], LAP - 1):
        _carry_lap(axis)


@inline
def _time_steps(axis: ptr32, master: ptr32, count: int, move: int, to_first: int, past_last: int) -> None:
    """Each end is timed from its own end of the tick, so its distance is at most a step."""
    if move >> _FACTOR_BITS:
        move >>= STEP_BITS - _FACTOR_BITS
        to_first >>= STEP_BITS - _FACTOR_BITS
        past_last >>= STEP_BITS - _FACTOR_BITS
    axis[A_FIRST] = to_first * master[M_TICK_CLOCKS] // move
    if count - 1:
        axis[A_LAST] = master[M_TICK_CLOCKS] - 1 - past_last * master[M_TICK_CLOCKS] // move
    else:
        axis[A_LAST] = axis[A_FIRST]


@inline
def _carry_lap(axis: ptr32) -> None:
    """The steps stay within one LAP of zero, and on the same side of it as the laps."""
    steps = axis[A_STEPS]
    laps = 0
    if steps >= LAP or (steps > 0 and axis[A_LAPS] < 0):
        laps = 1
    elif steps <= -LAP or (steps < 0 and axis[A_LAPS] > 0):
        laps = -1
    if laps:
        axis[A_LAPS] = axis[A_LAPS] + laps
        laps *= LAP
        axis[A_STEPS] = steps - laps
        axis[A_WHOLE] = axis[A_WHOLE] - laps
        axis[A_TARGET] = axis[A_TARGET] - laps
        axis[A_BASE] = axis[A_BASE] - laps
