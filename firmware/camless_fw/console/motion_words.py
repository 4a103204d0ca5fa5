"""The console words that choose and command a motion. Each returns the pairs of its `ok` line."""

from camless_fw import table
from camless_fw.control.axis import Axis
from camless_fw.control.controller import Controller
from camless_fw.kernel.state import MASTER, SHAFT
from camless_fw.layout import (
    ANGLE_PER_DEG,
    LAP,
    M_ANGLE,
    M_CYCLE,
    M_CYCLE_LAPS,
    MILLION,
    S_COUNT,
    S_COUNT_LAPS,
    S_HELD,
    SPEED_PER_MRPM,
    TOP_MRPM,
)
from camless_fw.numbers import decimal, millionths, rounded, rpm_text, whole_number
from camless_fw.refusal import Refusal


def named_axes(controller: Controller, name: "str | None") -> list[Axis]:
    """The axis of that name, or all of them."""
    axes = [axis for axis in controller.axes if name is None or axis.name.lower() == name]
    if not axes:
        raise Refusal("axis", "the axes are " + ", ".join([axis.name for axis in controller.axes]))
    return axes


def use(controller: Controller, name: str, axis_name: "str | None" = None) -> str:
    axis = named_axes(controller, axis_name)[0]
    if controller.moving and not controller.camming.engaged:
        controller.require_rest()
    controller.camming.use(axis, None if name == "none" else table.load(name))
    return "table=%s axis=%s" % (name, axis.name) + (
        " max_rpm=" + rpm_text(axis.fit.top_speed) if axis.fit else ""
    )


def rpm(controller: Controller, word: str) -> str:
    mrpm = rounded(millionths(word, "the speed"), 1000)
    if abs(mrpm) > TOP_MRPM:
        raise Refusal("limit", "the most is %d rpm" % (TOP_MRPM // 1000))
    controller.set_speed(mrpm * SPEED_PER_MRPM)
    return "rpm=" + decimal(mrpm, 3)


def start(controller: Controller, cycles: "str | None" = None) -> str:
    controller.start(whole_number(cycles, "the cycles", 1, LAP) if cycles else 0)
    return ""


def stop(controller: Controller) -> str:
    controller.stop()
    return ""


def estop(controller: Controller) -> str:
    controller.trip("estop", "estop was typed; type clear", True)
    return ""


def clear(controller: Controller) -> str:
    controller.clear()
    return ""


def jog(controller: Controller, word: str, axis_name: "str | None" = None) -> str:
    distance = millionths(word, "the distance")
    axes = named_axes(controller, axis_name)
    if len(axes) > 1:
        raise Refusal("axis", "say which axis: " + ", ".join([axis.name for axis in axes]))
    steps, units = axes[0].limits["steps_per_unit"]
    size = rounded(abs(distance) * steps, units * MILLION)
    controller.jog(axes[0], size if distance > 0 else -size)
    return ""


def zero(controller: Controller, axis_name: "str | None" = None) -> str:
    controller.require_rest()
    axes = [axis for axis in named_axes(controller, axis_name) if not axis.limits["servo"]]
    if axis_name and not axes:
        raise Refusal("axis", "a servo's zero is its center_us; change that in the rig file")
    for axis in axes:
        axis.rebase(0)
    encoder = controller.drive.encoder
    if axis_name is None and not (encoder and encoder.has_index):
        controller.drive.halt()
        MASTER[M_ANGLE] = MASTER[M_CYCLE] = MASTER[M_CYCLE_LAPS] = 0
        SHAFT[S_COUNT] = SHAFT[S_COUNT_LAPS] = SHAFT[S_HELD] = 0
        if encoder:
            encoder.absolute = True
            controller.camming.retune()
        controller.drive.rest()
    return ""


def home(controller: Controller, axis_name: "str | None" = None) -> str:
    controller.home(named_axes(controller, axis_name))
    return ""


def scale(controller: Controller, word: str, axis_name: "str | None" = None) -> str:
    scale_ppm = millionths(word, "the factor")
    if not 0 <= scale_ppm <= 100 * MILLION:
        raise Refusal("value", "the factor is from 0 to 100, and 1 is the table as it is")
    if controller.moving and not controller.camming.engaged:
        controller.require_rest()
    controller.camming.scale(named_axes(controller, axis_name), scale_ppm)
    return "scale=" + decimal(scale_ppm, 6)


def phase(controller: Controller, word: str, axis_name: "str | None" = None) -> str:
    phase_udeg = millionths(word, "the angle")
    if abs(phase_udeg) > 360 * MILLION:
        raise Refusal("value", "the phase is from -360 to 360 degrees")
    controller.camming.phase(named_axes(controller, axis_name), phase_udeg * ANGLE_PER_DEG // MILLION)
    return "phase=" + decimal(phase_udeg, 6)


def release(controller: Controller) -> str:
    controller.require_rest()
    for axis in controller.axes:
        axis.enable(False)
        axis.homed = False
    controller.drive.rest()  # a servo's pulses end in the next tick, or as the ticks halt
    return ""
