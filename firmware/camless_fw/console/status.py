"""The answer to `status`. A host asks for it throughout a run, so it allocates nothing."""

from micropython import const

from camless_fw.console.output import Output
from camless_fw.control.camming import Camming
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
    _write_places(output, camming.slots)
    _write_trims(output, camming.slots)
    output.text(" fault=")
    output.text(controller.fault)
    _write_standing(output, camming, controller.drive.is_timing_a_switch)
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
    if controller.drive.master.trust:
        output.text(" angle_known=0")
    if camming.tracks:
        camming.tracks.write_status(output)
    if controller.drive.slips:
        controller.drive.slips.write_status(output)
    output.text("\r\n")


def _write_places(output: Output, cams: list) -> None:
    key = " pos="
    for cam in cams:
        number, limits = cam.axis.number, cam.axis.limits
        turn, parts = limits["modulo"]
        steps = _LAPS[number] * LAP + _STEPS[number] - _SLACKS[number]
        output.text(key)
        _write_distance(output, steps % turn * parts % turn if turn else steps, parts, limits)
        key = ","
    for number in range(len(cams)):
        output.text("," if number else " steps=")
        output.whole(_LAPS[number] * LAP + _STEPS[number])
    key = " table="
    for cam in cams:
        output.text(key)
        output.text(cam.chosen.table.name if cam.fit else "none")
        key = ","


def _write_trims(output: Output, cams: list) -> None:
    key = " homed="
    for cam in cams:
        output.text(key)
        output.text("1" if cam.axis.homed else "0")
        key = ","
    key = " scale="
    for cam in cams:
        output.text(key)
        if cam.scale_ppm == MILLION:
            output.text("1")
        else:
            output.ratio(cam.scale_ppm, 1, MILLION, 6)
        key = ","
    key = " phase="
    for cam in cams:
        output.text(key)
        if cam.phase:
            output.ratio(cam.phase, 1, ANGLE_PER_DEG, 3)
        else:
            output.text("0")
        key = ","


def _write_standing(output: Output, camming: Camming, as_last_seen: bool) -> None:
    key = " off_cam="
    for cam in camming.slots:
        output.text(key)
        steps = cam.off_steps(camming, as_last_seen)
        if steps:
            _write_distance(output, steps, 1, cam.axis.limits)
        else:
            output.text("0")
        key = ","
    key = " pending="
    for cam in camming.slots:
        output.text(key)
        output.text(cam.pending.change_from(cam.fit) if cam.pending else "none")
        key = ","
    key = " known="
    for cam in camming.slots:
        output.text(key)
        output.text("1" if cam.axis.known else "0")
        key = ","


def _write_distance(output: Output, steps: int, parts: int, limits: dict) -> None:
    """`steps` is in so many parts of a step."""
    per_unit = limits["steps_per_unit"]
    output.ratio(steps, per_unit[1], per_unit[0] * parts, 4 if per_unit[0] // per_unit[1] < 1000 else 8)
