"""The whole model: what the pins and `status` must show, whenever they are looked at."""

import math
from dataclasses import dataclass

from model.axis import KNOWN
from model.machine import POLL_S
from model.timeline import STANDS_S, STEADY_S, TIMING_S, Timeline
from model.verdicts import TooClose, require

_TRIGGER_S = 0.0005
_AFTER_FLASH_S = 0.8
_SHOWN = {"run": ("engaging", "waiting", "running", "stopping")}


@dataclass(frozen=True)
class Pins:
    """What an axis did since the last look, in mm from where it first stood. A limp servo has None."""

    position: float | None
    lowest: float
    highest: float
    last_move_s: float


class Reference(Timeline):
    def note_risks(self):
        self.risks = self.risks | self._may_fault()

    def look(self, seen_s, status, pins, held_s, late_s):
        """`status` is of `seen_s`, less `held_s` or plus `late_s`. `pins` are of the board's lag later."""
        self.late_s = late_s
        self.was_homing = self.state == "homing"
        if self.was_homing and status.state != "homing":
            self._end_homing(seen_s, status)
        if not self.shaft:
            self._run_timer(seen_s, status.master_deg / 360, status.rpm)
        self.now_s = seen_s
        self.note_risks()
        risks, self.risks = self.risks, set()
        if status.fault and not self.fault and status.fault in risks:
            self.trip(status.fault)
            self.stopped_at, self.rest_by_s = self.seen_angle, math.inf
            if any(axis.pending for axis in self.camming) or self.run.goal:
                raise TooClose
        require(
            status.fault == self.fault,
            9 if self.fault else 7,
            f"the fault is {status.fault}, not {self.fault}",
        )
        self._check_travel(pins)
        if status.at_rest and not self.at_rest:
            self._come_to_rest(pins, status)
        elif not self.at_rest:
            require(
                status.state in _SHOWN.get(self.state, (self.state,)), 1, f"{status.state}, not {self.state}"
            )
            if self.state == "run":
                self._check_run(status, pins)
            else:
                require(
                    seen_s < self.rest_by_s + self.lag_s + 2 * POLL_S,
                    1 if self.state == "stopping" else 7,
                    f"still {status.state}",
                )
        if self.at_rest:
            self._check_rest(status, pins)
        self._check_words(status)
        self.seen_s, self.seen_angle, self.seen_rpm = seen_s, self.angle, self.rpm
        self.held_s = held_s

    def _end_homing(self, seen_s, status):
        require(not status.fault, 7, f"homing gave the fault {status.fault}")
        axis, run, self.after_homing = self.axes[0], self.after_homing, None
        axis.declare(self.home_mm, 0.0)
        axis.trust, axis.homed, self.state, self.blame = KNOWN, True, "idle", 8
        if run:
            if self.shaft_rpm or (axis.cam and self._leaves_travel(axis, run)[1]):
                raise TooClose
            self.now_s, run.pace = seen_s, 0.0 if self.shaft else self.speed()
            self.begin_run(run)

    def _check_travel(self, pins):
        """Homing goes where it must."""
        for axis, seen in zip(self.axes, pins, strict=True):
            is_placed = not axis.has_home or (axis.homed and not self.was_homing)
            if seen.position is not None and is_placed and axis.holds(axis.position):
                reached = seen.lowest - axis.zero, seen.highest - axis.zero
                inside = axis.holds(*reached, slack=axis.step * (0.51 + axis.is_servo))
                require(inside, 8 if self.blame == 8 else 7, f"{axis.name} reached {reached}")

    def _check_run(self, status, pins):
        run = self.run
        for axis, seen in zip(self.axes, pins, strict=True):
            if not axis.cam or not run.joined:
                self._check_position(axis, seen, 4)
            elif run.way and axis.cam.advance and not axis.backlash:
                back = (
                    axis.position - (seen.lowest - axis.zero)
                    if run.way > 0
                    else seen.highest - axis.zero - axis.position
                )
                require(back < 1.5 * axis.step, 4, f"{axis.name} wound back by {back:.3f}")
        if run.promise:
            axis, end = run.promise
            seen = pins[self.axes.index(axis)]
            require(
                run.way * (seen.position - axis.zero - end) < 1.5 * axis.step, 6, f"{axis.name} passed {end}"
            )
        if not run.joined:
            return
        is_ready = self.now_s > run.ready_s + (STEADY_S + POLL_S) * bool(self.shaft)
        if not run.seen_on_cam and (
            status.state == "running" or (status.state == "waiting" and run.triggered and is_ready)
        ):
            run.seen_on_cam, self.interrupted = True, 0
            for axis in self.camming:
                axis.is_watched = axis.has_encoder
            self._set_pace_time()
            self._adopt_cycles(pins)
        if not run.seen_on_cam:
            late_s = self.now_s - max(self.changed_s + STANDS_S, *(axis.closed_by_s for axis in self.camming))
            waits_s = 2 * 60 / abs(self.rpm) if run.on_turning_shaft and self.rpm else 0
            require(
                late_s < waits_s + 3 * POLL_S or (run.cycles and run.on_turning_shaft),
                4,
                f"still {status.state}",
            )
            return
        if run.end is not None and not run.pulses_left:
            require(
                self.now_s < self.rest_by_s + self.lag_s + POLL_S, 6, f"still {status.state} after the count"
            )
        elif not self.shaft and not run.cycles and not run.triggered and self.now_s > self.pace_by_s:
            require(
                abs(status.rpm - run.pace) <= (2 if self.knob_rpm else 0),
                3,
                f"{status.rpm} rpm, not {run.pace}",
            )
        if run.cycles and run.on_turning_shaft:
            return
        steady = not self.shaft or self.now_s - self.changed_s > STEADY_S
        near_end = self._is_near_a_point(self.rpm_range[1] / 60 * (0.03 + self.lag_s)) and self.rpm
        for number, axis in enumerate(self.axes):
            claims = bool(status.off_cam) and status.off_cam[number] == 0 and self.now_s - self.seen_s > 0.004
            if axis.cam and steady and not near_end:
                if self.now_s > axis.closed_by_s:
                    self._check_on_cam(axis, pins[number], self.blame)
                elif claims and not self.shaft and not axis.backlash:
                    if self.late_s < TIMING_S:  # or else the next look shows it
                        self._check_on_cam(axis, pins[number], 11)
                    axis.closed_by_s = self.now_s + self.late_s

    def _set_pace_time(self):
        if not self.shaft:
            self.pace_by_s = self.now_s + POLL_S + abs(self.run.pace) / self.ramp_rpm_s

    def _adopt_cycles(self, pins):
        """On a turning shaft, the pins show which cycle came up. It must lie where the model has one."""
        for axis, seen in zip(self.axes, pins, strict=True):
            period = axis.cam and (axis.cam.advance if axis.cam.is_feed else axis.modulo)
            if axis.cam and self.run.on_turning_shaft and axis.cam.is_feed and not period:
                axis.offsets = [axis.position]
            if period and self.run.on_turning_shaft:
                gaps = [seen.position - axis.zero - target for target in axis.targets(self.angle)]
                axis.offsets = [
                    at + round(gap / period) * period for at, gap in zip(axis.offsets, gaps, strict=True)
                ]

    def _check_on_cam(self, axis, seen, rule):
        moving = self.rpm and (self.run.end is None if self.run else False)
        speed = axis.cam.peak(1) * abs(self.rpm) / 60 * bool(moving)
        if seen.position is None or (
            axis.is_servo
            and not self.at_rest
            and (moving or self.now_s < axis.closed_by_s + 0.02 or self.seen_rpm)
        ):
            return
        slack = axis.step * (0.55 + axis.is_servo) + axis.cam.peak(1) * self.slack
        master = self.angle
        if self.shaft:
            master += self.rpm / 60 * self.lag_s * bool(moving)
            slack += bool(moving) * (axis.step / 2 + axis.cam.peak(1) * self.shaft.cycles(1.5))
            slack += speed * (self.jitter_s + (_TRIGGER_S if self.run.triggered else 0))
            if self.run.triggered and self.run.end is None and not moving:  # a pulse falls between counts
                slack += axis.cam.peak(1) * self.shaft.cycles(1)
        else:
            slack += speed * TIMING_S + bool(self.run.goal or self.seen_rpm) * axis.step
        if axis.backlash and (moving or self.state == "stopping"):
            slack += axis.backlash + speed * 0.02
        position = seen.position - axis.zero
        fitting = [
            at
            for at, target in zip(axis.offsets, axis.targets(master), strict=True)
            if abs(position - target) <= slack
        ]
        require(
            fitting,
            rule,
            f"{axis.name} is at {position:.3f}, and its cam at {axis.targets(master)}, within {slack:.3f}",
        )
        axis.offsets = fitting

    def _come_to_rest(self, pins, status):
        run = self.run
        last_s = max(seen.last_move_s for seen in pins)
        for axis, seen in zip(self.axes, pins, strict=True):
            late_s, axis.brakes_by_s = seen.last_move_s - axis.brakes_by_s - self.lag_s, math.inf
            require(late_s < 0.01, 1, f"{axis.name} was off its cam, and went on for {late_s:.3f} s")
        if self.state == "stopping":
            late_s = last_s - self.rest_by_s - self.lag_s
            require(
                late_s < (POLL_S if run and not self.shaft and not self.fault else 0.01),
                1,
                f"a pulse came {late_s:.3f} s after the stop was due",
            )
        elif self.state == "jogging":
            axis, end = self.jogging
            axis.position, axis.is_watched = end[0], axis.has_encoder
            require(last_s < self.rest_by_s + self.lag_s, 7, "the jog was slow")
        elif run.cycles and run.on_turning_shaft:
            if not run.promise or not run.way:
                raise TooClose
            axis, end = run.promise
            position = pins[self.axes.index(axis)].position - axis.zero
            require(abs(position - end) < 1.01 * axis.step, 6, f"{axis.name} ended at {position}, not {end}")
        else:
            require(run.end is not None and not run.pulses_left, 6, "the run ended by itself")
        if run:
            self._end_run(run, pins, status)
        elif self.state == "stopping":
            for number, axis in enumerate(self.axes):
                self._adopt(axis, pins[number], status.positions[number])
        self.state, self.run, self.jogging = "idle", None, None

    def _adopt(self, axis, seen, reported):
        """The docs do not say just where an axis stops that was not on its cam."""
        axis.position = reported if axis.is_servo else seen.position - axis.zero

    def _end_run(self, run, pins, status):
        stopped, vague = (
            self.state == "stopping",
            run.on_turning_shaft and (run.cycles or not run.seen_on_cam),
        )
        stopped_early = stopped and not run.seen_on_cam and self.stopped_s < run.ready_s + 2 * POLL_S
        has_cycles = self.shaft or any(axis.cam.is_feed or axis.bases != [0.0] for axis in self.camming)
        if run.joined and stopped_early and has_cycles:
            raise TooClose  # whether the cycles had been chosen
        margin = (self.rpm_range[1] + abs(self.seen_rpm)) / 60 * (POLL_S + self.lag_s) + 1e-6
        for number, axis in enumerate(self.axes):
            if not axis.cam or not run.joined:
                continue
            on_cam = not vague and (not stopped or (run.seen_on_cam and axis.closed_by_s <= self.stopped_s))
            if on_cam and axis.offsets is not None:
                self.rpm, rpm = 0.0, self.rpm
                self.state = "stopping" if stopped else "idle"
                self._check_on_cam(axis, pins[number], 1 if stopped and self.blame == 7 else self.blame)
                self.rpm = rpm
                axis.leave(
                    self.angle - self.slack * bool(self.shaft), self.angle + self.slack * bool(self.shaft)
                )
            elif vague:
                axis.leave(self.angle - 12, self.angle + 12)
            else:
                axis.leave(self.stopped_at - margin, self.stopped_at + margin, self.angle)
            self._adopt(axis, pins[number], status.positions[number])
            axis.left_at = axis.position
        self._keep_count(run, stopped, vague, status)
        if self.shaft:
            self.run = None
            for axis in self.camming if run.triggered else ():
                if axis.pending and self.rpm_range[1]:
                    raise TooClose  # to the cycle in which the shaft took the master back
                axis.pending_in = math.floor(self.shaft.angle + axis.phase)
            self.visit(self.shaft.angle)

    def _keep_count(self, run, stopped, vague, status):
        done = 0.0 if run.begin is None else (self.stopped_at if self.shaft else self.angle) - run.begin
        self.left = run.cycles and stopped and run.goal + run.pulses_left - abs(done)
        if (self.shaft and stopped) or not run.joined:
            self.left = status.left  # the shaft turned on while the stop was on its way
        if (
            self.has_trigger
            and self.shaft
            and stopped
            and (
                vague
                or (run.begin is not None and abs((done + 0.5) % 1 - 0.5) < 0.1 + self.rpm_range[1] / 600)
            )
        ):
            raise TooClose  # whether a cycle was left unfinished
        if run.joined and (run.seen_on_cam or done or not stopped):
            self.interrupted = int(math.copysign(1, done)) if abs((done + 0.5) % 1 - 0.5) > 1e-5 else 0

    def _check_position(self, axis, seen, rule):
        if seen.position is not None and not (
            axis.is_servo and self.now_s < (axis.enabled_s or math.inf) + 0.03
        ):
            position = seen.position - axis.zero
            require(
                abs(position - axis.position) < axis.step * (0.01 + 1.5 * axis.is_servo),
                rule,
                f"{axis.name} is at {position:.3f}, not {axis.position:.3f}",
            )

    def _check_rest(self, status, pins):
        require(
            status.state == ("fault" if self.fault else "idle"),
            9 if self.fault else 1,
            f"{status.state} at rest",
        )
        stands = not self.shaft or (self.now_s - self.moved_s > STANDS_S and self.shaft.is_sure)
        if status.rpm and self.pause_s and self.now_s - self.moved_s < _AFTER_FLASH_S:
            stands = False  # an ESP32 has just had the counts of a long pause
        if self.shaft and stands:
            wrong = abs(status.master_deg / 360 - self.angle)
            rule = 5 if self.shaft.index_count is not None else self.blame
            require(
                wrong <= self.slack + 1e-5,
                rule,
                f"the master is at {status.master_deg}, not {self.angle * 360:.3f}",
            )
        if self.shaft and self.shaft_rpm and self.shaft.is_sure and self.now_s - self.changed_s > STEADY_S:
            self._check_turning(status)
        for number, axis in enumerate(self.axes):
            self._check_position(axis, pins[number], 8 if self.blame == 8 else 7)
            wrong = status.positions[number] - axis.position
            wrong = (wrong + axis.modulo / 2) % axis.modulo - axis.modulo / 2 if axis.modulo else wrong
            require(
                abs(wrong) < axis.step / 2,
                8,
                f"{axis.name} is said to be at {status.positions[number]}, not {axis.position}",
            )
            require(status.homed[number] == axis.homed, 8, f"{axis.name} has homed={status.homed[number]}")
            if status.known:
                known = axis.enabled_s is not None if axis.is_servo else axis.trust == KNOWN
                require(status.known[number] == known, 8, f"{axis.name} has known={status.known[number]}")
            if status.off_cam and axis.cam and stands:
                slack = 0.55 * axis.step + axis.cam.peak(1) * self.slack
                offs = axis.off_cam(self.angle)
                require(
                    any(abs(status.off_cam[number] - off) < slack for off in offs),
                    11,
                    f"{axis.name} has off_cam={status.off_cam[number]}, not {offs}",
                )
        if status.known:
            require(abs(status.left - self.left) < 0.002, 6, f"left={status.left}, not {self.left}")

    def _check_turning(self, status):
        """Once `status` has had a steady shaft's speed, no command takes that or the angle away."""
        if any(axis.pending for axis in self.camming) or self.now_s - self.geared_s < POLL_S:
            return
        rpm = self.shaft_rpm / float(self.shaft.turns)
        wrong_share = abs(status.rpm / rpm - 1)
        slack = self.slack + abs(rpm) / 60 * (TIMING_S + self.lag_s + self.late_s + self.pause_s)
        is_placed = abs(status.master_deg / 360 - self.angle) <= slack
        may_await_index = self.pause_s and self.shaft.index_count is not None  # a collection can hide a pulse
        if self.shown_speed_s > self.changed_s:
            require(wrong_share < 0.06, 11, f"the shaft is said to turn at {status.rpm} rpm, not {rpm}")
            require(is_placed, 11, f"the master is at {status.master_deg}, not {self.angle * 360:.3f}")
        elif wrong_share < 0.01 and (is_placed or not may_await_index):
            self.shown_speed_s = self.now_s

    def _check_words(self, status):
        moving = self.rpm_range[1] / 60 * (POLL_S + self.lag_s + self.late_s)
        for number, axis in enumerate(self.axes):
            axis.said_off = status.off_cam[number] if status.off_cam else 0.0
            said = status.tables[number], status.scales[number], round(status.phases_deg[number], 2)
            due = axis.cam and axis.chosen.table.name, axis.scale, round(axis.phase * 360, 2)
            require(said == due, 3, f"{axis.name} has {said}, not {due}")
            near = moving and abs((self.angle + axis.phase + 0.5) % 1 - 0.5) < moving
            # The answer waited for the write that marks the angle, and the shaft gained speed meanwhile.
            near = near or (self.at_rest and self.now_s - self.set_off_s < POLL_S < self.late_s)
            early = self.run and self.run.triggered and not self.run.seen_on_cam
            if status.pending and not near and not early:
                require(
                    status.pending[number] == axis.pending_word,
                    11,
                    f"{axis.name} has pending={status.pending[number]}, not {axis.pending_word}",
                )
