"""The stretch of a run over which an axis is held to its law, and the master that it is held to."""

import math
from itertools import groupby

import numpy as np

from camless.board.replies import Status
from camless.judge.distance import Distance, Law, distance_at_speed, distance_from_shaft
from camless.judge.traces import Steps, Track, Window
from camless.machine.shaft import Spin
from camless.machine.wiring import Machine
from camless.mechanisms.cutter import Cutter
from camless.mechanisms.package import PatternedMotion
from camless.motion.motion import CYCLE_DEG, DEG_S_PER_RPM, Floats
from camless.rig.boards import lag_ms
from camless.rig.jobs import cutter_of
from camless.runs.run_report import RunReport
from camless.runs.session import Record
from camless.runs.spindle import SpindleOutcome

_RPM_RESOLUTION = 0.0005
_STATUS_DELAY_S = 0.02  # from the board's reading its state to the host's having it, at most
_SHAFT_SETTLING_S = 0.2
_SLOW_SPINDLE_STEPS = 100


def distance_in(
    report: RunReport, machine: Machine, track: Track, law: Law, within: Window = (-math.inf, math.inf)
) -> Distance | None:
    """`within` is when the axis had that law."""
    rig, spin = report.rig, machine.spin
    rpm = report.rpm or 0.0
    start_s, end_s = _longest_steady_stretch(report.record, None if spin else rpm, within)
    start_s, end_s = start_s + lag_ms(rig) / 1000, min(end_s, machine.recorded_until_s)
    if spin:
        start_s = max(start_s, spin.start_s + spin.ramp_s + _SHAFT_SETTLING_S)
    first = report.record.statuses[0][1]
    if report.spindle and (
        master := report.spindle.master(first.master_deg, report.record.order.turns_per_cycle)
    ):
        from_s, to_s = _turning(report.spindle, machine)
        window = max(from_s, within[0] + lag_ms(rig) / 1000), min(to_s, within[1])
        return distance_from_shaft(track, law, master, window, not isinstance(track, Steps))
    if isinstance(law.motion, PatternedMotion) and not spin:
        return _distance_of_pattern(report.record, track, law, rpm, (start_s, end_s))
    cutter = cutter_of([outcome.cam for outcome in report.axes])
    if spin and cutter:
        start_s, end_s = _between_cuts(report, spin, cutter, (start_s, end_s))
    elif spin and report.record.order.turns:  # the axis leaves its cam as the count ends
        order = report.record.order
        end_deg = spin.start_deg + math.copysign(
            (order.turns or 0) / order.turns_per_cycle * CYCLE_DEG, spin.rpm
        )
        end_s = min(end_s, spin.time_at(end_deg) - _SHAFT_SETTLING_S)
    if spin and (cutter or not rig.trigger or report.record.order.turns):
        return distance_from_shaft(
            track, law, spin.master_deg, (start_s, end_s), not isinstance(track, Steps)
        )
    return distance_at_speed(track, law, rpm, (start_s, end_s))


def knife_steps(report: RunReport, machine: Machine, track: Steps, law: Law, knife: Cutter) -> float:
    """By which whole blades the law must be moved, since a knife lets pieces pass while it waits."""
    if not machine.spin:
        return 0.0
    last_cut_s = np.array([_between_cuts(report, machine.spin, knife, report.span)[1]])
    beyond = track.at(last_cut_s) - law(machine.spin.master_deg(last_cut_s))
    blade_steps = law.gain * law.motion.advance
    return round(float(beyond[0]) / blade_steps) * blade_steps


def _turning(spindle: SpindleOutcome, machine: Machine) -> Window:
    """Near rest, its steps are too far apart to say where it was between them."""
    assert spindle.track
    times_s = spindle.track.times_s
    margin = min(_SLOW_SPINDLE_STEPS, len(times_s) // 4)
    return times_s[margin], min(times_s[-1 - margin], machine.recorded_until_s)


def _distance_of_pattern(
    record: Record, track: Track, law: Law, rpm: float, window: Window
) -> Distance | None:
    """No cycle is like the next, so a status says which one it is. The time offset is still fitted."""
    seen_s, status = min(record.statuses, key=lambda entry: abs(entry[0] - sum(window) / 2))

    def master(times_s: Floats) -> Floats:
        return status.master_deg + (times_s - seen_s) * rpm * DEG_S_PER_RPM

    return distance_from_shaft(track, law, master, window, True)


def _between_cuts(report: RunReport, spin: Spin, cutter: Cutter, window: Window) -> Window:
    """Before its first cut and after its last, a cutter is on its way from or to its wait."""
    running_s = min(
        (time_s for time_s, status in report.record.statuses if status.state == "running"), default=0
    )
    counting = [entry for entry in report.record.statuses if entry[1].state == "running" and entry[1].left]
    if not counting:
        return window
    lines_deg = spin.master_deg(np.array([time_s for time_s, _ in counting]))
    cuts = np.floor((lines_deg - cutter.cut_deg) / CYCLE_DEG) + [status.left for _, status in counting]
    last_deg = cutter.cut_deg + CYCLE_DEG * float(np.sort(cuts)[len(cuts) // 2])
    first_deg = last_deg - CYCLE_DEG * ((report.record.cycles_asked or 1) - 1)
    first_s = spin.time_at(first_deg) if report.rig.trigger or cutter.blades_mm else running_s
    return max(window[0], first_s), min(window[1], spin.time_at(last_deg))


def _longest_steady_stretch(record: Record, rpm: float | None, within: Window) -> Window:
    """Where the board says that it runs at `rpm`. Its word picks the stretch, never the errors in it."""

    def is_steady(entry: tuple[float, Status]) -> bool:
        return entry[1].state == "running" and (rpm is None or abs(entry[1].rpm - rpm) <= _RPM_RESOLUTION)

    statuses = [entry for entry in record.statuses if within[0] <= entry[0] <= within[1]]
    stretches = [[time_s for time_s, _ in group] for steady, group in groupby(statuses, is_steady) if steady]
    longest = max(stretches, key=lambda times_s: times_s[-1] - times_s[0], default=[0.0])
    return longest[0], longest[-1] - _STATUS_DELAY_S
