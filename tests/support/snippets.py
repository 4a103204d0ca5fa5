"""Virtual boards with options that `--port sim` does not have."""

import textwrap
from contextlib import closing

from camless.board.config import encode_rig
from camless.board.connect import RIG_PATH, TABLE_PATH, attach
from camless.board.link import BenchLink
from camless.board.traces import watch_outputs
from camless.board.upload import tables_for
from camless.rig.boards import probe_wires
from camless.sim.virtual import VirtualBoard


def snippet_board(program, board="pico", files=None, **options):
    """A bench that runs a few lines in place of the firmware."""
    sources = {"main.py": textwrap.dedent(program)}
    return closing(VirtualBoard(board, files or {}, sources=sources, **options))


def virtual_board(rig, *cams, **options):
    """A Board on the real firmware. `options` are VirtualBoard's."""
    files = {TABLE_PATH.format(name): data for name, data in tables_for(cams, rig)}
    bench = VirtualBoard(rig.board, files | {RIG_PATH: encode_rig(rig)}, wires=probe_wires(rig), **options)
    watch_outputs(bench, rig)
    return attach(BenchLink("sim", bench))
