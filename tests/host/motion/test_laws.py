import math

import numpy as np
import pytest

from camless.motion.analysis import peak_of
from camless.motion.laws import LAWS
from support.cam_keys import jumps_of, printed, segments


def unit_rise(law):
    """One unit in one degree, between dwells."""
    return segments((law, 1, 1), ("dwell", 359), advancing=True)


@pytest.mark.parametrize(
    ("law", "velocity", "acceleration", "jerk"),
    [
        ("harmonic", "1.5708", "4.9348", None),
        ("cycloidal", "2.0000", "6.2832", "39.48"),
        ("parabolic", "2.0000", "4.0000", None),
        ("poly345", "1.8750", "5.7735", "60.00"),
        ("poly4567", "2.1875", "7.5132", "52.50"),
        ("modified-sine", "1.7596", "5.5280", "69.47"),
        ("modified-trapezoid", "2.0000", "4.8881", "61.43"),
    ],
)
def test_peaks_are_the_handbooks(law, velocity, acceleration, jerk):
    analysis = unit_rise(law).analysis
    assert analysis.velocity.value == printed(velocity)
    assert analysis.acceleration.value == printed(acceleration)
    if jerk:
        assert analysis.jerk.value == printed(jerk)
        assert not analysis.jumps
    else:
        assert {jump.order for jump in analysis.jumps} == {2}


def test_double_harmonic_joins_a_dwell_to_a_reversal():
    cam = unit_rise("double-harmonic")
    k = np.linspace(0, 1, 50)
    assert cam.motion.position(k) == pytest.approx(np.sin(np.pi * k / 2) ** 4)
    assert cam.analysis.velocity.value == printed("2.0405")
    assert peak_of(cam.motion, 2, np.positive).value == printed("5.5517")
    assert peak_of(cam.motion, 2, np.negative).value == printed("9.8696")
    assert cam.analysis.jerk.value == printed("42.41")
    assert [(jump.angle_deg, jump.size) for jump in jumps_of(cam, 2)] == [(1, pytest.approx(math.pi**2))]


@pytest.mark.parametrize("law", LAWS)
def test_every_law_rises_steadily_from_0_to_1(law):
    heights = unit_rise(law).motion.position(np.linspace(0, 1 - 1e-12, 1001))
    assert heights[[0, -1]] == pytest.approx([0, 1], abs=1e-11)
    assert np.diff(heights).min() > 0
