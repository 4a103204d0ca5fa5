"""An operator who winds or cuts at random, on a virtual board and on winder.py or cutter.py."""

import math
import random

import numpy as np

from camless.check import check_cam
from model import winder
from model.cutter import Batch, Cutter, Marks
from model.verdicts import TooClose, require
from support import jobs
from support.boards import make_rig, open_bench, say
from support.machine import Spindle, assert_pins_within_limits, encoder, steps

_COUNTS = 400
_LEAD_S = 0.03  # the board works ahead of its pins by less than this


class _Trial:
    actions = ()

    def __init__(self, seed, target):
        self.random, self.target, self.log, self.commands = (
            random.Random(seed),
            target,
            [f"{seed} {target}"],
            0,
        )

    def run(self, count):
        """Returns the commands that were typed."""
        try:
            for _ in range(count):
                getattr(self, self.random.choice(self.actions))()
                self.board.sleep(self.random.choice((0, 0.02, 0.1, 0.35)))
                self.look()
        except TooClose:
            pass
        except AssertionError as failure:
            failure.add_note("\n".join(self.log[:1] + self.log[-40:]))
            raise
        finally:
            self.board.close()
        return self.commands

    def type(self, line, *due):
        """`due` are the errors that may come, with None for `ok`. True if it was accepted."""
        reply = self.board.send(line)
        self.commands += 1
        self.log.append(f"{self.board.seconds:8.3f}  {line} -> {reply.final[:90]}")
        require(reply.code in (due or (None,)), 7, f"{line} was answered {reply.final}, and not {due}")
        return reply.ok

    def rest(self, line):
        self.type(line)
        status = self.board.wait_until_at_rest()
        if status.fault == "estop":
            self.type("resume", "fault")
            self.type("clear")
        return self.board.status()

    def cut_power(self):
        self.type("list")  # any command has the board keep a shaft's angle at once
        self.log.append("power cut")
        self.board.bench.power_cycle()
        self.board.greet()


