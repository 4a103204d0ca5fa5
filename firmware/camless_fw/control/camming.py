"""Changes of table, scale, phase and speed. Each is checked whole before any part of it acts."""

from typing import Any

from camless_fw.control.cam import Cam
from camless_fw.control.drive import Drive
from camless_fw.control.fit import Fit
from camless_fw.kernel.state import MASTER, SHAFT
from camless_fw.layout import (
    LOST,
    M_FAULT,
    M_GEAR_DUE,
    M_SPEED,
    M_TOP_SPEED,
    M_TRACK,
    MODE_CHASE,
    S_COUNT_ANGLE,
    S_INDEX_NEW,
    S_SETTLING,
    SPEED_PER_MRPM,
    STEP_BITS,
    TOP_MRPM,
    UNLIMITED,
)
from camless_fw.numbers import clamp
from camless_fw.ports import port
from camless_fw.refusal import Refusal
from camless_fw.table import Table
from camless_fw.unload import collect_before


class Camming:
    def __init__(self, drive: Drive, config: dict) -> None:
        self._drive = drive
        self._config = config
        self._ramp_accel = config["ramp_q20"] or config["ramp_accel"] << STEP_BITS
        self.slots: list = [Cam(axis) for axis in drive.axes]
        if drive.spindle:
            self.slots[drive.spindle.cam.axis.number] = drive.spindle.cam
        self.cams: list = [cam for cam in self.slots if cam.fit]  # the slots that have a table
        self.tracks: Any = None  # of job/tracks.py, once a cam has needed one
        self.cutter: Any = None
        self.job: Any = None  # of turns, from when it has begun until another run does
        self.job_is_lost = False  # so it cannot be resumed, until `start` or `zero @master`
        self.holds_gear = bool(drive.spindle)  # or turns are being counted
        self.typed_speed: int | None = None
        self.speed_is_spindles = False  # as the knob's always is, where there is a spindle
        self.knob_speed: int | None = None  # it holds from a turn of the knob until the next `rpm`
        self.pace = 0  # the timer's speed in the present run

    def angle(self) -> int:
        """What the cams follow: the master, or a cutter's pieces."""
        drive = self._drive
        if self.cutter:
            return self.cutter.shown_angle()
        if drive.encoder and not drive.moving(MODE_CHASE):
            return drive.encoder.resting_angle()
        return drive.master.angle()

    def open_tracks(self, running: bool) -> "Any":
        if not self.tracks:
            if running and not port.READS_IN_MOTION:
                raise Refusal("busy", "no axis is following a traverse or a cutter; stop first")
            collect_before("camless_fw.job.tracks")
            from camless_fw.job.tracks import Tracks

            self.tracks = Tracks(self, self._config, self._drive.shaft)
        return self.tracks

    def fits(self) -> list:
        """Every cam that is in force or pending."""
        return [fit for cam in self.cams for fit in (cam.fit, cam.pending) if fit]

    def top_speed(self) -> int:
        """The least of their top speeds. The knob asks in mid-motion, so this allocates nothing."""
        top = TOP_MRPM * SPEED_PER_MRPM
        for cam in self.cams:
            top = min(top, cam.fit.top_speed, cam.chosen.top_speed)
        return top

    def speed(self) -> int:
        """What the timer is to run at: the knob's speed, the typed one, or else a table's own."""
        spindle = self._drive.spindle
        if self.knob_speed is not None:
            top = self.top_speed() // SPEED_PER_MRPM * SPEED_PER_MRPM
            return clamp(spindle.master_speed(self.knob_speed) if spindle else self.knob_speed, -top, top)
        if self.typed_speed is not None:
            return spindle.master_speed(self.typed_speed) if self.speed_is_spindles else self.typed_speed
        return min([fit.table.mrpm for fit in self.fits() if fit.table.mrpm] or [0]) * SPEED_PER_MRPM

    def lacks_angle(self, trust: int = LOST, counted: bool = False) -> bool:
        """Whether a run needs an angle that is trusted so little. A trigger or a job makes its own."""
        if self._drive.master.trust >= trust and (counted or not self._config["trigger"]):
            for cam in self.cams:
                if not (cam.kind or cam.fit.turns):
                    return True
        return False

    def require_speed(self) -> None:
        if self.knob_speed is None and self.typed_speed is None and not self.speed():
            word = "spindle" if self._drive.spindle else "rpm"
            raise Refusal("no-speed", "no speed is set; type %s N" % word)

    def fastest(self) -> int:
        """The speed that a change must be able to stand."""
        return max(abs(MASTER[M_SPEED]), abs(self.pace))

    def use(self, cam: Cam, table: "Table | None", running: bool) -> None:
        if cam.is_spindle:
            if table:
                raise Refusal("axis", "%s is the spindle, and takes no table" % cam.axis.name)
        elif table:
            if self.job and not running and self.job.defers(cam, table):
                return
            regears = running and self.holds_gear and table.turns and cam.fit and table.turns != cam.fit.turns
            if not (
                (table.shape or self.tracks or regears) and self.open_tracks(running).use(cam, table, running)
            ):
                self.use_plain(cam, table, running)
        elif running:
            raise Refusal("busy", "an axis cannot be left out while running; stop first")
        else:
            cam = self._plain(cam)
            cam.fit = cam.pending = None
            self.settle()

    def use_plain(self, cam: Cam, table: Table, running: bool) -> None:
        fit = Fit(table, cam.axis.limits, cam.scale_ppm)
        if cam.kind:
            self.check([(cam, fit, None)], False)
            cam = self._plain(cam)
        while not self.change([(cam, None, fit) if running else (cam, fit, None)], running):
            pass

    def scale(self, cams: list, scale_ppm: int, running: bool) -> None:
        if self.tracks:
            self.tracks.check_trim(cams, scale_ppm, 0)
        cams = [cam for cam in cams if not (cam.kind or cam.is_spindle)]
        while not self.change([self._scaled(cam, scale_ppm, running) for cam in cams if cam.fit], running):
            pass
        for cam in cams:
            cam.scale_ppm = scale_ppm

    def phase(self, cams: list, phase: int) -> None:
        cams = [cam for cam in cams if not cam.is_spindle]
        if self.tracks:
            self.tracks.check_trim(cams, None, phase)
        for cam in cams:
            if phase != cam.phase and cam.following:
                self._require_free_travel(cam)
        self.poll()
        for cam in cams:
            cam.shift_phase(phase)
            cam.note_cycle(self.angle())
        self.poll()

    def zero_master(self) -> None:
        """That begins a new cycle, so nothing stays pending."""
        for cam in self.cams:
            cam.install(cam.pending, None, 0)
        self.settle()
        self._drive.master.zero()
        self.job_is_lost = False
        self.place_tracks()

    def place_tracks(self) -> None:
        """The master has been given another angle."""
        for cam in self.cams:
            if cam.kind:
                cam.place_at_master()

    def load(self) -> None:
        """Before the axes engage: write each cam afresh, for the present speed."""
        for cam in self.cams:
            self._install(cam, cam.fit, cam.pending)

    def plan(self) -> None:
        """Fit the timer's ramp, or the encoder's limit and smoothing, to the cams that axes follow."""
        encoder = self._drive.encoder
        if not encoder:
            return self._drive.plan_ramp(self.fits(), self._ramp_accel)
        turns = encoder.turns_for([cam.chosen for cam in self.cams])
        in_force = [(cam.fit, encoder.turns) for cam in self.cams]
        encoder.smooth_for(in_force + [(cam.chosen, turns) for cam in self.cams])
        top_speed = min([cam.fit.top_speed for cam in self.cams])
        count_angle = SHAFT[S_COUNT_ANGLE]
        if self._drive.moving(MODE_CHASE) and not self._is_stale():
            key = port.lock()
            if SHAFT[S_COUNT_ANGLE] == count_angle and not MASTER[M_FAULT]:  # the gear is still theirs
                MASTER[M_TOP_SPEED] = top_speed + (top_speed >> 6) + 1  # the estimate ripples
            port.unlock(key)

    def poll(self) -> None:
        """Take note of each pending cam whose point has come."""
        drive = self._drive
        encoder = drive.encoder
        if encoder and SHAFT[S_INDEX_NEW] and not drive.moving(MODE_CHASE):
            encoder.find_index()
        if encoder and not SHAFT[S_SETTLING]:
            encoder.settled_speed, encoder.settled_turns = MASTER[M_SPEED], encoder.turns
        if self.tracks:
            self.tracks.catch_up()
        angle = None  # read once, as the first cam's new gear may take the master back before the point
        for cam in self.cams:
            if (
                cam.pending
                and not (cam.waits and (cam.following or cam.kind))
                and not (cam.following and MASTER[M_GEAR_DUE])
            ):
                angle = self.angle() if angle is None else angle
                point = cam.take_due(angle)
                if point is not None:
                    self._pass_point(point)

    def _pass_point(self, point: int) -> None:
        encoder = self._drive.encoder
        turns = encoder and encoder.turns_for([cam.fit for cam in self.cams])
        if encoder and turns != encoder.turns:
            encoder.pass_point(turns, point)
            if self._drive.moving(MODE_CHASE):
                encoder.anchor(True)
        self.settle()

    def _is_stale(self) -> bool:
        """Whether the tick has taken a cam that is still thought pending."""
        for cam in self.cams:
            if cam.pending and not cam.waits:
                return True
        return False

    def _scaled(self, cam: Cam, scale_ppm: int, running: bool) -> tuple:
        # Scaling a feed in mid-cycle would move all its later stops.
        waits = cam.fit.is_feed and (running or cam.is_paused(self.angle()))
        now = None if waits else Fit(cam.fit.table, cam.axis.limits, scale_ppm)
        return cam, now, Fit(cam.chosen.table, cam.axis.limits, scale_ppm)

    def _plain(self, cam: Cam) -> Cam:
        """At rest: the same axis with no track."""
        if cam.kind:
            old, cam = cam, Cam(cam.axis)
            cam.scale_ppm, cam.phase = old.scale_ppm, old.phase
            old.let_go()
            self.slots[cam.axis.number] = cam
            self._list_cams()
        return cam

    def check(self, changes: list, running: bool) -> list:
        """Each change is an axis's cam, what is to be in force at once or None, and what is to be pending.

        Returns every cam that would then be in force or pending.
        """
        after = {cam: (cam.fit, cam.chosen) for cam in self.cams}
        for cam, now, pending in changes:
            if running and not cam.fit:
                raise Refusal("busy", "axis %s is not following a cam; stop first" % cam.axis.name)
            after[cam] = now or cam.fit, pending or now
            for fit in (now, pending):
                if fit and not fit.is_feed:
                    fit.check_travel(cam.axis.origin, fit.lowest, fit.highest)
        self._check_speeds(after, running, [cam for cam, _, _ in changes])
        for cam, _, pending in changes if running else ():
            if pending.is_feed != cam.fit.is_feed:
                raise Refusal("busy", "only one of the two motions advances; stop first")
            if pending.lowest < cam.chosen.lowest or pending.highest > cam.chosen.highest:
                self._require_free_travel(cam)
        return [fit for pair in after.values() for fit in pair]

    def change(self, changes: list, running: bool) -> bool:
        """False if a pending cam came into force meanwhile, so that the changes must be worked out again."""
        fits = self.check(changes, running)
        if running and not self._drive.encoder:
            self._drive.plan_ramp(self.fits() + fits, self._ramp_accel)
        done = True
        for cam, now, pending in changes:
            done = done and self._install(cam, now, pending)
        self.settle()
        self.poll()
        return done

    def _install(self, cam: Cam, now: "Fit | None", pending: "Fit | None") -> bool:
        encoder, speed = self._drive.encoder, self.fastest()
        gear: Any = None
        if pending and pending.is_like(now or cam.fit):
            pending = None
        if pending and encoder and pending.turns != cam.fit.turns:
            turns = encoder.turns_for([pending if other is cam else other.fit for other in self.cams])
            gear = encoder.next_gear(turns)
        is_new = not cam.pending
        if not cam.install(now, pending, speed, gear):
            return False
        if is_new:
            cam.note_cycle(self.angle())
        return True

    def _check_speeds(self, after: dict, running: bool, changed: list) -> None:
        """`after` has what each axis will have in force, and what it will have chosen."""
        encoder = self._drive.encoder
        speed = later = self.fastest()
        regearing = []
        shaft = self._drive.shaft
        if shaft:
            turns = shaft.turns_for([pair[1] for pair in after.values()])
            if running and turns != shaft.turns and (self.holds_gear or MASTER[M_TRACK]):
                raise Refusal("gear", "that table needs other turns a cycle; stop first")
        if encoder:
            encoder.turns_for([pair[0] for pair in after.values()])
            later = encoder.geared_speed(speed, turns)
            regearing = [cam for cam, pair in after.items() if pair[0].turns != pair[1].turns]
            if len(regearing) > 1:
                raise Refusal("gear", "another axis still waits to change the turns a cycle; wait for it")
        for cam, (now, chosen) in after.items() if running else ():
            if cam in regearing:
                now.check_speed(speed)
                chosen.check_speed(later)
            elif cam in changed or later != speed:
                for fit in (now, chosen):
                    fit.check_speed(max(speed, later))

    def _require_free_travel(self, cam: Cam) -> None:
        """A feed on the timer was started because its cycles fit its travel, and they must go on fitting."""
        axis = cam.axis
        if cam.fit.is_feed and axis.high - axis.low < 2 * UNLIMITED and not self._drive.encoder:
            words = "that could take axis %s past the end of its travel; stop first"
            raise Refusal("travel", words % axis.name)

    def settle(self) -> None:
        """Bring what depends on the cams up to date."""
        shaft = self._drive.shaft
        self._list_cams()
        if self._drive.moving(MODE_CHASE):
            self.plan()
        elif shaft and not self._is_stale():
            shaft.tune([cam.fit for cam in self.cams])

    def _list_cams(self) -> None:
        self.cams = [cam for cam in self.slots if cam.fit]
        if self.tracks:
            self.tracks.note_cams()
