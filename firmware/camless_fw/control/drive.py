"""The tick's life: starting and halting it, powering the drivers, and the watchdog over a motion."""

import time
from typing import Iterator

from micropython import const

from camless_fw.control.axis import Axis
from camless_fw.control.encoder import Encoder
from camless_fw.kernel import state
from camless_fw.kernel.state import MASTER, SWITCHES
from camless_fw.layout import (
    A_MODE,
    M_AXES,
    M_DIRECTION,
    M_IN_TICK,
    M_PATIENCE,
    M_SWITCH_COUNT,
    M_SWITCHING,
    MODE_STILL,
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


def pause(milliseconds: int) -> "Iterator[None]":
    end = time.ticks_add(time.ticks_ms(), milliseconds)
    while time.ticks_diff(end, time.ticks_ms()) >= 0:
        yield


class Drive:
    def __init__(self, config: dict) -> None:
        state.reset()
        MASTER[M_AXES] = len(config["axes"])
        MASTER[M_DIRECTION] = 1
        self.axes = [Axis(number, limits) for number, limits in enumerate(config["axes"])]
        self.engine = port.Engine(config)
        try:
            self.encoder = Encoder(config["encoder"], self.engine.lead_us) if config["encoder"] else None
        except Exception:
            self.engine.close()  # or no later rig could have the hardware
            raise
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
        if self.encoder or [axis for axis in self.axes if axis.enabled and axis.limits["servo"]]:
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
        """Enable these axes, and wait until their drivers are ready."""
        wait_ms = max([0] + [axis.limits["enable_ms"] for axis in axes if not axis.enabled])
        if not self._dry:
            for axis in axes:
                axis.enable(True)
            if wait_ms:
                yield from pause(wait_ms)

    def switch_on(self) -> None:
        """Let the cam switches work. In a fault the tick undoes this before it sets any."""
        for number in range(MASTER[M_SWITCH_COUNT]):
            SWITCHES[number * W_WORDS + W_LAST] = SWITCH_FRESH
        MASTER[M_SWITCHING] = MASTER[M_SWITCH_COUNT]

    def moving(self) -> bool:
        for axis in self.axes:
            if axis.words[A_MODE] != MODE_STILL:
                return True
        return False

    def come_to_rest(self) -> "Iterator[None]":
        """Wait until the last pulse has left the pins."""
        while self.moving():
            yield
        yield from pause(self.engine.lead_us // 1000 + 1)

    def close(self) -> None:
        self.ticking = False
        self.engine.close()
        self.watch(False)
        for axis in self.axes:
            axis.enable(False)
