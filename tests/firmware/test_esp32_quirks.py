"""Traps in MicroPython's ESP32 port, which the models reproduce."""

from dataclasses import replace

import numpy as np
import pytest

from camless.table.compiler import compile_table
from camless.table.table import CYCLE, MAX_ROWS
from support.boards import make_rig, open_bench, out_and_back, say, steady_window
from support.machine import assert_stands, steps

WAVE = out_and_back(1)


def test_the_timer_is_started_more_than_256_times():
    rig = make_rig("esp32-rmt")
    with open_bench("esp32-rmt", rig) as board:
        for _ in range(260):
            say(board, "jog 0.0125")
            board.sleep(0.05)
        assert steps(board, rig).end == 260


def test_an_idle_board_feeds_the_watchdog_that_it_cannot_stop():
    rig = make_rig("esp32-rmt")
    with open_bench("esp32-rmt", rig) as board:
        say(board, "jog 1")
        board.wait_until_at_rest()
        say(board, "probe x", "probe off")  # which set the rig up anew
        board.bench.chip.watchdog.start(1000)  # in place of eleven days
        board.sleep(2)
        assert board.bench.resets == []


def test_a_train_that_micropython_miscounts_does_not_hang_the_next_reversal():
    rig = make_rig("esp32-rmt")
    with open_bench("esp32-rmt", rig, WAVE) as board:
        board.bench.chip.rmt_channels[0].miscounted = True
        say(board, f"use {WAVE.name}", "rpm 600", "start 2")
        assert board.wait_until_at_rest().state == "idle"
        assert len(steps(board, rig).times_s) == 320
        assert_stands(board, rig)


@pytest.mark.parametrize("backend", ["esp32-rmt", "esp32-i2s"])
def test_the_largest_table_is_read_from_flash_in_mid_motion(backend):
    rows = np.column_stack([np.arange(MAX_ROWS) * (CYCLE // MAX_ROWS), np.zeros((MAX_ROWS, 7), int)])
    files = {"camless/largest.cam": replace(compile_table(WAVE, 80), rows=rows).to_bytes()}
    with open_bench(backend, make_rig(backend), WAVE, files=files) as board:
        say(board, f"use {WAVE.name}", "rpm 600", "start")
        steady_window(board, 600, 0)
        say(board, "use largest")
        board.sleep(0.2)
        assert board.status().state == "running"


@pytest.mark.parametrize("backend", ["esp32-rmt", "esp32-i2s"])
def test_cutting_a_servo_off_never_masks_the_interrupts_of_queued_steps(backend):
    rig = make_rig(backend, {}, {"motor": "servo", "us_per_unit": 100, "frame_hz": 333})
    with open_bench(backend, rig, WAVE) as board:
        say(board, f"use {WAVE.name} x", f"use {WAVE.name} y", "rpm 300")
        for third in range(3):
            say(board, "start")
            steady_window(board, 300, 0.001 * third)
            say(board, "estop", "clear")
        assert board.bench.chip.pwms[0].stalls == 0
