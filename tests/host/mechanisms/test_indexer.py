import math

import numpy as np
import pytest

from camless.mechanisms.base import ParameterError
from support.cam_keys import make_cam, printed

PHI = np.radians(np.linspace(0, 720, 2881))


def indexer(**keys):
    return make_cam("indexer", **keys)


@pytest.mark.parametrize(
    ("offset", "figures", "papers_error"),
    [(0, "15.552 19.47 1.4135 5.315", 14.2), (1.5, "5.630 22.92 2.5236 1.762", 4.5)],
)
def test_the_dwell_error_and_peaks(offset, figures, papers_error):
    cam = indexer(k=1.41, offset=offset)
    keys = ("dwell_error_deg", "dwell_error_at_deg", "peak_speed_ratio", "peak_acceleration_ratio")
    assert [cam.figures[key] for key in keys] == [printed(text) for text in figures.split()]
    assert -cam.motion.position(13.5) == pytest.approx(papers_error, abs=0.1)  # where the paper looked


def test_the_offset_helps_by_less_than_the_papers_three_times():
    plain, offset = (indexer(k=1.41, offset=a).figures["dwell_error_deg"] for a in (0, 1.5))
    assert plain / offset == printed("2.8")


@pytest.mark.parametrize(("k", "a"), [(1.41, 0), (1.41, 1.5), (1.2, -0.5), (3, 4), (1, 0)])
def test_the_link_follows_the_papers_formulas(k, a):
    motion = indexer(k=k, offset=a).motion
    cos, cos2, sin, sin2 = np.cos(PHI), np.cos(2 * PHI), np.sin(PHI), np.sin(2 * PHI)
    angle = np.unwrap(np.arctan2(2 * sin - k * sin2, 2 * cos - k * cos2 + a))
    assert motion.position(np.degrees(PHI)) == pytest.approx(np.degrees(angle), abs=1e-9)
    A, B, C, D, E = 4 + 2 * k * k, 2 * a - 6 * k, -2 * a * k, 4 + a * a + k * k, 4 * a - 4 * k
    below = D + E * cos + C * cos2
    assert motion.velocity(np.degrees(PHI)) == pytest.approx((A + B * cos + C * cos2) / below, abs=1e-9)
    P, M, N, F = A * E - B * D, 2 * (A * C - C * D), E * C - B * C, 2 * (B * C - E * C)
    ratio = (P * sin + M * sin2 + N * sin * cos2 + F * sin2 * cos) / below**2
    assert np.degrees(motion.acceleration(np.degrees(PHI))) == pytest.approx(ratio, abs=1e-9)


def test_the_pins_loop_is_lowest_at_25_degrees_not_the_papers_13_5():
    loop = indexer(k=1.41).pictures()[0].traces[1]
    master_deg = np.linspace(-1, 1, len(loop.y)) * math.degrees(math.acos(1 / 1.41))
    assert master_deg[np.argmin(loop.y)] == pytest.approx(25.0, abs=0.13)


def test_a_quarter_turn_stop_needs_k_of_root_2():
    cam = indexer(dwell_deg=90)
    assert cam.figures["k"] == pytest.approx(math.sqrt(2))
    assert cam.motion.position([-45, 0, 45]) == pytest.approx([0, 0, 0], abs=1e-9)
    assert cam.motion.advance == 360


@pytest.mark.parametrize("dwell_deg", [90, 150])
def test_exact_dwell_has_the_same_stop_and_no_wander(dwell_deg):
    cam = indexer(dwell_deg=dwell_deg, exact_dwell=True)
    stop = np.linspace(-dwell_deg / 2, dwell_deg / 2, 31)
    assert cam.motion.position(360 + stop) == pytest.approx([360] * 31, abs=1e-9)
    assert cam.motion.position(dwell_deg / 2 + 1) > 0
    assert (cam.figures["dwell_error_deg"], cam.motion.advance) == (0, 360)
    assert len(cam.pictures()) == (2 if dwell_deg < 120 else 1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"k": 1.41, "offset": 3.5}, "from -0.589 to 3.409"),
        ({"k": 1.41, "offset": 3.41, "exact_dwell": True}, "to 3.409"),
        ({"k": 2.5}, "from 0.501 to 4.499"),
        ({"dwell_deg": 120}, "does not make one turn"),
    ],
)
def test_a_link_that_does_not_turn_is_refused(keys, words):
    with pytest.raises(ParameterError, match=words):
        indexer(**keys)
