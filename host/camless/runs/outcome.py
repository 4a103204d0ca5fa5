"""Judges a run. On `sim` and `emu` that is by the pins; of a real board it has only the word."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from camless.board.replies import Status
from camless.judge.traces import Steps, timings_of, track_of
from camless.machine.wiring import Machine
from camless.mechanisms.cam import Cam
from camless.mechanisms.cutter import Cutter
from camless.mechanisms.package import Package
from camless.motion.motion import CYCLE_DEG
from camless.rig.guards import guards_of
from camless.rig.model import StepperAxis
from camless.runs.run_report import AxisOutcome, RunReport
from camless.runs.spindle import SpindleOutcome
from camless.runs.stretch import distance_in, knife_steps
from camless.runs.swaps import held_to

_END_TOLERANCE_STEPS = 0.6
_SPEED_ROUNDING_RPM = 0.002


def judge_run(report: RunReport, cams: Sequence[Cam], tables: Sequence[str]) -> None:
    """Fill in the report's axes, warnings and errors."""
    if fault := report.final.fault:
        report.errors.append(f"the board stopped with the fault {report.record.fault_words or fault}")
    report.warnings += [f"The board says: {words}." for words in report.record.notices]
    _note_knob(report)
    if (machine := report.record.machine) and machine.recorded_until_s < report.span[1]:
        report.warnings.append(
            f"The pins were recorded for the first {machine.recorded_until_s - report.span[0]:.0f} s only, "
            "to save memory. The net steps cover the whole run."
        )
    rig, before, final, turns = (
        report.rig,
        report.record.statuses[0][1],
        report.final,
        report.record.order.turns,
    )
    if rig.spindle:
        index = rig.axis.index(rig.spindle)
        report.spindle = SpindleOutcome(rig.spindle, final.steps[index] - before.steps[index])
        if machine:
            report.errors += report.spindle.judge(machine, rig, None if final.left else turns)
    for cam, table, axis in zip(cams, tables, rig.cam_axes, strict=False):
        index = rig.axis.index(axis)
        held = held_to(cam, index, report.record.swaps, report.record.statuses)
        outcome = AxisOutcome(axis, held.cam, table, final.positions[index])
        outcome.swaps = sum(swap.axis_index == index for swap in report.record.swaps)
        outcome.held_to_swap, outcome.held_during = held.number, held.window
        outcome.scale, outcome.phase_deg = final.scales[index], final.phases_deg[index]
        within_deg = 0 if turns else (before.master_deg + outcome.phase_deg) % CYCLE_DEG
        outcome.pattern_from_deg = before.master_deg - within_deg
        _note_lost_steps(report, outcome, index)
        report.axes.append(outcome)
        if machine:
            _judge_pins(report, machine, outcome, index)
        if outcome.swaps:
            report.warnings.append(
                f"Axis {axis.name} has its last change only in the board's memory. "
                "`camless upload` or the next `camless run` stores the file."
            )
        if outcome.distance and not held.lasts:
            report.warnings.append(
                f"Axis {axis.name} is not held to a law after the next change. That takes a cam that "
                "returns, with no pattern and the same gear, which has run for a while."
            )
        if _has_other_edges(report, outcome, index):
            report.warnings.append(
                f"Axis {axis.name} kept its edges from the console, so it is not held to the law. "
                "`edges none` there restores the cam file's."
            )


def _note_knob(report: RunReport) -> None:
    """A turn of the knob overrides the speed that was asked for. The report has the one that held longest."""
    if report.rig.panel.knob_pin is None or report.rig.master.has_shaft or report.rpm is None:
        return
    held_s: dict[float, float] = defaultdict(float)
    for (from_s, first), (to_s, second) in pairwise(report.record.statuses):
        if first.state == second.state == "running" and first.rpm == second.rpm != 0:
            held_s[first.rpm] += to_s - from_s
    if any(abs(rpm - report.rpm) > _SPEED_ROUNDING_RPM for rpm in held_s):
        report.warnings.append(
            f"The knob was turned, so the run did not keep to {report.rpm:g} rpm. "
            f"Its steady speeds were from {min(held_s):g} to {max(held_s):g} rpm."
        )
        report.rpm = max(held_s, key=held_s.__getitem__)


def _note_lost_steps(report: RunReport, outcome: AxisOutcome, index: int) -> None:
    final, guards = report.final, guards_of(report.rig, outcome.axis)
    if final.slips and (slip := final.slips[index]) is not None:
        outcome.worst_slip, outcome.max_slip = max(abs(slip), final.worst_slips[index] or 0), guards.max_slip
    if final.drifts and guards.max_drift:
        outcome.drift = final.drifts[index]


def _has_other_edges(report: RunReport, outcome: AxisOutcome, index: int) -> bool:
    job = outcome.cam.job
    status = report.record.statuses[0][1] if report.record.swaps else report.final  # a swap may bring edges
    return isinstance(job, Package) and not job.is_patterned and any(status.edges_mm[index : index + 1])


