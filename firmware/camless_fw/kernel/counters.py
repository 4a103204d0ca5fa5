"""Counting: words that never wrap, and the cycles that are left."""

import micropython

from camless_fw.layout import (
    CYCLE,
    GRACE_TICKS,
    LAP,
    M_CYCLES_LEFT,
    M_DIRECTION,
    M_GOAL,
    M_GRACE,
    M_HAS_ENCODER,
    M_PROGRESS,
    M_SPEED,
)


@micropython.viper
def carry_laps(block: ptr32, place: int) -> None:
    """Keep a word within one LAP of zero. The next one counts the laps."""
    if block[place] >= LAP:
        block[place] = block[place] - LAP
        block[place + 1] = block[place + 1] + 1
    elif block[place] <= -LAP:
        block[place] = block[place] + LAP
        block[place + 1] = block[place + 1] - 1


@micropython.viper
def count_cycles(master: ptr32, move: int) -> int:
    """How much of the master's move the cam takes, when it turns only for the cycles left."""
    left = master[M_CYCLES_LEFT]
    if left == 0:
        return 0
    progress = master[M_PROGRESS] + move * master[M_DIRECTION]
    if progress < 0 and left == master[M_GOAL]:
        master[M_DIRECTION] = 0 - master[M_DIRECTION]  # back past where it began, so it counts the other way
        progress = 0 - progress
    if progress < 0:
        progress += CYCLE
        left += 1
    elif progress >= CYCLE:
        progress -= CYCLE
        left -= 1
        if left == 0:
            move -= progress * master[M_DIRECTION]
            progress = 0
            master[M_GOAL] = 0
            master[M_GRACE] = GRACE_TICKS
            if master[M_HAS_ENCODER] == 0:
                master[M_SPEED] = 0
    master[M_PROGRESS] = progress
    master[M_CYCLES_LEFT] = left
    return move
