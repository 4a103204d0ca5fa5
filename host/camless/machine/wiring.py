"""What is wired to a bench's pins during a run: a recorder on the outputs, and a machine on the inputs."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from camless.judge.traces import output_pins, watch_outputs
from camless.machine.parts import parts_of
from camless.machine.shaft import Spin, SpunShaft
from camless.mechanisms.cam import Cam
from camless.mechanisms.cutter import Cutter
from camless.motion.motion import CYCLE_DEG
from camless.rig.boards import bench_pins
from camless.rig.jobs import turns_per_cycle
from camless.rig.model import Input, Level, Rig, StepperAxis
from camless.sim.bench import Bench, Trace

MOST_PULSES = 5_000_000

_LONGEST_RECORDING_S = 1200.0
_TRIGGER_PULSE_S = 0.01
_MARK_S = 0.002


def _inputs(rig: Rig) -> Iterator[tuple[int | None, Level]]:
    for axis in rig.axis:
        yield axis.limit_min_pin, axis.limit_active
        yield axis.limit_max_pin, axis.limit_active
        if isinstance(axis, StepperAxis):
            yield axis.fault_pin, axis.fault_active
            yield axis.home_pin, axis.home_active
    yield from ((section.pin, section.active) for section in (rig.estop, rig.trigger) if section)
    yield rig.panel.button_pin, rig.panel.button_active


def release_inputs(bench: Bench, rig: Rig) -> None:
    """Hold every switch of the rig in its inactive state."""
    for pin, active in _inputs(rig):
        if pin is not None:
            bench.drive(pin, active == "low")


def pulse_input(bench: Bench, wired: Input, held_s: float, after_s: float = 0.0) -> None:
    bench.drive(wired.pin, wired.active == "high", after_s)
    bench.drive(wired.pin, wired.active == "low", after_s + held_s)


class Machine:
    """Records a rig's outputs, and works its inputs as a sound machine would."""

    def __init__(self, bench: Bench, rig: Rig) -> None:
        self.bench = bench
        self.rig = rig
        self._shaft: SpunShaft | None = None
        self._trigger_free_s = 0.0
        self.traces: dict[int, Trace] = {}
        """By pin, once the recording has ended."""
        self.recorded_until_s = math.inf
        watch_outputs(bench, rig)

    @property
    def spin(self) -> Spin | None:
        return self._shaft.spin if self._shaft else None

    def trace(self, pin: int) -> Trace:
        return self.traces[pin]

    def limit_recording(self, cams: Sequence[Cam], rpm: float) -> None:
        """Every edge of a run of hours would not fit in memory."""
        angles_deg = np.linspace(0, CYCLE_DEG, 721)
        steps_a_cycle = sum(
            np.abs(np.diff(cam.motion.position(angles_deg))).sum() * float(axis.resolution)
            for cam, axis in zip(cams, self.rig.cam_axes, strict=False)
        )
        if self.rig.spindle:
            steps_a_cycle += float(turns_per_cycle(cams, self.rig) * 360 * self.rig.spindle.resolution)
        rate_hz = max(steps_a_cycle * abs(rpm) / 60, MOST_PULSES / _LONGEST_RECORDING_S)
        self.recorded_until_s = self.bench.seconds + MOST_PULSES / rate_hz

    def check_recording(self) -> None:
        if self.bench.seconds >= self.recorded_until_s:
            self.end_recording()

    def end_recording(self) -> None:
        if not self.traces:
            self.traces = {pin: self.bench.trace(pin) for pin in output_pins(self.rig).values()}
            self.recorded_until_s = self.bench.seconds

    def net_steps(self, axis: StepperAxis) -> int:
        """Towards larger positions, counted at the pins. It goes on after the recording has ended."""
        return self.bench.net_steps(*bench_pins(self.rig, axis)) * (-1 if axis.invert_dir else 1)

    def run_homing(self, seconds: float) -> None:
        """Let time pass. From now on, each axis that needs a home switch has one."""
        parts_of(self.bench, self.rig).fit_homes()
        self.bench.run(seconds)

    def pulse_trigger(self) -> None:
        trigger, now_s = self.rig.trigger, self.bench.seconds
        if trigger and now_s >= self._trigger_free_s:
            held_s = _TRIGGER_PULSE_S + trigger.debounce_ms / 1000
            pulse_input(self.bench, trigger, held_s)
            self._trigger_free_s = now_s + 2 * held_s

    def print_marks(self, cutter: Cutter, ahead_s: float) -> None:
        """For so long, show the sensor a mark for each piece, where the cam has its cuts."""
        trigger, spin = self.rig.trigger, self.spin
        if not (trigger and spin and spin.rpm > 0):
            return
        first_deg = (cutter.cut_at[0] - trigger.mark_offset_mm) / cutter.length_mm * CYCLE_DEG
        from_s, self._trigger_free_s = (
            max(self._trigger_free_s, self.bench.seconds),
            self.bench.seconds + ahead_s,
        )
        ends = (spin.master_deg(np.array([from_s, self._trigger_free_s])) - first_deg) / CYCLE_DEG
        for mark in range(math.floor(ends[0]) + 1, math.floor(ends[1]) + 1):
            after_s = spin.time_at(first_deg + mark * CYCLE_DEG) - self.bench.seconds
            pulse_input(self.bench, trigger, _MARK_S, after_s)

    def spin_up(self, cams: Sequence[Cam], rpm: float, master_deg: float = 0.0) -> None:
        """Start the encoder's shaft, unless it turns already or the rig has none."""
        if self.rig.master.has_shaft and not self._shaft:
            self._shaft = SpunShaft(self.bench, self.rig, cams, rpm, master_deg)

    def stop_shaft(self) -> None:
        if self._shaft:
            self._shaft.stop()
