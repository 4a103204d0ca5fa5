"""A table fitted to an axis at a scale: its size in steps, and how fast the axis can follow it."""

from micropython import const

from camless_fw.layout import CYCLE, LAP, MILLION, SPEED_PER_MRPM, STEP, STEP_BITS, TOP_MRPM
from camless_fw.numbers import decimal, lowest_terms, rounded, square_root
from camless_fw.refusal import Refusal
from camless_fw.table import Table

_CAM_PERCENT = const(99)  # of max_accel; the rest is kept for the ramp
_ROUNDING = const(4)  # the last product's error, in its lowest bit
_WORST_ERROR = const(STEP >> 2)


class Fit:
    """Positions are Q20 steps. Velocity and acceleration are per cycle of the master."""

    def __init__(self, table: Table, limits: dict, scale_ppm: int) -> None:
        self.table = table
        self.limits = limits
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
        tops = [(TOP_MRPM * SPEED_PER_MRPM, "the board's top speed")]
        if self.velocity:
            tops.append((limits["speed"] * CYCLE // self.velocity + 1, limits["speed_limit"]))
        if self.acceleration:
            square = self.accel_limit * _CAM_PERCENT // (100 * self.acceleration)
            tops.append((square_root(square) + 1, "max_accel"))
        if self.jump:
            tops.append((limits["start_stop"] * CYCLE // self.jump + 1, "start_stop_speed"))
        self.top_speed, self.limit = min(tops)

    def ramp_room(self, speed: int) -> int:
        """The master's acceleration that the axis can take at this speed, wherever the cam is."""
        if not self.velocity:
            return CYCLE
        return (self.accel_limit - self.acceleration * speed * speed) // (self.velocity * CYCLE)

    def close_accel(self, speed: int) -> int:
        """For closing on the cam: what the cam leaves, but something even where its peak leaves nothing."""
        accel = self.limits["accel"]
        spare = accel - self.acceleration * speed * speed // (CYCLE * CYCLE)
        return max(1, accel >> 3, min(spare, accel - (accel >> 2)))

    def check_travel(self, start: int, end: int) -> None:
        """Refuse unless the axis has room for the cam at every offset from `start` to `end`."""
        low, high = self.limits["low"], self.limits["high"]
        slack = self.error + (STEP >> 6)
        if low is not None and self.lowest + min(start, end) < low - slack:
            raise self._beyond("below", low)
        if high is not None and self.highest + max(start, end) > high + slack:
            raise self._beyond("above", high)

    def _beyond(self, side: str, end: int) -> Refusal:
        steps, units = self.limits["steps_per_unit"]
        position = decimal(rounded(end * units * 1000, steps << STEP_BITS), 3)
        words = "%s would take axis %s %s %s, the end of its travel; scale it down or choose another table"
        return Refusal("travel", words % (self.table.name, self.limits["name"], side, position))
