"""The stateful test: an operator who does anything, at any time."""

import random

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from model.cams import TABLES, Cam
from model.rigs import rig_choices
from model.trial import Trial
from model.verdicts import Broken, TooClose

WHIMS = st.integers(0, 9999)  # each seeds the choices of one step, which spreads them more evenly
SPEEDS_RPM = (200, 110, 280, -150, 0, 60)
PAUSES_S = (0, 0, 0, 0.03, 0.06, 0.12, 0.3)
BESIDE_THE_INDEX = ["stop", ("wait", 0.3), ("go_to_index", 200), ("cut_power",)]
MISHAPS = (
    [("pulse_input", "estop")],
    [("pulse_input", "limit")],
    [("recover_from_limit",)],
    [("cut_power",)],
    ["stop", ("wait", 0.3), "save", ("pulse_input", "estop"), ("cut_power",)],
    ["stop", ("wait", 0.3), "save", ("cut_power",), ("press",)],
    ["stop", ("wait", 0.3), "save", ("cut_power", False, True)],
    ["stop", ("wait", 0.3), "save", *[("nudge", 0.05)] * 3, ("cut_power", True), ("press",), ("hold",)],
    ["stop", ("wait", 0.3), "save", "start", ("wait", 0.2), ("cut_power",), ("hold",), ("press",)],
    ["stop", ("wait", 0.3), ("edit_rig",), ("nudge", -1)],
    ["stop", ("wait", 0.3), ("edit_rig",)],
    ["stop", ("wait", 0.3), "save", ("edit_rig", True)],
    [("pulse_input", "estop"), ("edit_rig",)],
    ["stop", ("spin", 110), ("wait", 0.4), "save", ("edit_rig",), ("spin", 0), ("wait", 0.4)],
    [*BESIDE_THE_INDEX, "zero @master", ("nudge", 1), ("wait", 0.4)],
    [*BESIDE_THE_INDEX, "zero @master", ("edit_rig",), ("nudge", 1), ("wait", 0.4)],
    [*BESIDE_THE_INDEX, ("go_to_index", 30), "save", ("nudge", 1.4)],
    ["stop", ("wait", 0.3), ("turn_knob", 0.6), "rpm 60", ("press",), ("wait", 0.5)],
    [("stray_index",)],
    [("stray_index",), "clear", "start"],
    [("press",)],
    [("slip", 4)],
    [("slip", -8), "clear", "start"],
    [("drop_supply",)],
)
_NEWER_WORDS = ("@master", "triggers", "ready", "pause", "resume", "spindle 100", "length 50")


