"""The firmware's life from boot to Ctrl-C: the rig in force, and what keeps it going."""

import gc
import time
from typing import Any

from camless_fw import config, store
from camless_fw.console.output import Output
from camless_fw.console.reader import Reader
from camless_fw.control import settings
from camless_fw.control.controller import Controller
from camless_fw.control.panel import Panel
from camless_fw.refusal import Refusal


class Session:
    def __init__(self) -> None:
        self.output = Output()
        self.reader = Reader(self.output)
        self.controller: Controller | None = None
        self.rig_crc = "none"
        self.upload: tuple[str, bytearray, int] | None = None  # name, content, bytes so far
        self._panel: Panel | None = None
        self._no_rig = ""
        self._heard_ms: Any = None  # None until a host speaks, and once it has fallen silent
        self._before_probe: tuple = ()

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
            raise Refusal("no-rig", self._no_rig)
        return self.controller

    def require_rest(self) -> None:
        if self.controller:
            self.controller.require_rest()

    def boot(self, cause: str) -> None:
        restored = self.restart()
        self.announce("ready camless; type help, or echo on to see what you type")
        controller = self.controller
        if not controller or not self._panel:
            return
        if cause == "watchdog":
            controller.trip(
                "watchdog", "the firmware hung in mid-motion, and positions are lost; clear", True
            )
        elif cause == "power" and restored:
            power_up = controller.config["power_up"]
            try:
                controller.poll()
                if power_up["start"]:
                    self._panel.read_knob(True)
                    controller.start(home_first=power_up["home"])
                elif power_up["home"]:
                    controller.home(controller.axes)
            except Refusal as refusal:
                self.announce("warning " + refusal.words)

    def restart(self, probe_axis: "int | None" = None) -> bool:
        """Put the stored rig in force. True if it and the settings were whole."""
        self.close()
        gc.collect()
        self.rig_crc = "none"
        try:
            if store.RIG not in store.names():
                raise Refusal("no-rig", "no rig is stored; run camless flash --rig FILE")
            data = store.read(store.RIG)
            rig = config.parse(data)
            controller = self._set_up(rig if probe_axis is None else config.for_probe(rig, probe_axis))
            self.rig_crc = store.checksum(data)
            if probe_axis is None and store.SETTINGS in store.names():
                config.check_settings(store.read(store.SETTINGS))
                settings.restore(controller)
        except Refusal as refusal:
            self._no_rig = refusal.words
            self.announce("warning " + refusal.words)
            return False
        return True

    def _set_up(self, rig: dict) -> Controller:
        try:
            self.controller = controller = Controller(rig, self.announce)
            self._panel = Panel(controller, self.announce)
        except Refusal:
            raise
        except Exception as error:  # such as a pin that this chip lacks; the console must stay
            self.close()
            raise Refusal("rig", "the rig cannot be set up here (%r); run camless flash --rig FILE" % error)
        return controller

    def begin_probe(self, number: int) -> None:
        self._before_probe = number, [axis.steps for axis in self.require_controller().axes]
        self.restart(number)

    def end_probe(self) -> None:
        if not self.probing:
            return
        number, positions = self._before_probe
        probed = self.require_controller().axes[0]
        if not probed.limits["enable"]:  # then its motor did move
            positions[number] += probed.steps
        self.restart()
        for axis, steps in zip(self.require_controller().axes, positions):
            axis.place(steps)

    def write(self, name: str, data: "bytes | bytearray | None") -> None:
        """Store or delete a file. That stalls the chip, so never while moving."""
        self.require_rest()
        drive = self.controller.drive if self.controller and self.controller.drive.ticking else None
        if drive:
            drive.halt()
        try:
            if data is None:
                store.delete(name)
            else:
                store.write(name, data)
        finally:
            if drive:
                drive.run()

    def heard(self) -> None:
        self._heard_ms = time.ticks_ms()

    def poll(self) -> int:
        """Returns how many ms the main loop may sleep."""
        controller = self.controller
        if not controller or not self._panel:
            return 100
        self._panel.poll()
        timeout_ms = controller.config["host_timeout_ms"]
        if (
            timeout_ms
            and self._heard_ms is not None
            and time.ticks_diff(time.ticks_ms(), self._heard_ms) > timeout_ms
        ):
            self._heard_ms = None
            if controller.moving:
                controller.lose_host()
        return controller.poll()

    def close(self) -> None:
        controller, panel = self.controller, self._panel
        self.controller = self._panel = None
        if controller:
            controller.close()
        if panel:
            panel.close()
