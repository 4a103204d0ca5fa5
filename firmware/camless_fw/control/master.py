"""The master's angle. This class is the timer, and encoder.py and job/spindle.py build a shaft on it.

An angle here is a total: whole cycles times CYCLE, plus the angle into the next.
"""

from typing import Any

from camless_fw.kernel.state import MASTER
from camless_fw.layout import CYCLE, KNOWN, LAP, M_ANGLE, M_CYCLE, M_CYCLE_LAPS
from camless_fw.ports import port
from camless_fw.refusal import Refusal


class Master:
    turns: "Any" = None  # of the shaft in a cycle, where there is a shaft
    _rig_turns: "Any" = None
    per_turn = (1, 1)  # of the odometer
    trust = KNOWN  # only the angle of an encoder can be in doubt, or lost
    began = 0  # the odometer, at the last `start`

    def odometer(self) -> int:
        """A shaft's counts or steps. No `zero` changes it."""
        return 0

    def begin(self) -> None:
        self.began = self.odometer()

    def turned(self) -> int:
        return self.odometer() - self.began

    def turns_for(self, fits: list) -> tuple:
        """Shaft turns in a cycle: a table's own, or else the rig's."""
        wanted = {fit.turns for fit in fits if fit.turns}
        if len(wanted) > 1:
            raise Refusal("gear", "the tables need different turns a cycle, and there is one master")
        turns = wanted.pop() if wanted else self._rig_turns
        self._gear(turns)
        return turns

    def _gear(self, turns: tuple) -> "Any":
        """Raises Refusal for a gear that the shaft cannot have."""

    def angle(self) -> int:
        key = port.lock()
        laps, cycle, angle = MASTER[M_CYCLE_LAPS], MASTER[M_CYCLE], MASTER[M_ANGLE]
        port.unlock(key)
        return (laps * LAP + cycle) * CYCLE + angle

    def set_angle(self, total: int) -> None:
        """While the cam stands."""
        cycle, MASTER[M_ANGLE] = divmod(total, CYCLE)
        MASTER[M_CYCLE_LAPS], MASTER[M_CYCLE] = divmod(cycle, LAP)

    def zero(self) -> None:
        self.set_angle(0)

    def snapshot(self) -> list:
        """What `restore` needs to carry the angle over to another rig, or another power-up."""
        return [None, self.angle()]

    def restore(self, kept: list) -> None:
        if kept[0] is None:
            self.set_angle(kept[1])
