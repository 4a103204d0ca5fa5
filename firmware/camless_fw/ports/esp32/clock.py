"""MicroPython's clock, typed as the plain 30-bit integers that this port keeps in its words."""

import time
from typing import Callable

ticks_us: "Callable[[], int]" = time.ticks_us  # type: ignore[assignment]
ticks_ms: "Callable[[], int]" = time.ticks_ms  # type: ignore[assignment]
ticks_add: "Callable[[int, int], int]" = time.ticks_add  # type: ignore[assignment]
ticks_diff: "Callable[[int, int], int]" = time.ticks_diff
