"""The legs of a saw or a knife, from one cut to the next: in step, law, wait, law, and in step.

Over a piece of length L, with blades C apart, the cutter moves as the line does plus (C - L) times
the law. A saw has C = 0. A piece beyond P_LONGEST is that one with a wait, where its speed is zero.
"""

from typing import Any

import micropython

from camless_fw.kernel.track import scaled
from camless_fw.kernel.track_layout import (
    MOST,
    P_AFTER,
    P_BEFORE,
    P_BLADE_PITCH,
    P_CUT_PLACE,
    P_GAIN,
    P_LAW_HEIGHT,
    P_LINE_PLACE,
    P_LONGEST,
    P_PIECE,
    P_PIECE_PART,
    P_SHOWN,
    P_WAIT_ANGLE,
    PIECE_BITS,
    T_FIRST_ANGLE,
    T_FIRST_PLACE,
    T_FIRST_SHOWN,
    T_GAIN,
    T_INTO,
    T_LAP,
    T_LAST_PIECE,
    T_LEG,
    T_LENGTH,
    T_ON_MARKS,
    T_PARK_LAP,
    T_PARKS,
    T_PIECE,
    T_PIECE_PART,
    T_ROOM,
    T_SHOWN,
    T_WRAP,
    WAIT_LEG,
)
from camless_fw.layout import CYCLE, M_ANGLE, M_CYCLE, M_CYCLE_LAPS

correct_piece: "Any" = None  # of marks.py, on a rig with a mark sensor


@micropython.viper
def _choose_piece(track: ptr32, way: int) -> None:
    """The length is fixed at the cut. What the marks or the count ask for comes as the law begins."""
    leg = track[T_LEG]
    if (leg == 0 and way > 0) or (leg == 4 and way < 0):
        part = track[T_PIECE_PART] + way * track[P_PIECE_PART]
        track[T_PIECE_PART] = part & (1 << PIECE_BITS) - 1
        if way > 0:
            room = track[T_INTO] + ((track[T_PIECE] - track[P_AFTER]) >> 1)
            if room < track[T_ROOM] and track[T_ROOM] < MOST:  # the cut before is forgotten
                track[T_ROOM] = room
            track[T_LAST_PIECE] = track[T_PIECE]
            track[T_PIECE] = track[P_PIECE] + (part >> PIECE_BITS)
        else:
            track[T_PIECE] = track[T_LAST_PIECE]
            track[T_LAST_PIECE] = track[P_PIECE] - (part >> PIECE_BITS)
    elif leg == 1 and way > 0:
        if track[T_PARKS] != 0 and track[T_LAP] >= track[T_PARK_LAP]:
            track[T_PIECE] = (track[P_LONGEST] // track[P_PIECE] + 2) * track[P_PIECE]
        elif track[T_ON_MARKS]:
            correct_piece(track)


@micropython.viper
def enter_piece_leg(track: ptr32, way: int) -> None:
    """With `way` 0, the piece stays as it is."""
    _choose_piece(track, way)
    leg = track[T_LEG]
    moving = track[T_PIECE]
    if moving > track[P_LONGEST]:
        moving = track[P_LONGEST]
    before_wait = track[P_AFTER]
    if leg != 0 and leg != 4:
        before_wait += int(scaled(moving - track[P_AFTER] - track[P_BEFORE], track[P_WAIT_ANGLE], CYCLE))
    start = before_wait  # of the line, less the wait
    end = before_wait
    first = track[P_WAIT_ANGLE]  # of the law
    last = first
    if leg == 0:
        start = 0
        first = 0
        last = 0
    elif leg == 1:
        start = track[P_AFTER]
        first = 0
    elif leg == 3:
        end = moving - track[P_BEFORE]
        last = CYCLE - 1
    elif leg == 4:
        start = moving - track[P_BEFORE]
        end = moving
        first = CYCLE - 1
        last = first
    track[T_LENGTH] = end - start
    track[T_WRAP] = 0
    if leg == WAIT_LEG:
        track[T_LENGTH] = track[T_PIECE] - moving
        if track[T_PARKS] != 0 and track[T_LAP] >= track[T_PARK_LAP] and track[T_LENGTH] >= track[P_PIECE]:
            track[T_WRAP] = track[P_PIECE]
    track[T_FIRST_ANGLE] = first
    track[T_FIRST_ANGLE + 1] = last - first
    track[T_FIRST_SHOWN] = track[P_SHOWN + leg]
    track[T_FIRST_SHOWN + 1] = track[P_SHOWN + leg + 1] - track[P_SHOWN + leg]
    start = int(scaled(start, track[P_LINE_PLACE], track[P_LINE_PLACE + 1]))
    track[T_FIRST_PLACE] = track[P_CUT_PLACE] + start
    track[T_FIRST_PLACE + 1] = int(scaled(end, track[P_LINE_PLACE], track[P_LINE_PLACE + 1])) - start
    gained = track[P_BLADE_PITCH] - moving
    if gained < 0:
        track[T_GAIN] = 0 - int(scaled(0 - gained, track[P_GAIN], track[P_LAW_HEIGHT]))
    else:
        track[T_GAIN] = int(scaled(gained, track[P_GAIN], track[P_LAW_HEIGHT]))


@micropython.viper
def to_next_cut(track: ptr32) -> int:
    """The distance from here."""
    leg = track[T_LEG]
    moving = track[T_PIECE]
    if moving > track[P_LONGEST]:
        moving = track[P_LONGEST]
    left = track[T_LENGTH] - track[T_INTO]
    if leg == 0:
        return track[T_PIECE] - track[T_INTO]
    if leg == 1:
        return track[T_PIECE] - track[P_AFTER] - track[T_INTO]
    if leg == WAIT_LEG:
        law = moving - track[P_AFTER] - track[P_BEFORE]
        left += law - int(scaled(law, track[P_WAIT_ANGLE], CYCLE))
    if leg != 4:
        left += track[P_BEFORE]
    return left


@micropython.viper
def show_pieces(track: ptr32, master: ptr32) -> None:
    """In place of the cycles, in a copy of the master's words."""
    master[M_CYCLE_LAPS] = 0
    master[M_CYCLE] = track[T_LAP] + track[T_SHOWN] // CYCLE
    master[M_ANGLE] = track[T_SHOWN] % CYCLE
