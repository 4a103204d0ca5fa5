"""A table fitted to an axis at a scale: its size in steps, and how fast the axis can follow it."""

from typing import Any

from micropython import const

from camless_fw.kernel.state import MASTER
from camless_fw.layout import CYCLE, LAP, M_HAS_ENCODER, MILLION, SPEED_PER_MRPM, STEP, STEP_BITS, TOP_MRPM
from camless_fw.numbers import decimal, lowest_terms, rounded, rpm_text, square_root
from camless_fw.ports import port
from camless_fw.refusal import Refusal
from camless_fw.table import Table

_CAM_PERCENT = const(99)  # of max_accel; the rest is kept for the ramp
_ROUNDING = const(4)  # the last product's error, in its lowest bit
_WORST_ERROR = const(STEP >> 2)


class Fit:
    """Positions are Q20 steps. Velocity and acceleration are per cycle of the master."""

    def __init__(self, table: Table, limits: dict, scale_ppm: int) -> None:
        port.make_room(4500)
        self.table = table
        self.turns: Any = table.turns  # the master's gear that it needs
        self.limits = limits
        self.scale_ppm = scale_ppm
        self._sharers = 2 if limits["backlash"] else 1  # slack may be taken up in the middle of a ramp
        self.is_feed = table.advance[0] != 0  # even at scale 0
        if not table.unit.startswith(limits["unit"].encode()):
            words = "%s is not in %s, as axis %s is; choose another table, or change unit in the rig file"
            raise Refusal("unit", words % (table.name, limits["unit"], limits["name"]))
        steps, units = limits["steps_per_unit"]
        top = steps * scale_ppm << STEP_BITS
        bottom = units * MILLION << table.shift
        self.lowest = -(-table.lowest * top // bottom)
        self.highest = table.highest * top // bottom
        self.velocity = table.velocity * top // bottom
        self.acceleration = table.acceleration * top // bottom
        self.jump = table.jump * top // bottom

        self.bits = STEP_BITS
        while self.bits and top << (10 + self.bits) >= bottom * ((1 << 30) - 1):
            self.bits -= 1
        self.gain = rounded(top << (10 + self.bits), bottom)
        self.error = table.error * top // bottom + (_ROUNDING << (STEP_BITS - self.bits))
        if self.error > _WORST_ERROR:
            words = "%s is too coarse for axis %s at this scale; upload it again with this rig"
            raise Refusal("coarse", words % (table.name, limits["name"]))

        numerator, denominator = lowest_terms(table.advance[0] * top, table.advance[1] * units * MILLION)
        if denominator >= 1 << 29:  # then a step is lost in no fewer than 10 ** 14 cycles
            numerator, denominator = rounded(numerator << 28, denominator), 1 << 28
        self.advance = numerator, denominator
        if abs(numerator) >= denominator * (LAP << STEP_BITS):
            raise Refusal("travel", "%s advances too far in one cycle" % table.name)

        self.accel_limit = limits["accel_q40"] * CYCLE * CYCLE >> STEP_BITS
        self.find_top_speed()

    def find_top_speed(self) -> None:
        limits = self.limits
        tops = [(TOP_MRPM * SPEED_PER_MRPM, "the board's top speed")]
        if self.velocity:
            tops.append((limits["speed"] * CYCLE // self.velocity + 1, limits["speed_limit"]))
        if self.acceleration:
            square = self.accel_limit * _CAM_PERCENT // (100 * self.acceleration)
            tops.append((square_root(square) + 1, "max_accel"))
        if self.jump:
            tops.append((limits["start_stop"] * CYCLE // self.jump + 1, "start_stop_speed"))
        self.top_speed, self.limit = min(tops)

    def is_like(self, other: "Fit") -> bool:
        mine, its = self.table, other.table
        return (mine.name, mine.crc, self.scale_ppm) == (its.name, its.crc, other.scale_ppm)

    def change_from(self, other: "Fit") -> str:
        """For `status`, while this is pending."""
        is_same = self.table.name == other.table.name and self.table.crc == other.table.crc
        if self.scale_ppm == other.scale_ppm:
            return "none" if is_same else "table"
        return "scale" if is_same else "table+scale"

    def is_too_fast(self, speed: int) -> bool:
        """An encoder's speed is measured, and ripples by up to 0.3 % where the shaft's is steady."""
        return abs(speed) > self.top_speed + (self.top_speed >> 8) * MASTER[M_HAS_ENCODER]

    def check_speed(self, speed: int) -> None:
        if self.is_too_fast(speed):
            words = "%s rpm takes %s past %s on axis %s; the most is %s rpm"
            names = rpm_text(abs(speed)), self.table.name, self.limit, self.limits["name"]
            raise Refusal("limit", words % (names + (rpm_text(self.top_speed),)))

    def ramp_room(self, speed: int) -> int:
        """The master's Q20 acceleration that the axis can take at this speed, wherever the cam is."""
        if not self.velocity:
            return CYCLE << STEP_BITS
        room = self.accel_limit - self.acceleration * speed * speed << STEP_BITS
        return room // (self.velocity * CYCLE * self._sharers)

    def peak_accel(self, speed: int) -> int:
        return self.acceleration * speed * speed // (CYCLE * CYCLE)

    def close_accel(self, speed: int) -> int:
        """For closing on the cam: what the cam leaves, but something even where its peak leaves nothing."""
        accel = self.limits["accel"]
        return max(
            1, accel >> 3, min((accel - self.peak_accel(speed)) // self._sharers, accel - (accel >> 2))
        )

    def check_travel(self, origin: int, *reaches: int) -> None:
        """Refuse unless the axis has room at each of these positions. `origin` is the axis's."""
        steps, units = self.limits["steps_per_unit"]
        for way, side, end in ((-1, "below", self.limits["low"]), (1, "above", self.limits["high"])):
            if end is not None:
                end -= origin << STEP_BITS
                if max([(reach - end) * way for reach in reaches]) > self.error + (STEP >> 6):
                    words = "%s would take axis %s %s %s, the end of its travel; "
                    words += "scale it down or choose another table"
                    position = decimal(rounded(end * units * 1000, steps << STEP_BITS), 3)
                    raise Refusal("travel", words % (self.table.name, self.limits["name"], side, position))
