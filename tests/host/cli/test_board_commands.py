import asyncio
import io
import json
from pathlib import Path

import pytest
from prompt_toolkit import PromptSession
from prompt_toolkit.input import create_pipe_input
from prompt_toolkit.output import DummyOutput

from camless.board.selftest import selftest_board
from camless.board.upload import table_name
from camless.cli.app import main
from camless.cli.console import Console
from support.boards import make_rig, open_bench, out_and_back

CAM = """kind = "segments"
rpm = 120
segment = [{law = "harmonic", span_deg = 180, to = 2}, {law = "harmonic", span_deg = 180, to = 0}]
"""
RIG = """board = "pico"
[[axis]]
name = "x"
step_pin = 2
dir_pin = 3
steps_per_unit = 80
max_speed = 100
max_accel = 5000
"""
FILES = {
    "cam.toml": CAM,
    "sub/cam.toml": CAM.replace("to = 2", "to = 3"),
    "wrong-key.toml": CAM.replace("rpm", "rmp"),
    "nan.toml": CAM.replace("to = 2", "to = nan"),
    "short.toml": CAM.replace("180, to = 0", "170, to = 0"),
    "bad.cam": "CAMT" + "x" * 100,
    "rig.toml": RIG,
    "missing.toml": RIG.replace("max_speed = 100", ""),
    "twice.toml": RIG.replace("dir_pin = 3", "dir_pin = 2"),
    "absent.toml": RIG.replace("dir_pin = 3", "dir_pin = 31"),
    "pico2.toml": RIG.replace("pico", "pico2"),
}


@pytest.fixture
def camless(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("sub").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")

    def run(line, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        return ending.value.code, *capsys.readouterr()

    return run


def test_run_shows_its_rig_and_its_findings(camless):
    status, output, _ = camless("run swing-nozzle --port sim --cycles 3 --plot run.png")
    assert status == 0
    assert all(words in output for words in ("made up", "Ran 3 cycles", "at most 0.5", "a model"))
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")


def test_json_is_alone_on_standard_output(camless):
    status, output, errors = camless("run cam --port sim --json --vcd run.vcd")
    assert (status, json.loads(output)["axes"][0]["pulses"]) == (0, 3 * 2 * 2 * 200)
    assert "made up" in errors


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("run wrong-key --port sim", 2, "rpm"),
        ("run nan --port sim", 2, "nan.toml"),
        ("run short --port sim", 2, "350"),
        ("run cam --rig missing --port sim", 2, "max_speed"),
        ("flash --rig twice --port sim", 2, "used twice"),
        ("selftest --rig absent --port sim", 2, "does not exist"),
        ("run cam --rig rig --port sim --rpm 5000", 1, "highest speed"),
        ("run cam --port sim --rpm 20000", 1, "10000"),
        ("run cam --port sim --rpm nan", 2, "rpm"),
        ("run cam --port sim --rpm 0", 2, "rpm"),
        ("run cam --port sim --cycles 0", 2, "cycles"),
        ("run cam --port sim --plot run.txt", 2, ".png"),
        ("run cam --port sim --plot no/run.png", 2, "folder"),
        ("run cam --port no-such-port --vcd run.vcd", 2, "--vcd"),
        ("run cam cam --rig rig --port sim", 2, "one cam for each axis"),
        ("run cam cam cam cam cam --port sim", 2, "1 to 4"),
        ("run bad.cam --port sim", 2, "camless upload"),
        ("run cam --rig pico2 --port emu", 2, "RP2040"),
        ("upload bad.cam --port sim", 2, "bad.cam is damaged"),
        ("upload gone.cam --port sim", 2, "gone.cam"),
        ("upload cam sub/cam --port sim", 2, "rename"),
        ("console --port no-such-port", 2, "no such device"),
    ],
)
def test_bad_input_gets_one_message(camless, line, status, words):
    code, output, errors = camless(line)
    assert (code, errors.count("error:")) == (status, 1)
    assert words in errors
    assert "Ran" not in output


def test_upload_takes_cam_files_and_exported_tables(camless):
    camless("export swing-nozzle -o Nozzle.cam")
    status, output, _ = camless("upload cam Nozzle.cam --port sim")
    assert status == 0
    assert "Stored cam:" in output
    assert f"Stored nozzle: {Path('Nozzle.cam').stat().st_size} bytes" in output


def test_any_stem_gets_a_name_of_its_own():
    assert table_name("My Cam v1.2") == "my-cam-v1-2"
    names = [table_name(stem) for stem in ("кулачок", "сопло", "none", "a" * 40, "a" * 41, "@rig", "rig")]
    assert len(set(names)) == len(names)
    assert all(name.isascii() and len(name) <= 32 and name != "none" and "@" not in name for name in names)


def test_flash_on_sim(camless):
    status, output, _ = camless("flash --rig rig --port sim")
    assert (status, "answers on sim" in output) == (0, True)


def test_selftest_does_not_move_an_axis_unasked(camless):
    assert "skipped axis x" in camless("selftest --rig rig --port sim")[1]
    status, output, _ = camless("selftest --rig rig --port sim --yes")
    assert (status, "407 pulses up and 400 down" in output) == (0, True)


def test_selftest_keeps_the_driver_disabled_and_the_position():
    with open_bench("sim", make_rig()) as board:
        board.command("jog 1")
        board.wait_until_at_rest()
        board.command("release")
        for pin in (2, 4):
            board.bench.watch(pin)
        assert all(finding.passed for finding in selftest_board(board, None, lambda axis: False))
        assert len(board.bench.trace(2).rises_s) == 814
        assert board.bench.trace(4).levels.all()
        assert (board.status().positions, board.command("list").values("tables")) == ((1,), [])


def test_selftest_fails_on_a_wrong_count():
    with open_bench("sim", make_rig()) as board:
        board.bench.module("camless_fw.ports.rp2.engine").Engine.counted = lambda engine: (807, 0)
        finding = list(selftest_board(board, None, lambda axis: False))[-1]
    assert finding.passed is False
    assert "807 pulses up and 0 down" in finding.detail


def test_a_script_can_be_piped_to_the_console(camless):
    status, output, _ = camless("console --port sim", "\ufefflist\r\n\nrpm\t30\njog 5°\nspin\nexit\nstart\n")
    answers = [line for line in output.splitlines() if not line.startswith("!")]
    assert status == 0
    assert [line.split()[0] for line in answers] == ["ok", "ok", "error", "error"]
    assert "swing-nozzle" in answers[0]


def test_the_console_completes_recalls_and_lets_time_pass():
    async def type_in(keys, session, bench):
        def shows(text):
            return lambda: session.default_buffer.text == text

        def has_moved(steps):
            return lambda: bench.net_steps(2, 3) == steps and bench.seconds > bench.trace(2).times_s[-1] + 0.1

        script = [("us\t", shows("use")), (" te\t", shows("use test-wave")), ("\r", shows(""))]
        script += [("jog 0.5\r", has_moved(40)), ("\x1b[A", shows("jog 0.5")), ("\r", has_moved(80))]
        for text, done in script:
            keys.send_text(text)
            while not done():
                await asyncio.sleep(0.01)
        keys.send_text("\x04")

    async def converse(keys, board):
        session = PromptSession(input=keys, output=DummyOutput())
        await asyncio.gather(Console(board).interact(session), type_in(keys, session, board.bench))

    with open_bench("sim", make_rig(), out_and_back(1)) as board, create_pipe_input() as keys:
        asyncio.run(converse(keys, board))
        status = board.status()
    assert (status.tables, status.positions) == (("test-wave",), (1,))
