"""An axis whose cam is a track of kernel/track.py. traverse.py and cutter.py build on it."""

from typing import Any

from uctypes import addressof

from camless_fw.control.cam import Cam
from camless_fw.control.fit import Fit
from camless_fw.kernel import tick
from camless_fw.kernel.lookup import look_up, peek
from camless_fw.kernel.state import MASTER, copy_words, words
from camless_fw.kernel.track import fit_leg, lend_table, move_base, steer, walk
from camless_fw.kernel.track_layout import (
    P_SHOWN,
    PIECES,
    PLAN_WORDS,
    T_ANGLE,
    T_AXIS_LAP,
    T_AXIS_PLACE,
    T_AXIS_SHOWN,
    T_BITS,
    T_CRUMBS,
    T_INTO,
    T_KIND,
    T_LAP,
    T_LEG,
    T_LEGS,
    T_NEXT_PLAN,
    T_PLACE,
    T_PLAN,
    T_SEEN_ANGLE,
    T_SEEN_CYCLE,
    T_SHIFT,
    T_SHOWN,
    T_SWAP,
    T_WORDS,
)
from camless_fw.layout import (
    A_ANGLE,
    A_BASE,
    A_BASE_PART,
    A_CLOSE_ACCEL,
    A_CLOSE_ROOT,
    A_LOCK_SPEED,
    A_MODE,
    A_NOISE,
    A_PEEK_PART,
    A_ROW,
    A_ROWS,
    A_SWAP,
    A_TOLERANCE,
    A_TOP_SPEED,
    A_TRACK,
    CAM_WORDS,
    CYCLE,
    LAP,
    M_ANGLE,
    M_CYCLE,
    M_FAULT,
    M_TRACK,
    MODE_CHASE,
    STEP_BITS,
    SWAP_DONE,
)
from camless_fw.ports import port

tick.steer = steer


def plan_of(fit: Fit, shown: list, own: list) -> "Any":
    """The words from T_PLAN, for the table of `fit`."""
    plan = words(PLAN_WORDS)
    values = [addressof(fit.table.rows), fit.gain, fit.bits] + shown + [0] * (7 - len(shown)) + own
    for word, value in enumerate(values):
        plan[word] = value
    return plan


