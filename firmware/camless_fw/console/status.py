"""The answer to `status`. A host asks for it throughout a run, so it allocates nothing."""

from camless_fw.console.output import Output
from camless_fw.control.controller import Controller
from camless_fw.kernel.state import MASTER, words
from camless_fw.layout import (
    A_LAPS,
    A_STEPS,
    ANGLE_PER_DEG,
    LAP,
    M_ANGLE,
    M_CYCLE,
    M_CYCLE_LAPS,
    M_SPEED,
    MAX_AXES,
    MILLION,
    SPEED_PER_MRPM,
)
from camless_fw.ports import port

_STEPS = words(MAX_AXES)
_LAPS = words(MAX_AXES)
_KEYS = (" pos=", " steps=", " table=", " homed=", " scale=", " phase=")


def write_status(output: Output, controller: Controller) -> None:
    axes = controller.axes
    key = port.lock()
    speed, angle = MASTER[M_SPEED], MASTER[M_ANGLE]
    cycle, cycle_laps = MASTER[M_CYCLE], MASTER[M_CYCLE_LAPS]
    for axis in axes:
        _STEPS[axis.number] = axis.words[A_STEPS]
        _LAPS[axis.number] = axis.words[A_LAPS]
    port.unlock(key)

    output.text("ok state=")
    output.text(controller.state)
    output.text(" rpm=")
    output.ratio(speed, 1, 1000 * SPEED_PER_MRPM, 3)
    output.text(" cycle=")
    output.ratio(cycle_laps * LAP + cycle)
    output.text(" angle=")
    output.ratio(angle // (ANGLE_PER_DEG // 1000), 1, 1000, 3)
    for name in _KEYS:
        output.text(name)
        for axis in axes:
            if axis.number:
                output.text(",")
            steps = _LAPS[axis.number] * LAP + _STEPS[axis.number]
            if name == " pos=":
                per_unit = axis.limits["steps_per_unit"]
                output.ratio(steps, per_unit[1], per_unit[0], 4 if per_unit[0] // per_unit[1] < 1000 else 8)
            elif name == " steps=":
                output.ratio(steps)
            elif name == " table=":
                output.text(axis.fit.table.name if axis.fit else "none")
            elif name == " homed=":
                output.text("1" if axis.homed else "0")
            elif name == " scale=":
                output.ratio(axis.scale_ppm, 1, MILLION, 6)
            else:
                output.ratio(axis.phase, 1, ANGLE_PER_DEG, 3)
    output.text(" fault=")
    output.line(controller.fault)
