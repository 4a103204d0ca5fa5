"""The RP2040 and the RP2350."""

from machine import disable_irq as lock
from machine import enable_irq as unlock

from camless_fw.ports.pins import analog_pin, output_pin, serial_line
from camless_fw.ports.rp2.engine import Engine
from camless_fw.ports.rp2.system import Watchdog, boot_cause, release_inputs, watch_input, write

PLATFORM = "rp2"
READS_IN_MOTION = True
COLLECT_AFTER_BYTES = -1


def make_room(_size_bytes: int) -> None:
    """The tick interrupts a garbage collection, so that may come at any time."""


def look_at_inputs(_after_pause: bool) -> None:
    """A hard handler is never dropped."""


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
