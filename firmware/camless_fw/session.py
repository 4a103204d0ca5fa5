"""The firmware's life from boot to Ctrl-C: the rig in force, and what keeps it going."""

import time
from typing import Any

from camless_fw import store
from camless_fw.console.output import Output
from camless_fw.console.reader import Reader
from camless_fw.control.controller import Controller
from camless_fw.refusal import Refusal
from camless_fw.unload import unload_rare_modules


class Session:
    def __init__(self) -> None:
        self.output = Output()
        self.reader = Reader(self.output)
        self.controller: Controller | None = None
        self.rig_crc = "none"
        self.upload: tuple | None = None  # name, content, bytes so far, and a swap's axis
        self.has_swapped = False
        self.panel: Any = None
        self.no_rig = ""
        self._heard_ms: Any = None  # None until a host speaks, and once it has fallen silent
        self.carried: Any = None  # a snapshot of the positions, from one rig to the next
        self.fault: Any = None  # its name and words, likewise
        self.probed = 0  # the axis's number

    @property
    def moving(self) -> bool:
        return bool(self.controller and self.controller.moving)

    @property
    def probing(self) -> bool:
        return bool(self.controller and self.controller.config.get("probe"))

    def announce(self, text: str) -> None:
        self.output.line("! " + text)

    def require_controller(self) -> Controller:
        if not self.controller:
            raise Refusal("no-rig", self.no_rig)
        return self.controller

    def require_rest(self) -> None:
        if self.controller:
            self.controller.effect("edit")

    def boot(self, cause: str) -> None:
        from camless_fw.setting_up import boot

        boot(self, cause)
        unload_rare_modules()

    def restart(self, probe_axis: "int | None" = None, rig_data: "bytearray | None" = None) -> None:
        from camless_fw.setting_up import restart

        restart(self, probe_axis, rig_data)

    def end_probe(self) -> None:
        if self.probing:
            self.restart()

    def write(self, name: str, data: "bytes | bytearray | None") -> None:
        """Store or delete a file. That stalls the chip, so never while moving."""
        self.require_rest()
        (self.controller.drive if self.controller else store).write(name, data)

    def tables_in_use(self) -> list:
        fits = self.controller.camming.fits() if self.controller else []
        return [fit.table for fit in fits if fit.table.data]

    def restock(self) -> None:
        """Bring the shelf up to date, if the chip has one, before anything can start a motion."""
        if store.shelf and not self.moving:
            if store.shelf.is_stale:
                store.shelf.restock(self.tables_in_use(), self.announce)
            if self.controller:
                self.controller.poll()  # reading flash may have starved a tick that runs at rest

    def heard(self) -> None:
        self._heard_ms = time.ticks_ms()

    def poll(self) -> int:
        """Returns how many ms the main loop may sleep."""
        controller = self.controller
        if not controller:
            return 100
        if self.panel:
            self.panel.poll()
        timeout_ms = controller.config["host_timeout_ms"]
        if (
            timeout_ms
            and self._heard_ms is not None
            and time.ticks_diff(time.ticks_ms(), self._heard_ms) > timeout_ms
        ):
            self._heard_ms = None
            controller.lose_host()
        return controller.poll()

    def close(self) -> None:
        controller, panel = self.controller, self.panel
        self.controller = self.panel = None
        if controller:
            controller.close()
        if panel:
            panel.close()
