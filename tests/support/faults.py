"""A running board to inject faults into, and what must hold afterwards."""

import json

from camless.board.config import MAGIC, board_config
from camless.board.judge import Law, distance_at_speed
from camless.board.traces import steps_of
from camless.table.container import seal
from support.boards import PICOS, out_and_back, say, steady_window

WAVE = out_and_back(2.5, "wave")
RPM = 300


def set_running(board, rig):
    """Every axis follows WAVE at a steady speed. Returns the time."""
    say(board, *(f"use wave {axis.name}" for axis in rig.axis), f"rpm {RPM}", "start")
    return steady_window(board, RPM, 0)[1]


def pulses(board, rig):
    """The net steps at each axis's pins, since power-up."""
    return tuple(steps_of(board.bench, rig, axis).end for axis in rig.axis)


def last_pulse_s(board, rig):
    return max(steps_of(board.bench, rig, axis).times_s[-1] for axis in rig.axis)


def assert_rests(board, rig, fault=None):
    """The board comes to rest with this fault, stays there, and has counted every pulse."""
    status = board.wait_until_at_rest()
    rested_s = board.seconds
    board.sleep(0.03)
    assert (status.state, status.fault) == ("fault" if fault else "idle", fault)
    assert status.steps == pulses(board, rig)
    assert all(not steps_of(board.bench, rig, axis).count_in((rested_s, board.seconds)) for axis in rig.axis)
    assert not fault or any(notice.startswith(f"fault {fault} ") for notice in board.notices)


def assert_undisturbed(board, rig, target, since_s):
    """The pins have followed the law from `since_s` until now, and `stop` then loses no step."""
    axis = rig.axis[0]
    steps = steps_of(board.bench, rig, axis)
    found = distance_at_speed(steps, Law.of(WAVE.motion, axis), RPM, (since_s, board.seconds))
    assert found.worst <= (0.55 if target in PICOS else 1)
    say(board, "stop")
    assert_rests(board, rig)


def flipped(data, bit):
    return (int.from_bytes(data, "little") ^ 1 << bit).to_bytes(len(data), "little")


def sealed_rig(config):
    """A rig file with a good checksum, whatever `config` is."""
    text = json.dumps(config).encode()
    return seal(MAGIC, len(text).to_bytes(4, "little") + text)


def plain_config(rig):
    return json.loads(json.dumps(board_config(rig)))
