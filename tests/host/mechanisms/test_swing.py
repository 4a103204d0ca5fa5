import math

import numpy as np
import pytest

from camless.errors import InputError
from camless.files.cam_file import load_cam
from camless.mechanisms.base import ParameterError
from support.cam_keys import jumps_of, make_cam, printed

NOZZLE = """kind = "swing"
swing_deg = 40
reversal_deg = 20
uniform = "{uniform}"
[web]
distance_mm = 500
jet_width_mm = 40
width_mm = 280
"""
ACROSS_MM = np.linspace(-140, 140, 141)


def laid(motion, x_mm):
    """The web, by adding up the jet at each moment of a cycle."""
    lands_mm = 500 * np.tan(np.radians(motion.position(np.arange(0, 360, 0.25))))
    return np.mean(0.5 ** (((x_mm[:, None] - lands_mm) / 20) ** 2), axis=1)


def variation(profile):
    return np.ptp(profile) / profile.mean()


def nozzle(tmp_path, uniform="web", readings=None):
    text = NOZZLE.format(uniform=uniform)
    if readings is not None:
        rows = "".join(f"{x:.3f},{thickness:.6f}\n" for x, thickness in readings)
        (tmp_path / "trial.csv").write_text("x,thickness\n" + rows, encoding="utf-8")
        text += 'measured = "trial.csv"\n'
    (tmp_path / "nozzle.toml").write_text(text, encoding="utf-8")
    return load_cam(tmp_path / "nozzle.toml")


def test_a_sharp_swing_has_the_papers_speed_ratio():
    cam = make_cam("swing", swing_deg=20, reversal_deg=0)
    assert cam.motion.position([0, 45, 90, 180, 270]) == pytest.approx([-10, -5, 0, 10, 0])
    assert 1 / cam.analysis.velocity.value == pytest.approx(math.pi / math.radians(20))
    assert [jump.angle_deg for jump in jumps_of(cam, 1)] == [0, 180]


def test_the_swing_gives_the_radii_of_the_papers_cam():
    arm_mm = math.hypot(60, 30)
    swing = make_cam("swing", swing_deg=20, reversal_deg=0).motion.position([0, 180])
    angles = math.acos(60 / arm_mm) + np.radians(swing)
    radii_mm = np.sqrt(60**2 + arm_mm**2 - 2 * 60 * arm_mm * np.cos(angles))
    assert (arm_mm, math.degrees(angles[0])) == (printed("67.082"), printed("16.565"))
    assert list(radii_mm) == [printed("19.602"), printed("40.429")]


def test_the_speed_is_constant_outside_the_turn_rounds():
    motion = make_cam("swing", swing_deg=40, reversal_deg=30).motion
    assert np.ptp(motion.velocity(np.linspace(15, 165, 50))) < 1e-15
    assert motion.velocity(14) < motion.velocity(15)


def test_uniform_web_moves_the_jet_steadily_across_the_belt():
    motion = make_cam("swing", swing_deg=60, reversal_deg=0, uniform="web").motion
    lands = np.tan(np.radians(motion.position(np.linspace(0, 180, 19))))
    assert lands == pytest.approx(np.linspace(-1, 1, 19) * math.tan(math.radians(30)))


def test_a_steady_angle_lays_cos_squared_which_is_12_percent_thin_at_20_degrees():
    edge = math.radians(20)
    web = {"distance_mm": 100, "jet_width_mm": 0, "width_mm": 200 * math.tan(edge)}
    cam = make_cam("swing", swing_deg=40, reversal_deg=0, web=web)
    mean = edge / math.tan(edge)
    assert cam.figures["thickness_variation"] * mean == printed("0.12")
    assert cam.figures["thickness_variation"] == pytest.approx(math.sin(edge) ** 2 / mean, rel=0.003)
    assert "above the tolerance of 10%" in cam.warnings[0]


@pytest.mark.parametrize("uniform", ["angle", "web"])
def test_the_predicted_thickness_is_the_jet_added_up(tmp_path, uniform):
    cam = nozzle(tmp_path, uniform)
    assert cam.figures["thickness_variation"] == pytest.approx(
        variation(laid(cam.motion, ACROSS_MM)), abs=2e-4
    )
    assert cam.warnings == ()


@pytest.mark.parametrize("readings", [9, 57])
@pytest.mark.parametrize(
    ("uniform", "bias"),
    [
        ("web", lambda x: 1 + 0.15 * x / 140),
        ("angle", lambda x: 1 + 0.25 * np.exp(-(((x - 40) / 60) ** 2))),
        ("web", lambda x: 1 + 0.1 * np.sin(x / 45) - 0.1 * (x / 140) ** 2),
    ],
)
def test_feeding_a_measured_web_back_cuts_its_variation_by_two_thirds(tmp_path, uniform, bias, readings):
    first, read_mm = nozzle(tmp_path, uniform), np.linspace(-140, 140, readings)
    second = nozzle(
        tmp_path, uniform, zip(read_mm, 25 * bias(read_mm) * laid(first.motion, read_mm), strict=True)
    )
    before, after = (variation(bias(ACROSS_MM) * laid(cam.motion, ACROSS_MM)) for cam in (first, second))
    assert before > 0.1
    assert after < before / 3
    assert second.figures["measured_variation"] == pytest.approx(before, rel=0.1)
    assert second.motion.position([0, 180]) == pytest.approx([-20, 20])
    assert second.analysis.jumps == ()


def test_wild_readings_never_make_the_nozzle_turn_back(tmp_path):
    cam = nozzle(tmp_path, readings=[(x, 100 if x % 40 else 0.01) for x in range(-140, 141, 20)])
    assert cam.motion.velocity(np.linspace(1, 179, 500)).min() > 0
    assert "tolerance" in cam.warnings[0]


@pytest.mark.parametrize(
    ("readings", "words"),
    [
        ([(x, 2) for x in range(0, 281, 20)], "from the middle of the swing"),
        ([(-140, 2), (140, 2)], "at least 3 readings"),
        ([(-140, 2), (0, -1), (140, 2)], "line 3: a thickness must be above 0"),
        ([(-0.14, 2), (0, 2), (0.14, 2)], "x runs from -0.14 to 0.14 mm"),
    ],
)
def test_unusable_readings_are_refused(tmp_path, readings, words):
    with pytest.raises(InputError, match=f"line 9: web.measured: .*{words}"):
        nozzle(tmp_path, readings=readings)


def test_a_web_that_the_jet_cannot_cover_is_refused():
    with pytest.raises(ParameterError, match="sweeps 364 mm"):
        make_cam("swing", swing_deg=40, web={"distance_mm": 500, "jet_width_mm": 40, "width_mm": 600})
    with pytest.raises(ParameterError, match="at most 160"):
        make_cam("swing", swing_deg=180, uniform="web")
