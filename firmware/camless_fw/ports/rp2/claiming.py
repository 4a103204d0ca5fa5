"""Gives a rig its state machines. Code costs heap, so this is let go once the rig is set up."""

from typing import Any

import micropython
from machine import Pin
from micropython import const
from rp2 import StateMachine
from uctypes import addressof

from camless_fw.kernel.state import AXES, MASTER, SHAFT, words
from camless_fw.layout import A_WORDS, M_TICK_CLOCKS, S_TIMES_EDGES, S_TIMES_PULSE, TICK_US
from camless_fw.ports.rp2 import programs
from camless_fw.ports.rp2.rp2_layout import (
    COUNTER,
    E_B_BIT,
    E_CLOCK,
    E_EDGE_RESTART,
    E_INDEX_RESTART,
    E_PIO,
    EDGE_TIMER,
    INDEX_TIMER,
    P_DIR_CLOCKS,
    P_FIFO,
    P_FLEVEL_LSB,
    P_HIGH,
    P_INVERT,
    P_NEXT_LANE,
    P_SHORTEST,
    P_TURNING_STEPS,
    PIO1_BASE,
    PIO_SM0_ADDR,
    PIO_SM_WORDS,
    PIO_TXF0,
    SYSTEM_HZ,
)
from camless_fw.ports.rp2.steppers import Steppers
from camless_fw.ports.rp2.system import TIMER_RAW_LOW

_LONGEST_HIGH_CLOCKS = const(1026)
_BLOCK_MACHINES = const(4)
_TIMER_HZ = const(5_000_000)


def claim_steppers(owner: Steppers, axes: list) -> None:
    steppers = [(AXES[number], axis) for number, axis in enumerate(axes) if not axis["servo"]]
    widest_ns = max([axis["pulse_ns"] for _, axis in steppers] + [100])
    clock_ns = min(ns for ns in (8, 16, 32, 40) if widest_ns <= ns * _LONGEST_HIGH_CLOCKS)
    high_clocks = max(3, -(-widest_ns // clock_ns))
    MASTER[M_TICK_CLOCKS] = TICK_US * 1000 // clock_ns

    owner.program = programs.stepper(high_clocks, bool(steppers))
    hz = 1_000_000_000 // clock_ns
    for lane, (state, axis) in enumerate(steppers):
        state[P_INVERT] = axis["invert"]
        state[P_HIGH] = high_clocks
        state[P_SHORTEST] = high_clocks + max(4, -(-axis["pulse_ns"] // clock_ns))
        state[P_DIR_CLOCKS] = -(-axis["dir_ns"] // clock_ns)
        state[P_TURNING_STEPS] = axis["turning_steps"]
        step_pin, dir_pin = Pin(axis["step_pin"]), Pin(axis["dir_pin"])
        owner.machines.append(StateMachine(lane, owner.program, freq=hz, set_base=step_pin, out_base=dir_pin))
        owner.lanes.append(state)
        owner.pins.append(axis["step_pin"])
    if not steppers:
        owner.machines.append(StateMachine(0, owner.program, freq=hz))
        owner.lanes.append(words(A_WORDS))
    for lane, state in enumerate(owner.lanes):
        state[P_FIFO], state[P_FLEVEL_LSB] = PIO_TXF0 + lane, 8 * lane
        state[P_NEXT_LANE] = 0
        if lane:
            owner.lanes[lane - 1][P_NEXT_LANE] = addressof(state)
    owner.mask = (1 << len(owner.lanes)) - 1


def claim_counters(owner: "Any", config: dict) -> None:
    encoder = config["encoder"]
    if owner.programs:  # it has been handed over, and runs
        if encoder["signals"] == "quadrature":
            programs.edge_counter = owner.programs[0]  # feedback.py must share the one that is loaded
    elif encoder:
        a_pin = Pin(encoder["a_pin"], Pin.IN, Pin.PULL_UP)
        b_pin = a_pin if encoder["b_pin"] is None else Pin(encoder["b_pin"], Pin.IN, Pin.PULL_UP)
        is_quadrature = encoder["signals"] == "quadrature"
        counter = programs.edge_counter if is_quadrature else programs.pulse_counter
        _run(owner, COUNTER, counter, SYSTEM_HZ, a_pin, b_pin)
        timers = {}
        if is_quadrature:
            from camless_fw.kernel import shaft, timed_edges

            shaft.guess_by_edges = timed_edges.guess_by_edges
            timers[1] = programs.pulse_timer(1)
            SHAFT[E_EDGE_RESTART] = _run(owner, EDGE_TIMER, timers[1], _TIMER_HZ, a_pin, a_pin)
            SHAFT[E_B_BIT], SHAFT[S_TIMES_EDGES] = (encoder["b_pin"] - encoder["a_pin"]) % 32, 1
        pulse = encoder["marks"] or {"pin": encoder["index_pin"], "active": 1}
        if pulse["pin"] is not None:
            pin = Pin(pulse["pin"], Pin.IN, Pin.PULL_UP)
            timer = timers.get(pulse["active"]) or programs.pulse_timer(pulse["active"])
            SHAFT[E_INDEX_RESTART] = _run(owner, INDEX_TIMER, timer, _TIMER_HZ, pin, pin)
            SHAFT[S_TIMES_PULSE] = 1
        SHAFT[E_PIO], SHAFT[E_CLOCK] = PIO1_BASE, TIMER_RAW_LOW
        owner.begin()
    elif config.get("probe"):
        axis = config["axes"][0]
        _run(owner, COUNTER, programs.pulse_counter, SYSTEM_HZ, Pin(axis["step_pin"]), Pin(axis["dir_pin"]))


def _run(owner: "Any", number: int, program: "Any", hz: int, edge_pin: Pin, level_pin: Pin) -> int:
    """Gives the instruction that begins the program again."""
    machine = StateMachine(_BLOCK_MACHINES + number, program, freq=hz, in_base=edge_pin, jmp_pin=level_pin)
    machine.exec("set(x, 0)")
    machine.exec("set(y, 0)")
    start = _address(number)
    machine.active(True)
    owner.machines.append(machine)
    if program not in owner.programs:
        owner.programs.append(program)
    return start


@micropython.viper
def _address(machine: int) -> int:
    """Of its next instruction. That is also the instruction for a jump there."""
    return ptr32(PIO1_BASE)[PIO_SM0_ADDR + machine * PIO_SM_WORDS]
