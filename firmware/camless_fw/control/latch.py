"""A fault kept in flash, so that a power cut does not clear it. Only for a rig that moves at power-up."""

from camless_fw import store
from camless_fw.control.controller import Controller
from camless_fw.refusal import Refusal


class Latch:
    def __init__(self, controller: Controller, is_stored: bool) -> None:
        self._controller = controller
        self._stored = controller.fault if is_stored else "none"

    def keep(self) -> None:
        """At rest."""
        controller = self._controller
        fault = controller.fault
        if fault != self._stored:
            record = store.seal(store.FAULT, (fault + " " + controller.fault_words).encode())
            try:
                controller.drive.write(store.FAULT, None if fault == "none" else record)
                self._stored = fault
            except Refusal as refusal:
                controller.announce("warning " + refusal.words)
