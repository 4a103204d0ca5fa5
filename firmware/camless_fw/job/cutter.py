"""A flying saw or a rotary knife as a track, behind a measuring wheel."""

import struct
from typing import Any

from micropython import const

from camless_fw import store
from camless_fw.control.cam import Cam
from camless_fw.control.fit import Fit
from camless_fw.job.track import Track, plan_of
from camless_fw.kernel import pieces
from camless_fw.kernel import track as kernel
from camless_fw.kernel.pieces import enter_piece_leg, show_pieces, to_next_cut
from camless_fw.kernel.state import SHAFT
from camless_fw.kernel.track_layout import (
    MARKS_TO_LOCK,
    MOST,
    MOST_PIECES_TO_SENSOR,
    P_LONGEST,
    P_MARK_OFFSET,
    P_MARK_WINDOW,
    P_PIECE,
    P_PIECE_PART,
    P_SHOWN,
    PIECE_BITS,
    PIECES,
    T_CRUMBS,
    T_GONE,
    T_INTO,
    T_LAP,
    T_LAST_PIECE,
    T_LEG,
    T_LENGTH,
    T_LINE,
    T_LINE_COUNT,
    T_LINE_CRUMBS,
    T_MARK_AT,
    T_MARKS_MISSED,
    T_MARKS_SEEN,
    T_ON_MARKS,
    T_PARK_LAP,
    T_PARKS,
    T_PIECE,
    T_PIECE_PART,
    T_PLAN,
    T_SEEN_ANGLE,
    T_SEEN_CYCLE,
    T_SHOWN,
    T_WRAP,
    WAIT_LEG,
)
from camless_fw.layout import (
    CYCLE,
    HALF_STEP,
    LAP,
    MILLION,
    S_COUNT,
    S_INDEX_SEEN,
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
_PLACE_WORDS = (T_LAP, T_LEG, T_INTO, T_PIECE, T_LAST_PIECE)
_HUNDREDTH_NM = const(10_000)
_LOOKS = const(32)
_SETTLING_NM = const(5_000_000)  # that the line may be from a paused cutter, which still goes on
_LEAST_CORRECTION = const(100)  # of a piece, which every speed must allow

kernel.enter_piece_leg = enter_piece_leg


def _moves(cam: Cam, first_angle: int, last_angle: int) -> bool:
    stands_at = cam.table_at(first_angle)
    for look in range(1, _LOOKS + 1):
        port.make_room(700)
        if abs(cam.table_at(first_angle + (last_angle - first_angle) * look // _LOOKS) - stands_at) > STEP:
            return True
    return False


def _nearest(value: int, period: int) -> int:
    return (value + period // 2) % period - period // 2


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
            if cam.chosen.is_too_fast(speed * own_nm // law_nm) and _moves(cam, first, last):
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


class Cutter(Track):
    kind, legs = PIECES, 5
    # A cut has the number of the lap that it begins.
    _aimed_cut: "int | None" = None  # the one that the last run had aimed at a mark
    _last_cut: "int | None" = None  # of that run's count

    def __init__(self, old: Cam, fit: CutterFit) -> None:
        super().__init__(old, fit)
        self.has_marks = bool(self.track[P_MARK_WINDOW])
        if self.has_marks:
            from camless_fw.kernel import marks

            kernel.watch_marks, pieces.correct_piece = marks.watch_marks, marks.correct_piece
            self._marks = marks

    def attach(self) -> None:
        self.track[T_LINE_COUNT], SHAFT[S_INDEX_SEEN] = SHAFT[S_COUNT], 0
        super().attach()

    def place_at_master(self) -> None:
        self.forget_marks()
        super().place_at_master()

    def forget_marks(self) -> None:
        self.track[T_MARKS_SEEN] = 0

    def begin_lap(self) -> None:
        track = self.track
        self._aimed_cut = self._last_cut = None
        track[T_PIECE] = track[T_LAST_PIECE] = track[P_PIECE]
        track[T_PIECE_PART] = track[P_PIECE_PART]
        enter_piece_leg(track, 0)

    def take_plan(self) -> None:
        """Only at a cut."""
        self.begin_lap()

    def trims(self) -> dict:
        return {"length_nm": self.chosen.length_nm}

    def _where(self, track: "Any") -> list:
        return [self.fit.table.crc, self.fit.shift] + [track[word] for word in _PLACE_WORDS]

    def place(self, where: list) -> None:
        """Unless that was with another table."""
        track = self.track
        if where[:2] == [self.fit.table.crc, self.fit.shift] and len(where) == 2 + len(_PLACE_WORDS):
            for word, value in zip(_PLACE_WORDS, where[2:]):
                track[word] = value
            enter_piece_leg(track, 0)
            self.go_on_from_here()

    def shown_angle(self) -> int:
        return self.track[T_LAP] * CYCLE + self.track[T_SHOWN]

    def show_in(self, master: "Any") -> None:
        show_pieces(self.track, master)

    @property
    def is_parked(self) -> bool:
        return bool(self.track[T_WRAP])

    def park(self) -> int:
        """While the axis stands: wait for a later one of the same cuts. Returns the position for that."""
        track = self.track
        self.catch_up()
        piece, to_cut = track[P_PIECE], to_next_cut(track)
        track[T_PARKS], track[T_PARK_LAP] = 1, track[T_LAP]
        track[T_LEG], track[T_PIECE] = WAIT_LEG, track[P_LONGEST] + 2 * piece
        enter_piece_leg(track, 0)
        track[T_INTO] = 0
        self._aimed_cut = self._last_cut = None
        track[T_INTO] = (to_next_cut(track) - to_cut) % piece
        self.go_on_from_here()
        position = self.table_at(0)
        if self.fit.is_feed:  # between the same two blades, so that none cuts on the way
            period, denominator = self.fit.advance
            position += (self.axis.position << STEP_BITS) * denominator // period * period // denominator
        return position + HALF_STEP >> STEP_BITS

    def blades_passed(self, more_steps: int) -> int:
        """Since position 0, if a knife stood so much further on. A saw has none."""
        period, denominator = self.fit.advance
        return (self.axis.position + more_steps << STEP_BITS) * denominator // period if period else 0

    def meet_marks(self, encoder: "Any") -> None:
        """Just before the axis follows: measure the track's way as the marks' is, and count misses afresh."""
        track = self.track
        self.catch_up()
        key = port.lock()
        count, line, crumbs = track[T_LINE_COUNT], track[T_LINE], track[T_LINE_CRUMBS]
        if track[T_MARKS_SEEN] < MARKS_TO_LOCK:
            track[T_MARKS_MISSED] = 0
        if not track[T_MARKS_SEEN]:
            track[T_MARK_AT] = line
        port.unlock(key)
        port.make_room(1500)
        odometer = encoder.odometer()
        angle = encoder.angle_at(odometer + _nearest(count - odometer, LAP), 1)
        ahead = _nearest(track[T_SEEN_CYCLE] * CYCLE + track[T_SEEN_ANGLE] - angle, LAP * CYCLE)
        track[T_GONE] = line + (ahead + crumbs - track[T_CRUMBS] >> self.fit.shift) & MOST

    @property
    def is_aimed(self) -> bool:
        """Whether the cut that is under way, or else the next, belongs where the track has it."""
        track = self.track
        return not self.has_marks or (
            track[T_MARKS_SEEN] >= MARKS_TO_LOCK and self._aimed_cut == track[T_LAP] + (track[T_LEG] > 0)
        )

    def awaits_mark(self, last_at: int) -> bool:
        """Whether the first cut's mark is still to be seen. One after the mark at `last_at` will do."""
        track = self.track
        key = port.lock()
        awaits = track[T_MARKS_SEEN] < MARKS_TO_LOCK or (
            self.is_parked
            and track[T_MARK_AT] == last_at
            and self._marks.latest_cut(track) < self._run_in() < track[P_MARK_OFFSET]
        )
        port.unlock(key)
        return awaits

    def cuts_to_come(self, left: int) -> int:
        """Of a paused count. The line may since have settled to the other side of a cut's beginning."""
        track = self.track
        if self._last_cut is not None:
            more = self._last_cut - track[T_LAP] - left
            if (more, track[T_LEG]) in ((1, 4), (-1, 0)):
                return left + more
        return left

    def set_off(self, cuts: int, is_counted: bool) -> None:
        track = self.track
        key = port.lock()
        track[T_PARKS], track[T_PARK_LAP], track[T_ON_MARKS] = is_counted, track[T_LAP] + cuts, self.has_marks
        if track[T_WRAP]:
            waiting = (track[T_LENGTH] - track[T_INTO]) % track[T_WRAP]
            if self.has_marks:
                waiting = self._marks.marked_cut(track, self._run_in()) - self._run_in()
                track[T_PIECE] += max(0, waiting + track[T_WRAP] - track[T_LENGTH])
            enter_piece_leg(track, 0)
            kernel.fit_leg(track)
            track[T_INTO] = track[T_LENGTH] - waiting
        port.unlock(key)

    def end_run(self) -> None:
        """From now on the track only keeps the place of the pieces on the line."""
        track = self.track
        cut = track[T_LAP] + (track[T_LEG] > 0)
        if track[T_ON_MARKS]:
            is_over = track[T_ON_MARKS] < 0 or (track[T_PARKS] and cut > track[T_PARK_LAP])
            self._aimed_cut = None if is_over else cut
        if track[T_PARKS] and not track[T_WRAP]:
            self._last_cut = track[T_PARK_LAP]
        track[T_PARKS] = track[T_WRAP] = track[T_ON_MARKS] = 0

    def _run_in(self) -> int:
        """From the end of the wait that the track is in, to the cut."""
        return to_next_cut(self.track) - self.track[T_LENGTH] + self.track[T_INTO]
