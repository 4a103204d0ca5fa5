"""The model's encoder: from the shaft's counts to the master's angle, in cycles."""

import math
from fractions import Fraction


class Shaft:
    def __init__(self, keys, index_count):
        self.per_turn = keys["counts_per_turn"]
        self.index_count = index_count if "index_pin" in keys else None
        self.index_width = 1
        self.count, self.turns = 0, Fraction(1)
        self.power_up(False)

    def power_up(self, remembered):
        self.is_sure = self.has_met_index = self.index_count is None
        if not remembered:
            self.zeroed_at = None  # the count at a `zero` whose pulse has yet to come
            self.origin, self.offset, self.followed, self.knows_turn = self.count, 0, False, False
            self.slack_counts = 0.0  # by which the board may have misplaced the index
            self.first_way, self.is_lost = 0, False  # of the pass that set angle 0; and that angle

    def lose_angle(self):
        self.is_lost = self.index_count is None or self.turns.numerator > 1

    def _edge(self, way):
        """The count at which the index's pulse begins, from that side."""
        return self.index_count + (self.index_width - 1) * (way < 0)

    @property
    def angle(self):
        return float((self.count - self.origin) / (self.per_turn * self.turns) + self.offset)

    @property
    def is_provisional(self):
        """Until the pulse comes, the board may count from the `zero`, or from the pulse that it remembers."""
        return self.zeroed_at is not None and self.first_way != 0

    def cycles(self, counts):
        return counts / float(self.per_turn * self.turns)

    def turn_to(self, count):
        """Returns True if this passes an index pulse that was awaited."""
        before, self.count = self.count, count
        if self.is_sure or count == before:
            return False
        way = 1 if count > before else -1
        pulse = before + way * ((way * (self._edge(way) - before) - 1) % self.per_turn + 1)
        if way * (count - pulse) < 0:
            return False
        self.first_way = self.first_way or way
        pulse += self._edge(self.first_way) - self._edge(way)
        near = self.origin if self.zeroed_at is None else self.zeroed_at
        self.origin = pulse - (self._whole_turns(pulse - near) if self.knows_turn else 0)
        self.is_sure = self.has_met_index = self.knows_turn = True
        self.zeroed_at = None
        return True

    def zero(self):
        if self.has_met_index:
            self.origin += self._whole_turns(self.count - self.origin)
        else:
            self.origin = self.zeroed_at = self.count
            self.knows_turn = True
        self.offset, self.followed, self.is_lost = 0, False, False

    def choose_gear(self, turns):
        """At rest."""
        if turns != self.turns and self.followed and self.index_count is None:
            self.pass_point(turns, self.angle)
        elif turns != self.turns:
            self.turns, self.offset = turns, 0

    def pass_point(self, turns, point):
        """The new gear goes on from that angle, as nearly as an index allows."""
        offset = Fraction(point) - (Fraction(point) - self.offset) * self.turns / turns
        if self.index_count is not None:
            offset = Fraction(
                math.floor(offset * turns.numerator + Fraction(1, 2) + Fraction(1, 10**9)), turns.numerator
            )
        self.turns, self.offset = turns, offset

    def _whole_turns(self, counts):
        return (
            counts if self.index_count is None else math.floor(counts / self.per_turn + 0.5) * self.per_turn
        )
