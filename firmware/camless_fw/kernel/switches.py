"""Cam switches: outputs that are on between two master angles."""

import micropython

from camless_fw.kernel.state import SWITCHES
from camless_fw.layout import (
    M_ANGLE,
    M_COUNTED,
    M_CYCLES_LEFT,
    M_SPEED,
    M_SWITCH_COUNT,
    M_SWITCHES,
    SWITCH_BITS,
    SWITCH_CYCLE,
    W_LAST,
    W_LEAD_HALF_TICKS,
    W_ON,
    W_WIDTH,
    W_WORDS,
)


@micropython.viper
def work_switches(master: ptr32) -> None:
    """Set M_SWITCHES. A window that is crossed within one tick is on for that tick."""
    switches = ptr32(SWITCHES)
    angle = master[M_ANGLE] >> SWITCH_BITS
    speed = 0
    if master[M_COUNTED] == 0 or master[M_CYCLES_LEFT] != 0:
        speed = master[M_SPEED] >> SWITCH_BITS
    bits = 0
    row = 0
    for number in range(master[M_SWITCH_COUNT]):
        width = switches[row + W_WIDTH]
        into = (
            angle + ((speed * switches[row + W_LEAD_HALF_TICKS]) >> 1) - switches[row + W_ON]
        ) % SWITCH_CYCLE
        last = switches[row + W_LAST]
        switches[row + W_LAST] = into
        if into < width or (
            last >= width and (last - into > SWITCH_CYCLE // 2 or into - last > SWITCH_CYCLE // 2)
        ):
            bits |= 1 << number
        row += W_WORDS
    master[M_SWITCHES] = bits
