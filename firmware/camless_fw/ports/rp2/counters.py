"""What PIO1 counts: the encoder and its index, or the pulses of a self-test.

The counts stay in the machines' X and Y registers. Forcing an `in` fetches one, so no edge costs
an interrupt and no FIFO can overflow.
"""

from typing import Any

import micropython
from machine import Pin
from micropython import const
from rp2 import PIO, StateMachine
from uctypes import addressof

from camless_fw.kernel.state import SHAFT
from camless_fw.layout import (
    S_DUE_US,
    S_INDEX_AGE_Q9,
    S_INDEX_BACK,
    S_INDEX_SEEN,
    S_INDEX_SLACK,
    S_LATE_Q9,
    S_NEW_COUNTS,
    S_PORT,
    S_RESUMED,
    S_TIMES_PULSE,
    TICK_US,
)
from camless_fw.ports.rp2.rp2_layout import (
    FSTAT_RXEMPTY_LSB,
    INSTR_IN_X_32,
    INSTR_IN_Y_32,
    PIO1_BASE,
    PIO_FSTAT,
    PIO_RXF0,
    PIO_SM0_INSTR,
    PIO_SM_WORDS,
    SYSTEM_HZ,
)
from camless_fw.ports.rp2.system import TIMER_RAW_LOW

_BLOCK_MACHINES = const(4)
_A = const(1)  # the machines' numbers in their block. A Pico W's radio takes the first
_B = const(2)
_INDEX = const(3)
_COUNT_MASK = const(0xFFFFFF)
_COUNT_HALF = const(0x800000)
_INSTR_A = const(PIO_SM0_INSTR + _A * PIO_SM_WORDS)
_INSTR_B = const(PIO_SM0_INSTR + _B * PIO_SM_WORDS)
_INSTR_INDEX = const(PIO_SM0_INSTR + _INDEX * PIO_SM_WORDS)
_TIME_MASK = const((1 << 29) - 1)

_PIO = const(S_PORT)  # its address
_TIMER = const(S_PORT + 1)  # its address
_COUNT = const(S_PORT + 2)  # at the last reading
_READ_US = const(S_PORT + 3)

_MACHINES: list = []


@micropython.viper
def _fetch(machine: int, instruction: int) -> int:
    pio = ptr32(PIO1_BASE)
    pio[PIO_SM0_INSTR + machine * PIO_SM_WORDS] = instruction
    while (pio[PIO_FSTAT] >> (FSTAT_RXEMPTY_LSB + machine)) & 1:
        pass
    return pio[PIO_RXF0 + machine] & _COUNT_MASK


@micropython.viper
def sample_encoder(shaft_address: int) -> None:
    """Fill in the encoder's words for the next tick.

    Other interrupts and the main loop's locks make this late by up to a tick, which at speed is many
    counts. The timer runs from the same crystal as the ticks, so it tells by how much.
    """
    shaft = ptr32(shaft_address)
    pio = ptr32(shaft[_PIO])
    now = ptr32(shaft[_TIMER])[0] & _TIME_MASK
    pio[_INSTR_A] = INSTR_IN_X_32
    pio[_INSTR_B] = INSTR_IN_Y_32
    pio[_INSTR_A] = INSTR_IN_Y_32
    pio[_INSTR_B] = INSTR_IN_X_32
    if shaft[S_TIMES_PULSE]:
        pio[_INSTR_INDEX] = INSTR_IN_X_32

    late = (now - shaft[S_DUE_US]) & _TIME_MASK  # meanwhile the machines answer
    if late > _TIME_MASK >> 1 or shaft[S_DUE_US] < 0:
        late = 0  # the earliest reading so far sets the time for all
    shaft[S_DUE_US] = (now - late + TICK_US) & _TIME_MASK
    shaft[S_LATE_Q9] = late + ((late * 3) >> 7)
    span = (now - shaft[_READ_US]) & _TIME_MASK
    shaft[_READ_US] = now

    count = 0 - (pio[PIO_RXF0 + _A] & _COUNT_MASK) - (pio[PIO_RXF0 + _B] & _COUNT_MASK)
    count += (pio[PIO_RXF0 + _A] & _COUNT_MASK) + (pio[PIO_RXF0 + _B] & _COUNT_MASK)
    counts = ((count - shaft[_COUNT] + _COUNT_HALF) & _COUNT_MASK) - _COUNT_HALF
    shaft[_COUNT] = count
    shaft[S_NEW_COUNTS] = counts
    if shaft[S_TIMES_PULSE] == 0:
        return
    age = _COUNT_MASK - (pio[PIO_RXF0 + _INDEX] & _COUNT_MASK)
    if age == 0:
        return
    _MACHINES[_INDEX - _A].restart()
    if shaft[S_RESUMED] == 0:
        way = 1
        if counts < 0:
            way = -1
        if age >= span:
            age = span - 1
        shaft[S_INDEX_SEEN] = 1
        shaft[S_INDEX_AGE_Q9] = age + ((age * 3) >> 7) + 1
        shaft[S_INDEX_BACK] = counts * way * age // span * way  # rounded down: the index comes with a count
        shaft[S_INDEX_SLACK] = (counts * way) >> 4


