"""The state machine. states.py has its table; this does what the table says.

A state that moves has an activity: a generator that the main loop resumes, so nothing waits in a
call. It fires the events that it sees, and `rest` when it ends.
"""

import time
from typing import Any, Callable, Iterator

from micropython import const

from camless_fw.control.axis import Axis
from camless_fw.control.camming import Camming
from camless_fw.control.drive import Drive
from camless_fw.control.faults import explain
from camless_fw.control.inputs import Inputs
from camless_fw.control.run import Run
from camless_fw.control.states import BUSY, HELD, NO, SHOWN_AS, STATES, TABLE
from camless_fw.kernel.state import MASTER
from camless_fw.kernel.tick import stop_axes
from camless_fw.layout import (
    A_BURST,
    A_JOLTED,
    FAULT_MAIN_LOOP,
    FAULT_SLIP,
    IN_DRIVER,
    IN_ESTOP,
    IN_LIMIT_MAX,
    IN_LIMIT_MIN,
    LAP,
    LOST,
    M_COUNTED,
    M_CYCLES_LEFT,
    M_DIRECTION,
    M_FAULT,
    M_GOAL,
    M_IN_TICK,
    M_PROGRESS,
    M_SPEED,
    M_TRIPPED,
)
from camless_fw.ports import ALL_GARBAGE, port
from camless_fw.refusal import Refusal

_BUSY_MS = const(20)  # a turn of the main loop costs 0.5 ms, so a steady run takes fewer
_WATCH_MS = const(10)
_ASK_AGAIN_MS = const(4)  # for a driver that has not answered
_LAST_BRAKE_MS = const(60_000)
_OWN_STOPS = const(IN_LIMIT_MIN | IN_LIMIT_MAX | IN_DRIVER)


