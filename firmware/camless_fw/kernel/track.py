"""A track: a cam whose cycle the board stretches, as a traverse to new edges or a saw to a new length.

The master keeps its gear. The track cuts its way into legs, and within a leg, with t from 0 to 1:

    position = first place + t * rise + gain * table(first angle + t * span)

passes.py and pieces.py work out each leg as it is reached, from either side. So the position depends
on where the master is, and not on how it came there. The tick walks the track while the axis follows
it, and the main loop at all other times.
"""

from typing import Any

import micropython

from camless_fw.kernel.lookup import advance
from camless_fw.kernel.state import SWITCHES
from camless_fw.kernel.track_layout import (
    MOST,
    P_GAIN_BITS,
    P_MARK_WINDOW,
    P_ROWS,
    PASSES,
    PIECES,
    PLAN_WORDS,
    T_ANGLE,
    T_AXIS_LAP,
    T_AXIS_PLACE,
    T_AXIS_SHOWN,
    T_BITS,
    T_CRUMBS,
    T_FIRST_ANGLE,
    T_GAIN,
    T_GONE,
    T_INTO,
    T_KIND,
    T_LAP,
    T_LEG,
    T_LEGS,
    T_LENGTH,
    T_NEXT_PLAN,
    T_NORMAL,
    T_PLACE,
    T_PLAN,
    T_RECIPROCAL,
    T_ROOM,
    T_SEEN_ANGLE,
    T_SEEN_CYCLE,
    T_SHIFT,
    T_SHOWN,
    T_SWAP,
    T_WRAP,
    WAIT_LEG,
)
from camless_fw.layout import (
    A_ANGLE,
    A_BASE,
    A_BASE_PART,
    A_GAIN,
    A_GAIN_BITS,
    A_MODE,
    A_NEXT_AXIS,
    A_ROW,
    A_ROWS,
    A_TRACK,
    CYCLE,
    FAULT_BACKED,
    FAULT_NONE,
    LAP,
    M_ANGLE,
    M_AXES,
    M_CYCLE,
    M_FAULT,
    M_FIRST_AXIS,
    M_MOVE,
    M_SHAFT,
    M_SHOWN,
    M_SWITCH_COUNT,
    M_TRACK,
    MODE_CHASE,
    PART_MASK,
    STEP_BITS,
    SWITCH_FRESH,
    W_LAST,
    W_WORDS,
)

# Code costs heap, so a rig that needs one of these puts it here.
enter_pass_leg: "Any" = None
enter_piece_leg: "Any" = None
watch_marks: "Any" = None


@micropython.viper
def scaled(value: int, times: int, over: int) -> int:
    """value * times // over, or MOST if that is less. None of them is negative, or above MOST."""
    whole = times // over
    part = times - whole * over
    result = 0
    rest = 0
    bit = 1 << 29
    while bit > value:
        bit >>= 1
    while bit:
        result += result
        rest += rest
        if rest >= over:
            rest -= over
            result += 1
        if value & bit != 0 and result <= MOST:
            result += whole
            rest += part
            if rest >= over:
                rest -= over
                result += 1
        if result > MOST:
            return MOST
        bit >>= 1
    return result


@micropython.viper
def fit_leg(track: ptr32) -> None:
    """Call after T_LENGTH has changed."""
    length = track[T_LENGTH]
    normal = 0
    while length < 1 << 29 and length != 0:
        length += length
        normal += 1
    track[T_NORMAL] = normal
    track[T_RECIPROCAL] = int(scaled(1 << 29, MOST, length | 1))


@micropython.viper
def _next_leg(track: ptr32, way: int) -> None:
    leg = track[T_LEG] + way
    if leg < 0 or leg >= track[T_LEGS]:
        leg -= way * track[T_LEGS]
        track[T_LAP] = track[T_LAP] + way
        if track[T_SWAP] != 0 and (way > 0 or track[T_KIND] == PASSES):
            track[T_SWAP] = 0
            for word in range(PLAN_WORDS):
                track[T_PLAN + word] = track[T_NEXT_PLAN + word]
    track[T_LEG] = leg
    if track[T_KIND] == PASSES:
        enter_pass_leg(track, way)
    else:
        enter_piece_leg(track, way)


@micropython.viper
def _find_leg(track: ptr32) -> None:
    while track[T_INTO] < 0 or track[T_INTO] >= track[T_LENGTH]:
        way = 1
        if track[T_INTO] < 0:
            way = -1
        if track[T_WRAP]:
            track[T_INTO] = track[T_INTO] - way * track[T_WRAP]
        elif way > 0:
            track[T_INTO] = track[T_INTO] - track[T_LENGTH]
            _next_leg(track, 1)
        else:
            _next_leg(track, -1)
            track[T_INTO] = track[T_INTO] + track[T_LENGTH]
    fit_leg(track)


