"""The emulated chip's pins, with a logic analyser on them."""

from array import array
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from rp2040py.gpio_pin import GPIOPinState

from camless.sim.bench import Trace
from camless.sim.emulated.pio import PioDriver

_HIGH, _LOW, _PULL_UP = GPIOPinState.HIGH, GPIOPinState.LOW, GPIOPinState.INPUT_PULL_UP


class Pads:
    """An output wins over the bench's drive, and that over the pull resistor.

    rp2040py keeps a pad's input apart from its output. Here the chip reads the level that is there.
    """

    def __init__(self, chip: Any, pio: PioDriver) -> None:
        self._gpio = chip.gpio
        self._clock = chip.clock
        self._pio = pio
        self._levels = [False] * len(chip.gpio)
        self._driven: dict[int, bool] = {}
        self._recordings: dict[int, tuple[bool, array[float]]] = {}
        self.followers: dict[int, list[Callable[[bool], None]]] = {}
        for pin, gpio in enumerate(chip.gpio):
            gpio.set_input_value(False)
            gpio.add_listener(partial(self._update, pin))

    def drive(self, pin: int, level: bool) -> None:
        self._driven[pin] = level
        self._update(pin, self._gpio[pin].value)

    def level(self, pin: int) -> bool:
        return self._levels[pin]

    def is_pulled_up(self, pin: int) -> bool:
        return self._levels[pin] and pin not in self._driven

    def refresh(self) -> None:
        """A reset releases the pads without telling their listeners."""
        for pin, gpio in enumerate(self._gpio):
            self._update(pin, gpio.value)

    def watch(self, pin: int) -> None:
        self._recordings[pin] = self._levels[pin], array("d", [self._clock.nanos])

    def trace(self, pin: int) -> Trace:
        first_level, times_ns = self._recordings[pin]
        return Trace(np.array(times_ns) / 1e9, np.arange(len(times_ns)) % 2 != first_level)

    def _update(self, pin: int, state: GPIOPinState, _before: GPIOPinState | None = None) -> None:
        level = state is _HIGH or (state is not _LOW and self._driven.get(pin, state is _PULL_UP))
        if level == self._levels[pin]:
            return
        self._levels[pin] = level
        if pin in self._recordings:
            self._recordings[pin][1].append(self._clock.nanos)
        for on_level in self.followers.get(pin, ()):
            on_level(level)
        if self._pio.stepping:
            self._gpio[pin].set_input_value(level)
        else:
            self._pio.catch_up()
            self._gpio[pin].set_input_value(level)
            self._pio.rearm()
