import math
import re

import numpy as np
import pytest

from camless.mechanisms.base import ParameterError
from support.cam_keys import PACKAGE, jumps_of, make_cam, printed

SLOPE = math.tan(math.radians(15))
REVERSALS = ["parabola", "catenary", "sine", "smooth"]


def traverse(**keys):
    return make_cam("traverse", **{**PACKAGE, **keys})


def mm_per_deg(cam):
    """Round the package, for each master degree."""
    return cam.figures["turns_per_cycle"] * 2 * math.pi * 50 / 360


@pytest.mark.parametrize(
    ("reversal", "height_mm", "spindle_deg"),
    [("parabola", "7.180", "122.82"), ("catenary", "7.055", "121.39"), ("sine", "14.359", "192.92")],
)
def test_the_edge_turns_have_the_papers_sizes(reversal, height_mm, spindle_deg):
    figures = traverse(reversal=reversal).figures
    assert figures["edge_height_mm"] == printed(height_mm)
    assert figures["edge_turn_deg"] == printed(spindle_deg)


@pytest.mark.parametrize(
    ("reversal", "length", "shape"),
    [
        ("parabola", 400 * SLOPE, lambda s, S: SLOPE * s * (1 - s / S)),
        (
            "catenary",
            400 * math.asinh(SLOPE),
            lambda s, S: 200 * (np.cosh(S / 400) - np.cosh((S / 2 - s) / 200)),
        ),
        ("sine", 200 * math.pi * SLOPE, lambda s, S: SLOPE * S / math.pi * np.sin(math.pi * s / S)),
    ],
)
def test_the_edge_turns_have_the_papers_shapes(reversal, length, shape):
    cam, s = traverse(reversal=reversal), np.linspace(0, length, 41)
    expected = 150 - shape(length / 2, length) + shape(s, length)
    assert cam.motion.position(180 + (s - length / 2) / mm_per_deg(cam)) == pytest.approx(expected)


def test_a_sine_package_takes_its_turns_and_gives_them_as_a_fraction():
    cam = traverse()
    assert cam.figures["turns_per_cycle"] == printed("3.9533")
    assert cam.turns_per_cycle.denominator <= 10_000
    assert float(cam.turns_per_cycle) == pytest.approx(cam.figures["turns_per_cycle"], rel=1e-7)


@pytest.mark.parametrize("dwell_turns", [0, 0.5])
@pytest.mark.parametrize("reversal", REVERSALS)
def test_every_turn_just_does_not_slip(reversal, dwell_turns):
    cam = traverse(reversal=reversal, dwell_turns=dwell_turns)
    master_deg, step_mm = np.linspace(0, 360, 7201), mm_per_deg(cam) / 20
    y = cam.motion.position(master_deg)
    slope, bend = (y[2:] - y[:-2]) / (2 * step_mm), np.diff(y, 2) / step_mm**2
    assert np.max(50 * np.abs(bend) * np.cos(np.arctan(slope))) / 0.25 == pytest.approx(1, abs=1e-4)
    assert cam.figures["slip_ratio"] == 1
    assert (y[0], y.min(), y.max()) == pytest.approx((0, 0, 150), abs=1e-9)


def test_the_guide_leads_the_lay_point():
    lay, guide, master_deg = traverse(), traverse(guide_gap_mm=20), np.linspace(0, 360, 73)
    slope = (lay.motion.position(master_deg + 1e-4) - lay.motion.position(master_deg - 1e-4)) / 2e-4
    expected = lay.motion.position(master_deg) + 20 * slope / mm_per_deg(lay)
    assert guide.motion.position(master_deg) == pytest.approx(expected, abs=1e-6)


def test_the_sine_makes_the_guides_acceleration_jump():
    cam = traverse(guide_gap_mm=20)
    deg_s = 1000 * math.cos(math.radians(15)) / mm_per_deg(cam)  # yarn at 1 m/s
    assert [abs(jump.size) * deg_s**2 for jump in jumps_of(cam, 2)] == [printed("1741")] * 4
    assert not jumps_of(cam, 1)
    assert "acceleration jumps" in cam.warnings[0]


@pytest.mark.parametrize(("reversal", "dwell_turns"), [("parabola", 0), ("catenary", 0), ("sine", 1)])
def test_a_jump_in_curvature_makes_the_guides_velocity_jump(reversal, dwell_turns):
    cam = traverse(guide_gap_mm=20, reversal=reversal, dwell_turns=dwell_turns)
    assert len(jumps_of(cam, 1)) == 4
    assert "velocity jumps" in cam.warnings[0]


def test_smooth_has_no_jump_and_is_no_taller_than_the_sine():
    cam = traverse(guide_gap_mm=20, reversal="smooth")
    assert (cam.analysis.jumps, cam.warnings) == ((), ())
    assert cam.figures["edge_height_mm"] < 14.359


def test_a_coil_advances_one_pitch_a_turn_and_rests_at_each_edge():
    cam = traverse(helix_deg=None, pitch_mm=0.2, length_mm=20, radius_mm=10, dwell_turns=1.5)
    turn_deg = 360 / cam.figures["turns_per_cycle"]
    assert cam.motion.position(90 + turn_deg) - cam.motion.position(90) == pytest.approx(0.2)
    assert cam.motion.position(180 + turn_deg * np.linspace(-0.75, 0.75, 9)) == pytest.approx([20] * 9)
    assert cam.motion.position(180 + turn_deg * 0.76) < 20 - 1e-4


@pytest.mark.parametrize("reversal", REVERSALS)
@pytest.mark.parametrize("slope", [{}, {"helix_deg": None, "pitch_mm": 90}])
def test_edge_turns_longer_than_the_package_are_refused_with_values_that_work(reversal, slope):
    keys = {"reversal": reversal, "length_mm": 10, **slope}
    with pytest.raises(ParameterError, match="the two edge turns need") as refusal:
        traverse(**keys)
    length, key, gentler, friction = re.search(
        r"at least ([\d.]+), or (\w+) of at most ([\d.]+), or friction of at least ([\d.]+)",
        str(refusal.value),
    ).groups()
    for remedy in ({"length_mm": float(length)}, {key: float(gentler)}, {"friction": float(friction)}):
        cam = traverse(**{**keys, **remedy})
        assert 2 * cam.figures["edge_height_mm"] == pytest.approx(cam.analysis.stroke, rel=0.003)


def test_a_coil_is_drawn_at_one_end_so_that_its_turns_stand_apart():
    yarn = make_cam("traverse", length_mm=30, radius_mm=10, pitch_mm=0.2).pictures()[0].traces[0]
    assert (np.nanmin(yarn.x), np.nanmax(yarn.x)) == pytest.approx((0, 8 * 0.2), abs=0.01)
