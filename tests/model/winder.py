"""The model of docs/wind-a-coil.md: where the guide lies after so many turns, and what is left of a job.

Its edge turns are parabolas. Away from them, the guide then lies on a zigzag whose corners are one
edge height beyond the tips.
"""

import math
from dataclasses import dataclass, field, replace

from model.verdicts import TooClose, require

RADIUS_MM, FRICTION, WIDTH_MM, TRAVEL_MM = 10, 0.01, 6, (-1, 12)
PITCHES_MM = {"coil": 0.5, "fine": 0.3}
WIDTHS_MM = {"coil": WIDTH_MM, "fine": 7}
TAPERS_DEG = {"coil": 0, "steep": 12, "gentle": 4}
_NEAR_MM = 0.05


def edge_height_mm(pitch_mm):
    return RADIUS_MM * (pitch_mm / (2 * math.pi * RADIUS_MM)) ** 2 / (2 * FRICTION)


@dataclass(frozen=True)
class Guide:
    """In the pass that left `near_mm` at `began_turns`, for `far_mm`."""

    pitch_mm: float
    edges_mm: tuple = (0, WIDTH_MM)
    way: int = 1
    near_mm: float = 0.0
    far_mm: float = WIDTH_MM
    began_turns: float = 0.0
    pending: str | None = None  # the table that waits for a low tip
    has_typed_edges: bool = False

    @property
    def pass_turns(self):
        return (abs(self.far_mm - self.near_mm) + 2 * edge_height_mm(self.pitch_mm)) / self.pitch_mm

    def moved_to(self, turns):
        guide = self
        while not guide.began_turns <= turns <= guide.began_turns + guide.pass_turns:
            onwards = turns > guide.began_turns
            tip_mm, way = guide.far_mm if onwards else guide.near_mm, -guide.way
            at_turns = guide.began_turns + guide.pass_turns * onwards
            if guide.pending and (way > 0) == onwards:  # that tip is a low one
                edges_mm = guide.edges_mm if guide.has_typed_edges else (0, WIDTHS_MM[guide.pending])
                guide = replace(guide, pitch_mm=PITCHES_MM[guide.pending], edges_mm=edges_mm, pending=None)
            rises = (way > 0) == onwards
            other_mm = guide.edges_mm[rises]
            if (other_mm - tip_mm) * (1 if rises else -1) < 2 * _NEAR_MM + 0.1:
                raise TooClose  # to a pass with no straight
            guide = replace(
                guide,
                way=way,
                near_mm=tip_mm if onwards else other_mm,
                far_mm=other_mm if onwards else tip_mm,
            )
            guide = replace(guide, began_turns=at_turns - guide.pass_turns * (not onwards))
        return guide

    def position_mm(self, turns):
        guide = self.moved_to(turns)
        height_mm = edge_height_mm(guide.pitch_mm)
        gone_mm = (turns - guide.began_turns) * guide.pitch_mm
        left_mm = guide.pass_turns * guide.pitch_mm - gone_mm
        if left_mm < 2 * height_mm:
            return guide.far_mm - guide.way * left_mm**2 / (4 * height_mm)
        return guide.near_mm + guide.way * (
            gone_mm**2 / (4 * height_mm) if gone_mm < 2 * height_mm else gone_mm - height_mm
        )

    def with_edges(self, turns, low_mm, high_mm):
        """Where the guide is between the new edges, and in no edge turn."""
        guide, here_mm = self.moved_to(turns), self.position_mm(turns)
        lowest_mm, highest_mm = sorted((guide.near_mm, guide.far_mm))
        if not max(low_mm, lowest_mm) + _NEAR_MM < here_mm < min(high_mm, highest_mm) - _NEAR_MM:
            raise TooClose
        near_mm, far_mm = (low_mm, high_mm)[:: guide.way]
        began_turns = guide.began_turns + (near_mm - guide.near_mm) * guide.way / guide.pitch_mm
        guide = replace(guide, edges_mm=(low_mm, high_mm), has_typed_edges=True)
        return replace(guide, near_mm=near_mm, far_mm=far_mm, began_turns=began_turns)

    def with_table(self, turns, name):
        """During a job, whether it runs or is paused."""
        guide = self.moved_to(turns)
        return replace(guide, pending=None if PITCHES_MM[name] == guide.pitch_mm else name)

    def is_near_a_tip(self, turns):
        guide = self.moved_to(turns)
        return not 0.1 < turns - guide.began_turns < guide.pass_turns - 0.1


@dataclass
class Job:
    began_turns: float
    turns: float
    is_done: bool = False
    is_lost: bool = False  # the power failed while an encoder's spindle turned

    def left(self, turns):
        return 0 if self.is_done or self.is_lost else max(0, self.turns - (turns - self.began_turns))


@dataclass
class Shoulder:
    """One job's taper. Each pass draws its tip in by its own table's share, from where the last left it."""

    slack_mm: float
    tables: list = field(default_factory=list)  # each with the time at which it was chosen

    def judge(self, times_s, inwards_mm):
        """For the tips, from the first high one on. A table may wait for two of them."""
        for number in range(1, len(times_s)):
            since_s = times_s[max(0, number - 3)] if number > 1 else 0
            names = [name for at_s, name in self.tables if at_s <= since_s][-1:]
            names += [name for at_s, name in self.tables if since_s < at_s < times_s[number]]
            layer_mm = PITCHES_MM["coil"] * math.sqrt(3) / 2
            due_mm = [layer_mm * math.tan(math.radians(TAPERS_DEG[name])) for name in names]
            drawn_mm = inwards_mm[number] - inwards_mm[number - 1]
            fits = any(abs(drawn_mm - mm) <= self.slack_mm for mm in due_mm)
            require(fits, 2, f"the tip at {times_s[number]:.3f} s is in by {drawn_mm:.3f}, not {due_mm}")


def edges_refusal(low_mm, high_mm):
    if high_mm <= low_mm:
        return "value"
    return None if TRAVEL_MM[0] <= low_mm and high_mm <= TRAVEL_MM[1] else "travel"
