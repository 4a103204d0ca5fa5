"""A run of a saw or a knife. It sets off from where it waits, and after its last cut waits there again."""

from typing import Any, Iterator

from camless_fw.control.placing import choose_base
from camless_fw.control.run import Run
from camless_fw.job.cutter_fit import first_move
from camless_fw.kernel.state import MASTER, SWITCHES
from camless_fw.kernel.track_layout import (
    MOST,
    P_SHOWN,
    T_AXIS_LAP,
    T_AXIS_SHOWN,
    T_LEG,
    T_MARK_AT,
    T_PARK_LAP,
    T_ROOM,
    WAIT_LEG,
)
from camless_fw.layout import (
    A_MODE,
    A_SWAP,
    CYCLE,
    HALF_STEP,
    M_CYCLES_LEFT,
    M_FAULT,
    M_PROGRESS,
    M_PULSES_LEFT,
    M_SPEED,
    M_SWITCH_COUNT,
    MODE_CHASE,
    STEP,
    STEP_BITS,
    SWAP_DONE,
    SWITCH_BITS,
    W_ON,
    W_WORDS,
)
from camless_fw.ports import port
from camless_fw.refusal import Refusal


class Cutting(Run):
    _is_counting = False
    _left = _cuts = _first_blade = 0  # as the run was asked for, and as it set off
    _least_left = 0  # the cuts beyond these have been made, whether or not the line has backed over them
    _begins_at = 0  # the cutter's angle from which a cut counts
    _paused_as: Any = None  # what was left and due, for a run that set off from where it parks

    def prepare(self, cycles: int, triggered: bool, placed: bool, job: "Any", resumed: bool) -> None:
        if triggered or job:
            raise Refusal("cam", "a cutter counts its cuts; write: start, or start N")
        if self._drive.encoder.ready:
            self._check_speed()
        for cam in self._camming.cams if placed else ():
            choose_base(cam, self._camming.angle(), False, 0, 0)
        self._left, self._resumed, self._begins_at = cycles, resumed, self._cut_beginning()
        self.cycles = cycles or int(resumed and self._camming.cutter.in_batch)  # paused in its last piece

    def follow(self) -> "Iterator[None]":
        drive, camming, fire = self._drive, self._camming, self._fire
        cutter, cams = camming.cutter, camming.cams
        fire("close")
        if not self._resumed:
            drive.master.begin()
            cutter.due_cut = None
        if not (self._resumed and cutter.has_run):
            cutter.begin_run()
        left, cutter.in_batch = self._left, bool(self.cycles)
        MASTER[M_CYCLES_LEFT], MASTER[M_PROGRESS], MASTER[M_PULSES_LEFT] = left, 0, 0
        yield from drive.power([cam.axis for cam in cams])
        while not drive.encoder.ready:
            fire("wait")
            yield
        fire("close")
        goes_on = cutter.is_aimed and self._is_near_cam()
        while goes_on and self._line_runs():  # it may be just stopping
            yield
            goes_on = cutter.is_aimed and self._is_near_cam()
        if not goes_on or (self.cycles and not cutter.count_from_here(left, self._begins_at)):
            yield from self._park()
        if not (self.cycles and cutter.awaits_first and left + cutter.repeats() == 0):
            yield from self._cut()
        fire("on-cam")
        cutter.in_batch, cutter.due_cut, cutter.track[T_ROOM] = False, None, MOST
        fire("counted")
        while self._engaged and (not self._on_cam() or self._any_locked_moves()):
            yield
        yield from drive.brake()

    def end(self) -> None:
        cutter = self._camming.cutter
        if cutter:
            self._count_cuts()
            if self._is_counting:  # a knife may have braked through a cut
                left = max(0, self._cuts - max(0, cutter.blades_passed(-2) - self._first_blade))
                left = min(MASTER[M_CYCLES_LEFT], left)
                if self._paused_as and left == self._cuts and self._least_left == self._left:
                    left, due = self._paused_as  # what went by uncut is not to be made again
                else:
                    left = min(left, self._least_left)
                    due = cutter.track[T_PARK_LAP] + 1 - left
                MASTER[M_CYCLES_LEFT], cutter.due_cut = left, due if cutter.in_batch else None
            cutter.end_run()
        self._is_counting = False
        super().end()

    def _cut(self) -> "Iterator[None]":
        """Until the cutter parks after the last."""
        cutter, fire = self._camming.cutter, self._fire
        self._engage_all()
        while not self._on_cam():
            yield
        last_mark = cutter.track[T_MARK_AT]
        while cutter.has_marks and cutter.awaits_mark(last_mark):
            fire("wait")
            yield
        fire("close")
        was_parked = cutter.awaits_first
        cutter.set_off(self._left, bool(self.cycles))
        self._paused_as, cutter.due_cut = was_parked and (self._left, cutter.due_cut), None
        self._is_counting, self._first_blade = bool(self.cycles), cutter.blades_passed(2)
        self._least_left = self._left
        self._count_cuts()
        self._cuts = MASTER[M_CYCLES_LEFT]
        self._drive.switch_on()
        fire("on-cam")
        while not cutter.is_parked:
            self._count_cuts()
            self._on_cam()
            yield

    def _cut_beginning(self) -> int:
        """A saw's is when all that acts while it is in step has set off: a valve, a clamp or a blade."""
        cutter = self._camming.cutter
        first, last = cutter.track[P_SHOWN], cutter.track[P_SHOWN + 1]
        if cutter.fit.is_feed:
            return first
        angles = [first_move(cam, first, last) or first for cam in self._camming.cams if cam is not cutter]
        for number in range(MASTER[M_SWITCH_COUNT]):
            angles.append(first + ((SWITCHES[number * W_WORDS + W_ON] << SWITCH_BITS) - first) % CYCLE)
        return max([first] + [angle for angle in angles if angle < last])

    def _line_runs(self) -> bool:
        return self._joining.shaft_way() and abs(MASTER[M_SPEED]) > self._camming.cutter.fit.creep

    def _check_speed(self) -> None:
        super()._check_speed()
        camming = self._camming
        others = [cam for cam in camming.cams if cam is not camming.cutter]
        camming.cutter.chosen.check_others(others, camming.fastest())

    def _count_cuts(self) -> None:
        """Only the tick's walk cuts, so not what the track has gone since the axis left it."""
        track = self._camming.cutter.track
        if self._is_counting:
            key = port.lock()
            made = track[T_AXIS_LAP] - (track[T_AXIS_SHOWN] < self._begins_at)
            port.unlock(key)
            MASTER[M_CYCLES_LEFT] = max(0, track[T_PARK_LAP] - made)
            self._least_left = min(self._least_left, MASTER[M_CYCLES_LEFT])

    def _is_near_cam(self) -> bool:
        """In mid-piece. A pause leaves the cutter as far off as it was while the line slowed down."""
        cutter = self._camming.cutter
        beyond = cutter.nearest_base(0)[1]
        if cutter.track[T_ROOM] < 0:
            return False
        if abs(beyond) > STEP + cutter.fit.settling * (cutter.left_at == cutter.axis.position):
            return False
        to_go = -(beyond >> STEP_BITS)
        if to_go * self._joining.shaft_way() > 0:  # a creeping line draws the cam on meanwhile
            to_go *= 2
        blades = cutter.blades_passed(to_go - 2), cutter.blades_passed(to_go + 2)
        # On its way, a knife may pass through a cut only if the line is just there.
        return cutter.blades_passed(0) in blades and cutter.track[T_LEG] != WAIT_LEG

    def _park(self) -> "Iterator[None]":
        """The other axes go first, since one may hold a blade in the work."""
        drive, camming = self._drive, self._camming
        cutter = camming.cutter
        ends = [(cutter.axis, cutter.park())]
        angle = camming.angle()
        for cam in camming.cams:
            if cam is not cutter:
                base = choose_base(cam, angle, False, 0, 0) // cam.fit.advance[1]
                ends.insert(0, (cam.axis, base + cam.table_at(angle) + HALF_STEP >> STEP_BITS))
        for axis, end in ends:
            if not axis.low <= end <= axis.high:
                raise Refusal("travel", "axis %s has no room to wait in; jog it back" % axis.name)
            if end != axis.position:
                axis.move_to(end, axis.limits["jog_speed"])
                yield from drive.come_to_rest()

    def _engage_all(self) -> None:
        """In one tick, since the cutter's track moves the others."""
        camming = self._camming
        camming.poll()
        self._check_speed()
        camming.load()
        if camming.cutter.has_marks:
            camming.cutter.meet_marks(self._drive.encoder)
        base = choose_base(camming.cutter, 0, False, 0, 0)  # the track's last step before the tick takes it
        angle = camming.angle()
        for cam in camming.cams:
            cam.aim(angle, base if cam is camming.cutter else choose_base(cam, angle, False, 0, 0), 0)
        self.allow_catching_up()
        self._engaged = self._drive.encoder.followed = True
        key = port.lock()
        for cam in camming.cams:
            cam.words[A_SWAP] |= SWAP_DONE
            if not MASTER[M_FAULT]:
                cam.words[A_MODE] = MODE_CHASE
        port.unlock(key)
        camming.plan()
