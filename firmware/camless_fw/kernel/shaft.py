"""From encoder counts to a smooth master angle that is ahead by the queue's delay.

Counts become angle by an exact fraction. Three first-order lags in a row smooth it, and three
times the last lag is added back: that cancels all three at a steady speed, and leaves the
acceleration bounded when a single count arrives. Every term returns to zero at rest, so the moves
always add up to the exact angle of the count.

A lag is speed times smoothing, which can outgrow 32 bits. So the filter works on what is left of
the speed after a base, and the base moves in large steps.
"""

import micropython
from micropython import const

from camless_fw.kernel.counters import carry_laps
from camless_fw.layout import (
    CYCLE,
    FAULT_INDEX,
    FAULT_NONE,
    FAULT_OVERSPEED,
    GEAR_WORDS,
    LAP,
    M_ANGLE,
    M_CYCLE,
    M_FAULT,
    M_GEAR_DUE,
    M_SPEED,
    M_TOP_SPEED,
    S_AHEAD,
    S_BASE_SPEED,
    S_CHUNK,
    S_COUNT,
    S_COUNT_ANGLE,
    S_COUNT_DEN,
    S_COUNT_LAPS,
    S_COUNT_REM,
    S_CREEP,
    S_CREEP_SPEED,
    S_CREEP_TICKS,
    S_DIRECTION,
    S_GUESS,
    S_HELD,
    S_HELD_TICKS,
    S_INDEX_BACK,
    S_INDEX_GAP,
    S_INDEX_NEW,
    S_INDEX_SEEN,
    S_INDEX_SLACK,
    S_INDEX_WAY,
    S_LAG1,
    S_LAG2,
    S_LAG3,
    S_LATE_Q9,
    S_LEAD_Q8,
    S_MOST_BASE_SPEED,
    S_MOST_LAG,
    S_NEW_COUNTS,
    S_NEXT_GEAR,
    S_PER_TURN,
    S_QUIET,
    S_REM,
    S_RESUMED,
    S_SETTLING,
    S_SINCE_INDEX,
    S_SMOOTHING,
)

_DITHER_TICKS = const(200)  # how long one count backwards must stand before it is believed
_SLOWEST_CREEP_TICKS = const(400)  # counts further apart than this are not interpolated
_INDEX_SLACK_COUNTS = const(3)
_BASE_LAG = const(1 << 27)  # one step of the base


@micropython.viper
def _check_index(shaft: ptr32, master: ptr32) -> None:
    """The first index pulse marks count 0. Each later one must come a whole number of turns from it."""
    counts = shaft[S_NEW_COUNTS]
    per_turn = shaft[S_PER_TURN]
    since = shaft[S_SINCE_INDEX] + counts
    if shaft[S_RESUMED]:
        shaft[S_RESUMED] = 0
        shaft[S_INDEX_SEEN] = 0
        since = since % per_turn
        if shaft[S_INDEX_WAY] == 0:
            since = 0
    wrong = 0
    if shaft[S_INDEX_SEEN]:
        shaft[S_INDEX_SEEN] = 0
        way = 1
        if counts < 0 or (counts == 0 and shaft[S_DIRECTION] + 2 * shaft[S_HELD] < 0):
            way = -1
        if shaft[S_INDEX_WAY] == 0:
            since = shaft[S_INDEX_BACK]
            shaft[S_COUNT] = since
            shaft[S_COUNT_LAPS] = 0
            shaft[S_INDEX_WAY] = way
            shaft[S_INDEX_NEW] = 1
        else:
            gap = since - shaft[S_INDEX_BACK]
            turn = 0
            if gap > per_turn >> 1:
                turn = per_turn
            elif gap < 0 - (per_turn >> 1):
                turn = 0 - per_turn
            since -= turn  # not reset, so that a slow loss of counts adds up
            slack = _INDEX_SLACK_COUNTS + shaft[S_INDEX_SLACK]
            if way != shaft[S_INDEX_WAY]:
                slack += per_turn >> 3  # from the other side, the pulse begins at its other edge
            if gap - turn > slack or turn - gap > slack:
                wrong = gap
    elif since > per_turn + (per_turn >> 2) or since < 0 - per_turn - (per_turn >> 2):
        wrong = since
    shaft[S_SINCE_INDEX] = since
    if wrong:
        shaft[S_SINCE_INDEX] = 0
        shaft[S_INDEX_WAY] = 0
        if master[M_FAULT] == FAULT_NONE:
            shaft[S_INDEX_GAP] = wrong
            master[M_FAULT] = FAULT_INDEX


@micropython.viper
def _spill(master: ptr32, angle: int) -> None:
    """Pass on, unsmoothed, an angle that is too much for the filter."""
    angle += master[M_ANGLE]
    master[M_CYCLE] = master[M_CYCLE] + angle // CYCLE
    master[M_ANGLE] = angle % CYCLE
    if master[M_TOP_SPEED] != 0 and master[M_FAULT] == FAULT_NONE:
        master[M_FAULT] = FAULT_OVERSPEED


