"""What PIO1 counts and times: the encoder and its index, or the pulses of a self-test.

The counts and the times stay in the machines' X and Y registers. Forcing an `in` fetches one, so no
edge costs an interrupt and no FIFO can overflow. One machine counts both edges of channel A, and
the two pins' levels tell which of the four counts of a period the shaft is on. That leaves a
machine to time A's rises.
"""

from typing import Any

import micropython
from machine import Pin
from micropython import const
from rp2 import PIO, StateMachine
from uctypes import addressof

from camless_fw.inlining import inline
from camless_fw.kernel.ranges import is_below
from camless_fw.kernel.state import SHAFT
from camless_fw.layout import (
    S_DUE_US,
    S_EDGE_AGE_Q9,
    S_EDGE_BACK,
    S_INDEX_AGE_Q9,
    S_INDEX_BACK,
    S_INDEX_SEEN,
    S_INDEX_SLACK,
    S_LATE_Q9,
    S_NEW_COUNTS,
    S_PORT,
    S_RESUMED,
    S_TIMES_EDGES,
    S_TIMES_PULSE,
    TICK_US,
)
from camless_fw.ports.rp2.rp2_layout import (
    FSTAT_RXEMPTY_LSB,
    INSTR_IN_PINS_32,
    INSTR_IN_X_32,
    INSTR_IN_Y_32,
    PIO1_BASE,
    PIO_FSTAT,
    PIO_RXF0,
    PIO_SM0_ADDR,
    PIO_SM0_INSTR,
    PIO_SM_WORDS,
    SYSTEM_HZ,
)
from camless_fw.ports.rp2.system import TIMER_RAW_LOW

_BLOCK_MACHINES = const(4)
_COUNTER = const(1)  # the machines' numbers in their block. A Pico W's radio takes the first
_EDGE_TIMER = const(2)
_INDEX_TIMER = const(3)
_TIMER_HZ = const(5_000_000)
_COUNT_MASK = const(0xFFFFFF)
_COUNT_HALF = const(0x800000)
_TIME_MASK = const((1 << 29) - 1)

_PIO = const(S_PORT)  # its address
_CLOCK = const(S_PORT + 1)  # its address
_COUNT = const(S_PORT + 2)  # at the last reading
_READ_US = const(S_PORT + 3)
_B_BIT = const(S_PORT + 4)  # of the pins, from A's
_EDGE_RESTART = const(S_PORT + 5)  # the instruction for that
_INDEX_RESTART = const(S_PORT + 6)


@inline
def _force(pio: ptr32, machine: int, instruction: int) -> None:
    pio[PIO_SM0_INSTR + machine * PIO_SM_WORDS] = instruction


@inline
def _in_q9(microseconds: int) -> int:
    return ((microseconds * 3) >> 7) + microseconds


@micropython.viper
def _fetch(machine: int, instruction: int) -> int:
    pio = ptr32(PIO1_BASE)
    _force(pio, machine, instruction)
    while (pio[PIO_FSTAT] >> (FSTAT_RXEMPTY_LSB + machine)) & 1:
        pass
    return pio[PIO_RXF0 + machine] & _COUNT_MASK


@micropython.viper
def sample_encoder(shaft_address: int) -> None:
    """Fill in the encoder's words for the next tick."""
    shaft = ptr32(shaft_address)
    pio = ptr32(shaft[_PIO])
    now = ptr32(shaft[_CLOCK])[0] & _TIME_MASK
    _force(pio, _COUNTER, INSTR_IN_X_32)
    _force(pio, _COUNTER, INSTR_IN_Y_32)
    if shaft[S_TIMES_EDGES]:
        _force(pio, _COUNTER, INSTR_IN_PINS_32)
        _force(pio, _EDGE_TIMER, INSTR_IN_X_32)
    if shaft[S_TIMES_PULSE]:
        _force(pio, _INDEX_TIMER, INSTR_IN_X_32)
    span = _note_time(shaft, now)  # meanwhile the machines answer

    count = 0 - (pio[PIO_RXF0 + _COUNTER] & _COUNT_MASK)
    count += pio[PIO_RXF0 + _COUNTER] & _COUNT_MASK
    if shaft[S_TIMES_EDGES]:
        count = _with_b_edges(count, pio[PIO_RXF0 + _COUNTER], shaft[_B_BIT])
    counts = ((count - shaft[_COUNT] + _COUNT_HALF) & _COUNT_MASK) - _COUNT_HALF
    shaft[_COUNT] = count
    shaft[S_NEW_COUNTS] = counts
    way = -1 if counts < 0 else 1
    counts *= way
    if shaft[S_TIMES_EDGES]:
        _time_edge(shaft, pio, counts, way, span)
    if shaft[S_TIMES_PULSE]:
        _time_index(shaft, pio, counts, way, span)


@inline
def _note_time(shaft: ptr32, now: int) -> int:
    """Gives the microseconds since the last reading.

    Other interrupts and the main loop's locks make a reading late by up to a tick, which at speed is
    many counts. The clock runs from the same crystal as the ticks, so it tells by how much.
    """
    late = (now - shaft[S_DUE_US]) & _TIME_MASK
    if late > _TIME_MASK >> 1 or shaft[S_DUE_US] < 0:
        late = 0  # the earliest reading so far sets the time for all
    shaft[S_DUE_US] = (now - late + TICK_US) & _TIME_MASK
    shaft[S_LATE_Q9] = _in_q9(late)
    span = (now - shaft[_READ_US]) & _TIME_MASK
    shaft[_READ_US] = now
    return span


