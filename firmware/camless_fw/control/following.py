"""One run on the cams: moving on to them, counting cycles, and leaving them."""

from typing import Any, Iterator

from camless_fw.control.axis import Axis
from camless_fw.control.camming import Camming, check_speed
from camless_fw.control.drive import Drive
from camless_fw.kernel.state import MASTER
from camless_fw.kernel.tick import stop_axes
from camless_fw.layout import (
    A_ANGLE,
    A_GUARD_TRAVEL,
    A_LAPS,
    A_MODE,
    A_SPEED,
    CYCLE,
    IN_TRIGGER,
    LAP,
    M_ANGLE,
    M_COUNTED,
    M_CYCLES_LEFT,
    M_FAULT,
    M_LEVELS,
    M_PROGRESS,
    M_SLIP,
    M_SPEED,
    M_TARGET_SPEED,
    M_TRIGGER_DEBOUNCE,
    M_TRIGGER_QUIET,
    MODE_LOCKED,
)
from camless_fw.ports import port
from camless_fw.refusal import Refusal


class Following:
    def __init__(self, drive: Drive, camming: Camming, trigger: "Any") -> None:
        self._drive = drive
        self._camming = camming
        self._trigger = trigger
        self.pace = 0  # the timer's speed, once the axes are on their cams

    def aim(self, axis: Axis, cycles: int) -> int:
        """Load the axis's cam, and refuse if following it would leave the travel."""
        fit = axis.fit
        assert fit
        master_angle, offset = axis.aim(self._camming.fastest())
        advance = fit.advance[0] // fit.advance[1]
        if not advance:
            if axis.words[A_LAPS]:
                raise Refusal("travel", "axis %s is very far from this cam; zero it first" % axis.name)
        elif axis.words[A_GUARD_TRAVEL]:
            # An encoder or a trigger gives no warning of how far it will go. The tick guards those.
            foreseen = not self._drive.encoder and (cycles or not self._trigger)
            first, last = 0, 0
            if foreseen:
                mid_cycle = axis.words[A_ANGLE] != 0
                cycles = cycles or LAP
                first, last = (0, cycles - 1 + mid_cycle) if self.pace >= 0 else (mid_cycle - 1, -cycles)
            fit.check_travel(offset + first * advance, offset + last * advance)
        return master_angle

    def set_pace(self) -> None:
        key = port.lock()
        if not MASTER[M_FAULT]:
            MASTER[M_TARGET_SPEED] = self.pace
        port.unlock(key)

    def follow(self, axes: list, cycles: int) -> "Iterator[str | None]":
        """Yields the machine's state, where that may have changed. Ends with the last counted cycle."""
        camming, encoder = self._camming, self._drive.encoder
        triggered = bool(self._trigger) and not cycles
        yield from self._drive.power(axes)
        while encoder and not encoder.ready:
            yield "waiting"
        check_speed(camming.fits(), camming.fastest())

        key = port.lock()
        MASTER[M_COUNTED] = bool(cycles) or triggered
        MASTER[M_CYCLES_LEFT] = cycles
        if triggered:  # each cycle then begins at angle 0, wherever the master was
            MASTER[M_SLIP] = MASTER[M_ANGLE] if encoder else 0
            MASTER[M_ANGLE] = 0
        port.unlock(key)
        angles = [self.aim(axis, cycles) for axis in axes]
        camming.engaged = True
        camming.plan()
        if encoder:
            encoder.absolute = False
        for axis, master_angle in zip(axes, angles):
            axis.engage(master_angle)
        while not _on_cam(axes) and not (encoder and cycles and not MASTER[M_CYCLES_LEFT]):
            yield "engaging"

        self.set_pace()
        self._drive.switch_on()
        if triggered:
            debounce = self._trigger["debounce_ticks"]
            held = MASTER[M_LEVELS] & IN_TRIGGER  # only a fresh pulse counts
            MASTER[M_TRIGGER_QUIET] = 0 if held else debounce
            MASTER[M_TRIGGER_DEBOUNCE] = debounce
        while not cycles or MASTER[M_CYCLES_LEFT]:
            yield "waiting" if triggered and not MASTER[M_CYCLES_LEFT] else "running"

    def stop(self) -> "Iterator[None]":
        MASTER[M_TRIGGER_DEBOUNCE] = MASTER[M_TARGET_SPEED] = 0
        ramping = self._camming.engaged and not self._drive.encoder and MASTER[M_SPEED] != 0
        while ramping and MASTER[M_SPEED]:
            yield
        yield from self.leave(self._camming.axes() if ramping else [])

    def leave(self, settling: list) -> "Iterator[None]":
        while not _on_cam(settling, True):
            yield
        self._camming.engaged = False
        key = port.lock()
        stop_axes(False)
        port.unlock(key)
        yield from self._drive.come_to_rest()

    def end(self) -> None:
        """However the run ended: count no more, and give the master back what its shaft turned alone."""
        self._camming.engaged = False
        key = port.lock()
        MASTER[M_ANGLE] += MASTER[M_SLIP] - (CYCLE if MASTER[M_SLIP] >= CYCLE - MASTER[M_ANGLE] else 0)
        MASTER[M_COUNTED] = MASTER[M_SLIP] = MASTER[M_PROGRESS] = MASTER[M_TRIGGER_DEBOUNCE] = 0
        port.unlock(key)


def _on_cam(axes: list, at_rest: bool = False) -> bool:
    for axis in axes:
        if axis.words[A_MODE] != MODE_LOCKED or (at_rest and axis.words[A_SPEED]):
            return False
    return True
