"""The model's machine: what each command and input does. timeline.py adds the passing of time."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from model.axis import DOUBTED, KNOWN, LOST, Axis
from model.cams import TABLES, Cam
from model.shaft import Shaft
from model.verdicts import TooClose, require

POLL_S = 0.09  # for the main loop to see something, and then to act on it


@dataclass
class Run:
    cycles: int  # 0 for no end
    triggered: bool
    ready_s: float  # when the drivers are
    pace: float
    joined: bool = False  # each axis's cycle is chosen
    on_turning_shaft: bool = False
    seen_on_cam: bool = False
    begin: float | None = None  # the master's angle where the count began
    goal: int = 0  # cycles from there
    pulses_left: float = 0
    end: float | None = None  # the angle at which the cam stands, with nothing left to count
    promise: tuple | None = None  # a feed, and where it must end
    resumed_way: int = 0  # of a count that had begun in an earlier run
    way: int = 0  # of the shaft, while that has been the same ever since `start`


class Machine:
    def __init__(self, keys, index_count, home_mm):
        """`keys` are the rig file's."""
        self.axes = [Axis(axis) for axis in keys["axis"]]
        self.shaft = Shaft(keys["master"], index_count) if "a_pin" in keys["master"] else None
        self.ramp_rpm_s = keys["master"].get("accel_rpm_s")
        self.has_trigger, self.panel, self.at_power_up = "trigger" in keys, keys["panel"], keys["power_up"]
        self.now_s = self.angle = self.rpm = self.left = 0.0
        self.rpm_range = (0.0, 0.0)  # of the speed's size, of late
        self.state, self.fault, self.run = "idle", None, None
        self.typed_rpm = self.knob_rpm = self.knob = self.saved = None
        self.knob_cap = math.inf  # the speed to which the cams have held the knob
        self.interrupted = 0  # the direction of a counted cycle that was left unfinished
        self.blame = 7  # the rule that a wrong position would break
        self.rest_by_s = self.pace_by_s = self.began_s = 0.0
        self.jogging = self.after_homing = self.last_run = None
        self.tripped, self.home_mm = set(), home_mm

    @property
    def camming(self):
        return [axis for axis in self.axes if axis.cam]

    @property
    def at_rest(self):
        return self.state == "idle"

    @property
    def is_lost(self):
        return any(axis.trust == LOST for axis in self.axes)

    def lacks_angle(self, triggered):
        """A trigger makes its own angle 0, and a table that brings its gear is a job's."""
        is_needed = not triggered and any(not axis.cam.table.turns for axis in self.camming)
        return bool(self.shaft and self.shaft.is_lost and is_needed)

    @property
    def awaits_hold(self):
        is_lost = any(axis.trust == LOST and not axis.has_home for axis in self.axes)
        return self.at_rest and not self.fault and (is_lost or self.lacks_angle(self.has_trigger))

    @property
    def slack(self):
        """By how much the board's angle may differ from the model's, with the master standing."""
        return self.shaft.cycles(self.shaft.slack_counts) if self.shaft else 3e-6

    def command(self, line, code):
        """`code` is the board's error, or None for `ok`."""
        word, *arguments = line.split()
        self._code, self._line = code, line
        getattr(self, f"_{word}")(*arguments)

    def press(self, refused):
        if not self.at_rest:
            return self.command("stop", None)
        if self.fault:
            return self.command("clear", None)
        self._code, self._line = "any" if refused else None, "the button"
        self._start(home_first=True)

    def end_hold(self, announced):
        """Of 3 s, while the machine awaits one."""
        require(announced, 8, "the button's zero was not announced")
        self._code, self._line = None, "the hold"
        for axis in self.axes:
            if axis.trust == LOST and not axis.has_home:
                self._zero(axis.name)
        if self.shaft and self.shaft.is_lost:
            self._zero("@master")

    def turn_knob(self, rpm):
        self.knob = self.knob_rpm = rpm
        if abs(rpm - self.knob_cap) < 2:
            raise TooClose
        if rpm < self.knob_cap:
            self.knob_cap = math.inf
        if not self._would_turn_count_round(rpm):
            self._set_pace()
        elif self.run.triggered:
            raise TooClose  # to the moment at which it waits, and takes the knob's speed

    def halt(self, fault):
        """A dead stop."""
        doubted = self.axes if "estop" in self.tripped else self.axes[: len(self.tripped)]
        for axis in self.axes:
            if not self.at_rest or axis in doubted:
                axis.doubt()
            if axis.is_servo:
                axis.enabled_s = None
        self.fault = fault
        if not self.at_rest:
            self.stop(0.0)

    def close_input(self, fault):
        """The emergency stop, or the first axis's limit switch. Each acts once until `clear`."""
        if fault not in self.tripped:
            self.tripped.add(fault)
            self.halt(min(self.tripped))

    def slip(self):
        """The first axis's encoder has seen one."""
        self.axes[0].doubt()
        self.trip("slip")

    def lose_supply(self):
        """The first axis's driver has forgotten its settings. At rest, that is no fault."""
        self.axes[0].doubt()
        self.axes[0].enabled_s = None
        if not self.at_rest:
            self.halt("driver")

    def trip(self, fault):
        self.fault = self.fault or fault
        if not self.at_rest:
            self.stop(self._braking_s())

    def stop(self, within_s, ramping=False):
        if not ramping:
            for axis in self.axes:
                axis.closed_by_s = math.inf
        if self.state != "stopping":
            self.stopped_at, self.stopped_s, self.rest_by_s = self.angle, self.now_s, math.inf
        self.state, self.jogging, self.after_homing = "stopping", None, None
        self.rest_by_s = (
            min(self.rest_by_s, self.now_s + within_s) if ramping or not within_s else self.now_s + within_s
        )

    def restart(self, pins, power_cut, refused, is_held=False, stale_angle=None):
        """The power has been cut, or the rig edited. `refused` is whether a warning came.

        `is_held` is the button. `stale_angle` is the board's, if it had yet to store the right one.
        """
        kept = not power_cut or (self.at_power_up.get("remember") and self.at_rest)
        orphans = self._unstored() if kept and self.left else []
        for axis, at in zip(self.axes, pins, strict=True):
            if not kept:
                axis.forget_position(0.0 if axis.is_servo else at)
                axis.trust = LOST if self.at_power_up.get("remember") and not axis.is_servo else axis.trust
            axis.left_at = axis.position if kept else None
            enabled_s = None if power_cut or axis.is_servo else axis.enabled_s
            axis.forget_settings()
            axis.enabled_s = enabled_s
        self.typed_rpm, settings = self.saved or (None, {})
        for axis in self.axes:
            table, axis.scale, axis.phase = settings.get(axis.name, (None, 1.0, 0.0))
            axis.cam = Cam(table, axis.scale) if table and axis not in orphans else None
        if not all(axis.cam.is_feed or axis.holds(*axis.cam.ends) for axis in self.camming):
            raise TooClose  # whether the travel is judged before or after it has moved
        if not kept:
            self.angle = self.left = self.interrupted = 0
        if self.shaft:
            self.shaft.power_up(kept)
            self._regear()
            if stale_angle is not None:
                self.shaft.origin -= round((stale_angle - self.shaft.angle) / self.shaft.cycles(1))
                self.angle = self.shaft.angle
                if abs(self.angle - stale_angle) > 1e-5:
                    raise TooClose  # to the gear that the stale angle had
            if stale_angle is not None or (not kept and self.at_power_up.get("remember")):
                self.shaft.lose_angle()
        self.state, self.run, self.rpm, self.knob_rpm, self.blame = "idle", None, 0.0, self.knob, 8
        self.tripped, self.last_run, self.knob_cap = set(), None, math.inf
        if power_cut:
            self.fault = self.fault if self.at_power_up.get("start") else None
            if self.saved:
                self.blame = 3
            in_doubt = any(axis.trust == DOUBTED and not axis.is_servo for axis in self.axes)
            if self.at_power_up.get("start") and not (in_doubt or is_held):
                self._code, self._line = "any" if refused else None, "the power-up"
                self._start()

    # Judging an answer.

    def _is_refused(self, must, may=(), rule=7):
        """`must` and `may` give each error code with whether it applies."""
        musts = {code for code, applies in must if applies}
        allowed = musts | {code for code, applies in may if applies}
        if self._code is None:
            require(
                not musts,
                9 if "fault" in musts else 8 if "not-homed" in musts else rule,
                f"{self._line} was accepted, and not refused with {musts}",
            )
        else:
            holds = self._code in allowed or (self._code == "any" and allowed)
            require(
                holds, rule, f"{self._line} was refused with {self._code}, where {allowed or 'ok'} was due"
            )
        return self._code is not None

    def _not_idle(self):
        return [("busy", not self.at_rest and not self.fault), ("fault", self.fault)]

    def _speed_refusals(self, checks, pace):
        """Each check is an axis, a cam, and what the cam's gear does to the master's speed."""
        low, high = (max(rpm, abs(pace)) for rpm in self.rpm_range)
        shares = [ratio / axis.top_rpm(cam) for axis, cam, ratio in checks]
        return [("limit", low * max(shares, default=0) > 1.02)], [
            ("limit", high * max(shares, default=0) > 0.98)
        ]

    def _unstored(self):
        return [axis for axis in self.camming if axis.chosen.table.name.endswith("*")]

    def _named(self, name):
        return [axis for axis in self.axes if name in (None, axis.name)]

    # The words.

    def _status(self, *_):
        self._is_refused([])

    _help = _list = _ready = _status

    def _swap(self, name, axis_name):
        self._use(name, axis_name, replace(TABLES[name], name=f"{name}*"))

    def _use(self, name, axis_name, unstored=None):
        axis, running = self._named(axis_name)[0], self.run is not None
        cam = Cam(unstored or TABLES[name], axis.scale) if name != "none" else None
        if cam and (axis.cam or not running):
            self._change({axis: (None, cam) if running else (cam, None)})
        elif not self._is_refused([("busy", not self.at_rest)], [("travel", cam)]):
            axis.cam = axis.pending = None
            self._regear()

    def _scale(self, factor, axis_name=None):
        axes, changes = self._named(axis_name), {}
        for axis in axes:
            if axis.cam:
                waits = axis.cam.is_feed and (
                    self.run or (self.at_rest and axis.is_paused(self.angle, self.slack))
                )
                changes[axis] = axis.scaled(float(factor), waits)
        if self._change(changes):
            for axis in axes:
                axis.scale = float(factor)

    def _change(self, changes):
        running = self.run is not None and not (self.fault or self.state == "homing")
        may_wait = running or any(axis.cam and axis.cam.is_feed for axis in changes)
        if may_wait and self.shaft and self.shaft.is_provisional:
            raise TooClose  # to the angle 0 that the change waits for
        after = {axis: (axis.cam, axis.chosen) for axis in self.camming}
        must, may = [("busy", not self.at_rest and not running)], []
        for axis, (now, pending) in changes.items():
            after[axis] = now or axis.cam, pending or now
            must += [
                ("travel", cam and not cam.is_feed and not axis.holds(*cam.ends)) for cam in (now, pending)
            ]
            if running:
                must += [("busy", pending.is_feed != axis.cam.is_feed)]
                grows = pending.ends[1] > axis.chosen.ends[1]
                must += [("travel", grows and self._travel_is_foreseen(axis))]
        ratio, regearing = 1, []
        if self.shaft:
            gears = [{pair[which].table.turns for pair in after.values()} - {None} for which in (0, 1)]
            regearing = [
                axis for axis, (now, chosen) in after.items() if now.table.turns != chosen.table.turns
            ]
            must += [("gear", max(len(gears[0]), len(gears[1]), len(regearing)) > 1)]
            ratio = float(self.shaft.turns / min(gears[1], default=1))
        if running:
            checks = []
            for axis, (now, chosen) in after.items():
                if axis in regearing:
                    checks += [(axis, now, 1), (axis, chosen, ratio)]
                elif axis in changes or ratio != 1:
                    checks += [(axis, cam, max(1, ratio)) for cam in (now, chosen)]
            too_fast, maybe = self._speed_refusals(checks, self.run.pace)
            must, may = must + too_fast, may + maybe
        if self._is_refused(must, may, 2 if running else 7):
            return False
        for axis, (now, pending) in changes.items():
            before = axis.cam
            axis.change(now, pending, self.angle)
            if now and running and now != before:
                self.moved_cam(axis, now.ends[1] - now.ends[0] + before.ends[1] - before.ends[0] + 2)
            if axis.pending:
                self.blame = 2
        self._regear()
        self._changed()
        return True

    def _changed(self):
        if self.run:
            self.run.promise, self.run.way = None, 0
        self.visit(self.angle)

    def _regear(self):
        if self.shaft and (turns := self.turns()) != self.shaft.turns:
            if self.rpm_range[1] and self.shaft.followed and self.shaft.index_count is None:
                raise TooClose  # to the angle that the new gear goes on from
            self.shaft.choose_gear(turns)
            self.angle = self.shaft.angle
            self.blame = 5 if self.shaft.index_count is not None else self.blame
            self.visit(self.angle)

    def turns(self):
        return next((axis.cam.table.turns for axis in self.camming if axis.cam.table.turns), Fraction(1))

    def _travel_is_foreseen(self, axis):
        return axis.cam.is_feed and axis.is_limited and not self.shaft

    def moved_cam(self, axis, gap):
        closing_s = axis.closing_s(gap, max(self.rpm_range[1], abs(self.run.pace)) if self.run else 0)
        axis.closed_by_s = max(axis.closed_by_s, self.now_s) + closing_s
        if (
            self.run
            and self.run.joined
            and not self.run.seen_on_cam
            and self.now_s < self.run.ready_s + POLL_S
        ) and (axis.cam.is_feed or axis.modulo):
            raise TooClose  # to the moment at which its cycle is chosen

    def _phase(self, degrees, axis_name=None):
        axes, phase = self._named(axis_name), float(degrees) / 360
        moved = [axis for axis in axes if axis.phase != phase]
        guarded = [("travel", self.run and axis.cam and self._travel_is_foreseen(axis)) for axis in moved]
        if self._is_refused(guarded if self.state == "run" and self.run.seen_on_cam else [], guarded):
            return
        for axis in moved:
            if self.state == "stopping" and axis.offsets is not None:
                axis.leave(self.stopped_at - 1, self.angle + 1)
            axis.shift_phase(phase, self.angle)
            if axis.pending and abs((self.angle + phase + 0.5) % 1 - 0.5) < self.rpm_range[1] / 60 * 0.06:
                raise TooClose  # to which side of its angle 0 the shift has put it
            if axis.cam and self.run:
                self.moved_cam(axis, axis.cam.ends[1] - axis.cam.ends[0])
        self._changed()

    def speed(self):
        cams = [(axis, cam) for axis in self.camming for cam in (axis.cam, axis.chosen)]
        if self.knob_rpm is not None:
            return min([self.knob_rpm, self.knob_cap] + [axis.top_rpm(cam) for axis, cam in cams])
        own = min((cam.table.rpm for _, cam in cams if cam.table.rpm), default=None)
        return own if self.typed_rpm is None else self.typed_rpm

    def _would_turn_count_round(self, rpm):
        run = self.run
        if not run or not run.goal or run.begin is None:
            return False
        if run.resumed_way:
            return rpm * run.resumed_way < 0
        if self.angle != run.begin:
            return rpm * (self.angle - run.begin) < 0
        if rpm * run.pace < 0:
            raise TooClose
        return False

    def _rpm(self, text):
        rpm = float(text)
        too_fast = any(
            abs(rpm) > axis.top_rpm(cam) + 1e-3 for axis in self.camming for cam in (axis.cam, axis.chosen)
        )
        must = [
            ("master", self.shaft),
            ("limit", too_fast),
            ("busy", not self.shaft and self._would_turn_count_round(rpm)),
        ]
        if not self._is_refused(must, rule=2 if self.run else 7):
            self.typed_rpm, self.knob_rpm = rpm, None
            self._set_pace()

    def _set_pace(self):
        if self.run and self.state != "stopping":
            self.run.pace = self.speed()
            self._hold_knob(self.run.pace)
            self.pace_by_s = (
                self.now_s + 2 * POLL_S + (abs(self.run.pace) + self.rpm_range[1]) / self.ramp_rpm_s
            )

    def _hold_knob(self, pace):
        if self.knob_rpm and 0 < pace < self.knob_rpm:
            self.knob_cap = pace

    def _spindle(self, _rpm):
        """winder.py has the rigs with a spindle, and the traverses. cutter.py has the cutters."""
        self._is_refused([("master", True)])

    def _length(self, *_):
        is_busy = not self.at_rest and (self.run is None or self.fault)
        self._is_refused([("busy", is_busy), ("cam", not is_busy)], rule=2)

    @property
    def can_resume(self):
        """Whether the docs say just how much of the count is left, which way it runs, and if it fits."""
        last = self.last_run
        if not (self.left and self.at_rest) or self.fault:
            return True
        if not last or self.shaft or not last.seen_on_cam or self.left < 0.01:
            return False
        is_guarded = any(axis.is_limited and axis.cam.is_feed for axis in self.camming)
        return last.triggered or (self.interrupted and not is_guarded)

    def _resume(self):
        last = self.last_run
        if not self.at_rest or self.fault:
            self._is_refused(self._not_idle())
        elif not self.left and (not last or last.cycles):
            self._is_refused([("no-job", True)], rule=6)
        elif not self.left:
            self._start()
        elif not self.can_resume:
            raise TooClose
        elif last.triggered:
            if self.left >= 1:
                self._start(math.floor(self.left + 1e-4), "triggers")
            else:
                self._is_refused([("no-job", True)], rule=6)
        elif self._code == "value":
            self._is_refused([("value", (self.speed() or 0) * self.interrupted < 0)], rule=6)
        else:
            way = self.interrupted
            self._start(self.left)
            if self.run:
                require(self.run.pace * way >= 0, 6, "the count was resumed the other way")
                self.run.resumed_way = way

    def _start(self, cycles="0", unit=None, home_first=False):
        cycles = float(cycles)
        triggered = bool(unit) or (self.has_trigger and not cycles)
        unhomed = [axis for axis in self.axes if axis.has_home and not axis.homed]
        lost = [axis for axis in self.axes if axis.trust == LOST and axis not in unhomed]
        pace = 0.0 if self.shaft else self.speed()
        must = [*self._not_idle(), ("no-table", not self.camming), ("no-speed", pace is None)]
        must += [
            ("not-homed", lost or (unhomed and not home_first) or self.lacks_angle(triggered)),
            ("no-switch", unit and not self.has_trigger),
        ]
        checks = [
            (axis, cam, 1)
            for axis in self.camming
            for cam in (axis.cam, axis.cam if self.shaft else axis.chosen)
        ]
        too_fast, may = self._speed_refusals(checks, pace or 0)
        if not self.shaft:
            must += too_fast
        elif may[0][1] and self._code is None:
            raise TooClose  # it faults instead, if it has to wait for the shaft first
        run = Run(cycles, triggered, self.now_s, pace or 0.0)
        for axis in self.camming if self.at_rest else ():
            surely, perhaps = self._leaves_travel(axis, run)
            if unhomed and perhaps and self._code is None:
                raise TooClose
            must, may = [*must, ("travel", surely and not unhomed)], [*may, ("travel", perhaps)]
        if self._is_refused(must, may, 3 if self.blame == 3 else 4 if self._code == "travel" else 7):
            return
        self.last_run = run
        self._hold_knob(run.pace)
        if unhomed:
            self._begin_homing()
            self.after_homing = run
        else:
            self.begin_run(run)

    def first_angle(self, run):
        if not run.triggered:
            return self.angle
        return float(math.ceil(self.angle) if self.interrupted > 0 else math.floor(self.angle))

    def joins(self, axis, run, angle):
        has_index = self.shaft and self.shaft.index_count is not None
        bases = (
            [0.0]
            if has_index and (run.on_turning_shaft or not axis.is_paused(angle, self.slack))
            else axis.bases
        )
        stands_as_left = axis.left_at is not None and abs(axis.left_at - axis.position) < axis.step / 2
        return axis.joins(angle, bases, self.interrupted if run.triggered and stands_as_left else 0)

    def _leaves_travel(self, axis, run):
        """Whether the run surely would, and whether it perhaps would."""
        cam = axis.cam
        if not cam.is_feed:
            beyond = not axis.holds(*cam.ends, *axis.chosen.ends)
            return beyond, beyond
        if not axis.is_limited or self.shaft or (run.triggered and not run.cycles):
            return False, False
        angle, cycles = self.first_angle(run), math.copysign(run.cycles or 1e9, run.pace)
        starts = [offset + cam.at(angle + axis.phase) for offset in self.joins(axis, run, angle)]
        ends = [start + cycles * one.advance for start in starts for one in (cam, axis.chosen)]
        if axis.pending:
            return False, not axis.holds(*ends, *starts, slack=-cam.advance - axis.chosen.advance)
        return not any(axis.holds(end, slack=axis.step) for end in ends), not axis.holds(
            *ends, *starts, slack=-axis.step
        )

    def begin_run(self, run):
        self.state, self.run, self.began_s = "run", run, self.now_s
        run.ready_s = max(axis.enable(self.now_s) for axis in self.camming)
        run.goal, run.pulses_left = (0, run.cycles or math.inf) if run.triggered else (run.cycles, 0)
        self.blame = (
            10 if run.triggered else 6 if run.cycles else self.blame if self.blame in (2, 5, 8) else 4
        )
        for axis in self.axes:
            axis.closed_by_s = 0.0
        self.try_joining()

    def _stop(self):
        self._is_refused([], rule=1)
        if self.state in ("idle", "stopping"):
            return
        on_timer = self.run and not self.shaft
        for axis in self.camming:
            if axis.said_off > axis.backlash + 0.05 * axis.jog_speed + axis.max_speed**2 / axis.max_accel / 4:
                axis.brakes_by_s = self.now_s + self._braking_s()
        self.stop(self._braking_s() + (self.rpm_range[1] / self.ramp_rpm_s if on_timer else 0), on_timer)

    _pause = _stop

    def _braking_s(self):
        return max(axis.max_speed / axis.max_accel for axis in self.axes)

    def _estop(self):
        self._is_refused([], rule=1)
        self.halt("estop")

    def _clear(self):
        if not self._is_refused([("busy", self.fault and not self.at_rest)], rule=9):
            self.fault, self.tripped = None, set()

    def _jog(self, distance, axis_name):
        axis = self._named(axis_name)[0]
        end = axis.jog_end(float(distance))
        beyond = self.at_rest and (
            end[0] > axis.travel[1] + 1e-9 if float(distance) > 0 else end[0] < axis.travel[0] - 1e-9
        )
        if not self._is_refused([*self._not_idle(), ("travel", beyond)], rule=8):
            self.state, self.jogging, self.began_s = "jogging", (axis, end), axis.enable(self.now_s)
            axis.jog_rest = end
            self.jog_s = abs(end[0] - axis.position) / axis.jog_speed
            self.rest_by_s = (
                self.began_s + self.jog_s + axis.backlash / axis.jog_speed + 2 * self._braking_s() + POLL_S
            )

    def _home(self):
        if not self._is_refused([*self._not_idle(), ("no-switch", not self.axes[0].has_home)]):
            self._begin_homing()

    def _begin_homing(self):
        axis = self.axes[0]
        self.state, self.began_s, axis.homed = "homing", self.now_s, False
        self.rest_by_s = axis.enable(self.now_s) + 5
        self.home_distance = axis.zero + axis.position - self.home_mm
        if self.home_distance < -1.2:
            raise TooClose  # to being taken for a stuck switch

    def _zero(self, name=None):
        named = [axis for axis in self._named(name) if not axis.is_servo]
        if self._is_refused(
            [("busy", not self.at_rest), ("axis", name not in (None, "@master") and not named)]
        ):
            return
        for axis in named:
            axis.declare(axis.zero + axis.position, axis.origin + axis.position if axis.homed else 0.0)
            axis.trust, self.blame = KNOWN, 8
        if name == "@master" or not (name or (self.shaft and self.shaft.index_count is not None)):
            for axis in self.camming:
                axis.cam, axis.pending = axis.chosen, None
            self._regear()
            if self.shaft:
                self.shaft.zero()
            self.angle = self.shaft.angle if self.shaft else 0.0

    def _release(self):
        if not self._is_refused([("busy", not self.at_rest)]):
            for axis in self.axes:
                axis.enabled_s = None
                axis.doubt()

    def _save(self):
        must = [("busy", not self.at_rest), ("not-stored", self._unstored())]
        if self.camming and not self.shaft:
            alone, speed = "button_pin" in self.panel or self.at_power_up.get("start"), self.speed()
            if self.knob is None:
                must += [("no-speed", alone and speed is None)]
                must += [
                    ("limit", abs(speed or 0) > axis.top_rpm(axis.chosen) + 1e-3) for axis in self.camming
                ]
            endless = alone and not self.has_trigger
            must += [("travel", endless and axis.chosen.advance and axis.is_limited) for axis in self.camming]
        may = [("travel", axis.origin) for axis in self.camming]
        if not self._is_refused(must, may, 3):
            tables = {
                axis.name: (axis.cam and axis.chosen.table, axis.scale, axis.phase) for axis in self.axes
            }
            self.saved = self.typed_rpm, tables
