"""The legs of a traverse. A pass is three: out of an edge turn, straight, and into the next turn.

The turns are the table's, moved to the tips. The straight is as long as the tips make it, at the
table's slope. Pass n runs from tip n to tip n + 1, and the even tips are the low ones.
"""

import micropython

from camless_fw.kernel.track import scaled
from camless_fw.kernel.track_layout import (
    MOST,
    P_EDGES,
    P_GAIN,
    P_HOLDS_RATIO,
    P_JOINTS,
    P_LENGTHS,
    P_MOST_TAPER,
    P_SCATTER,
    P_SEED,
    P_SHOWN,
    P_TAPER,
    PITCH_ONE,
    T_FIRST_ANGLE,
    T_FIRST_PLACE,
    T_FIRST_SHOWN,
    T_GAIN,
    T_INTO,
    T_LAP,
    T_LEG,
    T_LENGTH,
    T_PLACE,
    T_TAPER_BASE,
    T_TAPER_MOST,
    T_TAPER_RATE,
    T_TIPS,
)


@micropython.viper
def chance(seed: int, number: int) -> int:
    """From -32768 to 32766. The host repeats it in camless/mechanisms/package.py."""
    left = (number ^ seed) & 0x7FFF
    right = ((number ^ seed) >> 15) & 0x7FFF
    for turn in range(6):
        mixed = ((right * 20077 + 12345 * turn + (seed & 0x7FFF)) >> 7) ^ (right * right >> 11)
        mixed = (left ^ mixed) & 0x7FFF
        left = right
        right = mixed
    return 2 * right - 32768


@micropython.viper
def tapered_by(track: ptr32, tip: int) -> int:
    if tip < 0:
        tip = 0 - tip
    taper = int(scaled(tip & MOST, track[P_TAPER], 256)) + track[T_TAPER_BASE]
    if taper < 0:
        return 0
    if taper > track[P_MOST_TAPER]:
        return track[P_MOST_TAPER]
    return taper


@micropython.viper
def _carry_taper(track: ptr32, way: int) -> None:
    """At a low tip, another table goes on from the shoulder that has been built."""
    if track[T_TAPER_RATE] != track[P_TAPER] or track[T_TAPER_MOST] != track[P_MOST_TAPER]:
        tip = 2 * track[T_LAP]
        if way < 0:
            tip += 2
        if tip < 0:
            tip = 0 - tip
        built = track[T_TAPER_BASE] + int(scaled(tip & MOST, track[T_TAPER_RATE], 256))
        if built > track[T_TAPER_MOST]:
            built = track[T_TAPER_MOST]
        track[T_TAPER_BASE] = built - int(scaled(tip & MOST, track[P_TAPER], 256))
        track[T_TAPER_RATE] = track[P_TAPER]
        track[T_TAPER_MOST] = track[P_MOST_TAPER]


@micropython.viper
def wanted_tip(track: ptr32, tip: int) -> int:
    taper = 0
    if track[P_TAPER] | track[T_TAPER_BASE]:
        taper = int(tapered_by(track, tip))
    if tip & 1:
        return track[P_EDGES + 1] - taper
    return track[P_EDGES] + taper


@micropython.viper
def _pitch(track: ptr32, number: int) -> int:
    """Of that pass, as a share of the table's."""
    pitch = PITCH_ONE
    if track[P_HOLDS_RATIO] != 0 and track[P_TAPER] != 0:
        shorter = int(tapered_by(track, number)) + int(tapered_by(track, number + 1))
        shorter = int(scaled(shorter, track[P_LENGTHS + 1], track[P_JOINTS + 2] - track[P_JOINTS + 1]))
        pitch -= int(scaled(shorter, PITCH_ONE, track[P_LENGTHS + 1] + 2 * track[P_LENGTHS]))
        if pitch < PITCH_ONE >> 2:
            pitch = PITCH_ONE >> 2
    if track[P_SCATTER]:
        pitch += (pitch >> 6) * (int(chance(track[P_SEED], number)) * track[P_SCATTER] >> 15) >> 9
    return pitch


