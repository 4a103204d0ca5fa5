"""Cam switches: outputs that are on between two master angles."""

from typing import Any

import micropython
from micropython import const

from camless_fw.inlining import inline
from camless_fw.kernel.ranges import is_below
from camless_fw.layout import (
    CYCLE,
    M_COUNTED,
    M_CYCLES_LEFT,
    M_DIRECTION,
    M_FIRST_SWITCH,
    M_PROGRESS,
    M_SPEED,
    M_SWITCH_ANGLE,
    M_SWITCH_COUNT,
    M_SWITCHES,
    M_TRIGGER_DEBOUNCE,
    SWITCH_BITS,
    SWITCH_CYCLE,
    SWITCH_FRESH,
    W_LAST,
    W_LEAD_HALF_TICKS,
    W_ON,
    W_WIDTH,
    W_WORDS,
)

_FAR = const(1 << 29)
_HALF_CYCLE = const(SWITCH_CYCLE // 2)

shown_ahead: "Any" = None  # of leads.py, while a cutter is in force


@micropython.viper
def work_switches(master: ptr32) -> None:
    """Set M_SWITCHES. A window that is crossed within one tick is on for that tick.

    The lead follows the speed, which ripples. So a switch never goes against the master's way, and
    never looks beyond the last counted cycle.
    """
    switch = master  # named early, since Thumb has registers for only the first two variables
    angle = master[master[M_SWITCH_ANGLE]] >> SWITCH_BITS
    speed = master[M_SPEED]
    way = 0
    if speed:
        way = 1 if speed > 0 else -1
    speed = (speed * way) >> SWITCH_BITS
    most_lead = _FAR
    between_cycles = False
    if master[M_COUNTED] and master[M_CYCLES_LEFT] <= 1:
        if way == master[M_DIRECTION]:
            most_lead = ((CYCLE - master[M_PROGRESS]) >> SWITCH_BITS) - 1
        if master[M_CYCLES_LEFT] == 0 or (master[M_TRIGGER_DEBOUNCE] and not way | master[M_PROGRESS]):
            between_cycles = True
            way = 0
    bits = master[M_SWITCHES]
    bit = 1
    address = master[M_FIRST_SWITCH]
    while not bit >> master[M_SWITCH_COUNT]:
        switch = ptr32(address)
        ahead = _angle_ahead(switch, master, angle, speed, way, most_lead)
        bits = _move_switch(switch, ahead, way, bits, bit)
        address += 4 * W_WORDS
        bit <<= 1
    master[M_SWITCHES] = 0 if between_cycles else bits  # no valve stays open while a trigger is awaited


@inline
def _angle_ahead(switch: ptr32, master: ptr32, angle: int, speed: int, way: int, most_lead: int) -> int:
    lead = (switch[W_LEAD_HALF_TICKS] * speed) >> 1
    if lead > most_lead:
        lead = most_lead
    elif switch[W_LAST] == SWITCH_FRESH and lead < 0:
        lead = 0
    lead *= way
    if master[M_SWITCH_ANGLE] and lead and shown_ahead:  # M_ANGLE is 0
        return int(shown_ahead(master, lead))
    return lead + angle


@inline
def _move_switch(switch: ptr32, angle: int, way: int, bits: int, bit: int) -> int:
    """Gives `bits`, with this switch's own set or cleared."""
    into = angle - switch[W_ON]
    if into < 0:
        into += SWITCH_CYCLE
    if not is_below(into, SWITCH_CYCLE):
        into %= SWITCH_CYCLE
    last = switch[W_LAST]
    gone = (into - last) * way
    if last == SWITCH_FRESH:
        gone = 0
    if not is_below(gone, _HALF_CYCLE + 1) and gone > -_HALF_CYCLE:
        return bits  # that is against the master's way
    switch[W_LAST] = into
    if switch[W_WIDTH] > into or (gone < 0 and last >= switch[W_WIDTH]):
        return bits | bit
    return bits & ~bit
