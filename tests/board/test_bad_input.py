"""Bad input at the serial port gets one error, moves nothing, and leaves what is stored as it was."""

import pytest

from camless.board.config import encode_rig
from camless.board.replies import CommandError
from camless.rig.limits import speed_limits
from camless.table.compiler import compile_table
from support.boards import make_rig, out_and_back, say

NONSENSE = (
    "spin",
    "rpm",
    "rpm nan",
    "rpm inf",
    "rpm 1e99",
    "rpm 10 20",
    "jog nan",
    "jog 1 no-such-axis",
    "start -1",
    "start 1.5",
    "use no-such-table",
    "put ../main.py 10",
    "data AAAA",
)


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :]


def test_nonsense_gets_an_error_and_moves_nothing(any_board):
    before = any_board.status()
    assert [line for line in NONSENSE if any_board.send(line).ok] == []
    any_board.sleep(0.02)
    assert any_board.status() == before


def test_a_corrupt_table_or_rig_leaves_the_stored_one(board, rig):
    table = compile_table(out_and_back(0.5)).to_bytes()
    board.put("test-wave", table)
    damaged_rig = flipped(encode_rig(rig), 40)
    for name, bad in (("test-wave", flipped(table, 90)), ("test-wave", table[:-1]), ("@rig", damaged_rig)):
        with pytest.raises(CommandError):
            board.put(name, bad)
    assert board.get("test-wave") == table
    assert not board.store_rig(rig)


def test_a_table_damaged_in_flash_is_named_and_never_run(bench_board, target):
    table = compile_table(out_and_back(1)).to_bytes()
    board = bench_board(
        make_rig(target), files={"camless/bad.cam": flipped(table, 40), "camless/good.cam": table}
    )
    assert board.command("list").fields == {"tables": "good", "damaged": "bad"}
    assert not board.send("use bad").ok
    assert not board.send("start").ok


def test_the_board_enforces_the_limits_itself(bench_board, target):
    rig, cam = make_rig(target, {"max_position": 12}), out_and_back(10)
    board = bench_board(rig, cam, out_and_back(13, "too-far"))
    highest_rpm = speed_limits(cam, rig)[0].rpm
    assert not (board.send("use too-far").ok and board.send("rpm 1").ok and board.send("start").ok)
    say(board, f"use {cam.name}", f"rpm {0.99 * highest_rpm:.3f}")
    assert not (board.send(f"rpm {1.02 * highest_rpm:.3f}").ok and board.send("start").ok)
    assert not board.send("jog 12.5").ok
    board.sleep(0.05)
    assert board.status().steps == (0,)
