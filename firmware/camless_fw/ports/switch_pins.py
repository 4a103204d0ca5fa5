"""The cam switches' outputs."""

import micropython

from camless_fw.ports.pins import output_pin


class SwitchPins:
    def __init__(self) -> None:
        self._pins: list = []

    def attach(self, switches: list) -> None:
        self._pins = [(output_pin(row["pin"], 1 - row["active"]), 1 - row["active"]) for row in switches]

    @micropython.native  # bytecode in an interrupt could swallow a Ctrl-C
    def show(self, bits: int) -> None:
        for pin, off_level in self._pins:
            pin.value(bits & 1 ^ off_level)
            bits >>= 1
