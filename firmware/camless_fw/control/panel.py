"""The start/stop button, the speed knob and the status LED, for running with no PC."""

import time
from typing import Any, Callable

from micropython import const

from camless_fw.control.controller import Controller
from camless_fw.layout import SPEED_PER_MRPM
from camless_fw.numbers import clamp
from camless_fw.ports import port
from camless_fw.refusal import Refusal

_DEBOUNCE_MS = const(30)
_KNOB_MS = const(50)
_KNOB_NOISE = const(100)  # of 16383: smaller changes are ignored, and so is this much at each end
_KNOB_SPAN = const(16383 - 2 * _KNOB_NOISE)
_BLINK_BIT = const(128)  # of the millisecond clock


class Panel:
    def __init__(self, controller: Controller, announce: "Callable[[str], None]") -> None:
        self._controller = controller
        self._announce = announce
        self._config = config = controller.config["panel"]
        button, knob, led = config.get("button"), config.get("knob"), config.get("led")
        self._button = port.input_pin(button["pin"], True) if button else None
        self._knob = port.analog_pin(knob["pin"]) if knob else None
        self._led = port.output_pin(led["pin"], 0) if led else None
        self._pressed = True  # so a button that is held at power-up starts nothing
        self._changed_ms: Any = None  # when the button was first seen to differ from that
        self._knob_ms = time.ticks_ms()
        self._reading = -2 * _KNOB_NOISE

    def poll(self) -> None:
        now: Any = time.ticks_ms()
        controller = self._controller
        try:
            if self._knob and time.ticks_diff(now, self._knob_ms) >= _KNOB_MS:
                self._knob_ms = now
                self.read_knob()
            if self._button:
                if (self._button.value() == self._config["button"]["active"]) == self._pressed:
                    self._changed_ms = None
                elif self._changed_ms is None:
                    self._changed_ms = now
                elif time.ticks_diff(now, self._changed_ms) >= _DEBOUNCE_MS:
                    self._pressed = not self._pressed
                    self._changed_ms = None
                    if self._pressed:
                        self._press()
        except Refusal as refusal:
            self._announce("warning " + refusal.words)
        if self._led:
            self._led.value(now & _BLINK_BIT != 0 if controller.fault != "none" else controller.moving)

    def read_knob(self, always: bool = False) -> None:
        if not self._knob or self._controller.drive.encoder:
            return
        reading = clamp((self._knob.read_u16() >> 2) - _KNOB_NOISE, 0, _KNOB_SPAN)
        change = abs(reading - self._reading)
        if always or change > _KNOB_NOISE or (change and (reading == 0 or reading == _KNOB_SPAN)):
            self._reading = reading
            low, high = self._config["knob"]["mrpm"]
            span = high - low  # times the reading, it would be a big integer, which allocates
            mrpm = low + span // _KNOB_SPAN * reading + span % _KNOB_SPAN * reading // _KNOB_SPAN
            top = self._controller.camming.top_speed() // SPEED_PER_MRPM
            self._controller.set_speed(clamp(mrpm, -top, top) * SPEED_PER_MRPM)

    def _press(self) -> None:
        controller = self._controller
        if controller.moving:
            controller.stop()
        elif controller.fault != "none":
            controller.clear()
        else:
            self.read_knob(True)
            controller.start(home_first=True)

    def close(self) -> None:
        if self._led:
            self._led.value(0)
