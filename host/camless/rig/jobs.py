"""What winding and cutting ask of a rig, beyond following one cycle of the cam."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from camless.mechanisms.cam import Cam
from camless.mechanisms.cutter import MARK_CORRECTION, Cutter, least_length_mm
from camless.mechanisms.package import Package
from camless.motion.motion import CYCLE_DEG
from camless.motion.search import boundary
from camless.rig.model import Master, Rig

MOST_SPINDLE_STEPS_A_CYCLE = 8_000_000  # the board follows so many within a quarter of a step
_FEWEST_COUNTS = 4
MOST_PIECES_TO_SENSOR = 24  # the board keeps the marks of so many


def cutter_of(cams: Sequence[Cam]) -> Cutter | None:
    return next((cam.job for cam in cams if isinstance(cam.job, Cutter)), None)


def turns_per_cycle(cams: Sequence[Cam], rig: Rig | None) -> Fraction:
    """Of the shaft or the spindle."""
    master = rig.master if rig else Master()
    if (cutter := cutter_of(cams)) and master.mm_per_turn:
        return Fraction(str(cutter.length_mm)) / master.mm_per_turn
    return next((cam.turns_per_cycle for cam in cams if cam.turns_per_cycle), master.turns_per_cycle)


def correction_mm(rig: Rig | None, length_mm: float) -> float:
    """By how much marks may change a piece at the top speed."""
    if not (rig and rig.trigger and rig.master.mm_per_turn):
        return 0.0
    return min(rig.trigger.mark_window_mm or math.inf, MARK_CORRECTION * length_mm)


def hardest_peaks(cam: Cam, rig: Rig | None) -> tuple[float, float, float]:
    """Velocity and acceleration per master degree over every cycle, and the fastest cycle's pace."""
    velocity, acceleration = cam.analysis.velocity.value, cam.analysis.acceleration.value
    if isinstance(cam.job, Cutter):
        length_mm = cam.job.length_mm
        velocity, acceleration = cam.job.peaks(length_mm, correction_mm(rig, length_mm))
        return velocity * length_mm / CYCLE_DEG, acceleration * (length_mm / CYCLE_DEG) ** 2, 1.0
    pace = 1 + cam.job.scatter if isinstance(cam.job, Package) else 1.0
    return velocity * pace, acceleration * pace**2, pace


def shortest_piece_mm(cutter: Cutter, rig: Rig, line_mm_s: float, most: tuple[float, float]) -> float | None:
    """For an axis whose speed and acceleration may be at `most` these. None if no piece is possible."""

    def fits(length_mm: float) -> bool:
        velocity, acceleration = cutter.peaks(length_mm, correction_mm(rig, length_mm))
        return velocity * line_mm_s <= most[0] and acceleration * line_mm_s**2 <= most[1]

    least_mm, easiest_mm = least_length_mm(cutter.in_step_mm), cutter.blades_mm or 2 * cutter.longest_mm
    if rig.trigger:
        least_mm = max(least_mm, math.ceil(100 * rig.trigger.mark_offset_mm / MOST_PIECES_TO_SENSOR) / 100)
        easiest_mm = max(easiest_mm, least_mm)
    if fits(least_mm):
        return least_mm
    return math.ceil(100 * boundary(fits, easiest_mm, least_mm)) / 100 if fits(easiest_mm) else None


def late_switch_warnings(cam: Cam, rig: Rig) -> list[str]:
    """For each cam switch that comes on while a saw is in step, and is still on when it no longer is."""
    if not isinstance(cam.job, Cutter) or cam.job.blades_mm:
        return []
    from_deg, to_deg = cam.figures["sync_from_deg"], cam.figures["sync_to_deg"]
    warnings = []
    for switch in rig.switch:
        width_deg = (switch.off_deg - switch.on_deg) % CYCLE_DEG or CYCLE_DEG
        spare_deg = to_deg - from_deg - (switch.on_deg - from_deg) % CYCLE_DEG
        if 0 < spare_deg < width_deg - 1e-6 and width_deg < CYCLE_DEG:
            name = switch.name or f"on pin {switch.pin}"
            warnings.append(
                f"The switch {name} is on until {switch.off_deg:g}°, but the saw is in step only until "
                f"{to_deg:.2f}°, so a blade that it works would drag in the cut. "
                f"Set off_deg to {math.floor(to_deg + 1e-6)} or less."
            )
    return warnings


def misfits(cam: Cam, rig: Rig) -> Iterator[tuple[str, str]]:
    """Why the cam cannot run on this rig at all: a limit's name, and the reason."""
    if isinstance(cam.job, Cutter) and not rig.master.mm_per_turn:
        yield "master", "it follows a measuring wheel. Give [master] an encoder and mm_per_turn"
    offset_mm = rig.trigger.mark_offset_mm if rig.trigger else 0
    if isinstance(cam.job, Cutter) and offset_mm > MOST_PIECES_TO_SENSOR * cam.job.length_mm:
        yield (
            "master",
            f"its mark sensor must be within {MOST_PIECES_TO_SENSOR} pieces of the cut",
        )
    counts = turns_per_cycle([cam], rig) * (rig.master.counts_per_turn or 0)
    if rig.master.has_shaft and counts < _FEWEST_COUNTS:
        yield "master", f"a cycle is {float(counts):g} counts of the master, and needs {_FEWEST_COUNTS}"
    if (
        rig.spindle
        and turns_per_cycle([cam], rig) * 360 * rig.spindle.resolution > MOST_SPINDLE_STEPS_A_CYCLE
    ):
        reason = f"a cycle is over {MOST_SPINDLE_STEPS_A_CYCLE:,} steps of the spindle. Use fewer microsteps"
        yield "spindle", reason
