"""The timer's ramp: the rig's own where the axes have room for it, gentler towards their top speed."""

from camless_fw.kernel.state import BANDS, words
from camless_fw.layout import (
    BAND_ACCEL,
    BAND_COUNT,
    BAND_SAVED_ANGLE,
    BAND_SAVED_CYCLES,
    BAND_TOP,
    BAND_WORDS,
    CYCLE,
)
from camless_fw.ports import port

_BAND_TOPS_PERCENT = (50, 80, 93, 98, 100)


def plan_ramp(fits: list, most_accel: int) -> None:
    top_speed = min([fit.top_speed for fit in fits])
    bands = words(BAND_COUNT * BAND_WORDS)
    bottom = braking = 0  # the band's lowest speed, and the angle needed to stop from there
    for number, percent in enumerate(_BAND_TOPS_PERCENT):
        top = top_speed * percent // 100
        accel = max(1, min([most_accel] + [fit.ramp_room(top) for fit in fits]))
        row = number * BAND_WORDS
        bands[row + BAND_TOP] = top
        bands[row + BAND_ACCEL] = accel
        saved = max(0, bottom * bottom // (2 * accel) - braking)
        bands[row + BAND_SAVED_CYCLES], bands[row + BAND_SAVED_ANGLE] = divmod(saved, CYCLE)
        braking += (top * top - bottom * bottom) // (2 * accel) + top
        bottom = top
    key = port.lock()
    BANDS[:] = bands
    port.unlock(key)