class Counters:
    def __init__(self) -> None:
        self._programs: list = []
        _MACHINES.clear()

    def open(self, config: dict) -> None:
        from camless_fw.ports.rp2 import programs

        encoder = config["encoder"]
        if self._programs:  # it has been handed over, and runs
            if encoder["signals"] == "quadrature":
                programs.edge_counter = self._programs[0]  # feedback.py must share the one that is loaded
        elif encoder:
            a_pin = Pin(encoder["a_pin"], Pin.IN, Pin.PULL_UP)
            b_pin = a_pin if encoder["b_pin"] is None else Pin(encoder["b_pin"], Pin.IN, Pin.PULL_UP)
            is_quadrature = encoder["signals"] == "quadrature"
            program = programs.edge_counter if is_quadrature else programs.pulse_counter
            self._run(program, SYSTEM_HZ, a_pin, b_pin)
            self._run(program, SYSTEM_HZ, b_pin, a_pin, is_quadrature)  # at a standstill it answers 0
            pulse = encoder["marks"] or {"pin": encoder["index_pin"], "active": 1}
            if pulse["pin"] is not None:
                pin = Pin(pulse["pin"], Pin.IN, Pin.PULL_UP)
                self._run(programs.index_timer(pulse["active"]), 5_000_000, pin, pin)
                SHAFT[S_TIMES_PULSE] = 1
            SHAFT[_PIO], SHAFT[_TIMER] = PIO1_BASE, TIMER_RAW_LOW
            sample_encoder(addressof(SHAFT))  # a channel that starts high has counted an edge that never was
        elif config.get("probe"):
            axis = config["axes"][0]
            self._run(programs.pulse_counter, SYSTEM_HZ, Pin(axis["step_pin"]), Pin(axis["dir_pin"]))

    def _run(self, program: "Any", hz: int, edge_pin: Pin, level_pin: Pin, runs: bool = True) -> None:
        machine = StateMachine(
            _BLOCK_MACHINES + _A + len(_MACHINES), program, freq=hz, in_base=edge_pin, jmp_pin=level_pin
        )
        machine.exec("set(x, 0)")
        machine.exec("set(y, 0)")
        machine.active(runs)
        _MACHINES.append(machine)
        if program not in self._programs:
            self._programs.append(program)

    def pulses(self) -> tuple[int, int]:
        return -_fetch(_A, INSTR_IN_X_32) & _COUNT_MASK, -_fetch(_A, INSTR_IN_Y_32) & _COUNT_MASK

    def close(self) -> None:
        for machine in _MACHINES:
            machine.active(False)
        for program in self._programs:
            PIO(1).remove_program(program)
