"""The state machines that step, and the words of an axis that bursts.py needs for each."""

from machine import Pin
from micropython import const
from rp2 import PIO, StateMachine
from uctypes import addressof

from camless_fw.kernel.state import AXES, MASTER, words
from camless_fw.layout import (
    A_WORDS,
    M_TICK_CLOCKS,
    TICK_US,
)
from camless_fw.ports.rp2.rp2_layout import (
    P_DIR_CLOCKS,
    P_EARLIEST,
    P_FIFO,
    P_FLEVEL_LSB,
    P_HIGH,
    P_INVERT,
    P_NEXT_LANE,
    P_SHORTEST,
    P_START,
    P_TURNING_STEPS,
    PIO_TXF0,
)

_LONGEST_HIGH_CLOCKS = const(1026)


class Steppers:
    """A state machine for each stepper. The first paces the ticks, so a rig of servos has one too."""

    def __init__(self) -> None:
        self.machines: list[StateMachine] = []
        self.lanes: list = []  # the axis that each state machine steps
        self._pins: list[int] = []

    def open(self, axes: list) -> None:
        steppers = [(AXES[number], axis) for number, axis in enumerate(axes) if not axis["servo"]]
        widest_ns = max([axis["pulse_ns"] for _, axis in steppers] + [100])
        clock_ns = min(ns for ns in (8, 16, 32, 40) if widest_ns <= ns * _LONGEST_HIGH_CLOCKS)
        high_clocks = max(3, -(-widest_ns // clock_ns))
        MASTER[M_TICK_CLOCKS] = TICK_US * 1000 // clock_ns
        from camless_fw.ports.rp2 import programs

        self._program = programs.stepper(high_clocks, bool(steppers))
        hz = 1_000_000_000 // clock_ns
        for lane, (state, axis) in enumerate(steppers):
            state[P_INVERT] = axis["invert"]
            state[P_HIGH] = high_clocks
            state[P_SHORTEST] = high_clocks + max(4, -(-axis["pulse_ns"] // clock_ns))
            state[P_DIR_CLOCKS] = -(-axis["dir_ns"] // clock_ns)
            state[P_TURNING_STEPS] = axis["turning_steps"]
            step_pin, dir_pin = Pin(axis["step_pin"]), Pin(axis["dir_pin"])
            self.machines.append(
                StateMachine(lane, self._program, freq=hz, set_base=step_pin, out_base=dir_pin)
            )
            self.lanes.append(state)
            self._pins.append(axis["step_pin"])
        if not steppers:
            self.machines.append(StateMachine(0, self._program, freq=hz))
            self.lanes.append(words(A_WORDS))
        for lane, state in enumerate(self.lanes):
            state[P_FIFO], state[P_FLEVEL_LSB] = PIO_TXF0 + lane, 8 * lane
            state[P_NEXT_LANE] = 0
            if lane:
                self.lanes[lane - 1][P_NEXT_LANE] = addressof(state)
        self.mask = (1 << len(self.lanes)) - 1

    def rewind(self) -> None:
        """Stop the machines, which have run dry, and make them ready to start together."""
        for lane, machine in enumerate(self.machines):
            machine.active(False)
            machine.restart()
            self.lanes[lane][P_START] = self.lanes[lane][P_EARLIEST] = 0

    def close(self) -> None:
        if self.machines:
            self.machines[0].irq(None)
            self.rewind()
            PIO(0).remove_program(self._program)
        for number in self._pins:
            Pin(number, Pin.OUT, value=0)
