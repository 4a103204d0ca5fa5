"""Point files in the layouts that people bring, and the motion through them."""

import numpy as np
import openpyxl
import pytest

from camless.errors import InputError
from camless.files.points import read_points
from camless.files.text import read_text
from support.drawings import ANGLES, cam_from, refusal

MASTER = np.arange(0, 361, 10)


def law(angles, order=0):
    phi = np.radians(angles)
    return (
        4 * np.sin(phi) + np.cos(2 * phi)
        if order == 0
        else -4 * (np.sin(phi) + np.cos(2 * phi)) * np.radians(1) ** 2
    )


def rows(form, comma=False, angles=MASTER, values=None):
    values = law(angles) if values is None else values
    spell = lambda text: text.replace(".", ",") if comma else text  # noqa: E731
    cells = [(spell(f"{a:.2f}"), spell(f"{s:.4f}")) for a, s in zip(angles, values, strict=True)]
    return "".join(form.format(a=a, s=s, n=n) + "\n" for n, (a, s) in enumerate(cells, 1))


def points_cam(folder, content, encoding="utf-8", **keys):
    (folder / "a.csv").write_bytes(content.encode(encoding))
    return cam_from(folder, kind="points", file="a.csv", **keys)


def assert_is_the_law(cam):
    assert cam.motion.position(MASTER) == pytest.approx(law(MASTER), abs=6e-5)
    assert np.abs(cam.motion.position(ANGLES) - law(ANGLES)).max() < 5e-4
    assert cam.analysis.jumps == ()


