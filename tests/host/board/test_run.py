"""`run_cams` on the virtual board."""

import json
import signal
from dataclasses import replace

import pytest
from vcd.reader import TokenKind, tokenize

from camless.board import wiring
from camless.board.made_up_rig import describe, made_up_rig
from camless.check import check_cam
from camless.errors import BoardError, InputError, LimitError
from camless.files.cam_file import load_cam
from camless.files.examples import example_names
from camless.files.rig_file import load_rig
from camless.report.run_text import run_text
from camless.run import run_cams, run_on
from support.boards import make_rig, open_bench, out_and_back, say
from support.cam_keys import make_cam

CAM = out_and_back(5)  # 800 steps a cycle
ENCODER = {"source": "encoder", "a_pin": 14, "b_pin": 15, "counts_per_turn": 4000}
SERVO = {"motor": "servo", "us_per_unit": -40, "frame_hz": 200}


def run(*cams, rig=None, rpm=120, **options):
    report = run_cams(cams or [CAM], rig or make_rig(), "sim", rpm, **options)
    json.dumps(report.as_dict(), allow_nan=False)
    assert run_text(report).startswith("Ran ")
    return report


@pytest.mark.parametrize("name", example_names())
def test_every_example_runs_on_a_made_up_rig(name, tmp_path):
    notes = []
    report = run_cams([name], port="sim", cycles=2, on_note=notes.append)
    assert (report.errors, report.cycles) == ([], 2)
    assert report.axes[0].distance.worst < 1
    (tmp_path / "rig.toml").write_text(notes[0].partition("\n")[2], encoding="utf-8")
    assert load_rig(tmp_path / "rig.toml") == report.rig


@pytest.mark.parametrize("stroke", [0.001, 1, 5000])
@pytest.mark.parametrize("rpm", [0.01, -60, 9000])
def test_a_made_up_rig_suits_any_size_and_speed(stroke, rpm):
    cam = out_and_back(stroke, law="linear")
    rig = made_up_rig([cam], rpm)
    assert check_cam(cam, rig, rpm).errors == []
    assert describe(rig).count("[[axis]]") == 1


def test_a_made_up_rig_suits_the_sharp_turns_of_a_coil():
    coil = make_cam("traverse", length_mm=30, radius_mm=10, pitch_mm=0.2, dwell_turns=0.5)
    report = run_cams([coil], port="sim", cycles=1)
    assert (report.errors, report.axes[0].net_steps) == ([], 0)


def test_the_report_the_plot_and_the_vcd(tmp_path):
    result = run(rpm=-120, cycles=3, plot=tmp_path / "run.svg", vcd=tmp_path / "run.vcd").as_dict()
    axis = result["axes"][0]
    assert (result["ok"], result["cycles"], axis["pulses"], axis["net_steps"]) == (True, 3, 2400, 0)
    assert 0.5 <= axis["worst_error_steps"] <= 0.55
    assert axis["peak_speed"] == pytest.approx(2.5 * 4 * 3.14159, rel=0.03)
    assert "<svg" in (tmp_path / "run.svg").read_text(encoding="utf-8")
    with (tmp_path / "run.vcd").open("rb") as file:
        tokens = list(tokenize(file))
    wires = {token.data.reference: token.data.id_code for token in tokens if token.kind is TokenKind.VAR}
    changes = [tuple(token.data) for token in tokens if token.kind is TokenKind.CHANGE_SCALAR]
    assert set(wires) == {"x_step", "x_dir", "x_enable"}
    assert changes.count((wires["x_step"], "1")) == 2400


def test_a_run_with_no_steady_speed_claims_no_distance(tmp_path):
    report = run(rig=make_rig(master={"accel_rpm_s": 10}), cycles=1, plot=tmp_path / "run.png")
    assert report.ok
    assert report.as_dict()["axes"][0]["worst_error_steps"] is None
    assert "not known" in report.warnings[-1]


def test_a_run_too_long_to_record_is_still_counted_to_its_end(monkeypatch):
    monkeypatch.setattr(wiring, "MOST_PULSES", 1500)
    report = run(cycles=6)
    outcome = report.axes[0]
    assert (report.errors, outcome.net_steps) == ([], 0)
    assert len(outcome.track.times_s) < 2000
    assert outcome.distance.worst < 0.6
    assert outcome.peak_accel < 2 * 2.5 * (4 * 3.1416) ** 2  # the cut is not taken for a stop
    assert "first 1 s only" in report.warnings[-1]


def test_a_run_ends_the_selftest_that_a_killed_client_left():
    with open_bench("sim", make_rig()) as board:
        board.command("probe x")
        assert run_on(board, [CAM], None, 300, 1).errors == []  # the driver was enabled


def test_an_advancing_cam_nets_its_advance():
    report = run(
        "gear-indexer", rig=make_rig("sim", {"steps_per_unit": "200/360", "max_speed": 5e3, "max_accel": 1e6})
    )
    assert (report.errors, report.axes[0].net_steps) == ([], 3 * 200)


def test_several_axes_with_a_servo_and_one_left_still(tmp_path):
    rig = make_rig("sim", {"invert_dir": True}, SERVO, {}, {})
    report = run(CAM, CAM, out_and_back(-2, "other"), rig=rig, plot=tmp_path / "run.png")
    assert report.errors == []
    assert [
        outcome.distance.worst < most for outcome, most in zip(report.axes, (0.6, 3, 0.6), strict=True)
    ] == [True] * 3
    assert report.final.tables == ("test-wave", "test-wave", "other", None)


