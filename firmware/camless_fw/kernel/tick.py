"""One tick: inputs, then the master, then each axis, then the cam switches."""

from typing import Any

import micropython

from camless_fw.inlining import inline
from camless_fw.kernel.counters import carry_laps, count_cycles
from camless_fw.kernel.follow import follow
from camless_fw.kernel.ranges import is_below
from camless_fw.kernel.state import AXES, MASTER
from camless_fw.layout import (
    A_MODE,
    A_MOVE,
    A_NEXT_AXIS,
    A_POWERED,
    A_SPEED,
    CYCLE,
    FAULT_HUNG,
    FAULT_INPUT,
    FAULT_NONE,
    IN_BUTTON,
    M_ANGLE,
    M_ARMED,
    M_AXES,
    M_BUTTON_TICKS,
    M_COUNTED,
    M_CYCLE,
    M_CYCLES_LEFT,
    M_DIRECTION,
    M_FAULT,
    M_FIRST_AXIS,
    M_GRACE,
    M_HAS_BACKLASH,
    M_HAS_ENCODER,
    M_LATCHED,
    M_LEVELS,
    M_MOVE,
    M_OFF_CAM,
    M_PATIENCE,
    M_PROGRESS,
    M_SEEN,
    M_SHAFT,
    M_SPEED,
    M_SWITCHES,
    M_SWITCHING,
    M_TARGET_SPEED,
    M_TOP_SPEED,
    M_TRACK,
    M_TRIGGER_DEBOUNCE,
    M_TRIPPED,
    M_WATCH,
    MODE_BRAKE,
    MODE_STILL,
)

# Code costs heap, so a rig that needs one of these puts it here.
ramp: "Any" = None
read_shaft: "Any" = None
guard_end: "Any" = None
take_pulse: "Any" = None
steer: "Any" = None
take_up_backlash: "Any" = None
note_steps: "Any" = None
work_switches: "Any" = None


@micropython.viper
def stop_axes(at_once: bool) -> None:
    """Leave the cam. Each axis brakes at its own limit, or with `at_once` gets no further pulse."""
    master = ptr32(MASTER)
    master[M_TARGET_SPEED] = 0
    master[M_TOP_SPEED] = 0
    master[M_SWITCHING] = 0
    master[M_SWITCHES] = 0
    if master[M_HAS_ENCODER] == 0:
        master[M_SPEED] = 0
    for number in range(master[M_AXES]):
        axis = ptr32(AXES[number])
        if at_once:
            axis[A_MODE] = MODE_STILL
            axis[A_SPEED] = 0
            axis[A_MOVE] = 0
            axis[A_POWERED] = 0
        elif axis[A_MODE] != MODE_STILL:
            axis[A_MODE] = MODE_BRAKE


@micropython.viper
def tick() -> None:
    """Compute the next tick. The port then queues each axis's burst and sets the switches."""
    master = ptr32(MASTER)
    axis = ptr32(master[M_FIRST_AXIS])  # Thumb has registers for only the first two variables
    _take_inputs(master)
    _count_down(master)
    move = _masters_move(master)
    if master[M_COUNTED]:
        move = _counted_move(master, move)
    _turn_master(master, move)

    if master[M_FAULT]:
        stop_axes(False)
    if master[M_TRACK]:
        steer(master)
    left = master[M_AXES]
    while left:
        if axis[A_MODE]:  # MODE_STILL is 0
            follow(axis, master)
        else:
            axis[A_MOVE] = 0
        axis = ptr32(axis[A_NEXT_AXIS])
        left -= 1
    if master[M_HAS_BACKLASH]:
        take_up_backlash(master)
    if master[M_WATCH]:
        note_steps(master)
    if master[M_SWITCHING]:
        work_switches(master)


@inline
def _take_inputs(master: ptr32) -> None:
    seen = master[M_LEVELS] | master[M_LATCHED]
    master[M_LATCHED] = 0
    master[M_SEEN] = seen
    if seen:
        if seen & master[M_ARMED]:
            master[M_TRIPPED] = master[M_TRIPPED] | (seen & master[M_ARMED])
            master[M_FAULT] = FAULT_INPUT
            stop_axes(True)
        if seen & IN_BUTTON:
            master[M_BUTTON_TICKS] = master[M_BUTTON_TICKS] + 1


@inline
def _count_down(master: ptr32) -> None:
    if master[M_PATIENCE]:
        master[M_PATIENCE] = master[M_PATIENCE] - 1
        if not master[M_PATIENCE] and master[M_FAULT] == FAULT_NONE:
            master[M_FAULT] = FAULT_HUNG
    if master[M_GRACE]:
        master[M_GRACE] = master[M_GRACE] - 1


@inline
def _masters_move(master: ptr32) -> int:
    if master[M_HAS_ENCODER]:
        return int(read_shaft(ptr32(master[M_SHAFT]), master))
    if master[M_SPEED] == master[M_TARGET_SPEED] and not master[M_COUNTED]:
        return master[M_SPEED]
    return int(ramp(master))


@inline
def _counted_move(master: ptr32, move: int) -> int:
    """The share of the master's move that the cam takes, when it turns only for the cycles left."""
    if master[M_TRIGGER_DEBOUNCE]:
        move = int(take_pulse(master, move))
    progress = master[M_PROGRESS] + move * master[M_DIRECTION]
    if master[M_CYCLES_LEFT] and is_below(progress, CYCLE):
        master[M_PROGRESS] = progress  # the usual case, without the cost of a call
    else:
        move = int(count_cycles(master, move))
    if master[M_HAS_ENCODER] | master[M_OFF_CAM]:
        guard_end(master, move)
    return move


@inline
def _turn_master(master: ptr32, move: int) -> None:
    master[M_MOVE] = move
    angle = master[M_ANGLE] + move
    if not is_below(angle, CYCLE):
        way = 1 if angle > 0 else -1
        angle -= way * CYCLE
        master[M_CYCLE] = master[M_CYCLE] + way
        carry_laps(master, M_CYCLE)
    master[M_ANGLE] = angle
