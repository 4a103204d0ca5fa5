"""A traverse as a track: between any edges, at any gear of the master, tapered or scattered."""

import struct
from typing import Any

from micropython import const

from camless_fw import store
from camless_fw.control.cam import Cam
from camless_fw.control.fit import Fit
from camless_fw.job.track import Track, plan_of
from camless_fw.kernel import track as kernel
from camless_fw.kernel.passes import enter_pass_leg, move_tips, tapered_by
from camless_fw.kernel.track_layout import (
    MOST,
    P_HOLDS_RATIO,
    P_MOST_TAPER,
    P_TAPER,
    PASS_BITS,
    PASSES,
    T_INTO,
    T_LAP,
    T_LEG,
    T_LENGTH,
    T_PLAN,
    T_TAPER_BASE,
    T_TAPER_MOST,
    T_TAPER_RATE,
    T_TIPS,
)
from camless_fw.layout import (
    A_END_HIGH,
    A_END_LOW,
    A_HIGH,
    A_LOW,
    A_SLACK_HIGH,
    A_SLACK_LOW,
    CYCLE,
    MILLION,
    ROW_C0,
    ROW_SHIFT,
    ROW_START,
    ROW_WORDS,
    STEP,
    STEP_BITS,
)
from camless_fw.numbers import decimal, rounded
from camless_fw.ports import port
from camless_fw.refusal import Refusal
from camless_fw.table import Table

_PATTERN = "<iiiiii"
_TO_PLACE = const(STEP_BITS - PASS_BITS)
_LEAST_STRAIGHT = const(2 << PASS_BITS)
_FURTHEST = const(MOST >> 1)
_LARGEST_SHIFT = const(6)
_ROUNDING = const(8)  # of a row's coefficients

kernel.enter_pass_leg = enter_pass_leg


def _slope(row: tuple) -> int:
    """0 unless the row is straight, but for the rounding of its ends."""
    slope = row[ROW_C0 + 1]
    bend = max([abs(term) for term in row[ROW_C0 + 2 :]])
    return slope << row[ROW_SHIFT] if bend <= _ROUNDING + (abs(slope) >> 18) else 0