CLEAN = "angle,lift\n" + rows("{a},{s}")
LAYOUTS = {
    "header": CLEAN,
    "no closing row": rows("{a}, {s}", angles=MASTER[:-1]),
    "spaces and decimal commas": "// feed 2 of 3\n\n" + rows("  {a}  {s} // ok\n", comma=True),
    "commas for both, with a space": rows("{a}, {s}", comma=True),
    "per cent signs": rows("{a};{s} %"),
    "count and tabs": "37\n" + rows("{a}\t{s}"),
    "settings and a text column": "PERIOD;360;1\nTABLE_BEGIN;;\n" + rows("{a};{s};POLY5") + "TABLE_END;;\n",
    "quoted decimal commas": '"angle, deg","lift, mm"\n' + rows('"{a}","{s}"', comma=True),
    "whole lines quoted": rows('"{a},{s}"'),
    "empty rows and columns": "sep=;\n;Cam 12;;\n;;;\n" + rows(";{a};;{s};\n;;;;", comma=True) + ";max;;3\n",
    "row numbers": "#,angle,lift\n" + rows("{n},{a},{s}"),
    "row numbers and no header": rows("{n} {a} {s}"),
    "lift first": "lift,angle\n" + rows("{s},{a}"),
    "units in the cells": rows("{a}°|{s} mm").replace("-", "−"),
    "brackets": "[\n" + rows("  ({a}, {s}),") + "]\n",
    "falling": rows("{a},{s}", angles=MASTER[::-1]),
    "begun part way round": rows("{a},{s}", angles=np.roll(MASTER[:-1], 9)),
    "closed by 0": rows("{a},{s}", angles=MASTER % 360),
    "from -180": rows("{a},{s}", angles=MASTER - 180),
    "uneven": rows("{a},{s}", angles=np.union1d(MASTER, [3, 4.5, 121, 288])),
    "shuffled": rows("{a},{s}", angles=np.random.default_rng(1).permutation(MASTER)),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_motion(tmp_path, layout):
    assert_is_the_law(points_cam(tmp_path, LAYOUTS[layout]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"])
def test_every_encoding(tmp_path, encoding):
    text = "Кулачок подачи ленты;\nУгол поворота;Ход толкателя\n" + rows("{a};{s}", comma=True)
    assert_is_the_law(points_cam(tmp_path, text.replace("\n", "\r\n"), encoding))
    assert read_text(tmp_path / "a.csv") == text


def test_a_western_code_page_keeps_its_degree_signs(tmp_path):
    assert_is_the_law(points_cam(tmp_path, "Winkel;Höhe\n" + rows("{a}°;{s}"), "cp1252"))


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for name, factor in (("cam", 1), ("double", 2)):
        sheet = book.create_sheet(name)
        sheet.append([None, "angle", "lift"])
        for angle in MASTER:
            sheet.append([None, int(angle), factor * float(law(angle))])
    book.save(tmp_path / "a.xlsx")
    cam = cam_from(tmp_path, kind="points", file="a.xlsx")
    assert_is_the_law(cam)
    assert "took sheet 'cam'" in cam.warnings[0]
    assert_is_the_law(cam_from(tmp_path, kind="points", file="a.xlsx", sheet="double", scale=0.5))
    (tmp_path / "a.xlsx").write_bytes((tmp_path / "a.xlsx").read_bytes()[:900])
    assert "cut off" in refusal(read_points, tmp_path / "a.xlsx")


def test_columns_period_and_step(tmp_path):
    assert_is_the_law(points_cam(tmp_path, "a,speed,s\n" + rows("{a},7.5,{s}"), columns=["A", 3]))
    assert_is_the_law(
        points_cam(tmp_path, rows("{a},{s}", angles=MASTER * 100, values=law(MASTER)), period=36000)
    )
    assert_is_the_law(points_cam(tmp_path, "lift\n" + rows("{s}", comma=True), step=10))


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("0,5;1\n1.250;2\n750;3\n", [0.5, 1250, 750]),
        ('0.5,1\n"1,250",2\n"2,500.5",3\n', [0.5, 1250, 2500.5]),
        ("0,5;1\n1\u00a0250,5;2\n", [0.5, 1250.5]),
        ("0,000;1\n1,250;2\n", [0, 1.25]),
        ("10,5 20,0\n", [10.5]),
    ],
)
def test_thousands_marks_and_decimal_marks(tmp_path, text, x):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert read_points(tmp_path / "a.csv").x.tolist() == x


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "the file is empty"),
        ("angle,lift\n", "line 1: no points"),
        (CLEAN.replace("90.00,3.0000", "90.00,3.O"), "line 11: column 2 holds '3.O'"),
        (CLEAN.replace("90.00,3.0000", "90.00,nan"), "line 11: column 2 holds 'nan'"),
        (CLEAN.replace("90.00,3.0000", "90.00,1e999"), "line 11: 1e999 is too large"),
        (CLEAN.replace("90.00,3.0000", ",3.0"), "line 11: column 1 is empty"),
        (CLEAN.replace("\n0.00,1.0000", "\n0.00,"), "line 2: column 2 is empty"),
        (CLEAN.replace("90.00,3.0000", "90.00 3.0"), "line 11"),
        (CLEAN.replace("90.00,3.0000", '90.00,"3,000"'), "line 11: 3,000 could mean"),
        (CLEAN.replace("\n90.00,", "\n80.00,"), "line 11: the angle 80 repeats line 10"),
        (CLEAN.replace("\n270.00,", "\n27.00,"), "line 29: the angle 27 is out of order"),
        (CLEAN.replace("360.00,1.0000", "360.00,1.5"), "line 38: the cycle does not close"),
        (CLEAN.removesuffix("1.0000\n"), "line 38: column 2 is empty or cut off"),
        (rows("{a},{s}", angles=MASTER[:30]), "line 30: the cycle does not close"),
        (rows("{a},{s}", angles=np.radians(MASTER), values=law(MASTER)), "set period"),
        (rows("{a},{s}", angles=np.arange(0, 721, 10)), "line 38: the master runs from 0 to 720"),
        (rows("{a},{s}", angles=MASTER[:-1], values=MASTER[:-1]), "advancing = true"),
        ("37\n" + rows("{a}\t{s}", angles=MASTER[:-2]), "line 1 announces 37 points"),
        (rows("{a},{s}", comma=True), "line 1: in '0,00,1,0000' a comma may be a decimal mark"),
        (rows("{s}"), "set step"),
        ("0,1\n\x00\x01\x02", "line 2 holds binary data"),
    ],
    ids=lambda value: value if 0 < len(value) < 70 and value.isprintable() else "",
)
def test_bad_files_name_the_cause_and_the_line(tmp_path, text, words):
    message = refusal(points_cam, tmp_path, text)
    assert "a.csv" in message
    assert words in message


def test_too_many_rows_are_refused(tmp_path):
    assert "the limit" in refusal(points_cam, tmp_path, "1,2\n" * 1_100_001)


@pytest.mark.parametrize("smoothing", [None, 0.001])
def test_an_advancing_cam(tmp_path, smoothing):
    text = rows("{a},{s}", values=MASTER / 4 + law(MASTER))
    cam = points_cam(tmp_path, text, advancing=True, smoothing=smoothing)
    assert (cam.motion.advance, cam.analysis.jumps) == (90, ())
    assert np.abs(cam.motion.position(ANGLES + 720) - (180 + ANGLES / 4 + law(ANGLES))).max() < 0.005
    assert "closing row" in refusal(points_cam, tmp_path, text[: text.index("360.00")], advancing=True)


