"""Whatever is typed and whichever switch is worked, the pins keep the axis's limits.

CAMLESS_SEEDS=50 tries more sequences than the test run has time for.
"""

import os
import random

import numpy as np
import pytest

from camless.board.traces import steps_of, timings_of
from camless.mechanisms.cam import Cam
from camless.motion.curves import cycle_of
from camless.motion.laws import rise
from camless.motion.motion import Motion
from camless.sim.bench import Shaft
from support.boards import SPARE_PINS, make_rig, out_and_back, say
from support.snippets import virtual_board

A_PIN, B_PIN, ESTOP_PIN, TRIGGER_PIN, LIMIT_PIN = SPARE_PINS[:5]
LIMITS = {"steps_per_unit": "400/9", "max_speed": 150, "max_accel": 2500, "jog_speed": 150}
TRAVEL = (-12, 31)


def cam_through(name, *stops, advance=0.0):
    """`stops` are (law, span in degrees, position at its end)."""
    pieces, start_deg, position = [], 0, 0
    for law, span_deg, to in stops:
        pieces += rise(law, start_deg, span_deg, position, to)
        start_deg, position = start_deg + span_deg, to
    return Cam(name, "segments", Motion("mm", cycle_of(pieces), advance))


CAMS = (
    out_and_back(30, "wide"),
    out_and_back(-11.5, "low", "cycloidal"),
    cam_through("quick", ("poly345", 60, 8), ("linear", 200, 8), ("parabolic", 100, 0)),
    cam_through("feed", ("modified-sine", 200, 7), ("linear", 160, 7), advance=7),
    cam_through("creep", ("linear", 360, 3), advance=3),
)


def random_line(rng):
    axis = rng.choice("xy")
    return rng.choices(
        *zip(
            (f"use {rng.choice(CAMS).name} {axis}", 5),
            (f"rpm {rng.choice([rng.uniform(-130, 130), rng.uniform(0, 60), 0]):.3f}", 5),
            ("start", 4),
            (f"start {rng.randint(1, 3)}", 3),
            ("stop", 2),
            (f"jog {rng.uniform(-30, 30):.2f} {axis}", 3),
            (f"scale {rng.uniform(0, 1.4):.3f} {rng.choice(['', axis])}", 3),
            (f"phase {rng.uniform(-360, 360):.1f} {rng.choice(['', axis])}", 3),
            ("clear", 4),
            ("save", 0.5),
            ("release", 0.3),
            strict=True,
        )
    )[0]


def wandering_shaft(rng):
    """Smooth stretches, reversals and stops, and now and then a speed or a jerk that no axis could follow."""
    knots_s = np.cumsum([rng.choice([0.01, 0.3, 1, 2]) for _ in range(400)])
    counts_s = [rng.choice([0, 0, 300, 900, 900, -700, 1500, 9000]) for _ in knots_s]
    grid_s = np.arange(0, knots_s[-1], 0.001)
    counts = np.cumsum(np.interp(grid_s, knots_s, counts_s)) * 0.001
    return Shaft(A_PIN, B_PIN, lambda times_s: np.interp(times_s, grid_s, counts), 2000)


def sudden_stops_left_out(steps, stops_s):
    """The stretches between emergency stops, each ending before its last pulse can be cut off."""
    for start_s, end_s in zip([0, *stops_s], [*stops_s, np.inf], strict=True):
        grid_s = np.arange(start_s + 0.05, min(end_s, steps.times_s[-1] + 0.3), 0.001)
        yield steps.at(grid_s)


@pytest.mark.parametrize("seed", range(int(os.environ.get("CAMLESS_SEEDS", "1"))))
@pytest.mark.parametrize("master", ["timer", "trigger", "encoder", "encoder-trigger"])
def test_random_commands_and_switches_never_break_a_limit(master, seed, request):
    rng = random.Random(f"{master}{seed}")
    sections = {"estop": {"pin": ESTOP_PIN}, "master": {"accel_rpm_s": 600}}
    if "trigger" in master:
        sections["trigger"] = {"pin": TRIGGER_PIN}
    if "encoder" in master:
        sections["master"] = {"source": "encoder", "a_pin": A_PIN, "b_pin": B_PIN, "counts_per_turn": 2000}
    fenced = LIMITS | {"min_position": TRAVEL[0], "max_position": TRAVEL[1], "limit_max_pin": LIMIT_PIN}
    rig = make_rig(
        "sim", fenced, LIMITS | {"driver": "dm542", "enable_ms": 5, "invert_dir": True}, **sections
    )
    board = virtual_board(rig, *CAMS, strict=True)
    request.addfinalizer(board.close)
    bench, stops_s, accepted = board.bench, [], 0
    if "encoder" in master:
        bench.turn(wandering_shaft(rng))

    say(board, "use wide x", "use low y")
    for axis in "xy":
        say(board, f"jog 1 {axis}")
        board.wait_until_at_rest()
    for _ in range(160):
        accepted += board.send(random_line(rng)).ok
        event = rng.random()
        pin = TRIGGER_PIN if event < 0.3 else rng.choice([ESTOP_PIN, LIMIT_PIN]) if event > 0.98 else None
        if pin:
            bench.drive(pin, pin == TRIGGER_PIN)
            bench.drive(pin, pin != TRIGGER_PIN, after_s=rng.choice([0.0001, 0.02]))
            stops_s += [board.seconds] * (pin != TRIGGER_PIN)
        board.sleep(rng.choice([0.001, 0.02, 0.1, 0.3]))
    say(board, "stop")
    final = board.wait_until_at_rest()

    assert accepted > 60
    assert sum(len(steps_of(bench, rig, axis).times_s) for axis in rig.axis) > 1000
    for axis, claimed in zip(rig.axis, final.steps, strict=True):
        steps, per_unit = steps_of(bench, rig, axis), float(axis.steps_per_unit)
        assert steps.end == claimed
        assert timings_of(bench, rig, axis).breaches(axis.timing) == []
        assert steps.peak_rates()[0] <= axis.max_speed * per_unit
        for path in sudden_stops_left_out(steps, stops_s):
            for span in (2, 4, 8, 16, 32, 64, 128):
                bends = np.abs(path[2 * span :] - 2 * path[span:-span] + path[: -2 * span])
                # Each of the three positions is within 0.55 of the motion that it stands for.
                assert bends.max(initial=0) <= axis.max_accel * per_unit * (span / 1000) ** 2 + 4 * 0.55
    positions = steps_of(bench, rig, rig.axis[0]).positions
    assert round(TRAVEL[0] * 400 / 9) <= positions.min() <= positions.max() <= round(TRAVEL[1] * 400 / 9)
