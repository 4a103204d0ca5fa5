"""The timer's ramp shares each axis's acceleration with the cam."""

import math

import pytest

from camless.board.judge import Law, distance_at_speed
from camless.board.traces import steps_of
from support.boards import make_rig, out_and_back, say, steady_window

pytestmark = pytest.mark.targets("sim")
CAM = out_and_back(20)
AXIS = {"max_speed": 1000, "max_accel": 4000}
TOP_RPM = math.floor(math.sqrt(0.99 * 4000 / 10) * 30 / math.pi * 1000) / 1000  # 10 mm · ω² is 99 % of it


def test_at_the_highest_speed_the_ramps_are_softened_and_the_cycles_are_exact(bench_board):
    rig = make_rig("sim", AXIS)
    board = bench_board(rig, CAM)
    say(board, f"use {CAM.name}")
    assert board.send(f"rpm {TOP_RPM + 0.01}").code == "limit"
    say(board, f"rpm {TOP_RPM}", "start 8")
    window = steady_window(board, TOP_RPM, 0.4)
    assert board.wait_until_at_rest().master_deg == 8 * 360
    steps = steps_of(board.bench, rig, rig.axis[0])
    assert (len(steps.times_s), steps.end) == (8 * 3200, 0)
    assert distance_at_speed(steps, Law.of(CAM.motion, rig.axis[0]), TOP_RPM, window).worst <= 0.55
    assert 0.95 * 4000 < steps.peak_rates(0.55)[1] / 80 <= 4000
    assert steps.times_s[-1] - steps.times_s[0] < 1.3 * 8 * 60 / TOP_RPM


@pytest.mark.parametrize(("accel_rpm_s", "rpm", "cycles"), [(60, 60, 3), (10, 150, 1), (1e5, -30, 1)])
def test_counted_cycles_take_the_time_that_the_ramp_gives(bench_board, accel_rpm_s, rpm, cycles):
    rig = make_rig("sim", {"max_accel": 1e6}, master={"accel_rpm_s": accel_rpm_s})
    board = bench_board(rig, CAM)
    say(board, f"use {CAM.name}", f"rpm {rpm}", f"start {cycles}")
    start_s = board.seconds
    final = board.wait_for(lambda status: status.at_rest, poll_s=0.01)
    assert (final.master_deg, final.steps) == (math.copysign(360 * cycles, rpm), (0,))
    top_rpm = min(abs(rpm), math.sqrt(60 * cycles * accel_rpm_s))
    assert board.seconds - start_s == pytest.approx(60 * cycles / top_rpm + top_rpm / accel_rpm_s, abs=0.1)
