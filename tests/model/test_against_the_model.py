"""The board does what the reference model says. benchmarks/against_model.py runs this at length."""

import ast
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from camless.payload.sources import firmware_sources
from model.operating import operator_for
from model.trial import Trial
from model.verdicts import Broken

QUICK = settings(
    max_examples=8,
    stateful_step_count=30,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)


@pytest.mark.parametrize("number", range(3))
def test_no_sequence_breaks_a_rule(number):
    tally, salts = Counter(), iter(range(1000 * number, 1000 * (number + 1)))
    run_state_machine_as_test(seed(number)(operator_for(tally, salt=salts.__next__)), settings=QUICK)
    assert tally["commands"] - tally["refused"] > 20 * max(3, tally["too close to call"])


@pytest.mark.parametrize(
    ("rule", "path", "right", "wrong", "lines"),
    [
        (
            1,
            "control/run",
            "MASTER[(36)] = 1",
            "pass",
            ["rpm 280", "use index x", "start", 0.5, "phase 170", "stop", 1],
        ),
        (2, "kernel/lookup", "if at_zero and ", "if ", ["use lift x", "start", 0.3, "use coarse x", 0.2]),
        (7, "control/drive", "not axis.is_ready()", "False", ["jog 1 x", 0.5]),
        (8, "control/axis", "self.trust = max(", "max(", ["zero", "release"]),
    ],
)
def test_the_model_finds_a_fault_that_is_put_into_the_firmware(rule, path, right, wrong, lines):
    assert_found(rule, path, right, wrong, ["rpm 60", *lines], {})


TURNING = [("spin", 110), 0.4]


@pytest.mark.parametrize(
    ("rule", "path", "right", "wrong", "lines", "choices"),
    [
        (
            8,
            "setting_up",
            'rig["counter"] = old',
            "old.drive.encoder or old",
            [*TURNING, ("edit_rig",), ("spin", 0), 0.4],
            {"master": "encoder"},
        ),
        (
            11,
            "control/camming",
            "encoder.settled_speed, encoder.settled_turns =",
            "_ =",
            [*TURNING, "use lift x"],
            {"master": "encoder"},
        ),
        (
            9,
            "control/controller",
            "self.latch.keep()",
            "pass",
            ["estop", ("cut_power",)],
            {"power_up": "start"},
        ),
        (
            3,
            "control/controller",
            "if by_knob:",
            "if by_knob and not (under_way and speed * self.camming.pace < 0):",
            ["use lift x", "rpm -150", "start 1", 0.4, ("turn_knob", 0.6), 0.4, "start", 0.7],
            {"knob": True},
        ),
        (9, "setting_up", "controller.fault, controller.fault_words =", "_ =", ["estop", ("edit_rig",)], {}),
        (
            6,
            "setting_up",
            "session.panel.is_pressed = False",
            "session.panel.is_pressed = True",
            ["use lift x", "rpm 60", "save", ("edit_rig", True)],
            {},
        ),
    ],
    ids=["counts", "status", "power cut", "knob", "notice", "press"],
)
def test_the_model_finds_what_a_pause_or_a_refusal_forgets(rule, path, right, wrong, lines, choices):
    assert_found(rule, path, right, wrong, lines, choices)


REMEMBERS = {"master": "encoder", "power_up": "remember"}
CUT_IN_A_RUN = ["use lift x", "zero", "save", "start", 0.3, ("nudge", 0.1), ("cut_power",)]


