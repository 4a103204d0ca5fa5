"""A shaft as the master: where its angle 0 is, and the gear and smoothing that the cams need.

The shaft's angle is always

    (count - zero) * gear + offset

and the tick's angle is set from that wherever the two may have parted. Only a change of gear leaves
an offset, so that the new cam goes on from where the old one was. With an index, `zero` is a pulse's
count, and the offset is rounded to whole turns of the shaft.
"""

from typing import Any

from micropython import const

from camless_fw.control.master import Master
from camless_fw.kernel import tick
from camless_fw.kernel.retune import retune
from camless_fw.kernel.shaft import read_shaft, shift_master
from camless_fw.kernel.state import MASTER, SHAFT, copy_words, words
from camless_fw.layout import (
    CYCLE,
    GEAR_WORDS,
    GRACE_TICKS,
    KNOWN,
    LAP,
    M_ANGLE,
    M_CYCLE,
    M_CYCLE_LAPS,
    M_GEAR_DUE,
    M_GEAR_PAST,
    M_GRACE,
    M_HAS_ENCODER,
    M_SPEED,
    RATIO_BITS,
    RESTING_TICKS,
    S_AHEAD,
    S_COUNT,
    S_COUNT_DEN,
    S_COUNT_LAPS,
    S_DUE_US,
    S_GUESS,
    S_HELD,
    S_INDEX_NEW,
    S_INDEX_SURE,
    S_LAG1,
    S_LAG2,
    S_LAG3,
    S_LEAD_Q8,
    S_NEXT_GEAR,
    S_NEXT_SMOOTHING,
    S_PER_TURN,
    S_PORT,
    S_QUIET,
    S_REM,
    S_RESTING,
    S_RESUMED,
    S_SETTLING,
    S_SMOOTHING,
    S_TIMES_EDGES,
    SMOOTHING_WORDS,
    SPEED_PER_MRPM,
    TICK_US,
    TOP_MRPM,
)
from camless_fw.numbers import lowest_terms, rounded
from camless_fw.ports import port
from camless_fw.refusal import Refusal

_MOST_SMOOTHING = const(1000)
_SLOW_PULSE_TICKS = const(4000)  # one pulse a turn, at 30 rpm
_PAUSE_SETTLING_TICKS = const(40)  # for a short filter, an ESP32's pause is a hundred times its length
_FEWEST_COUNTS = const(4)  # in a cycle
_NOISE_SHARE = const(4)  # one count may use a quarter of max_accel


