"""What PIO1 counts: the encoder and its index, or the pulses of a self-test.

The counts stay in the machines' X and Y registers. Forcing an `in` fetches one, so no edge costs
an interrupt and no FIFO can overflow.
"""

import micropython
from machine import Pin
from micropython import const
from rp2 import PIO, StateMachine

from camless_fw.kernel.state import SHAFT, words
from camless_fw.layout import (
    S_INDEX_BACK,
    S_INDEX_SEEN,
    S_INDEX_SLACK,
    S_NEW_COUNTS,
    S_PER_TURN,
    S_RESUMED,
    TICK_US,
)
from camless_fw.ports.rp2 import programs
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

_FIRST_MACHINE = const(4)
_INDEX_MACHINE = const(2)
_COUNT_MASK = const(0xFFFFFF)
_COUNT_HALF = const(0x800000)
_INSTR_A = const(PIO_SM0_INSTR)
_INSTR_B = const(PIO_SM0_INSTR + PIO_SM_WORDS)

_LAST_COUNT = words(1)
_MACHINES: list = []


@micropython.viper
def _fetch(machine: int, instruction: int) -> int:
    pio = ptr32(PIO1_BASE)
    pio[PIO_SM0_INSTR + machine * PIO_SM_WORDS] = instruction
    while (pio[PIO_FSTAT] >> (FSTAT_RXEMPTY_LSB + machine)) & 1:
        pass
    return pio[PIO_RXF0 + machine] & _COUNT_MASK


@micropython.viper
def sample_encoder() -> None:
    """Fill in the encoder's words for the next tick."""
    pio = ptr32(PIO1_BASE)
    pio[_INSTR_A] = INSTR_IN_X_32
    pio[_INSTR_B] = INSTR_IN_Y_32
    pio[_INSTR_A] = INSTR_IN_Y_32
    pio[_INSTR_B] = INSTR_IN_X_32
    shaft = ptr32(SHAFT)  # which takes long enough for the machines to have answered
    count = 0 - (pio[PIO_RXF0] & _COUNT_MASK) - (pio[PIO_RXF0 + 1] & _COUNT_MASK)
    count += (pio[PIO_RXF0] & _COUNT_MASK) + (pio[PIO_RXF0 + 1] & _COUNT_MASK)
    last = ptr32(_LAST_COUNT)
    counts = ((count - last[0] + _COUNT_HALF) & _COUNT_MASK) - _COUNT_HALF
    last[0] = count
    shaft[S_NEW_COUNTS] = counts
    if shaft[S_PER_TURN]:
        age_us = _COUNT_MASK - int(_fetch(_INDEX_MACHINE, INSTR_IN_X_32))
        if age_us:
            _MACHINES[_INDEX_MACHINE].restart()
            if age_us < 2 * TICK_US and shaft[S_RESUMED] == 0:
                shaft[S_INDEX_SEEN] = 1
                shaft[S_INDEX_BACK] = (counts * age_us + TICK_US // 2) // TICK_US
                if counts < 0:
                    counts = 0 - counts
                shaft[S_INDEX_SLACK] = counts >> 1  # another interrupt may have delayed a sample
            else:
                shaft[S_RESUMED] = 1


class Counters:
    def __init__(self, config: dict) -> None:
        self._programs: list = []
        _MACHINES.clear()
        encoder = config["encoder"]
        if encoder:
            a_pin, b_pin = (Pin(encoder[key], Pin.IN, Pin.PULL_UP) for key in ("a_pin", "b_pin"))
            self._run(programs.edge_counter, SYSTEM_HZ, a_pin, b_pin)
            self._run(programs.edge_counter, SYSTEM_HZ, b_pin, a_pin)
            if encoder["index_pin"] is not None:
                index_pin = Pin(encoder["index_pin"], Pin.IN, Pin.PULL_UP)
                self._run(programs.index_timer, 5_000_000, index_pin, index_pin)
            sample_encoder()  # a channel that starts high has counted an edge that never was
        elif config.get("probe"):
            axis = config["axes"][0]
            self._run(programs.pulse_counter, SYSTEM_HZ, Pin(axis["step_pin"]), Pin(axis["dir_pin"]))

    def _run(self, program: list, hz: int, edge_pin: Pin, level_pin: Pin) -> None:
        machine = StateMachine(
            _FIRST_MACHINE + len(_MACHINES), program, hz, in_base=edge_pin, jmp_pin=level_pin
        )
        machine.exec("set(x, 0)")
        machine.exec("set(y, 0)")
        machine.active(True)
        _MACHINES.append(machine)
        if program not in self._programs:
            self._programs.append(program)

    def pulses(self) -> tuple[int, int]:
        return -_fetch(0, INSTR_IN_X_32) & _COUNT_MASK, -_fetch(0, INSTR_IN_Y_32) & _COUNT_MASK

    def close(self) -> None:
        for machine in _MACHINES:
            machine.active(False)
        for program in self._programs:
            PIO(1).remove_program(program)
