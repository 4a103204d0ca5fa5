"""A saw's or a knife's table at one length of piece: its plan, and the speeds that it allows."""

import struct
from typing import Any

from micropython import const

from camless_fw import store
from camless_fw.control.cam import Cam
from camless_fw.control.fit import Fit
from camless_fw.job.track import plan_of
from camless_fw.kernel.track_layout import (
    MOST,
    MOST_PIECES_TO_SENSOR,
    P_SHOWN,
    PIECE_BITS,
    T_PLAN,
)
from camless_fw.layout import (
    CYCLE,
    MILLION,
    STEP,
    STEP_BITS,
    TICKS_PER_S,
)
from camless_fw.numbers import decimal, lowest_terms, rounded
from camless_fw.ports import port
from camless_fw.refusal import Refusal
from camless_fw.table import Table

_SHAPE = "<iiiqqqqqqq"
_SHAPE_BYTES = const(68)
_LONGEST_PIECE = const(MOST >> 2)
_LARGEST_SHIFT = const(10)
_HUNDREDTH_NM = const(10_000)
_LOOKS = const(32)
_SETTLING_NM = const(5_000_000)  # that the line may be from a paused cutter, which still goes on
_CREEP_NM_S = const(20_000_000)  # a slower line is joined like one that stands
_LEAST_CORRECTION = const(100)  # of a piece, which every speed must allow


def first_move(cam: Cam, first_angle: int, last_angle: int) -> "int | None":
    """An angle between the two just after that cam has set off, or None if it stands throughout."""
    stands_at = cam.table_at(first_angle)
    for look in range(1, _LOOKS + 1):
        port.make_room(700)
        angle = first_angle + (last_angle - first_angle) * look // _LOOKS
        if abs(cam.table_at(angle) - stands_at) > STEP:
            return angle
    return None


