"""What was stored with a release opens whole, and what was written against one keeps working.

Each folder of fixtures/releases was made by that release's own code: see record.py there.
"""

import inspect
import json
import pkgutil
from pathlib import Path

import numpy as np
import pytest
import typer

from camless import Table, check_cam, load_cam, load_rig, run_cams
from camless.board.connect import attach
from camless.board.link import BenchLink
from camless.cli.app import app, main
from camless.judge.traces import steps_of, watch_outputs
from camless.payload.build import compile_firmware
from camless.payload.config import decode_rig
from camless.sim.virtual.board import VirtualBoard
from camless.table.container import checksum
from camless.table.evaluate import steps_at
from support.boards import open_bench, steady_window
from support.pc import PICO, Pc
from support.released_board import ReleasedBoard, files_in, files_left_by, whole_copy

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("fixtures/releases/*/interface.json"))
ANGLES_DEG = np.arange(7.0, 360, 30)


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path_factory):
    return whole_copy(request.param, tmp_path_factory.mktemp("release"))


def recorded(release, part):
    return json.loads((release / f"{part}.json").read_bytes())


def keys_in(value, place=""):
    """Each value of a JSON document, by its path."""
    if not isinstance(value, dict | list):
        return {place: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {path: leaf for key, part in parts for path, leaf in keys_in(part, f"{place}/{key}").items()}


def test_its_cam_files_and_tables_give_the_motion_that_they_gave(release):
    for name, then in recorded(release, "cams").items():
        cam = load_cam(release / f"cams/{name}.toml")
        table = Table.from_bytes((release / f"cams/{name}.cam").read_bytes())
        assert (cam.rpm, cam.motion.unit) == (table.rpm, table.unit) == (then["rpm"], then["unit"]), name
        # A drawing is fitted, and a later fit may use the same tolerance, 0.005 mm, in another way.
        tolerance = 0.01 if cam.kind == "outline" else 1e-6
        assert cam.motion.position(ANGLES_DEG) == pytest.approx(then["positions"], abs=tolerance), name
        assert steps_at(table, 100, ANGLES_DEG) / 100 == pytest.approx(then["positions"], abs=0.001), name
        assert set(then["figures"]) <= set(check_cam(cam).figures), name


def test_its_rig_files_and_stored_rigs_keep_every_key(release):
    for path in sorted(release.glob("rigs/*.toml")):
        name, rig, stored = path.stem, load_rig(path), path.with_suffix(".stored").read_bytes()
        # After the envelope come a length, the board's part, and the keys as that release understood them.
        then = json.loads(stored[20 + int.from_bytes(stored[16:20], "little") :])
        for now in (rig, decode_rig(stored)):
            assert keys_in(now.model_dump(mode="json")).items() >= keys_in(then).items(), name
        with open_bench("sim", rig, files={"camless/rig": stored}) as board:
            assert (board.identity["rig"], board.status().state) == (checksum(stored), "idle"), name


def test_its_arguments_flags_and_json_keys_are_still_there(release):
    then, commands = recorded(release, "interface"), typer.main.get_command(app).commands
    for name, arguments in then["arguments"].items():
        now = list(inspect.signature(pkgutil.resolve_name(name)).parameters.values())
        assert [one.name for one in now[: len(arguments)]] == arguments, name
        assert all(one.default is not one.empty for one in now[len(arguments) :]), name
    for name, flags in then["flags"].items():
        assert set(flags) <= {flag for one in commands[name].params for flag in one.opts}, name
    check = check_cam(load_cam(release / "cams/pusher.toml"), load_rig(release / "rigs/pico-drv8825.toml"))
    run = run_cams([release / "cams/pusher.toml"], release / "rigs/pico-drv8825.toml", "sim", cycles=1)
    assert set(keys_in(then["check_json"])) <= set(keys_in(check.as_dict()))
    assert set(keys_in(then["run_json"])) <= set(keys_in(run.as_dict()))


def test_its_console_words_and_keys_are_still_there(release):
    then = recorded(release, "interface")
    with attach(BenchLink("sim", VirtualBoard("pico", files_in(release / "board")))) as board:
        words = {line.split()[0] for line in board.command("help").text}
        assert {line.split()[0] for line in then["help"]} <= words
        for line, answer in then["answers"].items():
            assert {pair.split("=")[0] for pair in answer.split()[1:]} <= set(board.command(line).fields)


def pusher_mm(angles_deg):
    """Cycloidal to 15 mm in 120°, a dwell of 50°, and the 3-4-5 polynomial back in 110°."""
    up, down = np.clip(angles_deg % 360 / 120, 0, 1), np.clip((angles_deg % 360 - 170) / 110, 0, 1)
    return 15 * (up - np.sin(2 * np.pi * up) / (2 * np.pi) - down**3 * (10 - 15 * down + 6 * down**2))


def feed_mm(angles_deg):
    """A modified sine of 25 mm in 200°."""
    cycles, x = angles_deg // 360, np.clip(angles_deg % 360 / 200, 0, 1)
    ends = np.where(x < 0.5, 0, 4) - np.sin(4 * np.pi * x) / 4
    middle = 2 - 9 / 4 * np.sin(np.pi / 3 + 4 * np.pi * x / 3)
    return 25 * (cycles + (np.pi * x + np.where(abs(x - 0.5) < 3 / 8, middle, ends)) / (4 + np.pi))


def test_its_board_is_flashed_and_then_runs_what_was_saved(release, monkeypatch, tmp_path, capsys):
    old, pico = files_left_by(release), ReleasedBoard(release, tmp_path / "flash")
    Pc(monkeypatch, tmp_path).plug_in(PICO, pico)
    with pytest.raises(SystemExit) as ending:
        main(["flash"])
    output = capsys.readouterr().out
    assert (ending.value.code, "Tables: pusher, strip-feed." in output) == (0, True)
    assert "0.1.0" not in output
    assert "now calls that 0" not in output
    stored = {path: data for path, data in old.items() if path.startswith("camless/")}
    assert pico.bench.read_files() == compile_firmware("pico") | stored  # so no stale module is left

    rig, saved = load_rig(release / "board-rig.toml"), recorded(release, "interface")["answers"]["status"]
    with attach(BenchLink("sim", pico.bench)) as board:
        status = board.command("status")
        assert set(saved.split()) <= set(status.final.split())
        began_steps = int(status.values("steps")[0])
        pico.bench.power_cycle()
        watch_outputs(pico.bench, rig)
        board.greet()
        start_s, end_s = steady_window(board, 150, 0.85)  # with no word to start it
        pusher, feed = (steps_of(pico.bench, rig, axis) for axis in rig.axis)
        glue_s = pico.bench.trace(11).rises_s

    times_s = np.linspace(start_s, end_s - 0.01, 5000)
    # The glue goes on at 30°, which dates the master to within 2 ms. One time in there must suit both axes.
    closest = []
    for zero_s in glue_s[-1] - 30 / 900 + np.linspace(-0.002, 0.002, 801):
        angles_deg = 900 * (times_s - zero_s) + 360 * (len(glue_s) - 1)
        pusher_miss = began_steps + pusher.at(times_s) - 80 * 0.5 * pusher_mm(angles_deg + 30)
        feed_miss = feed.at(times_s) - 3200 / 90 * feed_mm(angles_deg)
        closest.append(max(abs(pusher_miss).max(), abs(feed_miss).max()))
    assert min(closest) < 0.6
