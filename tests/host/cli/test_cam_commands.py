import io
import json
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from camless.cli.app import main
from camless.files.rig_file import load_rig
from camless.mechanisms.kinds import KINDS
from camless.rig.boards import lag_ms
from camless.table.evaluate import steps_at
from camless.table.table import Table

HARMONIC = """kind = "segments"
rpm = 60
segment = [{law = "harmonic", span_deg = 180, to = 20}, {law = "harmonic", span_deg = 180, to = 0}]
"""
TWO_AXES = """board = "esp32"
axis = [
  {name = "fast", step_pin = 12, dir_pin = 13, steps_per_unit = 10, max_speed = 400, max_accel = 2e4},
  {name = "slow", step_pin = 16, dir_pin = 17, steps_per_unit = 40, max_speed = 31.416, max_accel = 2e4},
]
"""


@pytest.fixture
def camless(tmp_path, monkeypatch, capsys):
    """Runs a command line beside cam.toml and two.toml. Gives the status, the output and the errors."""
    monkeypatch.chdir(tmp_path)
    Path("cam.toml").write_text(HARMONIC, encoding="utf-8")
    Path("two.toml").write_text(TWO_AXES, encoding="utf-8")

    def run(line):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        return ending.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("kind", KINDS)
def test_every_starter_passes_check_and_can_be_plotted(camless, kind):
    assert camless(f"new {kind}")[0] == 0
    status, output, _ = camless(f"check {kind}.toml")
    assert (status, output.split()[:2]) == (0, [kind, f"({kind})"])
    assert camless(f"plot {kind}.toml -o plot.svg")[0] == 0
    picture = Path("plot.svg").read_text(encoding="utf-8")
    assert "jerk, " in picture
    assert ('id="axes_5"' in picture) or kind in ("segments", "points")


def test_the_starter_rig_runs_the_starter_swing(camless):
    camless("new rig bench.toml")
    status, output, _ = camless("check swing-nozzle --rig bench.toml")
    assert status == 0
    assert "highest safe speed" in output


@pytest.mark.parametrize("kind", ["rig", "skr-pico"])
def test_a_starter_rig_turns_a_bare_motor_by_the_cams_own_degrees(camless, kind):
    camless(f"new {kind} bench.toml")
    assert load_rig("bench.toml").axis[0].steps_per_unit * 360 == 200 * 16


@pytest.mark.parametrize(
    ("line", "extra", "module"),
    [("ui", "ui", "uvicorn"), ("run cam.toml --port emu", "emu", "camless.sim.emulated.pico")],
)
def test_a_missing_extra_is_installed_from_the_clone(camless, monkeypatch, line, extra, module):
    monkeypatch.setitem(sys.modules, module, None)
    status, _, errors = camless(line)
    assert (status, f'pip install ".[{extra}]"' in " ".join(errors.split())) == (2, True)


def test_new_overwrites_nothing(camless):
    assert camless("new swing cam.toml")[0] == 2
    assert Path("cam.toml").read_text(encoding="utf-8") == HARMONIC


def test_check_gives_the_peaks_in_seconds(camless):
    status, output, _ = camless("check cam.toml --rpm 120 --json")
    report = json.loads(output)
    assert (status, report["unit"], report["advance"], report["warnings"]) == (0, "mm", 0, [])
    peaks = [report[key] for key in ("stroke", "peak_velocity", "peak_acceleration", "peak_jerk")]
    assert peaks == pytest.approx([20, *(10 * (4 * math.pi) ** order for order in (1, 2, 3))])
    assert report["peak_velocity_angle_deg"] == pytest.approx(90)
    assert "max_rpm" not in report


def test_check_judges_the_chosen_axis(camless):
    assert camless("check cam.toml --rig two.toml")[0] == 0
    status, output, errors = camless("check cam.toml --rig two.toml --axis SLOW --json")
    report = json.loads(output)
    assert (status, report["ok"], report["max_rpm"], report["limited_by"]) == (1, False, 30, "max_speed")
    assert (report["step_travel"], report["peak_step_rate_hz"]) == pytest.approx((0.025, 800 * math.pi))
    assert report["lag_ms"] == lag_ms(load_rig("two.toml"))
    assert "strapping" in report["warnings"][0]
    assert errors == f"error: {report['errors'][0]}\n"


def test_without_a_speed_check_only_says_how_fast_the_cam_may_go(camless):
    Path("cam.toml").write_text(HARMONIC.replace("rpm = 60", ""), encoding="utf-8")
    status, output, _ = camless("check cam.toml --rig two.toml --axis slow")
    assert status == 0
    assert "since no speed was given" in output
    assert "30 rpm, set by max_speed at 90.0°" in output


