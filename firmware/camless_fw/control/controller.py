"""The machine's state. Each motion is a generator that the main loop resumes, so nothing waits in a call."""

import time
from typing import Callable, Iterator

from micropython import const

from camless_fw.control import homing
from camless_fw.control.axis import Axis
from camless_fw.control.camming import Camming, check_speed
from camless_fw.control.drive import Drive
from camless_fw.control.faults import explain
from camless_fw.control.following import Following
from camless_fw.control.inputs import Inputs
from camless_fw.kernel.state import MASTER
from camless_fw.kernel.tick import stop_axes
from camless_fw.layout import (
    A_BURST,
    A_JOLTED,
    FAULT_MAIN_LOOP,
    IN_DRIVER,
    IN_LIMIT_MAX,
    IN_LIMIT_MIN,
    LAP,
    M_DIRECTION,
    M_FAULT,
    M_IN_TICK,
    M_PROGRESS,
    M_TRIPPED,
)
from camless_fw.ports import port
from camless_fw.refusal import Refusal

_BUSY_MS = const(20)  # a turn of the main loop costs 0.5 ms, so a steady run takes fewer
_LAST_BRAKE_MS = const(60_000)
_OWN_STOPS = const(IN_LIMIT_MIN | IN_LIMIT_MAX | IN_DRIVER)  # even at rest, these put a position in doubt


