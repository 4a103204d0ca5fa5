"""Seeded fuzzing of the console and of the stored files, on a virtual board that checks viper's arithmetic.

CAMLESS_FUZZ_ROUNDS=100 makes a longer run.
"""

import copy
import json
import os
import random
import struct
from fractions import Fraction

import pytest

from camless.board.replies import CommandError
from camless.board.traces import steps_of, watch_outputs
from camless.files.cam_file import load_cam
from camless.table.compiler import compile_table
from camless.table.container import seal
from support.boards import SPARE_PINS, make_rig, say
from support.faults import WAVE, flipped, plain_config, pulses, sealed_rig
from support.snippets import virtual_board

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("CAMLESS_FUZZ_ROUNDS", "1"))))

ARGUMENTS = (
    *("wave", "none", "x", "y", "on", "off", "@rig", "@settings", "@", "..", "a/b", "%s", "%", "="),
    *("0", "-0", "1", "-1", "+2", ".5", "5.", ".", "0.0000001", "16", "100", "300", "360", "10000"),
    *("999999999", "-999999999.9999999", "4294967296", "nan", "1e3", "AAAA", "====", "A" * 24),
)
HEADER = struct.Struct("<4siiiiiqqqqqiii")
ODD_VALUES = (None, True, "", "x", "é", [], [0, 0], {}, 0, -1, 1, 0.5, 2**30 - 1, 2**31, -(2**70))
SERVO = {"motor": "servo", "us_per_unit": 10}
ENCODER = {"source": "encoder", "a_pin": 20, "b_pin": 21, "counts_per_turn": 4000}


def mutated(dice, tree):
    """A copy of a JSON tree with one value replaced or dropped."""
    root = {"tree": copy.deepcopy(tree)}

    def places(node):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from places(node[key])

    node, key = dice.choice(list(places(root)))
    if dice.random() < 0.15 and node is not root:
        del node[key]
    else:
        node[key] = dice.choice(ODD_VALUES)
    return root["tree"]


