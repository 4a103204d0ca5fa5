"""Carrying the positions, the master's angle and a job's count over to another rig or power-up.

docs/table-format.md describes the snapshot. An axis is known again by what fixes the meaning of a step.
"""

from camless_fw.control.controller import Controller
from camless_fw.kernel.state import MASTER
from camless_fw.layout import (
    A_BASE,
    A_BASE_PART,
    A_SIDE,
    A_SLACK,
    A_SLACK_LOW,
    M_CYCLES_LEFT,
    M_DIRECTION,
    M_PROGRESS,
    M_PULSES_LEFT,
)
from camless_fw.table import UNSTORED

COUNT_WORDS = (M_CYCLES_LEFT, M_PROGRESS, M_PULSES_LEFT, M_DIRECTION)
_AXIS = (A_SLACK, A_SLACK_LOW, A_SIDE, A_BASE, A_BASE_PART)


def wiring_of(limits: dict) -> list:
    servo = limits["servo"] or {}
    pins = [limits.get(key) for key in ("step_pin", "dir_pin", "step_output", "invert", "steps_per_unit")]
    step_size = [limits["tmc"]["microsteps"]] if limits["tmc"] else []
    return pins + [servo.get("pin"), servo.get("center_ns")] + step_size


def home_of(limits: dict) -> list:
    return [(limits["home"] or {}).get(key) for key in ("pin", "way", "position")]


def snapshot(controller: Controller) -> dict:
    axes = [
        {
            "name": axis.name,
            "wiring": wiring_of(axis.limits),
            "home": home_of(axis.limits) if axis.homed else None,
            "position": axis.position,
            "origin": axis.origin,
            "trust": axis.trust,
            "words": [axis.words[place] for place in _AXIS],
        }
        for axis in controller.axes
    ]
    for cam in controller.camming.cams:
        if cam.chosen.table.name.endswith(UNSTORED):
            axes[cam.axis.number]["unstored"] = cam.chosen.table.name
    master, encoder = controller.drive.master, controller.drive.encoder
    kept: dict = {"axes": axes, "master": master.snapshot(), "count": [MASTER[at] for at in COUNT_WORDS]}
    kept["angle_trust"] = master.trust
    kept["index"] = encoder.edges() if encoder and encoder.has_index else []
    if controller.drive.shaft:
        kept["turned"] = [master.turned()] + list(master.per_turn)
    if controller.camming.job_is_lost:
        kept["job_lost"] = True
    if controller.job or controller.camming.cutter:
        from camless_fw.job.keeping import add_job

        add_job(controller, kept)
    return kept
