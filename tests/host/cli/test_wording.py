"""What a newcomer reads and types: the help, a check's words, and choices in any letter case."""

import re

import pytest
import typer

from camless import check_cam, load_cam, load_rig
from camless.cli.app import app, main
from camless.files.examples import example_names
from camless.mechanisms.kinds import KINDS
from camless.report.check_text import check_sections
from camless.report.figure_words import figure_rows

COMMANDS = typer.main.get_command(app).commands


def printed(capsys, *arguments, status=0):
    with pytest.raises(SystemExit) as ending:
        main(list(arguments))
    assert ending.value.code == status
    return " ".join("".join(capsys.readouterr()).split())


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_every_flag_and_neither_types_nor_jargon(capsys, command):
    text = printed(capsys, *command.split(), "--help")
    assert re.findall(r"[<>{}]|\[\[|\b(?:bool|str|law|master|judged?|stem|None)\b", text) == []
    names = [flag for one in COMMANDS[command].params for flag in one.opts if "-" in flag] if command else []
    assert [name for name in names if name not in text] == []


def test_the_help_of_new_names_every_kind(capsys):
    assert set(KINDS) <= set(re.findall(r"[\w-]+", printed(capsys, "new", "-h").replace("- ", "-")))


def test_choices_on_the_command_line_take_any_case(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert printed(capsys, "new", "SKR Pico") == "Wrote skr-pico.toml"
    assert printed(capsys, "new", "Flying_Saw") == "Wrote flying-saw.toml"
    assert "answers on sim," in printed(capsys, "flash", "--port", "Sim")


def test_a_port_that_exists_keeps_its_name(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "SIM").touch()
    assert "cannot open the port SIM" in printed(capsys, "upload", "pusher", "--port", "SIM", status=2)


@pytest.mark.parametrize("name", example_names())
def test_a_check_has_no_raw_keys_and_no_long_numbers(name):
    report = check_cam(load_cam(name), load_rig("coil-winder"))
    rows = [f"{label} {text}" for rows in check_sections(report).values() for label, text in rows]
    text = re.sub("max_speed|max_accel", "", "\n".join(rows))  # the rig's keys, which are there to be changed
    assert re.findall(r"\w+_\w+|\de[-+]\d|[1-9][\d.]{6,}[1-9]\b(?!/)", text) == []
    assert "None" not in " ".join([text, *report.errors, *report.warnings])


def test_figures_have_words_and_units():
    figures = {"thickness_variation": 0.0044586, "slip_ratio": 1.0, "rms_deviation_mm": 1.234e-5}
    assert list(figure_rows(figures)) == [
        ("thickness variation", "0.446 %"),
        ("friction needed", "1 times the yarn's"),
        ("RMS deviation", "0.000012 mm"),
    ]