@pytest.mark.parametrize("advancing", [False, True])
@pytest.mark.parametrize("step", [10, 0.5])
def test_dwells_stay_flat_even_across_the_end_of_the_cycle(tmp_path, step, advancing):
    def cycloid(angles, start):
        k = np.clip((angles - start) / 100, 0, 1)
        return 10 * (k - np.sin(2 * np.pi * k) / (2 * np.pi))

    def exact(angles):
        return cycloid(angles, 30) + cycloid(angles, 200) * (1 if advancing else -1)

    angles = np.arange(0, 360.1, step)
    cam = points_cam(tmp_path, rows("{a},{s}", angles=angles, values=exact(angles)), advancing=advancing)
    assert not cam.motion.velocity([*range(-58, 29), *range(132, 199)]).any()
    assert np.abs(cam.motion.position(ANGLES) - exact(ANGLES)).max() < 0.003
    assert cam.analysis.acceleration.value == pytest.approx(2 * np.pi * 10 / 100**2, rel=0.05)
    assert (cam.analysis.jumps, cam.warnings) == ((), ())


@pytest.mark.parametrize("count", [360, 9000])
def test_the_rounding_of_close_points_does_not_become_acceleration(tmp_path, count):
    cam = points_cam(tmp_path, rows("{a},{s}", angles=np.linspace(0, 360, count + 1)))
    assert np.abs(cam.motion.acceleration(ANGLES) - law(ANGLES, 2)).max() < 0.01 * law(270, 2)
    assert sum(len(piece.knots_deg) for piece in cam.motion.pieces) < 400


def test_noisy_readings_are_pointed_out_and_smoothed(tmp_path):
    angles = np.arange(0, 360, 2)
    text = rows("{a},{s}", angles=angles, values=law(angles) + np.random.default_rng(5).normal(0, 0.02, 180))
    advice = float(points_cam(tmp_path, text).warnings[0].rpartition("smoothing = ")[2].rstrip("."))
    assert 0.02 <= advice <= 0.03
    for smoothing in (0.02, advice):
        cam = points_cam(tmp_path, text, smoothing=smoothing)
        assert np.abs(cam.motion.position(ANGLES) - law(ANGLES)).max() < 0.035
        assert cam.analysis.acceleration.value == pytest.approx(law(270, 2), rel=0.1)
        assert cam.warnings == ()


def test_an_overshoot_between_points_is_pointed_out(tmp_path):
    assert "beyond all of them" in points_cam(tmp_path, "0,0\n20,9\n30,10\n200,9\n360,0\n").warnings[0]


def test_a_mistyped_position_is_pointed_out(tmp_path):
    cam = points_cam(tmp_path, CLEAN.replace("90.00,3.0000", "90.00,5.0000"))
    assert "a.csv: line 11: this point lies far from the curve" in cam.warnings[0]


def test_a_short_table_of_corners_rests_between_equal_points(tmp_path):
    cam = points_cam(tmp_path, "0,0\n90,10\n180,10\n270,0\n360,0\n")
    assert cam.motion.position([45, 135, 225, 315]) == pytest.approx([5, 10, 5, 0])
    assert (cam.analysis.stroke, cam.analysis.jumps) == (pytest.approx(10), ())


def test_smoothing_of_half_the_scatter_is_warned_of_and_enough_is_not(tmp_path):
    angles = np.arange(0, 360, 2)
    content = rows(
        "{a},{s}", angles=angles, values=law(angles) + np.random.default_rng(1).normal(0, 0.02, 180)
    )
    assert "scatter" in points_cam(tmp_path, content, smoothing=0.01).warnings[0]
    assert points_cam(tmp_path, content, smoothing=0.02).warnings == ()


def test_an_advancing_cam_that_gains_nothing_is_warned_of(tmp_path):
    assert "does not advance" in points_cam(tmp_path, CLEAN, advancing=True).warnings[0]


def test_formulas_that_were_never_worked_out_are_explained(tmp_path):
    book = openpyxl.Workbook()
    for angle in MASTER:
        book.active.append([angle, f"=SIN(RADIANS({angle}))"])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="A formula has no value until"):
        read_points(tmp_path / "a.xlsx")