class WindingTrial(_Trial):
    actions = (
        "start",
        "start",
        "pause",
        "resume",
        "resume",
        "edges",
        "edges",
        "pitch",
        "pitch",
        "speed",
        "unwind",
        "power",
        "jog",
    )
    was_chosen_at_rest = False  # the pending table, which a new job would then take at once

    def __init__(self, seed, target):
        super().__init__(seed, target)
        self.driven = self.random.random() < 0.6
        guide = {"min_position": winder.TRAVEL_MM[0], "max_position": winder.TRAVEL_MM[1]}
        more = {"power_up": {"remember": True}}
        self.rig = (
            jobs.winder(target, guide, **more)
            if self.driven
            else make_rig(target, guide, master=encoder(_COUNTS), **more)
        )
        cams = [
            jobs.coil(name, pitch_mm=mm, length_mm=winder.WIDTHS_MM[name])
            for name, mm in winder.PITCHES_MM.items()
        ]
        self.board = open_bench(target, self.rig, *cams)
        self.shaft = None if self.driven else Spindle(self.board, self.rig)
        self.guide, self.job, self.is_running = winder.Guide(winder.PITCHES_MM["coil"]), None, False
        say(self.board, "use coil")
        if self.driven:
            advice = self.board.send("start 1 turns").final
            require(advice.endswith("type spindle N"), 11, f"with no speed, the answer is {advice}")
            say(self.board, "spindle 1200")

    def turns(self, ahead_s=0.0):
        if self.shaft:
            return self.shaft.count() / _COUNTS + ahead_s * 25 * bool(self.shaft.rpm(self.board.seconds))
        return steps(self.board, self.rig, 1).end / jobs.STEPS_PER_TURN + ahead_s * 25 * self.is_running

    def look(self):
        status = self.board.status()
        self.log.append(
            f"{self.board.seconds:8.3f}      {status.state} {status.positions} {status.turns} {status.left}"
        )
        require(not status.fault, 7, f"the fault {status.fault}")
        if self.is_running and status.at_rest:
            self.job.is_done, self.is_running = True, False
            end_turns = self.job.began_turns + self.job.turns
            require(
                not self.driven or abs(self.turns() - end_turns) < 0.51 / jobs.STEPS_PER_TURN,
                6,
                "a wrong count",
            )
            self.require_guide_at(end_turns)
            self.stop_shaft()
        if status.at_rest and self.job and not self.shaft_turns():
            left = self.job.left(self.turns())
            require(abs(self.board.status().left - left) < 0.0011, 6, f"left={status.left}, not {left}")
        self.guide = self.guide.moved_to(self.turns())
        if status.at_rest and not self.shaft_turns() and not self.guide.is_near_a_tip(self.turns()):
            pending = self.board.status().pending[0]
            require(bool(pending) == bool(self.guide.pending), 11, f"pending={pending}")

    def require_guide_at(self, turns):
        position_mm, due_mm = (
            steps(self.board, self.rig).end / jobs.GUIDE_STEPS_PER_MM,
            self.guide.position_mm(turns),
        )
        require(
            abs(position_mm - due_mm) <= 0.6 / jobs.GUIDE_STEPS_PER_MM,
            2,
            f"the guide is at {position_mm}, not {due_mm}",
        )

    def shaft_turns(self):
        return bool(self.shaft and self.shaft.rpm(math.inf))

    def stop_shaft(self):
        if self.shaft_turns():
            self.shaft.ramp(0, 0.25).wait(0.3)

    def is_near_the_end(self):
        return self.is_running and self.job.left(self.turns()) < 25 * 0.6

    def set_off(self):
        self.is_running, self.was_chosen_at_rest = True, False
        self.board.wait_for(lambda status: status.state not in ("engaging", "waiting"), poll_s=0.01)
        if self.shaft:
            self.shaft.ramp(self.random.choice((900, 1500)), 0.25)

    def start(self):
        if not (self.is_running or self.was_chosen_at_rest):
            turns = self.random.choice((3.25, 17.5, 31.005, 44))
            self.job = winder.Job(self.turns(), turns)
            self.type(f"start {turns} turns")
            self.set_off()

    def pause(self):
        if self.is_running and not self.is_near_the_end():
            self.rest(self.random.choice(("pause", "pause", "stop", "estop")))
            self.is_running = False
            self.stop_shaft()

    def resume(self):
        if self.is_running and not self.is_near_the_end():
            self.type("resume", "busy")
        elif not self.is_running and self.type(
            "resume", None if self.job and self.job.left(self.turns()) else "no-job"
        ):
            self.set_off()

    def _change(self, line, changed):
        """It must come to the same, whenever in its command the board acted."""
        first = changed(self.turns())
        for ahead_s in (0.1, 0.2 + 0.3 * (self.target != "sim")):
            changed(self.turns(ahead_s))
        self.type(line)
        last = changed(self.turns(_LEAD_S))
        if first.way != last.way or abs(first.began_turns - last.began_turns) > 1e-6:
            raise TooClose
        self.guide = first

    def edges(self):
        low_mm, high_mm = (
            self.random.choice((-2, -1, 0, 0.33, 1, 9)),
            self.random.choice((4.5, 6, 7.77, 12, 13)),
        )
        if self.is_near_the_end():
            return
        if refusal := winder.edges_refusal(low_mm, high_mm):
            self.type(
                f"edges {low_mm} {high_mm}", refusal, "travel" if low_mm < -1 or high_mm > 12 else refusal
            )
            return
        try:
            for ahead_s in (0, 0.1, 0.2 + 0.3 * (self.target != "sim")):
                self.guide.with_edges(self.turns(ahead_s), low_mm, high_mm)
        except TooClose:
            return
        self._change(f"edges {low_mm} {high_mm}", lambda turns: self.guide.with_edges(turns, low_mm, high_mm))

    def pitch(self):
        name = self.random.choice(list(winder.PITCHES_MM))
        ways = {self.guide.moved_to(self.turns(ahead_s)).way for ahead_s in (0, 0.1, 0.2, 0.3)}
        if self.is_running:
            may_change = not self.is_near_the_end()
        else:
            may_change = self.has_a_paused_job() and not self.guide.is_near_a_tip(self.turns())
        if may_change and len(ways) == 1:
            self._change(f"use {name}", lambda turns: self.guide.with_table(turns, name))
            self.was_chosen_at_rest = not self.is_running

    def has_a_paused_job(self):
        return not self.is_running and self.job and self.job.left(self.turns())

    def speed(self):
        self.type(f"spindle {self.random.choice((600, 1200, 1500))}", None if self.driven else "master")

    def unwind(self):
        turns = self.random.choice((0.25, 2, 9))
        if self.is_running or not self.job or self.turns() - turns < self.job.began_turns:
            return
        if self.shaft:
            self.log.append(f"unwound by {turns}")
            self.shaft.move(-turns * _COUNTS, 0.5).wait(0.3)
        else:
            self.rest(f"jog {-360 * turns} y")

    def jog(self):
        if not self.is_running and self.type(f"jog {self.random.choice((-0.5, 0.7))} x", None, "travel"):
            self.board.wait_until_at_rest()

    def power(self):
        """With a job in hand, since a finished one keeps only what was saved."""
        if self.has_a_paused_job():
            self.cut_power()
            self.was_chosen_at_rest |= bool(self.guide.pending)


