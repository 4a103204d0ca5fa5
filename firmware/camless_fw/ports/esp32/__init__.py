"""The ESP32 and the ESP32-S3."""

import machine

from camless_fw.ports.esp32.engine import Engine, lock, make_room, unlock
from camless_fw.ports.esp32.esp32_layout import GARBAGE_BYTES
from camless_fw.ports.esp32.system import Watchdog, boot_cause, write
from camless_fw.ports.esp32.watch import look_at_inputs, release_inputs, watch_input
from camless_fw.ports.pins import analog_pin, output_pin, serial_line

PLATFORM = "esp32"
READS_IN_MOTION = False
# More garbage would scatter what lives on through the heap, and no gap would then hold a large table.
COLLECT_AFTER_BYTES = GARBAGE_BYTES

machine.freq(240_000_000)  # every pause is shorter than at the usual 160 MHz

__all__ = (
    "COLLECT_AFTER_BYTES",
    "PLATFORM",
    "READS_IN_MOTION",
    "Engine",
    "Watchdog",
    "analog_pin",
    "boot_cause",
    "lock",
    "look_at_inputs",
    "make_room",
    "output_pin",
    "release_inputs",
    "serial_line",
    "unlock",
    "watch_input",
    "write",
)
