"""The shipped cams and rigs, on the virtual board."""

import pytest

from camless.board.judge import Law, distance_at_speed
from camless.board.made_up_rig import made_up_rig
from camless.files.cam_file import load_cam
from camless.files.examples import example_names
from support.boards import make_rig, say, steady_window
from support.machine import assert_within_limits, steps

pytestmark = pytest.mark.targets("sim")


@pytest.mark.parametrize("name", example_names())
def test_each_example_follows_its_law_within_06_step(bench_board, name):
    cam = load_cam(name)
    rig = made_up_rig([cam], cam.rpm)
    board = bench_board(rig, cam)
    say(board, f"use {name}", "start")
    window = steady_window(board, cam.rpm, 60 / cam.rpm)
    found = distance_at_speed(steps(board, rig), Law.of(cam.motion, rig.axis[0]), cam.rpm, window)
    assert found.pulses >= 400
    assert found.worst <= 0.6
    assert_within_limits(board, rig)


def test_the_indexer_is_exact_after_1000_cycles_of_a_fractional_number_of_steps(bench_board, target):
    axis = {"steps_per_unit": "3200/2520", "max_speed": 1e5, "max_accel": 5e7}  # 3200 / 7 steps a turn
    rig = make_rig(target, axis, master={"accel_rpm_s": 1e5})
    board = bench_board(rig, load_cam("gear-indexer"))
    say(board, "use gear-indexer", "rpm 5000", "start 1000")
    board.sleep(12)
    status = board.wait_until_at_rest()
    assert (status.state, status.master_deg) == ("idle", 360_000)
    assert steps(board, rig).end == status.steps[0] == round(1000 * 3200 / 7)
