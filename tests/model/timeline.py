"""The model as time passes: where the master goes, and what that does to a run.

An encoder's angle follows from the shaft alone. The timer's begins at a moment that the docs leave
open, so it is read from `status`, and checked against the speed, the ramp and the count.
"""

import math

from model.machine import POLL_S, Machine
from model.verdicts import TooClose, require

STEADY_S = 0.15  # after which the encoder's filter has settled
STANDS_S = 0.2
_OVERSHOOT = 0.02  # of that filter as the shaft stops, in turns
TIMING_S = 0.003  # of a status against the pins
_WRITE_S = 0.7  # to the flash of an ESP32
_COLLECTION_S = 0.01  # on an ESP32, it may come between a status and its answer


class Timeline(Machine):
    def __init__(self, keys, index_count, home_mm, lag_s, jitter_s):
        """`jitter_s` is how far the chip may misplace a pulse, or an input."""
        super().__init__(keys, index_count, home_mm)
        self.lag_s, self.jitter_s = lag_s, jitter_s
        self.pause_s = _COLLECTION_S * (lag_s > 0.002)
        self.shaft_rpm = self.seen_s = self.seen_angle = self.seen_rpm = self.held_s = self.late_s = 0.0
        self.changed_s = self.moved_s = -math.inf  # the shaft's speed, and the shaft
        self.set_off_s = -math.inf  # when the shaft last began to turn
        self.shown_speed_s = -math.inf  # when `status` first had the shaft's present speed
        self.geared_s = -math.inf  # when a pending cam last changed the gear
        self.speeds, self.risks = [], set()

    # The master.

    def turn(self, now_s, count, rpm):
        """The shaft has come to `count`. The steps must be short."""
        shaft, run, before_rpm = self.shaft, self.run, self.shaft_rpm
        self.now_s, self.shaft_rpm = now_s, rpm
        if rpm != before_rpm:
            self.changed_s = now_s
        self.speeds = [*self.speeds[-40:], abs(rpm)]
        self.rpm = rpm / float(shaft.turns)
        self.rpm_range = tuple(pick(self.speeds) / float(shaft.turns) for pick in (min, max))
        counts = count - shaft.count
        if counts or rpm:
            if now_s - self.moved_s > STANDS_S:
                self.set_off_s = now_s
            self.moved_s = now_s
        may_be_writing = self.at_rest and shaft.knows_turn and self.at_power_up.get("remember")
        if shaft.turn_to(count):
            if may_be_writing and now_s - self.set_off_s < (_WRITE_S if self.pause_s else STANDS_S):
                raise TooClose  # to the write that marks the angle, which can hide a pulse
            by_count = shaft.slack_counts * (counts * shaft.first_way < 0)  # from the first edge
            shaft.slack_counts = max(by_count, 1 + abs(rpm) / 60 * shaft.per_turn * 3 * self.jitter_s)
            self.blame = 5
            if run:
                run.ready_s = max(run.ready_s, now_s)
        if run and run.way * rpm <= 0:
            run.way = 0
        self.try_joining()
        if run and (run.triggered or run.end is not None):
            self.visit(self._counted(self.angle + shaft.cycles(counts)) if run.end is None else self.angle)
        else:
            self.visit(self._counted(shaft.angle))
        if before_rpm * rpm <= 0 and before_rpm and self._is_near_a_point(2 * _OVERSHOOT):
            raise TooClose

    def _counted(self, angle):
        """The cam stops at the end of its count."""
        run = self.run
        if not run or run.begin is None or self.state != "run" or abs(angle - run.begin) < run.goal - 1e-9:
            return angle
        run.end = run.begin + math.copysign(run.goal, angle - run.begin)
        run.begin, run.goal = None, 0
        for axis in self.camming if self.shaft else ():
            self.moved_cam(axis, 0)
        if not run.pulses_left:
            self.rest_by_s = max(self.now_s, *(axis.closed_by_s for axis in self.camming)) + POLL_S
        return run.end

    def visit(self, angle):
        """The master has come to this angle, so pending cams may be due."""
        self.angle = angle
        for axis in self.camming:
            if (point := axis.due_point(angle)) is None:
                continue
            run, old = self.run, axis.cam
            if (
                run
                and (self.state == "stopping" or not run.seen_on_cam)
                and (old.is_feed or old.table.turns != axis.pending.table.turns)
            ) and (self.now_s - self.moved_s < STEADY_S or self.rpm_range[1]):
                raise TooClose  # whether it followed then
            axis.take_pending(point)
            gap = abs(old.at(0) - axis.cam.at(0))
            if self.shaft and (turns := self.turns()) != self.shaft.turns:
                self._change_gear(turns, point - axis.phase)
            if run:
                self.moved_cam(axis, gap)
                self.rest_by_s = (
                    max(self.rest_by_s, axis.closed_by_s + POLL_S) if self.state == "run" else self.rest_by_s
                )

    def _change_gear(self, turns, point):
        shaft, run = self.shaft, self.run
        past = (self.angle - point) * float(shaft.turns / turns)
        shaft.pass_point(turns, point)
        self.geared_s = self.now_s
        if run and run.triggered:
            shaft.offset = 0
        if not run or run.end is None:
            self.angle = point + past if run and run.triggered else shaft.angle
        for axis in self.camming if run else ():
            if axis.cam.advance and abs(abs(self.angle - point - past) - 0.5) < 1e-6:
                raise TooClose  # the index has moved the master by half a cycle, so a feed may go either way
            self.moved_cam(axis, axis.cam.ends[1] - axis.cam.ends[0])
        if run and run.goal and shaft.index_count is not None:
            raise TooClose  # the index shifts the cam a moment later, and the count with it

    def _is_near_a_point(self, margin):
        """Of a pending cam, or the end of the count."""
        run = self.run
        gaps = [abs((self.angle + axis.phase + 0.5) % 1 - 0.5) for axis in self.camming if axis.pending]
        if run and run.begin is not None and self.state == "run":
            gaps.append(run.goal - abs(self.angle - run.begin))
        return min(gaps, default=1) < margin

    def _run_timer(self, seen_s, angle, rpm):
        run, elapsed_s = self.run, seen_s - self.seen_s + TIMING_S + max(self.pause_s, self.held_s)
        reach = max(self.rpm_range[1], abs(run.pace) if run else 0) / 60 * elapsed_s
        if run and run.triggered and not run.seen_on_cam:
            reach += 1
        require(abs(angle - self.angle) <= reach + 1e-5, 3, f"the master went from {self.angle} to {angle}")
        self.now_s = seen_s
        if (
            run
            and self.seen_rpm * (run.pace if self.state == "run" else 0) < 0
            and any(axis.pending for axis in self.camming)
        ):
            raise TooClose  # to where it turned round
        if run and run.begin is not None:
            require(abs(angle - run.begin) <= run.goal + 1e-5, 6, f"{angle} is beyond the count's end")
            if abs(abs(angle - run.begin) - run.goal) < 1e-5 and not rpm:
                angle = run.begin + math.copysign(run.goal, angle - run.begin)
        elif run and run.end is not None:
            require(
                abs(angle - run.end) < 1e-5,
                10 if run.triggered else 6,
                f"the master left {run.end} for {angle}",
            )
        self.rpm = rpm
        self.rpm_range = (0.0, max(abs(rpm), abs(self.seen_rpm)))
        self.visit(self._counted(angle))
        highest = max(abs(rpm), abs(run.pace)) if run else 0.0
        self.rpm_range = (max(0.0, abs(rpm) - 0.05 * self.ramp_rpm_s), highest)

    # Runs.

    def try_joining(self):
        """Choose each axis's cycle, once the master's angle is sure."""
        run, shaft = self.run, self.shaft
        if not run or self.state != "run":
            return
        if run.triggered and run.end is None and run.begin is None:
            run.end = self.first_angle(run)
            self.visit(run.end)
        if shaft and not shaft.is_sure:
            return
        turning = bool(shaft) and not run.triggered and self.now_s - self.moved_s < STANDS_S
        is_choosing = not run.seen_on_cam and self.now_s < run.ready_s + 2 * POLL_S
        if run.joined and turning and not run.on_turning_shaft and is_choosing:
            raise TooClose  # to the moment at which the cycles are chosen
        if run.joined:
            return
        run.joined, run.on_turning_shaft = True, turning
        run.way = int(math.copysign(1, self.shaft_rpm)) if turning and self.shaft_rpm else 0
        for axis in self.camming:
            axis.offsets = self.joins(axis, run, self.angle)
            gap = max(abs(target - axis.position) for target in axis.targets(self.angle))
            stroke = (axis.cam.ends[1] - axis.cam.ends[0]) * turning
            axis.closed_by_s = (
                run.ready_s + 2 * POLL_S + axis.closing_s(gap + stroke, self.rpm_range[1] * turning)
            )
        feeds = [axis for axis in self.camming if axis.cam.advance]
        if turning and run.cycles:
            if not (feeds and run.way) or any(axis.pending for axis in self.camming):
                raise TooClose  # the docs do not say to the degree where this count begins
            run.promise = feeds[0], feeds[0].position + run.way * run.cycles * feeds[0].cam.advance
        elif run.goal:
            run.begin = self.angle
        if shaft:
            shaft.followed = True
        self.pace_by_s = math.inf

    def pulse(self):
        """At the trigger input."""
        run = self.run
        stands = self.now_s - self.moved_s > STANDS_S if self.shaft else run and not run.pace
        if not run or self.state != "run" or not run.seen_on_cam or not run.pulses_left or stands:
            return
        if run.begin is None:
            run.begin, run.end = run.end, None
            for axis in self.camming if self.shaft else ():
                self.moved_cam(axis, 0)
        run.goal, run.pulses_left = run.goal + 1, run.pulses_left - 1
        self.blame = 10 if self.blame != 2 else 2

    def stray_index(self):
        self.shaft.is_sure, self.blame = False, 5
        self.trip("index")

    def allow_for_delay(self, seconds):
        """The last event may have reached the board so much later, or at a power-up sooner."""
        self.rest_by_s += seconds
        if self.run and not self.run.seen_on_cam:
            self.run.ready_s += seconds
            for axis in self.camming:
                axis.closed_by_s += seconds
        if not seconds:
            self.seen_angle, self.seen_rpm, self.rpm_range = self.angle, 0.0, (0.0, 0.0)

    def allow_for_slow_answer(self, seconds):
        """The board took so long over a command in motion, and may have acted on it only at the end."""
        self.rest_by_s, self.pace_by_s = self.rest_by_s + seconds, self.pace_by_s + seconds
        for axis in self.axes:
            axis.brakes_by_s += seconds
            axis.closed_by_s += seconds * (axis.closed_by_s > self.now_s)

    def can_foresee(self, event, seconds):
        """Whether nothing that would change the effect of `event` may happen within so long."""
        run, margin = self.run, self.rpm_range[1] / 60 * (seconds + self.lag_s)
        if self.state == "jogging":
            return self.now_s + seconds < self.began_s + self.jog_s
        if self.state == "homing":
            return self.home_distance > 0.1 and self.now_s + seconds < self.began_s + 0.15
        if self.state == "stopping":
            if self.shaft or self.fault or not run:
                return False
            stays_on = any(axis.closed_by_s <= self.stopped_s for axis in self.camming)
            if not stays_on or abs(self.rpm) < (seconds + 0.03) * self.ramp_rpm_s:
                return False
        if run and self.state == "run":
            if (run.end is not None and not run.pulses_left) or self._may_fault(seconds):
                return False
            if run.cycles and run.on_turning_shaft:
                return False
            if event == "trigger" and run.triggered and not run.seen_on_cam and run.joined:
                return False
            if (
                self.now_s < run.ready_s + 2 * POLL_S
                and not run.seen_on_cam
                and (run.triggered or event in ("shaft", "change") or any(axis.pending for axis in self.axes))
            ):
                return False
        if self.shaft and 0 < self.now_s - self.moved_s < STANDS_S + 0.05 and not self.shaft_rpm:
            return False
        if (
            self.shaft
            and self.shaft_rpm
            and event in ("start", "trigger")
            and self.now_s - self.changed_s < STEADY_S
        ):
            return False
        if self.shaft and not self.shaft.is_sure and self.shaft_rpm:
            return False
        if margin and event == "change":
            phases = [axis.phase for axis in self.camming]
            if min((abs((self.angle + phase + 0.5) % 1 - 0.5) for phase in phases), default=1) < margin:
                return False
        return not (margin and self._is_near_a_point(margin))

    def _may_fault(self, seconds=0.0):
        """The faults that a run may have had by then."""
        faults, run = set(), self.run
        for axis in self.camming if run and run.joined else ():
            if self.shaft and self._may_be_too_fast(axis):
                faults |= {"overspeed"} if run.seen_on_cam else {"overspeed", "limit"}
            if axis.cam.advance and axis.is_limited and axis.offsets and (self.shaft or not run.cycles):
                speed = axis.cam.peak(1) * self.rpm_range[1] / 60
                room = speed * (seconds + 0.02) + speed**2 / axis.max_accel + 2 * axis.step
                room += axis.cam.advance * 2 * (run.on_turning_shaft and not run.seen_on_cam)
                if (speed or self.now_s < axis.closed_by_s) and not axis.holds(
                    *axis.targets(self.angle), slack=-room
                ):
                    faults.add("travel")
        return faults

    def _may_be_too_fast(self, axis):
        """The board works ahead of the shaft, so it may have taken the pending cam already."""
        rpm = self.rpm_range[1]
        if axis.pending and self._is_near_a_point(rpm / 60 * (self.lag_s + 0.02)):
            geared_rpm = rpm * float(self.shaft.turns / (axis.pending.table.turns or 1))
            if max(rpm, geared_rpm) > 0.9 * axis.top_rpm(axis.pending):
                return True
        return rpm > 0.9 * axis.top_rpm(axis.cam)
