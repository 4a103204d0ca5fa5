import math
import re

import numpy as np
import pytest

from camless.mechanisms.base import ParameterError
from support.cam_keys import KNIFE, make_cam, printed, rpm_of

# Cut angle, a2 to a5, lowest point and top speed, for each speed of the shaft.
SOLUTIONS = {
    10: [
        "0.0429 2.4532 -21.9843 35.3486 -15.8304 -527.84 21.4",
        "0.5683 -0.6488 2.3444 -2.6298 0.9523 -14.08 1.000",
        "0.8356 -0.2204 0.2680 0.1638 -0.1950 -17.45 1.000",
    ],
    15: [
        "0.0640 1.1226 -7.1452 10.6481 -4.6162 -122.89 8.5",
        "0.6441 -0.3738 1.2070 -1.2097 0.3940 -10.15 1.000",
        "0.6910 -0.3467 1.0348 -0.9549 0.2841 -10.99 1.000",
    ],
    25: ["0.1056 0.4258 -1.8070 2.3589 -0.9617 -6.85 2.5"],
}


def shear(rad_s=10, **keys):
    return make_cam("shear", **{**KNIFE, "rpm": rpm_of(rad_s), **keys})


@pytest.mark.parametrize("rad_s", SOLUTIONS)
def test_every_real_quintic_is_found(rad_s):
    found = [
        [s["cut_angle_rad"], *s["coefficients_m"], s["lowest_mm"], s["top_speed_m_s"]]
        for s in shear(rad_s).figures["solutions"]
    ]
    assert found == [[printed(text) for text in row.split()] for row in SOLUTIONS[rad_s]]


def test_the_papers_rounded_speed_gives_its_own_third_and_fourth_solutions():
    solutions = shear(1 / 0.0667).figures["solutions"][1:]
    assert [s["cut_angle_rad"] for s in solutions] == [printed("0.6437"), printed("0.6916")]
    papers = ["-0.374 1.209 -1.213 0.395", "-0.347 1.033 -0.953 0.283"]
    assert [s["coefficients_m"] for s in solutions] == [[printed(text) for text in r.split()] for r in papers]


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_chosen_quintic_meets_the_five_conditions_and_warns(number):
    cam = shear(method="quintic", solution=number, hold_deg=20)
    cut_deg = math.degrees(cam.figures["solutions"][number - 1]["cut_angle_rad"])
    assert cam.motion.position([0, cut_deg, 60 - 1e-9]) == pytest.approx([0, 2.9, 17.5])
    assert cam.motion.velocity([0, cut_deg, 60 - 1e-9]) * math.degrees(10) == pytest.approx(
        [0, 1000, 0], abs=1e-4
    )
    assert cam.motion.acceleration(cut_deg) == pytest.approx(0, abs=1e-9)
    assert cam.warnings[0].startswith(f"Solution {number}, the one in use, drives the knife backwards")
    assert all(any(row.split()[5] in warning for warning in cam.warnings) for row in SOLUTIONS[10])


def test_the_default_quintic_backs_up_least():
    cam = shear(method="quintic")
    assert cam.figures["solution"] == 2
    heights = cam.motion.position(np.linspace(0, 60, 6001))
    backs_up_mm = np.max(np.maximum.accumulate(heights) - heights)
    assert cam.figures["solutions"][1]["backs_up_mm"] == pytest.approx(backs_up_mm, abs=1e-4)


@pytest.mark.parametrize("rad_s", SOLUTIONS)
def test_forward_stays_near_the_least_possible_acceleration(rad_s):
    cam = shear(rad_s)
    assert cam.figures["least_acceleration_m_s2"] == printed("172")
    peak_m_s2 = cam.analysis.acceleration.value * math.degrees(rad_s) ** 2 / 1000
    assert peak_m_s2 == pytest.approx(1 / (2 * 0.0029) * 4.8881 / 4, rel=1e-4)
    assert cam.motion.position(cam.analysis.velocity.angle_deg) == pytest.approx(2.9, abs=1e-3)
    assert cam.warnings == ()


def test_the_knife_holds_and_returns():
    motion = shear(hold_deg=30, return_deg=120).motion
    assert motion.position([60, 90, 150, 210, 300]) == pytest.approx([17.5, 17.5, 8.75, 0, 0])


def test_another_speed_changes_the_cut_speed():
    cam = shear(rpm=100)
    assert cam.warnings_at(100) == []
    assert "cuts at 0.5 m/s" in cam.warnings_at(50)[0]


def test_a_cut_speed_below_the_mean_is_refused_with_values_that_work():
    with pytest.raises(ParameterError, match=r"averages 1\.75 m/s") as refusal:
        shear(rpm=1000)
    speed, rpm = map(
        float, re.search(r"at least ([\d.]+), or rpm of at most ([\d.]+)", str(refusal.value)).groups()
    )
    assert (speed, rpm) == pytest.approx((1.75, 1000 / 1.75), rel=0.002)
    assert shear(rpm=1000, cut_speed_m_s=speed).analysis.jumps == shear(rpm=rpm).analysis.jumps == ()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"cut_at_mm": 17.5}, "write 0.0175 to 17.48"),
        ({"cut_speed_m_s": 1000}, "Write at most 167.1"),
        ({"rad_s": 25, "method": "quintic", "solution": 2}, "there is only solution 1"),
        ({"solution": 1}, 'add method = "quintic"'),
        ({"hold_deg": 200, "return_deg": 120}, "take 380°"),
        ({"hold_deg": 300}, "must fit in 360°"),
    ],
)
def test_impossible_cuts_are_refused(keys, words):
    with pytest.raises(ParameterError, match=words):
        shear(**keys)
