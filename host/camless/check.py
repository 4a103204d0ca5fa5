"""What `camless check` finds: a cam's peaks and jumps, and how fast a rig can follow it."""

import math

from camless.errors import CamlessError, InputError
from camless.mechanisms.base import MAX_RPM
from camless.mechanisms.cam import Cam
from camless.motion.analysis import Jump
from camless.report.check_report import CheckReport, RigFit
from camless.rig.boards import check_pins, lag_ms, max_step_rate_hz
from camless.rig.limits import Limit, refusal, require_finite_rpm, speed_limits
from camless.rig.model import Rig, ServoAxis, StepperAxis
from camless.rig.torque import load_on
from camless.table.compiler import compile_table

NOMINAL_RPM = 60.0
"""Figures are given at this speed where neither the caller nor the cam file names one."""
_COMFORTABLE_TORQUE_MARGIN = 1.5
_FEWEST_FRAMES_A_STROKE = 10


def check_cam(
    cam: Cam,
    rig: Rig | None = None,
    rpm: float | None = None,
    axis: str | None = None,
    cycles: int | None = None,
) -> CheckReport:
    """Analyses a cam, and judges it against one axis of a rig: the one named, or else the first.

    `rpm` overrides the cam file's. Without `cycles`, the cam is taken to run for ever.
    A cam that must not run gives a report with `errors`; only unusable arguments raise.
    """
    given_rpm = cam.rpm if rpm is None else rpm
    rpm = NOMINAL_RPM if given_rpm is None else given_rpm
    require_finite_rpm(rpm)
    report = CheckReport(
        cam, rpm, given_rpm is not None, dict(cam.figures), [*cam.warnings, *cam.warnings_at(rpm)]
    )
    _judge_jumps(report)
    if cam.plate:
        report.figures |= cam.plate.figures()
        report.warnings += cam.plate.warnings()
    if rig is not None:
        _judge_on_rig(report, rig, axis_index(rig, axis), cycles)
    elif axis is not None:
        raise InputError(f"an axis belongs to a rig: give --rig with --axis {axis}")
    elif abs(rpm) > MAX_RPM:
        report.errors.append(f"{rpm:g} rpm is too fast: no board runs above {MAX_RPM} rpm.")
    elif jump := cam.analysis.largest_jump(0):
        report.errors.append(f"{_described(report, jump)}, which no motor can follow.")
    return report


def axis_index(rig: Rig, name: str | None) -> int:
    """The place in the rig of the axis of that name, in any letter case. None means the first."""
    names = [axis.name for axis in rig.axis]
    for index, known in enumerate(names):
        if name is None or name.lower() == known.lower():
            return index
    raise InputError(f"the rig has no axis {name}: choose from {', '.join(names)}")


def _described(report: CheckReport, jump: Jump) -> str:
    size = abs(report.in_time(jump.size, jump.order))
    others = sum(other.order == jump.order for other in report.cam.analysis.jumps) - 1
    return (
        f"The {jump.quantity} jumps by {float(f'{size:.4g}'):g} {report.cam.unit_of(jump.order)} "
        f"at master angle {jump.angle_deg:.1f}°" + (f" (and at {others} more)" if others else "")
    )


def _judge_jumps(report: CheckReport) -> None:
    consequences = {
        1: "A motor follows that only below its start-stop speed.",
        2: "The jerk there is unbounded, which can make the machine ring.",
    }
    for order, consequence in consequences.items():
        if jump := report.cam.analysis.largest_jump(order):
            report.warnings.append(f"{_described(report, jump)}. {consequence}")


def _judge_on_rig(report: CheckReport, rig: Rig, index: int, cycles: int | None) -> None:
    cam, axis = report.cam, rig.axis[index]
    limits = speed_limits(cam, rig, index, cycles, backwards=report.rpm < 0)
    if limits[0].rpm:
        try:
            compile_table(cam, axis.resolution)
        except CamlessError as failure:
            limits.insert(0, Limit("table", 0, None, str(failure).removeprefix(f"{cam.name}: ")))
    if message := refusal(cam, axis, limits, report.rpm if report.rpm_given else 0):
        report.errors.append(message)
    peak_velocity = report.in_time(cam.analysis.velocity.value, 1)
    load = load_on(axis, cam.motion)
    torque = load.margin(report.rpm) if load else None
    report.fit = RigFit(
        axis=axis.name,
        limits=limits,
        step_travel=float(1 / axis.resolution),
        peak_step_rate_hz=peak_velocity * float(axis.resolution),
        max_step_rate_hz=max_step_rate_hz(rig, axis) if isinstance(axis, StepperAxis) else None,
        lag_ms=lag_ms(rig),
        torque=torque,
    )
    report.warnings += check_pins(rig)
    if torque and 1 <= torque.ratio < _COMFORTABLE_TORQUE_MARGIN:
        report.warnings.append(
            f"The motor has only {torque.ratio:.2f} times the torque that it needs at master angle "
            f"{torque.angle_deg:.1f}°. Below {_COMFORTABLE_TORQUE_MARGIN}, resonance or wear can cost steps."
        )
    if isinstance(axis, ServoAxis) and peak_velocity:
        needed_hz = _FEWEST_FRAMES_A_STROKE * peak_velocity / cam.analysis.stroke
        if needed_hz > axis.frame_hz:
            report.warnings.append(
                f"frame_hz = {axis.frame_hz} is too coarse for this cam: the servo is told to move up to "
                f"{peak_velocity / axis.frame_hz:.3g} {cam.motion.unit} in one frame, "
                f"over a tenth of the stroke. It needs {math.ceil(needed_hz)} Hz, or at most "
                f"{math.floor(10 * abs(report.rpm) * axis.frame_hz / needed_hz) / 10:g} rpm."
            )