def test_check_lists_jumps_and_warns_of_them(camless):
    Path("cam.toml").write_text(HARMONIC.replace("harmonic", "linear"), encoding="utf-8")
    report = json.loads(camless("check cam.toml --json")[1])
    assert [list(jump.values()) for jump in report["jumps"]] == [
        ["velocity", 0, pytest.approx(80)],
        ["velocity", 180, pytest.approx(-80)],
    ]
    assert "velocity jumps by 80 mm/s at master angle 0.0°" in report["warnings"][0]


def test_csv_rows_come_from_the_exact_law(camless):
    assert camless("export cam.toml -o cam.CSV --points 7")[0] == 0
    header, *rows = Path("cam.CSV").read_text(encoding="ascii").splitlines()
    phi, per_deg = np.arange(7) * 2 * math.pi / 7, math.radians(1)
    expected = [
        np.degrees(phi),
        10 - 10 * np.cos(phi),
        10 * per_deg * np.sin(phi),
        10 * per_deg**2 * np.cos(phi),
    ]
    assert header == "master_deg,position,velocity,acceleration"
    assert np.loadtxt(rows, delimiter=",") == pytest.approx(np.transpose(expected), rel=1e-12)


@pytest.mark.parametrize("options", ["", "--rig two.toml --axis slow"])
def test_an_exported_table_follows_the_law(camless, options):
    assert camless(f"export cam.toml -o cam.cam {options}")[0] == 0
    master_deg = np.arange(360)
    steps = steps_at(Table.from_bytes(Path("cam.cam").read_bytes()), Fraction(40), master_deg)
    assert steps == pytest.approx(400 - 400 * np.cos(np.radians(master_deg)), abs=0.05)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "name", ["$a^^b$", "凸轮", "caf\udce9"], ids=["maths", "not in the font", "not UTF-8"]
)
def test_a_cam_is_plotted_and_stored_whatever_it_is_called(camless, name):
    try:
        Path("cam.toml").rename(f"{name}.toml")
    except OSError:
        pytest.skip("this file system refuses the name")
    assert camless(f"plot {name}.toml -o cam.png")[0] == 0
    assert Path("cam.png").read_bytes().startswith(b"\x89PNG")
    assert camless(f"upload {name}.toml --port sim")[0] == 0


def test_check_warns_of_an_offset_that_an_arm_cannot_have(camless):
    arm = '[follower]\ntype = "oscillating"\npivot_distance_mm = 90\narm_mm = 80\noffset_mm = 5\n'
    Path("cam.toml").write_text(HARMONIC + arm, encoding="utf-8")
    assert "offset_mm has no effect" in camless("check cam.toml")[1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("new swign", 'Did you mean "swing"'),
        ("check absent.toml", "no such file"),
        ("check cam.toml --rpm nan", "rpm cannot be nan"),
        ("check cam.toml --axis fast", "give --rig"),
        ("check cam.toml --rig two.toml --axis z", "choose from fast, slow"),
        ("export cam.toml -o cam.toml", "end it with one of .cam, .csv"),
        ("export cam.toml -o cam.csv --points 0", "ask for 1 to"),
        ("export cam.toml -o absent/cam.csv", "does not exist"),
        ("plot cam.toml -o cam", "end it with one of .png"),
        ("plot cam.toml -o cam.png --rpm inf", "rpm cannot be inf"),
    ],
)
def test_unusable_input_gets_one_line_and_writes_nothing(camless, line, words):
    status, output, errors = camless(line)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert words in errors
    assert sorted(path.name for path in Path().iterdir()) == ["cam.toml", "two.toml"]


def test_a_terminal_without_the_signs_gets_them_spelt_out(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", terminal)
    with pytest.raises(SystemExit):
        main(["check", "lift-and-dwell"])
    assert b"mm/s^2 at 30.0 deg" in terminal.buffer.getvalue()


def test_check_imports_nothing_heavy():
    script = """
import sys
from camless.cli.app import app
for name in ("swing-nozzle", "yarn-traverse", "feeder-gripper", "bar-shear", "gear-indexer", "flying-knife"):
    app(["check", name, "--json"], standalone_mode=False)
print(*{"scipy", "matplotlib", "shapely", "ezdxf", "trimesh"} & set(sys.modules), file=sys.stderr)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == "\n"
