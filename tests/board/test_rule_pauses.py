"""What goes on while the board writes its flash or sets a rig up: the shaft, the button and a fault."""

import pytest

from camless.payload.config import encode_rig
from support.boards import MODELS, make_rig, out_and_back, say
from support.machine import INDEX_PIN, Spindle, encoder, lag_s, steps, wait_for_state

pytestmark = pytest.mark.targets("sim")
on_every_model = pytest.mark.targets(*MODELS)

WAVE = out_and_back(10, "wave")
BUTTON_PIN, ESTOP_PIN = 16, 17
EDITED = {"max_speed": 190}


def store(board, rig):
    board.put("@rig", encode_rig(rig))


def said(board, kind):
    board.sleep(0.1)
    board.status()
    return [notice for notice in board.notices if notice.startswith(kind)]


@on_every_model
@pytest.mark.parametrize(
    "keys", [{}, {"index_pin": INDEX_PIN, "turns_per_cycle": 10}], ids=["no index", "index"]
)
def test_a_rig_that_is_stored_on_a_turning_shaft_keeps_the_cam_in_its_place(bench_board, target, keys):
    master = encoder(1200, **keys)
    rig = make_rig(target, master=master)
    board = bench_board(rig, WAVE)
    spindle = Spindle(board, rig, index_count=4)
    say(board, "use wave", "save")
    spindle.ramp(900, 0.05).wait(0.1)
    store(board, make_rig(target, EDITED, master=master))
    store(board, rig)
    spindle.ramp(900, 0.15).ramp(0, 0.05).wait(0.2)
    master_deg = spindle.master(origin_count=4 if keys else 0)(board.seconds)
    slack_counts = 0.51 if target == "sim" or not keys else 10  # an ESP32 does not latch the index
    per_count = 0.3 / keys.get("turns_per_cycle", 1)
    assert board.status().master_deg == pytest.approx(master_deg, abs=slack_counts * per_count)
    say(board, "start")
    wait_for_state(board, "running")
    assert steps(board, rig).end == pytest.approx(80 * WAVE.motion.position(master_deg % 360), abs=2.6)
    assert said(board, "warning") == []


def test_new_rigs_leave_room_for_an_axis_encoder_beside_the_shafts(bench_board, target):
    axis = {"feedback": {"a_pin": 8, "b_pin": 9, "counts_per_unit": 25}}
    rig = make_rig(target, axis, master=encoder(1200, index_pin=INDEX_PIN))
    board = bench_board(rig)
    for _ in range(4):
        store(board, rig)
    assert said(board, "warning") == []


@pytest.mark.parametrize("cause", ["self-test", "other wiring"])
def test_where_the_shaft_cannot_be_counted_the_board_says_so(bench_board, target, cause):
    rig = make_rig(target, master=encoder(1200))
    board = bench_board(rig)
    Spindle(board, rig).move(100, 0.05).wait(0.05)
    if cause == "self-test":
        say(board, "probe x", "probe off")
    else:
        store(board, make_rig(target, master=encoder(1200, index_pin=INDEX_PIN)))
    (warning,) = said(board, "warning")
    assert "master's angle is not known" in warning


@on_every_model
def test_status_has_the_shafts_speed_and_angle_straight_after_any_pause(bench_board, target):
    rig = make_rig(target, master=encoder(1200))
    board = bench_board(rig, WAVE)
    spindle, table = Spindle(board, rig), board.get("wave")
    spindle.ramp(60, 0.05).wait(0.2)
    for pause in (
        lambda: say(board, "use wave"),
        lambda: say(board, "save"),
        lambda: board.put("wave", table),
        lambda: store(board, rig),
    ):
        pause()
        end_s = board.seconds + 0.25
        while (asked_s := board.seconds) < end_s:
            status = board.status()
            assert status.rpm == pytest.approx(60, rel=0.05)
            earliest, latest = (spindle.master()(at_s) for at_s in (asked_s, board.seconds + lag_s(rig)))
            assert earliest - 1 <= status.master_deg <= latest + 1
            board.sleep(0.01)


def test_a_fault_is_announced_once_whatever_rigs_are_stored_while_it_holds(bench_board, target):
    rig = make_rig(target, estop={"pin": ESTOP_PIN})
    board = bench_board(rig)
    board.bench.drive(ESTOP_PIN, rig.estop.active == "high")
    board.sleep(0.1)
    store(board, rig)
    assert len(said(board, "fault estop")) == 1
    assert board.send("clear").code == "fault"


@pytest.mark.parametrize("when", ["straight after", "meanwhile"])
def test_a_press_counts_as_soon_as_a_rig_is_stored(bench_board, target, when):
    rig = make_rig(target, panel={"button_pin": BUTTON_PIN})
    board = bench_board(rig, WAVE)
    say(board, "use wave", "rpm 60", "save")
    began_s = board.seconds
    store(board, rig)
    takes_s = board.seconds - began_s
    board.sleep(0.1)
    after_s = takes_s + (0.002 if when == "straight after" else -0.03)
    board.bench.drive(BUTTON_PIN, False, after_s)
    board.bench.drive(BUTTON_PIN, True, after_s + 0.1)
    store(board, rig)
    board.sleep(0.2)
    assert board.status().state == "running"


def test_a_button_that_a_new_rig_finds_pressed_starts_nothing(bench_board, target):
    board = bench_board(make_rig(target), WAVE)
    say(board, "use wave", "rpm 60", "save")
    board.bench.drive(BUTTON_PIN, False)
    store(board, make_rig(target, panel={"button_pin": BUTTON_PIN}))
    board.sleep(0.2)
    assert board.status().state == "idle"


@pytest.mark.targets("sim")
def test_a_renamed_axis_is_told_that_its_saved_trims_are_not_used(bench_board, target):
    board = bench_board(make_rig(target), out_and_back(5))
    say(board, "use test-wave", "scale 0.5", "save")
    board.store_rig(make_rig(target, {"name": "nozzle"}))
    assert [notice for notice in board.notices if notice.startswith("warning this rig has no axis x,")]