class TaperTrial(_Trial):
    """One long job on a driven spindle, whose table changes between tapered ones and a plain one."""

    actions = ("pause", "resume", "resume", "use", "use", "power", "wait", "wait")
    width_mm = 12

    def __init__(self, seed, target):
        super().__init__(seed, target)
        self.rig = jobs.winder(target, power_up={"remember": True})
        cams = [
            jobs.coil(name, length_mm=self.width_mm, taper_deg=deg) for name, deg in winder.TAPERS_DEG.items()
        ]
        self.board = open_bench(target, self.rig, *cams)
        self.model = winder.Shoulder(1.1 / jobs.GUIDE_STEPS_PER_MM, [(-1, "steep")])
        self.type("use steep")
        self.type("spindle 3000")
        self.is_running = self.type("start 700 turns")

    def look(self):
        status = self.board.status()
        require(not status.fault, 7, f"the fault {status.fault}")
        if status.left < 100:
            raise TooClose  # to the end
        times_s, places_mm = jobs.tips(steps(self.board, self.rig))
        inwards_mm = np.minimum(places_mm, self.width_mm - places_mm)
        is_tip = inwards_mm < self.width_mm / 4
        self.model.judge(times_s[is_tip], inwards_mm[is_tip])

    def pause(self):
        """In mid-pass, where a guide that goes back to its place is not taken for one at a tip."""
        if self.is_running:
            self.is_running = False
            self.type("spindle 300")
            self.board.sleep(0.45)
            self.board.wait_for(lambda status: 5 < status.positions[0] < 7, poll_s=0.05)
            self.rest(self.random.choice(("pause", "stop")))
            self.type("spindle 3000")

    def resume(self):
        if not self.is_running:
            self.is_running = self.type("resume")

    def use(self):
        self.model.tables.append((self.board.seconds, self.random.choice(list(winder.TAPERS_DEG))))
        self.type(f"use {self.model.tables[-1][1]}")

    def power(self):
        if not self.is_running:
            self.cut_power()

    def wait(self):
        self.board.sleep(0.6 * self.is_running)


class TopSpeedTrial(_Trial):
    """Jobs on a shaft that turns steadily at the top speed that `check` gives."""

    actions = ("start", "start", "pause")

    def __init__(self, seed, target):
        super().__init__(seed, target)
        self.kind = self.random.choice(("coil", "saw", "knife"))
        if self.kind == "coil":
            cam, turns = jobs.coil(), jobs.coil().turns_per_cycle
            rig = make_rig(target, {"max_speed": 8}, master=encoder(_COUNTS))
        else:
            cam = getattr(jobs, self.kind)()
            rig = jobs.line_rig(target, self.kind, axis={"max_speed": 700 if self.kind == "saw" else 1200})
            turns = cam.job.length_mm / jobs.WHEEL_MM
        self.board = open_bench(target, rig, cam)
        self.type(f"use {cam.name}")
        Spindle(self.board, rig).ramp(check_cam(cam, rig).fit.max_rpm * float(turns), 0.2).wait(0.3)

    def look(self):
        fault = self.board.status().fault
        require(not fault, 7, f"the fault {fault}")

    def start(self):
        if self.board.status().at_rest:
            self.type("start 7 turns" if self.kind == "coil" else "start 2")

    def pause(self):
        self.rest("pause")


