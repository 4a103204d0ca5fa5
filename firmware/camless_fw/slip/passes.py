"""The home switch as a check, whenever a homed axis comes up to it.

An axis that has been clear of the switch must find it acting within H_MOST of its place. An edge
anywhere else is only noted, since it may be bounce, noise, the far side of a flag, or another turn.
It counts as a slip once the axis has come to the right place, and the switch is still pressed.

A rotary axis may only ever turn the other way. It has a second watch, with the way and the level reversed.
"""

import micropython

from camless_fw.layout import (
    A_BURST,
    A_DRIFT,
    A_WATCHED,
    FAULT_NONE,
    FAULT_SLIP,
    M_FAULT,
    M_SEEN,
    M_UNSURE_TICKS,
    WATCH_PASSES,
)
from camless_fw.slip.slip_layout import (
    FOUND_NO_SWITCH,
    H_BEYOND,
    H_BIT,
    H_DUE,
    H_EARLY,
    H_HAS_PLACE,
    H_LATEST_US,
    H_LEAVES,
    H_MOST,
    H_PRESSED,
    H_RELEASE,
    H_SEEN,
    H_SHIFT,
    H_SOONEST_US,
    H_TURN,
    H_TURN_DEN,
    H_TURN_PART,
    H_TURN_REM,
    H_WAY,
    T_FOUND,
)
from camless_fw.slip.trail import steps_since


@micropython.viper
def _find_slip(watch: ptr32, axis: ptr32, master: ptr32, drift: int) -> None:
    axis[A_WATCHED] = axis[A_WATCHED] ^ WATCH_PASSES
    axis[A_DRIFT] = drift
    watch[T_FOUND] = WATCH_PASSES
    if master[M_FAULT] == FAULT_NONE:
        master[M_FAULT] = FAULT_SLIP


@micropython.viper
def check_pass(watch: ptr32, axis: ptr32, master: ptr32) -> None:
    way = watch[H_WAY]
    most = watch[H_MOST]
    beyond = watch[H_BEYOND] + axis[A_BURST] * way
    turns = 0
    if beyond > (watch[H_TURN] >> 1) + 1:
        turns = 1
    elif beyond < -1 - (watch[H_TURN] >> 1):
        turns = -1
    if turns:
        if watch[H_TURN_DEN] == 0:  # a feed has left the switch behind for good
            axis[A_WATCHED] = axis[A_WATCHED] ^ WATCH_PASSES
            return
        part = watch[H_TURN_REM] + turns * watch[H_TURN_PART]
        carry = part // watch[H_TURN_DEN]
        watch[H_TURN_REM] = part - carry * watch[H_TURN_DEN]
        beyond -= turns * watch[H_TURN] + carry
        watch[H_DUE] = 0
    watch[H_BEYOND] = beyond
    pressed = (master[M_SEEN] & watch[H_BIT]) ^ watch[H_LEAVES]
    changed = pressed ^ watch[H_PRESSED]
    watch[H_PRESSED] = pressed
    if master[M_UNSURE_TICKS]:
        watch[H_DUE] = 0
        return
    is_clear = beyond < 0 - most
    if changed == 0 and int(is_clear) == watch[H_DUE]:
        return  # the usual case

    low = beyond - way * int(steps_since(watch, watch[H_LATEST_US]))
    high = beyond - way * int(steps_since(watch, watch[H_SOONEST_US]))
    if watch[H_HAS_PLACE] == 0:
        watch[H_DUE] = int(is_clear)
        if changed != 0 and pressed != 0 and low < beyond and low >= 0 - most:
            watch[H_SHIFT] = (low + high) >> 1
            watch[H_BEYOND] = beyond - watch[H_SHIFT]
            watch[H_MOST] = most + ((high - low) >> 1)
            watch[H_HAS_PLACE] = 1
            watch[H_DUE] = 0
            watch[H_RELEASE] = 1
        return
    if changed != 0 and low != beyond:
        if watch[H_SEEN] < 0:  # so it does work, and was elsewhere
            watch[H_EARLY] = 0
            _find_slip(watch, axis, master, 0 - most * way)
            return
        watch[H_SEEN] = 1
        if pressed == 0 and beyond < low:
            watch[H_EARLY] = 0
            if 1 - beyond > watch[H_RELEASE]:
                watch[H_RELEASE] = 1 - beyond
    if low > high:
        part = low
        low = high
        high = part
    if watch[H_DUE] == 0:
        if is_clear and high < 0 - most:
            if pressed == 0 or (watch[H_RELEASE] != 0 and high < 0 - most - watch[H_RELEASE]):
                watch[H_DUE] = 1
                watch[H_EARLY] = 0
        return
    off = 0
    if low > 0:
        off = low
    elif high < 0:
        off = high
    if changed != 0 and pressed != 0:
        if off <= most and off >= 0 - most:
            watch[H_DUE] = 0
            axis[A_DRIFT] = 0 - off * way
            return
        if off < 0:
            watch[H_EARLY] = off
    if off > most or (pressed != 0 and watch[H_EARLY] != 0 and off >= 0 - most):
        if watch[H_SEEN] == 1:
            if watch[H_EARLY]:
                off = watch[H_EARLY]
            elif pressed != 0 and changed == 0:  # an edge in this very tick is a late one
                off = 0 - off
            _find_slip(watch, axis, master, 0 - off * way)
        elif watch[H_SEEN] == 0:
            watch[H_SEEN] = -1
            watch[T_FOUND] = FOUND_NO_SWITCH
        watch[H_DUE] = 0
