"""An encoder with an index. Angle 0 is the edge of the pulse that the first pass met.

From the other side a wide pulse begins at its other edge. So the direction of that pass, and the
width once it has been seen, go with the angle to a new rig or power-up.
"""

from camless_fw.control.encoder import Encoder
from camless_fw.kernel import shaft
from camless_fw.kernel.index import OTHER_EDGE, check_index
from camless_fw.kernel.state import SHAFT
from camless_fw.layout import LAP, S_INDEX_COUNT, S_INDEX_NEW, S_INDEX_SLACK, S_INDEX_WAY, S_SINCE_INDEX
from camless_fw.ports import port


class IndexedEncoder(Encoder):
    def __init__(self, config: dict, lead_us: int) -> None:
        shaft.check_index = check_index
        self._way = OTHER_EDGE[0] = 0
        super().__init__(config, lead_us)

    def zero(self) -> None:
        """Before a pulse has come, note where the shaft stands, and `find_index` takes the nearest.

        But an edge that only the count can find again must stay on its count.
        """
        if (not SHAFT[S_INDEX_WAY] or SHAFT[S_INDEX_NEW]) and (OTHER_EDGE[0] or not self._way):
            self._zero, self.knows_turn = self._read()[0], True
        super().zero()

    def find_index(self) -> None:
        """The tick has seen the first pulse, or two that agree against the count."""
        SHAFT[S_INDEX_NEW] = 0
        count = self._read()[0]
        pulse = count - (count - SHAFT[S_INDEX_COUNT] + LAP // 2) % LAP + LAP // 2
        if SHAFT[S_INDEX_WAY] == -self._way:
            pulse -= self._take_as_other_edge(pulse)
        self._way = SHAFT[S_INDEX_WAY]
        self._zero = pulse - (self._whole_turns(pulse - self._zero) if self.knows_turn else 0)
        self.knows_turn = True
        self.anchor(False)

    def _take_as_other_edge(self, pulse: int) -> int:
        """Returns how far the pulse was from the first edge: by the count, unless the width belies that."""
        width = pulse - self._zero - self._whole_turns(pulse - self._zero)
        if OTHER_EDGE[0]:
            if abs(width - OTHER_EDGE[1]) > 1 + SHAFT[S_INDEX_SLACK]:
                width = OTHER_EDGE[1]
        elif abs(width) > self._per_turn >> 3:
            return 0  # no pulse is so wide, so this is a first pass
        key = port.lock()
        SHAFT[S_INDEX_WAY] = self._way
        SHAFT[S_SINCE_INDEX] += width
        port.unlock(key)
        return width

    def edges(self) -> list:
        """The direction of the first pass, and the counts to the other edge, as far as they are known."""
        return [self._way, OTHER_EDGE[1]][: 1 + OTHER_EDGE[0]] if self._way else []

    def restore_edges(self, edges: list, is_count_right: bool) -> None:
        if len(edges) > (0 if is_count_right else 1):
            self._way, OTHER_EDGE[1], OTHER_EDGE[0] = edges[0], edges[-1], len(edges) - 1
