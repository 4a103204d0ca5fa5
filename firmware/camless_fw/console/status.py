"""The answer to `status`. A host asks for it throughout a run, so it allocates nothing."""

from micropython import const

from camless_fw.console.output import Output
from camless_fw.control.cam import Cam
from camless_fw.control.controller import Controller
from camless_fw.kernel.state import MASTER, SHAFT, copy_words, words
from camless_fw.layout import (
    A_LAPS,
    A_SLACK,
    A_STEPS,
    ANGLE_PER_DEG,
    CYCLE,
    LAP,
    M_ANGLE,
    M_CYCLE,
    M_CYCLE_LAPS,
    M_CYCLES_LEFT,
    M_PROGRESS,
    M_PULSES_LEFT,
    M_SPEED,
    M_WORDS,
    MAX_AXES,
    MILLION,
    MODE_CHASE,
    S_SETTLING,
    SPEED_PER_MRPM,
)
from camless_fw.ports import port

_LARGE_COUNT = const(MILLION)  # in thousandths it would be a big integer

_MASTER = words(M_WORDS)
_STEPS = words(MAX_AXES)
_LAPS = words(MAX_AXES)
_SLACKS = words(MAX_AXES)
_AXIS_KEYS = (
    " pos=",
    " steps=",
    " table=",
    " homed=",
    " scale=",
    " phase=",
    " off_cam=",
    " pending=",
    " known=",
)


def write_status(output: Output, controller: Controller) -> None:
    master = _MASTER
    lock = port.lock()
    copy_words(master, 0, MASTER, M_WORDS)
    for axis in controller.axes:
        state = axis.words
        _STEPS[axis.number], _LAPS[axis.number] = state[A_STEPS], state[A_LAPS]
        _SLACKS[axis.number] = state[A_SLACK]
    camming = controller.camming
    if camming.cutter:
        camming.cutter.show_in(master)
    port.unlock(lock)
    if SHAFT[S_SETTLING] and not (controller.drive.is_timing_a_switch or controller.drive.moving(MODE_CHASE)):
        controller.drive.encoder.show_in(master, not camming.cutter)

    output.text("ok state=")
    output.text(controller.shown_state)
    output.text(" rpm=")
    output.ratio(master[M_SPEED], 1, 1000 * SPEED_PER_MRPM, 3)
    output.text(" cycle=")
    output.whole(master[M_CYCLE_LAPS] * LAP + master[M_CYCLE])
    output.text(" angle=")
    output.ratio(master[M_ANGLE] // (ANGLE_PER_DEG // 1000), 1, 1000, 3)
    # All in one function, since MicroPython is slow to find room for each large one's variables.
    for key in _AXIS_KEYS:
        if key == " off_cam=":
            output.text(" fault=")
            output.text(controller.fault)
        for cam in camming.slots:
            axis = cam.axis
            output.text("," if axis.number else key)
            steps, parts = _LAPS[axis.number] * LAP + _STEPS[axis.number], 0
            if key == " pos=":
                turn, parts = axis.limits["modulo"]
                steps -= _SLACKS[axis.number]
                steps = steps % turn * parts % turn if turn else steps
            elif key == " off_cam=":
                steps, parts = cam.off_steps(camming, controller.drive.is_timing_a_switch), 1
            elif key == " steps=":
                output.whole(steps)
            elif key == " scale=" and cam.scale_ppm != MILLION:
                output.ratio(cam.scale_ppm, 1, MILLION, 6)
            elif key == " phase=" and cam.phase:
                output.ratio(cam.phase, 1, ANGLE_PER_DEG, 3)
            else:
                output.text(_word_for(key, cam))
            if parts and steps:  # a distance, in so many parts of a step
                per_unit = axis.limits["steps_per_unit"]
                output.ratio(
                    steps, per_unit[1], per_unit[0] * parts, 4 if per_unit[0] // per_unit[1] < 1000 else 8
                )
            elif parts:
                output.text("0")
    output.text(" left=")
    left = master[M_CYCLES_LEFT] + max(0, master[M_PULSES_LEFT])
    if controller.job:
        output.ratio(controller.job.left(), 1, 1000, 3)
    elif 0 < left < _LARGE_COUNT:
        output.ratio(left * 1000 - master[M_PROGRESS] // (CYCLE // 1000), 1, 1000, 3)
    else:
        output.whole(left)
    output.text(" turns=")
    shaft = controller.drive.shaft
    if shaft:
        output.ratio(shaft.turned(), shaft.per_turn[1], shaft.per_turn[0], 3)
    else:
        output.text("0")
    if camming.tracks:
        camming.tracks.write_status(output)
    if controller.drive.slips:
        controller.drive.slips.write_status(output)
    output.text("\r\n")


def _word_for(key: str, cam: Cam) -> str:
    if key == " table=":
        return cam.chosen.table.name if cam.fit else "none"
    if key == " pending=":
        return cam.pending.change_from(cam.fit) if cam.pending else "none"
    if key == " homed=":
        return "1" if cam.axis.homed else "0"
    return "1" if key == " scale=" or (key == " known=" and cam.axis.known) else "0"
