"""Marks a step: a function that the host writes into each viper function that calls it.

A viper call costs 500 clocks, and a step none. camless/payload/steps.py has the rules that a step
keeps. Neither this file nor a step itself reaches the board, so other code cannot call one.
"""

from typing import TypeVar

_Step = TypeVar("_Step")


def inline(step: _Step) -> _Step:
    return step
