"""Where the shaft is within its count, on a port that times the rises of channel A.

Only that one edge of the four is timed, since an encoder's other edges can be a third of a count
out of place. In counts, with 16 bits of fraction, and with T = S_SMOOTHING, in each tick:

    place += pace - the new counts               from the middle of the present count
    surprise = what was seen - place             a timed edge; or that a count came, or has not come
    place += surprise;  pace += surprise / (ticks since the last edge + T / 2)
    withheld += surprise;  withheld -= withheld / T;  guess = place - withheld

A shaft that keeps its pace gives no surprise, so the filter of shaft.py sees none of the counts'
jumps. A count that nothing foretold reaches it over T ticks. That is why its T can be shorter.
At rest the place, the pace and what is withheld are all exactly zero.
"""

import micropython
from micropython import const

from camless_fw.inlining import inline
from camless_fw.kernel.ranges import clamped, is_within, share_of
from camless_fw.layout import (
    S_COUNT_ANGLE,
    S_CREEP_TICKS,
    S_EDGE_AGE_Q9,
    S_EDGE_BACK,
    S_LAST_LATE_Q9,
    S_LATE_Q9,
    S_PACE,
    S_PLACE,
    S_QUIET,
    S_RESTING,
    S_SINCE_EDGE,
    S_SMOOTHING,
    S_WITHHELD,
)

_BITS = const(16)
_COUNT = const(1 << _BITS)
_HALF = const(_COUNT >> 1)
_MOST_COUNTS = const(1000)  # in a tick; more are those of a pause
_LEAST_PATIENCE_TICKS = const(8)


@micropython.viper
def guess_by_edges(shaft: ptr32, counts: int) -> int:
    """The shaft's angle from the middle of its count. S_QUIET is still that of the last tick."""
    place = shaft[S_PLACE]
    if is_within(counts, _MOST_COUNTS):
        later_q9 = clamped(shaft[S_LATE_Q9] - shaft[S_LAST_LATE_Q9], 512)
        foreseen = (shaft[S_PACE] >> 9) * later_q9 + shaft[S_PACE] + place - (counts << _BITS)
        place = 0
        if _stands(shaft, counts):
            shaft[S_PACE] = shaft[S_SINCE_EDGE] = 0
        else:
            place = _learn(shaft, counts, foreseen)
        shaft[S_WITHHELD] = clamped(place - foreseen + shaft[S_WITHHELD], _COUNT)
    shaft[S_PLACE] = place
    shaft[S_LAST_LATE_Q9] = shaft[S_LATE_Q9]
    shaft[S_WITHHELD] = shaft[S_WITHHELD] - share_of(shaft[S_WITHHELD], shaft[S_SMOOTHING])
    place = clamped(place, _COUNT)
    guess_q9 = (place - shaft[S_WITHHELD]) >> _BITS - 9
    return (((shaft[S_COUNT_ANGLE] & 511) * guess_q9) >> 9) + (shaft[S_COUNT_ANGLE] >> 9) * guess_q9


@inline
def _stands(shaft: ptr32, counts: int) -> bool:
    """The next count is long overdue, or this is the first after a rest."""
    if counts:
        return shaft[S_QUIET] >= shaft[S_RESTING]
    return shaft[S_QUIET] >= _LEAST_PATIENCE_TICKS and shaft[S_QUIET] + 1 >= shaft[S_CREEP_TICKS]


@inline
def _learn(shaft: ptr32, counts: int, foreseen: int) -> int:
    """Correct the pace by what this tick has shown. Gives the place."""
    ticks = shaft[S_SINCE_EDGE] + 1
    shaft[S_SINCE_EDGE] = ticks
    way = 1 if counts > 0 else -1
    age_q9 = 0
    if counts and shaft[S_EDGE_AGE_Q9]:
        age_q9 = shaft[S_EDGE_AGE_Q9]
        place = (shaft[S_PACE] >> 9) * age_q9 - ((shaft[S_EDGE_BACK] << _BITS) + _HALF) * way
    else:
        place = clamped(foreseen, _HALF)
        reach = shaft[S_PACE] * way  # how far it can have gone since the count's edge
        if counts == way and place * way + _HALF > reach:
            place = ((reach if reach > 0 else 0) - _HALF) * way
    if age_q9 or place != foreseen:
        change = (place - foreseen) // ((shaft[S_SMOOTHING] >> 1) + ticks)
        shaft[S_PACE] = shaft[S_PACE] + change
        place += (change >> 9) * age_q9
        if counts:
            shaft[S_SINCE_EDGE] = 0
    return place
