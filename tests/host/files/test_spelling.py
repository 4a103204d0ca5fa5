"""Choices as people write them, and unknown keys, in every table of every file."""

import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
import tomlkit

from camless import InputError, load_cam, load_rig
from camless.files.examples import RIG_EXAMPLES_DIR, example_names
from camless.files.toml_file import models_in, parse_toml, tags_of
from camless.mechanisms.kinds import KINDS, mechanism_of
from camless.payload.config import encode_rig
from camless.resources import EXAMPLES_DIR
from camless.rig.model import Rig
from camless.ui.workspace import document_of

TOPS = [(Rig, {"board": "pico"}), *((mechanism_of(kind), {"kind": kind}) for kind in KINDS)]
AXIS = 'name = "Feed_X"\nstep_pin = 2\ndir_pin = 4\nsteps_per_unit = 80\nmax_speed = 100\nmax_accel = 2e4\n'


def tables_of(model, keys, wrap=lambda keys: keys):
    """Each table's model, and a function that puts keys into that table of a file."""
    yield model, lambda more: wrap(keys | more)
    for name, field in model.model_fields.items():
        for inner in (models := models_in(field.annotation)):

            def within(table, name=name, field=field):
                return wrap(
                    keys | {name: [table] if get_origin(field.annotation) in (tuple, list) else table}
                )

            yield from tables_of(inner, tags_of(inner) if len(models) > 1 else {}, within)


def words_in(annotation):
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for inner in get_args(annotation) for word in words_in(inner)]


def file_of(keys):
    return parse_toml(Path("mine.toml"), tomlkit.dumps(keys))


def saved(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    return tmp_path / "mine.toml"


def test_every_choice_keeps_its_meaning_and_takes_any_case_and_joint():
    choices = {
        (model, key, word): file_with
        for top in TOPS
        for model, file_with in tables_of(*top)
        for key, field in model.model_fields.items()
        for word in words_in(field.annotation)
    }
    assert len(choices) > 100
    for (_, key, word), file_with in choices.items():
        for written in (word, word.upper(), word.title().replace("-", " "), word.replace("-", "_")):
            assert file_of(file_with({key: written})).keys == file_with({key: word})


@pytest.mark.parametrize(
    ("written", "board"),
    [
        ("PICO", "pico"),
        ("Pico W", "pico-w"),
        ("pico_w", "pico-w"),
        ("PicoW", "pico-w"),
        ("Raspberry Pi Pico 2", "pico2"),
        ("ESP32-S3", "esp32-s3"),
        ("ｐｉｃｏ", "pico"),
        ("ESP-32", "esp32"),
    ],
)
def test_a_board_stores_the_same_rig_however_it_was_spelt(tmp_path, written, board):
    text = 'board = "{}"\n[[axis]]\n' + AXIS + 'driver = "{}"\nunit = "{}"'
    rig = load_rig(saved(tmp_path, text.format(written, "DRV8825", "Degrees")))
    assert (rig.board, rig.axis[0].driver, rig.axis[0].unit) == (board, "drv8825", "deg")
    assert rig.axis[0].name == "Feed_X"
    assert encode_rig(rig) == encode_rig(load_rig(saved(tmp_path, text.format(board, "drv8825", "deg"))))


@pytest.mark.parametrize("written", ["SKR Pico", "BTT SKR-Pico"])
def test_a_ready_made_board_still_brings_its_sockets(tmp_path, written):
    text = (RIG_EXAMPLES_DIR / "skr-pico.toml").read_text(encoding="utf-8")
    assert load_rig(saved(tmp_path, text.replace('"skr-pico"', f'"{written}"'))).axis[0].step_pin == 11


@pytest.mark.parametrize("written", ["Pico 2 W", "ESP32-C3", "Pi"])
def test_another_board_is_not_taken_for_a_like_one(tmp_path, written):
    with pytest.raises(InputError, match=f'line 1: board: "{written}" is unknown'):
        load_rig(saved(tmp_path, f'board = "{written}"\n[[axis]]\n{AXIS}'))


@pytest.mark.parametrize("name", example_names())
def test_a_cam_in_capitals_is_the_same_cam_on_the_page_too(tmp_path, name):
    text = (EXAMPLES_DIR / f"{name}.toml").read_text(encoding="utf-8")
    loud = re.sub(r'= "[\w-]+"', lambda found: found[0].upper().replace("-", " "), text)
    assert loud != text
    assert document_of(saved(tmp_path, loud))["keys"] == tomlkit.parse(text).unwrap()


def test_a_files_name_keeps_its_spelling(tmp_path):
    (tmp_path / "Key Points").write_bytes((EXAMPLES_DIR / "dial-readings.csv").read_bytes())
    cam = load_cam(saved(tmp_path, 'kind = "Points"\nfile = "Key Points"\nbetween = "Spline"'))
    assert (cam.kind, cam.figures["points"]) == ("points", 73)


def test_an_unknown_key_lists_few_others_in_any_table():
    for top, keys in TOPS:
        for _, file_with in tables_of(top, keys if top is Rig else keys | {"rpm": 60}):
            with pytest.raises(InputError, match="qqq is not a known key") as refusal:
                file_of(file_with({"qqq": 1})).validate(top)
            assert str(refusal.value).splitlines()[0].count(",") <= 14
