"""The state machines that step. claiming.py sets them up, and bursts.py feeds them."""

from typing import Any

from machine import Pin
from rp2 import PIO, StateMachine

from camless_fw.ports.rp2.rp2_layout import (
    P_EARLIEST,
    P_START,
)


class Steppers:
    """A state machine for each stepper. The first paces the ticks, so a rig of servos has one too."""

    def __init__(self) -> None:
        self.machines: list[StateMachine] = []
        self.lanes: list = []  # the axis that each state machine steps
        self.pins: list[int] = []
        self.program: Any = None
        self.mask = 0  # a bit for each machine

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
            PIO(0).remove_program(self.program)
        for number in self.pins:
            Pin(number, Pin.OUT, value=0)
