"""From bursts to I2S frames.

MicroPython sends Philips format, in which the latch comes one bit early, so output Qn of the
74HC595 should show bit n + 1. Each signal sets two bits, and uses the output of the lower: then it
is right with or without that offset. Both halves of a frame are alike, so their order is no matter.

A burst only marks, in a ring, the bits that toggle in each frame. Rendering adds them up.
"""

import micropython

from camless_fw.layout import A_BURST, A_FIRST, A_LAST
from camless_fw.ports.esp32.esp32_layout import (
    BUFFER_FRAMES,
    FRAME_BITS,
    P_DIR_TIME,
    P_EARLIEST,
    P_HELD_UNTIL,
    P_HIGH,
    P_INVERT,
    P_LEVEL,
    P_STEP_BITS,
    TOGGLE_FRAMES,
)


@micropython.viper
def mark_burst(axis: ptr32, toggles: ptr16, base: int, tick_start: int) -> None:
    """The buffer begins at `base` in the ring, and the tick `tick_start` clocks into the buffer."""
    count = axis[A_BURST]
    axis[A_BURST] = 0
    level = 1 ^ axis[P_INVERT]
    if count < 0:
        level ^= 1
        count = 0 - count
    first = tick_start + axis[A_FIRST] + (1 << FRAME_BITS - 1)
    earliest = axis[P_EARLIEST]
    bits = axis[P_STEP_BITS]
    if level != axis[P_LEVEL]:
        axis[P_LEVEL] = level
        frame = (first >> FRAME_BITS) - axis[P_DIR_TIME]
        if frame < axis[P_HELD_UNTIL]:
            frame = axis[P_HELD_UNTIL]
        place = (base + frame) & (TOGGLE_FRAMES - 1)
        toggles[place] = toggles[place] ^ (bits << 2)
        if earliest < frame + axis[P_DIR_TIME]:
            earliest = frame + axis[P_DIR_TIME]

    high = axis[P_HIGH]
    span = axis[A_LAST] - axis[A_FIRST]
    gaps = count - 1
    if gaps == 0:
        gaps = 1
    for step in range(count):
        frame = (first + span * step // gaps) >> FRAME_BITS
        if frame < earliest:
            frame = earliest
        earliest = frame + 2 * high
        place = (base + frame) & (TOGGLE_FRAMES - 1)
        toggles[place] = toggles[place] ^ bits
        place = (place + high) & (TOGGLE_FRAMES - 1)
        toggles[place] = toggles[place] ^ bits
    axis[P_EARLIEST] = earliest
    axis[P_HELD_UNTIL] = earliest - high + axis[P_DIR_TIME] - 1


@micropython.viper
def render(frames: ptr16, toggles: ptr16, base: int) -> None:
    """Replace the last buffer by the next, and clear its part of the ring."""
    outputs = frames[2 * BUFFER_FRAMES - 1]
    half = 0
    for place in range(base, base + BUFFER_FRAMES):
        outputs ^= toggles[place]
        toggles[place] = 0
        frames[half] = outputs
        frames[half + 1] = outputs
        half += 2
