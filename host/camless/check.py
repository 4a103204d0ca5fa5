"""What `camless check` finds: a cam's peaks and jumps, and how fast a rig can follow it."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from camless.errors import CamlessError, InputError
from camless.mechanisms.base import MAX_RPM
from camless.mechanisms.cam import Cam
from camless.motion.analysis import QUANTITIES, Jump
from camless.rig.boards import check_pins, lag_ms, max_step_rate_hz
from camless.rig.limits import DEG_S_PER_RPM, Limit, refusal, require_finite_rpm, speed_limits
from camless.rig.model import Rig, ServoAxis, StepperAxis
from camless.rig.torque import TorqueMargin, load_on
from camless.table.compiler import compile_table

REPORT_FORMAT = 1
NOMINAL_RPM = 60.0
"""Figures are given at this speed where neither the caller nor the cam file names one."""
_COMFORTABLE_TORQUE_MARGIN = 1.5
_FEWEST_FRAMES_A_STROKE = 10


@dataclass(frozen=True)
class RigFit:
    """A cam on one axis of a rig."""

    axis: str
    limits: list[Limit]  # the tightest first
    step_travel: float
    peak_step_rate_hz: float
    max_step_rate_hz: float | None  # None for a servo
    lag_ms: float
    torque: TorqueMargin | None

    @property
    def max_rpm(self) -> float:
        return self.limits[0].safe_rpm


@dataclass
class CheckReport:
    cam: Cam
    rpm: float
    rpm_given: bool
    figures: dict[str, Any]
    warnings: list[str]
    errors: list[str] = field(default_factory=list)  # why the cam must not run
    fit: RigFit | None = None

    @property
    def ok(self) -> bool:
        return not self.errors

    def in_time(self, per_degree: float, order: int) -> float:
        """A derivative per master degree, as one per second at the report's speed."""
        return per_degree * (abs(self.rpm) * DEG_S_PER_RPM) ** order

    def as_dict(self) -> dict[str, Any]:
        """The object that `camless check --json` prints."""
        cam, analysis = self.cam, self.cam.analysis
        result: dict[str, Any] = {
            "format": REPORT_FORMAT,
            "ok": self.ok,
            "name": cam.name,
            "kind": cam.kind,
            "unit": cam.motion.unit,
            "rpm": self.rpm,
            "rpm_given": self.rpm_given,
            "lowest": analysis.lowest.value,
            "highest": analysis.highest.value,
            "stroke": analysis.stroke,
            "advance": cam.motion.advance,
        }
        for order, quantity in enumerate(QUANTITIES[1:], start=1):
            peak = getattr(analysis, quantity)
            result[f"peak_{quantity}"] = self.in_time(peak.value, order)
            result[f"peak_{quantity}_angle_deg"] = peak.angle_deg
        result["jumps"] = [
            {
                "quantity": jump.quantity,
                "angle_deg": jump.angle_deg,
                "size": self.in_time(jump.size, jump.order),
            }
            for jump in analysis.jumps
        ]
        if fit := self.fit:
            result |= {
                "axis": fit.axis,
                "max_rpm": fit.max_rpm,
                "limited_by": fit.limits[0].name,
                "limits": [
                    {"name": limit.name, "max_rpm": limit.safe_rpm, "angle_deg": limit.angle_deg}
                    for limit in fit.limits
                ],
                "step_travel": fit.step_travel,
                "peak_step_rate_hz": fit.peak_step_rate_hz,
                "max_step_rate_hz": fit.max_step_rate_hz,
                "lag_ms": fit.lag_ms,
                "torque_margin": fit.torque.ratio if fit.torque else None,
                "torque": asdict(fit.torque) if fit.torque else None,
            }
        return result | {"figures": self.figures, "warnings": self.warnings, "errors": self.errors}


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


def unit_of(cam: Cam, order: int) -> str:
    return cam.motion.unit + ("", "/s", "/s²", "/s³")[order]


def _described(report: CheckReport, jump: Jump) -> str:
    size = abs(report.in_time(jump.size, jump.order))
    others = sum(other.order == jump.order for other in report.cam.analysis.jumps) - 1
    return (
        f"The {jump.quantity} jumps by {float(f'{size:.4g}'):g} {unit_of(report.cam, jump.order)} "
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
