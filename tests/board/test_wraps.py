"""Every counter starts just before it would wrap, and runs across that both ways, in 32 bits."""

import numpy as np
import pytest

from camless.board.judge import Law, distance_at_speed
from camless.board.sources import layout_constants
from camless.board.traces import steps_of
from camless.sim.bench import Shaft
from support.boards import SPARE_PINS, make_rig, say, steady_window
from support.machine import feed

LAYOUT = layout_constants()
LAP = LAYOUT["LAP"]
FEED = feed(1.255, "feed", "cycloidal")
FEED_STEPS = 100.4
QUICK = {"max_accel": 1e5}
PRESET_PIN, A_PIN, B_PIN = SPARE_PINS[:3]

# boot.py cannot reach the kernel before main.py has cleared it, so a pin presets it later.
PRESET = """
import machine
def preset(_):
    from camless_fw.kernel.state import AXES, MASTER, SHAFT
{}
machine.Pin({}, machine.Pin.IN, machine.Pin.PULL_DOWN).irq(preset, machine.Pin.IRQ_RISING)
"""


def presetting(*lines):
    return {"boot.py": PRESET.format("\n".join(f"    {line}" for line in lines), PRESET_PIN).encode()}


def word(block, name, value):
    return f"{block}[{LAYOUT[name]}] = {value}"


def preset(board):
    board.bench.drive(PRESET_PIN, True)
    board.sleep(0.01)


@pytest.mark.targets("emu")
@pytest.mark.parametrize("way", [1, -1])
def test_the_angle_the_cycles_and_the_position_cross_32_bits(bench_board, way):
    """22 laps are just beyond 2 ** 31, and the words themselves carry into the next lap."""
    near, laps = way * (LAP - 150), way * 21
    lines = [word("AXES[0]", name, near) for name in ("A_STEPS", "A_WHOLE", "A_BASE")]
    lines += [word("AXES[0]", "A_LAPS", laps), word("MASTER", "M_CYCLE_LAPS", laps)]
    lines += [word("MASTER", "M_CYCLE", way * (LAP - 1))]
    rig = make_rig("emu", QUICK, master={"accel_rpm_s": 100_000})
    board = bench_board(rig, FEED, files=presetting(*lines))
    preset(board)
    before = board.status()
    assert (before.steps, before.cycle) == ((laps * LAP + near,), way * (22 * LAP - 1))

    for rpm, cycles_on in ((way * 1800, way * 5), (-way * 1800, 0)):
        say(board, "use feed", f"rpm {rpm}", "start 5")
        after = board.wait_until_at_rest()
        pins = steps_of(board.bench, rig, rig.axis[0])
        assert pins.end == after.steps[0] - before.steps[0] == round(cycles_on * FEED_STEPS)
        assert (after.cycle, after.angle_deg) == (before.cycle + cycles_on, 0)
    assert len(pins.times_s) == 2 * 502


@pytest.mark.targets("emu")
def test_the_encoders_counters_cross_their_wraps(bench_board):
    """The state machines count down from 0, so they wrap with the first edge in either direction."""
    master = {"source": "encoder", "a_pin": A_PIN, "b_pin": B_PIN, "counts_per_turn": 400}
    rig = make_rig("emu", QUICK, master=master)
    board = bench_board(rig, FEED, files=presetting(word("SHAFT", "S_COUNT", LAP - 100)))
    say(board, "use feed", "start")
    board.wait_for(lambda status: status.state == "running", poll_s=0.01)
    preset(board)
    start_s = board.seconds

    def counts_at(times_s):
        turn = np.clip((times_s - start_s) / 0.3, 0, 1) * 2 * np.pi
        return 400 * np.sin(turn) * (1 - np.cos(turn)) / 1.3

    board.bench.turn(Shaft(A_PIN, B_PIN, counts_at, 400))
    board.sleep(0.45)
    pins = steps_of(board.bench, rig, rig.axis[0])
    assert (pins.positions.max(), pins.positions.min(), pins.end) == (100, -100, 0)
    assert board.status().steps == (0,)


@pytest.mark.targets("emu")
@pytest.mark.parametrize("wrap_us", [2**32, 2**30 * 1000], ids=["microseconds", "milliseconds"])
def test_the_clock_wraps_in_mid_run(bench_board, wrap_us):
    """The chip's low word wraps at 2 ** 32 µs, and MicroPython's ticks_us and ticks_ms at 2 ** 30."""
    rig = make_rig("emu", QUICK, master={"accel_rpm_s": 100_000}, host={"on_silence": "stop"})
    board = bench_board(rig, FEED)
    say(board, "use feed", "rpm 1800")
    wrap_s = board.seconds + 0.15
    board.bench._chip.peripherals[0x40054]._epoch_nanos = wrap_s * 1e9 - wrap_us * 1e3
    board.greet()
    say(board, "start 8")
    window = steady_window(board, 1800, 0.1)
    assert window[0] < wrap_s < window[1]
    assert board.wait_until_at_rest().state == "idle"
    pins = steps_of(board.bench, rig, rig.axis[0])
    assert pins.end == 803
    assert distance_at_speed(pins, Law.of(FEED.motion, rig.axis[0]), 1800, window).worst <= 0.6
