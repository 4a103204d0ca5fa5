"""The tick on ESP32: a timer's scheduled handler computes every tick that the clock says is due.

There are no hard handlers here. This one runs between the main loop's bytecodes, but not during
garbage collection, so the pulses are queued further ahead than on RP2. All that it calls is
native code: bytecode would swallow a Ctrl-C, and none of it allocates.
"""

import micropython
from machine import Timer
from micropython import const

from camless_fw.kernel.state import AXES, MASTER, words
from camless_fw.kernel.tick import tick
from camless_fw.layout import FAULT_NONE, M_FAULT, M_IN_TICK, M_SWITCHES, M_TICK_CLOCKS, TICK_US, TICKS_PER_S
from camless_fw.ports.esp32.clock import ticks_add, ticks_diff, ticks_us
from camless_fw.ports.esp32.counters import Encoder, Probe
from camless_fw.ports.esp32.esp32_layout import HISTORY, P_INVERT, TICK_CLOCKS, TIME_MASK
from camless_fw.ports.esp32.rmt import RmtSteppers
from camless_fw.ports.esp32.servos import Servos
from camless_fw.ports.esp32.shift_register import I2sSteppers
from camless_fw.ports.switch_pins import SwitchPins

_FEEDING = const(0)
_LOCKED = const(1)
_DUE = const(2)  # when the next tick is to be computed
_SLOT = const(3)  # its place in each history
_SWITCHES = const(4)
_LONGEST_PAUSE_US = const(12_000)
_SERVICE_MS = const(10)
# In MicroPython 1.27 and 1.28, every 256th init() resets a group of timers. For timers 0 and 2 that is
# the group with the watchdog and, on the original ESP32, the microsecond clock. For timer 3 it is its own.
_TIMER = const(3)

_ENGINE = words(5)


def lock() -> int:
    _ENGINE[_LOCKED] = 1  # masking interrupts would not hold back a handler that is already scheduled
    return 0


def unlock(_key: int) -> None:
    _ENGINE[_LOCKED] = 0


class Engine:
    switch_lead_us = TICK_US // 2  # the switches are held back until their tick reaches the pins

    def __init__(self, config: dict) -> None:
        MASTER[M_TICK_CLOCKS] = TICK_CLOCKS
        steppers: list = []
        servos: list = []
        for state, axis in zip(AXES, config["axes"]):
            state[P_INVERT] = axis["invert"]
            (servos if axis["servo"] else steppers).append((state, axis))
        wiring = config["esp32"]
        self._probe = Probe(config["axes"][0]) if config.get("probe") else None  # it must take its pins first
        self._steppers = (
            I2sSteppers(steppers, wiring) if wiring["steppers"] == "i2s" else RmtSteppers(steppers)
        )
        self.lead_us: int = self._steppers.lead_us
        self._servos = Servos(servos, self.lead_us)
        self._encoder = Encoder(config["encoder"]) if config["encoder"] else None
        self._switch_pins = SwitchPins()
        self._switch_pins.attach(config["switches"])
        self._switch_history = words(HISTORY)
        self._switch_delay = self.lead_us // TICK_US - 1
        self._timer = Timer(_TIMER)
        self._running = False
        if self._probe:
            self._probe.start()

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
        _ENGINE[_DUE] = ticks_add(now, TICK_US)
        _ENGINE[_FEEDING] = self._running = True

    @micropython.viper
    def _on_timer(self, _timer: object) -> None:
        engine = ptr32(_ENGINE)
        now = ticks_us()
        late = int(ticks_diff(now, engine[_DUE]))
        if engine[_LOCKED] != 0 or engine[_FEEDING] == 0 or late < 0:
            return
        engine[_FEEDING] = 0  # and stays so after an early return or an exception
        if late > _LONGEST_PAUSE_US:
            return
        master = ptr32(MASTER)
        history = ptr32(self._switch_history)
        encoder = self._encoder
        if encoder:
            encoder.read(now, late)
        while late >= 0:
            slot = (engine[_SLOT] + 1) & (HISTORY - 1)
            engine[_SLOT] = slot
            switches = 0
            if master[M_FAULT] == FAULT_NONE:
                switches = history[(slot - int(self._switch_delay)) & (HISTORY - 1)]
            if switches != engine[_SWITCHES]:
                engine[_SWITCHES] = switches
                self._switch_pins.show(switches)
            master[M_IN_TICK] = 1
            if encoder:
                encoder.sample(late)
            tick()
            self._servos.keep(slot)
            queued = self._steppers.queue()
            master[M_IN_TICK] = 0
            if not queued:
                return
            history[slot] = master[M_SWITCHES]
            engine[_DUE] = (engine[_DUE] + TICK_US) & TIME_MASK
            late -= TICK_US
        self._servos.show(engine[_SLOT], engine[_DUE])
        self._steppers.send()
        if encoder:
            encoder.note_end()
        engine[_FEEDING] = 1

    def service(self) -> int:
        if self._probe:
            self._probe.read()
        return _SERVICE_MS

    def starved(self) -> bool:
        return not _ENGINE[_FEEDING]

    def halt(self) -> None:
        """Steps that are too late to send go back into A_BURST."""
        in_time = _ENGINE[_FEEDING] and ticks_diff(ticks_us(), _ENGINE[_DUE]) <= _LONGEST_PAUSE_US
        _ENGINE[_FEEDING] = _ENGINE[_SWITCHES] = 0
        self._timer.deinit()
        self._switch_pins.show(0)
        if isinstance(self._steppers, I2sSteppers):
            self._servos.settle()  # now, since even a silent stream takes a whole lead to finish
        if self._running:
            self._running = False
            self._servos.halt()
            self._steppers.finish(bool(in_time))
        self._servos.settle()

    def counted(self) -> tuple[int, int]:
        assert self._probe
        return self._probe.pulses()

    def close(self) -> None:
        self.halt()
        for part in (self._probe, self._encoder, self._steppers, self._servos):
            if part:
                part.close()
