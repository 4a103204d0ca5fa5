"""The model of docs/cut-to-length.md: where the cuts are, and how many a job makes."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

from model.verdicts import require

_UNSURE_S = 0.03  # a length that is typed so near a cut may act from that cut or the next


@dataclass
class Cutter:
    lengths_mm: list  # each with the time at which it was typed
    slack_mm: float
    runs: list = field(default_factory=list)  # when each was started, unless it goes on where the line stood
    counts: list = field(default_factory=list)  # for each job: when it began, and its cuts

    def lengths_from(self, cut_s):
        """That the piece which begins at this cut may have."""
        before = [mm for at_s, mm in self.lengths_mm if at_s < cut_s - _UNSURE_S]
        return before[-1:] + [mm for at_s, mm in self.lengths_mm if abs(at_s - cut_s) <= _UNSURE_S]

    def judge(self, cuts):
        """`cuts` are the time and the place on the line of each that was made in step."""
        for (first_s, first_mm), (second_s, second_mm) in pairwise(cuts):
            piece_mm, lengths_mm = second_mm - first_mm, self.lengths_from(first_s)
            if not any(first_s < at_s < second_s for at_s in self.runs):
                fits = any(abs(piece_mm - mm) <= self.slack_mm for mm in lengths_mm)
                require(fits, 2, f"the piece from {first_s:.3f} s is {piece_mm:.3f} mm, not {lengths_mm}")
            elif not any(first_s - _UNSURE_S < at_s < second_s for at_s, _ in self.lengths_mm):
                off_mm = piece_mm - max(1, round(piece_mm / lengths_mm[0])) * lengths_mm[0]
                require(
                    abs(off_mm) <= self.slack_mm, 5, f"the cut at {second_s:.3f} s is {off_mm:.3f} mm off"
                )

    def judge_count(self, cuts, left):
        began_s, count = self.counts[-1]
        made = sum(at_s > began_s for at_s, _ in cuts)
        require(made + left == count, 6, f"{made} cuts were made and {left} are left, of {count}")


@dataclass
class Batch:
    """One run with one pause, after which only the piece under way, or the next, may be a multiple."""

    count: int | None
    length_mm: float
    slack_mm: float
    next_length_mm: float | None = None  # typed in the pause
    cuts_before: int = 0  # the piece under way then began at the last of these
    began_mm: float = -math.inf  # no cut is behind this place

    def judge(self, places_mm):
        """`places_mm` are where the line was cut, each once however often."""
        made = len(places_mm)
        require(all(mm > self.began_mm for mm in places_mm), 6, "a cut is behind where the run began")
        require(made == (self.count or max(made, 3)), 6, f"{made} places were cut, and not {self.count}")
        multiples = 0
        for number in range(1, made):
            piece_mm = places_mm[number] - places_mm[number - 1]
            is_later = self.next_length_mm and number > self.cuts_before
            due_mm = self.next_length_mm if is_later else self.length_mm
            pieces = max(1, round(piece_mm / due_mm))
            multiples += pieces > 1
            fits = abs(piece_mm - pieces * due_mm) <= self.slack_mm and multiples <= (not is_later)
            require(
                fits or abs(piece_mm - due_mm) <= self.slack_mm, 2, f"a piece of {piece_mm:.2f} for {due_mm}"
            )


@dataclass
class Marks:
    """A place is the line's travel. A cut's is less the sensor's offset, and so that of its mark."""

    places_mm: list
    slack_mm: float
    forgotten: list = field(default_factory=list)  # when the board lost its marks, and the place then
    runs: list = field(default_factory=list)  # when each was started, and a place that it can surely meet

    def known_at(self, at_s):
        """The marks that have been seen and not forgotten, or will be seen."""
        forgotten_mm = max(mm for when_s, mm in self.forgotten if when_s < at_s)
        return [mm for mm in self.places_mm if mm > forgotten_mm]

    def judge(self, cuts):
        last_s, last_mm = -1, 0
        for at_s, cut_mm in cuts:
            known_mm = self.known_at(at_s)
            off_mm = min(abs(mm - cut_mm) for mm in known_mm)
            require(off_mm <= self.slack_mm, 10, f"the cut at {at_s:.3f} s is {off_mm:.3f} mm off a mark")
            from_mm = [last_mm + 1] + [mm for when_s, mm in self.runs if last_s < when_s < at_s]
            due_mm = next(mm for mm in known_mm if mm > from_mm[-1])
            require(cut_mm < due_mm + 1, 4, f"the cut at {at_s:.3f} s skips the mark at {due_mm:.1f} mm")
            last_s, last_mm = at_s, cut_mm