@pytest.mark.parametrize(
    ("rule", "path", "right", "wrong", "lines", "choices"),
    [
        (
            8,
            "control/recovery",
            "    master, trust =",
            "    controller.zero(controller.axes, True)\n    master, trust =",
            ["zero", "jog 1 x", 0.5, ("cut_power", False, True)],
            {"power_up": "remember"},
        ),
        (
            8,
            "control/recovery",
            'controller.announce("warning the button has zeroed "',
            'str(""',
            [*CUT_IN_A_RUN, ("hold",), "start"],
            REMEMBERS,
        ),
        (
            5,
            "control/recalling",
            'if kept["index"] and',
            "if False and",
            [("nudge", 0.1), 0.3, ("edit_rig",), ("nudge", -0.2), 0.3],
            {"master": "wide index"},
        ),
        (
            8,
            "control/memory",
            "self.keep(wait_ms)",
            "pass",
            ["zero", ("nudge", 0.05), ("nudge", 0.05), ("cut_power", True), "use lift x", "start"],
            REMEMBERS,
        ),
        (
            8,
            "control/controller",
            "if camming.lacks_angle(",
            "if not (",
            [*CUT_IN_A_RUN, "zero x", "start"],
            REMEMBERS,
        ),
        (
            3,
            "control/controller",
            "self.knob.hold()",
            "pass",
            [
                "use lift x",
                "scale 1.5",
                ("turn_knob", 1),
                "start",
                0.5,
                "stop",
                0.4,
                "scale 0.5",
                "start",
                1,
            ],
            {"knob": True, "first": "plain"},
        ),
    ],
    ids=["hold at power-up", "silent zero", "wide index", "stale angle", "lost angle", "knob"],
)
def test_the_model_finds_a_place_or_a_speed_that_changes_unasked(rule, path, right, wrong, lines, choices):
    assert_found(rule, path, right, wrong, lines, choices)


@pytest.mark.parametrize(
    ("rule", "path", "right", "wrong", "lines", "choices"),
    [
        (
            5,
            "control/indexed",
            "self._zero, self.knows_turn = self._read()[0], True",
            "pass",
            [("go_to_index", 200), ("cut_power",), "zero @master", ("edit_rig",), ("nudge", 1), 0.4],
            {"master": "index"},
        ),
        (
            7,
            "kernel/index",
            "(since + early) % per_turn - early",
            "since % per_turn",
            [("go_to_index", 200), ("cut_power",), ("go_to_index", 30), "save", ("nudge", 1.4)],
            {"master": "wide index"},
        ),
        (
            3,
            "control/panel",
            "controller.camming.knob_speed is not None",
            "True",
            ["use lift x", ("turn_knob", 0.6), "rpm 60", ("press",), 0.7],
            {"knob": True},
        ),
    ],
    ids=["nearest pulse", "pause in the pulse", "typed speed"],
)
def test_the_model_finds_a_wrong_turn_a_false_fault_and_a_dropped_speed(
    rule, path, right, wrong, lines, choices
):
    assert_found(rule, path, right, wrong, lines, choices)


def assert_found(rule, path, right, wrong, lines, rig_choices):
    """A line is typed, a number is a wait, and a tuple is a method of the trial with its arguments."""

    def faulty(port):
        sources = firmware_sources(port)
        assert right in sources[f"camless_fw/{path}.py"]
        return sources | {f"camless_fw/{path}.py": sources[f"camless_fw/{path}.py"].replace(right, wrong)}

    def operate(sources):
        choices = {"target": "sim", "master": "timer", "first": "slow"} | rig_choices
        trial = Trial(dict.fromkeys(("second", "trigger", "knob", "power_up")) | choices, sources)
        try:
            for line in lines:
                if isinstance(line, tuple):
                    getattr(trial, line[0])(*line[1:])
                else:
                    trial.type(line) if isinstance(line, str) else trial.wait(line)
        finally:
            trial.close()

    operate(None)
    with pytest.raises(Broken) as found:
        operate(faulty)
    assert found.value.rule in (rule, 11)  # `status` may give it away before the pins do


@pytest.mark.parametrize(
    "name", ["cams", "axis", "winder", "cutter", "shaft", "machine", "timeline", "reference", "verdicts"]
)
def test_the_model_is_plain_python_and_shares_no_code_with_the_product(name):
    nodes = list(ast.walk(ast.parse(Path(__file__).with_name(f"{name}.py").read_text("utf-8"))))
    imported = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    imported += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {module.split(".")[0] for module in imported} <= {
        "model",
        "math",
        "fractions",
        "dataclasses",
        "itertools",
    }
