"""The physical cam behind a motion: its figures, and the files that make it."""

from dataclasses import replace
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
import shapely
import trimesh
from PIL import Image

from camless.check import check_cam
from camless.cli.app import main
from camless.errors import LimitError
from camless.export import export_cam
from camless.files.cam_file import load_cam
from camless.plate import cam_outlines
from camless.plot import plot_cam
from support.cam_keys import FEEDER, KNIFE, make_cam, printed, rpm_of, segments
from support.drawings import ANGLES, cam_from, outline_cam, refusal, xy

ARM = {"type": "oscillating", "pivot_distance_mm": 80, "arm_mm": 70}
FOLLOWERS = {
    "roller": {"roller_radius_mm": 8, "offset_mm": 4},
    "knife": {"tip": "knife", "offset_mm": -3},
    "flat": {"tip": "flat"},
    "arm with roller": {**ARM, "roller_radius_mm": 6},
    "arm with knife": {**ARM, "tip": "knife", "pivot_side": "left"},
    "arm with face": {**ARM, "tip": "flat", "offset_mm": 5},
}
NOZZLE = {**ARM, "pivot_distance_mm": 60, "arm_mm": float(np.hypot(60, 30)), "base_radius_mm": 19.602}


def pusher(follower, law="cycloidal", span=120):
    rows = (law, span, 12), ("dwell", 160 - span), ("harmonic", 110, 0), ("dwell", 90)
    unit = "deg" if "pivot_distance_mm" in follower else "mm"
    return segments(*rows, unit=unit, follower={"base_radius_mm": 35, "bore_mm": 8, **follower})


def eccentric(**follower):
    return segments(("harmonic", 180, 12), ("harmonic", 180, 0), follower=follower)


def polylines(path):
    found = ezdxf.readfile(path).modelspace().query("LWPOLYLINE")
    assert all(polyline.closed for polyline in found)
    return [np.array([complex(*point) for point in polyline.get_points("xy")]) for polyline in found]


@pytest.mark.parametrize("suffix", ["dxf", "svg", "stl"])
@pytest.mark.parametrize("name", FOLLOWERS)
def test_export_then_import_returns_the_law(tmp_path, name, suffix):
    follower = {
        **FOLLOWERS[name],
        "rotation": "cw" if suffix == "svg" else "ccw",
        "conjugate": suffix == "stl",
    }
    cam = pusher(follower)
    export_cam(cam, tmp_path / f"a.{suffix}")
    back = outline_cam(tmp_path / f"a.{suffix}", follower=follower)
    assert np.abs(back.motion.position(ANGLES) - cam.motion.position(ANGLES)).max() < 0.01
    assert not back.motion.velocity([*range(122, 159), *range(272, 359)]).any()
    assert (back.follower.base_radius_mm, back.follower.bore_mm) == pytest.approx((35, 8), abs=0.01)


@pytest.mark.parametrize("name", FOLLOWERS)
def test_both_followers_of_a_conjugate_pair_stay_in_contact(tmp_path, name):
    """The two tips are one rigid part, placed here by plain trigonometry."""
    keys = FOLLOWERS[name]
    cam = pusher({**keys, "conjugate": True})
    export_cam(cam, tmp_path / "a.dxf")
    radius, offset = keys.get("roller_radius_mm", 0), keys.get("offset_mm", 0)
    side = -1 if keys.get("pivot_side") == "left" else 1
    angles = np.arange(0.3, 360, 3)
    lift, back = cam.motion.position(angles), np.exp(-1j * np.radians(angles))
    for edge, up, moved in zip(polylines(tmp_path / "a.dxf"), (1, -1), (lift, 12 - lift), strict=True):
        if name == "flat":
            gap = 35 + moved - (up * edge[:, None] / back).imag.max(axis=0)
        elif name == "arm with face":
            swing = np.arcsin((35 - offset) / 80) + np.radians(moved)
            normal = np.sin(swing) + 1j * up * np.cos(swing)
            gap = offset - ((edge[:, None] / back - 80) / normal).real.max(axis=0)
        else:
            if "arm" in name:
                swing = np.arccos((80**2 + 70**2 - (35 + radius) ** 2) / (2 * 80 * 70)) + np.radians(moved)
                tip = side * (80 - 70 * np.cos(swing)) + 70j * up * np.sin(swing)
            else:
                tip = offset + 1j * up * (np.sqrt((35 + radius) ** 2 - offset**2) + moved)
            gap = shapely.distance(shapely.points(xy(tip * back)), shapely.linearrings(xy(edge))) - radius
        assert np.abs(gap).max() < 0.001


