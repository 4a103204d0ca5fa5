"""The tick's life: starting and halting it, powering the drivers, and the watchdog over a motion."""

import time
from typing import Any, Iterator

from micropython import const

from camless_fw import store
from camless_fw.control.axis import Axis
from camless_fw.control.master import Master
from camless_fw.kernel import state, tick
from camless_fw.kernel.state import MASTER, SWITCHES
from camless_fw.layout import (
    A_MODE,
    M_AXES,
    M_DIRECTION,
    M_HAS_BACKLASH,
    M_IN_TICK,
    M_PATIENCE,
    M_SWITCH_COUNT,
    M_SWITCHING,
    MODE_BRAKE,
    SWITCH_BITS,
    SWITCH_FRESH,
    TICK_US,
    W_LAST,
    W_LEAD_HALF_TICKS,
    W_ON,
    W_WIDTH,
    W_WORDS,
)
from camless_fw.ports import port

_HUNG_TICKS = const(3000)
_IDLE_MS = const(20)
_CATCH_UP_MS = const(2)  # for the first ticks to bring an encoder's counts of a pause


def _load_kernel(config: dict) -> None:
    if config["trigger"]:
        from camless_fw.kernel.trigger import take_pulse

        tick.take_pulse = take_pulse
    if config["switches"]:
        from camless_fw.kernel import switches

        tick.work_switches, switches.shown_ahead = switches.work_switches, None
    if [axis for axis in config["axes"] if axis["backlash"]]:
        from camless_fw.kernel.backlash import take_up_backlash

        tick.take_up_backlash = take_up_backlash
        MASTER[M_HAS_BACKLASH] = 1


class Drive:
    is_timing_a_switch = False  # then `status` must make no garbage
    drivers: "Any" = None  # for a rig with a TMC2209
    slips: "Any" = None  # for one with a home switch, or an encoder on an axis

    def __init__(self, config: dict) -> None:
        state.reset()
        MASTER[M_AXES] = len(config["axes"])
        MASTER[M_DIRECTION] = 1
        _load_kernel(config)
        self.axes = [Axis(number, limits) for number, limits in enumerate(config["axes"])]
        is_paused = "counter" in config  # until the new rig has the master's angle
        self.engine = port.Engine(config)
        self.master = Master()
        self.spindle: Any = None  # the master, where the board drives one
        self.encoder: Any = None  # the master, where that is one
        try:
            if not config["encoder"]:
                from camless_fw.control.ramp import plan_ramp
                from camless_fw.kernel.ramp import ramp

                self.plan_ramp, tick.ramp = plan_ramp, ramp
            if config["encoder"]:
                from camless_fw.control.encoder import Encoder

                if config["encoder"]["index_pin"] is not None:
                    from camless_fw.control.indexed import IndexedEncoder as Encoder  # type: ignore[assignment]

                self.master = self.encoder = Encoder(config["encoder"], self.engine.lead_us)
            elif config["spindle"]:
                from camless_fw.job.spindle import Spindle

                axis = self.axes[config["spindle"]["axis"]]
                self.master = self.spindle = Spindle(axis, config["spindle"]["turns_per_cycle"])
        except Exception:
            self.engine.close()  # or no later rig could have the hardware
            raise
        self.shaft: Any = self.encoder or self.spindle
        self.ticking = False
        self._dry = bool(config.get("probe"))
        self._watchdog = port.Watchdog()
        self._watching = False
        MASTER[M_SWITCH_COUNT] = len(config["switches"])
        for number, switch in enumerate(config["switches"]):
            row = number * W_WORDS
            SWITCHES[row + W_ON] = switch["on"] >> SWITCH_BITS
            SWITCHES[row + W_WIDTH] = max(1, switch["width"] >> SWITCH_BITS)
            SWITCHES[row + W_LEAD_HALF_TICKS] = (switch["lead_us"] - self.engine.switch_lead_us) // (
                TICK_US // 2
            )
        if not is_paused:
            self.rest()

    def service(self) -> int:
        """Show that the main loop is alive. Returns how many ms it may now sleep."""
        if self._watching:
            MASTER[M_PATIENCE] = _HUNG_TICKS
        self._watchdog.feed()
        return self.engine.service() if self.ticking else _IDLE_MS

    def run(self) -> None:
        if not self.ticking:
            if self.encoder:
                self.encoder.resume()
            MASTER[M_IN_TICK] = 0
            self.ticking = True
            self.engine.start()

    def halt(self) -> None:
        if self.ticking:
            self.ticking = False
            self.engine.halt()

    def rest(self) -> None:
        """Between motions, only an encoder needs the tick, or a holding servo, for an emergency stop."""
        holding = [axis.limits for axis in self.axes if axis.enabled]
        if self.encoder or [limits for limits in holding if limits["servo"] or limits["feedback"]]:
            self.run()
        else:
            self.halt()

    def watch(self, on: bool) -> None:
        if on != self._watching:
            self._watching = on
            MASTER[M_PATIENCE] = _HUNG_TICKS if on else 0
            if on:
                self._watchdog.arm()
            else:
                self._watchdog.disarm()

    def power(self, axes: list) -> "Iterator[None]":
        """Make these still axes ready to move. Raises Refusal, which becomes a fault, if a driver is not."""
        for axis in axes if self.drivers else ():
            self.drivers.prepare(axis)
        yield from self.enable(axes)
        for axis in axes if self.slips else ():
            self.slips.begin(axis)

    def enable(self, axes: list) -> "Iterator[None]":
        """Switch their drivers on, and wait until they have had their time."""
        if not self._dry:
            for axis in axes:
                axis.enable(True)
            for axis in axes:
                while not axis.is_ready():
                    yield

    def write(self, name: str, data: "bytes | bytearray | None") -> None:
        """Store or delete a file, at rest. That stalls the chip, so the tick must pause."""
        was_ticking = self.ticking
        self.halt()
        try:
            store.write(name, data)
        finally:
            if was_ticking:
                self.run()
                time.sleep_ms(_CATCH_UP_MS)

    def switch_on(self) -> None:
        """Let the cam switches work. In a fault the tick undoes this before it sets any."""
        for number in range(MASTER[M_SWITCH_COUNT]):
            SWITCHES[number * W_WORDS + W_LAST] = SWITCH_FRESH
        MASTER[M_SWITCHING] = MASTER[M_SWITCH_COUNT]

    def moving(self, least_mode: int = MODE_BRAKE) -> bool:
        for axis in self.axes:
            if axis.words[A_MODE] >= least_mode:
                return True
        return False

    def brake(self) -> "Iterator[None]":
        key = port.lock()
        tick.stop_axes(False)
        port.unlock(key)
        return self.come_to_rest()

    def come_to_rest(self) -> "Iterator[None]":
        """Wait until the last pulse has left the pins."""
        while self.moving():
            yield
        end = time.ticks_add(time.ticks_ms(), self.engine.lead_us // 1000 + 1)
        while time.ticks_diff(end, time.ticks_ms()) >= 0:
            yield

    def close(self) -> None:
        self.ticking = False
        self.engine.close()
        self.watch(False)
        for axis in self.axes:
            axis.enable(False)
        if self.drivers:
            self.drivers.close()
