"""A virtual board that runs a few lines in place of the firmware."""

import textwrap
from contextlib import closing

from camless.sim.virtual import VirtualBoard


def snippet_board(program, board="pico", files=None, **options):
    sources = {"main.py": textwrap.dedent(program)}
    return closing(VirtualBoard(board, files or {}, sources=sources, **options))
