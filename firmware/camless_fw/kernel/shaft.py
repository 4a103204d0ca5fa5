"""From encoder counts to a smooth master angle that is ahead by the queue's delay.

Counts become angle by an exact fraction. With a guess of where the shaft is within its count, they
pass through three first-order lags in a row. In each tick,
with T = S_SMOOTHING and share0 the angle that has just come in:

    lag[i] += share[i-1];  share[i] = lag[i] / T;  lag[i] -= share[i]        i = 1, 2, 3
    move = 3 share[2] - 2 share[3] + the change in ahead;  ahead = lead * share[3]

That cancels all three lags at a steady speed, and leaves the acceleration bounded when a single
count arrives. Always, and in whole numbers:

    angle of the counts = sum of the moves + lag[1] + lag[2] - 2 lag[3] - ahead - guess

Every term but the first returns to zero at rest, so the moves add up to the exact angle of the count.

At a steady speed a lag is that speed times T - 1, which can outgrow 32 bits. So the filter works on
what is left of the speed after a base, and the base moves in large steps.
"""

from typing import Any

import micropython
from micropython import const

from camless_fw.inlining import inline
from camless_fw.kernel.counters import carry_laps
from camless_fw.kernel.ranges import clamped, is_below, is_within, share_of
from camless_fw.kernel.retune import retune
from camless_fw.layout import (
    CYCLE,
    FAULT_NONE,
    FAULT_OVERSPEED,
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
    S_COUNT_REM,
    S_CREEP,
    S_CREEP_SPEED,
    S_CREEP_TICKS,
    S_DIRECTION,
    S_GUESS,
    S_HELD,
    S_HELD_TICKS,
    S_LAG1,
    S_LAG2,
    S_LAG3,
    S_LATE_Q9,
    S_LEAD_Q8,
    S_MOST_BASE_SPEED,
    S_MOST_LAG,
    S_NEW_COUNTS,
    S_PER_TURN,
    S_QUIET,
    S_REM,
    S_RESTING,
    S_SETTLING,
    S_SMOOTHING,
    S_TIMES_EDGES,
)

_DITHER_TICKS = const(200)  # how long one count backwards must stand before it is believed
_BASE_LAG = const(1 << 27)  # one step of the base

check_index: "Any" = None  # only a rig with an index puts it here
guess_by_edges: "Any" = None  # and only a port that times edges puts this


@micropython.viper
def shift_master(master: ptr32, cycles: int, angle: int) -> None:
    """Unseen by the axes."""
    angle += master[M_ANGLE]
    master[M_CYCLE] = master[M_CYCLE] + cycles + angle // CYCLE
    master[M_ANGLE] = angle % CYCLE
    carry_laps(master, M_CYCLE)


@micropython.viper
def _spill(master: ptr32, angle: int) -> None:
    """Pass on, unsmoothed, an angle that is too much for the filter."""
    shift_master(master, 0, angle)
    if master[M_TOP_SPEED] != 0 and master[M_FAULT] == FAULT_NONE:
        master[M_FAULT] = FAULT_OVERSPEED


@micropython.viper
def _shift_base(shaft: ptr32, way: int) -> None:
    """This changes no result. Where it is left undone, the first lag soon spills."""
    speed = _BASE_LAG // shaft[S_SMOOTHING]
    if shaft[S_BASE_SPEED] * way < 0 and shaft[S_BASE_SPEED] * way + speed > 0:
        speed = 0 - shaft[S_BASE_SPEED] * way  # it must end on 0, wherever `retune` left it
    if (shaft[S_BASE_SPEED] * way + speed) > shaft[S_MOST_BASE_SPEED]:
        return
    if shaft[S_LAG2] * way < -4 * _BASE_LAG or shaft[S_LAG3] * way < -4 * _BASE_LAG:
        return
    shaft[S_BASE_SPEED] = shaft[S_BASE_SPEED] + speed * way
    for stage in range(S_LAG1, S_LAG3 + 1):
        shaft[stage] = shaft[stage] - speed * way * (shaft[S_SMOOTHING] - 1)


@micropython.viper
def read_shaft(shaft: ptr32, master: ptr32) -> int:
    """The master's move in this tick."""
    if master[M_GEAR_DUE]:
        retune(shaft, master)
    shaft[S_COUNT] = shaft[S_COUNT] + shaft[S_NEW_COUNTS]
    if not is_within(shaft[S_COUNT], LAP - 1):
        carry_laps(shaft, S_COUNT)
    if shaft[S_PER_TURN]:
        check_index(shaft, master)

    counts = _without_dither(shaft)
    if shaft[S_TIMES_EDGES]:
        guess = int(guess_by_edges(shaft, counts))
    else:
        guess = _creep(shaft, counts)
    _note_pace(shaft, counts)
    guess -= ((master[M_SPEED] + 256) >> 9) * shaft[S_LATE_Q9]  # a late sample has too many counts
    base = shaft[S_BASE_SPEED]
    shaft[S_LAG1] = _with_counts(shaft, master, counts, shaft[S_LAG1] + guess - shaft[S_GUESS] - base)
    shaft[S_GUESS] = guess
    return _filter(shaft, master, base)