class Controller:
    def __init__(self, config: dict, announce: "Callable[[str], None]") -> None:
        self.config = config
        self.drive = Drive(config)
        self.axes = self.drive.axes
        self.camming = Camming(self.drive, config["ramp_accel"])
        self._following = Following(self.drive, self.camming, config["trigger"])
        try:
            self.inputs = Inputs(config)
        except Exception:
            self.drive.close()
            raise
        self.state = "idle"
        self.fault = "none"
        self._fault_words = ""
        self._tripped = 0  # the inputs that have been acted on
        self._announce = announce
        self._has_button = bool(config["panel"].get("button"))
        self._task: Iterator[str | None] | None = None

    @property
    def moving(self) -> bool:
        return self._task is not None

    def poll(self) -> int:
        """Do what is due. Returns how many ms the main loop may sleep."""
        drive = self.drive
        self.inputs.refresh()
        if not drive.ticking:
            self.inputs.scan()
        elif drive.engine.starved():
            self._recover_starved()
        if MASTER[M_FAULT] and (self.fault == "none" or MASTER[M_TRIPPED] != self._tripped):
            self._tripped = MASTER[M_TRIPPED]
            name, words = explain(self.inputs)
            self.trip(name, words, self._tripped != 0)
        self.camming.poll()
        if self._task:
            self._resume()
        else:
            self.inputs.rearm()  # not sooner, since a switch bounces as it lets go
        sleep_ms = drive.service()
        return sleep_ms if self.state == "running" and not self._has_button else min(sleep_ms, _BUSY_MS)

    def require_rest(self) -> None:
        if self.moving:
            raise Refusal("busy", "the machine is %s; stop first, or wait for it" % self.state)

    def require_idle(self) -> None:
        if self.fault != "none":
            raise Refusal("fault", "%s: %s" % (self.fault, self._fault_words))
        self.require_rest()

    def start(self, cycles: int = 0, home_first: bool = False) -> None:
        self.require_idle()
        camming = self.camming
        axes = camming.axes()
        if not axes:
            raise Refusal("no-table", "no table is chosen; type list, then use NAME")
        unhomed = [axis for axis in self.axes if axis.must_home]
        if unhomed and not home_first:
            raise Refusal("not-homed", "axis %s must find its switch; type home" % unhomed[0].name)
        self._require_way_clear(self.axes, (-1, 1))
        if not self.drive.encoder:
            if camming.speed is None and not camming.timer_speed():
                raise Refusal("no-speed", "no speed is set; type rpm N")
            self._following.pace = camming.timer_speed()
        if not self.drive.encoder or self.drive.encoder.ready:
            check_speed(camming.fits(), camming.fastest())
        if not unhomed:
            for axis in axes:
                self._following.aim(axis, cycles)
        self._begin("engaging", self._follow(axes, cycles, unhomed))

    def set_speed(self, speed: int) -> None:
        if self.drive.encoder:
            raise Refusal("master", "the encoder sets the speed on this rig")
        if self.camming.engaged and MASTER[M_PROGRESS] and speed * MASTER[M_DIRECTION] < 0:
            raise Refusal("busy", "counted cycles cannot turn round; stop first")
        self.camming.set_speed(speed)
        self._following.pace = speed
        if self.camming.engaged and self.state in ("running", "waiting"):
            self._following.set_pace()

    def jog(self, axis: Axis, steps: int) -> None:
        self.require_idle()
        way = 1 if steps > 0 else -1
        room = axis.room(way)
        if room <= 0 and self.inputs.on_limit(axis.inputs_shift, -way):
            room = min(LAP, axis.high - axis.low)  # it is at the other end, whatever its count says
        if abs(steps) > max(0, room):
            raise Refusal("travel", "that is beyond the travel of axis %s; jog less far" % axis.name)
        self._require_way_clear([axis], (way,))
        self._begin("jogging", self._jog(axis, axis.steps + steps))

    def home(self, axes: list) -> None:
        self.require_idle()
        axes = [axis for axis in axes if axis.limits["home"]]
        if not axes:
            raise Refusal("no-switch", "no home switch is there; set home_pin, or jog into place and zero")
        self._require_way_clear(axes, (-1, 1))
        self._begin("homing", self._home(axes))

    def stop(self) -> None:
        if self.moving and self.state != "stopping":
            self._begin("stopping", self._following.stop())

    def lose_host(self) -> None:
        """Stop on the ordinary ramp, and latch a fault once at rest."""
        if self.fault == "none":
            self._begin("stopping", self._stop_for_host())

    def trip(self, name: str, words: str, at_once: bool) -> None:
        """Latch a fault. Without `at_once` the axes brake, and keep their positions."""
        key = port.lock()
        MASTER[M_FAULT] = MASTER[M_FAULT] or FAULT_MAIN_LOOP
        stop_axes(at_once)
        port.unlock(key)
        self.camming.engaged = False
        if self.fault == "none" or at_once:
            self.fault, self._fault_words = name, words
            self._announce("fault %s %s" % (name, words))
        if at_once:
            self.drive.halt()
            for axis in self.axes:
                axis.place(axis.steps - axis.words[A_BURST])
                if self.moving or self._tripped & _OWN_STOPS << axis.inputs_shift:
                    axis.homed = False
                axis.enabled = axis.enabled and not axis.limits["servo"]
        if self.moving and not at_once:
            self._begin("stopping", self.drive.come_to_rest())
        else:
            self._finish()

    def clear(self) -> None:
        if self.fault == "none":
            return
        self.require_rest()
        self.inputs.refresh()
        blocking = self.inputs.blocking()
        if blocking:
            raise Refusal("fault", "%s: %s" % blocking)
        self.inputs.clear()
        self.fault, self.state, self._tripped = "none", "idle", 0
        self.drive.rest()

    def close(self) -> None:
        """Brake, if the tick still runs, and let go of the hardware."""
        try:
            key = port.lock()
            stop_axes(False)
            port.unlock(key)
            deadline = time.ticks_add(time.ticks_ms(), _LAST_BRAKE_MS)
            while self.drive.moving() and time.ticks_diff(deadline, time.ticks_ms()) > 0:
                if self.drive.engine.starved():
                    break
                self.drive.service()
                time.sleep_ms(1)
        finally:
            self.drive.close()
            self.inputs.close()

    def _require_way_clear(self, axes: list, ways: tuple) -> None:
        for axis in axes:
            for way in ways:
                if self.inputs.on_limit(axis.inputs_shift, way):
                    raise Refusal("limit", "axis %s is on a limit switch; jog away from it" % axis.name)

    def _begin(self, state: str, task: "Iterator[str | None]") -> None:
        self.state = state
        self._task = task
        self.drive.watch(True)
        self.drive.run()
        self._resume()

    def _resume(self) -> None:
        assert self._task
        if MASTER[M_FAULT] and self.fault == "none":
            return  # the next poll latches it
        try:
            for state in self._task:
                self.state = state or self.state
                return
        except Refusal as refusal:
            self.trip(refusal.code, refusal.words, False)
        else:
            self._finish()

    def _finish(self) -> None:
        self._task = None
        self._following.end()
        self.drive.watch(False)
        self.camming.settle()
        for axis in self.axes:
            if axis.words[A_JOLTED]:
                axis.words[A_JOLTED] = 0
                axis.homed = False
        if self.fault != "tick":
            self.drive.rest()
        self.state = "idle" if self.fault == "none" else "fault"
        if self.fault == "none":
            self._announce("idle")

    def _recover_starved(self) -> None:
        if MASTER[M_IN_TICK]:
            self.trip("tick", "the firmware failed while computing a tick; clear, and report this", True)
        elif self.moving:
            self.trip("underrun", "the step queue ran dry and steps may be lost; clear", True)
        else:
            self.drive.halt()
            self.drive.rest()

    def _jog(self, axis: Axis, end: int) -> "Iterator[None]":
        yield from self.drive.power([axis])
        axis.move_to(end, axis.limits["jog_speed"])
        yield from self.drive.come_to_rest()

    def _home(self, axes: list) -> "Iterator[None]":
        self.state = "homing"
        for axis in axes:
            yield from homing.home(self.drive, axis)

    def _follow(self, axes: list, cycles: int, unhomed: list) -> "Iterator[str | None]":
        if unhomed:
            yield from self._home(unhomed)
            self.state = "engaging"
        yield from self._following.follow(axes, cycles)
        self.state = "stopping"
        yield from self._following.leave(axes)

    def _stop_for_host(self) -> "Iterator[None]":
        yield from self._following.stop()
        raise Refusal("host", "the host fell silent; clear")
