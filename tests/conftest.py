"""The board fixtures.

Board tests run on every bench in support.boards.TARGETS. `pytest --port emu` picks one of those, and
`pytest --port DEVICE` a real board that has the firmware. With a real board, tests that need the
pins are skipped, and so are those that need a rig, unless `--rig RIG` allows them to move its first axis.
"""

import contextlib
import sys
from types import SimpleNamespace

import pytest

from camless.board.connect import connect
from camless.files.rig_file import load_rig
from support.boards import TARGETS, make_rig, open_bench
from support.browser import NO_BROWSER


def pytest_addoption(parser):
    parser.addoption("--port", help=f"a real board's device or URL, or one of {', '.join(TARGETS)}")
    parser.addoption("--rig", help="the real board's rig; tests will store it and move its first axis")


def pytest_configure(config):
    config.addinivalue_line("markers", "targets(*names): run this board test on these benches only")


@pytest.fixture(autouse=True)
def _same_examples_in_any_order(monkeypatch):
    """Hypothesis draws on the constants of whichever modules are loaded, which differs from run to run."""
    if providers := sys.modules.get("hypothesis.internal.conjecture.providers"):
        none = SimpleNamespace(set_for_type=lambda _kind: ())
        monkeypatch.setattr(providers, "_get_local_constants", lambda: none, raising=False)


def pytest_terminal_summary(terminalreporter):
    if any(NO_BROWSER in str(report.longrepr) for report in terminalreporter.stats.get("skipped", ())):
        terminalreporter.write_line(f"Skipped: {NO_BROWSER}.", yellow=True)


def pytest_generate_tests(metafunc):
    if "target" in metafunc.fixturenames:
        marker, port = metafunc.definition.get_closest_marker("targets"), metafunc.config.getoption("--port")
        targets = list(marker.args if marker else TARGETS)
        if port:
            targets = [port] if port in targets or not marker else []
        metafunc.parametrize("target", targets)


@pytest.fixture
def rig(target, request):
    """One stepper, for tests that talk only through the serial port."""
    if target in TARGETS:
        return make_rig(target)
    if not request.config.getoption("--rig"):
        pytest.skip("this test may move a motor: give the board's rig with --rig")
    return load_rig(request.config.getoption("--rig"))


@pytest.fixture
def board(target, rig, request):
    """An idle board with `rig` stored, real or not. On a real one, name tables `test-...`."""
    if target in TARGETS:
        yield request.getfixturevalue("bench_board")(rig)
        return
    with connect(target) as real:
        real.require_idle()
        real.store_rig(rig)
        yield real
        real.send("stop")
        if real.wait_until_at_rest().fault:
            real.send("clear")
        for name in real.command("list").values("tables"):
            if name.startswith("test-"):
                real.send(f"delete {name}")


@pytest.fixture
def any_board(target, request):
    """A board as it is, for tests that neither move nor store anything."""
    if target in TARGETS:
        yield request.getfixturevalue("bench_board")(make_rig(target))
    else:
        with connect(target) as real:
            yield real


@pytest.fixture
def bench_board(target):
    """Opens boards whose pins can be seen: bench_board(rig, *cams, files=None). See `open_bench`."""
    if target not in TARGETS:
        pytest.skip("this test needs the pins of sim or emu")
    with contextlib.ExitStack() as opened:
        yield lambda rig, *cams, **more: opened.enter_context(open_bench(target, rig, *cams, **more))
