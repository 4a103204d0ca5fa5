"""How fast a rig can follow a cam. These are the rules that the board enforces, and the torque besides."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from camless.errors import InputError, LimitError
from camless.mechanisms.base import MAX_RPM
from camless.mechanisms.cam import Cam
from camless.motion.motion import DEG_S_PER_RPM
from camless.motion.rounding import rounded_down
from camless.motion.search import boundary
from camless.rig.boards import max_encoder_rpm, max_step_rate_hz
from camless.rig.jobs import hardest_peaks, misfits, turns_per_cycle
from camless.rig.model import Axis, Rig, ServoAxis, start_stop_speed
from camless.rig.torque import load_on

CAM_SHARE_OF_ACCEL = 0.99  # the board keeps the rest for its ramp
_ROUNDING = 1e-12
_CAUSES = {  # the other limits are named after the rig's key that sets them
    "pulse_rate": "the highest pulse rate",
    "torque": "the motor's torque",
    "travel": "the axis's travel",
    "position_jump": "a jump in position",
    "unit": "the axis's unit",
    "spindle": "the spindle",
    "master": "the rig's [master]",
    "table": "the table's accuracy",
    "rpm": "the board's top speed",
}


@dataclass(frozen=True)
class Limit:
    """One thing that bounds a cam's speed on an axis."""

    name: str  # docs/check.md lists them
    rpm: float  # the speed that just reaches it; 0 if the cam cannot run at all
    angle_deg: float | None
    reason: str  # what is exceeded above that speed

    @property
    def safe_rpm(self) -> float:
        """`rpm` to four digits, rounded down."""
        return rounded_down(self.rpm)

    @property
    def described(self) -> str:
        where = "" if self.angle_deg is None else f" at {self.angle_deg:.1f}°"
        return f"{self.safe_rpm:g} rpm, set by {_CAUSES.get(self.name, self.name)}{where}"

    def allows(self, rpm: float) -> bool:
        return self.rpm > 0 and abs(rpm) <= self.rpm * (1 + _ROUNDING)


def speed_limits(
    cam: Cam, rig: Rig, axis_index: int = 0, cycles: int | None = None, backwards: bool = False
) -> list[Limit]:
    """Every limit on the cam's speed, the tightest first. Without `cycles`, the cam runs for ever."""
    axis, top_rpm = rig.axis[axis_index], min(MAX_RPM, max_encoder_rpm(rig))
    limits = [
        *_position_limits(cam, axis, cycles, backwards),
        *_rate_limits(cam, rig, axis),
        *_torque_limits(cam, axis, hardest_peaks(cam, rig)[2]),
        *_spindle_limits(cam, rig),
        *(Limit(name, 0, None, reason) for name, reason in misfits(cam, rig)),
        Limit("rpm", top_rpm, None, f"the master turns faster than the board's {top_rpm} rpm"),
    ]
    return sorted(limits, key=lambda limit: limit.rpm)


def require_within_limits(cam: Cam, rig: Rig, axis_index: int, rpm: float, cycles: int | None = None) -> None:
    """Raises LimitError unless the axis can follow the cam at `rpm`, which is negative for backwards."""
    require_finite_rpm(rpm)
    limits = speed_limits(cam, rig, axis_index, cycles, backwards=rpm < 0)
    if message := refusal(cam, rig.axis[axis_index], limits, rpm):
        raise LimitError(message)


def require_finite_rpm(rpm: float) -> None:
    if not abs(rpm) <= 1e12:
        raise InputError(f"rpm cannot be {rpm:g}: give a speed of up to {MAX_RPM} cycles a minute")


def refusal(cam: Cam, axis: Axis, limits: list[Limit], rpm: float) -> str | None:
    """Why the cam cannot run at `rpm`, or None if it can."""
    broken = [limit for limit in limits if not limit.allows(rpm)]
    if not broken:
        return None
    if broken[0].rpm == 0:
        reasons = "; ".join(limit.reason for limit in broken if limit.rpm == 0)
        return f"{cam.name} cannot run on axis {axis.name} at any speed: {reasons}."
    others = "".join(f" Above {limit.safe_rpm:g} rpm, {limit.reason}." for limit in broken[1:])
    return (
        f"{cam.name} cannot run on axis {axis.name} at {rpm:g} rpm: {broken[0].reason}. "
        f"The highest speed that works is {broken[0].safe_rpm:g} rpm.{others}"
    )


def _at(angle_deg: float) -> str:
    return f"at master angle {angle_deg:.1f}°"


