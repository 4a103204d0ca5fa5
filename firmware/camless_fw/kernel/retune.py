"""A new gear or smoothing for the filter of shaft.py, while the shaft turns."""

import micropython
from micropython import const

from camless_fw.layout import (
    GEAR_WORDS,
    M_GEAR_DUE,
    M_GEAR_PAST,
    M_SPEED,
    M_TOP_SPEED,
    RATIO_BITS,
    S_AHEAD,
    S_BASE_SPEED,
    S_COUNT_ANGLE,
    S_CREEP,
    S_LAG1,
    S_LAG2,
    S_LAG3,
    S_NEXT_GEAR,
    S_NEXT_SMOOTHING,
    S_RATIO,
    S_RATIO_POWER,
    S_REM,
    S_SMOOTHING,
    S_WITHHELD,
    SMOOTHING_WORDS,
    SPEED_PER_MRPM,
    TOP_MRPM,
)

_LOW_MASK = const((1 << RATIO_BITS) - 1)
_MOST = const(1 << 28)


@micropython.viper
def _regeared(shaft: ptr32, angle: int) -> int:
    ratio = shaft[S_RATIO]
    power = shaft[S_RATIO_POWER]
    angle = (angle >> RATIO_BITS) * ratio + (((angle & _LOW_MASK) * ratio) >> RATIO_BITS)
    if power < 0:
        return angle >> (0 - power)
    if angle > _MOST >> power:
        return _MOST
    if angle < -_MOST >> power:
        return -_MOST
    return angle << power


@micropython.viper
def retune(shaft: ptr32, master: ptr32) -> None:
    """Take S_NEXT_SMOOTHING, and with M_GEAR_DUE also S_NEXT_GEAR. A ratio of 0 empties the filter.

    The speed and its rate of change carry over, and the first lag takes up the rest, so that the
    filter's invariant holds. The main loop then mends what the ratio's few bits got wrong.
    """
    unsent = shaft[S_LAG1] - shaft[S_LAG3] + (shaft[S_LAG2] - shaft[S_LAG3])
    gain = (shaft[S_LAG2] - shaft[S_LAG3]) // (shaft[S_SMOOTHING] - 1)
    speed = master[M_SPEED]
    if master[M_GEAR_DUE]:
        master[M_GEAR_DUE] = 0
        past = master[M_GEAR_PAST]
        unsent = int(_regeared(shaft, unsent)) + int(_regeared(shaft, past)) - past
        gain = int(_regeared(shaft, gain))
        speed = int(_regeared(shaft, speed))
        if master[M_TOP_SPEED]:
            master[M_TOP_SPEED] = int(_regeared(shaft, master[M_TOP_SPEED])) + 1
        for word in range(S_CREEP, S_AHEAD + 1):
            shaft[word] = int(_regeared(shaft, shaft[word]))
        shaft[S_REM] = 0
        if not shaft[S_RATIO]:
            shaft[S_WITHHELD] = 0
        for word in range(GEAR_WORDS):
            shaft[S_COUNT_ANGLE + word] = shaft[S_NEXT_GEAR + word]
    for word in range(SMOOTHING_WORDS):
        shaft[S_SMOOTHING + word] = shaft[S_NEXT_SMOOTHING + word]
    if gain > _MOST // shaft[S_SMOOTHING] or gain < -_MOST // shaft[S_SMOOTHING]:
        gain = 0
    if speed > TOP_MRPM * SPEED_PER_MRPM or speed < -TOP_MRPM * SPEED_PER_MRPM:
        speed = 0
    master[M_SPEED] = speed
    shaft[S_BASE_SPEED] = speed
    shaft[S_LAG3] = 0
    shaft[S_LAG2] = gain * (shaft[S_SMOOTHING] - 1)
    shaft[S_LAG1] = unsent - shaft[S_LAG2]