class Track(Cam):
    """Its fits also have `shift` and `plan`. A subclass has `kind` and `legs`, and the methods that pass."""

    legs = 0

    def __init__(self, old: Cam, fit: "Any") -> None:
        """Nothing acts on it until `attach`."""
        port.make_room(2000)
        super().__init__(old.axis)
        self.scale_ppm, self.phase, self.left_at, self.fit = old.scale_ppm, old.phase, old.left_at, fit
        self.track = track = words(T_WORDS)
        track[T_KIND], track[T_LEGS], track[T_SHIFT], track[T_BITS] = (
            self.kind,
            self.legs,
            fit.shift,
            fit.place_bits,
        )
        copy_words(track, T_PLAN, fit.plan, PLAN_WORDS)

    def begin_lap(self) -> None:
        """Set up leg 0 afresh."""

    def take_plan(self) -> None:
        """The plan in force has changed. The tick is locked out."""

    @property
    def waits(self) -> bool:
        return bool(self.track[T_SWAP])

    def place_at_master(self) -> None:
        """Where the plain cam would be."""
        track = self.track
        cycle, angle = self._master()
        laps, into = divmod(angle + self.phase - track[P_SHOWN], CYCLE)
        self.place_at_start(laps if self.kind == PIECES else 0)
        track[T_SEEN_CYCLE], track[T_SEEN_ANGLE] = cycle, angle
        self._walk_by(into)

    def place_at_start(self, lap: int) -> None:
        track = self.track
        track[T_LAP], track[T_LEG], track[T_INTO], track[T_CRUMBS] = lap, 0, 0, 0
        self.begin_lap()
        self.go_on_from_here()

    def go_on_from_here(self) -> None:
        """The master has jumped, or changed its gear."""
        track = self.track
        track[T_SEEN_CYCLE], track[T_SEEN_ANGLE] = self._master()
        fit_leg(track)
        self._walk_by(0)

    def catch_up(self) -> None:
        """Do the tick's work, while the axis does not follow. This allocates nothing."""
        if not self.following:
            self._catch_up()

    def words_at(self, master_angle: "int | None") -> "Any":
        """As they would be with the master at that angle, which is near the present one. Only to read."""
        self.catch_up()
        if master_angle is None:
            return self.track
        port.make_room(2000)
        track = words(T_WORDS)
        copy_words(track, 0, self.track, T_WORDS)
        cycle, angle = divmod(master_angle, CYCLE)
        while not walk(track, cycle % LAP, angle):
            pass
        return track

    def attach(self) -> None:
        """Take the axis over. If it follows, that must be the plain cam at this very place."""
        self._widen_tolerance(0)
        self._catch_up()
        key = port.lock()
        self._forget_base()
        self.words[A_TRACK] = addressof(self.track)
        MASTER[M_TRACK] = MASTER[M_TRACK] or self.words[A_TRACK]
        port.unlock(key)

    def install(self, now: "Any", pending: "Any", speed: int, gear: "Any" = None) -> bool:
        track = self.track
        self.catch_up()
        for fit in (now, pending):
            if fit and self.following:
                self._widen_fence(fit)
        self._widen_tolerance(speed, now, pending)
        key = port.lock()
        in_time = not self.pending or self.waits
        if in_time:
            if pending and not (track[T_LEG] or track[T_INTO]):  # it rests at its point
                now, pending = pending, None
            if now and now is not self.fit:
                copy_words(track, T_PLAN, now.plan, PLAN_WORDS)
                self.take_plan()
                fit_leg(track)
            if pending:
                copy_words(track, T_NEXT_PLAN, pending.plan, PLAN_WORDS)
            track[T_SWAP] = bool(pending)
        port.unlock(key)
        if in_time:
            self.fit, self.pending = now or self.fit, pending
        self.catch_up()
        return in_time

    def take_due(self, master_angle: int) -> "int | None":
        self.catch_up()
        if self.waits:
            return None
        self.fit, self.pending = self.pending, None
        return master_angle

    def shift_phase(self, phase: int) -> None:
        shift = (phase - self.phase + CYCLE // 2) % CYCLE - CYCLE // 2
        self.phase = phase
        key = port.lock()
        self.track[T_SEEN_ANGLE] -= shift
        if shift and self.following:
            self.words[A_SWAP] = SWAP_DONE
        port.unlock(key)
        self.catch_up()

    def table_at(self, master_angle: int) -> int:
        """While the axis does not follow, and only at the master's present angle."""
        state, track = self.words, self.track
        self.catch_up()
        lend_table(state, track)
        whole, part = peek(state, track[T_ANGLE]) - state[A_BASE], state[A_PEEK_PART] - state[A_BASE_PART]
        return (whole << STEP_BITS) + part + (track[T_PLACE] << STEP_BITS - track[T_BITS])

    def nearest_base(self, master_angle: int, from_zero: bool = False) -> tuple[int, int]:
        if self.fit.is_feed:
            return super().nearest_base(master_angle, True)  # a blade cuts at 0, whatever ran before
        return 0, (self.axis.position << STEP_BITS) - self.table_at(master_angle)

    def aim(self, master_angle: int, base: int, one_way: int) -> None:
        state, track = self.words, self.track
        super().aim(master_angle, base, one_way)
        self._forget_base()
        lend_table(state, track)
        move_base(state, track)
        state[A_ANGLE] = track[T_ANGLE]
        look_up(state)

    def engage(self, cycle: int, angle: int) -> None:
        """The track knows how far the master has turned since `aim`."""
        key = port.lock()
        self.words[A_SWAP] = SWAP_DONE
        if not MASTER[M_FAULT]:
            self.words[A_MODE] = MODE_CHASE
        port.unlock(key)

    def cycle_steps(self) -> int:
        return 0

    def _catch_up(self) -> None:
        key = port.lock()
        cycle, angle = MASTER[M_CYCLE], MASTER[M_ANGLE]
        port.unlock(key)
        while not walk(self.track, cycle, angle):
            pass

    def _forget_base(self) -> None:
        track = self.track
        track[T_AXIS_PLACE], track[T_AXIS_LAP], track[T_AXIS_SHOWN] = 0, track[T_LAP], track[T_SHOWN]

    def _master(self) -> tuple[int, int]:
        key = port.lock()
        cycle, angle = MASTER[M_CYCLE], MASTER[M_ANGLE]
        port.unlock(key)
        return cycle, angle

    def _walk_by(self, angle: int) -> None:
        track = self.track
        track[T_SEEN_ANGLE] -= angle
        walk(track, track[T_SEEN_CYCLE], track[T_SEEN_ANGLE] + angle)

    def _widen_tolerance(self, speed: int, *coming: "Any") -> None:
        """The axis's words serve the cam in force and the next alike. The track has their tables."""
        state = self.words
        block = self._kernel_words(self.fit, speed, False)
        for other in [self._kernel_words(fit, speed, False) for fit in coming if fit and fit is not self.fit]:
            for word, pick in ((A_TOLERANCE, max), (A_NOISE, max), (A_CLOSE_ACCEL, min), (A_CLOSE_ROOT, min)):
                block[word - A_ROWS] = pick(block[word - A_ROWS], other[word - A_ROWS])
        key = port.lock()
        copy_words(state, A_ROWS, block, CAM_WORDS)
        state[A_ROW] = 0
        state[A_LOCK_SPEED] = state[A_TOP_SPEED] + state[A_NOISE]
        port.unlock(key)
