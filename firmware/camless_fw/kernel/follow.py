"""One tick of one axis: where it should be.

A locked axis is exactly where its table says. A_SPEED shadows it at no more than the axis's
acceleration. If the table's speed strays from that shadow by more than rounding and a permitted
jump explain, the axis lets go and chases, so no master and no table can take it past a limit.
"""

from micropython import const

from camless_fw.inlining import inline
from camless_fw.kernel.burst import make_burst
from camless_fw.kernel.chase import chase, fence
from camless_fw.kernel.lookup import set_target, turn_axis
from camless_fw.kernel.ranges import clamped, is_below, is_within
from camless_fw.layout import (
    A_ACCEL,
    A_ANGLE,
    A_FRACTION,
    A_GUARD_TRAVEL,
    A_HIGH,
    A_LAPS,
    A_LOCK_SPEED,
    A_LOW,
    A_MODE,
    A_ONE_WAY,
    A_PART,
    A_SHIFT,
    A_SPEED,
    A_STEPS,
    A_SWAP,
    A_TARGET,
    A_TARGET_PART,
    A_TOLERANCE,
    A_WAY,
    A_WHOLE,
    CYCLE,
    FAULT_NONE,
    FAULT_TRAVEL,
    GUARD_FEED,
    M_FAULT,
    M_GRACE,
    M_LEAVING,
    M_MOVE,
    M_OFF_CAM,
    MODE_BRAKE,
    MODE_CHASE,
    MODE_LAGGING,
    MODE_LOCKED,
    NEAR_STEPS,
    STEP,
    STEP_BITS,
)

_FAR = const(NEAR_STEPS * STEP)
_MOST_BOW = const(STEP >> 2)
_PLAY = const(STEP >> 8)


@inline
def follow(axis: ptr32, master: ptr32) -> None:
    """For an axis that is not still."""
    speed = 0
    locked = False
    if axis[A_MODE] >= MODE_CHASE:
        speed = _aim(axis, master)
        locked = _can_keep_up(axis, speed)
        locked = _guard_travel(axis, master, speed, locked)
    bow = 0
    if locked:
        bow = _keep_to_cam(axis, speed)
    else:
        _let_go(axis, master)
        chase(axis, master, speed)
    move = ((axis[A_WHOLE] - axis[A_STEPS]) << STEP_BITS) + axis[A_PART] - axis[A_FRACTION] - bow
    if move * axis[A_WAY] <= 0 and move:
        if locked and is_within(move, _PLAY - 1) and master[M_MOVE]:
            move = 0  # rounding in the table must not turn the motor round
        else:
            axis[A_WAY] = 1 if move > 0 else -1
    make_burst(axis, master, move)


@inline
def _aim(axis: ptr32, master: ptr32) -> int:
    """Turn the axis's angle with the master, and set its target. Gives the target's speed."""
    axis[A_ANGLE] = axis[A_ANGLE] + master[M_MOVE]
    jumped = False
    if axis[A_SWAP] | axis[A_SHIFT] or not is_below(axis[A_ANGLE], CYCLE):
        jumped = bool(turn_axis(axis, master))
    whole = axis[A_TARGET]
    part = axis[A_TARGET_PART]
    set_target(axis)
    whole = axis[A_TARGET] - whole
    if jumped:
        axis[A_MODE] = MODE_CHASE
        return axis[A_SPEED]  # the new target's own speed is known only in the next tick
    if is_within(whole, NEAR_STEPS - 1):
        return (whole << STEP_BITS) + axis[A_TARGET_PART] - part
    return _FAR if whole > 0 else -_FAR


@inline
def _can_keep_up(axis: ptr32, speed: int) -> bool:
    """Whether one tick within the tolerance leaves the axis on a target of that speed."""
    if not is_within(speed - axis[A_SPEED], axis[A_TOLERANCE]) or not is_within(speed, axis[A_LOCK_SPEED]):
        return False
    if axis[A_MODE] == MODE_LOCKED:
        return True
    whole = axis[A_TARGET] - axis[A_WHOLE]
    if not is_within(whole, NEAR_STEPS - 1):
        return False
    move = (whole << STEP_BITS) + axis[A_TARGET_PART] - axis[A_PART]
    return (
        is_within(move, axis[A_LOCK_SPEED])
        and is_within(move - axis[A_SPEED], axis[A_TOLERANCE])
        and is_within(move - speed, axis[A_TOLERANCE])
    )


@inline
def _guard_travel(axis: ptr32, master: ptr32, speed: int, locked: bool) -> bool:
    """Brake with a fault if the cam leaves the fence. Gives whether the axis may still be locked."""
    outside = False
    if axis[A_TARGET] > axis[A_HIGH] or axis[A_TARGET] + 1 < axis[A_LOW]:
        outside = axis[A_LAPS] == 0
    if axis[A_GUARD_TRAVEL] and locked:
        short = speed - int(fence(axis, speed, axis[A_ACCEL]))
        most = axis[A_TOLERANCE] - axis[A_ACCEL]  # a tick later, it could not brake in time
        if short > most or short < 0 - most:
            locked = False
            if axis[A_GUARD_TRAVEL] == GUARD_FEED:
                outside = True
        nearest = axis[A_TARGET] + (axis[A_TARGET_PART] >> STEP_BITS - 1)
        if (nearest > axis[A_HIGH] or nearest < axis[A_LOW]) and axis[A_LAPS] == 0:
            outside = True  # a slow feed needs no braking, but must end
    if outside and (axis[A_TARGET] - axis[A_WHOLE]) * axis[A_ONE_WAY] >= 0:  # not a cam that is awaited
        if master[M_FAULT] == FAULT_NONE:
            master[M_FAULT] = FAULT_TRAVEL
        axis[A_MODE] = MODE_BRAKE
        locked = False
    return locked


@inline
def _keep_to_cam(axis: ptr32, speed: int) -> int:
    """Gives the bow.

    Steps are evenly spaced within a tick, along a chord that misses the curve by an eighth of the
    acceleration. Moving the chord by half of that halves the error.
    """
    change = clamped(speed - axis[A_SPEED], axis[A_ACCEL] + 1)  # A_ACCEL was rounded down
    axis[A_SPEED] = axis[A_SPEED] + change
    axis[A_MODE] = MODE_LOCKED
    axis[A_WHOLE] = axis[A_TARGET]
    axis[A_PART] = axis[A_TARGET_PART]
    return clamped(change >> 4, _MOST_BOW)


@inline
def _let_go(axis: ptr32, master: ptr32) -> None:
    master[M_OFF_CAM] = 2
    if axis[A_MODE] == MODE_LOCKED:
        axis[A_MODE] = MODE_CHASE if master[M_GRACE] else MODE_LAGGING
    elif axis[A_MODE] == MODE_CHASE and master[M_LEAVING] and not master[M_GRACE]:
        axis[A_MODE] = MODE_BRAKE