@inline
def _with_b_edges(a_count: int, levels: int, b_bit: int) -> int:
    """(A, B) is 00, 10, 11, 01 for counts 0 to 3. The levels may be a count newer than `a_count`."""
    b_level = (levels >> b_bit) & 1
    lowest = (a_count << 1) - 2
    return (((levels & 1 ^ b_level) + (b_level << 1) - lowest) & 3) + lowest


@inline
def _time_edge(shaft: ptr32, pio: ptr32, counts: int, way: int, span: int) -> None:
    """The first rise of A since the last reading. Going up it makes count 1 of the four; going down, 2."""
    shaft[S_EDGE_AGE_Q9] = 0
    age = _COUNT_MASK - (pio[PIO_RXF0 + _EDGE_TIMER] & _COUNT_MASK)
    if not age:
        return
    _force(pio, _EDGE_TIMER, shaft[_EDGE_RESTART])
    if age <= span and span < 2 * TICK_US and counts < TICK_US * 4:
        back = (shaft[_COUNT] - 1 if way > 0 else 2 - shaft[_COUNT]) & 3
        back += (counts * age // span - back + 2) & ~3
        if is_below(back, counts):
            shaft[S_EDGE_BACK] = back
            shaft[S_EDGE_AGE_Q9] = _in_q9(age)


@inline
def _time_index(shaft: ptr32, pio: ptr32, counts: int, way: int, span: int) -> None:
    age = _COUNT_MASK - (pio[PIO_RXF0 + _INDEX_TIMER] & _COUNT_MASK)
    if not age:
        return
    _force(pio, _INDEX_TIMER, shaft[_INDEX_RESTART])
    if not shaft[S_RESUMED]:
        if age >= span:
            age = span - 1
        shaft[S_INDEX_SEEN] = 1
        shaft[S_INDEX_AGE_Q9] = _in_q9(age) + 1
        shaft[S_INDEX_BACK] = counts * age // span * way  # rounded down: the index comes with a count
        shaft[S_INDEX_SLACK] = counts >> 4


@micropython.viper
def _address(machine: int) -> int:
    """Of its next instruction. That is also the instruction for a jump there."""
    return ptr32(PIO1_BASE)[PIO_SM0_ADDR + machine * PIO_SM_WORDS]


class Counters:
    def __init__(self) -> None:
        self._programs: list = []
        self._machines: list = []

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
            counter = programs.edge_counter if is_quadrature else programs.pulse_counter
            self._run(_COUNTER, counter, SYSTEM_HZ, a_pin, b_pin)
            timers = {}
            if is_quadrature:
                from camless_fw.kernel import shaft, timed_edges

                shaft.guess_by_edges = timed_edges.guess_by_edges
                timers[1] = programs.pulse_timer(1)
                SHAFT[_EDGE_RESTART] = self._run(_EDGE_TIMER, timers[1], _TIMER_HZ, a_pin, a_pin)
                SHAFT[_B_BIT], SHAFT[S_TIMES_EDGES] = (encoder["b_pin"] - encoder["a_pin"]) % 32, 1
            pulse = encoder["marks"] or {"pin": encoder["index_pin"], "active": 1}
            if pulse["pin"] is not None:
                pin = Pin(pulse["pin"], Pin.IN, Pin.PULL_UP)
                timer = timers.get(pulse["active"]) or programs.pulse_timer(pulse["active"])
                SHAFT[_INDEX_RESTART] = self._run(_INDEX_TIMER, timer, _TIMER_HZ, pin, pin)
                SHAFT[S_TIMES_PULSE] = 1
            SHAFT[_PIO], SHAFT[_CLOCK] = PIO1_BASE, TIMER_RAW_LOW
            sample_encoder(addressof(SHAFT))  # the count begins wherever the pins' levels put it
        elif config.get("probe"):
            axis = config["axes"][0]
            self._run(
                _COUNTER, programs.pulse_counter, SYSTEM_HZ, Pin(axis["step_pin"]), Pin(axis["dir_pin"])
            )

    def _run(self, number: int, program: "Any", hz: int, edge_pin: Pin, level_pin: Pin) -> int:
        """Gives the instruction that begins the program again."""
        machine = StateMachine(
            _BLOCK_MACHINES + number, program, freq=hz, in_base=edge_pin, jmp_pin=level_pin
        )
        machine.exec("set(x, 0)")
        machine.exec("set(y, 0)")
        start = _address(number)
        machine.active(True)
        self._machines.append(machine)
        if program not in self._programs:
            self._programs.append(program)
        return start

    def pulses(self) -> tuple[int, int]:
        return -_fetch(_COUNTER, INSTR_IN_X_32) & _COUNT_MASK, -_fetch(_COUNTER, INSTR_IN_Y_32) & _COUNT_MASK

    def close(self) -> None:
        for machine in self._machines:
            machine.active(False)
        for program in self._programs:
            PIO(1).remove_program(program)