@micropython.viper
def _shift_base(shaft: ptr32, way: int) -> None:
    """This changes no result. Where it is left undone, the first lag soon spills."""
    speed = _BASE_LAG // shaft[S_SMOOTHING]
    if (shaft[S_BASE_SPEED] * way + speed) > shaft[S_MOST_BASE_SPEED]:
        return
    if shaft[S_LAG2] * way < -4 * _BASE_LAG or shaft[S_LAG3] * way < -4 * _BASE_LAG:
        return
    shaft[S_BASE_SPEED] = shaft[S_BASE_SPEED] + speed * way
    for stage in range(S_LAG1, S_LAG3 + 1):
        shaft[stage] = shaft[stage] - speed * way * shaft[S_SMOOTHING]


@micropython.viper
def read_shaft(shaft: ptr32, master: ptr32) -> int:
    """The master's move in this tick."""
    if master[M_GEAR_DUE]:
        master[M_GEAR_DUE] = 0
        shaft[S_REM] = 0
        for word in range(GEAR_WORDS):
            shaft[S_COUNT_ANGLE + word] = shaft[S_NEXT_GEAR + word]
    counts = shaft[S_NEW_COUNTS]
    total = shaft[S_COUNT] + counts
    shaft[S_COUNT] = total
    if total >= LAP or total <= -LAP:
        carry_laps(shaft, S_COUNT)
    if shaft[S_PER_TURN]:
        _check_index(shaft, master)

    counts += shaft[S_HELD]
    shaft[S_HELD] = 0
    direction = shaft[S_DIRECTION]
    if counts * direction == -1 and shaft[S_HELD_TICKS] < _DITHER_TICKS:
        shaft[S_HELD_TICKS] = shaft[S_HELD_TICKS] + 1
        shaft[S_HELD] = counts
        counts = 0
    else:
        shaft[S_HELD_TICKS] = 0

    # Between slow counts, creep from one edge of the count to the other at the last count's pace.
    half_count = shaft[S_COUNT_ANGLE] >> 1
    quiet = shaft[S_QUIET] + 1
    creep = 0
    if counts:
        shaft[S_CREEP_TICKS] = 0
        if counts == direction and quiet > 1 and quiet <= _SLOWEST_CREEP_TICKS:
            shaft[S_CREEP_SPEED] = shaft[S_COUNT_ANGLE] // quiet * direction
            shaft[S_CREEP_TICKS] = quiet + (quiet >> 1) + 8
            creep = (shaft[S_CREEP_SPEED] >> 1) - half_count * direction
        shaft[S_DIRECTION] = 1
        if counts < 0:
            shaft[S_DIRECTION] = -1
        quiet = 0
    elif quiet < shaft[S_CREEP_TICKS]:
        creep = shaft[S_CREEP] + shaft[S_CREEP_SPEED]
        if creep * direction > half_count:
            creep = half_count * direction
    if quiet < LAP:
        shaft[S_QUIET] = quiet
    shaft[S_CREEP] = creep
    creep -= ((master[M_SPEED] + 256) >> 9) * shaft[S_LATE_Q9]  # a late sample has too many counts
    base = shaft[S_BASE_SPEED]
    lag = shaft[S_LAG1] + creep - shaft[S_GUESS] - base
    shaft[S_GUESS] = creep

    while counts:
        chunk = counts
        if chunk > shaft[S_CHUNK]:
            chunk = shaft[S_CHUNK]
        elif chunk < 0 - shaft[S_CHUNK]:
            chunk = 0 - shaft[S_CHUNK]
        counts -= chunk
        remainder = shaft[S_REM] + chunk * shaft[S_COUNT_REM]
        carry = remainder // shaft[S_COUNT_DEN]
        shaft[S_REM] = remainder - carry * shaft[S_COUNT_DEN]
        lag += chunk * shaft[S_COUNT_ANGLE] + carry
        if lag > shaft[S_MOST_LAG]:
            _spill(master, lag - shaft[S_MOST_LAG])
            lag = shaft[S_MOST_LAG]
        elif lag < 0 - shaft[S_MOST_LAG]:
            _spill(master, lag + shaft[S_MOST_LAG])
            lag = 0 - shaft[S_MOST_LAG]

    # Each share is rounded away from zero, so that a lag ends on exactly zero.
    smoothing = shaft[S_SMOOTHING]
    share = 0
    last_share = 0
    stage = S_LAG1
    shaft[S_LAG1] = lag
    while stage <= S_LAG3:
        last_share = share
        lag = shaft[stage] + share
        if lag > 0:
            share = (lag + smoothing - 1) // smoothing
        else:
            share = lag // smoothing
        shaft[stage] = lag - share
        stage += 1
    lag = shaft[S_LAG1]
    if lag > 2 * _BASE_LAG or (base < 0 and lag > 0):
        _shift_base(shaft, 1)
    elif lag < -2 * _BASE_LAG or (base > 0 and lag < 0):
        _shift_base(shaft, -1)

    move = 3 * (last_share - share)
    share += base
    master[M_SPEED] = share
    top = master[M_TOP_SPEED]
    if top != 0 and (share > top or share < 0 - top) and master[M_FAULT] == FAULT_NONE:
        master[M_FAULT] = FAULT_OVERSPEED
    if shaft[S_SETTLING]:
        shaft[S_SETTLING] = shaft[S_SETTLING] - 1
    ahead = share * (shaft[S_LEAD_Q8] >> 8) + (((share >> 4) * (shaft[S_LEAD_Q8] & 255)) >> 4)
    move += share + (ahead - shaft[S_AHEAD])
    shaft[S_AHEAD] = ahead
    return move
