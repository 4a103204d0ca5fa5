"""A virtual board and the model side by side. Each thing that an operator does goes to both."""

import math
from base64 import b64encode
from dataclasses import replace

import numpy as np

from camless.board.connect import RIG_PATH, TABLE_PATH, attach
from camless.board.link import BenchLink
from camless.board.replies import Status
from camless.judge.traces import Widths, output_pins, steps_of, timings_of, watch_outputs
from camless.machine.parts import parts_of
from camless.machine.wiring import release_inputs
from camless.payload.config import encode_rig
from camless.rig.boards import backend, bench_pins, lag_ms, probe_wires
from camless.sim.bench import Shaft
from camless.sim.virtual import VirtualBoard
from model import rigs
from model.reference import Pins, Reference
from model.timeline import STANDS_S
from model.verdicts import TooClose, require
from support.machine import Spindle

_JITTER_S = {"pio": 2e-5, "i2s": 3e-4, "rmt": 6e-4}
_SHAFT_RPM_S = 1500
_SHAFT_STEP_S = 0.002
_PRESS_S = 0.1
_HOLD_S = 3.3
_PATIENCE_S = 4
_PROMPT_S = 0.005
_NOTICED_S = 0.02
_BACK_OFF_MM = 2.5
_UART_BYTE_S = 10 / 115_200
_EVENTS = {"start": "start", "resume": "start", "use": "change", "scale": "change", "phase": "change"}


