"""One run on the cams: closing on them, counting, and leaving them.

The count lives in the tick's words, and stays there after the run, as what is left of the job.
"""

import time
from typing import Any, Callable, Iterator

from micropython import const

from camless_fw.control.cam import Cam
from camless_fw.control.camming import Camming
from camless_fw.control.drive import Drive
from camless_fw.control.placing import choose_base
from camless_fw.kernel import tick
from camless_fw.kernel.counters import count_cycles
from camless_fw.kernel.state import MASTER
from camless_fw.layout import (
    A_CLOSE_ACCEL,
    A_MODE,
    A_ONE_WAY,
    A_SPEED,
    A_STEPS,
    A_TARGET,
    CYCLE,
    FAULT_OVERSPEED,
    IN_TRIGGER,
    LAP,
    M_ANGLE,
    M_COUNTED,
    M_CYCLE,
    M_CYCLES_LEFT,
    M_DIRECTION,
    M_FAULT,
    M_GOAL,
    M_LEAVING,
    M_LEVELS,
    M_PROGRESS,
    M_PULSES_LEFT,
    M_SPEED,
    M_SWITCHES,
    M_SWITCHING,
    M_TARGET_SPEED,
    M_TOP_SPEED,
    M_TRACK,
    M_TRIGGER_DEBOUNCE,
    M_TRIGGER_QUIET,
    MODE_CHASE,
    MODE_LAGGING,
    MODE_LOCKED,
    STEP_BITS,
    TICK_US,
)
from camless_fw.ports import port
from camless_fw.refusal import Refusal

_CATCH_UP_MS = const(1000)  # for a feed that has lost its cam, beyond what its limits need
_LONGEST_MS = const(100_000_000)


