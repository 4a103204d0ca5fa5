"""One task as a linear programme.

The unknowns are the position, velocity and acceleration at each knot. The acceleration is straight from
one knot to the next, so the motion is a cubic spline and everything asked of it is linear. A piece of
polynomial lies within its Bézier points, so a bound on those holds between the knots too. Only the speed
is not linear, and it is found by Newton's method. See Demeulenaere and others, "Optimal splines for rigid
motion systems", J. Mech. Des. 131(10).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.interpolate import PPoly

from camless.motion.motion import DEG_S_PER_RPM, Floats
from camless.optimiser.envelope import Envelope
from camless.optimiser.knots import sharpened
from camless.optimiser.linear import Rows, System
from camless.optimiser.tasks import Task, sampled
from camless.optimiser.tube import Tube

_MOST_ROUNDS = 12
_SHARPENINGS = 2
_SETTLED = 5e-4
_TUBE = 0.9995  # of the tolerance, for the rounding in the file
_REST_WEIGHT = 30.0


@dataclass(frozen=True)
class Shape:
    """At each knot, per master degree."""

    knots_deg: Floats
    states: Floats  # a row each for position, velocity and acceleration

    @property
    def jerks(self) -> Floats:
        return np.diff(self.states[2]) / np.diff(self.knots_deg)

    @property
    def curve(self) -> PPoly:
        position, velocity, acceleration = self.states[:, :-1]
        return PPoly(np.array([self.jerks / 6, acceleration / 2, velocity, position]), self.knots_deg)


class Programme:
    """`on_solve` is called before each solution. A method gives None if no motion can do what it asks."""

    def __init__(self, task: Task, envelope: Envelope, on_solve: Callable[[], None]) -> None:
        self.task, self._envelope, self._on_solve = task, envelope, on_solve
        original = sampled(task.motion, [task.span], 0)
        # The solver's tolerances are absolute, so these units bring every unknown near 10.
        self._unit_deg = 10 * float(np.diff(task.knots_deg).mean())
        self._base, self._unit = original[0], (float(np.ptp(original)) or 1.0) / 100
        self._units = self._unit / self._unit_deg ** np.arange(4)
        self._x = task.knots_deg / self._unit_deg
        count, self._widths = len(self._x), np.diff(self._x)
        unknowns = sparse.identity(3 * count, format="csr")
        self._p, self._v, self._a = (unknowns[n * count : (n + 1) * count] for n in range(3))
        self._jerk = _times(1 / self._widths, self._a[1:] - self._a[:-1])
        self._v_between = self._v[:-1] + _times(self._widths / 2, self._a[:-1])
        self._v_points = sparse.vstack([self._v, self._v_between], format="csr")
        self._a_points = sparse.vstack([self._a, (self._a[1:] + self._a[:-1]) / 2], format="csr")
        self._tube = None if task.within is None else self._tube_rows(task.within)

    def least_jerk(self) -> float | None:
        system = self._system()
        jerk = system.add_unknowns(1, cost=1)
        system.bound_size(self._jerk, 0, jerk)
        found = self._solve(system)
        return None if found is None else float(found[-1] * self._units[3])

    def least_within(self, jerk: float | None) -> float | None:
        assert self._tube
        system, (rows, points, misses) = self._system(jerk, has_tube=False), self._tube
        system.bound_size(rows, -misses, system.add_unknowns(1, cost=1), about=points)
        found = self._solve(system)
        return None if found is None else float(found[-1] * self._unit / _TUBE)

    def fastest(self, jerk: float, guess_rpm: float, enough_rpm: float) -> "Solution | None":
        """It stops early once it reaches `enough_rpm`."""
        best = self._settled(jerk, guess_rpm, None, enough_rpm)
        for _ in range(_SHARPENINGS):
            if best is None or best.rpm >= enough_rpm:
                break
            task, shape = best.programme.task, best.shape
            knots_deg = sharpened(task.knots_deg, shape.states[2], jerk)
            if len(knots_deg) == len(task.knots_deg):
                break
            same = Shape(knots_deg, np.array([shape.curve(knots_deg, order) for order in range(3)]))
            finer = Programme(task.with_knots(knots_deg), self._envelope, self._on_solve)
            better = finer._settled(jerk, best.rpm, same, enough_rpm)
            if better is None or better.rpm < best.rpm * (1 + _SETTLED):
                break
            best = better
        return best

    def _settled(self, jerk: float, rpm: float, shape: Shape | None, enough_rpm: float) -> "Solution | None":
        best: Solution | None = None
        for _ in range(_MOST_ROUNDS):
            system = self._system(jerk)
            self._bound_by_motor(system, rpm, shape, system.add_unknowns(1, cost=1, least=-0.45))
            if (found := self._solve(system)) is None:
                break
            shape, last_rpm = self._shape(found), rpm
            rpm = self._envelope.top_rpm(*self._points(shape))
            best = Solution(self, shape, rpm) if best is None or rpm > best.rpm else best
            if rpm >= enough_rpm or abs(rpm / last_rpm - 1) < _SETTLED:
                break
        return best

    def smoothest(self, jerk: float, rpm: float, shape: Shape) -> Shape:
        """Of the motions that allow `rpm`, as `shape` does, the one whose jerk changes least."""
        system = self._system(jerk)
        self._bound_by_motor(system, rpm, shape, None)
        jerks = self._jerk * (self._units[3] / jerk)
        changes = jerks - jerks[np.arange(-1, jerks.shape[0] - 1)]
        system.pay_for_size(changes if self.task.ends is None else changes[1:], 1)
        if self.task.within and self.task.rests.any():
            moved = _times(self._widths * self._unit / self.task.within, self._v_between)
            system.pay_for_size(moved[self.task.rests], _REST_WEIGHT)
        found = self._solve(system)
        return shape if found is None else self._shape(found)

    def _solve(self, system: System) -> Floats | None:
        self._on_solve()
        return system.solve()

    def _shape(self, found: Floats) -> Shape:
        states = found[: self._p.shape[1]].reshape(3, -1) * self._units[:3, None]
        states[0] += self._base
        return Shape(self.task.knots_deg, states)

    def _points(self, shape: Shape) -> tuple[Floats, Floats]:
        """Velocity and acceleration at the Bézier points."""
        scaled = (shape.states / self._units[:3, None]).ravel()
        return self._v_points @ scaled * self._units[1], self._a_points @ scaled * self._units[2]

    def _scaled(self, positions: ArrayLike) -> Floats:
        return (np.asarray(positions) - self._base) / self._unit

    def _position(self, index: np.ndarray, into: Floats) -> Rows:
        cube = into**3 / (6 * self._widths[index])
        bent = _times(into**2 / 2 - cube, self._a[index]) + _times(cube, self._a[index + 1])
        return self._p[index] + _times(into, self._v[index]) + bent

    def _velocity(self, index: np.ndarray, into: Floats) -> Rows:
        square = into**2 / (2 * self._widths[index])
        return self._v[index] + _times(into - square, self._a[index]) + _times(square, self._a[index + 1])

    def _tube_rows(self, within: float) -> tuple[Rows, Floats, Floats]:
        """The spline's Bézier points in each cell, the original's, and how far off those may be."""
        task = self.task
        tube = Tube.round(
            lambda into_deg: task.motion.position(task.start_deg + into_deg), task.knots_deg, within
        )
        index = np.searchsorted(task.knots_deg, tube.starts_deg, side="right") - 1
        first, widths = tube.starts_deg / self._unit_deg - self._x[index], tube.widths_deg / self._unit_deg
        start, end = (self._position(index, into) for into in (first, first + widths))
        leaving, arriving = (
            _times(widths / 3, self._velocity(index, into)) for into in (first, first + widths)
        )
        rows = sparse.vstack([start, start + leaving, end - arriving, end], format="csr")
        return rows, self._scaled(tube.points.T.ravel()), np.tile(tube.misses, 4) / self._unit

    def _system(self, jerk: float | None = None, has_tube: bool = True) -> System:
        task, p, v, a, widths = self.task, self._p, self._v, self._a, self._widths
        system = System(p.shape[1])
        system.equate(self._position(np.arange(len(widths)), widths) - p[1:], 0)
        system.equate(v[:-1] + _times(widths / 2, a[:-1] + a[1:]) - v[1:], 0)
        for order, rows in enumerate((p, v, a)):
            if task.ends is None:
                system.equate(rows[-1:] - rows[:1], 0 if order else task.motion.advance / self._unit)
            else:
                wanted = np.array(task.ends)[:, order]
                system.equate(rows[[0, -1]], wanted / self._units[order] if order else self._scaled(wanted))
        if inner := [index for index in task.pins if index or task.ends is None]:
            system.equate(p[inner], self._scaled([task.pins[index] for index in inner]))
        for rows in (v[:-1], self._v_between, v[1:]):
            system.bound(rows, *(task.velocities / self._units[1]))
        # A move that goes one way, from one fixed position to another, cannot leave its range.
        is_free = (task.velocities != 0).all(axis=0) | (not task.pins)
        for rows in (p[:-1], p[:-1] + _times(widths / 3, v[:-1]), p[1:] - _times(widths / 3, v[1:])):
            system.bound(rows[is_free], *self._scaled(task.positions[:, is_free]))
        if jerk is not None:
            system.bound_size(self._jerk * (self._units[3] / jerk), 1)
        if task.within and self._tube and has_tube:
            rows, points, misses = self._tube
            system.bound_size(rows, _TUBE * task.within / self._unit - misses, about=points)
        return system

    def _bound_by_motor(self, system: System, rpm: float, near: Shape | None, longer: Rows | None) -> None:
        """At `rpm`, or to first order in a cycle that is `longer` by that share."""
        envelope, deg_s = self._envelope, rpm * DEG_S_PER_RPM
        speeds, accels = (
            self._v_points * (self._units[1] * deg_s),
            self._a_points * (self._units[2] * deg_s**2),
        )
        system.bound_size(speeds / envelope.speed, 1, longer)
        system.bound_size(accels[: len(self._x)] / envelope.accel, 1, None if longer is None else 2 * longer)
        if envelope.curve is None:
            return
        knots_deg = self.task.knots_deg
        points_deg = self.task.start_deg + np.append(knots_deg, (knots_deg[1:] + knots_deg[:-1]) / 2)
        before = np.abs(self._points(near)[0] if near else self.task.motion.velocity(points_deg)) * deg_s
        index, falls, tops = envelope.torque_lines(before)
        slowed = _times(falls / tops, speeds[index])
        # The share of the torque that speed takes falls with the time, and the rest with its square.
        powers = 2 - np.minimum(falls * before[index] / tops, 1)
        slack = None if longer is None else _times(powers, longer[np.zeros(len(index), dtype=int)])
        for sign, way in ((1, 1), (-1, 0)):
            by_interval = sign * self.task.velocities[way] > 0
            may_go = np.concatenate([by_interval, [True], by_interval])[index]
            rows = _times(1 / tops, accels[index])
            for accel_sign in (1, -1):
                pair = (accel_sign * rows + sign * slowed)[may_go]
                system.bound(pair, -math.inf, 1, None if slack is None else slack[may_go])


@dataclass(frozen=True)
class Solution:
    programme: Programme  # which has the shape's knots
    shape: Shape
    rpm: float


def _times(factors: Floats, rows: Rows) -> Rows:
    return rows.multiply(factors[:, None]).tocsr()
