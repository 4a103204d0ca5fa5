"""What a traverse winds when `[quiet]` or `[[reshape]]` has changed its guide's motion."""

import math
from dataclasses import replace

import numpy as np

from camless.mechanisms.base import Design, ParameterError
from camless.mechanisms.package import Package
from camless.motion.motion import CYCLE_DEG, Motion
from camless.motion.rounding import rounded_down
from camless.motion.stretches import one_cycle, pieces_between, steady_stretches

_NOTABLE_LENGTH = 0.001
_SLIPS = 1.005  # the figure is sampled, and a plain edge turn stands at exactly 1
_SAMPLES = 2**17
_STALE_FIGURES = ("edge_height_mm", "empty_slip_ratio", "full_slip_ratio", "full_length_mm")


def rewound(design: Design, package: Package, guide: Motion, lead_deg: float, grip_mm: float) -> Design:
    """`design` and `package` are the plain traverse's. Raises ParameterError."""
    # The board finds a traverse's second pass at a row that begins at 180°.
    halves = pieces_between(guide, 0, 180) + pieces_between(guide, 180, CYCLE_DEG)
    guide = replace(guide, pieces=one_cycle(halves, 0.0))
    figures = {key: value for key, value in design.figures.items() if key not in _STALE_FIGURES}
    figures["laid_length_mm"], figures["slip_ratio"] = _laid(guide, package, lead_deg, grip_mm)
    warnings = list(design.warnings)
    if not math.isclose(figures["laid_length_mm"], package.length_mm, rel_tol=_NOTABLE_LENGTH):
        warnings.append(
            f"The package is now {figures['laid_length_mm']:.5g} mm long, not {package.length_mm:g}."
        )
    if figures["slip_ratio"] > _SLIPS:
        warnings.append(
            f"The yarn may slip: the changed motion needs {figures['slip_ratio']:.3g} times its grip."
        )
    edge_deg = _edge_deg(guide)
    if edge_deg is not None:
        figures["edge_turn_deg"] = 2 * edge_deg * package.turns_per_cycle
        package = replace(package, edge_turns=edge_deg / CYCLE_DEG * package.turns_per_cycle)
        _require_room_for_taper(package)
    elif package.is_patterned:
        raise ParameterError(
            "taper_deg" if package.taper_deg else "scatter",
            "the board makes it by stretching each pass's constant speed, and the changed motion has none: "
            'remove this key, or in [quiet] use method = "zv" at a lower rpm',
        )
    else:
        del figures["edge_turn_deg"]
        warnings.append("The passes have no constant speed left to stretch, so the board refuses `edges`.")
    # The plain traverse's last picture is of its own edge turn.
    return replace(
        design,
        motion=guide,
        figures=figures,
        warnings=tuple(warnings),
        pictures=lambda: design.pictures()[:-1],
        job=package,
    )


def _laid(guide: Motion, package: Package, lead_deg: float, grip_mm: float) -> tuple[float, float]:
    """The length and the slip ratio of the lay point y, where the guide is at y + lead·y′."""
    angles_deg = np.arange(_SAMPLES) * CYCLE_DEG / _SAMPLES
    lag = 1 / (1 + 1j * np.radians(np.arange(_SAMPLES // 2 + 1)) * lead_deg)
    lay_mm = np.fft.irfft(np.fft.rfft(guide.position(angles_deg)) * lag)
    apart = _SAMPLES // 2**15  # closer differences would show the ripple that sampling leaves at a corner
    step_mm = 2 * math.pi * package.radius_mm * package.turns_per_cycle * apart / _SAMPLES
    ahead, behind = np.roll(lay_mm, -apart), np.roll(lay_mm, apart)
    bend, slope = (ahead - 2 * lay_mm + behind) / step_mm**2, (ahead - behind) / (2 * step_mm)
    return float(np.ptp(lay_mm)), round(float((grip_mm * np.abs(bend) / np.hypot(1, slope)).max()), 4)


def _edge_deg(guide: Motion) -> float | None:
    """The furthest that a pass's constant speed begins or ends from its tip."""
    steady, reaches = steady_stretches(guide), []
    for middle_deg in (90, 270):
        straight = next((s for s in steady if s.velocity and s.start_deg < middle_deg < s.end_deg), None)
        if straight is None:
            return None
        reaches += [middle_deg - straight.start_deg, straight.end_deg - middle_deg]
    return 90 - min(reaches) if max(reaches) < 90 else None


def _require_room_for_taper(package: Package) -> None:
    most_mm = package.taper_room_mm
    if package.taper_deg and package.final_radius_mm and package.most_taper_mm > most_mm:
        steepest_deg = math.degrees(math.atan(most_mm / (package.final_radius_mm - package.radius_mm)))
        reason = (
            f"with the longer edge turns it closes the package: write at most {rounded_down(steepest_deg):g}"
        )
        raise ParameterError("taper_deg", reason)