class CuttingTrial(_Trial):
    actions = ("start", "pause", "resume", "resume", "length", "length", "speed", "wait", "halt", "halt")

    def __init__(self, seed, target):
        super().__init__(seed, target)
        self.kind = self.random.choice(("saw", "knife"))
        self.rig = self.line_rig()
        cam = jobs.saw() if self.kind == "saw" else jobs.knife()
        self.board = open_bench(target, self.rig, cam)
        self.line = jobs.Line(self.board, self.rig, self.kind)
        slack_mm = (
            2 * (self.line.step_mm + jobs.COUNT_MM) + {"sim": 0, "esp32-i2s": 0.2, "esp32-rmt": 0.4}[target]
        )
        self.model, self.is_running, self.left = Cutter([(-1, cam.job.length_mm)], slack_mm), False, 0
        say(self.board, "use cutter")
        self.stands = []  # from when and until when the line stood
        self.run_line()

    def line_rig(self):
        """With so much smoothing, the master overshoots by some steps where the line stops short."""
        remembers = {"remember": self.random.random() < 0.7}
        return jobs.line_rig(self.target, self.kind, wheel={"smoothing_ms": 6}, power_up=remembers)

    def run_line(self):
        self.line.speed(300, 0.3).wait(0.1)

    def cuts(self):
        """A knife that leaves the cut in which it stood makes none."""
        times_s, places_mm = self.line.cuts()
        track, before_s = steps(self.board, self.rig), 0.005
        moved_mm = (track.at(times_s) - track.at(times_s - before_s)) * self.line.step_mm
        in_step = np.abs(moved_mm - (self.line.mm(times_s) - self.line.mm(times_s - before_s))) < 0.4
        for from_s, until_s in self.stands:  # then a cutter only settles
            in_step &= (times_s < from_s) | (times_s > until_s)
        early_s = 0.0 if self.kind == "knife" else (45 - 13.735) / 300  # the saw's cut began before then
        return list(zip(times_s[in_step] - early_s, places_mm[in_step], strict=True))

    def look(self):
        status = self.board.status()
        self.log.append(f"{self.board.seconds:8.3f}      {status.state} {status.angle_deg} {status.left}")
        require(not status.fault, 7, f"the fault {status.fault}")
        self.model.judge(self.cuts())
        if self.is_running and status.at_rest:
            self.is_running, self.left = False, 0
            self.model.judge_count(self.cuts(), 0)
            if not self.was_stopped_dead:
                assert_pins_within_limits(self.board, self.rig)

    was_stopped_dead = False

    def away_from_a_cut(self):
        """False if the job has ended meanwhile."""
        status = self.board.wait_for(
            lambda status: status.at_rest or (status.state == "running" and 190 < status.angle_deg < 250),
            poll_s=0.004,
        )
        return not status.at_rest and status.left > 0

    def start(self):
        if not self.is_running:
            count = self.random.choice((1, 3, 6))
            self.model.runs.append(self.board.seconds)
            self.model.counts.append((self.board.seconds, count))
            self.is_running = self.type(f"start {count}")

    def pause(self):
        if self.is_running and self.away_from_a_cut():
            line = self.random.choice(("pause", "stop", "estop"))
            self.was_stopped_dead |= line == "estop"
            self.is_running, self.left = False, self.rest(line).left
            self.model.judge_count(self.cuts(), self.left)

    def resume(self):
        if not self.is_running:
            self.model.runs.append(self.board.seconds)
            self.is_running = self.type("resume", None if self.left else "no-job")

    def halt(self):
        """The line stops short, and `pause` comes at once. The job goes on as if neither had."""
        if not self.is_running:
            return
        self.line.wait()
        # A saw is then in step, and past where `cuts` takes it. A knife is between two cuts.
        status = self.board.wait_for(
            lambda status: status.at_rest or (status.state == "running" and 110 < status.angle_deg < 125),
            poll_s=0.004,
        )
        if status.at_rest or not status.left:
            return
        self.line.speed(0, 0.03).wait(self.random.choice((0, 0.004)))
        stood_s = self.board.seconds
        self.rest("pause")
        stood_at = steps(self.board, self.rig).end
        if self.rig.power_up.remember and self.random.random() < 0.6:
            self.board.sleep(0.3)
            self.type("list")  # so that the board stores where the line stands, as the manual asks
            self.lose_power()
        self.type("resume")
        self.board.wait_for(lambda status: status.state != "engaging", poll_s=0.01)
        self.board.sleep(0.1)
        moved_mm = abs(steps(self.board, self.rig).end - stood_at) * self.line.step_mm
        most_mm = 3 * 5  # either cutter is up to thrice as fast as the line
        require(moved_mm <= most_mm, 4, f"the cutter moved {moved_mm:.2f} mm on a standing line")
        self.stands.append((stood_s, self.board.seconds))
        self.run_line()

    def lose_power(self):
        """With no command before it, which would have the board keep its place again."""
        self.log.append("power cut")
        self.board.bench.power_cycle()
        self.board.greet()

    def length(self):
        length_mm = self.random.choice((5, 120.01, 150, 181.5, 333.33, 700))
        if self.is_running:
            self.away_from_a_cut()
        if self.type(f"length {length_mm}", "value" if length_mm == 5 else None):
            self.model.lengths_mm.append((self.board.seconds, length_mm))

    def speed(self):
        self.line.speed(self.random.choice((260, 300, 340)), 1)

    def wait(self):
        self.board.sleep(0.5)


