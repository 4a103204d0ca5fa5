"""Which table each axis follows, at what speed, scale and phase. Each change is checked first."""

from camless_fw.control.axis import Axis
from camless_fw.control.drive import Drive
from camless_fw.control.fit import Fit
from camless_fw.control.ramp import plan_ramp
from camless_fw.kernel.state import MASTER, SHAFT
from camless_fw.layout import (
    A_GUARD_TRAVEL,
    A_MODE,
    A_SWAP,
    FAULT_OVERSPEED,
    M_FAULT,
    M_SPEED,
    M_TOP_SPEED,
    MODE_CHASE,
    S_INDEX_NEW,
    SPEED_PER_MRPM,
    SWAP_NEXT_CYCLE,
    SWAP_NOW,
    TOP_MRPM,
)
from camless_fw.numbers import rpm_text
from camless_fw.refusal import Refusal
from camless_fw.table import Table


def check_speed(fits: list, speed: int) -> None:
    for fit in fits:
        if abs(speed) > fit.top_speed:
            words = "%s rpm takes %s past %s on axis %s; the most is %s rpm"
            names = (
                rpm_text(abs(speed)),
                fit.table.name,
                fit.limit,
                fit.limits["name"],
                rpm_text(fit.top_speed),
            )
            raise Refusal("limit", words % names)


class Camming:
    def __init__(self, drive: Drive, ramp_accel: int) -> None:
        self._drive = drive
        self._ramp_accel = ramp_accel
        self.speed: int | None = None  # the timer's; until it is set, a table's own
        self.engaged = False
        self._changed_running = False

    def axes(self) -> list:
        return [axis for axis in self._drive.axes if axis.fit]

    def fits(self) -> list:
        """Every cam that is followed now, or is about to be."""
        return [fit for axis in self._drive.axes for fit in (axis.fit, axis.leaving) if fit]

    def timer_speed(self) -> int:
        if self.speed is not None:
            return self.speed
        speeds = [fit.table.mrpm * SPEED_PER_MRPM for fit in self.fits() if fit.table.mrpm]
        return min(speeds) if speeds else 0

    def fastest(self) -> int:
        """The speed that a change must be able to stand."""
        return max(abs(MASTER[M_SPEED]), 0 if self._drive.encoder else abs(self.timer_speed()))

    def top_speed(self) -> int:
        """The least of those cams' top speeds. The knob asks in mid-motion, so this allocates nothing."""
        top = TOP_MRPM * SPEED_PER_MRPM
        for axis in self._drive.axes:
            if axis.fit:
                top = min(top, axis.fit.top_speed, (axis.leaving or axis.fit).top_speed)
        return top

    def set_speed(self, speed: int) -> None:
        if abs(speed) > self.top_speed():
            check_speed(self.fits(), speed)
        self.speed = speed

    def use(self, axis: Axis, table: "Table | None") -> None:
        if table:
            self._change([(axis, Fit(table, axis.limits, axis.scale_ppm))], SWAP_NEXT_CYCLE)
        elif self.engaged:
            raise Refusal("busy", "an axis cannot be left out while running; stop first")
        else:
            axis.fit = None
            self.retune()

    def scale(self, axes: list, scale_ppm: int) -> None:
        self._change(
            [(axis, Fit(axis.fit.table, axis.limits, scale_ppm)) for axis in axes if axis.fit], SWAP_NOW
        )
        for axis in axes:
            axis.scale_ppm = scale_ppm

    def phase(self, axes: list, phase: int) -> None:
        for axis in axes:
            if phase != axis.phase:
                self._require_free_travel(axis)
        for axis in axes:
            axis.shift_phase(phase)

    def _require_free_travel(self, axis: Axis) -> None:
        """A feed on the timer was started because its cycles fit its travel, and they must go on fitting."""
        if self.engaged and axis.fit and axis.words[A_GUARD_TRAVEL] and not self._drive.encoder:
            raise Refusal(
                "travel", "that could take axis %s past the end of its travel; stop first" % axis.name
            )

    def _change(self, changes: list, when: int) -> None:
        fits = [fit for _, fit in changes]
        for fit in fits:
            if not fit.advance[0]:
                fit.check_travel(0, 0)
        encoder = self._drive.encoder
        changed = [axis for axis, _ in changes]
        turns = (
            encoder.turns_for(fits + [axis.fit for axis in self.axes() if axis not in changed])
            if encoder
            else ()
        )
        if not self.engaged:
            for axis, fit in changes:
                axis.fit = fit
            self.retune()
            return

        speed = self.fastest()
        check_speed(fits, speed)
        for axis, fit in changes:
            if not axis.fit:
                raise Refusal("busy", "axis %s is not following a cam; stop first" % axis.name)
            if bool(fit.table.advance[0]) != bool(axis.fit.table.advance[0]) or (
                axis.fit.advance[0] and not fit.advance[0]
            ):
                raise Refusal("busy", "only one of the two motions advances; stop first")
            if fit.lowest < axis.fit.lowest or fit.highest > axis.fit.highest:
                self._require_free_travel(axis)
        if encoder and turns != encoder.turns:
            check_speed(
                fits + self.fits(), speed * encoder.turns[0] * turns[1] // (encoder.turns[1] * turns[0])
            )
            encoder.prepare_gear(turns)
        self.speed = None if encoder else self.timer_speed()
        self.plan(fits)
        self._changed_running = True
        for axis, fit in changes:
            waiting = axis.hold_swap()
            if not waiting:
                axis.leaving = axis.fit
            axis.fit = fit
            # Scaling an advancing cam in mid-cycle would move all its later stops.
            axis.swap_cam(fit, speed, SWAP_NEXT_CYCLE if fit.advance[0] else max(when, waiting))

    def plan(self, more_fits: "list | None" = None) -> None:
        fits = self.fits() + (more_fits or [])
        if self._drive.encoder:
            top_speed = min([fit.top_speed for fit in fits])
            MASTER[M_TOP_SPEED] = top_speed + (top_speed >> 6) + 1  # the estimate ripples
        else:
            plan_ramp(fits, self._ramp_accel)

    def retune(self) -> None:
        if self._drive.encoder:
            self._tune()
            self._drive.run()

    def settle(self) -> None:
        """After a motion: what was chosen during it is in force, though its cycle may never have come."""
        for axis in self._drive.axes:
            axis.hold_swap()
            axis.leaving = None
        if self._changed_running:
            self._changed_running = False
            self._tune()

    def _tune(self) -> None:
        encoder = self._drive.encoder
        if encoder:
            self._drive.halt()
            encoder.tune([axis.fit for axis in self.axes()])

    def poll(self) -> None:
        encoder = self._drive.encoder
        if encoder and SHAFT[S_INDEX_NEW] and not self._drive.moving():
            encoder.absolute = True
            self.retune()
        too_fast = encoder and self.engaged and abs(MASTER[M_SPEED]) > self.top_speed()
        for axis in self._drive.axes:
            if too_fast and axis.words[A_MODE] == MODE_CHASE and not MASTER[M_FAULT]:
                MASTER[M_FAULT] = FAULT_OVERSPEED  # no max_lag holds yet, so its backlog would grow for ever
            if axis.leaving and not (self.engaged and axis.words[A_SWAP]):
                axis.leaving = None
                if self.engaged:
                    axis.drop_old_rows()
                    self.plan()