def _judge_pins(report: RunReport, machine: Machine, outcome: AxisOutcome, index: int) -> None:
    axis, before = outcome.axis, report.record.statuses[0][1]
    start = _start_steps(outcome, before, index)
    outcome.track = track = motor = track_of(machine, report.rig, axis, start)
    if isinstance(axis, StepperAxis) and isinstance(motor, Steps) and axis.backlash_steps:
        outcome.track = track = _load_track(outcome, motor, axis.backlash_steps, report.final, index)
    doubt_steps = _place_feed(outcome, report, index, track.end) if isinstance(track, Steps) else 0
    if isinstance(track, Steps) and isinstance(job := outcome.cam.job, Cutter) and job.blades_mm:
        outcome.cycle_steps = 0
        outcome.cycle_steps = knife_steps(report, machine, track, outcome.law, job)
    has_law = not _has_other_edges(report, outcome, index)
    if has_law:
        outcome.distance = distance_in(report, machine, track, outcome.law, outcome.held_during)
    if outcome.distance is None and has_law and not report.errors:
        report.warnings.append(
            f"Axis {axis.name} made no pulse at a steady speed, so its distance from the law is not known. "
            "Give more --cycles, or raise accel_rpm_s."
        )
    if not (isinstance(axis, StepperAxis) and isinstance(track, Steps) and isinstance(motor, Steps)):
        return
    outcome.timings = timings_of(machine, report.rig, axis)
    report.errors += [f"axis {axis.name}: {words}" for words in outcome.timings.breaches(axis.timing)]
    rates = replace(motor, known_until_s=machine.recorded_until_s).peak_rates()
    outcome.peak_speed, outcome.peak_accel = (rate / float(axis.resolution) for rate in rates)
    counted, moved = report.final.steps[index] - before.steps[index], machine.net_steps(axis)
    if counted != moved:
        report.errors.append(f"axis {axis.name}: the board counts {counted} steps, the pins {moved}")
    if (
        has_law
        and outcome.held_during[1] == math.inf
        and report.rig.master.source == "timer"
        and not (report.record.interrupted or report.final.fault)
    ):
        first, last = (float(outcome.law(status.master_deg)) for status in (before, report.final))
        end = start + moved + track.end - motor.end
        outcome.end_error_steps = end - last
        outcome.net_steps = None if outcome.swaps else _whole_steps(end - first)
        if abs(outcome.end_error_steps) > _END_TOLERANCE_STEPS + doubt_steps:
            report.errors.append(f"axis {axis.name} ended {outcome.end_error_steps:+.1f} steps from the law")


def _start_steps(outcome: AxisOutcome, before: Status, index: int) -> int:
    """Where the axis stood. One with a modulo is taken to be in the turn that is nearest to its law."""
    axis = outcome.axis
    start = before.positions[index] * float(axis.resolution)
    if isinstance(axis, StepperAxis) and axis.modulo:
        turn = float(axis.modulo * axis.resolution)
        start += round((float(outcome.law(before.master_deg)) - start) / turn) * turn
    return round(start)


def _place_feed(outcome: AxisOutcome, report: RunReport, index: int, end: int) -> float:
    """On a used board, a feed's cycles may lie anywhere. Returns by how many steps that is in doubt.

    They lie `off_cam` to one side of where the axis stood, and the pins show to which.
    """
    law, before = outcome.law, report.record.statuses[0][1]
    if not law.motion.advance or not before.off_cam:
        return 0
    advance, off = law.gain * law.motion.advance, before.off_cam[index] * float(outcome.axis.resolution)
    stood = _start_steps(outcome, before, index) - float(law(before.master_deg))
    rejoins = (0, -1, 1) if off or (report.rig.trigger and before.angle_deg) else (0,)
    places = [stood + side * off + cycles * advance for side in (1, -1) for cycles in rejoins]
    place = min(places, key=lambda at: abs(end - at - float(law(report.final.master_deg))))
    if report.rig.master.has_shaft:  # the shaft turns on after the last cycle
        place = min(places, key=lambda at: abs(math.remainder(at, advance or math.inf)))
    whole_cycles = place - math.remainder(place, advance) if advance else place
    is_from_zero = abs(place - whole_cycles) <= 1
    outcome.cycle_steps = whole_cycles if is_from_zero else place
    return 0 if is_from_zero and advance else 1


def _load_track(outcome: AxisOutcome, motor: Steps, slack: int, final: Status, index: int) -> Steps:
    """The pins do not show on which side of its slack the motor began, so the board's count picks that."""
    tracks = [motor.behind_slack(slack, pushing_up) for pushing_up in (True, False)]
    end = final.positions[index] * float(outcome.axis.resolution)
    return min(tracks, key=lambda track: abs(track.end - end))


def _whole_steps(steps: float) -> int:
    """Rounded, but with a law that begins between two steps, either of them is 0."""
    return 0 if abs(steps) <= _END_TOLERANCE_STEPS else round(steps)
