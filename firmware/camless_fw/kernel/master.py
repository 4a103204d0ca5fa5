"""The timer master's ramp, and the count of whole cycles for either master."""

import micropython
from micropython import const

from camless_fw.kernel.state import BANDS
from camless_fw.layout import (
    BAND_ACCEL,
    BAND_COUNT,
    BAND_SAVED_ANGLE,
    BAND_SAVED_CYCLES,
    BAND_TOP,
    BAND_WORDS,
    CYCLE,
    GRACE_TICKS,
    IN_TRIGGER,
    LAP,
    M_COUNTED,
    M_CYCLES_LEFT,
    M_DIRECTION,
    M_GRACE,
    M_HAS_ENCODER,
    M_PROGRESS,
    M_SEEN,
    M_SLIP,
    M_SPEED,
    M_TARGET_SPEED,
    M_TRIGGER_DEBOUNCE,
    M_TRIGGER_QUIET,
)

_MARGIN_TICKS = const(3)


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
    accel = bands[band + BAND_ACCEL]
    if speed < bands[band + BAND_TOP] and bands[band + BAND_TOP] < wanted:
        wanted = bands[band + BAND_TOP]

    if master[M_COUNTED]:
        if master[M_CYCLES_LEFT] == 0:
            wanted = 0
        elif speed > accel:
            braking_ticks = ((speed // accel) >> 1) + _MARGIN_TICKS
            cycle_ticks = CYCLE // speed
            cycles = master[M_CYCLES_LEFT] - 1 + bands[band + BAND_SAVED_CYCLES]
            if cycles <= (braking_ticks + _MARGIN_TICKS) // cycle_ticks:
                angle = CYCLE - master[M_PROGRESS] * direction + bands[band + BAND_SAVED_ANGLE]
                spare_ticks = angle // speed + cycles * cycle_ticks - braking_ticks
                if spare_ticks < 0 and wanted > accel:
                    wanted = accel  # a crawl from which one tick can stop
                elif spare_ticks < _MARGIN_TICKS and wanted > speed:
                    wanted = speed

    if wanted > speed + accel:
        wanted = speed + accel
    elif wanted < speed - accel:
        wanted = speed - accel
    master[M_SPEED] = wanted * direction
    return wanted * direction


@micropython.viper
def count_cycles(master: ptr32, move: int) -> int:
    """How much of the master's move the cam takes, when it turns only for the cycles left."""
    left = master[M_CYCLES_LEFT]
    if master[M_TRIGGER_DEBOUNCE]:
        if master[M_SEEN] & IN_TRIGGER:
            if master[M_TRIGGER_QUIET] >= master[M_TRIGGER_DEBOUNCE] and left < LAP:
                if left == 0:
                    master[M_GRACE] = GRACE_TICKS
                left += 1
            master[M_TRIGGER_QUIET] = 0
        elif master[M_TRIGGER_QUIET] < master[M_TRIGGER_DEBOUNCE]:
            master[M_TRIGGER_QUIET] = master[M_TRIGGER_QUIET] + 1

    taken = 0
    if left:
        taken = move
        progress = master[M_PROGRESS] + move
        if progress >= CYCLE or progress <= -CYCLE:
            left -= 1
            if progress > 0:
                progress -= CYCLE
            else:
                progress += CYCLE
            if left == 0:
                taken -= progress
                progress = 0
                master[M_GRACE] = GRACE_TICKS
                if master[M_HAS_ENCODER] == 0:
                    master[M_SPEED] = 0
        master[M_PROGRESS] = progress
    master[M_CYCLES_LEFT] = left
    if taken != move and master[M_HAS_ENCODER] != 0:
        master[M_SLIP] = (master[M_SLIP] + move - taken) % CYCLE
    return taken