class CutterFit(Fit):
    """`length_nm` None means the table's own. A cycle of the master is that one, whatever is cut."""

    def __init__(self, table: Table, cam: Cam, config: dict, length_nm: "int | None") -> None:
        limits, encoder = cam.axis.limits, config["encoder"]
        super().__init__(table, limits, MILLION)
        if not (encoder and encoder["mm_per_turn"]):
            words = "%s follows a measuring wheel; give the rig's master an encoder and mm_per_turn"
            raise Refusal("master", words % table.name)
        shape = struct.unpack_from(_SHAPE, table.shape) if len(table.shape) > _SHAPE_BYTES else (-1,)
        if min(shape) < 0:
            raise store.damaged(table.name)
        _, cut_angle, self._wait_angle, own_nm, after_nm, before_nm = shape[:6]
        self._blades_nm, self._longest_nm, self._height_nm, cut_millionths = shape[6:]
        self._step_nm, self._own_nm = after_nm + before_nm, own_nm
        highest = max(self._blades_nm, self._longest_nm - self._blades_nm)
        if (
            not (self._step_nm < min(own_nm, self._longest_nm) and highest <= self._height_nm)
            or max(shape[1:3]) >= CYCLE
        ):
            raise store.damaged(table.name)
        self._law = law = Fit(Table(table.name, table.shape[_SHAPE_BYTES:]), limits, MILLION)
        self.length_nm = length_nm = length_nm or own_nm
        self.text = decimal(length_nm, 6)

        port.make_room(6000)
        # The gear need not be exact, since each length is worked out from it. So a count is a whole angle.
        wheel, per_turn = encoder["mm_per_turn"], encoder["counts_per_turn"]
        count_angle = max(1, rounded(CYCLE * wheel[0] * MILLION, per_turn * own_nm * wheel[1]))
        self.turns = lowest_terms(CYCLE, per_turn * count_angle)
        self._per_nm = per_turn * count_angle * wheel[1], wheel[0] * MILLION
        steps, units = limits["steps_per_unit"]
        moved, line_nm = (self.advance[0] // self.advance[1], self._blades_nm)
        if not self._blades_nm:
            moved, line_nm = (steps * self._longest_nm << STEP_BITS) // (units * MILLION), self._longest_nm
        self._line_speed = moved * own_nm // line_nm  # a cycle of the master
        self.shift = 2  # one distance is 1 / 128 step at most
        while self.shift < _LARGEST_SHIFT and self._line_speed << self.shift + 8 <= CYCLE << STEP_BITS:
            self.shift += 1
        cut = rounded(cut_millionths * steps << STEP_BITS, units * MILLION)
        reach, self.place_bits = cut + moved * self._longest_nm // line_nm, STEP_BITS
        while self.place_bits > 4 and reach >> STEP_BITS - self.place_bits > MOST >> 1:
            self.place_bits -= 1

        marks = encoder["marks"]
        self._window_nm = (marks["window_um"] * 1000 or length_nm // 10) if marks else 0
        self._offset_nm = marks["offset_um"] * 1000 if marks else 0
        self._check_length()
        window_nm = min(self._window_nm, length_nm // 4, (length_nm - self._step_nm) // 2)
        corrections = []
        for nm in (window_nm, window_nm // 4, self._least_correction_nm(length_nm)):
            corrections += [
                self._distance(max(nm, self._least_correction_nm(length_nm))),
                self._top_for(length_nm, nm),
            ]
        port.make_room(5000)
        piece = divmod(
            (length_nm * self._per_nm[0] << PIECE_BITS - self.shift) // self._per_nm[1], 1 << PIECE_BITS
        )
        lengths = [self._distance(nm) for nm in (after_nm, before_nm, self._blades_nm, self._longest_nm)]
        line = [moved >> STEP_BITS - self.place_bits, self._distance(line_nm)]
        own = list(piece) + lengths + [self._wait_angle, self._distance(self._height_nm)]
        own += [cut >> STEP_BITS - self.place_bits] + line
        own += [self._distance(self._offset_nm), self._distance(min(self._window_nm, length_nm // 4))]
        own += [marks["most_missed"] if marks else 0] + corrections
        law_nm = min(own_nm, self._longest_nm) - self._step_nm
        early_nm = law_nm * self._wait_angle // CYCLE
        ends_nm = (
            0,
            after_nm,
            after_nm + early_nm,
            own_nm - before_nm - law_nm + early_nm,
            own_nm - before_nm,
            own_nm,
        )
        port.make_room(3000)
        self.plan = plan_of(law, [cut_angle + nm * CYCLE // own_nm for nm in ends_nm], own)
        self.settling = self.velocity * _SETTLING_NM // own_nm
        self.creep = min(CYCLE // TICKS_PER_S * _CREEP_NM_S // own_nm, self.top_speed >> 3)
        self.error = law.error + (3 << STEP_BITS - self.place_bits) + (self.velocity << self.shift) // CYCLE

    def is_like(self, other: "Any") -> bool:
        return super().is_like(other) and self.length_nm == other.length_nm

    def change_from(self, other: "Any") -> str:
        return "length"

    def check_speed(self, speed: int) -> None:
        if self.is_too_fast(speed):
            top_speed, limit = self.top_speed, self.limit
            names = self._mm_s(abs(speed)), self.text, limit, self.limits["name"]
            words = "at %s mm/s, a piece of %s mm takes the cutter past %s on axis %s; " % names
            shortest_nm = self._shortest_nm(abs(speed))
            words += "the shortest is %s mm, or " % decimal(shortest_nm, 6) if shortest_nm else ""
            self._top_for(self.length_nm, self._least_correction_nm(self.length_nm))
            raise Refusal("limit", words + "the line may run at %s mm/s" % self._mm_s(top_speed))

    def check_others(self, cams: list, speed: int) -> None:
        """Between two cuts, a shorter piece than the table's hurries the other axes through their cams."""
        own_nm, law_nm = self._own_nm - self._step_nm, self.length_nm - self._step_nm
        first, last = self.plan[P_SHOWN + 1 - T_PLAN], self.plan[P_SHOWN + 4 - T_PLAN]
        for cam in cams:
            top_speed = cam.chosen.top_speed
            if cam.chosen.is_too_fast(speed * own_nm // law_nm) and first_move(cam, first, last) is not None:
                shortest = (self._step_nm + abs(speed) * own_nm // top_speed) // _HUNDREDTH_NM + 1
                names = self._mm_s(abs(speed)), self.text, cam.axis.name, cam.chosen.limit
                words = "at %s mm/s, a piece of %s mm takes axis %s past %s; " % names
                raise Refusal("limit", words + "the shortest is %s mm" % decimal(shortest, 2))

    def _check_length(self) -> None:
        most = (_LONGEST_PIECE << self.shift) * self._per_nm[1] // self._per_nm[0]
        if self._longest_nm > most or (self._window_nm and self._offset_nm > most):
            raise Refusal(
                "coarse",
                "%s is too long for axis %s; use fewer microsteps" % (self.table.name, self.limits["name"]),
            )
        least, most = self._least_nm(), most // (4 if self._window_nm else 1)
        if self.length_nm * MOST_PIECES_TO_SENSOR < self._offset_nm:
            words = "the mark sensor is over %d pieces before the cut; move it nearer, or cut longer pieces"
            raise Refusal("value", words % MOST_PIECES_TO_SENSOR)
        if not least <= self.length_nm <= most:
            ends = [decimal(nm // _HUNDREDTH_NM, 2) for nm in (least, most)]
            raise Refusal("value", "%s cuts from %s to %s mm" % (self.table.name, ends[0], ends[1]))

    def _least_nm(self) -> int:
        """A little more than is cut in step."""
        return (self._step_nm * 33 // 32 // _HUNDREDTH_NM + 1) * _HUNDREDTH_NM

    def _least_correction_nm(self, length_nm: int) -> int:
        return min(self._window_nm, length_nm // _LEAST_CORRECTION)

    def _shortest_nm(self, speed: int) -> int:
        """At that speed, or 0 if no longer piece would do."""
        low, high = (
            self.length_nm // _HUNDREDTH_NM,
            max(self.length_nm, self._longest_nm) // _HUNDREDTH_NM * 2,
        )
        fits = False
        while high - low > 1:
            nm = (low + high) // 2 * _HUNDREDTH_NM
            if self._top_for(nm, self._least_correction_nm(nm)) >= speed:
                high, fits = (low + high) // 2, True
            else:
                low = (low + high) // 2
        return high * _HUNDREDTH_NM if fits else 0

    def _top_for(self, length_nm: int, correction_nm: int) -> int:
        """Set the peaks for pieces so near this length, and for the longest, which parks the cutter."""
        port.make_room(4000)
        law, blades_nm = self._law, self._blades_nm
        self.velocity, self.acceleration, self.jump = self._line_speed, 0, 0
        hardest_nm = 2 * blades_nm - self._step_nm  # of the pieces for which a knife slows down
        hardest_nm = max(length_nm - correction_nm, min(length_nm + correction_nm, hardest_nm))
        for nm in (length_nm - correction_nm, hardest_nm, self._longest_nm):
            moving_nm = min(nm, self._longest_nm)
            gained, law_nm = (blades_nm - moving_nm) * self._own_nm, moving_nm - self._step_nm
            peak = self._line_speed + law.velocity * gained // (self._height_nm * law_nm)
            self.velocity = max(self.velocity, abs(peak))
            peak = law.acceleration * abs(gained) * self._own_nm // (self._height_nm * law_nm * law_nm)
            self.acceleration = max(self.acceleration, peak)
        self.find_top_speed()
        return self.top_speed

    def _distance(self, length_nm: int) -> int:
        return rounded(length_nm * self._per_nm[0], self._per_nm[1] << self.shift)

    def _mm_s(self, speed: int) -> str:
        return decimal(speed * TICKS_PER_S * self._per_nm[1] // (self._per_nm[0] * 100_000), 1)
