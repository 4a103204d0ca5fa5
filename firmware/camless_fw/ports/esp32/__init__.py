"""The ESP32 and the ESP32-S3."""

from camless_fw.ports.esp32.engine import Engine, lock, unlock
from camless_fw.ports.esp32.system import Watchdog, boot_cause, input_pin, write
from camless_fw.ports.pins import analog_pin, output_pin, release_pin

PLATFORM = "esp32"

__all__ = (
    "PLATFORM",
    "Engine",
    "Watchdog",
    "analog_pin",
    "boot_cause",
    "input_pin",
    "lock",
    "output_pin",
    "release_pin",
    "unlock",
    "write",
)