@micropython.viper
def walk(track: ptr32, cycle: int, angle: int) -> bool:
    """Go on to where the master is. False if that is so far that it takes another call."""
    cycles = cycle - track[T_SEEN_CYCLE]
    if cycles > LAP // 2:
        cycles -= LAP
    elif cycles < -(LAP // 2):
        cycles += LAP
    arrives = cycles <= 1 and cycles >= -1
    if not arrives:
        angle = track[T_SEEN_ANGLE]
        cycles = 1 + 2 * (cycles >> 31)
        cycle = track[T_SEEN_CYCLE] + cycles
    move = cycles * CYCLE + angle - track[T_SEEN_ANGLE] + track[T_CRUMBS]
    track[T_SEEN_CYCLE] = cycle
    track[T_SEEN_ANGLE] = angle
    track[T_CRUMBS] = move & (1 << track[T_SHIFT]) - 1
    move >>= track[T_SHIFT]
    if track[T_KIND] == PIECES and track[T_ROOM] < MOST:
        value = track[T_ROOM] + move
        if track[T_ROOM] < 0:
            move = value
        if value < 0:
            move -= value
        if value < MOST and value > 0 - MOST:
            track[T_ROOM] = value
    track[T_GONE] = (track[T_GONE] + move) & MOST
    move += track[T_INTO]
    track[T_INTO] = move
    if move < 0 or move >= track[T_LENGTH]:
        _find_leg(track)

    # Each product is 30 by 30 bits, built from 15-bit halves.
    value = track[T_INTO] << track[T_NORMAL]
    high = track[T_RECIPROCAL] >> 15
    low = track[T_RECIPROCAL] & 0x7FFF
    value = (value >> 15) * high + (((value >> 15) * low + (value & 0x7FFF) * high) >> 15)
    high = value >> 14
    low = (value + value) & 0x7FFF
    for number in range(3):
        value = track[T_FIRST_ANGLE + 2 * number + 1]
        value = (value >> 15) * high + (((value >> 15) * low + (value & 0x7FFF) * high) >> 15)
        track[T_ANGLE + number] = track[T_FIRST_ANGLE + 2 * number] + value
    return arrives


@micropython.viper
def lend_table(axis: ptr32, track: ptr32) -> None:
    """Give the axis the table of the present leg."""
    if axis[A_ROWS] != track[P_ROWS]:
        axis[A_ROWS] = track[P_ROWS]
        axis[A_ROW] = 0
    axis[A_GAIN] = track[T_GAIN]
    axis[A_GAIN_BITS] = track[P_GAIN_BITS]


@micropython.viper
def move_base(axis: ptr32, track: ptr32) -> int:
    """By as much as the track has moved it. Returns the move of T_SHOWN, which is good for a cycle."""
    laps = track[T_LAP] - track[T_AXIS_LAP]
    move = track[T_SHOWN] - track[T_AXIS_SHOWN]
    if laps:
        way = 1 + 2 * (laps >> 31)
        move += way * CYCLE
        for _ in range(laps * way):
            advance(axis, way)
        track[T_AXIS_LAP] = track[T_LAP]
    track[T_AXIS_SHOWN] = track[T_SHOWN]
    bits = track[T_BITS]
    rise = track[T_PLACE] - track[T_AXIS_PLACE]
    track[T_AXIS_PLACE] = track[T_PLACE]
    part = axis[A_BASE_PART] + ((rise & (1 << bits) - 1) << STEP_BITS - bits)
    axis[A_BASE] = axis[A_BASE] + (rise >> bits) + (part >> STEP_BITS)
    axis[A_BASE_PART] = part & PART_MASK
    return move


@micropython.viper
def steer(master: ptr32) -> None:
    """Before `follow`, which adds the master's move to each axis's angle."""
    address = master[M_FIRST_AXIS]
    extra = 0  # for the other axes, which keep in step with a cutter
    for _ in range(master[M_AXES]):
        axis = ptr32(address)
        address = axis[A_NEXT_AXIS]
        if axis[A_TRACK] != 0 and axis[A_MODE] >= MODE_CHASE:
            track = ptr32(axis[A_TRACK])
            walk(track, master[M_CYCLE], master[M_ANGLE])
            lend_table(axis, track)
            move = int(move_base(axis, track))
            axis[A_ANGLE] = track[T_ANGLE] - master[M_MOVE]
            if axis[A_TRACK] == master[M_TRACK]:
                master[M_SHOWN] = track[T_SHOWN] % CYCLE
                if move > CYCLE // 4 or move < -(CYCLE // 4):  # over a leg that has shrunk to nothing
                    for number in range(master[M_SWITCH_COUNT]):
                        ptr32(SWITCHES)[number * W_WORDS + W_LAST] = SWITCH_FRESH
            if track[T_KIND] == PIECES:
                extra = move - master[M_MOVE]
                if track[T_ROOM] < 0 and track[T_LEG] != WAIT_LEG and master[M_FAULT] == FAULT_NONE:
                    master[M_FAULT] = FAULT_BACKED  # only a cutter that stands can wait
        if axis[A_TRACK]:
            track = ptr32(axis[A_TRACK])
            if track[T_KIND] == PIECES and track[P_MARK_WINDOW] != 0:
                watch_marks(track, ptr32(master[M_SHAFT]), master, int(axis[A_MODE] >= MODE_CHASE))
    if extra:
        address = master[M_FIRST_AXIS]
        for _ in range(master[M_AXES]):
            axis = ptr32(address)
            address = axis[A_NEXT_AXIS]
            if axis[A_TRACK] == 0 and axis[A_MODE] >= MODE_CHASE:
                axis[A_ANGLE] = axis[A_ANGLE] + extra
