import re
from fractions import Fraction

import pytest

from camless.errors import InputError
from camless.files.cam_file import load_cam
from camless.files.examples import RIG_EXAMPLES_DIR, example_names
from camless.files.rig_file import load_rig

SWING = 'kind = "swing"\nswing_deg = 40\n'
SEGMENTS = 'kind = "segments"\n[[segment]]\nlaw = "harmonic"\nspan_deg = 180\nto = 5\n[[segment]]\n'
AXIS = (
    '[[axis]]\nname = "x"\nstep_pin = 2\ndir_pin = 3\nsteps_per_unit = 80\nmax_speed = 400\nmax_accel = 2e4\n'
)
RIG = f'board = "pico"\n{AXIS}'
LOADED = RIG + "steps_per_rev = 3200\ninertia_kg_m2 = 1e-5\n"


def saved(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "mine.toml"
    path.write_bytes(text.encode(encoding))
    return path


def assert_refused(load, path, words):
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}.*{re.escape(words)}") as refusal:
        load(path)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ": kind is missing"),
        ('kind = "swign"', 'line 1: kind: "swign" is unknown. Did you mean "swing"?'),
        ("kind = [1]", "line 1: kind: [1] is unknown"),
        ('kind = "swing"', ": swing_deg is missing"),
        ('kind = "swing"\n\nswing = 40', "line 3: swing is not a known key. Did you mean swing_deg?"),
        ('kind = "swing"\nswing_deg = nan', "line 2: swing_deg: write a finite number, not nan"),
        ('kind = "swing"\nswing_deg = -4', "line 2: swing_deg: write at least 0.001, not -4"),
        ('kind = "swing"\nswing_deg = true', "line 2: swing_deg: write a number, not true or false"),
        ('kind = "swing"\nswing_deg = "wide"', 'line 2: swing_deg: write a number, not "wide"'),
        ('kind = "swing"\nswing_deg = 40,5', "Write decimals with a point."),
        ('kind = "swing"\nswing_deg = 40°', "Write the number alone"),
        ('kind = "swing"\nswing_deg =', "Give the key a value."),
        (f"```toml\n{SWING}```", "Remove the lines with ```"),
        ("kind = swing", "Put words in quotes."),
        ("kind = “swing”", "Use plain quotes."),
        (SWING + "swing_deg = 30\n", "It is given twice"),
        (SWING + "format = 2\nnew_key = 1", "line 3: format: the file has format 2"),
        (SWING + "rpm = 0", "line 3: rpm: write more than 0"),
        (SWING + 'uniform = "webs"', 'Did you mean "web"?'),
        (SWING + "distance_mm = 500", "line 3: distance_mm is not a key here: move it under"),
        (SWING + "[web]\ndistance_mm = 5\nwidth_mm = 1", "line 3: web.jet_width_mm is missing"),
        (
            SWING + "[follower]\nrpm = 60",
            "line 4: follower.rpm is not a key of this table: move it to the top",
        ),
        (SWING + '[follower]\ntip = "roller"', "line 3: follower: a roller needs roller_radius_mm"),
        (SEGMENTS + 'law = "harmonic"\nspan_deg = 170\nto = 0', "line 8: segment[2].span_deg: the spans add"),
        (SEGMENTS + 'law = "cycloid"\nspan_deg = 180', 'line 7: segment[2].law: "cycloid" is unknown. Did'),
        (SEGMENTS + 'law = "harmonic"\nspan_deg = 180', "line 6: segment[2].to is missing"),
        ('kind = "segments"\n[segment]\nlaw = "dwell"', "line 2: segment: write the heading as [[segment]]"),
        (
            'kind = "segments"\nsegment = [1]',
            "segment[1]: write it as a table, under the heading [[segment]]",
        ),
        ('kind = "indexer"', ": give either dwell_deg or k"),
        ('kind = "shear"\nstroke_mm = 9', ": rpm is missing: add the speed at which the knife"),
        (RIG, ": this is a rig file"),
    ],
)
def test_a_bad_cam_file_gets_one_message_with_the_place(tmp_path, text, words):
    assert_refused(load_cam, saved(tmp_path, text), words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('board = "pico"', ": axis is missing"),
        (RIG.replace("pico", "pico-ww"), 'line 1: board: "pico-ww" is unknown. Did you mean "pico-w"?'),
        (
            RIG.replace("max_speed", "max_sped"),
            "line 7: axis[1].max_sped is not a known key. Did you mean max_speed",
        ),
        (RIG.replace("400", "inf"), "line 7: axis[1].max_speed: write a finite number"),
        (RIG.replace("80", "true"), "line 6: axis[1].steps_per_unit: write a number"),
        (RIG.replace("80", "3200/360"), "Put a fraction in quotes"),
        (RIG.replace("= 3", "= 2"), "used twice"),
        (RIG.replace("= 3", "= 31"), "does not exist"),
        (RIG + 'motor = "sevro"', 'line 9: axis[1].motor: "sevro" is unknown. Did you mean "servo"?'),
        (RIG + AXIS.replace('"x"', '"X"'), 'line 10: axis[2].name: "X" is also the name of axis 1'),
        (RIG + '[[axis]]\nname = "y"\nmotor = "servo"\npin = 6', "line 9: axis[2].us_per_unit is missing"),
        (RIG + '[master]\nsource = "encoder"', "line 9: master: an encoder needs a_pin"),
        (RIG + "[master]\na_pin = 6\nb_pin = 7", 'line 9: master: add source = "encoder"'),
        (RIG + '[[axis]]\nname = "y"\npin = 6', 'line 11: axis[2].pin is a key only with motor = "servo"'),
        (
            RIG + '[[axis]]\nname = "y"\nmotor = "servo"\nstep_pin = 6',
            'line 12: axis[2].step_pin is a key only with motor = "stepper"',
        ),
        (RIG + "inertia_kg_m2 = 1e-5", "line 2: axis[1].steps_per_rev is missing"),
        (LOADED + "torque_curve = [[300, 0.4], [0, 0.5]]", "line 11: axis[1].torque_curve: give two or more"),
        (LOADED + "torque_curve = [[0, 0.4], [300, -1]]", "cannot be negative"),
        ("format = 2\n" + RIG, "update camless"),
        (SWING, ": this is a cam file"),
    ],
)
def test_a_bad_rig_file_gets_one_message_with_the_place(tmp_path, text, words):
    assert_refused(load_rig, saved(tmp_path, text), words)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("a.STL", 'outline`, and in the file that it writes set file = "a.STL"'),
        ("a.csv", "new points"),
        ("a.cam", "upload"),
    ],
)
def test_a_drawing_or_a_table_in_place_of_a_cam_file_is_recognised(tmp_path, name, words):
    (tmp_path / name).write_bytes(b"\0\1")
    assert_refused(load_cam, tmp_path / name, words)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_files_from_notepad_open(tmp_path, encoding):
    comment = "# Качание сопла, 40°\n"
    cam = load_cam(saved(tmp_path, (comment + SWING).replace("\n", "\r\n"), encoding))
    assert (cam.name, cam.rpm, cam.analysis.stroke) == ("mine", None, pytest.approx(40))
    rig = load_rig(saved(tmp_path, comment + RIG.replace("80", '"3200/360"'), encoding))
    assert rig.axis[0].steps_per_unit == Fraction(80, 9)


def test_the_users_file_comes_before_an_example_of_the_same_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_cam("swing-nozzle").rpm == 60
    (tmp_path / "swing-nozzle.toml").write_text(SWING + "rpm = 7", encoding="utf-8")
    assert load_cam("swing-nozzle").rpm == 7


def test_a_missing_file_suggests_an_example():
    with pytest.raises(InputError, match=r"no such file or example\. Did you mean the example swing-nozzle"):
        load_cam("swing-nozle")


@pytest.mark.parametrize("name", example_names())
def test_every_example_cam_has_a_speed_and_no_jump_in_velocity(name):
    cam = load_cam(name)
    assert cam.rpm > 0
    assert all(jump.order == 2 for jump in cam.analysis.jumps)


@pytest.mark.parametrize("name", example_names(RIG_EXAMPLES_DIR))
def test_every_example_rig_loads(name):
    assert load_rig(name).axis
