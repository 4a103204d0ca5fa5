import numpy as np
import pytest

from camless.mechanisms.base import ParameterError
from support.cam_keys import jumps_of, segments


def test_to_is_a_position_and_a_dwell_keeps_it():
    cam = segments(("harmonic", 90, 10), ("dwell", 90), ("cycloidal", 60, -4), ("poly345", 120, 0))
    assert cam.motion.position([0, 45, 135, 210, 240, 300, 360]) == pytest.approx([0, 5, 10, 3, -4, -2, 0])


def test_a_blend_joins_a_constant_speed_with_no_jump():
    cam = segments(("linear", 120, 60), ("blend", 240, 0))
    assert cam.analysis.jumps == ()
    # Less the constant speed, what is left is a 3-4-5 fall of 180.
    k = np.linspace(0, 1, 9)[:-1]
    expected = 60 + 120 * k - 180 * (10 * k**3 - 15 * k**4 + 6 * k**5)
    assert cam.motion.position(120 + 240 * k) == pytest.approx(expected)


def test_a_blend_meets_its_neighbours_acceleration():
    assert segments(("harmonic", 100, 10), ("blend", 260, 0)).analysis.jumps == ()


def test_blends_in_a_row_are_one_smooth_curve():
    whole = segments(("blend", 200, 10), ("dwell", 160), advancing=True).motion
    rows = [
        ("blend", 50, float(whole.position(50))),
        ("blend", 70, float(whole.position(120))),
        ("blend", 80, 10),
    ]
    split = segments(*rows, ("dwell", 160), advancing=True).motion
    angles = np.linspace(0, 360, 100)
    assert split.position(angles) == pytest.approx(whole.position(angles), abs=1e-9)


def test_one_advancing_blend_is_a_constant_speed():
    assert segments(("blend", 360, 72), advancing=True).motion.velocity([0, 77, 300]) == pytest.approx(
        [0.2] * 3
    )


def test_an_advancing_cam_gains_the_same_every_cycle_both_ways():
    motion = segments(("cycloidal", 180, 25), ("dwell", 180), advancing=True).motion
    assert motion.position([90 + 360 * 1000, 90 - 720]) == pytest.approx([25012.5, -37.5])


def test_a_double_harmonic_that_comes_straight_back_is_mirrored():
    up, rest = ("double-harmonic", 100, 10), ("dwell", 160)
    assert segments(up, ("double-harmonic", 100, 0), rest).analysis.jumps == ()
    unmirrored = segments(up, ("double-harmonic", 100, 0, False), rest)
    assert [jump.angle_deg for jump in jumps_of(unmirrored, 2)] == [100, 200]


@pytest.mark.parametrize(
    ("rows", "advancing", "key", "words"),
    [
        (
            [("harmonic", 180, 5), ("harmonic", 170, 0)],
            False,
            ("segment", 1, "span_deg"),
            "350, not 360: add 10",
        ),
        ([("harmonic", 180, 5), ("harmonic", 190, 0)], False, ("segment", 1, "span_deg"), "take 10 off"),
        ([("harmonic", 180, 5), ("dwell", 180)], False, ("segment", 0, "to"), "advancing = true"),
        ([("harmonic", 180, 5), ("dwell", 180, 0)], False, ("segment", 1, "to"), "a dwell stays at 5"),
        ([("harmonic", 360)], False, ("segment", 0, "to"), "is missing"),
        ([("dwell", 360)], True, ("advancing",), "gains nothing"),
    ],
)
def test_a_cycle_that_does_not_add_up_is_refused(rows, advancing, key, words):
    with pytest.raises(ParameterError, match=words) as refusal:
        segments(*rows, advancing=advancing)
    assert refusal.value.key == key
