"""A PIO block: its program memory, and its registers as the RP2040 data sheet lays them out."""

import errno
from typing import Any

from camless.sim.virtual.flash import FirmwareOSError
from camless.sim.virtual.rp2.assembler import Program
from camless.sim.virtual.rp2.state_machines import StateMachine, Stepper
from camless.sim.virtual.viper import ViperError

_CTRL, _FSTAT, _FDEBUG, _FLEVEL, _TXF0, _RXF0 = 0, 1, 2, 3, 4, 8
_SM0_ADDR, _SM0_INSTR, _SM_WORDS = 0xD4 // 4, 0xD8 // 4, 6
_RXEMPTY_LSB, _TXSTALL_LSB = 8, 24
_PROGRAM_WORDS = 32


class Pio:
    IN_LOW, IN_HIGH, OUT_LOW, OUT_HIGH = range(4)
    SHIFT_LEFT, SHIFT_RIGHT = range(2)

    def __init__(self) -> None:
        self._machines: dict[int, Any] = {}
        self._steppers: list[tuple[int, Stepper]] = []
        self._programs: list[Program] = []

    @property
    def free_words(self) -> int:
        return _PROGRAM_WORDS - sum(program.words for program in self._programs)

    def add(self, number: int, machine: StateMachine) -> None:
        if not any(machine.program is program for program in self._programs):
            if machine.program.words > self.free_words:
                raise FirmwareOSError(errno.ENOMEM)
            self._programs.append(machine.program)
        loaded = [program is machine.program for program in self._programs].index(True)
        machine.address = _PROGRAM_WORDS - sum(program.words for program in self._programs[: loaded + 1])
        self._machines[number] = machine
        self._steppers = [item for item in self._machines.items() if isinstance(item[1], Stepper)]

    def remove_program(self, removed: Program) -> None:
        if any(machine.running and machine.program is removed for machine in self._machines.values()):
            raise ViperError("PIO: a running program was removed")
        self._programs = [program for program in self._programs if program is not removed]

    def __getitem__(self, register: int) -> int:
        word = 0
        if register == _FLEVEL:
            for number, stepper in self._steppers:
                word |= stepper.level() << 8 * number
        elif register == _FDEBUG:
            for number, stepper in self._steppers:
                word |= stepper.stalled << _TXSTALL_LSB + number
        elif _RXF0 <= register < _RXF0 + 4:
            if not self._machines[register - _RXF0].received:
                raise ViperError("PIO: an empty FIFO was read")
            word = self._machines[register - _RXF0].received.popleft()
        elif register == _FSTAT:
            for number, machine in self._machines.items():
                word |= (not machine.received) << _RXEMPTY_LSB + number
        elif register == _CTRL:
            word = sum(machine.running << number for number, machine in self._machines.items())
        elif register >= _SM0_ADDR and (register - _SM0_ADDR) % _SM_WORDS == 0:
            word = self._machines[(register - _SM0_ADDR) // _SM_WORDS].address  # it is read before the start
        else:
            raise ViperError(f"PIO: reading word {register} is not modelled")
        return word

    def __setitem__(self, register: int, word: int) -> None:
        if _TXF0 <= register < _TXF0 + 4:
            self._machines[register - _TXF0].put(word)
        elif register >= _SM0_INSTR and (register - _SM0_INSTR) % _SM_WORDS == 0:
            self._machines[(register - _SM0_INSTR) // _SM_WORDS].exec(word)
        elif register == _FDEBUG:
            for number, stepper in self._steppers:
                if word >> _TXSTALL_LSB + number & 1:
                    stepper.clear_stall()
        elif register == _CTRL:
            for number, machine in self._machines.items():
                machine.active(word >> number & 1)
        else:
            raise ViperError(f"PIO: writing word {register} is not modelled")
