"""A flying saw or a rotary knife as a track, behind a measuring wheel."""

from typing import Any

from camless_fw.control.cam import Cam
from camless_fw.job.cutter_fit import CutterFit
from camless_fw.job.track import Track
from camless_fw.kernel import pieces
from camless_fw.kernel import track as kernel
from camless_fw.kernel.pieces import enter_piece_leg, show_pieces, to_next_cut
from camless_fw.kernel.state import SHAFT
from camless_fw.kernel.track_layout import (
    MARKS_TO_LOCK,
    MOST,
    P_AFTER,
    P_LONGEST,
    P_MARK_OFFSET,
    P_MARK_WINDOW,
    P_PIECE,
    P_PIECE_PART,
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
    T_ROOM,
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
    M_CYCLES_LEFT,
    S_COUNT,
    S_INDEX_SEEN,
    STEP_BITS,
)
from camless_fw.ports import port
from camless_fw.unload import collect_before

kernel.enter_piece_leg = enter_piece_leg


def _nearest(value: int, period: int) -> int:
    return (value + period // 2) % period - period // 2


class Cutter(Track):
    kind, legs = PIECES, 5
    # A cut has the number of the lap that it begins.
    _aimed_cut: "int | None" = None  # the one that the last run had aimed at a mark
    due_cut: "int | None" = None  # the first of those that a paused count has left
    in_batch = False  # until a counted run has parked after its last cut
    awaits_first = False  # from `park` until it sets off, or the run ends
    _parked_at = _parked_to_cut = 0  # T_GONE as it parked, and the distance to the next cut then

    def __init__(self, old: Cam, fit: CutterFit) -> None:
        super().__init__(old, fit)
        self.has_marks = bool(self.track[P_MARK_WINDOW])
        if self.has_marks:
            collect_before("camless_fw.kernel.marks")
            from camless_fw.kernel import marks

            kernel.watch_marks, pieces.correct_piece = marks.watch_marks, marks.correct_piece
            self._marks = marks

    def attach(self) -> None:
        self.track[T_LINE_COUNT], SHAFT[S_INDEX_SEEN] = SHAFT[S_COUNT], 0
        super().attach()

    def place_at_master(self) -> None:
        self.forget_marks()
        self.in_batch, self.track[T_ROOM] = False, MOST
        super().place_at_master()

    def forget_marks(self) -> None:
        self.track[T_MARKS_SEEN] = 0

    def begin_lap(self) -> None:
        track = self.track
        self._aimed_cut = self.due_cut = None
        track[T_PIECE] = track[T_LAST_PIECE] = track[P_PIECE]
        track[T_PIECE_PART] = track[P_PIECE_PART]
        enter_piece_leg(track, 0)
        self._hold((track[P_PIECE] - track[P_AFTER]) // 2)

    @property
    def has_run(self) -> bool:
        """One that is under way, or can be resumed."""
        return self.track[T_ROOM] < MOST

    def begin_run(self) -> None:
        """The line may back up half the way to where the cutter was last in step."""
        track = self.track
        self.catch_up()
        if track[T_ROOM] < 0:  # the track has not kept its place on the line
            self._aimed_cut = None
        if track[T_LEG]:
            track[T_ROOM] = (track[T_PIECE] - to_next_cut(track) - track[P_AFTER]) // 2
        else:
            track[T_ROOM] = track[T_INTO] + (track[T_LAST_PIECE] - track[P_AFTER]) // 2

    def _hold(self, room: int) -> None:
        """In this run, the track goes no further back than so far from here."""
        if self.has_run:
            self.track[T_ROOM] = min(self.track[T_ROOM], room)

    def take_plan(self) -> None:
        """Only at a cut."""
        self.begin_lap()

    def trims(self) -> dict:
        return {"length_nm": self.chosen.length_nm}

    def shown_angle(self) -> int:
        return self.track[T_LAP] * CYCLE + self.track[T_SHOWN]

    def show_in(self, master: "Any") -> None:
        show_pieces(self.track, master)
        master[M_CYCLES_LEFT] += self.repeats()

    def repeats(self) -> int:
        """The cuts of a paused count that the line has backed over. They are made again, as in a run."""
        return 0 if self.due_cut is None else max(0, self.due_cut - 1 - self.track[T_LAP])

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
        self._hold(0)
        self._aimed_cut, self.awaits_first = None, True
        self._parked_at, self._parked_to_cut = track[T_GONE], to_cut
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
        gone = line + (ahead + crumbs - track[T_CRUMBS] >> self.fit.shift) - min(0, track[T_ROOM]) & MOST
        self._parked_at, track[T_GONE] = self._parked_at + gone - track[T_GONE] & MOST, gone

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
            self.awaits_first
            and track[T_MARK_AT] == last_at
            and self._marks.latest_cut(track) < self._run_in() < track[P_MARK_OFFSET]
        )
        port.unlock(key)
        return awaits

    def count_from_here(self, left: int, begins_at: int) -> bool:
        """For a cutter that goes on from mid-piece. False if it could not then park before a cut too many.

        The line may have settled to either side of a cut's beginning, which is at the angle `begins_at`.
        """
        track, due = self.track, self.due_cut
        lap, leg = track[T_LAP], track[T_LEG]
        if due is None:
            is_under_way = track[T_SHOWN] < begins_at
        else:
            is_under_way = not leg and (lap == due or (lap > due and not self.fit.is_feed))
        cuts = left + self.repeats() - is_under_way
        is_last_piece = not leg or (leg < WAIT_LEG and track[T_PIECE] >= track[P_LONGEST] + track[P_PIECE])
        if cuts < 0 or not (cuts or is_last_piece):
            return False
        track[T_PARKS], track[T_PARK_LAP] = 1, lap + cuts
        return True

    def set_off(self, left: int, is_counted: bool) -> None:
        """A parked cutter ends its wait in time for the first cut that it can meet, and counts from that."""
        track = self.track
        key = port.lock()
        track[T_ON_MARKS], piece = self.has_marks, track[T_WRAP]
        if self.awaits_first:
            waiting, run_in = (track[T_LENGTH] - track[T_INTO]) % piece, self._run_in()
            if self.has_marks:
                waiting = self._marks.marked_cut(track, run_in) - run_in
            elif self.repeats():  # the piece that the line has backed into may have had another length
                waiting -= min(0, self._passed_over(waiting + run_in)) * piece
            track[T_PIECE] += max(0, waiting + piece - track[T_LENGTH])
            self._renumber(waiting + run_in)
            track[T_PARKS], track[T_PARK_LAP] = is_counted, track[T_LAP] + left + self.repeats()
            enter_piece_leg(track, 0)
            kernel.fit_leg(track)
            track[T_INTO] = track[T_LENGTH] - max(1, waiting)  # still in the wait, where it can be held
            self._hold(0)
        port.unlock(key)

    def end_run(self) -> None:
        """From now on the track only keeps the place of the pieces on the line."""
        track = self.track
        cut = track[T_LAP] + (track[T_LEG] > 0)
        if track[T_ON_MARKS]:
            is_over = track[T_ON_MARKS] < 0 or (track[T_PARKS] and cut > track[T_PARK_LAP])
            self._aimed_cut = None if is_over else cut
        if self.awaits_first:
            self._renumber(to_next_cut(track))
            self._hold(track[T_INTO])
        track[T_PARKS] = track[T_WRAP] = track[T_ON_MARKS] = 0

    def _renumber(self, to_cut: int) -> None:
        """A wait is one lap, however many pieces go by. `due_cut` must keep its place on the line."""
        self.awaits_first = False
        if self.due_cut is not None:
            self.due_cut -= self._passed_over(to_cut)

    def _passed_over(self, to_cut: int) -> int:
        """The pieces from the cut that was next as the cutter parked, to one that is so far from here."""
        gone, piece = self.track[T_GONE] - self._parked_at & MOST, self.track[P_PIECE]
        if gone > MOST >> 1:
            gone = gone - MOST - 1
        return (to_cut - self._parked_to_cut + gone + piece // 2) // piece

    def _run_in(self) -> int:
        """From the end of the wait that the track is in, to the cut."""
        return to_next_cut(self.track) - self.track[T_LENGTH] + self.track[T_INTO]