def test_the_nozzle_cam_meets_the_papers_geometry(tmp_path):
    cam = make_cam("swing", swing_deg=20, reversal_deg=0, follower={**NOZZLE, "conjugate": True})
    export_cam(cam, tmp_path / "a.dxf")
    alpha = np.radians(16.565 + 20 * (1 - np.abs(ANGLES / 180 - 1)))
    for edge, up in zip(polylines(tmp_path / "a.dxf"), (1, -1), strict=True):
        assert (np.abs(edge).min(), np.abs(edge).max()) == pytest.approx((19.602, 40.429), abs=0.001)
        arm = alpha if up == 1 else alpha - np.radians(2 * 26.565)
        tips = (60 - 67.082 * np.exp(-1j * arm)) * np.exp(-1j * np.radians(ANGLES))
        assert shapely.distance(shapely.points(xy(tips)), shapely.linearrings(xy(edge))).max() < 0.002
    back = outline_cam(tmp_path / "a.dxf", follower=NOZZLE)
    assert np.abs(back.motion.position(ANGLES) - 10 - cam.motion.position(ANGLES)).max() < 0.05


def test_the_shear_cam_has_the_papers_radii_and_the_textbook_pressure_angle():
    cam = make_cam(
        "shear", rpm=rpm_of(25), **KNIFE, follower={"base_radius_mm": 62.5, "roller_radius_mm": 10}
    )
    radii = np.abs(cam_outlines(cam)[0])
    assert (radii.min(), radii.max()) == (printed("62.500"), printed("80.000"))
    fine = np.arange(0, 360, 0.01)
    slope, lift = np.degrees(np.abs(cam.motion.velocity(fine))), cam.motion.position(fine)
    figures = check_cam(cam).figures
    assert figures["pressure_angle_deg"] == pytest.approx(
        np.degrees(np.arctan(slope / (72.5 + lift))).max(), abs=0.01
    )
    assert figures["min_base_radius_mm"] == pytest.approx((slope * np.sqrt(3) - lift).max() - 10, abs=0.015)


def test_a_harmonic_law_under_a_flat_face_is_a_circle():
    cam = eccentric(tip="flat", base_radius_mm=20)
    assert np.abs(cam_outlines(cam)[0] + 6j) == pytest.approx(26)
    figures = check_cam(cam).figures
    assert (figures["min_curvature_radius_mm"], figures["face_width_mm"]) == pytest.approx((26, 12))


def test_a_flat_face_is_undercut_below_the_textbook_base_radius():
    cam = pusher({"tip": "flat"}, span=60)
    fine = np.arange(0, 360, 0.01)
    least = -(cam.motion.position(fine) + cam.motion.acceleration(fine) * np.degrees(1) ** 2).min()
    assert cam.plate.smallest_base_radius_mm == pytest.approx(least, abs=0.011)
    for change, undercut in ((-0.1, True), (0.1, False)):
        report = check_cam(pusher({"tip": "flat", "base_radius_mm": least + change}, span=60))
        assert report.figures["undercut"] == undercut == ("undercut" in " ".join(report.warnings))


@pytest.mark.parametrize("name", ["roller", "arm with roller"])
def test_the_smallest_base_radius_is_at_the_pressure_limit(name):
    least = pusher(FOLLOWERS[name], span=70).plate.smallest_base_radius_mm
    fits, tight = (
        check_cam(pusher({**FOLLOWERS[name], "base_radius_mm": r}, span=70)) for r in (least, least - 0.02)
    )
    assert fits.figures["pressure_angle_deg"] == pytest.approx(60 if "arm" in name else 30, abs=0.05)
    assert "pressure angle" not in " ".join(fits.warnings)
    assert f"The smallest base radius that passes is {least:g} mm" in tight.warnings[-1]


def test_a_base_radius_that_passes_is_chosen_when_none_is_given():
    report = check_cam(pusher({"roller_radius_mm": 5, "base_radius_mm": None}, span=60))
    assert 1 <= report.figures["base_radius_mm"] - report.figures["min_base_radius_mm"] <= 2
    assert report.figures["pressure_angle_deg"] < 30


def test_the_grippers_cam_swings_the_rocker_not_the_finger():
    cam = make_cam("gripper", **FEEDER, open_deg=90, gear_ratio=0.125, follower={**ARM, "base_radius_mm": 40})
    swing = np.arccos((80**2 + 70**2 - np.abs(cam_outlines(cam)[0]) ** 2) / (2 * 80 * 70))
    assert np.degrees(np.ptp(swing)) == pytest.approx(128 * 0.125)


@pytest.mark.parametrize("tip", ["roller", "flat"])
@pytest.mark.parametrize(("law", "span"), [("cycloidal", 30), ("linear", 90)])
def test_an_undercut_cam_is_exported_only_on_request(tmp_path, tip, law, span):
    cam, path = pusher({"tip": tip, "roller_radius_mm": 20}, law, span), tmp_path / "a.stl"
    path.write_bytes(b"kept")
    with pytest.raises(LimitError, match=r"undercut at .*--allow-undercut"):
        export_cam(cam, path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"kept"]
    export_cam(cam, path, allow_undercut=True)
    assert trimesh.load_mesh(path).is_volume
    back = outline_cam(path, follower={"tip": tip, "roller_radius_mm": 20})
    short = cam.motion.position(ANGLES) - back.motion.position(ANGLES)
    assert (short.min(), short.max()) == pytest.approx((0, cam.plate.lost_lift_mm), abs=0.02)