@inline
def _without_dither(shaft: ptr32) -> int:
    """The new counts. A single one backwards is held, until another follows or it has stood for long."""
    counts = shaft[S_NEW_COUNTS] + shaft[S_HELD]
    if counts * shaft[S_DIRECTION] == -1 and shaft[S_HELD_TICKS] < _DITHER_TICKS:
        shaft[S_HELD_TICKS] = shaft[S_HELD_TICKS] + 1
        shaft[S_HELD] = counts
        return 0
    shaft[S_HELD] = shaft[S_HELD_TICKS] = 0
    return counts


@inline
def _is_slow_count(shaft: ptr32, counts: int) -> bool:
    """One that goes on from the last, after a gap that tells its pace."""
    return counts == shaft[S_DIRECTION] and is_below(shaft[S_QUIET] - 1, shaft[S_RESTING] - 1)


@inline
def _creep(shaft: ptr32, counts: int) -> int:
    """Between slow counts, guess from one edge of the count to the other, at the last count's pace."""
    edge = (shaft[S_COUNT_ANGLE] >> 1) * shaft[S_DIRECTION]
    creep = 0
    if counts:
        if _is_slow_count(shaft, counts):
            shaft[S_CREEP_SPEED] = shaft[S_COUNT_ANGLE] // (shaft[S_QUIET] + 1) * counts
            creep = (shaft[S_CREEP_SPEED] >> 1) - edge
    elif shaft[S_QUIET] + 1 < shaft[S_CREEP_TICKS]:
        creep = shaft[S_CREEP] + shaft[S_CREEP_SPEED]
        if (creep - edge) * shaft[S_DIRECTION] > 0:
            creep = edge
    shaft[S_CREEP] = creep
    return creep


@inline
def _note_pace(shaft: ptr32, counts: int) -> None:
    gap = shaft[S_QUIET] + 1
    if counts:
        shaft[S_CREEP_TICKS] = gap + (gap >> 1) + 8 if _is_slow_count(shaft, counts) else 0
        shaft[S_DIRECTION] = 1 if counts > 0 else -1
        shaft[S_QUIET] = 0
    elif gap < LAP:
        shaft[S_QUIET] = gap


@inline
def _with_counts(shaft: ptr32, master: ptr32, counts: int, lag: int) -> int:
    """The first lag, plus the exact angle of the counts."""
    while counts:
        chunk = clamped(counts, shaft[S_CHUNK])
        counts -= chunk
        lag += shaft[S_COUNT_ANGLE] * chunk
        if shaft[S_COUNT_REM] | shaft[S_REM]:
            remainder = shaft[S_COUNT_REM] * chunk + shaft[S_REM]
            carry = remainder // shaft[S_COUNT_DEN]
            shaft[S_REM] = remainder - carry * shaft[S_COUNT_DEN]
            lag += carry
        if not is_within(lag, shaft[S_MOST_LAG]):
            most = shaft[S_MOST_LAG] if lag > 0 else 0 - shaft[S_MOST_LAG]
            _spill(master, lag - most)
            lag = most
    return lag


@inline
def _filter(shaft: ptr32, master: ptr32, base: int) -> int:
    """Gives the move."""
    share = last_share = 0
    for stage in range(S_LAG1, S_LAG3 + 1):
        last_share = share
        lag = shaft[stage] + share
        share = share_of(lag, shaft[S_SMOOTHING])
        shaft[stage] = lag - share
    lag = shaft[S_LAG1]
    if lag > 2 * _BASE_LAG or (base < 0 and lag > 0):
        _shift_base(shaft, 1)
    elif lag < -2 * _BASE_LAG or (base > 0 and lag < 0):
        _shift_base(shaft, -1)

    speed = share + base
    master[M_SPEED] = speed
    if master[M_TOP_SPEED] and not is_within(speed, master[M_TOP_SPEED]) and master[M_FAULT] == FAULT_NONE:
        master[M_FAULT] = FAULT_OVERSPEED
    if shaft[S_SETTLING]:
        shaft[S_SETTLING] = shaft[S_SETTLING] - 1
    ahead = speed * (shaft[S_LEAD_Q8] >> 8) + (((speed >> 4) * (shaft[S_LEAD_Q8] & 255)) >> 4)
    move = 3 * (last_share - share) + (speed + (ahead - shaft[S_AHEAD]))
    shaft[S_AHEAD] = ahead
    return move
