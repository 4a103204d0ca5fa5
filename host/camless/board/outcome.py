"""The report of a run. On `sim` and `emu` it judges the pins; of a real board it has only the word."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby
from typing import Any

from camless.board.judge import Distance, Law, distance_at_speed, distance_from_shaft
from camless.board.replies import Status
from camless.board.session import Record
from camless.board.traces import Steps, Timings, Track, Window, timings_of, track_of
from camless.board.wiring import Machine
from camless.mechanisms.cam import Cam
from camless.motion.motion import CYCLE_DEG
from camless.rig.boards import lag_ms
from camless.rig.model import Axis, Rig, StepperAxis

REPORT_FORMAT = 1

_RPM_RESOLUTION = 0.0005
_STATUS_DELAY_S = 0.02  # from the board's reading its state to the host's having it, at most
_SHAFT_SETTLING_S = 0.2
_END_TOLERANCE_STEPS = 0.6


@dataclass
class AxisOutcome:
    axis: Axis
    cam: Cam
    table: str
    position: float
    """As the board counts it. What follows comes from the pins, and is None on a real board."""
    track: Track | None = None
    distance: Distance | None = None
    net_steps: int | None = None
    """From the law's step at the angle where the run began."""
    end_error_steps: float | None = None
    timings: Timings | None = None
    peak_speed: float | None = None
    peak_accel: float | None = None

    @property
    def law(self) -> Law:
        return Law.of(self.cam.motion, self.axis)

    def as_dict(self) -> dict[str, Any]:
        distance, track = self.distance, self.track
        return {
            "name": self.axis.name,
            "motor": self.axis.motor,
            "table": self.table,
            "unit": self.cam.motion.unit,
            "position": self.position,
            "pulses": None if track is None else len(track.times_s),
            "worst_error_steps" if self.axis.motor == "stepper" else "worst_error_us": distance
            and distance.worst,
            "judged_from_s": distance and distance.window[0],
            "judged_to_s": distance and distance.window[1],
            "judged_pulses": distance and distance.pulses,
            "net_steps": self.net_steps,
            "end_error_steps": self.end_error_steps,
            "shortest": self.timings and asdict(self.timings),
            "peak_speed": self.peak_speed,
            "peak_accel": self.peak_accel,
        }


@dataclass
class RunReport:
    port: str
    rig: Rig
    rpm: float | None
    record: Record
    axes: list[AxisOutcome] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.errors

    @property
    def final(self) -> Status:
        return self.record.statuses[-1][1]

    @property
    def span(self) -> Window:
        return self.record.statuses[0][0], self.record.statuses[-1][0]

    @property
    def cycles(self) -> float:
        """How far the master has turned, as the board counts it. A shaft turns on after the last cycle."""
        asked, finished = self.record.cycles_asked, not (self.record.interrupted or self.final.fault)
        if self.rig.master.source == "encoder" and asked and finished:
            return asked
        return round(abs(self.final.master_deg - self.record.statuses[0][1].master_deg) / CYCLE_DEG, 4)

    def as_dict(self) -> dict[str, Any]:
        """The object that `camless run --json` prints."""
        return {
            "format": REPORT_FORMAT,
            "ok": self.ok,
            "port": self.port,
            "board": self.rig.board,
            "master": self.rig.master.source,
            "rpm": self.rpm,
            "cycles": self.cycles,
            "seconds": self.span[1] - self.span[0],
            "interrupted": self.record.interrupted,
            "fault": self.final.fault,
            "axes": [axis.as_dict() for axis in self.axes],
            "warnings": self.warnings,
            "errors": self.errors,
        }