class Trial:
    def __init__(self, choices, sources=None):
        """`sources` gives another firmware for a port."""
        self.log = [str(choices)]
        self._target, self.keys = choices["target"], rigs.rig_keys(choices)
        self.rig = rig = rigs.rig_of(self._target, self.keys)
        files = {TABLE_PATH.format(name): data for name, data in rigs.stored_tables()} | {
            RIG_PATH: encode_rig(rig)
        }
        firmware = sources and sources("rp2" if self._target == "sim" else "esp32")
        self.bench = VirtualBoard(rig.board, files, wires=probe_wires(rig), sources=firmware)
        release_inputs(self.bench, rig)
        watch_outputs(self.bench, rig)
        self._lag_s, self._parts = lag_ms(rig) / 1000, parts_of(self.bench, rig)
        if rig.axis[0].home_pin is not None:
            self._parts.fit_home("x", rigs.HOME_MM * rig.axis[0].steps_per_unit)
        self.model = Reference(
            self.keys, rigs.INDEX_COUNT, rigs.HOME_MM, self._lag_s, _JITTER_S[backend(rig)]
        )
        self._motors, self._loads = (
            [0] * len(rig.axis),
            [0] * len(rig.axis),
        )  # when the pins were last watched afresh
        self._looked_s, self._dead_stop, self._shaft_stops = 0.0, False, 0
        self.board = attach(BenchLink("sim", self.bench))
        self.spindle = None
        if shaft := self.model.shaft:
            shaft.index_width = rigs.WIDE_INDEX_COUNTS if choices["master"] == "wide index" else 1
            self.spindle = Spindle(self.board, rig, rigs.INDEX_COUNT, index_width=shaft.index_width)
        if "knob_pin" in self.keys["panel"]:
            self.model.turn_knob(0.0)
        self.look()

    def close(self):
        self.board.close()

    def tally(self):
        events = [line for line in self.log[1:] if "Status(" not in line]
        commands = sum(" -> " in line for line in events)
        refused = sum(" -> error" in line for line in events)
        looks = len(self.log) - 1 - len(events)
        return {
            "commands": commands,
            "refused": refused,
            "other events": len(events) - commands,
            "looks": looks,
        }

    # What an operator does.

    def swap(self, line):
        """The model hears `swap NAME AXIS` as the last `data` line is sent."""
        _, name, axis = line.split()
        data = self.bench.flash.files[TABLE_PATH.format(name)]
        *lines, last = [f"data {b64encode(data[at : at + 180]).decode()}" for at in range(0, len(data), 180)]
        code = self.board.send(f"swap {name} {len(data)} {axis}").code
        require(code is None or (code == "busy" and not self.model.at_rest), 2, f"{line} began with {code}")
        for text in [] if code else lines:
            self.look()
            self.board.command(text)
        self.look()
        if not code:
            self.type(line, last)

    def type(self, line, sent=None):
        if line.startswith("swap") and not sent:
            return self.swap(line)
        event = "change" if sent else _EVENTS.get(line.split()[0], "word")
        self._wait_until_foreseeable(event)
        if line.startswith("zero") and self.model.at_rest:
            self._stop_shaft()
        self._note(line)
        self._dead_stop |= line == "estop"
        self._catch_up()
        reply = self.board.send(sent or line)
        self.log[-1] += f" -> {reply.final[:100]}"
        model, taken_s = self.model, self._answered_s(reply) - self.model.now_s
        if model.at_rest:  # it may have written to flash first
            self._catch_up(model.now_s + taken_s)
        elif taken_s > _PROMPT_S and not model.can_foresee(event, taken_s + _PROMPT_S):
            raise TooClose
        was_moving = not model.at_rest
        model.command(line, reply.code)
        if was_moving and taken_s > _PROMPT_S:
            # An RMT collection may hold a stop up, but by no more than this.
            require(
                line not in ("stop", "pause", "estop") or taken_s < 0.1 or model.at_power_up,
                1,
                f"{line} took {taken_s:.3f} s",
            )
            model.allow_for_slow_answer(taken_s)
        self.wait(0.005)

    def wait(self, seconds):
        end_s = self.board.seconds + seconds
        while True:
            self.board.sleep(min(0.15, max(0.0, end_s - self.board.seconds)))
            self.look()
            if self.board.seconds >= end_s:
                return

    def press(self, at_once=False):
        if not at_once:
            self.board.sleep(0.11)  # since the last press, or `stop`
            self.look()
        self._wait_until_foreseeable("start", _PRESS_S)
        self._note("button")
        self._catch_up()
        self.board.notices.clear()
        self.bench.drive(rigs.BUTTON_PIN, False)
        self.bench.drive(rigs.BUTTON_PIN, True, _PRESS_S)
        self.board.sleep(_PRESS_S + 0.05 * self.model.at_rest)
        for axis in self.model.axes:
            axis.said_off = 0.0  # that was too long ago
        self.model.press(self._was_warned())
        self.model.allow_for_delay(_PRESS_S + 0.2 * self.rig.power_up.remember)
        self.wait(0.06)

    def hold(self):
        """The button, to zero what is lost."""
        self._stop_shaft()
        if self.model.awaits_hold:
            self._note("button held")
            self.board.sleep(0.11)
            self.board.notices.clear()
            self.bench.drive(rigs.BUTTON_PIN, False)
            self.bench.drive(rigs.BUTTON_PIN, True, _HOLD_S)
            self.board.sleep(_HOLD_S + 0.6)
            self._catch_up()
            self.model.end_hold(any("has zeroed" in text for text in self.board.notices))
            self.look()

    def pulse_trigger(self):
        if self.rig.trigger:
            self._wait_until_foreseeable("trigger")
            self._note("trigger")
            self._catch_up()
            self.bench.drive(rigs.TRIGGER_PIN, True)
            self.bench.drive(rigs.TRIGGER_PIN, False, 0.002)
            self.model.pulse()
            self.wait(0.01)

    def pulse_input(self, fault):
        self._wait_until_foreseeable("word")
        self._note(f"{fault} input")
        self._catch_up()
        pin = rigs.ESTOP_PIN if fault == "estop" else self.rig.axis[0].limit_max_pin
        self.bench.drive(pin, False)
        self.bench.drive(pin, True, 0.002)
        self._halt(fault)

    def slip(self, full_steps):
        if self._is_watched_for_sure():
            self._note(f"slip by {full_steps} full steps")
            self._parts.motor("x").slip(full_steps)
            self.board.sleep(_NOTICED_S)
            self._catch_up()
            self.model.slip()
            self.wait(0.09)

    def drop_supply(self):
        """The motor's, for a moment."""
        if self._is_watched_for_sure() and not self.model.fault:
            self._note("the supply drops")
            self._dead_stop = True
            for is_on in (False, True):
                self._parts.driver("x").set_supply(is_on)
            self.board.sleep(_NOTICED_S if self.model.run else 0.4)
            self._catch_up()
            self.model.lose_supply()
            self.wait(0.09)

    def _is_watched_for_sure(self):
        """At rest, or in a run that nothing else is about to end or change."""
        self._wait_until_foreseeable("start", 2 * _NOTICED_S)
        self._catch_up()
        model, run = self.model, self.model.run
        is_steady = model.state == "run" and run.seen_on_cam and not (run.cycles or run.triggered)
        return model.axes[0].is_watched and (model.at_rest or is_steady)

    def recover_from_limit(self):
        """With the button alone."""
        self._stop_shaft()
        self._wait_until_foreseeable("word")
        if self.model.axes[0].position < self.model.axes[0].travel[0] + _BACK_OFF_MM:
            return  # the switch is at the other end
        self._note("stuck on the limit switch")
        self._catch_up()
        pin, axis = self.rig.axis[0].limit_max_pin, self.model.axes[0]
        self.bench.drive(pin, False)
        self._halt("limit")
        self.wait(0.1)
        self.press()
        self.board.sleep(0.1)
        self.bench.drive(rigs.BUTTON_PIN, False)
        self.bench.drive(rigs.BUTTON_PIN, True, _PRESS_S)
        began_s, on_switch = self.board.seconds, self._load(0).end
        due_s = began_s + 0.5 + 0.3 * self.rig.power_up.remember  # which writes to flash first
        while self._load(0).end > on_switch - 3:
            self.board.sleep(0.005)
            require(self.board.seconds < due_s, 9, "the button does not take the axis off its switch")
        self.bench.drive(pin, True)
        axis.enable(began_s)
        self.model.now_s = self.board.seconds
        self.model.stop(0.3)
        self.board.sleep(0.3)
        self.look()

    def turn_knob(self, share):
        if "knob_pin" in self.keys["panel"] and abs(share * rigs.KNOB_RPM - self.model.knob) > 5:
            self._wait_until_foreseeable("word", 0.15)
            self._note(f"knob {share}")
            self.bench.set_voltage(rigs.KNOB_PIN, share)
            self.model.turn_knob(share * rigs.KNOB_RPM)
            self.wait(0.15)

    def spin(self, rpm):
        if self.spindle and rpm != self._shaft_rpm(math.inf):
            self._wait_until_foreseeable("shaft")
            self._note(f"shaft {rpm} rpm")
            self.spindle.ramp(rpm, abs(rpm - self._shaft_rpm(math.inf)) / _SHAFT_RPM_S)
            self._shaft_stops += not rpm
            self.wait(0.01)

    def nudge(self, turns):
        if self.spindle:
            self._stop_shaft()
            self._wait_until_foreseeable("shaft")
            self._note(f"shaft by {turns} turns")
            seconds = 2 * math.sqrt(abs(turns) * 60 / _SHAFT_RPM_S)
            self.spindle.move(round(turns * rigs.COUNTS_PER_TURN), seconds)
            self._shaft_stops += 1
            self.wait(seconds)

    def go_to_index(self, counts):
        """To so many counts beyond the nearest pulse's lower edge."""
        if self.spindle:
            self._stop_shaft()
            turns = (self.spindle.count() - rigs.INDEX_COUNT) / rigs.COUNTS_PER_TURN
            if by := round(turns) - turns + counts / rigs.COUNTS_PER_TURN:
                self.nudge(by)
                self._stop_shaft()

    def stray_index(self):
        shaft = self.model.shaft
        if shaft and shaft.index_count is not None and self._shaft_rpm(math.inf):
            self._wait_until_foreseeable("start")
            way, spindle = round(math.copysign(1, self.model.shaft_rpm)), self.spindle
            while not 300 < (spindle.count() - rigs.INDEX_COUNT) * way % rigs.COUNTS_PER_TURN < 1000:
                self.wait(0.01)
            if not self.model.can_foresee("start", 0.04):
                return
            self._note("stray index")
            stray = (spindle.count() + way * 20) % rigs.COUNTS_PER_TURN
            self.bench.turn(
                Shaft(rigs.A_PIN, rigs.B_PIN, spindle.counts, rigs.COUNTS_PER_TURN, rigs.INDEX_PIN, stray)
            )
            self.board.sleep(0.03)
            spindle.ramp(self._shaft_rpm(math.inf), 1e-6)  # with the true index again
            self._catch_up()
            self.model.stray_index()
            self.wait(0.08)

    def cut_power(self, in_haste=False, is_held=False):
        """`in_haste` does not wait for the shaft's angle to be stored. `is_held` is the button."""
        self._stop_shaft()
        may_be_stale = False
        if self.spindle and self.rig.power_up.remember and self.model.at_rest and self._shaft_stops:
            due_s = 2 ** (self._shaft_stops - 2) * (self._shaft_stops > 1)
            has_index = self.model.shaft.index_count is not None
            may_be_stale = due_s > _PATIENCE_S or (in_haste and not has_index)
            if may_be_stale and has_index:
                raise TooClose  # to which cycle it will count from
            self.wait(0 if may_be_stale else due_s + 0.1)
        self._wait_until_foreseeable("word")
        self._note("power cut" + ", with the button held" * is_held)
        self.bench.drive(rigs.BUTTON_PIN, not is_held)
        self.bench.power_cycle()
        self._dead_stop = True
        self._restart(True, is_held=is_held, may_be_stale=may_be_stale)
        if is_held:
            self.board.sleep(_HOLD_S)
            self.bench.drive(rigs.BUTTON_PIN, True)
            self.wait(0.2)

    def edit_rig(self, then_press=False):
        if then_press or any(axis.pending for axis in self.model.axes):  # or its point may come in the pause
            self._stop_shaft()
        self._wait_until_foreseeable("word")
        if self.model.at_rest:
            self._note("edited rig")
            self.keys["trigger" if self.rig.trigger else "host"] = self._other_section()
            self.rig = rigs.rig_of(self._target, self.keys)
            self.board.notices.clear()
            self.board.put("@rig", encode_rig(self.rig))
            repeated = [text for text in self.board.notices if text.startswith("fault")]
            require(not repeated, 9, f"a new rig announced {repeated}")
            self._restart(False, 0 if then_press else 0.07)
            if then_press:
                self.press(at_once=True)

    def _other_section(self):
        if self.rig.trigger:
            return {"pin": rigs.TRIGGER_PIN, "debounce_ms": 9 - self.rig.trigger.debounce_ms}
        return {"timeout_s": 5 - self.rig.host.timeout_s}

    # The rest is watching.

    def _note(self, what):
        self.log.append(f"{self.board.seconds:8.3f}  {what}")

    def _answered_s(self, reply):
        """When the board began its answer."""
        return self.board.seconds - (len(reply.final) * _UART_BYTE_S + 0.001) * (self._target != "sim")

    def _was_warned(self):
        """Of a refusal, which the loss of a swapped table is not."""
        return any(text.startswith("warning") and "only in memory" not in text for text in self.board.notices)

    def _halt(self, fault):
        self._dead_stop = True
        self.model.close_input(fault)
        self.wait(0.09)

    def _restart(self, power_cut, then_s=0.07, is_held=False, may_be_stale=False):
        self.board.notices.clear()
        self._rewatch()
        if power_cut and not (self.rig.power_up.remember and self.model.at_rest):
            self._loads = list(self._motors)  # as the docs ask, where there is backlash
        pins = [self._pins(number, self.board.seconds).position for number in range(len(self.rig.axis))]
        self.board.greet()
        is_stale = may_be_stale and any("angle is lost" in text for text in self.board.notices)
        stale_angle = self.board.status().master_deg / 360 if is_stale else None
        self._catch_up()
        self.model.restart(pins, power_cut, self._was_warned(), is_held, stale_angle)
        self.model.allow_for_delay(0)
        self._shaft_stops = 0
        if then_s:
            self.wait(then_s)

    def _stop_shaft(self):
        if self.spindle:
            self.spin(0)
            while self.board.seconds - self.model.moved_s < STANDS_S + 0.06 or self._shaft_rpm(
                self.board.seconds
            ):
                self.wait(0.1)

    def _wait_until_foreseeable(self, event, seconds=0.0):
        seconds += 0.012 if self._target == "sim" else 0.04  # for a status and a command
        deadline_s = self.board.seconds + 3
        while not self.model.can_foresee(event, seconds):
            if self.board.seconds > deadline_s:
                raise TooClose
            self.wait(0.021)

    def _shaft_rpm(self, time_s):
        return self.spindle.rpm(time_s)

    def _catch_up(self, until_s=None):
        """Bring the model to the present."""
        model, until_s = self.model, until_s or self.board.seconds
        if self.spindle and until_s > model.now_s:
            times_s = np.linspace(
                model.now_s, until_s, math.ceil((until_s - model.now_s) / _SHAFT_STEP_S) + 1
            )[1:]
            counts = np.floor(self.spindle.counts(times_s) + 0.5).astype(int)
            for time_s, count, rpm in zip(
                times_s.tolist(), counts.tolist(), self._shaft_rpm(times_s).tolist(), strict=True
            ):
                model.turn(time_s, count, rpm)
                model.note_risks()
        model.now_s = until_s

    def look(self):
        asked_s = seen_s = self.board.seconds
        reply = self.board.command("status")
        status, answered_s = Status.of(reply), self._answered_s(reply)
        if status.rpm and status.state in ("running", "running" if self.spindle else "stopping"):
            seen_s = max(seen_s, answered_s - 0.003)  # a collection may have held it up
        self.log.append(f"{seen_s:8.3f}      {status}")
        self.bench.run(max(0.0, seen_s + self._lag_s - self.board.seconds))
        self._catch_up(seen_s)
        at_s = self.board.seconds if status.at_rest else seen_s + self._lag_s
        pins = [self._pins(number, at_s) for number in range(len(self.rig.axis))]
        self.model.look(seen_s, status, pins, seen_s - asked_s, max(0.0, answered_s - seen_s))
        self._looked_s = at_s
        if not status.at_rest:  # the wait to store the angle begins afresh after a motion
            self._shaft_stops = min(self._shaft_stops, 1)
        if status.at_rest:
            self._check_limits()
            self._rewatch()

    def _load(self, number):
        axis = self.rig.axis[number]
        motor = steps_of(self.bench, self.rig, axis, self._motors[number])
        if not axis.backlash:
            return motor
        loads, load = [], self._loads[number]
        for position in motor.positions.tolist():
            load = min(max(load, position), position + axis.backlash_steps)
            loads.append(load)
        return type(motor)(motor.times_s, np.array(loads, int), self._loads[number])

    def _pins(self, number, at_s):
        axis = self.rig.axis[number]
        if axis.motor == "servo":
            track = Widths.of(self.bench.trace(axis.pin))
            fresh = track.times_s > min(self._looked_s, at_s - 0.02)
            positions = (track.widths_us[fresh] - axis.center_us) / axis.us_per_unit
            if not len(positions) or track.times_s[-1] < at_s - 0.012:
                return Pins(None, 0, 0, 0)
            moves_s = track.times_s[fresh][1:][np.abs(np.diff(positions)) > 0.06]
            return Pins(positions[-1], positions.min(), positions.max(), moves_s.max(initial=0) - 0.011)
        load, per_mm = self._load(number), float(axis.steps_per_unit)
        path = (
            np.append(load.positions[(load.times_s > self._looked_s) & (load.times_s <= at_s)], load.at(at_s))
            / per_mm
        )
        return Pins(float(path[-1]), float(path.min()), float(path.max()), load.times_s.max(initial=0))

    def _check_limits(self):
        for number, axis in enumerate(self.rig.axis):
            if axis.motor == "stepper" and len((motor := steps_of(self.bench, self.rig, axis)).times_s):
                per_mm = float(axis.steps_per_unit)
                tolerance = (
                    0.6 + axis.max_speed * per_mm * {"pio": 0, "i2s": 16e-6, "rmt": 600e-6}[backend(self.rig)]
                )
                speed, accel = (rate / per_mm for rate in motor.peak_rates(tolerance))
                require(speed <= axis.max_speed * 1.001, 7, f"axis {number} ran at {speed:.0f} mm/s")
                require(
                    self._dead_stop or accel <= axis.max_accel * 1.001,
                    7,
                    f"axis {number} had {accel:.0f} mm/s²",
                )
                timings = timings_of(self.bench, self.rig, axis)
                if (
                    self.model.fault == "driver" and number == 0
                ):  # it is switched off ahead of the queued steps
                    timings = replace(timings, enable_ms=None)
                breaches = timings.breaches(axis.timing)
                require(not breaches, 7, str(breaches))
        self._dead_stop = False

    def _rewatch(self):
        """At rest, so that the record stays short."""
        for number, axis in enumerate(self.rig.axis):
            if axis.motor == "stepper":
                self._loads[number] = self._load(number).end
                self._motors[number] += self.bench.net_steps(*bench_pins(self.rig, axis))
        for name, pin in output_pins(self.rig).items():
            if name.endswith(("step", "dir")):
                self.bench.watch(pin)
