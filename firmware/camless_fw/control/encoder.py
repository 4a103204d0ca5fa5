"""The encoder's gearing and smoothing, which depend on the chosen tables."""

from micropython import const

from camless_fw.kernel.state import MASTER, SHAFT
from camless_fw.layout import (
    CYCLE,
    LAP,
    M_ANGLE,
    M_CYCLE,
    M_CYCLE_LAPS,
    M_HAS_ENCODER,
    S_AHEAD,
    S_BASE_SPEED,
    S_COUNT,
    S_COUNT_ANGLE,
    S_COUNT_DEN,
    S_COUNT_LAPS,
    S_CREEP,
    S_CREEP_TICKS,
    S_DUE_US,
    S_GUESS,
    S_HELD,
    S_INDEX_NEW,
    S_INDEX_WAY,
    S_LAG1,
    S_LAG2,
    S_LAG3,
    S_LEAD_Q8,
    S_MOST_BASE_SPEED,
    S_MOST_LAG,
    S_NEXT_GEAR,
    S_PER_TURN,
    S_QUIET,
    S_REM,
    S_RESUMED,
    S_SETTLING,
    S_SMOOTHING,
    SPEED_PER_MRPM,
    TICK_US,
    TOP_MRPM,
)
from camless_fw.numbers import lowest_terms
from camless_fw.refusal import Refusal

_MOST_SMOOTHING = const(1000)
_NOISE_SHARE = const(4)  # one count may use a quarter of max_accel
_RESTING_TICKS = const(400)


class Encoder:
    def __init__(self, config: dict, lead_us: int) -> None:
        self._config = config
        self.turns = self.rig_turns = tuple(config["turns_per_cycle"])
        self.has_index = config["index_pin"] is not None
        self.absolute = True  # until the cam has been followed, its angle is worked out from count 0
        self._lead_ticks = lead_us // TICK_US + 1
        MASTER[M_HAS_ENCODER] = 1
        SHAFT[S_LEAD_Q8] = lead_us * 256 // TICK_US
        SHAFT[S_PER_TURN] = config["counts_per_turn"] if self.has_index else 0
        SHAFT[S_QUIET] = _RESTING_TICKS
        self.tune([])

    @property
    def ready(self) -> bool:
        """Whether the master's angle and speed can be trusted."""
        if self.has_index and (SHAFT[S_INDEX_NEW] or not SHAFT[S_INDEX_WAY]):
            return False
        return not SHAFT[S_SETTLING] or SHAFT[S_QUIET] >= _RESTING_TICKS

    def turns_for(self, fits: list) -> tuple:
        """Shaft turns in a cycle: a table's own, or else the rig's."""
        wanted = {fit.table.turns for fit in fits if fit.table.turns}
        if len(wanted) > 1:
            raise Refusal("gear", "the tables need different turns a cycle, and there is one master")
        turns = wanted.pop() if wanted else self.rig_turns
        self._gear(turns)
        return turns

    def tune(self, fits: list) -> None:
        """Set the gear and the smoothing, and empty the filter. The ticks must be stopped."""
        turns = self.turns_for(fits)
        gear = self._gear(turns)
        unsent = SHAFT[S_LAG1] + SHAFT[S_LAG2] - 2 * SHAFT[S_LAG3] - SHAFT[S_AHEAD] - SHAFT[S_GUESS]
        angle = (MASTER[M_CYCLE_LAPS] * LAP + MASTER[M_CYCLE]) * CYCLE + MASTER[M_ANGLE] + unsent
        if gear[2] != SHAFT[S_COUNT_DEN]:
            SHAFT[S_REM] = 0
        if self.absolute:
            count = SHAFT[S_COUNT_LAPS] * LAP + SHAFT[S_COUNT] - SHAFT[S_HELD]
            angle, SHAFT[S_REM] = divmod(count * (gear[0] * gear[2] + gear[1]), gear[2])
        cycle, MASTER[M_ANGLE] = divmod(angle, CYCLE)
        MASTER[M_CYCLE_LAPS], MASTER[M_CYCLE] = divmod(cycle, LAP)
        for place in (
            S_LAG1,
            S_LAG2,
            S_LAG3,
            S_BASE_SPEED,
            S_AHEAD,
            S_GUESS,
            S_CREEP,
            S_CREEP_TICKS,
            S_INDEX_NEW,
        ):
            SHAFT[place] = 0
        self.turns = turns
        for word, value in enumerate(gear):
            SHAFT[S_COUNT_ANGLE + word] = SHAFT[S_NEXT_GEAR + word] = value
        smoothing = max(
            4, self._lead_ticks // 2, self._config["smoothing_ticks"] or self._smoothing(fits, gear[0])
        )
        SHAFT[S_SMOOTHING] = smoothing
        fastest = min(TOP_MRPM * SPEED_PER_MRPM * 11 // 10, 2_000_000_000 // self._lead_ticks)
        SHAFT[S_MOST_LAG] = min(400_000_000, fastest * smoothing)
        SHAFT[S_MOST_BASE_SPEED] = fastest - SHAFT[S_MOST_LAG] // smoothing

    def resume(self) -> None:
        """The counts of a pause arrive in one tick, which upsets the speed for a while."""
        SHAFT[S_SETTLING] = 10 * SHAFT[S_SMOOTHING]
        SHAFT[S_RESUMED] = 1
        SHAFT[S_DUE_US] = -1

    def prepare_gear(self, turns: tuple) -> None:
        """For the tick to take up with the next table."""
        self.turns = turns
        for word, value in enumerate(self._gear(turns)):
            SHAFT[S_NEXT_GEAR + word] = value

    def _gear(self, turns: tuple) -> tuple[int, int, int, int]:
        denominator = self._config["counts_per_turn"] * turns[0]
        angle, remainder = divmod(CYCLE * turns[1], denominator)
        if angle > CYCLE // 4 or angle == 0:
            raise Refusal("gear", "a cycle must be from 4 to 720000000 counts; change turns_per_cycle")
        remainder, denominator = lowest_terms(remainder, denominator)
        if denominator >= 1 << 29:
            raise Refusal("gear", "turns_per_cycle is too fine a fraction for this encoder; simplify it")
        return angle, remainder, denominator, min((1 << 29) // denominator, (1 << 29) // (angle + 1))

    def _smoothing(self, fits: list, count_angle: int) -> int:
        """The least for which one count does not jolt any axis."""
        ticks = 4
        for fit in fits:
            jolt = _NOISE_SHARE * fit.velocity * count_angle // CYCLE
            while (
                ticks < _MOST_SMOOTHING
                and jolt * (3 * ticks + self._lead_ticks) > fit.limits["accel"] * ticks**3
            ):
                ticks += 1 + (ticks >> 3)
        return ticks