class Run:
    def __init__(self, drive: Drive, camming: Camming, trigger: "Any", fire: "Callable[[str], None]") -> None:
        self._drive = drive
        self._camming = camming
        self._trigger = trigger
        self._fire = fire
        self.cycles: Any = None  # of the last run: 0 for no end
        self.triggered = self._engaged = self._resumed = False
        self.stopped_at: Any = None  # the master's angle and gear, where the last count stopped
        self._job: Any = None  # knows where the count ends, unless that is whole cycles away
        self._onwards = 0  # the direction of a cycle that was stopped, which a triggered run finishes first
        self._deadlines_ms: list = [None] * len(drive.axes)
        self._joining: Any = None
        if drive.encoder:
            from camless_fw.control import joining

            self._joining = joining

    def prepare(self, cycles: int, triggered: bool, placed: bool, job: "Any", resumed: bool) -> None:
        """Refuse a run that would break a limit. Unless `placed`, the axes have yet to home."""
        if triggered and not self._trigger:
            raise Refusal("no-switch", "the rig has no trigger; give it a [trigger] section")
        before = self.cycles, self.triggered
        try:
            self._check(job.prepare() if job else cycles, triggered, placed)
        except Refusal:
            self.cycles, self.triggered = before  # for `resume`
            raise
        self._job, self._resumed = job, resumed

    def _check(self, cycles: int, triggered: bool, placed: bool) -> None:
        camming, encoder = self._camming, self._drive.encoder
        self.cycles, self.triggered = cycles, triggered or (bool(self._trigger) and not cycles)
        if self.triggered and MASTER[M_TRACK]:
            raise Refusal(
                "cam", "a trigger cannot run a traverse with edges or a pattern; type start N turns"
            )
        if MASTER[M_PROGRESS]:
            self._onwards = MASTER[M_DIRECTION]
        if cycles or self.triggered:
            from camless_fw.kernel.ending import guard_end

            tick.guard_end = guard_end
        if not encoder:
            camming.require_speed()
            camming.pace = camming.speed()
        if not encoder or encoder.ready:
            self._check_speed()
        for cam in camming.cams if placed else ():
            self._choose_base(cam, self._first_angle())

    def set_pace(self) -> None:
        """Once the axes are on their cams, and until they leave them."""
        key = port.lock()
        if not MASTER[M_FAULT]:
            MASTER[M_TARGET_SPEED] = self._camming.pace
        port.unlock(key)

    def follow(self) -> "Iterator[None]":
        drive, camming, fire = self._drive, self._camming, self._fire
        encoder, cams = drive.encoder, camming.cams
        job = self._job
        fire("close")
        if drive.spindle:
            drive.spindle.anchor()  # it may have homed
        if job:
            job.begin()
        elif not self._resumed:
            drive.master.begin()
        self._begin_count()
        first_angle = drive.master.angle()
        yield from drive.power([cam.axis for cam in cams])
        while encoder and not encoder.ready:
            fire("wait")
            yield
        if self.triggered:  # the counts of a pause may have been more than the filter could hold back
            drive.master.set_angle(first_angle)
        fire("close")
        way = self._engage()
        while not self._on_cam() and not self._is_counted_out():
            yield
            if way and self._joining.has_changed(way, cams):
                MASTER[M_COUNTED] = 0
                yield from drive.brake()
                self._begin_count()
                way = self._engage()
        for cam in cams:
            cam.words[A_ONE_WAY] = 0
        self._onwards = 0

        if self.cycles:  # on a turning shaft with no feed, the count begins only now
            MASTER[M_COUNTED] = 1
        self.set_pace()
        drive.switch_on()
        if self.triggered:
            held = MASTER[M_LEVELS] & IN_TRIGGER  # only a fresh pulse counts
            MASTER[M_TRIGGER_QUIET] = 0 if held else self._trigger["debounce_ticks"]
            MASTER[M_TRIGGER_DEBOUNCE] = self._trigger["debounce_ticks"]
        fire("on-cam")
        while not (self.cycles and self._is_counted_out()):
            if self.triggered:
                fire("trigger" if MASTER[M_CYCLES_LEFT] else "wait")
            if job:
                job.poll()
            self._on_cam()
            yield
        fire("counted")
        while not self._on_cam() or self._any_locked_moves():
            yield
        yield from drive.brake()

    def stop(self) -> "Iterator[None]":
        """The timer ramps down with the axes that are on their cams. Any other brakes at once.

        The ramp goes on while that one brakes, or its cam would be left behind it.
        """
        key = port.lock()
        MASTER[M_TRIGGER_DEBOUNCE] = MASTER[M_TARGET_SPEED] = MASTER[M_SWITCHING] = MASTER[M_SWITCHES] = 0
        MASTER[M_LEAVING] = 1
        port.unlock(key)
        drive = self._drive
        while not drive.encoder and (drive.moving() if MASTER[M_SPEED] else self._any_locked_moves()):
            yield
        yield from drive.brake()

    def end(self) -> None:
        """However a motion ended: count no more, and give the master back what its shaft turned alone."""
        encoder = self._drive.encoder
        had_count = MASTER[M_COUNTED]
        if self._job:
            self._job.end(bool(had_count and not MASTER[M_CYCLES_LEFT]))
        if had_count:
            self.stopped_at = self._drive.master.angle(), self._drive.master.turns
        if self._drive.spindle:
            self._drive.spindle.anchor()
        MASTER[M_TRIGGER_DEBOUNCE] = MASTER[M_COUNTED] = MASTER[M_LEAVING] = self._camming.pace = 0
        if MASTER[M_PULSES_LEFT] < 0:  # the pulses that were kept are forgotten
            MASTER[M_PULSES_LEFT] = MASTER[M_CYCLES_LEFT] = 0
        self._camming.poll()
        for cam in self._camming.cams:
            if self._engaged:
                cam.left_at = cam.axis.position
        self._engaged = False
        if encoder and had_count:
            was_clutched, encoder.clutched = encoder.clutched, False
            encoder.anchor(False)
            for cam in self._camming.cams if was_clutched else ():
                cam.note_cycle(encoder.angle())  # that jump has taken no axis through its angle 0

    def _check_speed(self) -> None:
        camming = self._camming
        for cam in camming.cams:
            cam.fit.check_speed(camming.fastest())
            if not self._drive.encoder:
                cam.chosen.check_speed(camming.pace)

    def _first_angle(self) -> int:
        """A triggered cycle begins at angle 0, wherever the master was."""
        angle = self._drive.master.angle()
        if self.triggered:
            return (-(-angle // CYCLE) if self._onwards > 0 else angle // CYCLE) * CYCLE
        return angle

    def _begin_count(self) -> None:
        encoder, angle = self._drive.encoder, self._first_angle()
        if self._job:  # its count begins as the axes engage, and until then the last one's words hold
            MASTER[M_PULSES_LEFT] = 0
            return
        MASTER[M_PROGRESS] = 0
        MASTER[M_GOAL] = MASTER[M_CYCLES_LEFT] = 0 if self.triggered else self.cycles
        MASTER[M_PULSES_LEFT] = (self.cycles or -1) if self.triggered else 0
        if self.triggered:
            MASTER[M_COUNTED] = 1
            if encoder:
                encoder.clutched = True
            self._drive.master.set_angle(angle)
            self._camming.poll()

    def _is_counted_out(self) -> bool:
        return MASTER[M_COUNTED] and not MASTER[M_PULSES_LEFT] and not MASTER[M_CYCLES_LEFT]

    def _choose_base(self, cam: Cam, angle: int) -> int:
        encoder = self._drive.encoder
        # An encoder, or a trigger with no end, gives no warning of how far it will go. The tick guards those.
        foreseen = not encoder and (self.cycles or not self.triggered)
        cycles = (self.cycles or LAP) * (-1 if self._camming.pace < 0 else 1) if foreseen else 0
        return choose_base(cam, angle, encoder and encoder.has_index, self._onwards * self.triggered, cycles)

    def _engage(self) -> int:
        """Set the axes closing on their cams. Returns the shaft's direction if a feed waits for its cam."""
        drive, camming = self._drive, self._camming
        cams, encoder = camming.cams, drive.encoder
        camming.poll()
        self._check_speed()
        camming.load()
        turning = self._joining.shaft_way() if encoder and not self.triggered else 0
        feeds = [cam for cam in cams if cam.fit.advance[0]] if turning else []
        meeting = (
            self._joining.meeting_angle(feeds[0], encoder.has_index)
            if feeds and self.cycles and not self._job
            else None
        )
        angle = drive.master.angle()
        for cam in cams:
            if cam in feeds:
                base, way = self._joining.await_cam(cam, angle, turning, encoder.has_index)
                if meeting is not None and cam is feeds[0]:
                    self._joining.count_from(cam, base, meeting, angle, turning)
            else:
                base, way = self._choose_base(cam, angle), 0
            cam.aim(angle, base, way)
            self._deadlines_ms[cam.axis.number] = None
        self._engaged = True
        if encoder:
            encoder.followed = True
        else:
            camming.plan()
        if self._job:
            self._job.count_from(angle)
        elif self.cycles and not self.triggered and (feeds or not turning):
            _count_since(angle)
        cycle, angle = divmod(angle, CYCLE)
        cycle %= LAP
        for cam in cams:
            cam.engage(cycle, angle)
        if encoder:
            camming.plan()
        return turning if feeds else 0

    def _any_locked_moves(self) -> bool:
        for cam in self._camming.cams:
            if cam.words[A_MODE] == MODE_LOCKED and cam.words[A_SPEED]:
                return True
        return False

    def _on_cam(self) -> bool:
        on_cam = True
        for cam in self._camming.cams:
            if cam.words[A_MODE] == MODE_LOCKED:
                self._deadlines_ms[cam.axis.number] = None
            else:
                on_cam = False
                if cam.words[A_MODE] == MODE_CHASE:
                    self._watch_closing(cam)
        return on_cam

    def _watch_closing(self, cam: Cam) -> None:
        """No max_lag holds while an axis closes, so see that it does not trail for ever."""
        state, number = cam.words, cam.axis.number
        top = MASTER[M_TOP_SPEED] - MASTER[M_TOP_SPEED] // 87  # with no more for ripple than `Fit` allows
        if 0 < top < abs(MASTER[M_SPEED]) and not MASTER[M_FAULT]:
            MASTER[M_FAULT] = FAULT_OVERSPEED
        ahead = state[A_TARGET] - state[A_STEPS]
        now: Any = time.ticks_ms()
        if not cam.fit.is_feed or ahead * state[A_ONE_WAY] < 0:
            self._deadlines_ms[number] = None
        elif self._deadlines_ms[number] is None:
            self._deadlines_ms[number] = time.ticks_add(now, _catch_up_ms(cam, abs(ahead)))
        elif time.ticks_diff(now, self._deadlines_ms[number]) > 0:
            key = port.lock()
            if state[A_MODE] == MODE_CHASE:
                state[A_MODE] = MODE_LAGGING
            port.unlock(key)

    def allow_catching_up(self) -> None:
        """A trim has moved the cams."""
        for number in range(len(self._deadlines_ms)):
            self._deadlines_ms[number] = None


def count_to(end: int, angle: int, way: int) -> None:
    """Set a count going that ends at the angle `end`. The master was just now at `angle`."""
    left = max(0, (end - angle) * way)
    MASTER[M_COUNTED] = MASTER[M_GOAL] = 0
    MASTER[M_CYCLES_LEFT], MASTER[M_PROGRESS], MASTER[M_DIRECTION] = -(-left // CYCLE), -left % CYCLE, way
    _count_since(angle)


def _count_since(total: int) -> None:
    """Set the count going, from where the master was when the cams were aimed."""
    cycle, angle = divmod(total, CYCLE)
    cycle %= LAP
    key = port.lock()
    cycles = (MASTER[M_CYCLE] - cycle + LAP // 2) % LAP - LAP // 2
    count_cycles(MASTER, MASTER[M_ANGLE] - angle)
    for _ in range(abs(cycles)):
        count_cycles(MASTER, CYCLE if cycles > 0 else -CYCLE)
    MASTER[M_COUNTED] = 1
    port.unlock(key)


def _catch_up_ms(cam: Cam, steps: int) -> int:
    """Thrice what closing takes, where the axis may have to gain its whole speed first."""
    limits = cam.axis.limits
    run_up_ticks = limits["speed"] // cam.words[A_CLOSE_ACCEL]
    ticks = ((steps << STEP_BITS) + limits["speed"] * limits["speed"] // (2 * limits["accel"])) // limits[
        "jog_speed"
    ]
    return min(_LONGEST_MS, _CATCH_UP_MS + 3 * (ticks + run_up_ticks) * TICK_US // 1000)
