"""What the button does in place of the `jog` or `zero` that a PC would send after a fault."""

from typing import Iterator

from micropython import const

from camless_fw.control.axis import Axis
from camless_fw.control.controller import Controller
from camless_fw.kernel.state import MASTER, SHAFT
from camless_fw.layout import (
    DOUBTED,
    IN_HOME,
    IN_LIMIT_MAX,
    IN_LIMIT_MIN,
    LAP,
    LOST,
    M_LEVELS,
    S_QUIET,
    S_RESTING,
    UNLIMITED,
)
from camless_fw.numbers import clamp
from camless_fw.refusal import Refusal

_HOP_UNITS = const(2)
_MOST_HOPS = const(4)  # for one press, so that a stuck switch does not run far
_HOPS_TO_HOME = const(10)
_STUCK_MS = const(15_000)
_GIVE_UP_MS = const(10_000)  # far longer than it takes to prevent a start at power-up
_STUCK_AT_POWER_UP_MS = const(20_000)


def end_hold(controller: Controller, held_ms: int, at_power_up: bool) -> None:
    """A hold zeroes only what is lost, and no home switch can find.

    One from before the power-up zeroes nothing. If very long, it makes what is in doubt lost.
    """
    master, trust = controller.drive.master, DOUBTED if at_power_up else LOST
    axes = [axis for axis in controller.axes if not (axis.limits["home"] or axis.limits["servo"])]
    axes = [axis for axis in axes if axis.trust == trust]
    master_too = master.trust == trust or (controller.camming.job_is_lost and not at_power_up)
    names = ", ".join(["axis " + axis.name for axis in axes] + ["the master"] * master_too)
    if names and at_power_up and _GIVE_UP_MS <= held_ms < _STUCK_AT_POWER_UP_MS:
        for part in axes + [master] * master_too:
            part.trust = LOST
        controller.remember()
        controller.announce("warning the button has given up the position of %s; zero it" % names)
    elif names and not at_power_up and held_ms < _STUCK_MS:
        if controller.camming.lacks_angle() and SHAFT[S_QUIET] < SHAFT[S_RESTING]:
            raise Refusal("busy", "the shaft is turning, so the button zeroes nothing; stop it at angle 0")
        controller.zero(axes, master_too)
        controller.announce("warning the button has zeroed " + names)


def take_back(controller: Controller, after_travel: bool) -> bool:
    """Jog an axis off its limit switch, or the feeds back from the end of their travel. True if one moves."""
    for axis in controller.axes:
        low, high = (controller.inputs.on_limit(axis.inputs_shift, way) for way in (-1, 1))
        if low != high:
            controller.fire("jog", _leave_switch(controller, axis, 1 if low else -1))
            return True
    feeds = [cam.axis for cam in controller.camming.cams if cam.fit.is_feed and cam.axis.trust != LOST]
    feeds = [axis for axis in feeds if after_travel and axis.high - axis.low < 2 * UNLIMITED]
    if feeds:
        controller.fire("jog", _return_feeds(controller, feeds))
    return bool(feeds)


def _move(controller: Controller, axis: Axis, steps: int, seek: int = 0) -> "Iterator[None]":
    yield from controller.drive.power([axis])
    axis.move_to(axis.position + steps, axis.limits["jog_speed"], seek)
    yield from controller.drive.come_to_rest()


def _leave_switch(controller: Controller, axis: Axis, way: int) -> "Iterator[None]":
    steps, units = axis.limits["steps_per_unit"]
    home = axis.limits["home"]
    hop = home["backoff"] if home else clamp(_HOP_UNITS * steps // units, 1, LAP)
    if home and home["way"] != way:  # from beyond its home switch, homing would find the limit again
        yield from _move(controller, axis, way * min(_HOPS_TO_HOME * hop, axis.high - axis.low, LAP), IN_HOME)
    limit = (IN_LIMIT_MIN if way > 0 else IN_LIMIT_MAX) << axis.inputs_shift
    for _ in range(_MOST_HOPS):
        if MASTER[M_LEVELS] & limit:
            yield from _move(controller, axis, way * clamp(controller.room(axis, way), 0, hop))


def _return_feeds(controller: Controller, axes: list) -> "Iterator[None]":
    for axis in axes:
        yield from _move(controller, axis, clamp(0, axis.low, axis.high) - axis.position)
