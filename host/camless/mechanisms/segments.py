"""`segments`: a cycle put together from the standard laws."""

import math
from itertools import accumulate
from typing import Literal

import numpy as np
from pydantic import Field

from camless.mechanisms.base import SHORTEST_SPAN_DEG, Design, Keys, Mechanism, ParameterError, Sources
from camless.motion.curves import cycle_of, quintic_between, state_at, value_at
from camless.motion.laws import RiseLaw, dwell, rise
from camless.motion.motion import CYCLE_DEG, Motion, Piece

_SPAN_ROUNDING_DEG = 1e-6


class Segment(Keys):
    law: Literal["dwell", RiseLaw, "blend"]
    span_deg: float = Field(ge=SHORTEST_SPAN_DEG, le=CYCLE_DEG)
    to: float | None = Field(None, ge=-1e9, le=1e9)
    mirrored: bool | None = None


class Segments(Mechanism):
    unit: Literal["mm", "deg"] = "mm"
    advancing: bool = False
    segment: tuple[Segment, ...] = Field(min_length=1, max_length=360)

    def design(self, sources: Sources) -> Design:
        angles, positions = self._joint_angles(), self._joint_positions()
        runs: list[list[Piece]] = []
        mirrored = False
        for index, segment in enumerate(self.segment):
            start_deg, end_deg = angles[index : index + 2]
            start, end = positions[index : index + 2]
            mirrored = self._is_mirrored(index, positions, previous_mirrored=mirrored)
            if segment.law == "blend":
                runs.append([])
            elif segment.law == "dwell":
                runs.append(dwell(start_deg, end_deg, start))
            else:
                runs.append(rise(segment.law, start_deg, end_deg - start_deg, start, end, mirrored))
        pieces = cycle_of(piece for run in _with_blends(runs, angles, positions) for piece in run)
        return Design(Motion(self.unit, pieces, positions[-1]))

    def _joint_angles(self) -> list[float]:
        spans = [segment.span_deg for segment in self.segment]
        excess = math.fsum(spans) - CYCLE_DEG
        if abs(excess) > _SPAN_ROUNDING_DEG:
            remedy = f"take {excess:.9g} off" if excess > 0 else f"add {-excess:.9g}"
            reason = f"the spans add up to {math.fsum(spans):.9g}, not 360: {remedy}"
            raise ParameterError(("segment", len(spans) - 1, "span_deg"), reason)
        return [0.0, *accumulate(spans[:-1]), CYCLE_DEG]

    def _joint_positions(self) -> list[float]:
        positions = [0.0]
        for index, segment in enumerate(self.segment):
            key, here = ("segment", index, "to"), positions[-1]
            if segment.law == "dwell" and segment.to not in (None, here):
                raise ParameterError(
                    key, f"a dwell stays at {here:g}: remove `to`, or choose a law that moves"
                )
            if segment.law != "dwell" and segment.to is None:
                raise ParameterError(
                    key, f"is missing: give the position at which the {segment.law} move ends"
                )
            positions.append(here if segment.to is None else segment.to)
        if positions[-1] and not self.advancing:
            last_move = max(index for index, segment in enumerate(self.segment) if segment.law != "dwell")
            raise ParameterError(
                ("segment", last_move, "to"),
                f"the cycle starts at 0 and ends at {positions[-1]:g}: end it at 0, "
                "or write advancing = true at the top of the file to gain that much every cycle",
            )
        if self.advancing and not positions[-1]:
            raise ParameterError("advancing", "the cycle ends at 0, so it gains nothing: remove this key")
        return positions

    def _is_mirrored(self, index: int, positions: list[float], previous_mirrored: bool) -> bool:
        """A double-harmonic ends in a reversal, so the one that comes straight back starts with one."""
        segment = self.segment[index]
        if segment.mirrored is not None:
            return segment.mirrored
        if (
            index == 0
            or previous_mirrored
            or not segment.law == self.segment[index - 1].law == "double-harmonic"
        ):
            return False
        before, here, after = positions[index - 1 : index + 2]
        return (here - before) * (after - here) < 0


def _with_blends(runs: list[list[Piece]], angles: list[float], positions: list[float]) -> list[list[Piece]]:
    """Fills each empty run with a quintic that meets both neighbours."""
    count = len(runs)
    rates = np.zeros((count, 2))  # velocity and acceleration at the start of each run
    for index, run in enumerate(runs):
        if run:
            rates[index] = state_at(run[0].curve, run[0].start_deg)[1:]
        elif before := runs[index - 1]:
            rates[index] = state_at(before[-1].curve, before[-1].end_deg)[1:]

    def blend(index: int) -> Piece:
        first, last = ((positions[n], rates[n % count, 0], rates[n % count, 1]) for n in (index, index + 1))
        start_deg, end_deg = angles[index : index + 2]
        return Piece(start_deg, end_deg, quintic_between(start_deg, end_deg, first, last))

    def roughness(joint: int) -> list[float]:
        before, after = blend((joint - 1) % count), blend(joint)
        return [
            value_at(after.curve, after.start_deg, order) - value_at(before.curve, before.end_deg, order)
            for order in (3, 4)
        ]

    # Two blends leave their joint free. Making jerk and its slope continuous there gives the least jerk.
    free = [index for index in range(count) if not runs[index] and not runs[index - 1]]
    if free:
        at_rest = np.array([roughness(joint) for joint in free])
        effects = np.zeros((len(free), 2, len(free), 2))
        for column, joint in enumerate(free):
            for order in (0, 1):
                rates[joint, order] = 1.0
                for row in {(column + step) % len(free) for step in (-1, 0, 1)}:
                    effects[row, :, column, order] = roughness(free[row]) - at_rest[row]
                rates[joint, order] = 0.0
        rates[free] = np.linalg.solve(effects.reshape(2 * len(free), -1), -at_rest.ravel()).reshape(-1, 2)
    return [run or [blend(index)] for index, run in enumerate(runs)]
