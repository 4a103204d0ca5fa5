"""Opening a board for the console. A bench starts empty, so it is given something to run."""

from collections.abc import Callable

from camless.board.client import NEW_RIG_NOTE, Board
from camless.board.connect import BENCHES, connect
from camless.board.made_up_rig import describe, made_up_rig
from camless.board.upload import RigSource, as_cam, as_rig, tables_for

_EXAMPLES = ("swing-nozzle", "lift-and-dwell")
_TOP_RPM = 120


def open_for_console(rig: RigSource, port: str | None, on_note: Callable[[str], None]) -> Board:
    """A real board gets `rig` stored, if one is given. `sim` and `emu` also get two example tables."""
    rig = as_rig(rig)
    if port not in BENCHES:
        board = connect(port, rig)
        try:
            if rig and board.store_rig(rig):
                on_note(NEW_RIG_NOTE)
        except BaseException:
            board.close()
            raise
        return board
    cams = [as_cam(name) for name in _EXAMPLES]
    if rig is None:
        rig = made_up_rig(cams[:1], _TOP_RPM)
        on_note(describe(rig))
    on_note(f"Stored tables: {', '.join(_EXAMPLES)}.")
    return connect(port, rig, dict(tables_for(cams, rig)))
