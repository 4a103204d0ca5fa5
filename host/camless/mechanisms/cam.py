"""A cam: a named motion, and what its mechanism says about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from camless.geometry.follower import Follower
from camless.mechanisms.picture import Picture
from camless.motion.analysis import Analysis, analyse
from camless.motion.motion import Motion


@dataclass(frozen=True)
class Cam:
    name: str  # the stem of its file
    kind: str
    motion: Motion
    rpm: float | None = None  # cycles a minute
    figures: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    follower: Follower | None = None
    turns_per_cycle: Fraction | None = None  # of the master shaft, where the mechanism fixes it
    pictures: Callable[[], Sequence[Picture]] = tuple
    warnings_at: Callable[[float], Sequence[str]] = lambda rpm: ()  # those that depend on the speed

    @cached_property
    def analysis(self) -> Analysis:
        return analyse(self.motion)