class MarkedTrial(CuttingTrial):
    """Uneven marks, seen three to ten pieces before the cut. Only a Pico with no flash to write sees all."""

    actions = ("start", "start", "pause", "resume", "resume", "wait", "wait", "halt", "forget")
    run_in_mm = 520  # in which a cutter can park and meet a mark

    printed = 0  # the marks that have been planned

    def __init__(self, seed, target):
        super().__init__(seed, "sim")

    def line_rig(self):
        piece_mm = 180 if self.kind == "saw" else 150
        self.offset_mm = self.random.uniform(3, 10) * piece_mm // 1
        gaps_mm = [piece_mm * self.random.uniform(0.92, 1.08) for _ in range(200)]
        slack_mm = 2 * (0.05 if self.kind == "saw" else jobs.KNIFE_MM / jobs.KNIFE_STEPS) + jobs.COUNT_MM
        self.marks = Marks(np.cumsum(gaps_mm), slack_mm, [(-1, 0)])
        trigger = {"pin": jobs.MARK_PIN, "mark_offset_mm": self.offset_mm}
        return jobs.line_rig("sim", self.kind, trigger=trigger)

    def run_line(self):
        self.line.speed(500, 0.2)
        self.board.sleep = self.sleep
        self.board.sleep(0.25)

    def sleep(self, seconds):
        """The board's, but the marks pass the sensor meanwhile. A pulse is planned only 10 ms before it."""
        end_s = self.board.seconds + seconds
        while (left_s := end_s - self.board.seconds) > 1e-6:
            if self.line.mm(self.board.seconds + 0.01) > self.marks.places_mm[self.printed]:
                self.line.print_marks(self.marks.places_mm[self.printed : self.printed + 1])
                self.printed += 1
            type(self.board).sleep(self.board, min(left_s, 0.005))

    def type(self, line, *due):
        """No mark is at the sensor meanwhile: none could be planned, and an emergency stop may hide one."""
        while self.line.rpm(self.board.seconds):
            ahead_mm = self.marks.places_mm - self.line.mm(self.board.seconds)
            if not np.any((ahead_mm > -2) & (ahead_mm < 25)):
                break
            self.board.sleep(0.005)
        is_accepted = super().type(line, *due)
        if is_accepted and line.startswith(("start", "resume")) and self.line.rpm(self.board.seconds):
            at_mm = float(self.line.mm(self.board.seconds)) - self.offset_mm + self.run_in_mm
            self.marks.runs.append((self.board.seconds, at_mm))
        return is_accepted

    def look(self):
        status = self.board.status()
        self.log.append(f"{self.board.seconds:8.3f}      {status.state} {status.angle_deg} {status.left}")
        require(not status.fault, 7, f"the fault {status.fault}")
        before_mm = self.offset_mm + (45 - 13.735) * (self.kind == "saw")
        self.marks.judge([(at_s, mm - before_mm) for at_s, mm in self.cuts()])
        if self.is_running and status.at_rest:
            self.is_running, self.left = False, 0
            self.model.judge_count(self.cuts(), 0)

    def forget(self):
        if not self.is_running and self.random.random() < 0.3:
            self.type("zero @master")
            self.marks.forgotten.append((self.board.seconds, float(self.line.mm(self.board.seconds))))


