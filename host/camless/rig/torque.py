"""Whether a stepper has the torque for a cam."""

import math
from dataclasses import dataclass

import numpy as np

from camless.motion.analysis import sample_angles
from camless.motion.motion import DEG_S_PER_RPM, Motion
from camless.rig.model import Axis, StepperAxis


@dataclass(frozen=True)
class TorqueMargin:
    """The worst moment of the cycle."""

    angle_deg: float
    motor_rpm: float
    needed_nm: float
    available_nm: float

    @property
    def ratio(self) -> float:
        """Available over needed. Below 1, the motor loses steps."""
        return self.available_nm / max(self.needed_nm, 1e-12)


class Load:
    """A cam on a stepper whose rig file gives its inertia and torque curve."""

    def __init__(self, motion: Motion, axis: StepperAxis) -> None:
        assert axis.steps_per_rev and axis.inertia_kg_m2 and axis.torque_curve  # noqa: PT018
        revs_per_unit = float(axis.steps_per_unit) / axis.steps_per_rev
        angles = [sample_angles(piece) for piece in motion.pieces]
        speed, acceleration = (
            np.abs(np.concatenate([p.curve(at, order) for p, at in zip(motion.pieces, angles, strict=True)]))
            for order in (1, 2)
        )
        self._angles_deg = np.concatenate(angles)
        self._motor_rpm_at_1_rpm = speed * 360 * revs_per_unit
        self._inertial_nm_at_1_rpm = (
            acceleration * DEG_S_PER_RPM**2 * revs_per_unit * 2 * math.pi * axis.inertia_kg_m2
        )
        self._friction_nm = axis.friction_nm
        self._curve_rpm, self._curve_nm = np.array(axis.torque_curve).T

    def margin(self, rpm: float) -> TorqueMargin:
        motor_rpm = self._motor_rpm_at_1_rpm * abs(rpm)
        needed_nm = self._inertial_nm_at_1_rpm * rpm**2 + self._friction_nm
        # A ramp passes through every lower speed, so a dip in the curve holds for all speeds above it.
        weakest_nm = np.minimum.accumulate(self._curve_nm)
        available_nm = np.interp(motor_rpm, self._curve_rpm, weakest_nm, right=0.0)
        worst = int(np.argmin(available_nm / np.maximum(needed_nm, 1e-12)))
        return TorqueMargin(
            *(float(v[worst]) for v in (self._angles_deg, motor_rpm, needed_nm, available_nm))
        )


def load_on(axis: Axis, motion: Motion) -> Load | None:
    """None where the rig file does not describe the load."""
    if isinstance(axis, StepperAxis) and axis.steps_per_rev and axis.inertia_kg_m2 and axis.torque_curve:
        return Load(motion, axis)
    return None