def _joints(table: Table) -> list:
    """The rows at which the six legs begin, as (angle, value)."""
    port.make_room(1000 + 500 * table.count)
    rows = [struct.unpack_from("<8i", table.rows, 4 * ROW_WORDS * row) for row in range(table.count)]
    slopes = [_slope(row) for row in rows]
    found = []
    for half, sign in ((0, 1), (1, -1)):
        inside = [at for at, row in enumerate(rows) if row[ROW_START] // (CYCLE // 2) == half]
        middle = max([at for at, row in enumerate(rows) if row[ROW_START] <= (2 * half + 1) * CYCLE // 4])
        slope = slopes[middle] * sign
        straight = [at for at in inside if abs(slopes[at] * sign - slope) < slope >> 10]
        if not straight or rows[inside[0]][ROW_START] != half * CYCLE // 2 or straight[-1] == inside[-1]:
            raise Refusal("cam", "%s has no straight stretch between two edge turns" % table.name)
        found += [rows[at] for at in (inside[0], straight[0], straight[-1] + 1)]
    return [(row[ROW_START], row[ROW_C0]) for row in found]


def _own_taper(track: "Any") -> int:
    """At this lap's low tip, had this table wound from the start."""
    return min(MOST, 2 * abs(track[T_LAP]) * track[P_TAPER] >> 8)


def _taper_for(track: "Any", fit: "Any") -> int:
    """At this lap's low tip, if that fit is to go on from the last tip that was wound."""
    side = track[T_LEG] // 3
    return tapered_by(track, 2 * track[T_LAP] + side) - side * (fit.taper >> 8)


class TraverseFit(Fit):
    """`turns` is the master's gear, or None for the plain timer. `edges_nm` None means the table's own."""

    place_bits = PASS_BITS

    def __init__(self, table: Table, cam: Cam, turns: "Any", edges_nm: "Any", shift: "int | None") -> None:
        limits = cam.axis.limits
        super().__init__(table, limits, cam.scale_ppm)
        self.turns, self.edges_nm = turns, edges_nm
        pattern = struct.unpack_from(_PATTERN, table.shape) if table.shape else (0, 0, 0, 0, 0, 0)
        _, taper_nm, most_taper_nm, scatter, seed, holds_ratio = pattern
        if min(pattern) < 0 or scatter > 3 << 13 or seed > MOST:
            raise store.damaged(table.name)
        joints = _joints(table)
        port.make_room(4500)
        steps, units = limits["steps_per_unit"]
        top, bottom = steps * cam.scale_ppm << PASS_BITS, units * MILLION << table.shift
        places = [rounded(value * top, bottom) for _, value in joints]
        shown = [angle for angle, _ in joints] + [CYCLE]
        self._usual = usual = places[2] - places[1]
        self._turn_places = places[3] - places[0] - usual
        if usual < _LEAST_STRAIGHT:
            raise Refusal("cam", "%s is too narrow for axis %s at this scale" % (table.name, limits["name"]))

        # A cycle of the table lasts `slower` / `faster` cycles of the master.
        slower, faster = (table.turns[0] * turns[1], table.turns[1] * turns[0]) if turns else (1, 1)
        if shift is None:  # so that one distance moves the guide by 1 / 512 step at most
            shift = 2
            while shift < _LARGEST_SHIFT and usual * faster << shift + 2 <= (shown[2] - shown[1]) * slower:
                shift += 1
        self.shift = shift
        ends = [angle * slower // faster >> shift for angle in shown]
        lengths = [max(1, ends[leg + 1] - ends[leg]) for leg in range(6)]
        self._widest = min(_FURTHEST, (MOST >> 3) * usual // lengths[1] + self._turn_places)
        if max(lengths) > MOST >> 3:
            words = "%s is too fine a pitch to change to in mid-coil; stop first, and type zero @master"
            raise Refusal("gear", words % table.name)

        port.make_room(4500)
        half_um = self._place(500)
        self.edges = [places[0], places[3]] if edges_nm is None else [self._place(nm) for nm in edges_nm]
        self.text = "%s:%s" % (self._mm(self.edges[0] + half_um), self._mm(self.edges[1] + half_um))
        self.below, self.above = (
            (places[0] << _TO_PLACE) - self.lowest,
            self.highest - (places[3] << _TO_PLACE),
        )
        self.lowest = (self.edges[0] << _TO_PLACE) - self.below
        self.highest = (self.edges[1] << _TO_PLACE) + self.above
        self.taper = self._place(taper_nm * 256)
        self._ends_taper = bool(most_taper_nm)
        most_taper = self._place(most_taper_nm)
        self.check_width(most_taper)
        self._most_taper = most_taper or (self._straight() - _LEAST_STRAIGHT) // 2
        self._check_reach(cam)
        port.make_room(4500)
        own = (
            lengths
            + places
            + self.edges
            + [min(MOST, self.taper), self._most_taper, holds_ratio, scatter, seed]
        )
        self.plan = plan_of(self, shown, own)

        faster, slower = faster * ((1 << 15) + scatter), slower << 15
        self.velocity, self.jump = self.velocity * faster // slower, self.jump * faster // slower
        self.acceleration = self.acceleration * faster * faster // (slower * slower)
        self.error += (2 + (self._straight() >> 27) << _TO_PLACE) + (self.velocity << shift) // CYCLE
        self.find_top_speed()
        self._half_turns = table.turns[0] * 500, table.turns[1]
        self._straight_share = lengths[1], ends[3]

    def is_like(self, other: "Any") -> bool:
        return super().is_like(other) and self.edges == other.edges

    def check_width(self, taper: int) -> None:
        """The two edge turns must fit between the edges, where the taper has taken so much from each."""
        least = self._turn_places + _LEAST_STRAIGHT + 2 * taper
        if not least <= self.edges[1] - self.edges[0] <= self._widest:
            words = "the high edge of %s must be %s to %s mm above the low one"
            words %= self.table.name, self._mm(least + self._place(1000)), self._mm(self._widest)
            raise Refusal("value", words + (", or its taper closes the package" if taper else ""))

    def check_taper(self, taper: int) -> None:
        """It must be able to go on from a shoulder that has been wound so far in."""
        if self._ends_taper and taper > self._most_taper:
            words = "the taper of %s ends before the %s mm that are wound; for a new coil, type zero @master"
            raise Refusal("value", words % (self.table.name, self._mm(taper)))
        self.check_width(taper)

    def most_milliturns(self) -> "int | None":
        """After which a taper with no end has closed the package."""
        if not self.taper or self._ends_taper:
            return None
        passes = self._most_taper * 256 // self.taper
        straight, half = self._straight_share
        mean = half + straight * (self._straight() - self._usual) // self._usual
        if not self.plan[P_HOLDS_RATIO - T_PLAN]:
            mean -= straight * self._most_taper // self._usual
        return passes * self._half_turns[0] * mean // (self._half_turns[1] * half)

    def _straight(self) -> int:
        return self.edges[1] - self.edges[0] - self._turn_places

    def _check_reach(self, cam: Cam) -> None:
        low, high = -_FURTHEST, _FURTHEST
        origin, ends = cam.axis.origin << STEP_BITS, (self.limits["low"], self.limits["high"])
        if ends[0] is not None:
            low = max(low, ends[0] - origin + self.below - (STEP >> 6) >> _TO_PLACE)
        if ends[1] is not None:
            high = min(high, ends[1] - origin - self.above + (STEP >> 6) >> _TO_PLACE)
        if self.edges[0] < low or self.edges[1] > high:
            words = "the edges of %s must lie from %s to %s mm, to keep axis %s within its travel"
            nudge = self._place(1000)
            names = self.table.name, self._mm(low + nudge), self._mm(high), self.limits["name"]
            raise Refusal("travel", words % names)

    def _place(self, length_nm: int) -> int:
        steps, units = self.limits["steps_per_unit"]
        return rounded(length_nm * steps << PASS_BITS, units * MILLION)

    def _mm(self, place: int) -> str:
        steps, units = self.limits["steps_per_unit"]
        return decimal(place * units * 1000 // (steps << PASS_BITS), 3)


class Traverse(Track):
    kind, legs = PASSES, 6
    is_wound = False  # its job has ended, so the taper is no other table's concern

    def begin_lap(self) -> None:
        self.track[T_TAPER_BASE], self.track[T_TAPER_RATE] = 0, self.track[P_TAPER]
        self.track[T_TAPER_MOST] = self.track[P_MOST_TAPER]
        move_tips(self.track, True)

    def take_plan(self) -> None:
        move_tips(self.track, not self.following)

    def trims(self) -> dict:
        return {"edges_nm": list(self.chosen.edges_nm)} if self.chosen.edges_nm else {}

    def taper_now(self) -> int:
        return tapered_by(self.track, 2 * self.track[T_LAP] + 2)

    def hand_over(self, fit: TraverseFit) -> list:
        """At rest: as `where`, for a track with that fit. Raises Refusal if it cannot keep the taper."""
        where = self.where()
        if self.is_wound:
            where[0] = where[5] = 0
        else:
            where[5] = _taper_for(self.track, fit)
            fit.check_taper(where[5])
        return where if fit.table.shape else [0] + where[1:]

    def where(self, master_angle: "int | None" = None, in_force: bool = False) -> list:
        """For `place`, on a track with the chosen table, or else the one `in_force`."""
        track = self.words_at(master_angle)
        share = (track[T_INTO] << 30) // max(1, track[T_LENGTH])
        built = track[T_TAPER_BASE] + _own_taper(track)
        if self.pending and not in_force:
            built = _taper_for(track, self.pending)
        return [track[T_LAP], track[T_LEG], share, track[T_TIPS], track[T_TIPS + 1], built]

    def place(self, where: list, keeps_tips: bool) -> None:
        track = self.track
        self.place_at_start(where[0])
        track[T_LEG], track[T_TAPER_BASE] = where[1], where[5] - _own_taper(track)
        move_tips(track, True)
        if keeps_tips:
            track[T_TIPS], track[T_TIPS + 1] = where[3:5]
        enter_pass_leg(track, 0)
        track[T_INTO] = rounded(where[2] * track[T_LENGTH], 1 << 30)
        self.go_on_from_here()

    def aim(self, master_angle: int, base: int, one_way: int) -> None:
        """A tip from before the last `edges` may lie outside the fence of these."""
        super().aim(master_angle, base, one_way)
        self.is_wound = False
        state, track, fit = self.words, self.track, self.fit
        lowest, highest = (
            (track[T_TIPS] << _TO_PLACE) - fit.below,
            (track[T_TIPS + 1] << _TO_PLACE) + fit.above,
        )
        state[A_LOW] = max(
            state[A_END_LOW], min(state[A_LOW], (lowest >> STEP_BITS) - 1 + state[A_SLACK_LOW])
        )
        state[A_HIGH] = min(
            state[A_END_HIGH], max(state[A_HIGH], (highest >> STEP_BITS) + 3 + state[A_SLACK_HIGH])
        )
