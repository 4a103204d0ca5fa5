"""What PIO1 counts and times: the encoder and its index, or the pulses of a self-test.

The counts and the times stay in the machines' X and Y registers. Forcing an `in` fetches one, so no
edge costs an interrupt and no FIFO can overflow. One machine counts both edges of channel A, and
the two pins' levels tell which of the four counts of a period the shaft is on. That leaves a
machine to time A's rises.
"""

import micropython
from micropython import const
from rp2 import PIO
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
    S_RESUMED,
    S_TIMES_EDGES,
    S_TIMES_PULSE,
    TICK_US,
)
from camless_fw.ports.rp2.rp2_layout import (
    COUNTER,
    E_B_BIT,
    E_CLOCK,
    E_COUNT,
    E_EDGE_RESTART,
    E_INDEX_RESTART,
    E_PIO,
    E_READ_US,
    EDGE_TIMER,
    FSTAT_RXEMPTY_LSB,
    INDEX_TIMER,
    INSTR_IN_PINS_32,
    INSTR_IN_X_32,
    INSTR_IN_Y_32,
    PIO1_BASE,
    PIO_FSTAT,
    PIO_RXF0,
    PIO_SM0_INSTR,
    PIO_SM_WORDS,
)

_COUNT_MASK = const(0xFFFFFF)
_COUNT_HALF = const(0x800000)
_TIME_MASK = const((1 << 29) - 1)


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
    pio = ptr32(shaft[E_PIO])
    now = ptr32(shaft[E_CLOCK])[0] & _TIME_MASK
    _force(pio, COUNTER, INSTR_IN_X_32)
    _force(pio, COUNTER, INSTR_IN_Y_32)
    if shaft[S_TIMES_EDGES]:
        _force(pio, COUNTER, INSTR_IN_PINS_32)
        _force(pio, EDGE_TIMER, INSTR_IN_X_32)
    if shaft[S_TIMES_PULSE]:
        _force(pio, INDEX_TIMER, INSTR_IN_X_32)
    span = _note_time(shaft, now)  # meanwhile the machines answer

    count = 0 - (pio[PIO_RXF0 + COUNTER] & _COUNT_MASK)
    count += pio[PIO_RXF0 + COUNTER] & _COUNT_MASK
    if shaft[S_TIMES_EDGES]:
        count = _with_b_edges(count, pio[PIO_RXF0 + COUNTER], shaft[E_B_BIT])
    counts = ((count - shaft[E_COUNT] + _COUNT_HALF) & _COUNT_MASK) - _COUNT_HALF
    shaft[E_COUNT] = count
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
    span = (now - shaft[E_READ_US]) & _TIME_MASK
    shaft[E_READ_US] = now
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
    age = _COUNT_MASK - (pio[PIO_RXF0 + EDGE_TIMER] & _COUNT_MASK)
    if not age:
        return
    _force(pio, EDGE_TIMER, shaft[E_EDGE_RESTART])
    if age <= span and span < 2 * TICK_US and counts < TICK_US * 4:
        back = (shaft[E_COUNT] - 1 if way > 0 else 2 - shaft[E_COUNT]) & 3
        back += (counts * age // span - back + 2) & ~3
        if is_below(back, counts):
            shaft[S_EDGE_BACK] = back
            shaft[S_EDGE_AGE_Q9] = _in_q9(age)


@inline
def _time_index(shaft: ptr32, pio: ptr32, counts: int, way: int, span: int) -> None:
    age = _COUNT_MASK - (pio[PIO_RXF0 + INDEX_TIMER] & _COUNT_MASK)
    if not age:
        return
    _force(pio, INDEX_TIMER, shaft[E_INDEX_RESTART])
    if not shaft[S_RESUMED]:
        if age >= span:
            age = span - 1
        shaft[S_INDEX_SEEN] = 1
        shaft[S_INDEX_AGE_Q9] = _in_q9(age) + 1
        shaft[S_INDEX_BACK] = counts * age // span * way  # rounded down: the index comes with a count
        shaft[S_INDEX_SLACK] = counts >> 4


class Counters:
    def __init__(self) -> None:
        self.programs: list = []
        self.machines: list = []

    def begin(self) -> None:
        """The count begins wherever the pins' levels put it."""
        sample_encoder(addressof(SHAFT))

    def pulses(self) -> tuple[int, int]:
        return -_fetch(COUNTER, INSTR_IN_X_32) & _COUNT_MASK, -_fetch(COUNTER, INSTR_IN_Y_32) & _COUNT_MASK

    def close(self) -> None:
        for machine in self.machines:
            machine.active(False)
        for program in self.programs:
            PIO(1).remove_program(program)
