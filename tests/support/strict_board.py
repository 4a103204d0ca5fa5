"""A virtual board that raises wherever viper would overflow 32 bits or leave a buffer."""

from camless.board.config import encode_rig
from camless.board.connect import RIG_PATH, TABLE_PATH, attach
from camless.board.link import BenchLink
from camless.board.traces import watch_outputs
from camless.board.upload import tables_for
from camless.board.wiring import release_inputs
from camless.sim.virtual import VirtualBoard


def open_strict(rig, *cams):
    files = {TABLE_PATH.format(name): data for name, data in tables_for(cams, rig)}
    bench = VirtualBoard(rig.board, files | {RIG_PATH: encode_rig(rig)}, strict=True)
    release_inputs(bench, rig)
    watch_outputs(bench, rig)
    return attach(BenchLink("sim", bench))