class PausedBatchTrial(_Trial):
    """Whole batches, each with one eventful pause anywhere in a piece."""

    actions = ("batch",)
    targets = ("sim", "esp32-i2s")  # its line is too fast for RMT's step rate

    def __init__(self, seed, target):
        super().__init__(seed, target)
        self.kind = self.random.choice(("saw", "saw", "knife"))
        self.rig = jobs.valved_rig(target, self.kind)
        self.board = open_bench(target, self.rig, getattr(jobs, self.kind)())
        self.line = jobs.Line(self.board, self.rig, self.kind)
        say(self.board, "use cutter", "save")

    def look(self):
        fault = self.board.status().fault
        require(not fault, 7, f"the fault {fault}")

    def batch(self):
        choice, line, began_s = self.random.choice, self.line, self.board.seconds
        count, length_mm, cuts_before = choice((2, 3, None)), choice((300, 700)), choice((1, 2))
        self.type(f"length {length_mm}")
        self.type("zero @master")
        self.type(f"start {count or ''}")
        self.board.wait_for(lambda status: status.state == "running", poll_s=0.02)
        event = choice(("length", "back up", "run on", "creep"))
        places_mm = [4, 30, 0.55 * length_mm]  # before a saw's valve opens, after that, and between two cuts
        places_mm += {"length": places_mm[2:], "run on": places_mm[:1]}.get(event, []) * 3
        into_mm = choice([mm for mm in places_mm if mm <= 30 or cuts_before != count])
        self.shift(jobs.first_cut_mm(self.kind, length_mm) + (cuts_before - 1) * length_mm + into_mm)
        self.rest(choice(("pause", "stop", "estop")))
        batch = Batch(count, length_mm, 0.5 if self.target == "sim" else 1.0)  # the line speeds up in a cut
        if event == "length":
            batch.next_length_mm, batch.cuts_before = 210, cuts_before
            self.type("length 210")
        elif event != "creep":
            self.shift(1.3 * length_mm if event == "run on" else -into_mm - choice((15, 270)))
        if interruption := choice((None, self.cut_power, self.store_rig)):
            interruption()
        if event == "creep":
            line.speed(choice((1, 5)), 0.05).wait(0.1)
        stood_at = steps(self.board, self.rig).end
        self.type("resume")
        if event == "creep" and into_mm <= 30:
            self.board.sleep(0.3)
            state, moved = self.board.status().state, steps(self.board, self.rig).end - stood_at
            require(
                state == "running" and moved > 0, 4, f"it is {state} on a creeping line, {moved} steps on"
            )
        self.finish(batch, began_s)

    def finish(self, batch, began_s):
        self.board.wait_for(lambda status: status.state != "engaging", poll_s=0.02)
        self.line.speed(900, 0.2)
        if batch.count is None:
            self.line.run_for(2.5 * batch.length_mm)
            self.board.wait_for(lambda status: 190 < status.angle_deg < 300, poll_s=0.004)
            self.type("stop")
        jobs.finish(self.board)
        self.line.speed(0, 0.2).wait(0.2)
        batch.judge(self.line.places_cut(began_s))
        if batch.count:
            parked_at = jobs.KNIFE_STEPS // 2 * (self.kind == "knife")
            off = steps(self.board, self.rig).end % jobs.KNIFE_STEPS - parked_at
            require(not off, 6, f"the cutter is {off} steps from where it parks")
            self.type("resume", "no-job")

    def shift(self, mm):
        self.log.append(f"the line moves {mm:.1f} mm")
        self.line.shift(mm)

    def store_rig(self):
        self.log.append("a new rig")
        self.board.store_rig(jobs.valved_rig(self.target, self.kind, self.random.randrange(3000, 4000)))


