"""Names and remedies for the faults that the tick raises."""

from camless_fw.control.inputs import Inputs
from camless_fw.kernel.state import MASTER, SHAFT
from camless_fw.layout import (
    FAULT_BACKED,
    FAULT_HUNG,
    FAULT_INDEX,
    FAULT_LAG,
    FAULT_NO_MARK,
    FAULT_OFF_MARK,
    FAULT_OVERSPEED,
    FAULT_TRAVEL,
    M_FAULT,
    M_TRIPPED,
    S_INDEX_GAP,
    S_PER_TURN,
)

_FAULTS = {
    FAULT_OVERSPEED: ("overspeed", "the master turned too fast for the cam; slow it down, then clear"),
    FAULT_LAG: ("overspeed", "an axis fell more than max_lag behind; change speed more gently, then clear"),
    FAULT_TRAVEL: ("travel", "the cam would take an axis out of its travel; clear, then jog back"),
    FAULT_NO_MARK: ("mark", "too many marks were missing; check the sensor and the length, then clear"),
    FAULT_OFF_MARK: ("mark", "the cuts could not keep up with the marks; slow the line down, then clear"),
    FAULT_BACKED: ("backed", "the line backed up too far; clear, then resume"),
    FAULT_HUNG: ("hung", "the main loop stopped answering; clear, and report this"),
}


def explain(inputs: Inputs) -> tuple[str, str]:
    if MASTER[M_FAULT] == FAULT_INDEX:
        gap, per_turn = abs(SHAFT[S_INDEX_GAP]), SHAFT[S_PER_TURN]
        seen = "no index pulse came in %d counts, and a turn is %d"
        if gap <= per_turn + (per_turn >> 2):
            seen = "the index came after %d counts, not %d"
        return "index", seen % (gap, per_turn) + "; check counts_per_turn and the wiring, then clear"
    return inputs.reason(MASTER[M_TRIPPED]) or _FAULTS[MASTER[M_FAULT]]
