"""The findings of `camless check`, and their JSON."""

from dataclasses import asdict, dataclass, field
from typing import Any

from camless.mechanisms.cam import Cam
from camless.motion.analysis import QUANTITIES
from camless.motion.motion import DEG_S_PER_RPM
from camless.motion.ringing import Vibration
from camless.rig.guards import Guards
from camless.rig.limits import Limit
from camless.rig.torque import TorqueMargin

REPORT_FORMAT = 1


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
    guards: Guards = field(default_factory=Guards)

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
    vibration: Vibration | None = None  # where the axis has a resonance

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
                **asdict(fit.guards),
            }
        if self.vibration:
            result |= asdict(self.vibration)
        return result | {"figures": self.figures, "warnings": self.warnings, "errors": self.errors}
