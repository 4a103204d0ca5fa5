"""A cam's figures in words. Each key ends in its unit, so a new kind's need no entry here."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

_UNITS = {
    "_m_s2": "m/s²",
    "_mm_s": "mm/s",
    "_m_s": "m/s",
    "_mm": "mm",
    "_m": "m",
    "_deg": "°",
    "_rad": "rad",
    "_rpm": "rpm",
    "_hz": "Hz",
    "_turns": "turns",
    "_cycles": "cycles",
    "slip_ratio": "times the yarn's",
    "speed_ratio": "times the master's",
    "acceleration_ratio": "times the square of the master's speed",
    "_ratio": "times",
    "variation": "%",
}
_WORDS = {
    "center": "shaft at",
    "close": "closes within",
    "deviation": "worst deviation",
    "rms_deviation": "RMS deviation",
    "quiet_deviation": "motion changed by",
    "shaper": "shaper's length",
    "helix": "helix angle",
    "full_helix": "helix angle, full",
    "full_length": "length, full",
    "pressure_limit": "  should stay below",
    "spindle": "spindle speed",
    "top_spindle": "top spindle speed",
    "dwells": "dwell",
    "solutions": "solution",
    "k": "pin's radius, k",
    "min_base_radius": "least base radius",
    "min_curvature_radius": "tightest bend",
    "pressure_angle_at": "  at master angle",
    "dwell_error_at": "  at master angle",
    "slip": "friction needed",
    "empty_slip": "friction needed, empty",
    "full_slip": "friction needed, full",
    "sync_from": "in step from",
    "sync_to": "in step until",
    "turns_per_cycle_fraction": "  as a fraction",
}


def figure_rows(figures: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in figures.items():
        ending = next((ending for ending in _UNITS if key.endswith(ending)), "")
        stem = key.removesuffix(ending if ending.startswith("_") else "_ratio")
        label, unit = _WORDS.get(stem, stem.replace("_", " ")), _UNITS.get(ending, "")
        if isinstance(value, list) and value and isinstance(value[0], dict):
            for number, entry in enumerate(value, start=1):
                yield f"{label} {number}", ""
                yield from ((f"  {inner}", text) for inner, text in figure_rows(entry))
        elif value is not None:
            text = _spelled(100 * value if unit == "%" else value)
            yield label, text if text == "none" else f"{text} {unit}".replace(" °", "°").rstrip()


def _spelled(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_spelled, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):  # a length that is to be typed again keeps its hundredths
        return f"{round(value, 2):.10g}" if abs(value) >= 10 else f"{Decimal(f'{round(value, 6) + 0:.3g}'):f}"
    return str(value)