@pytest.mark.parametrize(
    ("rpm", "keys"),
    [(120, {}), (-120, {"index_pin": 16}), (120, {"index_pin": 16, "turns_per_cycle": "5/2"})],
)
def test_an_encoders_shaft_is_turned(rpm, keys):
    report = run(rig=make_rig(master=ENCODER | keys | {"accel_rpm_s": 600}), rpm=rpm, cycles=4)
    assert (report.errors, report.cycles) == ([], 4)
    assert report.axes[0].distance.pulses > 800
    assert report.axes[0].distance.worst < 1 + 200 * 2 * 3.1416 / 4000  # one step and one count


@pytest.mark.parametrize(
    ("keys", "power_up"),
    [({}, False), ({"home_towards": "max", "home_active": "high", "invert_dir": True}, True)],
)
def test_an_axis_is_homed_first(keys, power_up):
    rig = make_rig(
        "sim", {"home_pin": 14, "home_position": -1, "home_backoff": 0.5} | keys, power_up={"home": power_up}
    )
    report = run(rig=rig)
    assert (report.errors, report.final.homed) == ([], (True,))
    assert (report.axes[0].track.start, report.axes[0].net_steps) == (-80, 0)


@pytest.mark.parametrize("rpm", [120, -120])
@pytest.mark.parametrize("master", [{"accel_rpm_s": 6000}, ENCODER])
def test_a_trigger_is_pulsed_once_a_cycle(master, rpm):
    report = run(rig=make_rig(master=master, trigger={"pin": 17}), rpm=rpm, cycles=2)
    assert (report.errors, len(report.axes[0].track.times_s)) == ([], 1600)


@pytest.mark.parametrize("knob_max_rpm", [90, 200])
def test_the_speed_is_run_whatever_the_knob_can_give(knob_max_rpm):
    report = run(rig=make_rig(panel={"knob_pin": 26, "knob_max_rpm": knob_max_rpm}))
    assert report.rpm == max(status.rpm for _, status in report.record.statuses) == 120
    assert report.axes[0].distance.worst < 0.6
    assert not [warning for warning in report.warnings if "knob" in warning]


def test_the_report_has_the_speed_of_a_knob_that_was_turned():
    rig = make_rig(panel={"knob_pin": 26, "knob_max_rpm": 90})
    with open_bench("sim", rig) as board:

        def turn_knob(status):
            if status.state == "running":
                board.bench.set_voltage(26, 1)

        report = run_on(board, [CAM], rig, 120, 3, turn_knob)
    assert (report.rpm, report.errors) == (90, [])
    assert "knob was turned" in report.warnings[-1]
    assert report.axes[0].distance.worst < 0.6


def test_a_rig_that_stops_on_silence_runs_to_the_end():
    assert run(rig=make_rig(host={"on_silence": "stop", "timeout_s": 0.5}), rpm=30).errors == []


@pytest.mark.parametrize(("presses", "fault"), [(1, None), (2, "estop")])
def test_ctrl_c_ramps_down_and_a_second_one_stops_at_once(presses, fault):
    left, states = [signal.SIGINT] * presses, set()

    def press(status):
        states.add(status.state)
        if left and status.cycle >= 1:
            signal.raise_signal(left.pop())

    report = run(rig=make_rig(master={"accel_rpm_s": 240}), cycles=1000, on_status=press)
    assert (report.record.interrupted, report.final.fault, report.ok) == (True, fault, not fault)
    assert "stopping" in states
    assert report.cycles < 3
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_fault_on_the_way_is_reported():
    rig = make_rig(estop={"pin": 14})
    with open_bench("sim", rig) as board:
        board.bench.drive(14, False, after_s=0.7)
        (error,) = run_on(board, [CAM], None, 120, 100).errors
    assert "fault estop" in error


def test_a_moving_board_is_left_alone():
    rig = make_rig()
    with open_bench("sim", rig, CAM) as board:
        say(board, "use test-wave", "rpm 60", "start")
        with pytest.raises(BoardError, match="type `stop`"):
            run_on(board, [CAM], make_rig("sim", {"max_speed": 99}), 30, 1)
        assert board.wait_for(lambda status: status.rpm == 60).state == "running"


def test_a_new_rig_is_stored_only_if_the_cam_passes():
    with open_bench("sim", make_rig()) as board:
        files, slow, notes = board.bench.read_files(), make_rig("sim", {"max_speed": 20}), []
        with pytest.raises(LimitError, match=r"master angle 90.*highest speed that works is 76\.39 rpm"):
            run_on(board, [CAM], slow, 120, 1)
        with pytest.raises(InputError, match="esp32"):
            run_on(board, [CAM], make_rig("esp32-rmt"), 60, 1)
        with pytest.raises(InputError, match="names no speed"):
            run_on(board, [CAM], None, None, 1)
        assert board.bench.read_files() == files
        assert run_on(board, [CAM], slow, 60, 1, on_note=notes.append).ok
        assert (board.stored_rig(), len(notes)) == (slow, 1)


def test_the_slowest_cam_sets_the_speed():
    cams = [replace(CAM, rpm=300), replace(load_cam("lift-and-dwell"), rpm=150)]
    assert run_cams(cams, port="sim", cycles=1).rpm == 150
