"""The virtual board: the real firmware in CPython, in virtual time, on models of the chip."""

from camless.sim.virtual.board import VirtualBoard

__all__ = ["VirtualBoard"]
