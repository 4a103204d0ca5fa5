"""The tick on RP2: the first stepper machine interrupts at each tick, and a hard handler queues another.

The FIFOs hold two ticks, so the handler may be a millisecond late. It runs during garbage
collection and while the console blocks. If it stops running, the FIFOs empty and the motors stand.
"""

import time
from typing import Any

import machine
import micropython
from micropython import const
from uctypes import addressof

from camless_fw.inlining import inline
from camless_fw.kernel.state import MASTER, words
from camless_fw.kernel.tick import tick
from camless_fw.layout import M_HAS_ENCODER, M_IN_TICK, M_SHAFT, M_SWITCHES, MAX_SWITCHES, TICK_US
from camless_fw.ports.rp2.bursts import queue_burst
from camless_fw.ports.rp2.rp2_layout import (
    CTRL_CLKDIV_RESTART_LSB,
    FDEBUG_TXSTALL_LSB,
    P_NEXT_LANE,
    PIO0_BASE,
    PIO_CTRL,
    PIO_FDEBUG,
    PIO_FLEVEL,
    QUEUE_US,
    SAMPLE_DELAY_US,
    SYSTEM_HZ,
)
from camless_fw.ports.rp2.steppers import Steppers
from camless_fw.ports.rp2.system import GPIO_OUT_XOR
from camless_fw.ports.switch_pins import SwitchPins

_STAGE = const(0)
_STALL_MASK = const(1)
_FIRST_LANE = const(2)
_SERVO_COUNT = const(3)
_SWITCHES = const(4)
_HAS_FEEDBACK = const(5)
_MASTER = const(6)
_PIO = const(7)
_TOGGLE = const(8)
_SWITCH_MASKS = const(9)  # one for each
_HALTED = const(0)
_FILLING = const(1)  # the FIFOs, with two empty ticks
_FEEDING = const(2)
_SERVICE_MS = const(60)

_ENGINE = words(_SWITCH_MASKS + MAX_SWITCHES)
_SWITCH_PINS = SwitchPins()
# Code costs heap, so only a rig that needs one of these imports it.
sample_encoder: "Any" = None
read_feedback: "Any" = None
set_width: "Any" = None
SERVOS: "Any" = ()


@micropython.viper
def _on_tick(_machine: object) -> None:
    lane = ptr32(_ENGINE)  # named early, since Thumb has registers for only the first two variables
    engine = lane
    master = ptr32(engine[_MASTER])
    pio = ptr32(engine[_PIO])
    room = 2  # after a late interrupt there is room for a second tick
    while room and engine[_STAGE] and pio[PIO_FLEVEL] & 15 <= 2:
        room -= 1
        if engine[_STAGE] == _FEEDING:
            if pio[PIO_FDEBUG] & engine[_STALL_MASK]:
                return  # the motors stopped dead, and must not start again at speed
            master[M_IN_TICK] = 1
            if master[M_HAS_ENCODER]:
                sample_encoder(master[M_SHAFT])
            if engine[_HAS_FEEDBACK]:
                read_feedback(master)
            tick()
        address = engine[_FIRST_LANE]
        while address:
            lane = ptr32(address)
            queue_burst(lane, master, pio)
            address = lane[P_NEXT_LANE]
        if master[M_IN_TICK]:
            _set_outputs(engine, master)
            master[M_IN_TICK] = 0


@inline
def _set_outputs(engine: ptr32, master: ptr32) -> None:
    for number in range(engine[_SERVO_COUNT]):
        servo = SERVOS[number]
        set_width(servo[0], servo[1])
    changed = master[M_SWITCHES] ^ engine[_SWITCHES]
    engine[_SWITCHES] = master[M_SWITCHES]
    word = _SWITCH_MASKS
    while changed:  # Pin's own methods would take 100 µs to come from flash
        if changed & 1:
            ptr32(engine[_TOGGLE])[0] = engine[word]
        changed >>= 1
        word += 1