def forged(dice, table):
    """A table with a good checksum, in which a few fields or words are wrong."""
    fields = list(HEADER.unpack_from(table, 16))
    words = list(struct.unpack_from(f"<{(len(table) - 16 - HEADER.size) // 4}i", table, 16 + HEADER.size))
    for _ in range(dice.choice((1, 1, 2, 4))):
        values = dice.choice((fields, words))
        at = dice.randrange(values is fields, len(values))
        bits = 63 if values is fields and 6 <= at <= 10 else 31
        wild = dice.choice((1, -1)) * dice.getrandbits(dice.randint(1, bits))
        values[at] = dice.choice((0, 1, -1, 2**bits - 1, -(2**bits), values[at] // 2, wild, wild, wild))
    payload = HEADER.pack(*fields) + struct.pack(f"<{len(words)}i", *words)
    return seal(b"CAMT", payload[: dice.randrange(len(payload))] if dice.random() < 0.05 else payload)


def accepts(board, name, data):
    try:
        board.put(name, data)
    except CommandError:
        return False
    return True


def halt(board):
    say(board, "estop", "clear")
    assert board.bench.exceptions == board.bench.resets == []


def test_every_line_of_mangled_words_gets_exactly_one_answer(seed):
    dice, rig = random.Random(seed), make_rig("sim", {"min_position": -20, "max_position": 20}, {})
    with virtual_board(rig, WAVE, strict=True) as board:
        words, accepted = [line.split()[0] for line in board.command("help").text], set()
        words = [word for word in words if word not in ("zero", "probe", "echo", "delete")]  # the next test's
        for _ in range(1500):
            line = " ".join([dice.choice(words), *dice.choices(ARGUMENTS, k=dice.choice((0, 0, 1, 1, 2, 3)))])
            if dice.random() < 0.1:
                at = dice.randrange(len(line))
                line = line[:at] + chr(dice.randrange(33, 127)) + line[at + 1 :]
            if board.send(line).ok:
                accepted.add(line.split()[0].lower())
        halt(board)
        assert len(accepted) >= 12
        assert board.status().steps == pulses(board, rig)


def test_any_word_in_any_state_leaves_the_console_working(seed):
    dice, rig = random.Random(seed), make_rig("sim", {}, SERVO)
    lines = (
        *("zero", "zero x", "zero y", "probe x", "probe y", "probe", "probe off", "echo off", "hello"),
        *("delete wave", "delete @settings", "delete @rig", "save", "release", "list", "get @settings"),
        *("use wave", "use wave y", "rpm 300", "start", "stop", "estop", "clear", "jog 1 x", "status"),
    )
    table = compile_table(WAVE, 80).to_bytes()
    with virtual_board(rig, WAVE, strict=True) as board:
        for line in dice.choices(lines, k=500):
            if board.send(line).ok and line == "delete wave":
                board.put("wave", table)
        halt(board)


def test_no_flipped_bit_and_no_cut_gets_past_the_table_loader(seed):
    dice, table = random.Random(seed), compile_table(WAVE, 80).to_bytes()
    with virtual_board(make_rig(), strict=True) as board:
        bits = [*range(8 * 16), *dice.sample(range(8 * len(table)), 50)]
        damaged = [flipped(table, bit) for bit in bits] + [table[:size] for size in range(0, len(table), 23)]
        for data in (*damaged, table + b"\0", dice.randbytes(200)):
            board.bench.flash.load({"camless/bad.cam": data})
            assert board.send("use bad").code == "damaged"


def run_within_limits(board, rig):
    """True if it started. Only a fault excuses stopping harder than max_accel."""
    axis, (before,) = rig.axis[0], board.status().steps
    watch_outputs(board.bench, rig)
    started = board.send("start").ok
    board.sleep(0.12)
    say(board, "stop")
    status = board.wait_until_at_rest()
    say(board, "clear")
    steps = steps_of(board.bench, rig, axis, before)
    speed, acceleration = steps.peak_rates()
    assert status.fault in (None, "overspeed", "travel")
    assert status.steps == (steps.end,)
    assert abs(steps.positions).max(initial=0) <= 80 * axis.max_position
    assert speed <= 80 * axis.max_speed
    assert status.fault == "travel" or round(acceleration) <= 80 * axis.max_accel
    return started


def test_no_forged_table_takes_an_axis_past_its_limits(seed):
    dice = random.Random(seed)
    rig = make_rig("sim", {"min_position": -30, "max_position": 30, "max_accel": 5000})
    tables = [compile_table(cam, 80).to_bytes() for cam in (WAVE, load_cam("strip-feed"))]
    with virtual_board(rig, strict=True) as board:
        runs = 0
        for _ in range(80):
            if not accepts(board, "forged", forged(dice, dice.choice(tables))):
                continue
            say(board, "rpm 0")
            if (chosen := board.send("use forged")).ok:
                say(board, f"rpm {dice.choice((1, -1)) * min(600, float(chosen['max_rpm']))}")
                runs += run_within_limits(board, rig)
        assert runs >= 5
        assert board.bench.exceptions == []


@pytest.mark.parametrize("master", [{}, ENCODER], ids=["timer", "encoder"])
def test_a_forged_rig_never_ends_in_a_traceback(seed, master):
    dice, (home, estop, trigger, switch, button, knob, _) = random.Random(seed), SPARE_PINS
    rig = make_rig(
        "sim",
        {"home_pin": home, "min_position": -5, "max_position": 5, "steps_per_unit": str(Fraction(80, 9))},
        SERVO,
        master=master,
        estop={"pin": estop},
        trigger={"pin": trigger},
        switch=[{"pin": switch, "on_deg": 0, "off_deg": 90}],
        panel={"button_pin": button, "knob_pin": knob},
    )
    with virtual_board(rig, WAVE, strict=True) as board:
        configured = 0
        for _ in range(120):
            board.bench.power_cycle({"camless/rig": sealed_rig(mutated(dice, plain_config(rig)))})
            board.sleep(0.02)
            if board.greet()["rig"] == "none":
                assert board.send("start").code == "no-rig"
                continue
            configured += 1
            for line in (
                "use wave y",
                "rpm 60",
                "jog 0.2 x",
                "stop",
                "home",
                "estop",
                "clear",
                "save",
                "status",
            ):
                board.send(line)
                board.sleep(0.005)
        assert configured >= 5
        assert board.bench.exceptions == []


def test_forged_settings_never_end_in_a_traceback(seed):
    dice, rig = random.Random(seed), make_rig(power_up={"start": True})
    with virtual_board(rig, WAVE, strict=True) as board:
        say(board, "use wave", "rpm 300", "save")
        settings = json.loads(board.get("@settings")[16:])
        texts = [
            json.dumps(tree).encode() for tree in [settings] + [mutated(dice, settings) for _ in range(50)]
        ]
        states = set()
        for text in (*texts, b"", b"{", b"\xff\xfe", b'{"mrpm": NaN, "axes": {}}'):
            board.bench.power_cycle({"camless/settings": seal(b"CAMS", text)})
            board.sleep(0.03)
            board.greet()
            states.add(board.status().at_rest)
        assert states == {True, False}
        assert board.bench.exceptions == []
