"""The memory that the tick works in, made once."""

from array import array
from typing import Any

import micropython
from uctypes import addressof

from camless_fw.layout import (
    A_MASTER,
    A_NEXT_AXIS,
    A_WORDS,
    BAND_COUNT,
    BAND_WORDS,
    M_FIRST_AXIS,
    M_FIRST_SWITCH,
    M_SHAFT,
    M_WORDS,
    MAX_AXES,
    MAX_SWITCHES,
    S_WORDS,
    W_WORDS,
)


def words(count: int) -> "Any":
    """Zeroed int32s. The stubs do not know that an array can be passed for a ptr32, hence Any."""
    return array("i", bytes(4 * count))


MASTER = words(M_WORDS)
BANDS = words(BAND_COUNT * BAND_WORDS)
SHAFT = words(S_WORDS)
SWITCHES = words(MAX_SWITCHES * W_WORDS)
AXES = tuple(words(A_WORDS) for _ in range(MAX_AXES))


@micropython.viper
def copy_words(block: ptr32, place: int, source: ptr32, count: int) -> None:
    """Quick, and with no allocation, so it may run while the tick is locked out."""
    for word in range(count):
        block[place + word] = source[word]


def reset() -> None:
    for block in (MASTER, BANDS, SHAFT, SWITCHES) + AXES:
        for index in range(len(block)):
            block[index] = 0
    MASTER[M_FIRST_AXIS] = addressof(AXES[0])
    MASTER[M_FIRST_SWITCH] = addressof(SWITCHES)
    MASTER[M_SHAFT] = addressof(SHAFT)
    for number, axis in enumerate(AXES):
        axis[A_MASTER] = addressof(MASTER)
        axis[A_NEXT_AXIS] = addressof(AXES[(number + 1) % MAX_AXES])