class Encoder(Master):
    settled_speed = 0  # the master's, before the filter was last upset
    settled_turns: "Any" = (1, 1)  # its gear then

    def __init__(self, config: dict, lead_us: int) -> None:
        self._config = config
        self._per_turn: int = config["counts_per_turn"]
        self._rig_turns = tuple(config["turns_per_cycle"])
        self.turns = self.turns_for([])
        self.has_index = config["index_pin"] is not None
        self.followed = False  # until then, no cam has anything to go on from
        self.clutched = False  # a trigger couples the cam to the shaft, so its angle is not the shaft's
        self._zero = self._offset = 0
        self.knows_turn = False  # the index's pulse that is nearest to `zero` marks angle 0
        self._lead_ticks = lead_us // TICK_US + 1
        self._shaft_now = words(S_PORT)
        tick.read_shaft = read_shaft
        SHAFT[S_LEAD_Q8] = lead_us * 256 // TICK_US
        SHAFT[S_PER_TURN] = self._per_turn if self.has_index else 0
        self.per_turn = self._per_turn, 1
        SHAFT[S_QUIET] = SHAFT[S_RESTING] = (
            _SLOW_PULSE_TICKS if config["signals"] == "pulse" else RESTING_TICKS
        )
        SHAFT[S_SMOOTHING] = 4
        self.tune([])
        MASTER[M_HAS_ENCODER] = 1

    @property
    def ready(self) -> bool:
        """Whether the angle and the speed can be trusted."""
        if self.has_index and (SHAFT[S_INDEX_NEW] or not SHAFT[S_INDEX_SURE]):
            return False
        return not SHAFT[S_SETTLING] or SHAFT[S_QUIET] >= SHAFT[S_RESTING]

    def resume(self) -> None:
        """The counts of a pause arrive in one tick, which upsets the speed for a while."""
        SHAFT[S_SETTLING] = 10 * SHAFT[S_SMOOTHING] + _PAUSE_SETTLING_TICKS
        SHAFT[S_RESUMED] = 1
        SHAFT[S_DUE_US] = -1

    def zero(self) -> None:
        """Where the shaft stands, or at the nearest pulse of its index."""
        self._zero = self._whole_turns(self._read()[0] - self._zero) + self._zero
        self._offset = 0
        self.followed, self.trust = False, KNOWN
        self.anchor(False)

    def snapshot(self) -> list:
        wiring = [self._config[key] for key in ("a_pin", "b_pin", "index_pin", "counts_per_turn")]
        count = self._read()[0] - self._zero
        return [wiring, count, self._offset, self.turns[0], self.turns[1], self.followed, self.knows_turn]

    def restore(self, kept: list) -> None:
        if kept[0] == self.snapshot()[0]:
            turns, self.turns = self.turns, (kept[3], kept[4])
            self._zero, self._offset = self._read()[0] - kept[1], kept[2]
            self.followed, self.knows_turn = kept[5:]
            self._regear(turns)
            self.anchor(False)

    def turns_for(self, fits: list) -> tuple:
        if not fits and self._per_turn * self._rig_turns[0] < _FEWEST_COUNTS * self._rig_turns[1]:
            return _FEWEST_COUNTS, 1  # one pulse a turn serves a traverse, and is only counted until then
        return super().turns_for(fits)

    def odometer(self) -> int:
        key = port.lock()
        laps, count = SHAFT[S_COUNT_LAPS], SHAFT[S_COUNT]
        port.unlock(key)
        return laps * LAP + count

    def resting_angle(self) -> int:
        """While no axis follows. After a pause the smoothed angle overshoots, so the count's is taken."""
        if self.clutched or not SHAFT[S_SETTLING]:
            return self.angle()
        return self._read()[1] // SHAFT[S_COUNT_DEN]

    def show_in(self, master: "Any", angle_too: bool) -> None:
        """For `status`, while the filter settles: its last speed, and the count's own angle."""
        if self.settled_speed and SHAFT[S_QUIET] < SHAFT[S_RESTING]:
            was, turns = self.settled_turns, self.turns
            master[M_SPEED] = self.settled_speed * was[0] * turns[1] // (was[1] * turns[0])
        if angle_too:
            cycle, master[M_ANGLE] = divmod(self.resting_angle(), CYCLE)
            master[M_CYCLE_LAPS], master[M_CYCLE] = divmod(cycle, LAP)

    def angle_at(self, odometer: int, parts: int) -> int:
        counts, per_cycle = odometer - self._zero * parts, self._per_turn * self.turns[0] * parts
        return counts * CYCLE * self.turns[1] // per_cycle + self._offset

    def geared_speed(self, speed: int, turns: tuple) -> int:
        """What a speed of the master becomes with that gear."""
        return speed * self.turns[0] * turns[1] // (self.turns[1] * turns[0])

    def next_gear(self, turns: tuple) -> "Any":
        """The words from S_NEXT_GEAR, for the tick to take up with the next table."""
        ratio, power = max(1, self.geared_speed(1 << RATIO_BITS + 28, turns)), -28
        while ratio > 1 << RATIO_BITS:
            ratio >>= 1
            power += 1
        block = words(GEAR_WORDS + 2)
        for word, value in enumerate(self._gear(turns) + (ratio, min(power, 28))):
            block[word] = value
        return block

    def tune(self, fits: list) -> None:
        """While no axis follows: take the gear of these cams, and empty the filter."""
        self._regear(self.turns_for(fits))
        gear = self.next_gear(self.turns)
        gear[GEAR_WORDS] = gear[GEAR_WORDS + 1] = 0
        self._prepare_smoothing([(fit, self.turns) for fit in fits])
        key = port.lock()
        copy_words(SHAFT, S_NEXT_GEAR, gear, GEAR_WORDS + 2)
        MASTER[M_GEAR_DUE], MASTER[M_GEAR_PAST] = 1, 0
        retune(SHAFT, MASTER)
        port.unlock(key)
        SHAFT[S_SETTLING] = 10 * SHAFT[S_SMOOTHING]
        self.anchor(False)

    def smooth_for(self, geared_fits: list) -> None:
        """While axes follow. Each of the fits comes with its turns a cycle."""
        if self._prepare_smoothing(geared_fits):
            key = port.lock()
            retune(SHAFT, MASTER)
            port.unlock(key)

    def pass_point(self, turns: tuple, point: int) -> None:
        """A pending table has brought this gear, at that angle of the master."""
        offset = point - self.geared_speed(point - self._offset, turns)
        if self.has_index:
            offset = rounded(offset * turns[0], CYCLE) * CYCLE // turns[0]
        self._offset = 0 if self.clutched else offset
        self.turns = turns

    def anchor(self, following: bool) -> None:
        """Set the tick's angle to the shaft's. Axes that follow close on the difference."""
        if self.clutched:
            return
        count, angle = self._read()
        denominator = SHAFT[S_COUNT_DEN]
        exact = (count - self._zero) * CYCLE * self.turns[1] * denominator // (self._per_turn * self.turns[0])
        shift, remainder = divmod(exact + self._offset * denominator - angle, denominator)
        cycles, shift = divmod(shift + CYCLE // 2, CYCLE)
        laps, cycles = divmod(cycles, LAP)
        shift -= CYCLE // 2
        key = port.lock()
        SHAFT[S_REM] += remainder
        if SHAFT[S_REM] >= denominator:  # the tick carries it only with the next count
            SHAFT[S_REM] -= denominator
            shift += 1
        MASTER[M_CYCLE_LAPS] += laps
        if following:
            SHAFT[S_AHEAD] -= shift
            MASTER[M_GRACE] = GRACE_TICKS
        shift_master(MASTER, cycles, 0 if following else shift)
        port.unlock(key)

    def _read(self) -> tuple[int, int]:
        """The count, and the tick's angle for it, times S_COUNT_DEN."""
        now = self._shaft_now
        key = port.lock()
        copy_words(now, 0, SHAFT, S_PORT)
        laps, cycle, angle = MASTER[M_CYCLE_LAPS], MASTER[M_CYCLE], MASTER[M_ANGLE]
        port.unlock(key)
        angle += now[S_LAG1] + now[S_LAG2] - 2 * now[S_LAG3] - now[S_AHEAD] - now[S_GUESS]
        angle += (laps * LAP + cycle) * CYCLE
        return now[S_COUNT_LAPS] * LAP + now[S_COUNT] - now[S_HELD], angle * now[S_COUNT_DEN] + now[S_REM]

    def _whole_turns(self, counts: int) -> int:
        """With an index, only those can be told apart."""
        return rounded(counts, self._per_turn) * self._per_turn if self.has_index else counts

    def _regear(self, turns: tuple) -> None:
        if turns != self.turns:
            if self.followed and not self.has_index:
                count_angle = (self._read()[0] - self._zero) * CYCLE * self.turns[1]
                self.pass_point(turns, count_angle // (self._per_turn * self.turns[0]) + self._offset)
            else:
                self.turns, self._offset = turns, 0

    def _gear(self, turns: tuple) -> tuple[int, int, int, int]:
        denominator = self._per_turn * turns[0]
        angle, remainder = divmod(CYCLE * turns[1], denominator)
        if angle > CYCLE // _FEWEST_COUNTS or angle == 0:
            raise Refusal("gear", "a cycle must be from 4 to 720000000 counts; change turns_per_cycle")
        remainder, denominator = lowest_terms(remainder, denominator)
        if denominator >= 1 << 29:
            raise Refusal("gear", "turns_per_cycle is too fine a fraction for this encoder; simplify it")
        return angle, remainder, denominator, min((1 << 29) // denominator, (1 << 29) // (angle + 1))

    def _prepare_smoothing(self, geared_fits: list) -> bool:
        """The least for which one count does not jolt any axis. True if that is a change."""
        ticks = 4
        for fit, turns in geared_fits:
            port.make_room(1500)
            jolt = _NOISE_SHARE * fit.velocity * turns[1] // (self._per_turn * turns[0])
            while (
                ticks < _MOST_SMOOTHING
                and jolt * (3 * ticks + self._lead_ticks) > fit.limits["accel"] * ticks**3
            ):
                port.make_room(200)
                ticks += 1 + (ticks >> 3)
            if self._config["signals"] == "pulse":  # nor may the first pulse seem too fast for the cam
                count_angle = CYCLE * turns[1] // (self._per_turn * turns[0])
                ticks = min(_MOST_SMOOTHING, max(ticks, count_angle // fit.top_speed))
        if SHAFT[S_TIMES_EDGES]:
            ticks = 5 * (ticks + 1) // 9  # with the lag of timed_edges.py, a count then jolts no more
        ticks = max(4, self._lead_ticks // 2, self._config["smoothing_ticks"] or ticks)
        fastest = min(TOP_MRPM * SPEED_PER_MRPM * 11 // 10, 2_000_000_000 // self._lead_ticks)
        block = words(SMOOTHING_WORDS)
        block[0], block[1] = ticks, min(400_000_000, fastest * ticks)
        block[2] = fastest - block[1] // ticks
        key = port.lock()
        copy_words(SHAFT, S_NEXT_SMOOTHING, block, SMOOTHING_WORDS)
        port.unlock(key)
        return ticks != SHAFT[S_SMOOTHING]
