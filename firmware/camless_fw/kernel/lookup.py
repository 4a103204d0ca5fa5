"""Where the table wants an axis. The host repeats this arithmetic to prove each table's error."""

import micropython
from micropython import const

from camless_fw.inlining import inline
from camless_fw.layout import (
    A_ADVANCE,
    A_ADVANCE_DEN,
    A_ADVANCE_PART,
    A_ADVANCE_REM,
    A_ANGLE,
    A_BASE,
    A_BASE_PART,
    A_BASE_REM,
    A_GAIN,
    A_GAIN_BITS,
    A_GEARED,
    A_LOCK_SPEED,
    A_NEXT_CAM,
    A_NOISE,
    A_PEEK_PART,
    A_ROW,
    A_ROWS,
    A_SHIFT,
    A_SWAP,
    A_TARGET,
    A_TARGET_PART,
    A_TOP_SPEED,
    CAM_WORDS,
    CYCLE,
    GRACE_TICKS,
    M_GEAR_DUE,
    M_GEAR_PAST,
    M_GRACE,
    M_MOVE,
    PART_MASK,
    ROW_C0,
    ROW_SHIFT,
    ROW_START,
    ROW_WORDS,
    STEP_BITS,
    SWAP_DONE,
    SWAP_WAITS,
)

_LOW_15 = const(0x7FFF)
_ROW_BYTES = const(4 * ROW_WORDS)


@inline
def _times(value: int, high: int, low: int) -> int:
    """A product of 30 by 30 bits, less its lowest 30, from the factor's 15-bit halves."""
    return (((value & _LOW_15) * high + (value >> 15) * low) >> 15) + (value >> 15) * high


@inline
def _find_row(axis: ptr32) -> ptr32:
    """The one that holds A_ANGLE. The search begins where the last one ended."""
    row = ptr32(axis[A_ROWS] + axis[A_ROW])
    while row[ROW_WORDS + ROW_START] <= axis[A_ANGLE]:
        axis[A_ROW] = axis[A_ROW] + _ROW_BYTES
        row = ptr32(axis[A_ROWS] + axis[A_ROW])
    while row[ROW_START] > axis[A_ANGLE]:
        axis[A_ROW] = axis[A_ROW] - _ROW_BYTES
        row = ptr32(axis[A_ROWS] + axis[A_ROW])
    return row


@inline
def set_target(axis: ptr32) -> None:
    """A_TARGET and its part, from A_ANGLE."""
    row = _find_row(axis)
    low = (axis[A_ANGLE] - row[ROW_START]) << row[ROW_SHIFT]
    high = low >> 15
    low &= _LOW_15
    value = _times(row[ROW_C0 + 5], high, low) + row[ROW_C0 + 4]
    value = _times(value, high, low) + row[ROW_C0 + 3]
    value = _times(value, high, low) + row[ROW_C0 + 2]
    value = _times(value, high, low) + row[ROW_C0 + 1]
    value = _times(value, high, low) + row[ROW_C0]
    value = _times(value, axis[A_GAIN] >> 15, axis[A_GAIN] & _LOW_15)

    whole = value >> axis[A_GAIN_BITS]
    part = ((value - (whole << axis[A_GAIN_BITS])) << (STEP_BITS - axis[A_GAIN_BITS])) + axis[A_BASE_PART]
    axis[A_TARGET] = (part >> STEP_BITS) + whole + axis[A_BASE]
    axis[A_TARGET_PART] = part & PART_MASK


@micropython.viper
def look_up(axis: ptr32) -> None:
    """`set_target`, for code that is not the tick."""
    set_target(axis)


@micropython.viper
def peek(axis: ptr32, angle: int) -> int:
    """The table's position at any angle of the present cycle, with A_PEEK_PART. It disturbs nothing."""
    angle_now = axis[A_ANGLE]
    row = axis[A_ROW]
    whole = axis[A_TARGET]
    part = axis[A_TARGET_PART]
    axis[A_ANGLE] = angle
    look_up(axis)
    found = axis[A_TARGET]
    axis[A_PEEK_PART] = axis[A_TARGET_PART]
    axis[A_ANGLE] = angle_now
    axis[A_ROW] = row
    axis[A_TARGET] = whole
    axis[A_TARGET_PART] = part
    return found


@micropython.viper
def advance(axis: ptr32, cycles: int) -> None:
    """Move the base one cycle on, or back. The remainder is carried, so nothing drifts."""
    remainder = axis[A_BASE_REM] + cycles * axis[A_ADVANCE_REM]
    carry = remainder // axis[A_ADVANCE_DEN]
    axis[A_BASE_REM] = remainder - carry * axis[A_ADVANCE_DEN]
    part = axis[A_BASE_PART] + cycles * axis[A_ADVANCE_PART] + carry
    axis[A_BASE_PART] = part & PART_MASK
    axis[A_BASE] = axis[A_BASE] + cycles * axis[A_ADVANCE] + (part >> STEP_BITS)


@micropython.viper
def take_next_cam(axis: ptr32) -> None:
    if axis[A_ADVANCE_DEN] != axis[A_ADVANCE_DEN + CAM_WORDS]:
        axis[A_BASE_REM] = 0
    for word in range(CAM_WORDS):
        axis[A_ROWS + word] = axis[A_NEXT_CAM + word]
    axis[A_LOCK_SPEED] = axis[A_TOP_SPEED] + axis[A_NOISE]
    axis[A_ROW] = 0
    axis[A_SWAP] = SWAP_DONE


@micropython.viper
def turn_axis(axis: ptr32, master: ptr32) -> bool:
    """Apply what happens rarely: a new cycle, a shift or a new cam. True if the target may jump."""
    angle = axis[A_ANGLE]
    at_zero = angle <= 0 or angle >= CYCLE or (angle == master[M_MOVE] and axis[A_SHIFT] == 0)
    if angle >= CYCLE:
        angle -= CYCLE
        advance(axis, 1)
    if at_zero and axis[A_SWAP] >= SWAP_WAITS:
        take_next_cam(axis)
        if axis[A_GEARED]:
            master[M_GEAR_DUE] = 1
            master[M_GEAR_PAST] = angle
    jumps = (axis[A_SHIFT] | (axis[A_SWAP] & SWAP_DONE)) != 0
    axis[A_SWAP] = axis[A_SWAP] & SWAP_WAITS
    angle += axis[A_SHIFT]
    axis[A_SHIFT] = 0
    while angle >= CYCLE:
        angle -= CYCLE
        advance(axis, 1)
    while angle < 0:
        angle += CYCLE
        advance(axis, -1)
    axis[A_ANGLE] = angle
    if jumps:
        master[M_GRACE] = GRACE_TICKS
    return jumps
