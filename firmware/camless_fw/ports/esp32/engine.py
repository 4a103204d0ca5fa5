"""The tick on ESP32: a timer's scheduled handler computes every tick that the clock says is due.

There are no hard handlers here. This one runs between the main loop's bytecodes, but not during
garbage collection, so the pulses are queued further ahead than on RP2. All that it calls is
native code: bytecode would swallow a Ctrl-C, and none of it allocates.
"""

from typing import Any

import micropython
from machine import Timer
from micropython import const

from camless_fw.kernel.state import AXES, MASTER, words
from camless_fw.kernel.tick import tick
from camless_fw.layout import (
    FAULT_NONE,
    M_FAULT,
    M_IN_TICK,
    M_SWITCHES,
    M_TICK_CLOCKS,
    M_UNSURE_TICKS,
    TICK_US,
    TICKS_PER_S,
)
from camless_fw.ports.esp32.clock import ticks_add, ticks_diff, ticks_us
from camless_fw.ports.esp32.counters import Encoder, Probe
from camless_fw.ports.esp32.esp32_layout import (
    E_AHEAD,
    E_AHEAD_WANTED,
    E_DUE,
    E_FEEDING,
    E_LOCKED,
    E_SLOT,
    E_SWITCHES,
    E_WORDS,
    HISTORY,
    P_INVERT,
    TICK_CLOCKS,
    TIME_MASK,
)
from camless_fw.ports.esp32.servos import Servos
from camless_fw.ports.esp32.watch import look_at_inputs
from camless_fw.ports.switch_pins import SwitchPins

_LONGEST_PAUSE_US = const(12_000)
_MOST_EARLY_TICKS = const(1)  # gained in one call, so that no train waits long for them
_SERVICE_MS = const(10)
_UNSURE_TICKS = const(3)
_LOOK_TICKS = const(8)  # a bouncing contact can fill the scheduler's queue as a pause does
# In MicroPython 1.27 and 1.28, every 256th init() resets a group of timers. For timers 0 and 2 that is
# the group with the watchdog and, on the original ESP32, the microsecond clock. For timer 3 it is its own.
_TIMER = const(3)

_ENGINE = words(E_WORDS)
_collector: "Any" = None  # I2S needs none: its lead outlasts a collection


def make_room(size_bytes: int) -> None:
    if _collector:
        _collector.make_room(size_bytes)


def lock() -> int:
    _ENGINE[E_LOCKED] = 1  # masking interrupts would not hold back a handler that is already scheduled
    return 0


def unlock(_key: int) -> None:
    _ENGINE[E_LOCKED] = 0


