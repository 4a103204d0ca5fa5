"""The encoder's index. Its first pulse marks angle 0, and each later one checks the count.

One wrong pulse may be noise, so it faults and moves nothing. Only a second, a whole turn after it,
shows that the count was at fault.
"""

import micropython
from micropython import const

from camless_fw.kernel.state import words
from camless_fw.layout import (
    FAULT_INDEX,
    FAULT_NONE,
    M_FAULT,
    S_COUNT,
    S_DIRECTION,
    S_HELD,
    S_INDEX_BACK,
    S_INDEX_COUNT,
    S_INDEX_ERROR,
    S_INDEX_GAP,
    S_INDEX_NEW,
    S_INDEX_SEEN,
    S_INDEX_SLACK,
    S_INDEX_SURE,
    S_INDEX_WAY,
    S_NEW_COUNTS,
    S_PER_TURN,
    S_RESUMED,
    S_SINCE_INDEX,
)

_SLACK_COUNTS = const(3)

OTHER_EDGE = words(2)  # whether a pass from the other side has met it, and its counts from the first edge


@micropython.viper
def _beyond_turns(counts: int, per_turn: int) -> int:
    return (counts + (per_turn >> 1)) % per_turn - (per_turn >> 1)


@micropython.viper
def _judge_pulse(shaft: ptr32, since: int) -> bool:
    """Sets S_SINCE_INDEX. False if the pulse is wrong."""
    per_turn = shaft[S_PER_TURN]
    back = shaft[S_INDEX_BACK]
    way = 1
    if shaft[S_NEW_COUNTS] < 0 or (shaft[S_NEW_COUNTS] == 0 and shaft[S_DIRECTION] + 2 * shaft[S_HELD] < 0):
        way = -1
    slack = _SLACK_COUNTS + shaft[S_INDEX_SLACK]
    from_last = int(_beyond_turns(since - back, per_turn))
    is_a_turn_on = from_last <= slack and from_last >= 0 - slack and from_last != since - back
    if way != shaft[S_INDEX_WAY]:
        slack += per_turn >> 3  # from the other side, the pulse begins at its other edge
    error = int(_beyond_turns(from_last + shaft[S_INDEX_ERROR], per_turn))
    if shaft[S_INDEX_WAY] != 0 and error <= slack and error >= 0 - slack:
        back += error  # kept, so that a slow loss of counts adds up
        other_edge = ptr32(OTHER_EDGE)
        if way != shaft[S_INDEX_WAY] and other_edge[0] == 0 and shaft[S_INDEX_NEW] == 0:
            other_edge[0] = 1
            other_edge[1] = error
            if error <= shaft[S_INDEX_SLACK] and error >= 0 - shaft[S_INDEX_SLACK]:
                other_edge[1] = 0  # too narrow to be measured at this speed
    elif shaft[S_INDEX_WAY] == 0 or (shaft[S_INDEX_ERROR] != 0 and is_a_turn_on):
        shaft[S_INDEX_COUNT] = shaft[S_COUNT] - back
        shaft[S_INDEX_WAY] = way
        shaft[S_INDEX_NEW] = 1
    else:
        shaft[S_SINCE_INDEX] = back
        shaft[S_INDEX_ERROR] = error
        return False
    shaft[S_SINCE_INDEX] = back
    shaft[S_INDEX_ERROR] = 0
    shaft[S_INDEX_SURE] = 1
    return True


@micropython.viper
def _after_pause(shaft: ptr32, since: int) -> int:
    """Counts from the last pulse that the pause may have hidden. A wide one begins early from one side."""
    if shaft[S_INDEX_WAY] == 0:
        return 0
    per_turn = shaft[S_PER_TURN]
    early = per_turn >> 3
    if since < 0 and shaft[S_INDEX_ERROR] == 0:
        early = per_turn - 1 - early
    return (since + early) % per_turn - early


@micropython.viper
def check_index(shaft: ptr32, master: ptr32) -> None:
    per_turn = shaft[S_PER_TURN]
    since = shaft[S_SINCE_INDEX] + shaft[S_NEW_COUNTS]
    if shaft[S_RESUMED]:
        shaft[S_RESUMED] = 0
        shaft[S_INDEX_SEEN] = 0
        since = int(_after_pause(shaft, since))
    if shaft[S_INDEX_SEEN]:
        shaft[S_INDEX_SEEN] = 0
        if _judge_pulse(shaft, since):
            return
        since -= shaft[S_INDEX_BACK]
    elif since > per_turn + (per_turn >> 2) or since < 0 - per_turn - (per_turn >> 2):
        shaft[S_SINCE_INDEX] = int(_beyond_turns(since, per_turn))
    else:
        shaft[S_SINCE_INDEX] = since
        return
    shaft[S_INDEX_SURE] = 0
    if master[M_FAULT] == FAULT_NONE:
        shaft[S_INDEX_GAP] = since
        master[M_FAULT] = FAULT_INDEX
