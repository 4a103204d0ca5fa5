"""A host that stops reading, goes away or is killed in mid-run."""

import pytest

from camless.board.client import Board
from camless.board.traces import steps_of
from support.boards import MODELS, PICOS, make_rig, say
from support.faults import (
    WAVE,
    assert_rests,
    assert_undisturbed,
    last_pulse_s,
    pulses,
    set_running,
)

STOP_ON_SILENCE = {"on_silence": "stop", "timeout_s": 0.5}


def stop_reading(board):
    """Ask for more than the link can hold."""
    board.bench.host_reads = False
    board.link.write(b"status\rhelp\r")


@pytest.mark.targets(*MODELS)
def test_a_host_that_stops_reading_does_not_disturb_the_motion(bench_board, target, rig):
    board = bench_board(rig, WAVE)
    since_s = set_running(board, rig)
    stop_reading(board)
    for _ in range(50):  # for longer than the watchdog would wait
        board.link.write(b"status\r")
        board.link.sleep(0.1)
    board.bench.host_reads = True
    assert_undisturbed(Board(board.link), rig, target, since_s)


@pytest.mark.targets("sim")
def test_a_host_that_reads_in_a_trickle_does_not_hang_the_main_loop(bench_board, target, rig):
    board = bench_board(rig, WAVE)
    bench, since_s = board.bench, set_running(board, rig)
    stop_reading(board)
    for _ in range(8):
        bench.run(0.45)  # each write then ends just before MicroPython would give up on it
        bench.host_reads = True
        bench.console.deliver()
        bench.host_reads = False
    bench.host_reads = True
    assert_undisturbed(Board(board.link), rig, target, since_s)


def test_estop_is_obeyed_from_a_host_that_does_not_read(bench_board, rig):
    board = bench_board(rig, WAVE)
    set_running(board, rig)
    stop_reading(board)
    board.link.write(b"estop\r")
    typed_s = board.seconds
    board.link.sleep(1.12)
    assert last_pulse_s(board, rig) < typed_s + 1.08  # MicroPython waits 0.5 s twice in one write

    board.bench.host_reads = True
    board.link.sleep(0.03)
    assert board.link.read(0).endswith(b"\r\n")  # so the next answer has a line of its own
    status = Board(board.link).status()
    assert (status.fault, status.steps) == ("estop", pulses(board, rig))


@pytest.mark.targets(*MODELS)
@pytest.mark.parametrize("last_words", [b"", b"help\r", b"rpm 1", b"status\r\x00\xff"])
def test_a_new_client_finds_the_run_of_a_killed_one_undisturbed(bench_board, target, rig, last_words):
    killed = bench_board(rig, WAVE)
    since_s = set_running(killed, rig)
    killed.link.write(last_words)
    killed.link.sleep(2.5)  # longer than the default timeout_s
    board = Board(killed.link)
    assert (board.stored_rig(), board.store_rig(rig)) == (rig, False)
    assert board.command("list").values("tables") == ["wave"]
    assert_undisturbed(board, rig, target, since_s)


@pytest.mark.targets(*MODELS)
def test_a_rig_can_stop_on_its_ramp_when_the_host_falls_silent(bench_board, target):
    rig = make_rig(target, host=STOP_ON_SILENCE)
    board = bench_board(rig, WAVE)
    set_running(board, rig)
    for _ in range(4):
        board.sleep(0.45)
        assert board.status().state == "running"
    spoke_s = board.seconds
    board.sleep(1)
    assert_rests(board, rig, "host")
    assert 0.5 < last_pulse_s(board, rig) - spoke_s < 0.62  # the ramp takes 0.05 s
    status = board.status()
    assert status.steps[0] == pytest.approx(80 * WAVE.motion.position(status.angle_deg), abs=0.55)
    steps = steps_of(board.bench, rig, rig.axis[0])
    assert steps.peak_rates(0.6 if target in PICOS else 2)[1] <= 80 * rig.axis[0].max_accel

    say(board, "clear", "start 1")
    assert_rests(board, rig)


@pytest.mark.targets(*MODELS)
def test_silence_stops_a_jog_too_and_is_no_fault_at_rest(bench_board, target):
    rig = make_rig(target, host=STOP_ON_SILENCE)
    board = bench_board(rig)
    board.sleep(1)
    say(board, "jog 1000")
    board.sleep(1)
    assert_rests(board, rig, "host")
    assert 0.49 * 50 < board.status().positions[0] < 0.55 * 50  # it jogs at 50 mm/s


@pytest.mark.targets(*MODELS)
def test_a_run_that_no_host_started_needs_no_host(bench_board, target):
    rig = make_rig(target, host=STOP_ON_SILENCE, power_up={"start": True})
    board = bench_board(rig, WAVE)
    say(board, "use wave", "rpm 300", "save")
    board.bench.power_cycle()
    board.sleep(0.5)
    since_s = board.seconds
    board.sleep(1)
    assert_undisturbed(Board(board.link), rig, target, since_s)
