"""What `camless check` finds: a cam's peaks and jumps, and how fast a rig can follow it."""

import math

from camless.errors import CamlessError, InputError
from camless.mechanisms.base import MAX_RPM
from camless.mechanisms.cam import Cam
from camless.mechanisms.cutter import Cutter
from camless.motion.analysis import Jump
from camless.motion.rounding import rounded_down
from camless.report.check_report import CheckReport, RigFit
from camless.report.ringing_report import judge_ringing
from camless.rig.boards import even_step_rate_hz, lag_ms, max_step_rate_hz
from camless.rig.guards import guards_of
from camless.rig.jobs import hardest_peaks, late_switch_warnings, shortest_piece_mm, turns_per_cycle
from camless.rig.limits import CAM_SHARE_OF_ACCEL, Limit, refusal, require_finite_rpm, speed_limits
from camless.rig.model import Axis, Rig, ServoAxis, StepperAxis
from camless.rig.torque import load_on
from camless.rig.wiring import check_wiring
from camless.table.compiler import compile_table

NOMINAL_RPM = 60.0
"""Figures are given at this speed where neither the caller nor the cam file names one."""
_COMFORTABLE_TORQUE_MARGIN = 1.5
_FEWEST_FRAMES_A_STROKE = 10
_CAM_SHARE_BEHIND_ENCODER = 0.75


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
    require_rig_for(axis, rig)
    if rig is not None:
        _judge_on_rig(report, rig, axis_index(rig, axis), cycles)
    elif abs(rpm) > MAX_RPM:
        report.errors.append(f"{rpm:g} rpm is too fast: no board runs above {MAX_RPM} rpm.")
    elif jump := cam.analysis.largest_jump(0):
        report.errors.append(f"{_described(report, jump)}, which no motor can follow.")
    return report


def require_rig_for(axis: str | None, rig: Rig | None) -> None:
    if axis is not None and rig is None:
        raise InputError(f"an axis belongs to a rig: give --rig with --axis {axis}")


def axis_index(rig: Rig, name: str | None) -> int:
    """The place of the axis of that name, in any letter case. None means the first that takes a cam."""
    names = [axis.name for axis in rig.axis]
    for index, known in enumerate(names):
        if rig.axis[index] is rig.spindle:
            if len(names) == 1 or (name or "").lower() == known.lower():
                raise InputError(f"axis {known} is the spindle, and takes no cam: give the rig another axis")
        elif name is None or name.lower() == known.lower():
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


def _power_up_warnings(rig: Rig) -> list[str]:
    if not rig.power_up.start or rig.power_up.remember:
        return []
    return [
        f"Axis {axis.name} starts at power-up from wherever it stands, so after a cut in mid-stroke it "
        "runs past its travel. Give it a home_pin, or set remember = true in [power_up]."
        for axis in rig.axis
        if isinstance(axis, StepperAxis) and axis.home_pin is None
    ]


def _job_figures(report: CheckReport, rig: Rig, axis: Axis) -> dict[str, float | None]:
    cam, top_rpm = report.cam, report.fit.limits[0].rpm if report.fit else 0.0
    if isinstance(cam.job, Cutter):
        line_mm_s = abs(report.rpm) * cam.job.length_mm / 60
        top_speed = min(axis.speed_limit, max_step_rate_hz(rig, axis) / axis.resolution)
        most = top_speed, CAM_SHARE_OF_ACCEL * axis.accel_limit
        shortest_mm = shortest_piece_mm(cam.job, rig, line_mm_s, most)
        return {
            "line_speed_mm_s": line_mm_s,
            "top_line_speed_mm_s": rounded_down(top_rpm * cam.job.length_mm / 60),
            "shortest_length_mm": shortest_mm and max(shortest_mm, cam.figures.get("shortest_length_mm", 0)),
        }
    if rig.spindle or (rig.master.has_shaft and cam.turns_per_cycle):
        turns = float(turns_per_cycle([cam], rig))
        return {"spindle_rpm": report.rpm * turns, "top_spindle_rpm": rounded_down(top_rpm * turns)}
    return {}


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
    velocity, acceleration, _ = hardest_peaks(cam, rig)
    peak_velocity = report.in_time(velocity, 1)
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
        guards=guards_of(rig, axis),
    )
    report.figures |= _job_figures(report, rig, axis)
    judge_ringing(report, rig, axis)
    report.warnings += check_wiring(rig) + _power_up_warnings(rig) + late_switch_warnings(cam, rig)
    if isinstance(axis, StepperAxis) and report.fit.peak_step_rate_hz > even_step_rate_hz(rig):
        report.warnings.append(
            f"Above {even_step_rate_hz(rig):.0f} steps/s on each of this rig's axes, RMT leaves holes of "
            'some milliseconds in the pulses, in which a motor can stall. Set steppers = "i2s" in [esp32].'
        )
    accel_share = report.in_time(acceleration, 2) / axis.accel_limit
    if rig.master.has_shaft and report.rpm_given and _CAM_SHARE_BEHIND_ENCODER < accel_share <= 1:
        steady_rpm = rounded_down(abs(report.rpm) * math.sqrt(_CAM_SHARE_BEHIND_ENCODER / accel_share))
        report.warnings.append(
            f"The cam takes {accel_share:.0%} of max_accel, and the encoder's counts may need a quarter. "
            "With a coarse one, that is the fault overspeed. "
            f"Keep to {steady_rpm:g} rpm, or set a longer smoothing_ms."
        )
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
