"""Counters that never wrap: a word within one LAP of zero, followed by a word that counts laps."""

import micropython

from camless_fw.layout import LAP


@micropython.viper
def carry_laps(block: ptr32, place: int) -> None:
    if block[place] >= LAP:
        block[place] = block[place] - LAP
        block[place + 1] = block[place + 1] + 1
    elif block[place] <= -LAP:
        block[place] = block[place] + LAP
        block[place + 1] = block[place + 1] - 1
