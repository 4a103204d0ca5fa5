"""The main job through the serial port alone, so that a real board can run it too."""

import pytest

from camless.board.selftest import selftest_board
from camless.board.upload import store_tables, tables_for
from camless.rig.limits import speed_limits
from support.boards import out_and_back, say

STROKE_STEPS = 100


@pytest.fixture
def cam(rig):
    return out_and_back(float(STROKE_STEPS / rig.axis[0].resolution))


@pytest.fixture
def rpm(cam, rig):
    return min(300, int(speed_limits(cam, rig)[0].rpm / 2))


@pytest.fixture
def loaded(board, rig, cam, rpm):
    store_tables(board, tables_for([cam], rig))
    others = [f"use none {axis.name}" for axis in rig.axis[1:]]
    say(board, "rpm 0", f"use {cam.name} {rig.axis[0].name}", *others, f"rpm {rpm}")
    return board


def test_the_console_suits_a_plain_terminal(any_board):
    words = {line.split()[0] for line in any_board.command("help").text}
    assert {"help", "list", "status", "use", "rpm", "start", "stop", "estop", "clear", "jog", "zero"} <= words
    for line in (b"STATUS\r", b"  Status \n", b"status\r\n", b"\r\n\r\nstatus\r"):
        any_board.link.write(line)
        assert any_board.read_reply()["state"] == "idle"
    assert "tables" in any_board.command("LIST").fields  # so no line had a second answer


def test_a_new_client_gets_past_half_a_line(any_board):
    any_board.link.write(b"jog 10")
    any_board.greet()
    assert any_board.status().state == "idle"


def test_whole_cycles_end_where_they_began_in_both_directions(loaded, rpm):
    start_deg = loaded.status().master_deg
    say(loaded, "start 2")
    forwards = loaded.wait_until_at_rest()
    assert (forwards.state, forwards.master_deg) == ("idle", pytest.approx(start_deg + 720))
    assert "idle" in loaded.notices
    say(loaded, f"rpm {-rpm}", "start 1")
    backwards = loaded.wait_until_at_rest()
    assert backwards.master_deg == pytest.approx(start_deg + 360)
    assert backwards.steps == forwards.steps


def test_stop_keeps_the_axis_on_the_cam_and_estop_latches(loaded, rig, cam, rpm):
    say(loaded, "start")
    loaded.wait_for(lambda status: status.rpm == rpm)
    say(loaded, "stop")
    stopped = loaded.wait_until_at_rest()
    miss = stopped.positions[0] - cam.motion.position(stopped.angle_deg)
    assert abs(miss) * rig.axis[0].resolution < 0.6

    say(loaded, "start", "estop")
    assert loaded.wait_until_at_rest().fault == "estop"
    assert not loaded.send("start").ok
    say(loaded, "clear")
    assert loaded.status().state == "idle"


def test_jog_and_zero(board, rig):
    axis, before = rig.axis[0], board.status()
    for steps, total in ((40, 40), (-40, 0)):
        say(board, f"jog {float(steps / axis.resolution):.6f} {axis.name}")
        assert board.wait_until_at_rest().steps[0] == before.steps[0] + total
    if board.bench:  # a real machine keeps its origin
        say(board, "jog 0.25")
        assert board.wait_until_at_rest().positions == (0.25,)
        say(board, "zero")
        assert board.status().positions == (0,)


def test_selftest_passes(board, rig):
    findings = list(selftest_board(board, rig, lambda axis: False))
    assert [finding for finding in findings if finding.passed is False] == []
    assert len(findings) == 3 + len(rig.axis)
