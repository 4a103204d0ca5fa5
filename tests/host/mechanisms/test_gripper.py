import numpy as np
import pytest

from camless.mechanisms.base import ParameterError
from support.cam_keys import FEEDER, make_cam, printed


def gripper(**keys):
    return make_cam("gripper", **{**FEEDER, **keys})


@pytest.mark.parametrize(
    ("close_deg", "law", "points"),
    [
        (50, "harmonic", "-94.578 123.714  -117.995 134.492  -114.863 181.004  -94.114 185.535"),
        (50, "poly345", "-94.578 123.714  -119.482 124.536  -114.863 181.004  -94.114 185.535"),
        (30, "harmonic", "-94.578 123.714  -105.824 144.264  -81.687 198.200  -24.981 206.534"),
    ],
)
def test_the_tip_follows_the_papers_path(close_deg, law, points):
    cam, expected = gripper(close_deg=close_deg, law=law), [printed(text) for text in points.split()]
    path = cam.pictures()[0].traces[0]
    quarter = (len(path.x) - 1) // 4
    assert [axis[n * quarter] for n in (0, 1, 2, 4) for axis in (path.x, path.y)] == expected
    assert cam.figures["tip_at_close_mm"] == expected[-2:]

    drum = np.radians(close_deg * np.array([0, 0.25, 0.5, 1]))
    finger = drum + np.radians(175 - cam.motion.position(np.degrees(drum)))
    tips = [115 * f(np.radians(85) + drum) + 105 * f(finger) for f in (np.cos, np.sin)]
    assert list(np.transpose(tips).ravel()) == expected


def test_the_picture_compares_the_papers_laws_and_angles():
    labels = [trace.label for trace in gripper().pictures()[0].traces]
    assert labels[:4] == ["harmonic, 50°", "poly345, 50°", "harmonic, 30°", "harmonic, 80°"]


def test_opening_runs_the_law_backwards():
    motion, k = gripper(law="double-harmonic", open_deg=80).motion, np.linspace(0, 1, 21)
    assert motion.position(260 - 80 * k) == pytest.approx(motion.position(50 * k))
    assert motion.position([100, 300]) == pytest.approx([128, 0])


def test_the_rocker_swings_by_the_gear_ratio():
    assert gripper(gear_ratio=0.25).figures["rocker_swing_deg"] == 32


def test_the_open_tip_must_lie_inside_the_drum():
    reach_mm = np.hypot(115, 105)  # the open finger is square to its radius
    clear, proud = gripper(drum_radius_mm=160), gripper(drum_radius_mm=150)
    assert (clear.figures["drum_clearance_mm"], clear.warnings) == (pytest.approx(160 - reach_mm), ())
    assert "5.724 mm outside the drum" in proud.warnings[0]


@pytest.mark.parametrize(("point", "close_deg"), [((-94.114, 185.535), 50), ((-24.981, 206.534), 30)])
def test_the_closing_angle_is_solved_from_the_grip_point(point, close_deg):
    cam = gripper(close_deg=None, grip_at_mm=point)
    assert cam.figures["close_deg"] == pytest.approx(close_deg, abs=1e-3)
    assert cam.warnings == ()


def test_a_near_miss_of_the_grip_point_is_reported():
    assert "0.42 mm from grip_at_mm" in gripper(close_deg=None, grip_at_mm=(-94.114, 186)).warnings[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"close_deg": None, "grip_at_mm": (0, 150)}, r"the nearest that it reaches is \[0.000, 208.040\]"),
        ({"close_deg": None, "grip_at_mm": (208.04, 0)}, "between 66.9° and 181.9°"),
        ({"hold_deg": 270}, "take 10° off"),
    ],
)
def test_impossible_geometry_is_refused_with_what_would_work(keys, words):
    with pytest.raises(ParameterError, match=words):
        gripper(**keys)