@micropython.viper
def enter_pass_leg(track: ptr32, way: int) -> None:
    """With `way` 0, the tips stay as they are."""
    _carry_taper(track, way)
    leg = track[T_LEG]
    side = leg // 3  # of the tip that this pass leaves
    number = 2 * track[T_LAP] + side
    length = track[P_LENGTHS + leg]
    track[T_FIRST_ANGLE] = track[P_SHOWN + leg]
    track[T_FIRST_ANGLE + 1] = track[P_SHOWN + leg + 1] - track[P_SHOWN + leg]
    track[T_FIRST_SHOWN] = track[T_FIRST_ANGLE]
    track[T_FIRST_SHOWN + 1] = track[T_FIRST_ANGLE + 1]
    if leg % 3 == 1:
        # The table takes no part, since two roundings could add up to a step backwards.
        track[T_GAIN] = 0
        sign = 1 - 2 * side
        usual = (track[P_JOINTS + leg + 1] - track[P_JOINTS + leg]) * sign
        turns = track[P_JOINTS + 3] - track[P_JOINTS] - usual
        far = side
        if way > 0:
            far = 1 - side
        if way:
            track[T_TIPS + far] = int(wanted_tip(track, number + (far ^ side)))
        rise = track[T_TIPS + 1] - track[T_TIPS] - turns
        if rise < 0:  # that edge has moved past the guide, which turns round at once
            track[T_TIPS + far] = track[T_TIPS + far] + rise * (1 - 2 * far)
            rise = 0
        track[T_FIRST_PLACE] = track[T_TIPS + side] + track[P_JOINTS + leg] - track[P_JOINTS + leg - 1]
        track[T_FIRST_PLACE + 1] = rise * sign
        length = int(scaled(rise, length, usual))
    else:
        if leg % 3:
            side = 1 - side
        track[T_GAIN] = track[P_GAIN]
        track[T_FIRST_PLACE] = track[T_TIPS + side] - track[P_JOINTS + 3 * side]
        track[T_FIRST_PLACE + 1] = 0
    pitch = int(_pitch(track, number))
    if pitch != PITCH_ONE:
        length = int(scaled(length, PITCH_ONE, pitch))
    track[T_LENGTH] = length


@micropython.viper
def move_tips(track: ptr32, at_rest: bool) -> None:
    """The edges have changed. A guide on the straight stays where it is, if that is still on it.

    One that has passed the new edge turns round at once. A turn under way keeps its tip, unless `at_rest`.
    """
    _carry_taper(track, 0)
    leg = track[T_LEG]
    side = leg // 3
    number = 2 * track[T_LAP] + side
    near = int(wanted_tip(track, number))
    far = int(wanted_tip(track, number + 1))
    sign = 1 - 2 * side
    if leg % 3 == 1:
        here = track[T_PLACE]
        gone = (here - near - track[P_JOINTS + leg] + track[P_JOINTS + leg - 1]) * sign
        ahead = (far - here + track[P_JOINTS + leg + 1] - track[P_JOINTS + (leg + 2) % 6]) * sign
        if not at_rest:
            if gone < 0:
                near = track[T_TIPS + side]
                gone = (here - track[T_FIRST_PLACE]) * sign
            if ahead < 0:
                far -= ahead * sign
        track[T_TIPS + side] = near
        track[T_TIPS + 1 - side] = far
        enter_pass_leg(track, 0)
        rise = track[T_FIRST_PLACE + 1] * sign
        track[T_INTO] = track[T_LENGTH]
        if gone <= 0:
            track[T_INTO] = 0
        elif gone < rise:
            track[T_INTO] = int(scaled(gone, track[T_LENGTH], rise))
    elif at_rest:
        track[T_TIPS + side] = near
        track[T_TIPS + 1 - side] = far
        enter_pass_leg(track, 0)
