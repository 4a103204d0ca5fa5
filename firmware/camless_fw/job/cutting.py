"""A run of a saw or a knife. It sets off from where it waits, and after its last cut waits there again."""

from typing import Any, Iterator

from camless_fw.control.placing import choose_base
from camless_fw.control.run import Run
from camless_fw.kernel.state import MASTER
from camless_fw.kernel.track_layout import (
    T_AXIS_LAP,
    T_LEG,
    T_MARK_AT,
    T_PARK_LAP,
    WAIT_LEG,
)
from camless_fw.layout import (
    A_MODE,
    A_SWAP,
    HALF_STEP,
    M_CYCLES_LEFT,
    M_FAULT,
    M_PROGRESS,
    M_PULSES_LEFT,
    MODE_CHASE,
    STEP,
    STEP_BITS,
    SWAP_DONE,
)
from camless_fw.ports import port
from camless_fw.refusal import Refusal


class Cutting(Run):
    _is_counting = False
    _cuts = _first_blade = 0

    def prepare(self, cycles: int, triggered: bool, placed: bool, job: "Any", resumed: bool) -> None:
        if triggered or job:
            raise Refusal("cam", "a cutter counts its cuts; write: start, or start N")
        if self._drive.encoder.ready:
            self._check_speed()
        for cam in self._camming.cams if placed else ():
            choose_base(cam, self._camming.angle(), False, 0, 0)
        self.cycles, self._resumed = cycles, resumed

    def follow(self) -> "Iterator[None]":
        drive, camming, fire = self._drive, self._camming, self._fire
        cutter, cams = camming.cutter, camming.cams
        track = cutter.track
        fire("close")
        if not self._resumed:
            drive.master.begin()
        MASTER[M_CYCLES_LEFT], MASTER[M_PROGRESS], MASTER[M_PULSES_LEFT] = self.cycles, 0, 0
        yield from drive.power([cam.axis for cam in cams])
        while not drive.encoder.ready:
            fire("wait")
            yield
        fire("close")
        is_near = self._is_near_cam()
        while is_near and self._joining.shaft_way():  # the line may be just stopping
            yield
            is_near = self._is_near_cam()
        if not (is_near and cutter.is_aimed):
            yield from self._park()
        self._engage_all()
        while not self._on_cam():
            yield
        last_mark = track[T_MARK_AT]
        while cutter.has_marks and cutter.awaits_mark(last_mark):
            fire("wait")
            yield
        fire("close")
        self._cuts = cutter.cuts_to_come(self.cycles) if self._resumed else self.cycles
        cutter.set_off(self._cuts, bool(self.cycles))
        self._is_counting, self._first_blade = bool(self.cycles), cutter.blades_passed(2)
        drive.switch_on()
        fire("on-cam")
        while not cutter.is_parked:
            self._count_cuts()
            self._on_cam()
            yield
        fire("counted")
        while not self._on_cam() or self._any_locked_moves():
            yield
        yield from drive.brake()

    def end(self) -> None:
        cutter = self._camming.cutter
        if cutter:
            self._count_cuts()
            if self._is_counting:  # a knife may have braked through a cut
                left = max(0, self._cuts - max(0, cutter.blades_passed(-2) - self._first_blade))
                MASTER[M_CYCLES_LEFT] = min(MASTER[M_CYCLES_LEFT], left)
            cutter.end_run()
        self._is_counting = False
        super().end()

    def _check_speed(self) -> None:
        super()._check_speed()
        camming = self._camming
        others = [cam for cam in camming.cams if cam is not camming.cutter]
        camming.cutter.chosen.check_others(others, camming.fastest())

    def _count_cuts(self) -> None:
        """Only the tick's walk cuts, so not what the track has gone since the axis left it."""
        track = self._camming.cutter.track
        if self._is_counting:
            MASTER[M_CYCLES_LEFT] = max(0, track[T_PARK_LAP] - track[T_AXIS_LAP])

    def _is_near_cam(self) -> bool:
        """In mid-piece. A pause leaves the cutter as far off as it was while the line slowed down."""
        cutter = self._camming.cutter
        beyond = cutter.nearest_base(0)[1]
        if abs(beyond) > STEP + cutter.fit.settling * (cutter.left_at == cutter.axis.position):
            return False
        to_go = -(beyond >> STEP_BITS)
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
