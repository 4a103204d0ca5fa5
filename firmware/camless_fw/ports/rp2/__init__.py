"""The RP2040 and the RP2350."""

from machine import disable_irq as lock
from machine import enable_irq as unlock

from camless_fw.ports.pins import analog_pin, output_pin, release_pin
from camless_fw.ports.rp2.engine import Engine
from camless_fw.ports.rp2.system import Watchdog, boot_cause, input_pin, write

PLATFORM = "rp2"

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
