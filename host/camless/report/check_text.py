"""A check's findings as text for a terminal."""

import textwrap
from collections.abc import Iterator

from camless.motion.analysis import QUANTITIES
from camless.report.check_report import CheckReport, RigFit
from camless.report.figure_words import figure_rows
from camless.rig.guards import Guards

Row = tuple[str, str]
_WIDTH = 100


def check_sections(report: CheckReport) -> dict[str, list[Row]]:
    """By title. Some may be empty."""
    cam = report.cam
    speed = f"at {report.rpm:g} rpm" + ("" if report.rpm_given else ", since no speed was given")
    sections = {
        f"{cam.name} ({cam.kind}) {speed}": list(_motion_rows(report)),
        "Figures": list(figure_rows(report.figures)),
    }
    if report.fit:
        sections[f"On axis {report.fit.axis}"] = list(_rig_rows(report, report.fit))
    return sections


def check_text(report: CheckReport) -> str:
    """Everything but the report's errors."""
    sections = check_sections(report)
    indent = max(len(label) for rows in sections.values() for label, _ in rows)
    blocks = [
        "\n".join([title, *(f"  {label:{indent}}  {text}".rstrip() for label, text in rows)])
        for title, rows in sections.items()
        if rows
    ]
    return with_warnings("\n\n".join(blocks), report.warnings)


def with_warnings(text: str, warnings: list[str]) -> str:
    lines = [textwrap.fill(f"warning: {words}", _WIDTH, subsequent_indent="  ") for words in warnings]
    return "\n".join([text, "", *lines]) if lines else text


def _number(value: float) -> str:
    return f"{float(f'{value:.6g}'):.0f}" if abs(value) >= 1e5 else f"{round(value, 10) + 0:.5g}"


def _motion_rows(report: CheckReport) -> Iterator[Row]:
    cam, analysis, unit = report.cam, report.cam.analysis, report.cam.motion.unit
    ends = f"from {_number(analysis.lowest.value)} to {_number(analysis.highest.value)}"
    yield "stroke", f"{_number(analysis.stroke)} {unit}, {ends}"
    if cam.motion.advance:
        yield "advance", f"{_number(cam.motion.advance)} {unit} a cycle"
    for order, quantity in enumerate(QUANTITIES[1:], start=1):
        peak = getattr(analysis, quantity)
        text = f"{_number(report.in_time(peak.value, order))} {cam.unit_of(order)} at {peak.angle_deg:.1f}°"
        unbounded = any(jump.order < order for jump in analysis.jumps)
        yield f"peak {quantity}", text + (", between the jumps" if unbounded else "")
    for jump in analysis.jumps:
        size = _number(report.in_time(jump.size, jump.order))
        yield f"jump in {jump.quantity}", f"{size} {cam.unit_of(jump.order)} at {jump.angle_deg:.1f}°"
    if not analysis.jumps:
        yield "jumps", "none"


def _rig_rows(report: CheckReport, fit: RigFit) -> Iterator[Row]:
    for index, limit in enumerate(
        limit for limit in fit.limits if limit.name != "rpm" or limit is fit.limits[0]
    ):
        yield "next limit" if index else "highest safe speed", limit.described
    if fit.max_step_rate_hz is None:
        yield "1 µs of pulse", f"{_number(fit.step_travel)} {report.cam.motion.unit}"
    else:
        yield "one step", f"{_number(fit.step_travel)} {report.cam.motion.unit}"
        yield "peak pulse rate", f"{fit.peak_step_rate_hz:.0f} steps/s, of at most {fit.max_step_rate_hz:.0f}"
    yield "board's lag", f"{fit.lag_ms:g} ms"
    if vibration := report.vibration:
        unit = report.cam.motion.unit
        yield "load's deflection", f"{_number(vibration.deflection)} {unit}"
        if vibration.ringing is not None:
            yield "ringing in dwells", f"{_number(round(vibration.ringing, 7))} {unit}"
    yield from _guard_rows(fit.guards, report.cam.motion.unit)
    if torque := fit.torque:
        amounts = f"needs {torque.needed_nm:.3g} N·m and has {torque.available_nm:.3g}"
        yield "torque margin", f"{torque.ratio:.3g} times: at {torque.angle_deg:.1f}° it {amounts}"


def _guard_rows(guards: Guards, unit: str) -> Iterator[Row]:
    if guards.current_a:
        currents = f"{guards.current_a:.3f} A RMS, and {guards.hold_current_a:.3f} A at rest"
        yield "driver's current", f"{currents}; {guards.microsteps} microsteps"
    if guards.max_slip:
        counts = f"by an encoder whose count is {guards.feedback_count:.3g} {unit}"
        yield "slip is a fault", f"beyond {guards.max_slip:.3g} {unit}, {counts}"
    if guards.max_drift:
        yield "drift is a fault", f"beyond {guards.max_drift:.3g} {unit}, where it passes its home switch"