def test_the_command_line_asks_before_it_exports_an_undercut(tmp_path):
    follower = {**NOZZLE, "roller_radius_mm": 5}
    cam_from(tmp_path, kind="swing", swing_deg=20, reversal_deg=0, follower=follower)
    for flags, status in (([], 1), (["--allow-undercut"], 0)):
        with pytest.raises(SystemExit) as stop:
            main(["export", str(tmp_path / "cam.toml"), "-o", str(tmp_path / "a.dxf"), *flags])
        assert (stop.value.code, (tmp_path / "a.dxf").exists()) == (status, not status)


def test_dxf_is_one_closed_polyline_in_mm_with_its_bore(tmp_path):
    for points in (100, 3000):
        export_cam(eccentric(tip="flat", base_radius_mm=20, bore_mm=8), tmp_path / "a.dxf", points)
        (edge,) = polylines(tmp_path / "a.dxf")
        assert len(edge) == points
        assert shapely.Polygon(xy(edge)).area == pytest.approx(np.pi * 26**2, rel=0.002)
    document = ezdxf.readfile(tmp_path / "a.dxf")
    assert (document.units, len(document.modelspace()), document.audit().has_errors) == (4, 2, False)
    assert document.modelspace().query("CIRCLE")[0].dxf.radius == 4


def test_svg_is_at_true_size_and_a_name_stays_text(tmp_path):
    name = '</title><script>"é" & co'
    export_cam(replace(eccentric(tip="flat", base_radius_mm=20), name=name + "\x07"), tmp_path / "a.svg")
    svg = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert svg.get("width") == svg.get("viewBox").split()[2] + "mm"
    title, path = svg
    assert title.text == name
    points = np.array([complex(*map(float, pair.split(","))) for pair in path.get("d")[2:-2].split(" L ")])
    assert np.abs(points - 6j) == pytest.approx(26)


@pytest.mark.parametrize("bore", [None, 8])
def test_stl_is_watertight_with_the_right_volume(tmp_path, bore):
    keys = {"tip": "flat", "base_radius_mm": 20, "bore_mm": bore, "thickness_mm": 6}
    export_cam(eccentric(**keys), tmp_path / "a.stl")
    mesh = trimesh.load_mesh(tmp_path / "a.stl")
    assert mesh.is_volume
    assert mesh.volume == pytest.approx(6 * np.pi * (26**2 - (bore or 0) ** 2 / 4), rel=1e-4)
    export_cam(eccentric(**keys, conjugate=True), tmp_path / "a.stl")
    pair = trimesh.load_mesh(tmp_path / "a.stl")
    assert (pair.is_volume, pair.euler_number, pair.extents[2]) == (True, 0 if bore else 2, 13)


@pytest.mark.parametrize(
    ("keys", "follower", "words"),
    [
        ({}, {"tip": "roller"}, "roller_radius_mm"),
        ({}, {"base_radius_mm": 10, "bore_mm": 20}, "breaks through"),
        ({}, {"base_radius_mm": 10, "offset_mm": 11}, "cannot reach"),
        ({}, {"type": "oscillating", "arm_mm": 50}, "needs pivot_distance_mm"),
        ({"unit": "deg"}, {}, 'type = "oscillating"'),
        ({"unit": "deg"}, {**ARM, "base_radius_mm": 149.9}, "cannot swing"),
        ({"advancing": True, "segment": [{"law": "linear", "span_deg": 360, "to": 5}]}, {}, "advances"),
    ],
)
def test_a_follower_that_cannot_work_is_refused_with_its_line(tmp_path, keys, follower, words):
    rows = [{"law": "harmonic", "span_deg": 180, "to": to} for to in (12, 0)]
    message = refusal(cam_from, tmp_path, **{"kind": "segments", "segment": rows, **keys}, follower=follower)
    assert words in message
    assert "cam.toml" in message


def test_an_outline_needs_a_follower(tmp_path):
    assert "has no [follower]" in refusal(export_cam, load_cam("lift-and-dwell"), tmp_path / "a.dxf")


def test_the_gif_turns(tmp_path):
    plot_cam(pusher({**FOLLOWERS["arm with face"], "conjugate": True}), tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        first = np.array(gif.convert("L"))
        gif.seek(15)
        changed = first != np.array(gif.convert("L"))
        assert gif.n_frames == 60
    assert changed[:, : changed.shape[1] // 2].sum() > 1000
