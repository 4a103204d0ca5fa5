"""Printed marks. The port times the sensor's edge as it would an encoder's index.

Two marks one piece apart show where the marks are. From then on each is looked for one pitch after
the last, within the window, and one that does not come is taken to have been there.

They are watched in every tick, whether or not the cutter follows, and placed by the wheel's counts.
So neither a pause nor the smoothing moves them.
"""

import micropython
from micropython import const

from camless_fw.kernel.track_layout import (
    CORRECTIONS,
    MARKS_KEPT,
    MARKS_TO_LOCK,
    MOST,
    P_AFTER,
    P_CORRECTIONS,
    P_MARK_OFFSET,
    P_MARK_WINDOW,
    P_MOST_MISSED,
    P_PIECE,
    T_GONE,
    T_INTO,
    T_LINE,
    T_LINE_COUNT,
    T_LINE_CRUMBS,
    T_MARK_AT,
    T_MARK_GAPS,
    T_MARK_PITCH,
    T_MARKS_MISSED,
    T_MARKS_SEEN,
    T_ON_MARKS,
    T_PIECE,
    T_SHIFT,
    T_SPEED,
)
from camless_fw.layout import (
    FAULT_NO_MARK,
    FAULT_NONE,
    FAULT_OFF_MARK,
    LAP,
    M_FAULT,
    M_SPEED,
    S_CHUNK,
    S_COUNT,
    S_COUNT_ANGLE,
    S_DIRECTION,
    S_INDEX_AGE_Q9,
    S_INDEX_BACK,
    S_INDEX_SEEN,
    S_RESUMED,
    S_SETTLING,
)

_AVERAGED = const(8)  # gaps, for the pitch
_HALF = const(1 << 29)  # of the range of a distance


@micropython.viper
def _take_mark(track: ptr32, gap: int) -> None:
    track[T_MARK_AT] = (track[T_MARK_AT] + gap) & MOST
    seen = track[T_MARKS_SEEN]
    if seen < MARKS_KEPT:
        track[T_MARKS_SEEN] = seen + 1
    word = T_MARK_GAPS + seen - 1
    while word > T_MARK_GAPS:
        track[word] = track[word - 1]
        word -= 1
    track[T_MARK_GAPS] = gap


@micropython.viper
def watch_marks(track: ptr32, shaft: ptr32, master: ptr32, follows: int) -> None:
    """Marks that are lost are a fault only while the cutter `follows`."""
    track[T_SPEED] = master[M_SPEED]
    shaft[S_RESUMED] = 0
    has_come = shaft[S_INDEX_SEEN] != 0 and shaft[S_DIRECTION] > 0
    shaft[S_INDEX_SEEN] = 0
    counts = shaft[S_COUNT] - track[T_LINE_COUNT]
    track[T_LINE_COUNT] = shaft[S_COUNT]
    most = shaft[S_CHUNK]
    if counts > most or counts < 0 - most:  # the count has carried, or the ticks were paused
        counts = (counts + LAP // 2) % LAP - LAP // 2
        if counts > most or counts < 0 - most:
            most *= 1 + 2 * (counts >> 31)
            track[T_LINE_COUNT] = shaft[S_COUNT] - counts + most  # the rest is for later ticks
            counts = most
            has_come = False
    angle = counts * shaft[S_COUNT_ANGLE] + track[T_LINE_CRUMBS]
    track[T_LINE_CRUMBS] = angle & (1 << track[T_SHIFT]) - 1
    track[T_LINE] = (track[T_LINE] + (angle >> track[T_SHIFT])) & MOST
    gap = ((track[T_LINE] - track[T_MARK_AT] + _HALF) & MOST) - _HALF
    if has_come:
        angle = shaft[S_INDEX_BACK] * shaft[S_COUNT_ANGLE]
        if shaft[S_INDEX_AGE_Q9] != 0 and shaft[S_SETTLING] == 0:
            angle = (master[M_SPEED] >> 9) * shaft[S_INDEX_AGE_Q9]
        gap -= angle >> track[T_SHIFT]

    seen = track[T_MARKS_SEEN]
    piece = track[P_PIECE]
    window = track[P_MARK_WINDOW]
    if seen < MARKS_TO_LOCK:
        track[T_MARK_PITCH] = piece
    pitch = track[T_MARK_PITCH]
    is_late = gap > pitch + window and gap > piece + window
    if has_come and seen == 0:
        track[T_MARK_AT] = (track[T_MARK_AT] + gap) & MOST
        track[T_MARKS_SEEN] = 1
    elif is_late:
        track[T_MARKS_MISSED] = track[T_MARKS_MISSED] + 1
        most = track[P_MOST_MISSED]
        _take_mark(track, pitch)
        if seen < MARKS_TO_LOCK:
            track[T_MARKS_SEEN] = 0
            most += MARKS_TO_LOCK
        if track[T_MARKS_MISSED] > most:
            track[T_MARKS_SEEN] = 0
            track[T_MARKS_MISSED] = 0
            if follows != 0 and master[M_FAULT] == FAULT_NONE:
                master[M_FAULT] = FAULT_NO_MARK
    elif has_come and (gap >= pitch - window or gap >= piece - window):
        _take_mark(track, gap)
        if seen == 1:
            track[T_MARKS_MISSED] = 0
        elif seen > _AVERAGED:
            seen = _AVERAGED
        pitch += (gap - pitch) // (seen * (track[T_MARKS_MISSED] + 1))
        if pitch <= piece + window and pitch >= piece - window:
            track[T_MARK_PITCH] = pitch
        track[T_MARKS_MISSED] = 0
    elif follows == 0 and gap < 0 - piece:  # the material is being pulled out
        track[T_MARK_AT] = track[T_LINE]
        track[T_MARKS_SEEN] = 0
    if track[T_ON_MARKS] < 0 and follows != 0 and master[M_FAULT] == FAULT_NONE:
        master[M_FAULT] = FAULT_OFF_MARK


@micropython.viper
def latest_cut(track: ptr32) -> int:
    """The distance from here to the cut on the last mark."""
    return track[P_MARK_OFFSET] + _HALF - ((track[T_GONE] - track[T_MARK_AT] + _HALF) & MOST)


@micropython.viper
def marked_cut(track: ptr32, least: int) -> int:
    """The distance from here to the first cut on a mark that is at least so far.

    A mark that has yet to reach the sensor is predicted. One that passed it unwatched never is.
    """
    cut = int(latest_cut(track))
    if cut < least:
        return least + (cut - least) % track[T_MARK_PITCH]
    word = T_MARK_GAPS
    while word < T_MARK_GAPS + track[T_MARKS_SEEN] - 1 and cut - track[word] >= least:
        cut -= track[word]
        word += 1
    return cut


@micropython.viper
def correct_piece(track: ptr32) -> None:
    """Aim the next cut at its mark, as far as the axis's limits allow at this speed."""
    gone = track[P_AFTER] + track[T_INTO]
    piece = track[P_PIECE]
    error = int(marked_cut(track, (piece >> 1) - gone)) + gone - piece
    pair = P_CORRECTIONS
    while pair < P_CORRECTIONS + 2 * (CORRECTIONS - 1) and track[T_SPEED] > track[pair + 1]:
        pair += 2
    correction = error
    if error > track[pair]:
        correction = track[pair]
    elif error < 0 - track[pair]:
        correction = 0 - track[pair]
    track[T_PIECE] = piece + correction
    error -= correction
    if error > track[P_MARK_WINDOW] or error < 0 - track[P_MARK_WINDOW]:
        track[T_ON_MARKS] = -1
