"""What holds for every kind, over its valid parameters."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from camless.check import check_cam
from camless.table.compiler import compile_table
from camless.table.evaluate import steps_at
from camless.table.table import ANGLE_PER_DEG, Table
from support.cam_keys import make_cam
from support.cam_strategies import CAMS, between, shear_keys

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=30)


def peaks_of(cam):
    analysis = cam.analysis
    return analysis.stroke, analysis.velocity.value, analysis.acceleration.value, analysis.jerk.value


def assert_continuous(cam, up_to_order):
    pieces = cam.motion.pieces
    assert [piece.start_deg for piece in pieces] + [360] == [0] + [piece.end_deg for piece in pieces]
    for before, after in zip(pieces, pieces[1:] + pieces[:1], strict=True):
        for order in range(up_to_order + 1):
            left = before.curve(np.array([before.end_deg]), order)
            right = cam.motion.evaluate([after.start_deg or 360], order)
            assert left == pytest.approx(right, abs=1e-7 * peaks_of(cam)[order] + 1e-12)
    assert all(jump.order > up_to_order for jump in cam.analysis.jumps)


def assert_derivatives_match_differences(cam):
    peaks = peaks_of(cam)
    for piece in cam.motion.pieces:
        width = piece.end_deg - piece.start_deg
        at, step = piece.start_deg + width * np.linspace(0.02, 0.98, 25), width * 1e-5
        for order in (1, 2, 3):
            rise = piece.curve(at + step, order - 1) - piece.curve(at - step, order - 1)
            rounding = 1e-14 * (peaks[order - 1] + 360 * peaks[order]) / step + 1e-15
            assert np.abs(rise / (2 * step) - piece.curve(at, order)).max() <= 1e-5 * peaks[order] + rounding


def assert_peaks_bound_the_motion(cam):
    angles = np.random.default_rng(1).uniform(0, 360, 5000)
    assert np.ptp(cam.motion.position(angles)) <= cam.analysis.stroke * (1 + 1e-9)
    for order in (1, 2, 3):
        assert np.abs(cam.motion.evaluate(angles, order)).max() <= peaks_of(cam)[order] * (1 + 1e-6) + 1e-15


@pytest.mark.parametrize("kind", CAMS)
@seeded
@given(data=st.data())
def test_the_cycle_closes_as_smoothly_as_promised_with_exact_derivatives(kind, data):
    cam, smooth_to = data.draw(CAMS[kind])
    assert_continuous(cam, smooth_to)
    assert_derivatives_match_differences(cam)
    assert_peaks_bound_the_motion(cam)
    assert json.loads(json.dumps(check_cam(cam).as_dict(), allow_nan=False))["ok"]


@pytest.mark.parametrize("kind", CAMS)
@seeded
@given(data=st.data())
def test_the_table_stays_within_a_twentieth_of_a_step(kind, data):
    cam, _ = data.draw(CAMS[kind])
    steps_a_stroke = data.draw(between(100, 200_000))
    steps_per_unit = Fraction(steps_a_stroke / (cam.analysis.stroke or 1)).limit_denominator(10**6)
    table = Table.from_bytes(compile_table(cam, float(steps_per_unit)).to_bytes())
    in_pieces = [np.linspace(piece.start_deg, piece.end_deg, 200) for piece in cam.motion.pieces]
    angles = np.concatenate([*in_pieces, np.random.default_rng(1).uniform(-720, 1080, 5000)])
    angles = np.rint(angles * ANGLE_PER_DEG) / ANGLE_PER_DEG  # the board has no angles between these
    exact = cam.motion.position(angles) * float(steps_per_unit)
    assert np.abs(steps_at(table, steps_per_unit, angles) - exact).max() <= 0.05


@seeded
@given(shear_keys())
def test_the_forward_shear_never_backs_up_and_is_fastest_at_the_cut(keys):
    cam = make_cam("shear", **keys)
    rising = np.linspace(0, keys["rise_deg"], 2001)
    assert cam.motion.velocity(rising).min() >= -1e-12
    assert cam.motion.position(keys["rise_deg"]) == pytest.approx(keys["stroke_mm"])
    assert cam.analysis.stroke == pytest.approx(keys["stroke_mm"])
    cut_deg, cut_speed = cam.figures["cut_angle_deg"], keys["cut_speed_m_s"] * 1000 / (6 * keys["rpm"])
    assert cam.motion.position(cut_deg) == pytest.approx(keys["cut_at_mm"])
    assert cam.motion.velocity(cut_deg) == pytest.approx(cut_speed)
    assert cam.motion.velocity(rising).max() <= cut_speed * (1 + 1e-9)


@seeded
@given(shear_keys(top_speed=10))
def test_no_real_quintic_is_missed(keys):
    """Against a scan for the cut angles at which the fifth condition changes sign."""
    end, speed = math.radians(keys["rise_deg"]), keys["cut_speed_m_s"] * 30 / (math.pi * keys["rpm"])
    cuts, n = np.linspace(0, end, 4001)[1:-1, None], np.arange(2, 6)
    ends = np.full_like(cuts, end)
    rows = np.stack([ends**n, n * ends ** (n - 1), cuts**n, n * cuts ** (n - 1)], axis=1)
    wanted = np.array([keys["stroke_mm"] / 1000, 0, keys["cut_at_mm"] / 1000, speed])
    bend = np.sum((np.linalg.inv(rows) @ wanted) * n * (n - 1) * cuts ** (n - 2), axis=1)
    roots = cuts[1:, 0][np.diff(np.sign(bend)) != 0]
    found = [solution["cut_angle_rad"] for solution in make_cam("shear", **keys).figures["solutions"]]
    assert found == pytest.approx(roots, abs=end / 3000)