def judge_run(report: RunReport, cams: Sequence[Cam], tables: Sequence[str]) -> None:
    """Fill in the report's axes, warnings and errors."""
    if fault := report.final.fault:
        report.errors.append(f"the board stopped with the fault {report.record.fault_words or fault}")
    if (machine := report.record.machine) and machine.recorded_until_s < report.span[1]:
        report.warnings.append(
            f"The pins were recorded for the first {machine.recorded_until_s - report.span[0]:.0f} s only, "
            "to save memory. The net steps cover the whole run."
        )
    for index, (cam, table) in enumerate(zip(cams, tables, strict=True)):
        outcome = AxisOutcome(report.rig.axis[index], cam, table, report.final.positions[index])
        report.axes.append(outcome)
        if report.record.machine:
            _judge_pins(report, report.record.machine, outcome, index)


def _judge_pins(report: RunReport, machine: Machine, outcome: AxisOutcome, index: int) -> None:
    axis, before = outcome.axis, report.record.statuses[0][1]
    start = round(before.positions[index] * axis.resolution)
    outcome.track = track = track_of(machine, report.rig, axis, start)
    outcome.distance = _distance(report, machine, track, outcome.law)
    if outcome.distance is None and not report.errors:
        report.warnings.append(
            f"Axis {axis.name} made no pulse at a steady speed, so its distance from the law is not known. "
            "Give more --cycles, or raise accel_rpm_s."
        )
    if not (isinstance(axis, StepperAxis) and isinstance(track, Steps)):
        return
    outcome.timings = timings_of(machine, report.rig, axis)
    report.errors += [f"axis {axis.name}: {words}" for words in outcome.timings.breaches(axis.timing)]
    rates = replace(track, known_until_s=machine.recorded_until_s).peak_rates()
    outcome.peak_speed, outcome.peak_accel = (rate / float(axis.resolution) for rate in rates)
    counted, moved = report.final.steps[index] - before.steps[index], machine.net_steps(axis)
    if counted != moved:
        report.errors.append(f"axis {axis.name}: the board counts {counted} steps, the pins {moved}")
    if report.rig.master.source == "timer" and not (report.record.interrupted or report.final.fault):
        first, last = (float(outcome.law(status.master_deg)) for status in (before, report.final))
        outcome.end_error_steps = start + moved - last
        outcome.net_steps = _whole_steps(start + moved - first)
        if abs(outcome.end_error_steps) > _END_TOLERANCE_STEPS:
            report.errors.append(f"axis {axis.name} ended {outcome.end_error_steps:+.1f} steps from the law")


def _whole_steps(steps: float) -> int:
    """Rounded, but with a law that begins between two steps, either of them is 0."""
    return 0 if abs(steps) <= _END_TOLERANCE_STEPS else round(steps)


def _distance(report: RunReport, machine: Machine, track: Track, law: Law) -> Distance | None:
    rig, spin = report.rig, machine.spin
    rpm = report.rpm or 0.0
    if rig.panel.knob_pin is not None:  # the knob sets the speed, and only the board knows it exactly
        rpm = max((status.rpm for _, status in report.record.statuses), key=abs)
    start_s, end_s = _longest_steady_stretch(report.record, None if spin else rpm)
    start_s, end_s = start_s + lag_ms(rig) / 1000, min(end_s, machine.recorded_until_s)
    if spin:
        start_s = max(start_s, spin.start_s + spin.ramp_s + _SHAFT_SETTLING_S)
    if spin and not rig.trigger:
        return distance_from_shaft(
            track, law, spin.master_deg, (start_s, end_s), not isinstance(track, Steps)
        )
    return distance_at_speed(track, law, rpm, (start_s, end_s))


def _longest_steady_stretch(record: Record, rpm: float | None) -> Window:
    """Where the board says that it runs at `rpm`. Its word picks the stretch, never the errors in it."""

    def is_steady(entry: tuple[float, Status]) -> bool:
        return entry[1].state == "running" and (rpm is None or abs(entry[1].rpm - rpm) <= _RPM_RESOLUTION)

    stretches = [
        [time_s for time_s, _ in group] for steady, group in groupby(record.statuses, is_steady) if steady
    ]
    longest = max(stretches, key=lambda times_s: times_s[-1] - times_s[0], default=[0.0])
    return longest[0], longest[-1] - _STATUS_DELAY_S
