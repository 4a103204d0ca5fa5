"""The speeds and accelerations that an axis can give together."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from camless.mechanisms.base import MAX_RPM
from camless.motion.motion import DEG_S_PER_RPM, Floats
from camless.motion.search import boundary
from camless.rig.boards import max_step_rate_hz
from camless.rig.limits import CAM_SHARE_OF_ACCEL
from camless.rig.model import Axis, Rig, StepperAxis


@dataclass(frozen=True)
class Envelope:
    """In the cam's unit and seconds."""

    speed: float
    accel: float
    curve: tuple[Floats, Floats] | None = None  # speeds from 0, and the acceleration that torque gives there

    @classmethod
    def of(cls, rig: Rig, axis: Axis) -> Self:
        speed = min(axis.speed_limit, max_step_rate_hz(rig, axis) / float(axis.resolution))
        accel = CAM_SHARE_OF_ACCEL * axis.accel_limit
        if not (isinstance(axis, StepperAxis) and axis.steps_per_rev and axis.inertia_kg_m2):
            return cls(speed, accel)
        if not axis.torque_curve:
            return cls(speed, accel)
        revs_per_unit = float(axis.steps_per_unit) / axis.steps_per_rev
        motor_rpm, torque_nm = np.array(axis.torque_curve).T
        speeds = np.union1d([0], motor_rpm)
        spare_nm = np.interp(speeds, motor_rpm, np.minimum.accumulate(torque_nm)) - axis.friction_nm
        speeds = speeds / 60 / revs_per_unit
        accels = spare_nm / (2 * math.pi * axis.inertia_kg_m2 * revs_per_unit)
        return cls(min(speed, speeds[-1]), accel, (speeds, accels))

    def top_rpm(self, velocities: Floats, accelerations: Floats) -> float:
        """For moments that have these, per master degree."""
        speeds, accels = np.abs(velocities) * DEG_S_PER_RPM, np.abs(accelerations) * DEG_S_PER_RPM**2
        with np.errstate(divide="ignore"):
            rpm = float(min(MAX_RPM, self.speed / speeds.max(), np.sqrt(self.accel / accels.max())))

        def has_torque(trial_rpm: float) -> bool:
            return not self.curve or bool(
                np.all(accels * trial_rpm**2 <= np.interp(speeds * trial_rpm, *self.curve))
            )

        return rpm if has_torque(rpm) else boundary(has_torque, 0, rpm)

    def torque_lines(self, speeds: Floats) -> tuple[np.ndarray, Floats, Floats]:
        """Bounds |a| + fall·|v| ≤ top, each with the index of the speed that it is for.

        They are the curve's own segments, less those that pass below it at that speed. So they keep under
        any curve, are exact at that speed, and are exact everywhere if the curve has no tail.
        """
        assert self.curve
        knees, accels = self.curve
        falls = -np.diff(accels) / np.diff(knees)
        tops = accels[:-1] + falls * knees[:-1]
        speeds = np.minimum(speeds, knees[-1])
        heights = tops - falls * speeds[:, None]
        is_above = heights >= np.interp(speeds, knees, accels)[:, None] - 1e-9 * accels[0]
        can_bind = (accels[1:] < self.accel) & (knees[:-1] < self.speed)
        index, line = np.nonzero(is_above & can_bind)
        return index, falls[line], tops[line]
