import math

import numpy as np
import pytest

from camless.motion.analysis import Jump, analyse
from camless.motion.curves import polynomial, sinusoid
from camless.motion.motion import Motion, Piece
from camless.motion.rounding import rounded_down, rounded_up
from support.cam_keys import segments


def test_peaks_between_samples_are_found_with_their_angles():
    rate = math.radians(1)
    analysis = analyse(Motion("mm", (Piece(0, 360, sinusoid(7, rate, 12.3456)),)))
    assert (analysis.highest.value, analysis.lowest.value) == pytest.approx((7, -7), rel=1e-13)
    assert (analysis.highest.angle_deg, analysis.lowest.angle_deg) == pytest.approx((102.3456, 282.3456))
    assert analysis.stroke == pytest.approx(14)
    assert analysis.velocity.value == pytest.approx(7 * rate, rel=1e-13)
    assert analysis.acceleration.value == pytest.approx(7 * rate**2, rel=1e-13)
    assert analysis.jerk.value == pytest.approx(7 * rate**3, rel=1e-13)
    assert analysis.jumps == ()


def test_a_peak_at_a_knot_is_not_missed():
    def spike(master_deg, order):
        return np.interp(master_deg, [100.0101, 100.0102, 100.0103], [0, 5 * (order == 2), 0])

    assert analyse(Motion("mm", (Piece(0, 360, spike, [100.0102]),))).acceleration.value == 5


def test_jumps_have_their_angle_and_sign_across_the_seam_too():
    jumps = segments(("linear", 90, 9), ("linear", 270, 0)).analysis.jumps
    assert jumps == (Jump(1, 0, pytest.approx(4 / 30)), Jump(1, 90, pytest.approx(-4 / 30)))


def test_a_cycle_that_does_not_close_jumps_unless_it_advances():
    ramp = (Piece(0, 360, polynomial([0, 0.1])),)
    assert analyse(Motion("mm", ramp)).jumps == (Jump(0, 0, pytest.approx(-36)),)
    assert analyse(Motion("mm", ramp, advance=36)).jumps == ()
    assert analyse(Motion("mm", ramp, advance=36)).highest.value == pytest.approx(36)


def test_a_cam_that_stands_still_has_no_peaks():
    analysis = segments(("dwell", 360)).analysis
    assert (analysis.stroke, analysis.velocity.value, analysis.jumps) == (0, 0, ())


def test_bounds_are_rounded_to_the_side_that_works():
    assert (rounded_down(128.19), rounded_up(128.11)) == (128.1, 128.2)
    assert (rounded_down(0.3), rounded_up(0.3), rounded_down(-0.58571)) == (0.3, 0.3, -0.5858)
