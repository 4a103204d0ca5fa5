"""One PWM output. A new width takes effect at the start of the next period, on either chip."""

import math

from camless.sim.virtual.processor import Processor
from camless.sim.virtual.wiring import Pad


class PwmOutput:
    def __init__(self, cpu: Processor, pad: Pad, started: int, period_cycles: float) -> None:
        self._cpu = cpu
        self._pad = pad
        self._started = started
        self._period = period_cycles
        self._width = 0
        self._next_period = self._periods_begun()
        self._running = True
        pad.set_output(False)

    def _periods_begun(self) -> int:
        return int((self._cpu.now - self._started) // self._period) + 1

    def next_period_at(self) -> int:
        return self._started + math.ceil(self._periods_begun() * self._period)

    def settle(self) -> None:
        begun = self._periods_begun()
        if self._running and self._width and self._pad.recordings:
            for number in range(self._next_period, begun):
                self._pad.add_trains([self._started + round(number * self._period), 1, 1, self._width])
        self._next_period = begun

    def set_width(self, width_cycles: int) -> None:
        self.settle()
        self._width = width_cycles

    def stop(self) -> None:
        """At once, even in the middle of a pulse."""
        self.settle()
        if self._running:
            self._running = False
            self._pad.cut(False)