@micropython.viper
def _start_together(mask: int) -> None:
    pio = ptr32(PIO0_BASE)
    pio[PIO_FDEBUG] = mask << FDEBUG_TXSTALL_LSB
    pio[PIO_CTRL] = (pio[PIO_CTRL] & 15) | mask | (mask << CTRL_CLKDIV_RESTART_LSB)


@micropython.viper
def _stalled(mask: int) -> bool:
    return (ptr32(PIO0_BASE)[PIO_FDEBUG] >> FDEBUG_TXSTALL_LSB) & mask != 0


class Engine:
    lead_us = QUEUE_US - SAMPLE_DELAY_US
    switch_lead_us = QUEUE_US - TICK_US // 4

    def __init__(self, config: dict) -> None:
        global sample_encoder, read_feedback, set_width, SERVOS
        if machine.freq() != SYSTEM_HZ:
            machine.freq(SYSTEM_HZ)  # a tick at the RP2350's 150 MHz does not fit 16 bits
        self._steppers = Steppers()
        self._servos: Any = None
        self._counters: Any = config.pop("counter", None)
        self._feedback: Any = None
        try:
            from camless_fw.ports.rp2 import claiming

            claiming.claim_steppers(self._steppers, config["axes"])
            if [axis for axis in config["axes"] if axis["servo"]]:
                from camless_fw.ports.rp2 import servos

                set_width, SERVOS = servos.set_width, servos.SERVOS
                self._servos = servos.Servos()
                self._servos.open(config["axes"])
            if config["encoder"] or config.get("probe"):
                from camless_fw.ports.rp2 import counters

                sample_encoder = counters.sample_encoder
                self._counters = self._counters or counters.Counters()
                claiming.claim_counters(self._counters, config)
            encoders = [axis["feedback"] for axis in config["axes"] if axis["feedback"]]
            if encoders:
                from camless_fw.ports.rp2 import feedback

                read_feedback = feedback.read_feedback
                self._feedback = feedback.Feedback(config)
                self._feedback.open(encoders)
            _SWITCH_PINS.attach(config["switches"])
        except Exception:
            self.close()  # or no later rig could have the hardware
            raise
        _ENGINE[_STALL_MASK] = self._steppers.mask << FDEBUG_TXSTALL_LSB
        _ENGINE[_FIRST_LANE] = addressof(self._steppers.lanes[0])
        _ENGINE[_SERVO_COUNT] = len(SERVOS)
        _ENGINE[_HAS_FEEDBACK] = len(encoders)
        _ENGINE[_MASTER], _ENGINE[_PIO] = addressof(MASTER), PIO0_BASE
        _ENGINE[_TOGGLE] = GPIO_OUT_XOR
        for number, switch in enumerate(config["switches"]):
            _ENGINE[_SWITCH_MASKS + number] = 1 << switch["pin"]

    def start(self) -> None:
        self._steppers.rewind()
        _ENGINE[_STAGE] = _FILLING
        _on_tick(None)
        self._steppers.machines[0].irq(_on_tick, hard=True)  # again, since an exception removes it
        _ENGINE[_STAGE] = _FEEDING
        _start_together(self._steppers.mask)

    def service(self) -> int:
        return _SERVICE_MS

    def starved(self) -> bool:
        return _stalled(self._steppers.mask)

    def halt(self) -> None:
        _ENGINE[_STAGE], _ENGINE[_SWITCHES] = _HALTED, 0
        _SWITCH_PINS.show(0)
        if self._servos:
            self._servos.settle()
        time.sleep_us(QUEUE_US + TICK_US)

    def counted(self) -> tuple[int, int]:
        return self._counters.pulses()

    def hand_over(self) -> "Any":
        counters, self._counters = self._counters, None
        return counters

    def close(self) -> None:
        self.halt()
        for part in (self._steppers, self._servos, self._feedback, self._counters):
            if part:
                part.close()