class Controller:
    def __init__(self, config: dict, announce: "Callable[[str], None]") -> None:
        self.config = config
        self.announce = announce
        self.state = "idle"  # only `fire` changes it
        self.fault = "none"
        self.fault_words = ""
        self.memory: Any = None  # for a rig that remembers
        self.latch: Any = None  # for one that moves at power-up
        self.knob: Any = None  # for one on the timer that has one
        self.stopped_ms: Any = None  # when `stop` last came, until the panel has seen that
        self.job: Any = None  # the last run's, if that counts turns
        self.last_job: Any = None  # as started: "turns" and thousandths, or "cuts" and their number
        self.usual_job: Any = None  # the same as saved, for the button
        self.was_told_to_stop = False  # the last run ended with the word `stop`
        self.begins_anew = False  # and was then saved, so it was only to show the button its job
        self._tripped = 0  # the inputs that have been acted on
        self._activity: Iterator[None] | None = None
        self._has_button = bool(config["panel"].get("button"))
        self.drive = Drive(config)
        self.axes = self.drive.axes
        try:
            self.camming = Camming(self.drive, config)
            self.run = Run(self.drive, self.camming, config["trigger"], self.fire)
            if [axis for axis in self.axes if axis.limits["home"] or axis.limits["feedback"]]:
                from camless_fw.slip.slips import Slips

                self.drive.slips = Slips(self)
            if [axis for axis in self.axes if axis.limits["tmc"]]:
                from camless_fw.tmc.drivers import Drivers

                self.drive.drivers = Drivers(self)
            self.inputs = Inputs(config)
        except Exception:
            self.drive.close()
            port.release_inputs()
            raise

    @property
    def moving(self) -> bool:
        return self.state != "idle" and self.state != "fault"

    @property
    def shown_state(self) -> str:
        return SHOWN_AS.get(self.state, self.state)

    def effect(self, event: str) -> str:
        """The table's cell for an event that came now. Raises Refusal where that is one."""
        effect = TABLE[event][STATES.index(self.state)]
        if effect == BUSY:
            raise Refusal("busy", "the machine is %s; stop first, or wait for it" % self.shown_state)
        if effect == HELD:
            raise Refusal("fault", "%s: %s" % (self.fault, self.fault_words))
        return effect

    def fire(self, event: str, activity: "Iterator[None] | None" = None) -> None:
        """Go to the state that the table names, if it names one. `activity` replaces the present one."""
        state = self.effect(event)
        if state not in STATES:
            return
        if activity and not self.moving:
            if self.memory:
                self.memory.mark_moving()
            port.make_room(ALL_GARBAGE)
            if self.drive.ticking and self.drive.engine.starved() and not MASTER[M_IN_TICK]:
                self.drive.halt()  # it was held up at rest, as by reading flash, and no step is lost
        self.state = state
        if not self.moving:
            self._come_to_rest()
        elif activity:
            self._activity = activity
            self.drive.watch(True)
            self.drive.run()
            self._resume()

    def poll(self) -> int:
        """Do what is due. Returns how many ms the main loop may sleep."""
        drive = self.drive
        self.inputs.refresh()
        if not drive.ticking:
            self.inputs.scan()
        elif drive.engine.starved():
            self._recover_starved()
        fault = MASTER[M_FAULT]
        if fault and fault != FAULT_SLIP and (self.fault == "none" or MASTER[M_TRIPPED] != self._tripped):
            self._tripped = MASTER[M_TRIPPED]
            name, words = explain(self.inputs)
            self.trip(name, words, self._tripped != 0)
        if drive.slips:
            drive.slips.poll()
        if drive.drivers:
            drive.drivers.poll()
        self.camming.poll()
        if self._activity:
            self._resume()
        else:
            self.inputs.rearm()  # not sooner, since a switch bounces as it lets go
            if self.memory:
                self.memory.poll()
        sleep_ms = drive.service()
        if drive.drivers and self.moving:
            return _ASK_AGAIN_MS if drive.drivers.is_in_doubt else _WATCH_MS
        if drive.slips and drive.slips.has_encoder and drive.ticking:
            return _WATCH_MS
        return sleep_ms if self.state == "running" and not self._has_button else min(sleep_ms, _BUSY_MS)

    def start(
        self,
        cycles: int = 0,
        triggered: bool = False,
        home_first: bool = False,
        job: "Any" = None,
        resumed: bool = False,
    ) -> None:
        """`job` is one of job/, and replaces `cycles`."""
        self.effect("start")
        camming = self.camming
        if len(camming.cams) == bool(self.drive.spindle and len(self.axes) > 1):
            raise Refusal("no-table", "no table is chosen; type list, then use NAME")
        if self.drive.drivers:
            self.drive.drivers.look()
        unhomed = [axis for axis in self.axes if axis.must_home]
        if unhomed and not home_first:
            raise Refusal("not-homed", "axis %s must find its switch; type home" % unhomed[0].name)
        for axis in self.axes:
            if axis.trust == LOST and axis not in unhomed:
                words = "the position of axis %s is lost; jog it to its 0, then type zero"
                raise Refusal("not-homed", words % axis.name)
        if camming.lacks_angle(LOST, bool(cycles) and not triggered):
            raise Refusal("not-homed", "the master's angle is lost; turn it to 0, then type zero @master")
        self._require_way_clear(self.axes, (-1, 1))
        run = self._run_for(bool(camming.cutter))
        if camming.job and camming.job.deferred and not resumed:
            from camless_fw.job.deferring import give_way

            give_way(camming, lambda: run.prepare(cycles, triggered, not unhomed, job, False))
        else:
            run.prepare(cycles, triggered, not unhomed, job, resumed)
        camming.job = camming.job if resumed else None
        if not port.READS_IN_MOTION and [fit for fit in camming.fits() if fit.table.turns]:
            camming.open_tracks(False).load_traverse()  # for `edges`
        self.run = run
        if unhomed:
            self.fire("home", self._home(unhomed, run.follow()))
        else:
            self.fire("start", run.follow())
        if self.knob:
            self.knob.hold()
        self.was_told_to_stop = self.begins_anew = camming.job_is_lost = False
        if not resumed:
            self.job = job
            self.last_job = (
                ("turns", job.milliturns) if job else ("cuts", cycles) if camming.cutter and cycles else None
            )

    def start_alone(self, home_first: bool) -> None:
        """From the button, or at power-up."""
        if not (self.usual_job or self.last_job):
            return self.start(home_first=home_first)
        from camless_fw.job.resuming import start_usual

        start_usual(self, home_first)

    def set_speed(self, speed: int, by_knob: bool = False, of_spindle: bool = False) -> None:
        camming = self.camming
        if self.drive.encoder:
            raise Refusal("master", "the encoder sets the speed on this rig")
        under_way = MASTER[M_PROGRESS] or MASTER[M_SPEED] or MASTER[M_CYCLES_LEFT] != MASTER[M_GOAL]
        if by_knob:
            camming.knob_speed = speed  # the knob stays where it is, so even if this count refuses it
        if MASTER[M_COUNTED] and under_way and speed * MASTER[M_DIRECTION] < 0:
            raise Refusal("busy", "counted cycles cannot turn round; stop first")
        if not by_knob:
            for fit in camming.fits():
                fit.check_speed(self.drive.spindle.master_speed(speed) if of_spindle else speed)
            camming.typed_speed, camming.knob_speed, camming.speed_is_spindles = speed, None, of_spindle
        if self.moving and self.state not in SHOWN_AS and self.state != "stopping":
            camming.pace = camming.speed()
            if self.knob:
                self.knob.hold()
            if self.state == "running" or self.state == "waiting":
                self.run.set_pace()

    def trimmed(self) -> None:
        self.run.allow_catching_up()

    def jog(self, axis: Axis, end: tuple[int, int]) -> None:
        """`end` is from `axis.jog_end`."""
        self.effect("jog")
        steps = end[0] - axis.position
        way = 1 if steps > 0 else -1
        if abs(steps) > max(0, self.room(axis, way)):
            raise Refusal("travel", "that is beyond the travel of axis %s; jog less far" % axis.name)
        self._require_way_clear([axis], (way,))
        axis.jogged = end
        self.fire("jog", self._jog(axis, end[0]))

    def room(self, axis: Axis, way: int) -> int:
        if self.inputs.on_limit(axis.inputs_shift, -way) and axis.room(way) <= 0:
            return min(LAP, axis.high - axis.low)  # it is at the other end, whatever its count says
        return axis.room(way)

    def home(self, axes: list) -> None:
        self.effect("home")
        axes = [axis for axis in axes if axis.limits["home"]]
        if not axes:
            raise Refusal("no-switch", "no home switch is there; set home_pin, or jog into place and zero")
        self._require_way_clear(axes, (-1, 1))
        self.fire("home", self._home(axes, ()))

    def zero(self, axes: list, master_too: bool) -> None:
        self.effect("edit")
        for axis in axes:
            axis.declare(0, axis.origin + axis.position if axis.homed else 0)
            axis.has_datum = axis.homed
        if self.drive.slips:
            self.drive.slips.watch_held(axes)
        if master_too:
            self.camming.zero_master()
            self.run.stopped_at = None
        self.remember()

    def release(self) -> None:
        self.effect("edit")
        for axis in self.axes:
            axis.enable(False)
            axis.doubt()
        self.drive.rest()  # a servo's pulses end in the next tick, or as the ticks halt
        self.remember()

    def stop(self) -> None:
        self.stopped_ms = time.ticks_ms()
        self.fire("stop", self.run.stop())

    def lose_host(self) -> None:
        if self.effect("silence") != NO:
            self._latch("host", "the host fell silent; clear")
            self.fire("silence", self.run.stop())

    def trip(self, name: str, words: str, at_once: bool) -> None:
        """Latch a fault. Without `at_once` the axes brake, and keep their positions."""
        key = port.lock()
        MASTER[M_FAULT] = MASTER[M_FAULT] or FAULT_MAIN_LOOP
        stop_axes(at_once)
        port.unlock(key)
        if self.fault == "none" or at_once:
            self._latch(name, words)
        if not at_once:
            return self.fire("trip", self.drive.come_to_rest() if self.moving else None)
        self.drive.halt()
        for axis in self.axes:
            axis.place(axis.position - axis.words[A_BURST])
            # An emergency stop may cut the motors' supply, so even at rest.
            if self.moving or self._tripped & (IN_ESTOP | _OWN_STOPS << axis.inputs_shift):
                axis.doubt()
            axis.enabled = axis.enabled and not axis.limits["servo"]
        self.fire("halt")

    def clear(self) -> None:
        if self.effect("clear") == NO:
            return
        self.inputs.refresh()
        blocking = self.inputs.blocking()
        if blocking:
            raise Refusal("fault", "%s: %s" % blocking)
        if self.drive.drivers:
            self.drive.drivers.require_cool()
        self.inputs.clear()
        self.fault, self._tripped = "none", 0
        self.fire("clear")

    def remember(self) -> None:
        if self.latch:  # first, since positions without their fault would let the machine start
            self.latch.keep()
        if self.memory:
            self.memory.keep()

    def close(self) -> None:
        """Brake, if the tick still runs, and let go of the hardware."""
        drive = self.drive
        try:
            drive.brake()
            deadline = time.ticks_add(time.ticks_ms(), _LAST_BRAKE_MS)
            while drive.moving() and time.ticks_diff(deadline, time.ticks_ms()) > 0:
                if drive.engine.starved():
                    break
                drive.service()
                time.sleep_ms(1)
        finally:
            drive.close()
            port.release_inputs()
        if self.moving and not drive.moving() and not MASTER[M_TRIPPED]:
            self.run.end()
            self.remember()

    def _run_for(self, cuts: bool) -> Run:
        kind: Any = Run
        if cuts:
            from camless_fw.job.cutting import Cutting as kind  # type: ignore[no-redef]
        return (
            self.run
            if type(self.run) is kind
            else kind(self.drive, self.camming, self.config["trigger"], self.fire)
        )

    def _latch(self, name: str, words: str) -> None:
        if words != self.fault_words or name != self.fault:
            self.fault, self.fault_words = name, words
            self.announce("fault %s %s" % (name, words))

    def _require_way_clear(self, axes: list, ways: tuple) -> None:
        for axis in axes:
            for way in ways:
                if self.inputs.on_limit(axis.inputs_shift, way):
                    raise Refusal("limit", "axis %s is on a limit switch; jog away from it" % axis.name)

    def _resume(self) -> None:
        assert self._activity
        if MASTER[M_FAULT] and self.fault == "none":
            return  # the next poll latches it
        try:
            for _ in self._activity:
                return
        except Refusal as refusal:
            return self.trip(refusal.code, refusal.words, False)
        self.fire("rest")

    def _come_to_rest(self) -> None:
        was_moving, self._activity = self._activity, None
        self.drive.watch(False)
        self.drive.is_timing_a_switch = False
        if self.fault != "tick":
            self.drive.rest()
        self.run.end()
        for axis in self.axes:
            if axis.words[A_JOLTED]:
                axis.words[A_JOLTED] = 0
                axis.doubt()
        self.remember()
        if was_moving and self.fault == "none":
            self.announce("idle")

    def _recover_starved(self) -> None:
        if MASTER[M_IN_TICK]:
            self.trip("tick", "the firmware failed while computing a tick; clear, and report this", True)
        elif self.moving:
            self.trip("underrun", "the step queue ran dry and steps may be lost; clear", True)
        else:
            self.drive.halt()
            self.drive.rest()

    def _jog(self, axis: Axis, position: int) -> "Iterator[None]":
        yield from self.drive.power([axis])
        axis.move_to(position, axis.limits["jog_speed"])
        yield from self.drive.come_to_rest()

    def _home(self, axes: list, then: "Any") -> "Iterator[None]":
        from camless_fw.control.homing import home_all

        return home_all(self.drive, axes, then)
