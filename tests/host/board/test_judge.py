"""The judge, on pulses whose times come from the closed form of a harmonic cam."""

import math

import numpy as np
import pytest

from camless.board.judge import Law, distance_at_speed, distance_from_shaft
from camless.board.traces import Steps, Timings, Widths
from camless.motion.laws import rise
from camless.motion.motion import Motion
from camless.rig.drivers import DriverTiming
from camless.sim.bench import Trace
from support.boards import out_and_back

STROKE = 1000
LAW = Law(out_and_back(STROKE).motion, 1.0)


def perfect_steps(cycles=3, cycle_s=1.0, offset_s=0.123):
    """Each step falls where 500 (1 - cos) crosses a half step."""
    up_s = np.arccos(1 - (np.arange(STROKE) + 0.5) * 2 / STROKE) / (2 * math.pi)
    one_cycle = np.concatenate([up_s, 1 - up_s[::-1]])
    times_s = offset_s + cycle_s * (np.arange(cycles)[:, None] + one_cycle).ravel()
    return Steps(times_s, np.cumsum(np.tile(np.repeat([1, -1], STROKE), cycles)))


def trace(*times_us, first=False):
    return Trace(np.array([0, *times_us]) / 1e6, np.arange(len(times_us) + 1) % 2 != first)


@pytest.mark.parametrize("rpm", [60, -60])
def test_perfect_steps_are_half_a_step_away(rpm):
    distance = distance_at_speed(perfect_steps(), LAW, rpm, (0.5, 2.9))
    assert distance.worst == pytest.approx(0.5, abs=1e-4)
    assert distance.offset_s % 1 == pytest.approx(0.123, abs=1e-7)


def test_one_late_step_shows_with_its_time():
    steps = perfect_steps()
    steps.times_s[2500] += 100e-6  # at the peak of 1000 pi steps/s; the fit takes half of it
    distance = distance_at_speed(steps, LAW, 60, (0.5, 2.9))
    assert distance.worst == pytest.approx(0.5 + 1000 * math.pi * 50e-6, abs=0.002)


def test_a_lost_step_is_not_fitted_away():
    steps = perfect_steps()
    steps.positions[3000:] -= 1
    assert distance_at_speed(steps, LAW, 60, (0.5, 2.9)).worst >= 1.49


def test_a_wrong_speed_is_not_fitted_away():
    assert distance_at_speed(perfect_steps(cycle_s=1.001), LAW, 60, (0.2, 3.1)).worst > 4


def test_a_whole_missing_stroke_shows():
    steps, kept = perfect_steps(), np.r_[0:2000, 4000:6000]
    assert distance_at_speed(Steps(steps.times_s[kept], steps.positions[kept]), LAW, 60, (0.2, 3)).worst > 400


@pytest.mark.parametrize(("rpm", "window"), [(60, (5, 6)), (60, (2, 1)), (0, (1, 2))])
def test_nothing_to_judge_is_no_figure(rpm, window):
    assert distance_at_speed(perfect_steps(), LAW, rpm, window) is None


def test_an_advancing_cam_is_found_in_any_cycle():
    feed = Law(Motion("mm", tuple(rise("harmonic", 0, 360, 0, 100)), advance=100), 1.0)
    within_s = np.arccos(1 - (np.arange(100) + 0.5) / 50) / math.pi
    steps = Steps((np.arange(3)[:, None] + within_s).ravel(), 4201 + np.arange(300), 4200)
    distance = distance_at_speed(steps, feed, 60, (0.3, 2.8))
    assert distance.worst == pytest.approx(0.5, abs=1e-4)
    assert distance.offset_s == pytest.approx(-42)


def test_a_fault_in_a_long_run_is_found():
    steps = perfect_steps(cycles=600)
    steps.times_s[777 * 1000 + 500] += 200e-6
    distance = distance_at_speed(steps, LAW, 60, (1, 599))
    assert distance.worst > 0.8
    assert distance.pulses == 598 * 2000


def test_behind_a_shaft_a_stepper_gets_no_fit():
    late_s = 0.001
    distance = distance_from_shaft(perfect_steps(), LAW, lambda t: 360 * (t - 0.123 + late_s), (0.5, 2))
    assert distance.worst == pytest.approx(0.5 + 1000 * math.pi * late_s, abs=0.01)


def test_a_servo_is_judged_at_one_lag():
    rises_s = np.arange(1, 100) * 0.02
    widths_us = 1200 + 0.5 * 500 * (1 - np.cos(2 * math.pi * (rises_s - 0.007)))
    widths_us[49] += 2  # at a turning point, where no lag can hide it
    edges_us = np.column_stack([rises_s * 1e6, rises_s * 1e6 + widths_us]).ravel()
    widths = Widths.of(trace(300, *edges_us, 2e6, first=True))  # with a cut pulse at each end
    assert widths.widths_us == pytest.approx(widths_us)
    distance = distance_from_shaft(
        widths, Law(LAW.motion, 0.5, 1200), lambda t: 360 * t, (0, 2), fit_lag=True
    )
    assert distance.worst == pytest.approx(2, abs=0.1)
    assert distance.offset_s == pytest.approx(0.007, abs=0.002)


def test_steps_follow_dir_and_its_inversion():
    step, direction = trace(10, 12, 20, 22, 30, 32), trace(25, first=True)
    assert Steps.of(step, direction, start=5).positions.tolist() == [6, 7, 6]
    assert Steps.of(step, direction, invert_dir=True).end == -1


def test_the_shortest_of_each_driver_time():
    timings = Timings.of(
        trace(3000, 3002, 3005, 3008, 3020, 3024), trace(3009, 3019.5), trace(1000, first=True)
    )
    assert (timings.high_us, timings.low_us) == pytest.approx((2, 3))
    assert (timings.dir_setup_us, timings.dir_hold_us, timings.enable_ms) == pytest.approx((0.5, 4, 2))
    assert timings.breaches(DriverTiming(2, 0.5, 2)) == []
    assert len(timings.breaches(DriverTiming(2.5, 0.65, 2.1))) == 3


def test_a_step_on_a_disabled_driver_is_a_breach():
    timings = Timings.of(trace(100, 105), trace(), trace(first=True))
    assert timings.breaches(DriverTiming(1, 1, 1)) == [
        "the driver was enabled for only 0.000 ms, where it needs 1 ms"
    ]


def test_peak_rates_approach_the_true_ones_from_below():
    speed, acceleration = perfect_steps().peak_rates()
    assert 0.97 < speed / (500 * 2 * math.pi) <= 1
    assert 0.93 < acceleration / (500 * (2 * math.pi) ** 2) <= 1


def test_an_abrupt_start_shows_as_acceleration():
    assert Steps(np.arange(1000) / 10_000, np.arange(1, 1001)).peak_rates()[1] > 5e6
