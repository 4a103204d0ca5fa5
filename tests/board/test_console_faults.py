"""Whatever arrives on the console, each line gets one error and the motion goes on."""

import random

import pytest

from support.boards import MODELS, make_rig, say
from support.faults import WAVE, assert_undisturbed, pulses, set_running

pytestmark = pytest.mark.targets(*MODELS)

BAD_LINES = {
    b"rpm nan": "value",
    b"rpm -inf": "value",
    b"rpm 1e9": "value",
    b"rpm 0x10": "value",
    b"rpm 1_0": "value",
    b"rpm 1,5": "value",
    b"rpm 1.2.3": "value",
    b"rpm -": "value",
    b"rpm " + b"9" * 200: "value",
    b"rpm 999999999": "limit",
    b"scale -1": "value",
    b"scale 99": "limit",
    b"phase 361": "value",
    b"start 0": "value",
    b"use ../main": "name",
    b"use /camless/wave": "name",
    b"use a\\b": "name",
    b"use @rig": "name",
    b"use " + b"w" * 33: "name",
    b"get ../main.py": "name",
    b"use wav": "missing",
    b"use wave q": "axis",
    b"data AAAA": "upload",
    b"rpm": "usage",
    b"stop now": "usage",
    b"sto": "unknown",
    b"st\x00op": "syntax",
    b"stop\xff": "syntax",
    "rpm ６０".encode(): "syntax",
    b"\x1b[A": "syntax",
    b"stop" + b" " * 247: "syntax",
}
# The first is Ctrl-C, which ends the firmware. The rest end or edit a line.
NOISE = [code for code in range(256) if code not in b"\x03\r\n\x08\x15\x7f\t "]


@pytest.fixture
def running(bench_board, target, rig):
    board = bench_board(rig, WAVE)
    since_s = set_running(board, rig)
    yield board
    board.link.write(b"\rlist\r")
    assert "tables" in board.read_reply().fields  # so no line had a second answer
    assert_undisturbed(board, rig, target, since_s)


def type_slowly(board, data):
    """No faster than an ESP32's UART takes it."""
    for start in range(0, len(data), 100):
        board.link.write(data[start : start + 100])
        board.link.sleep(0.01)


def test_each_bad_line_gets_its_own_error(running):
    codes = {}
    for line in BAD_LINES:
        type_slowly(running, line + b"\r\n")
        codes[line] = running.read_reply().code
    assert codes == BAD_LINES


def test_random_bytes_get_one_error_a_line(running):
    dice = random.Random(1)
    for _ in range(40):
        type_slowly(running, bytes(dice.choices(NOISE, k=dice.choice((1, 6, 40, 300)))) + b"\n")
        assert running.read_reply().code in ("syntax", "unknown")


def test_no_part_of_a_very_long_line_is_obeyed(running):
    for line in (b"estop " * 1000, b" " * 250 + b"estop", b"estop" + b"x" * 300 + b"\b" * 300):
        type_slowly(running, line + b"\r")
        assert running.read_reply().code == "syntax"


def test_half_a_command_does_nothing_however_long_it_waits(running):
    running.link.write(b"rpm 1")
    running.sleep(2)
    running.link.write(b"\x15")
    assert running.status().rpm == 300


def test_a_flood_is_answered_line_for_line(running, target):
    running.link.write(b"spin\r" * 1000)
    running.link.sleep(1.5)
    answers = running.link.read(0).splitlines()
    assert all(answer.startswith(b"error unknown ") for answer in answers)
    assert len(answers) == 1000 if target == "sim" else len(answers) > 50  # a UART drops what overflows
    running.greet()


def test_the_longest_line_and_the_editing_keys_work(bench_board, rig):
    board = bench_board(rig)
    for line in (b"rpm" + b" " * 245 + b"12", b"rpm\t13\x7f\b12", b"estop\x15rpm 12"):
        type_slowly(board, line + b"\r")
        assert board.read_reply().final == "ok rpm=12"


def test_a_new_client_ends_the_probe_of_a_killed_self_test(bench_board, target):
    rig = make_rig(target, {}, {})
    board = bench_board(rig)
    say(board, "jog 0.5 y")
    board.wait_until_at_rest()
    say(board, "probe x")
    board.greet()
    assert board.status().steps == pulses(board, rig) == (0, 40)