def _rate_limits(cam: Cam, rig: Rig, axis: Axis) -> Iterator[Limit]:
    unit, velocity, acceleration = cam.motion.unit, cam.analysis.velocity, cam.analysis.acceleration
    peak_velocity, peak_acceleration, pace = hardest_peaks(cam, rig)
    if peak_velocity:
        speed_at_1_rpm, where = peak_velocity * DEG_S_PER_RPM, _at(velocity.angle_deg)
        reason = f"the speed {where} exceeds max_speed, {axis.speed_limit:g} {unit}/s"
        yield Limit("max_speed", axis.speed_limit / speed_at_1_rpm, velocity.angle_deg, reason)
        rate_hz = max_step_rate_hz(rig, axis)
        reason = f"the pulse rate {where} exceeds the {rate_hz:.0f} steps/s that the board and driver allow"
        yield Limit(
            "pulse_rate", rate_hz / float(axis.resolution) / speed_at_1_rpm, velocity.angle_deg, reason
        )
    if peak_acceleration:
        rpm = math.sqrt(CAM_SHARE_OF_ACCEL * axis.accel_limit / peak_acceleration) / DEG_S_PER_RPM
        reason = (
            f"the acceleration {_at(acceleration.angle_deg)} exceeds max_accel, "
            f"{axis.accel_limit:g} {unit}/s², less 1 % for the ramp"
        )
        yield Limit("max_accel", rpm, acceleration.angle_deg, reason)
    if jump := cam.analysis.largest_jump(1):
        allowed = start_stop_speed(axis)
        reason = (
            f"the jump in velocity {_at(jump.angle_deg)} exceeds start_stop_speed, {allowed:.4g} {unit}/s"
        )
        yield Limit(
            "start_stop_speed", allowed / abs(jump.size * pace) / DEG_S_PER_RPM, jump.angle_deg, reason
        )


def _spindle_limits(cam: Cam, rig: Rig) -> Iterator[Limit]:
    if spindle := rig.spindle:
        top_rpm = min(spindle.max_speed, max_step_rate_hz(rig, spindle) / spindle.resolution) / DEG_S_PER_RPM
        reason = f"axis {spindle.name} exceeds {top_rpm:.5g} rpm, the most for its max_speed and pulse rate"
        yield Limit("spindle", top_rpm / turns_per_cycle([cam], rig), None, reason)


def _torque_limits(cam: Cam, axis: Axis, pace: float) -> Iterator[Limit]:
    load = load_on(axis, cam.motion)
    if load is None or load.margin(MAX_RPM).ratio >= 1:
        return
    if load.margin(0).ratio <= 1:
        yield Limit("torque", 0, None, "friction_nm takes all the torque in torque_curve")
        return
    rpm = boundary(lambda rpm: load.margin(rpm).ratio >= 1, 0, MAX_RPM)
    worst = load.margin(rpm * (1 + 1e-9))
    reason = (
        f"the torque {_at(worst.angle_deg)} exceeds what torque_curve gives "
        f"at {worst.motor_rpm:.0f} rpm of the motor"
    )
    yield Limit("torque", rpm / pace, worst.angle_deg, reason)


def _position_limits(cam: Cam, axis: Axis, cycles: int | None, backwards: bool) -> Iterator[Limit]:
    unit, advance, analysis = cam.motion.unit, cam.motion.advance, cam.analysis
    if axis.unit not in (None, unit):
        reason = f'the cam is in {unit}, and the rig says unit = "{axis.unit}". Change one of the two'
        yield Limit("unit", 0, None, reason)
    if jump := analysis.largest_jump(0):
        reason = (
            f"its position jumps by {jump.size:.4g} {unit} {_at(jump.angle_deg)}, which no motor can follow"
        )
        yield Limit("position_jump", 0, jump.angle_deg, reason)
    if advance and isinstance(axis, ServoAxis):
        yield Limit("travel", 0, None, f"it advances {advance:g} {unit} every cycle, beyond a servo's travel")
        return
    count = math.inf if cycles is None else max(cycles, 1)
    first_and_last = (-1, -count) if backwards else (0, count - 1)
    shifts = [cycle * advance for cycle in first_and_last] if advance else [0.0]
    ends = (
        (-1, analysis.lowest, min(shifts), axis.travel[0], "min_position"),
        (1, analysis.highest, max(shifts), axis.travel[1], "max_position"),
    )
    for sign, peak, shift, end, key in ends:
        reach = peak.value + shift
        if math.isinf(end) or sign * (reach - end) <= _ROUNDING * (abs(end) + analysis.stroke):
            continue
        if getattr(axis, key) != end:
            key = "min_us and max_us"
        bound = f"the end of the travel, {end:g} {unit} ({key})"
        if math.isinf(reach):
            reason = f"it advances {advance:g} {unit} every cycle and would pass {bound}"
            yield Limit("travel", 0, None, f"{reason}. Give a number of cycles, or remove {key}")
        else:
            reason = f"it reaches {reach:.6g} {unit} {_at(peak.angle_deg)}, beyond {bound}"
            when = f", within {cycles} cycle{'' if cycles == 1 else 's'}" if advance and cycles else ""
            yield Limit("travel", 0, peak.angle_deg, reason + when)