class UpsetBatchTrial(PausedBatchTrial):
    """Batches in which the line backs up a long way, or the piece under way is lost."""

    actions = ("back_at_once", "back_over_cuts", "change_table", "coast")

    def begin(self, count):
        self.type("length 300")
        self.type("zero @master")
        began_s = self.board.seconds
        self.type(f"start {count}")
        self.board.wait_for(lambda status: status.state == "running", poll_s=0.02)
        return Batch(count, 300, 1.0, began_mm=float(self.line.mm(began_s)) - 100), began_s

    def back_up(self, mm, most_left):
        is_paused = self.random.random() < 0.5
        if is_paused:
            self.rest("pause")
        self.shift(-mm)
        status = self.board.status()
        require(status.left <= most_left, 6, f"{status.left} cuts are left, and at most {most_left} are due")
        if status.fault == "backed":
            self.type("clear")
        if status.at_rest:
            if interruption := self.random.choice((None, self.cut_power, self.store_rig)):
                interruption()
            self.type("resume")

    def back_at_once(self):
        if self.kind == "saw":  # a knife begins in a cut
            batch, began_s = self.begin(2)
            self.back_up(self.random.choice((200, 700)), 2)
            self.finish(batch, began_s)

    def back_over_cuts(self):
        batch, began_s = self.begin(5)
        self.shift(jobs.first_cut_mm(self.kind, 300) + 400)
        self.type("length 410")
        batch.next_length_mm, batch.cuts_before = 410, 2
        self.shift(300)
        self.back_up(self.random.choice((500, 900)), 5)
        self.finish(batch, began_s)

    def lose(self, upset):
        self.begin(3)
        self.shift(jobs.first_cut_mm(self.kind, 300) + 100)
        self.rest("pause")
        upset()
        self.type("resume", "no-job")

    def change_table(self):
        self.lose(lambda: (self.type("use none"), self.type("use cutter")))

    def coast(self):
        def upset():
            self.line.speed(100, 0.1).wait(0.1)
            self.line.speed(0, 0.1).wait(0)
            self.board.bench.power_cycle()
            self.board.greet()

        self.lose(upset)


class CoastingTrial(_Trial):
    """The power fails in a pause, before or after an encoder's spindle has come to rest."""

    actions = ("coil",)

    def __init__(self, seed, target):
        super().__init__(seed, target)
        rig = make_rig(target, {}, master=encoder(_COUNTS), power_up={"remember": True})
        self.board = open_bench(target, rig, jobs.coil())
        self.shaft = Spindle(self.board, rig)
        say(self.board, "use coil", "save")

    def look(self):
        left, due = self.board.status().left or 0, self.job.left(self.shaft.count() / _COUNTS)
        require(abs(left - due) < 0.0011, 6, f"left={left}, not {due}")
        self.type("resume", None if due else "no-job")
        self.rest("stop")

    def coil(self):
        self.job = winder.Job(self.shaft.count() / _COUNTS, 30, is_lost=self.random.random() < 0.5)
        self.type("start 30 turns")
        self.shaft.ramp(600, 0.2).wait(0.2)
        self.rest("pause")
        self.shaft.ramp(0, 0.3).wait(0 if self.job.is_lost else 1)
        self.board.bench.power_cycle()
        self.board.greet()


TRIALS = (WindingTrial, WindingTrial, CuttingTrial, CuttingTrial, MarkedTrial, TaperTrial, TopSpeedTrial)
TRIALS += (PausedBatchTrial, UpsetBatchTrial, CoastingTrial)