class Engine:
    switch_lead_us = TICK_US // 2  # the switches are held back until their tick reaches the pins

    def __init__(self, config: dict) -> None:
        MASTER[M_TICK_CLOCKS] = TICK_CLOCKS
        self._parts: list = []  # each is listed before it takes any hardware
        self._encoder: Any = config.pop("counter", None)
        if self._encoder:
            self._parts.append(self._encoder)
        self._timer = Timer(_TIMER)
        self._running = False
        self._switch_pins = SwitchPins()
        self._switch_history = words(HISTORY)
        try:
            self._open(config)
        except Exception:
            self._close_parts()  # or no later rig could have the hardware
            raise

    def _open(self, config: dict) -> None:
        global _collector
        steppers: list = []
        servos: list = []
        for state, axis in zip(AXES, config["axes"]):
            state[P_INVERT] = axis["invert"]
            (servos if axis["servo"] else steppers).append((state, axis))
        # The probe must take its pins first.
        self._probe = self._add(Probe(), config["axes"][0]) if config.get("probe") else None
        self._is_i2s = config["esp32"]["steppers"] == "i2s"
        if self._is_i2s:
            from camless_fw.ports.esp32.shift_register import I2sSteppers

            self._steppers = self._add(I2sSteppers(steppers), config["esp32"])
        else:
            from camless_fw.ports.esp32.rmt import RmtSteppers

            self._steppers = self._add(RmtSteppers(), steppers)
        self.lead_us: int = self._steppers.lead_us
        self._servos = self._add(Servos(self.lead_us), servos)
        if config["encoder"] and not self._encoder:
            self._encoder = self._add(Encoder(), config["encoder"])
        self._feedback: Any = None
        if [axis for axis in config["axes"] if axis["feedback"]]:
            from camless_fw.ports.esp32.feedback import Feedback

            self._feedback = self._add(Feedback(self.lead_us), config["axes"])
        self._switch_pins.attach(config["switches"])
        self._switch_delay = self.lead_us // TICK_US - 1
        if steppers and not self._is_i2s:
            from camless_fw.ports.esp32.collector import Collector

            _collector = Collector(_ENGINE, self._steppers)
        if self._probe:
            self._probe.start()

    def _add(self, part: "Any", wiring: "Any") -> "Any":
        self._parts.append(part)
        part.open(wiring)
        return part

    def start(self) -> None:
        for slot in range(HISTORY):
            self._switch_history[slot] = 0
        self._servos.start()
        handler = self._on_timer
        self._steppers.prepare()
        now = ticks_us()
        self._timer.init(freq=TICKS_PER_S, callback=handler)
        self._steppers.start(ticks_add(now, self.lead_us))
        if self._encoder:
            self._encoder.resume()
        _ENGINE[E_DUE] = ticks_add(now, TICK_US)
        _ENGINE[E_AHEAD] = 0
        _ENGINE[E_FEEDING] = self._running = True

    @micropython.viper
    def _on_timer(self, _timer: object) -> None:
        engine = ptr32(_ENGINE)
        now = ticks_us()
        late = int(ticks_diff(now, engine[E_DUE]))
        if engine[E_LOCKED] != 0 or engine[E_FEEDING] == 0 or late < 0:
            return
        engine[E_FEEDING] = 0  # and stays so after an early return or an exception
        if late > _LONGEST_PAUSE_US:
            return
        look_at_inputs(late >= TICK_US or (engine[E_SLOT] & _LOOK_TICKS - 1) == 0)
        master = ptr32(MASTER)
        history = ptr32(self._switch_history)
        encoder = self._encoder
        if encoder:
            encoder.read(now, late)
        if self._feedback:
            self._feedback.read(late - engine[E_AHEAD] * TICK_US)
        most_ahead = engine[E_AHEAD] + _MOST_EARLY_TICKS
        while late >= 0:
            slot = (engine[E_SLOT] + 1) & (HISTORY - 1)
            engine[E_SLOT] = slot
            switches = 0
            if master[M_FAULT] == FAULT_NONE:
                switches = history[(slot - int(self._switch_delay)) & (HISTORY - 1)]
            if switches != engine[E_SWITCHES]:
                engine[E_SWITCHES] = switches
                self._switch_pins.show(switches)
            if engine[E_AHEAD]:
                engine[E_AHEAD] = engine[E_AHEAD] - 1
            elif not self._compute(slot, late):
                return
            engine[E_DUE] = (engine[E_DUE] + TICK_US) & TIME_MASK
            late -= TICK_US
        while engine[E_AHEAD] < most_ahead and engine[E_AHEAD] < engine[E_AHEAD_WANTED]:
            ahead = engine[E_AHEAD]
            if not self._compute((engine[E_SLOT] + 1 + ahead) & (HISTORY - 1), late - ahead * TICK_US):
                return
            engine[E_AHEAD] = ahead + 1
        self._servos.show(engine[E_SLOT], engine[E_DUE])
        self._steppers.send()
        if engine[E_AHEAD_WANTED] != 0 and bool(self._steppers.is_covered(0)):
            engine[E_AHEAD_WANTED] = 0  # so that the main loop gets the processor, and collects
        if encoder:
            encoder.note_end()
        engine[E_FEEDING] = 1

    @micropython.viper
    def _compute(self, slot: int, late: int) -> bool:
        """One tick, which was due `late` microseconds ago. False if its steps cannot be queued."""
        master = ptr32(MASTER)
        master[M_IN_TICK] = 1
        if late < 0 or late >= 2 * TICK_US:
            master[M_UNSURE_TICKS] = _UNSURE_TICKS
        elif master[M_UNSURE_TICKS]:
            master[M_UNSURE_TICKS] = master[M_UNSURE_TICKS] - 1
        encoder = self._encoder
        if encoder:
            encoder.sample(late)
        tick()
        self._servos.keep(slot)
        queued = self._steppers.queue()
        master[M_IN_TICK] = 0
        ptr32(self._switch_history)[slot] = master[M_SWITCHES]
        return bool(queued)

    def service(self) -> int:
        if self._probe:
            self._probe.read()
        if _collector:
            _collector.note_turn()
        return _SERVICE_MS

    def starved(self) -> bool:
        return not _ENGINE[E_FEEDING]

    def halt(self) -> None:
        """Steps that are too late to send go back into A_BURST."""
        in_time = _ENGINE[E_FEEDING] and ticks_diff(ticks_us(), _ENGINE[E_DUE]) <= _LONGEST_PAUSE_US
        _ENGINE[E_FEEDING] = _ENGINE[E_SWITCHES] = 0
        self._timer.deinit()
        self._switch_pins.show(0)
        if self._is_i2s:
            self._servos.settle()  # now, since even a silent stream takes a whole lead to finish
        if self._running:
            self._running = False
            self._servos.halt()
            self._steppers.finish(bool(in_time))
        self._servos.settle()

    def counted(self) -> tuple[int, int]:
        assert self._probe
        return self._probe.pulses()

    def hand_over(self) -> "Any":
        self._parts.remove(self._encoder)
        return self._encoder

    def close(self) -> None:
        self.halt()
        self._close_parts()

    def _close_parts(self) -> None:
        global _collector
        _collector = None
        while self._parts:
            self._parts.pop(0).close()
