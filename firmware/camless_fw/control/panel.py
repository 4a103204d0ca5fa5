"""The start/stop button, the speed knob and the status LED, for running with no PC."""

import time
from typing import Any

from micropython import const

from camless_fw.control.controller import Controller
from camless_fw.kernel.state import MASTER
from camless_fw.layout import IN_BUTTON, LOST, M_BUTTON_TICKS, M_LEVELS, TICK_US
from camless_fw.ports import port
from camless_fw.refusal import Refusal

_DEBOUNCE_MS = const(30)
_TOGETHER_MS = const(100)  # a press so soon after `stop` was meant to stop the machine too
_KNOB_MS = const(50)
_BLINK_BIT = const(128)  # of the millisecond clock
_SLOW_BLINK_BIT = const(512)
_HOLD_MS = const(3000)


class Panel:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        config = controller.config["panel"]
        knob, led = config.get("knob"), config.get("led")
        self._led = port.output_pin(led["pin"], 0) if led else None
        self.is_pressed = bool(MASTER[M_LEVELS] & IN_BUTTON)  # so one that is held at power-up starts nothing
        self._changed_ms: Any = None  # when the button was first seen to differ from that
        self._means_stop = False
        self._knob_ms = time.ticks_ms()
        self.held_ms: Any = None  # since when a press has been held that may become `zero`
        self.held_at_power_up = False
        self._cleared = "none"  # the fault that the last press cleared
        if knob and not controller.drive.encoder:
            from camless_fw.control.knob import Knob

            controller.knob = Knob(controller, knob)
            controller.knob.read(False)  # or its first reading would override an `rpm` typed meanwhile

    def poll(self) -> None:
        now: Any = time.ticks_ms()
        controller = self._controller
        if controller.stopped_ms is not None and time.ticks_diff(now, controller.stopped_ms) > _TOGETHER_MS:
            controller.stopped_ms = None
        try:
            if controller.knob and time.ticks_diff(now, self._knob_ms) >= _KNOB_MS:
                self._knob_ms = now
                controller.knob.read(False)
            self._read_button(now)
        except Refusal as refusal:
            controller.announce("warning " + refusal.words)
        if self._led:
            blink = _BLINK_BIT if controller.fault != "none" else _SLOW_BLINK_BIT * self._is_lost()
            self._led.value(now & blink != 0 if blink else controller.moving)

    def _read_button(self, now: "Any") -> None:
        controller = self._controller
        unseen_ms, MASTER[M_BUTTON_TICKS] = MASTER[M_BUTTON_TICKS] * TICK_US // 1000, 0
        if unseen_ms >= _DEBOUNCE_MS and controller.moving and not self.is_pressed:  # during a slow command
            self.is_pressed, self._means_stop, self._changed_ms = True, True, None
            self._press(now)
        elif bool(MASTER[M_LEVELS] & IN_BUTTON) == self.is_pressed:
            self._changed_ms = None
        elif self._changed_ms is None:
            self._changed_ms = now
            self._means_stop = controller.moving or controller.stopped_ms is not None
        elif time.ticks_diff(now, self._changed_ms) >= _DEBOUNCE_MS:
            self.is_pressed = not self.is_pressed
            self._changed_ms = None
            if self.is_pressed:
                self._press(now)
            else:
                self._let_go(now)

    def _is_lost(self) -> bool:
        for axis in self._controller.axes:
            if axis.trust == LOST and not axis.limits["home"]:
                return True
        controller = self._controller
        if controller.camming.job_is_lost and controller.last_job and not controller.begins_anew:
            return True
        return controller.camming.lacks_angle()

    def _press(self, now: "Any") -> None:
        controller = self._controller
        event, cleared = controller.effect("button"), self._cleared
        if self._means_stop and event != "stop":
            return
        self._cleared = controller.fault
        if event == "stop":
            controller.stop()
        elif event == "clear":
            controller.clear()
        elif event == "start" and not self._take_back(cleared == "travel"):
            self.held_ms, self.held_at_power_up = now if self._is_lost() else None, False
            if controller.knob:
                controller.knob.read(controller.camming.knob_speed is not None)  # a typed speed holds
            controller.start_alone(True)

    def _take_back(self, after_travel: bool) -> bool:
        if not (after_travel or self._controller.inputs.is_on_any_limit):
            return False
        from camless_fw.control.recovery import take_back

        return take_back(self._controller, after_travel)

    def _let_go(self, now: "Any") -> None:
        """On a rig that remembers, no power cycle zeroes it, so a long press does."""
        controller, held_ms, self.held_ms = self._controller, self.held_ms, None
        if held_ms is not None and controller.memory and not controller.moving:
            held_ms = time.ticks_diff(now, held_ms)
            if held_ms >= _HOLD_MS:
                from camless_fw.control.recovery import end_hold

                end_hold(controller, held_ms, self.held_at_power_up)

    def close(self) -> None:
        if self._led:
            self._led.value(0)