def operator_for(tally, sources=None, on_broken=None, salt=lambda: 0):
    """The class of the test. With `sources`, of that firmware, and with only the first release's words.

    `tally` counts what was done. `on_broken` gets each fault and its log, and the test then goes on.
    A `salt` that changes makes examples differ which Hypothesis would repeat.
    """

    class Operator(RuleBasedStateMachine):
        trial = None

        @initialize(whim=WHIMS)
        def build_a_rig(self, whim):
            self.random = random.Random(f"{salt()} {whim}")
            self.choices = rig_choices(self.pick, sources is not None)

        def pick(self, *choices):
            return self.random.choice(choices)

        def step(self, whim, actions):
            """After a case that is too close to call, go on with a new board."""
            self.random.seed(f"{self.random.random()} {whim}")
            try:
                if not self.trial:
                    self.trial = Trial(self.choices, sources)
                    self.act(self.preparing())
                self.act(actions())
                if pause_s := self.pick(*PAUSES_S):
                    self.trial.wait(pause_s)
            except TooClose:
                tally["too close to call"] += 1
                self.teardown()
            except Broken as broken:
                if not on_broken:
                    broken.add_note("\n".join(self.trial.log))
                    raise
                on_broken(broken, self.trial.log)
                self.teardown()

        def act(self, actions):
            """An action is a line to type, or a method of the trial and its arguments."""
            for action in actions:
                if isinstance(action, tuple):
                    getattr(self.trial, action[0])(*action[1:])
                elif not (sources and action.endswith(_NEWER_WORDS)):
                    self.trial.type(action)

        def teardown(self):
            if self.trial:
                tally.update(self.trial.tally(), seconds=self.trial.board.seconds)
                self.trial.close()
                self.trial = None

        def an_axis(self):
            return self.pick(*self.trial.model.axes)

        def a_use(self, axis):
            """Mostly of a table that can take over from the present one."""
            tables = [Cam(table, 1) for table in TABLES.values()]
            if axis.is_servo or (axis.cam and self.random.random() < 0.7):
                tables = [cam for cam in tables if cam.is_feed == (not axis.is_servo and axis.cam.is_feed)]
            word = "use" if sources else self.pick("use", "use", "swap")
            return f"{word} {self.pick(*tables).table.name} {axis.name}"

        def preparing(self):
            model = self.trial.model
            yield from map(self.a_use, model.axes)
            yield "home" if model.axes[0].has_home else self.pick("zero", "list")
            yield ("nudge", 0.01) if model.shaft else f"rpm {self.pick(120, 200)}"

        def starting(self, line="start"):
            """As a real operator would, so that `start` is not mostly refused."""
            model, first = self.trial.model, self.trial.model.axes[0]
            if model.fault:
                yield "clear"
            if model.at_rest and not first.homed and (first.has_home or model.is_lost):
                yield from ("home", ("wait", 0.3)) if first.has_home else ("zero",)
            if model.at_rest and not model.camming:
                yield self.a_use(first)
            if model.at_rest and model.lacks_angle(False) and self.pick(True, True, False):
                yield "zero @master"
            if model.at_rest and not model.shaft and model.speed() is None:
                yield "rpm 200"
            yield line

        def a_speed(self):
            rpm = self.pick(*SPEEDS_RPM)
            if self.trial.model.shaft:
                return "spin", rpm
            return self.pick(
                f"rpm {rpm}", ("turn_knob", self.pick(0.9, 0.3, 0)) if self.choices["knob"] else f"rpm {rpm}"
            )

        def a_change(self):
            axis = self.an_axis()
            named = self.pick(f" {axis.name}", "")
            scale, phase = self.pick(0.5, 1, 1, 1.5, 0.75, 0), self.pick(90, 0, 0, -30, 200)
            return self.pick(
                self.a_use(axis), self.a_use(axis), f"scale {scale}{named}", f"phase {phase}{named}"
            )

        @rule(whim=WHIMS)
        def start(self, whim):
            counted = "start 2 triggers" if self.choices["trigger"] else "start 2"
            self.step(whim, lambda: self.starting(self.pick("start", "start", "start 1", counted)))

        @rule(whim=WHIMS)
        def change_while_running(self, whim):
            def actions():
                if self.trial.model.at_rest:
                    yield from (*self.starting(), ("wait", 0.1))
                for _ in range(self.pick(1, 2, 3)):
                    yield self.a_change()
                yield from self.pick((), (), ("stop",), ("stop", "start"), (("pulse_trigger",),))

            self.step(whim, actions)

        @rule(whim=WHIMS)
        def change(self, whim):
            self.step(
                whim,
                lambda: [
                    self.pick(self.a_change(), self.a_change(), self.a_speed(), self.pick("list", "ready"))
                ],
            )

        @rule(whim=WHIMS)
        def set_speed(self, whim):
            def actions():
                if self.trial.model.knob is not None and self.pick(True, False):  # against a count
                    yield from ("stop", ("wait", 0.3), "rpm -150")
                    yield from self.starting("start 2")
                    yield "wait", 0.35
                    yield from (("turn_knob", self.pick(0.4, 0.6)), ("wait", 0.6), "start", ("wait", 0.5))
                elif self.trial.model.knob is not None and self.pick(True, False):  # above a cam's limit
                    yield from ("stop", ("wait", 0.3), "use lift x", "scale 1.5 x", ("turn_knob", 1))
                    yield from self.starting()
                    yield from (
                        ("wait", 0.3),
                        "scale 0.5 x",
                        "stop",
                        ("wait", 0.4),
                        ("press",),
                        ("wait", 0.6),
                    )
                else:
                    yield self.a_speed()

            self.step(whim, actions)

        @rule(whim=WHIMS)
        def work(self, whim):
            def actions():
                yield from [("pulse_trigger",)] * self.pick(1, 1, 2, 3)
                if not self.trial.model.shaft_rpm:
                    yield "nudge", self.pick(0.25, -0.1, 1, 0.6, -0.7)

            self.step(whim, actions)

        @rule(whim=WHIMS)
        def stop(self, whim):
            self.step(whim, lambda: [self.pick("stop", "stop", "pause", ("press",), "estop", "clear")])

        @rule(whim=WHIMS)
        def resume(self, whim):
            def actions():
                if self.trial.model.run and not self.trial.model.shaft:
                    yield from ("pause", ("wait", 0.4))
                resume = "resume" if self.trial.model.can_resume else "status"
                yield self.pick(resume, resume, resume, "spindle 100", "length 50")

            self.step(whim, actions)

        @rule(whim=WHIMS)
        def adjust(self, whim):
            def actions():
                yield from self.pick((), ("stop", "clear"))
                for _ in range(self.pick(1, 2, 4)):
                    name = self.an_axis().name
                    jog = f"jog {self.pick(1.01, -2.5, 9, -0.31, 0.01)} {name}"
                    others = (
                        f"zero {name}",
                        "save",
                        "zero",
                        "home",
                        "zero @master",
                        "release",
                        f"use none {name}",
                    )
                    yield self.pick(jog, self.pick(*others), self.a_change())

            self.step(whim, actions)

        @rule(whim=WHIMS)
        def mishap(self, whim):
            self.step(whim, lambda: self.pick(*MISHAPS))

    return Operator
