"""The timer master's ramp."""

import micropython
from micropython import const

from camless_fw.kernel.state import BANDS
from camless_fw.layout import (
    BAND_ACCEL,
    BAND_BITS,
    BAND_COUNT,
    BAND_MARGIN,
    BAND_SAVED_ANGLE,
    BAND_SAVED_CYCLES,
    BAND_STEP,
    BAND_STEP_PART,
    BAND_TOP,
    BAND_WORDS,
    CYCLE,
    M_COUNTED,
    M_CYCLES_LEFT,
    M_DIRECTION,
    M_PROGRESS,
    M_RAMP_PART,
    M_SPEED,
    M_TARGET_SPEED,
    PART_MASK,
    STEP_BITS,
)

_LONGEST_BITS = const(29)  # of a ramp's ticks: three days


@micropython.viper
def ramp(master: ptr32) -> int:
    """The timer's move in this tick: towards its target speed, but able to stop on the last cycle.

    A braking distance needs more than 32 bits. Divided by the speed it is a number of ticks, so
    that is compared with the ticks that the cycles left would take at this speed.
    """
    direction = master[M_DIRECTION]
    speed = master[M_SPEED] * direction
    wanted = master[M_TARGET_SPEED] * direction
    if wanted < 0:
        if speed == 0 and master[M_PROGRESS] == 0:
            direction = 0 - direction
            master[M_DIRECTION] = direction
            wanted = 0 - wanted
        else:
            wanted = 0

    bands = ptr32(BANDS)
    band = 0
    while speed >= bands[band + BAND_TOP] and band < (BAND_COUNT - 1) * BAND_WORDS:
        band += BAND_WORDS
    if speed < bands[band + BAND_TOP] and bands[band + BAND_TOP] < wanted:
        wanted = bands[band + BAND_TOP]
    step = bands[band + BAND_STEP]

    if master[M_COUNTED]:
        crawl = step  # from which one tick can stop
        if crawl == 0:
            crawl = 1
        if master[M_CYCLES_LEFT] == 0:
            wanted = 0
        elif speed > crawl:
            accel = bands[band + BAND_ACCEL]
            bits = bands[band + BAND_BITS]
            braking_ticks = speed // accel
            if braking_ticks >> (_LONGEST_BITS - bits):
                braking_ticks = 1 << _LONGEST_BITS
            elif bits:
                braking_ticks = (braking_ticks << bits) + ((speed - braking_ticks * accel) << bits) // accel
            margin = bands[band + BAND_MARGIN]
            braking_ticks = (braking_ticks >> 1) + margin
            cycle_ticks = CYCLE // speed
            cycles = master[M_CYCLES_LEFT] - 1 + bands[band + BAND_SAVED_CYCLES]
            if cycles <= (braking_ticks + margin) // cycle_ticks:
                angle = CYCLE - master[M_PROGRESS] + bands[band + BAND_SAVED_ANGLE]
                spare_ticks = angle // speed + cycles * cycle_ticks - braking_ticks
                if spare_ticks < 0 and wanted > crawl:
                    wanted = crawl
                elif spare_ticks < margin and wanted > speed:
                    wanted = speed

    if wanted != speed:
        part = master[M_RAMP_PART] + bands[band + BAND_STEP_PART]
        master[M_RAMP_PART] = part & PART_MASK
        step += part >> STEP_BITS
        if wanted > speed + step:
            wanted = speed + step
        elif wanted < speed - step:
            wanted = speed - step
        master[M_SPEED] = wanted * direction
    return wanted * direction
