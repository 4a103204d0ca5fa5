"""Uneven marks, with the sensor several pieces before the cut. Each cut is on a mark that was seen."""

import numpy as np
import pytest

from camless.check import check_cam
from support.boards import MODELS, say
from support.jobs import COUNT_MM, MARK_PIN, cutting, finish, line_rig, saw
from support.machine import assert_pins_within_limits, steps, timing_slack_steps, wait_for_state

pytestmark = pytest.mark.targets("sim")

OFFSET_MM, SPEED_MM_S = 800, 1000
SAW_MM = 45 - 13.735  # from the beginning of its cut to where `Line.cuts` takes it
GAPS_MM = np.resize([14, -13, 5, 9, -11, 0, -7], 40)


def printed(bench_board, kind="saw", target="sim", offset_mm=OFFSET_MM, **sections):
    """The line stands, with its first mark 250 mm before the sensor."""
    rig = line_rig(target, kind, trigger={"pin": MARK_PIN, "mark_offset_mm": offset_mm}, **sections)
    board, line = cutting(bench_board, rig, kind)
    line.marks_mm = 250 + np.append(0, np.cumsum({"saw": 180, "knife": 150}[kind] + GAPS_MM))
    return board, line, rig


def run_up(line, mm_s=SPEED_MM_S):
    line.speed(mm_s, 0.2)
    line.print_marks(line.marks_mm)


def marks_cut(line, rig):
    """The number of the mark under each cut."""
    cuts_mm = line.cuts()[1][line.kind == "knife" :] - SAW_MM * (line.kind == "saw")
    off_mm = cuts_mm[:, None] - rig.trigger.mark_offset_mm - line.marks_mm
    slack_mm = (2 + timing_slack_steps(rig, SPEED_MM_S / line.step_mm)) * line.step_mm + COUNT_MM
    assert np.abs(off_mm).min(axis=1) == pytest.approx(0, abs=slack_mm)
    return list(np.abs(off_mm).argmin(axis=1))


@pytest.mark.parametrize(("kind", "offset_mm"), [("saw", 800), ("knife", 800), ("saw", 2500)])
def test_the_first_cut_is_on_the_first_mark_that_was_seen(bench_board, kind, offset_mm):
    board, line, rig = printed(bench_board, kind, offset_mm=offset_mm)
    say(board, "start 4")
    run_up(line)
    finish(board)
    assert marks_cut(line, rig) == [0, 1, 2, 3]
    assert_pins_within_limits(board, rig)


@pytest.mark.targets(*MODELS)
def test_marks_outlast_a_pause_and_the_end_of_a_batch_on_a_moving_line(bench_board, target):
    board, line, rig = printed(bench_board, target=target)
    say(board, "start 4")
    run_up(line, SPEED_MM_S if target == "sim" else 500)
    board.wait_for(lambda status: status.left == 2 and 200 < status.angle_deg < 300, poll_s=0.005)
    say(board, "pause")
    finish(board)
    board.sleep(float(line.time_at(line.marks_mm[7] + 20)) - board.seconds)  # an ESP32 is blind as it starts
    say(board, "resume")
    finish(board)
    ended_mm = line.mm(board.seconds)
    board.sleep(float(line.time_at(line.marks_mm[line.marks_mm > ended_mm][0] + 20)) - board.seconds)
    say(board, "start 2")
    finish(board)
    numbers = marks_cut(line, rig)
    assert list(np.diff(numbers)[::2]) == [1, 1, 1]
    assert numbers[2] <= 7  # it was between the sensor and the blade all through the pause
    assert line.marks_mm[numbers[4]] < ended_mm


def test_a_first_cut_waits_to_see_its_mark_where_there_is_time(bench_board):
    board, line, rig = printed(bench_board, offset_mm=190)
    run_up(line)
    board.sleep(float(line.time_at(line.marks_mm[3] + 135)) - board.seconds)
    say(board, "start 1")
    finish(board)
    assert marks_cut(line, rig) == [4]


@pytest.mark.parametrize("event", ["stop", "power", "zero @master", "pulled back"])
def test_what_a_standing_line_keeps_of_its_marks(bench_board, event):
    """The line stops with marks 0 to 3 past the sensor."""
    board, line, rig = printed(bench_board, power_up={"remember": True})
    say(board, "start 2")
    line.move(round(900 / COUNT_MM), 1.3)
    line.print_marks(line.marks_mm[:4])
    line.wait(0.1)
    say(board, "stop")
    finish(board)
    if event == "power":
        board.bench.power_cycle()
        board.greet()
    elif event == "pulled back":
        line.move(round(-300 / COUNT_MM), 0.5).move(round(300 / COUNT_MM), 0.5).wait(0.1)
    else:
        say(board, event)
    say(board, "resume")
    board.sleep(0.1)
    line.speed(SPEED_MM_S, 0.2)
    line.print_marks(line.marks_mm[4:])
    finish(board)
    assert marks_cut(line, rig) == ([0, 1] if event == "stop" else [4, 5])


def test_marks_that_end_while_the_cutter_rests_are_no_fault_and_are_not_cut(bench_board):
    board, line, rig = printed(bench_board)
    line.speed(SPEED_MM_S, 0.2)
    line.marks_mm[8:] += 70
    line.print_marks(np.delete(line.marks_mm, range(3, 8)))
    line.run_for(line.marks_mm[7] + 30)
    say(board, "start 2")
    finish(board)
    assert marks_cut(line, rig) == [8, 9]


def test_a_cut_on_a_mark_goes_on_after_a_pause(bench_board):
    board, line, rig = printed(bench_board)
    say(board, "start 3")
    line.move(round((250 + OFFSET_MM + 20) / COUNT_MM), 1.5)
    line.print_marks(line.marks_mm[:5])
    line.wait()
    say(board, "pause")
    finish(board)
    say(board, "resume")
    wait_for_state(board, "running")
    line.speed(SPEED_MM_S, 0.4)
    line.print_marks(line.marks_mm[5:])
    finish(board)
    assert marks_cut(line, rig) == [0, 1, 2]
    assert steps(board, rig).end == 0


def test_a_sensor_too_far_for_the_marks_that_are_kept_is_refused(bench_board):
    board, _line, rig = printed(bench_board, offset_mm=24 * 180)
    assert "mark sensor" in board.send("length 179").final
    assert [check_cam(saw(length_mm=mm), rig).fit.max_rpm > 0 for mm in (180, 179)] == [True, False]
