"""The flying saw and the rotary knife, against their closed forms."""

import math

import numpy as np
import pytest

from camless.check import check_cam
from camless.mechanisms.base import ParameterError
from camless.mechanisms.cutter import CutLaw
from support import jobs
from support.boards import make_rig
from support.cam_keys import jumps_of, printed
from support.jobs import KNIFE_MM, knife, line_rig, saw

ANGLES_DEG = np.linspace(0, 360, 7201)
CA_345 = 10 / math.sqrt(3)


def test_the_saws_return():
    report = check_cam(saw(), rpm=60)
    assert report.figures["return_speed_ratio"] == pytest.approx(-1.8125)
    assert report.as_dict()["peak_acceleration"] == printed("2338")
    assert (report.cam.analysis.lowest.value, report.cam.motion.position(0)) == pytest.approx(
        (0, 0), abs=1e-9
    )


@pytest.mark.parametrize("law", CutLaw.__args__)
@pytest.mark.parametrize("keys", [{}, {"length_mm": 2000, "return_mm": 100}])
def test_the_saw_is_in_step_for_sync_mm_and_never_jumps_in_speed(law, keys):
    cam = saw(law=law, **keys)
    length_mm, figures = keys.get("length_mm", 180), cam.figures
    in_step_deg = np.linspace(figures["sync_from_deg"] + 1e-6, figures["sync_to_deg"] - 1e-6, 50)
    assert cam.motion.velocity(in_step_deg) * 360 == pytest.approx(length_mm)
    assert np.ptp(cam.motion.position(in_step_deg)) == pytest.approx(60, abs=1e-4)
    assert jumps_of(cam, 0) == jumps_of(cam, 1) == []


def test_the_knifes_speed_and_where_it_would_reverse():
    figures = knife(length_mm=119.634, sync_deg=10).figures
    assert (figures["peak_speed_ratio"], figures["waits_beyond_mm"]) == (printed("2.987"), printed("505.4"))


@pytest.mark.parametrize("law", CutLaw.__args__)
@pytest.mark.parametrize(("length_mm", "blades"), [(60, 1), (KNIFE_MM, 1), (400, 1), (3000, 1), (300, 3)])
def test_the_knife_cuts_at_0_at_the_lines_speed_and_never_reverses(law, length_mm, blades):
    cam = knife(law=law, length_mm=length_mm, blades=blades)
    assert (cam.motion.position(0), cam.motion.advance) == pytest.approx((0, 360 / blades))
    assert cam.motion.velocity([0, 359.9999]) * KNIFE_MM == pytest.approx(length_mm)
    assert cam.motion.velocity(ANGLES_DEG).min() > -1e-9
    assert jumps_of(cam, 0) == jumps_of(cam, 1) == []


def test_check_gives_the_top_line_speed_and_the_shortest_piece():
    """The acceleration is Ca·L·v²/M², and may be 99 % of max_accel."""
    figures = check_cam(saw(), line_rig("sim", "saw", axis={"max_accel": 5000}), 60).figures
    assert figures["top_line_speed_mm_s"] == pytest.approx(
        math.sqrt(4950 * 120**2 / (CA_345 * 180)), rel=1e-3
    )
    shortest_mm = figures["shortest_length_mm"]
    assert CA_345 * shortest_mm * 180**2 / (shortest_mm - 60) ** 2 == pytest.approx(4950, rel=1e-3)


def test_a_knife_that_turns_evenly_is_still_limited_by_setting_off():
    report = check_cam(knife(length_mm=KNIFE_MM), line_rig("sim", "knife", axis={"max_accel": 1000}), 10)
    assert report.fit.limits[0].name == "max_accel"


def test_a_cutter_needs_a_measuring_wheel():
    assert "mm_per_turn" in check_cam(saw(), make_rig(), 10).errors[0]


@pytest.mark.parametrize(
    ("make", "keys", "words", "mended"),
    [
        (saw, {"length_mm": 60}, "at least 61.88", {"length_mm": 61.88}),
        (saw, {"return_mm": 130}, "from 1.88 to 120", {"return_mm": 120}),
        (knife, {"length_mm": 10}, "at least 13.72", {"length_mm": 13.72}),
        (knife, {"blades": 18}, "at most 18", {"blades": 18, "sync_deg": 18}),
    ],
)
def test_what_cannot_cut_is_refused_with_a_value_that_can(make, keys, words, mended):
    with pytest.raises(ParameterError, match=words):
        make(**keys)
    assert jumps_of(make(**mended), 1) == []


@pytest.mark.parametrize(
    ("on_deg", "off_deg", "warns"),
    [
        (70, 165, True),
        (70, 10, True),
        (70, 163.75, False),
        (20, 200, False),
        (170, 200, False),
        (0, 360, False),
    ],
)
def test_check_warns_of_a_switch_that_opens_in_step_and_outlasts_it(on_deg, off_deg, warns):
    rig = jobs.line_rig("sim", "saw", switch=[{"pin": 16, "on_deg": on_deg, "off_deg": off_deg}])
    assert (
        any("in step only until 163.75°" in words for words in check_cam(jobs.saw(), rig).warnings) == warns
    )
