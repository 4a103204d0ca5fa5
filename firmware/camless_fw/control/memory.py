"""`[power_up] remember`: the snapshot of positions.py, kept in flash.

It is written when the machine comes to rest, and marked as stale before it moves again. So flash
is never written in motion, and a cut in motion is known at the next power-up. A shaft that turns
while the machine is at rest marks only its angle.
"""

import json
import time
from binascii import crc32
from typing import Any

from micropython import const

from camless_fw import store
from camless_fw.control import positions
from camless_fw.control.controller import Controller
from camless_fw.kernel.state import SHAFT
from camless_fw.layout import LOST, S_COUNT, S_QUIET, S_RESTING
from camless_fw.refusal import Refusal

STALE = b'{"moving": true}'
_FIRST_WAIT_MS = const(1000)
_LONGEST_WAIT_MS = const(60_000)
_FINE_COUNTS = const(360)  # in a turn. With so many, one may be a tremble


class Memory:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self.stored_crc = -1
        self._count = SHAFT[S_COUNT]  # the encoder's, when the snapshot was last kept
        self._is_marked = False  # that snapshot has the angle as lost, since the shaft was turning
        self._turned_ms: Any = time.ticks_ms()
        self._wait_ms = 0

    def mark_moving(self) -> None:
        """Raises Refusal if the flash fails, and the machine must then stay where it is."""
        self._write(STALE)

    def keep(self, wait_ms: int = 0) -> None:
        self._count, self._wait_ms = SHAFT[S_COUNT], wait_ms
        self._is_marked = SHAFT[S_QUIET] < SHAFT[S_RESTING]
        kept = positions.snapshot(self._controller)
        if self._is_marked:
            kept["angle_trust"], kept["turning"] = LOST, True
        try:
            self._write(json.dumps(kept).encode())
        except Refusal as refusal:
            self._controller.announce("warning " + refusal.words)

    def poll(self) -> None:
        """At rest, mark the angle as the shaft begins to turn, and keep it once that has stood for a while.

        The while doubles each time, so that a restless shaft cannot wear the flash out.
        """
        now: Any = time.ticks_ms()
        moved, wait_ms = abs(SHAFT[S_COUNT] - self._count), self._wait_ms
        if SHAFT[S_QUIET] < SHAFT[S_RESTING]:
            self._turned_ms = now
        elif (moved or self._is_marked) and not 0 <= time.ticks_diff(now, self._turned_ms) < wait_ms:
            return self.keep(min(_LONGEST_WAIT_MS, 2 * wait_ms or _FIRST_WAIT_MS))
        encoder = self._controller.drive.encoder
        if moved and not self._is_marked and moved > (encoder.per_turn[0] >= _FINE_COUNTS):
            if encoder.knows_turn or not encoder.has_index:  # else the write could hide the first pulse
                self.keep(wait_ms)

    def _write(self, payload: bytes) -> None:
        crc = crc32(payload)
        if crc != self.stored_crc:
            self._controller.drive.write(store.POSITIONS, store.seal(store.POSITIONS, payload))
            self.stored_crc = crc
