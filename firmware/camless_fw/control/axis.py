"""One axis as the main loop sees it: its driver, its chosen table, and the orders that the tick takes."""

from uctypes import addressof

from camless_fw.control.fit import Fit
from camless_fw.kernel.lookup import look_up, take_next_cam
from camless_fw.kernel.state import AXES, MASTER, NO_ROWS, TABLES
from camless_fw.layout import (
    A_ACCEL,
    A_ADVANCE,
    A_ADVANCE_DEN,
    A_ADVANCE_PART,
    A_ADVANCE_REM,
    A_ANGLE,
    A_BASE,
    A_BASE_PART,
    A_BASE_REM,
    A_BURST,
    A_CLOSE_ACCEL,
    A_CLOSE_ROOT,
    A_CLOSE_SPEED,
    A_END_HIGH,
    A_END_LOW,
    A_FRACTION,
    A_GAIN,
    A_GAIN_BITS,
    A_GEARED,
    A_GUARD_TRAVEL,
    A_HIGH,
    A_LAPS,
    A_LOCK_SPEED,
    A_LOW,
    A_MAX_LAG,
    A_MODE,
    A_PART,
    A_POWERED,
    A_ROOT,
    A_ROWS,
    A_SEEK,
    A_SHIFT,
    A_SLOT,
    A_STEPS,
    A_SWAP,
    A_TARGET,
    A_TARGET_PART,
    A_TOLERANCE,
    A_TOP_SPEED,
    A_WHOLE,
    CAM_WORDS,
    CYCLE,
    HALF_STEP,
    IN_AXIS_SHIFT,
    LAP,
    M_ANGLE,
    M_FAULT,
    MILLION,
    MODE_CHASE,
    MODE_MOVE,
    PART_MASK,
    STEP_BITS,
    SWAP_NEVER,
    UNLIMITED,
)
from camless_fw.numbers import rounded, square_root
from camless_fw.ports import port


class Axis:
    def __init__(self, number: int, limits: dict) -> None:
        self.number = number
        self.limits = limits
        self.name: str = limits["name"]
        self.words = words = AXES[number]
        self.fit: Fit | None = None  # the table that is chosen
        self.leaving: Fit | None = None  # the one that it replaces at the next cycle
        self.scale_ppm = MILLION
        self.phase = 0
        self.homed = False
        self.enabled = False
        self.inputs_shift = number * IN_AXIS_SHIFT
        enable = limits["enable"]
        self._enable_pin = port.output_pin(enable["pin"], 1 - enable["active"]) if enable else None
        low, high = limits["low"], limits["high"]
        self.low = -UNLIMITED if low is None else (low + HALF_STEP - 1) >> STEP_BITS
        self.high = UNLIMITED if high is None else (high + HALF_STEP) >> STEP_BITS
        words[A_SLOT] = 2 * number
        words[A_ACCEL] = limits["accel"]
        words[A_ROOT] = square_root(2 * limits["accel"])
        words[A_TOP_SPEED] = limits["speed"]
        words[A_MAX_LAG] = limits["max_lag"]

    @property
    def steps(self) -> int:
        return self.words[A_LAPS] * LAP + self.words[A_STEPS]

    @property
    def must_home(self) -> bool:
        return bool(self.limits["home"]) and not self.homed

    def room(self, way: int) -> int:
        """Steps from here to the end of the travel, and at most one move's worth."""
        end = self.high if way > 0 else self.low
        return LAP if abs(end) == UNLIMITED else min(LAP, (end - self.steps) * way)

    def enable(self, on: bool) -> None:
        self.enabled = on
        if self._enable_pin:
            self._enable_pin.value(self.limits["enable"]["active"] ^ (not on))
        self.words[A_POWERED] = on

    def place(self, steps: int) -> None:
        """Declare where the still axis is."""
        words = self.words
        laps = abs(steps) // LAP * (1 if steps > 0 else -1)
        shift = (words[A_LAPS] - laps) * LAP
        words[A_LAPS] = laps
        words[A_STEPS] = words[A_WHOLE] = steps - laps * LAP
        words[A_BASE] = words[A_BASE] + shift if abs(shift) <= LAP else 0
        words[A_PART] = words[A_FRACTION] = words[A_BURST] = 0

    def rebase(self, steps: int) -> None:
        """Give the still axis a new position, and forget what its cam has advanced."""
        self.place(steps)
        self._set_base(0)

    def move_to(self, steps: int, speed: int, seek: int = 0) -> None:
        """`seek` names inputs that end the move early. The caller has checked the travel."""
        words = self.words
        words[A_END_LOW], words[A_END_HIGH] = -UNLIMITED, UNLIMITED
        words[A_TARGET] = steps - words[A_LAPS] * LAP
        words[A_TARGET_PART] = 0
        words[A_CLOSE_SPEED] = speed
        words[A_SEEK] = seek << self.inputs_shift
        words[A_MODE] = MODE_MOVE

    def aim(self, speed: int) -> tuple[int, int]:
        """Load the chosen cam into the still axis, at the cycle that is nearest to where it stands.

        Returns the master angle that this holds for, and the cam's offset in Q20 steps.
        """
        fit = self.fit
        assert fit
        words = self.words
        self.leaving = None
        self._write_next_cam(fit, speed)
        take_next_cam(words)
        self.drop_old_rows()
        master_angle = MASTER[M_ANGLE]
        words[A_ANGLE] = (master_angle + self.phase) % CYCLE
        words[A_SHIFT] = 0
        advance, denominator = fit.advance
        base = 0
        if advance:
            look_up(words)
            behind = ((words[A_STEPS] - words[A_TARGET]) << STEP_BITS) - words[A_TARGET_PART]
            base = ((words[A_BASE] << STEP_BITS) + words[A_BASE_PART]) * denominator + words[A_BASE_REM]
            base += rounded(behind * denominator, advance) * advance
        self._set_base(base, denominator)
        look_up(words)
        return master_angle, base // denominator + (words[A_LAPS] * LAP << STEP_BITS)

    def engage(self, master_angle: int) -> None:
        """Close on the cam that `aim` loaded."""
        assert self.fit
        words = self.words
        words[A_LOW] = words[A_HIGH] = words[A_STEPS]
        words[A_END_LOW], words[A_END_HIGH] = min(self.low, words[A_STEPS]), max(self.high, words[A_STEPS])
        self._widen_fence(self.fit)
        words[A_CLOSE_SPEED] = self.limits["jog_speed"]
        key = port.lock()
        turned = MASTER[M_ANGLE] - master_angle
        if abs(turned) > CYCLE // 2:
            turned -= CYCLE if turned > 0 else -CYCLE
        words[A_SHIFT] = turned
        if not MASTER[M_FAULT]:
            words[A_MODE] = MODE_CHASE
        port.unlock(key)

    def hold_swap(self) -> int:
        """Withdraw a swap that has not happened yet. Returns it, to be put back or replaced."""
        key = port.lock()
        swap = self.words[A_SWAP]
        self.words[A_SWAP] = SWAP_NEVER
        port.unlock(key)
        return swap

    def swap_cam(self, fit: Fit, speed: int, when: int) -> None:
        """Change the cam of a following axis. No swap may be waiting."""
        self._write_next_cam(fit, speed)
        self._widen_fence(fit)
        self.words[A_SWAP] = when

    def shift_phase(self, phase: int) -> None:
        shift = (phase - self.phase + CYCLE // 2) % CYCLE - CYCLE // 2
        self.phase = phase
        key = port.lock()
        if self.words[A_MODE] >= MODE_CHASE:
            self.words[A_SHIFT] += shift
        port.unlock(key)

    def drop_old_rows(self) -> None:
        TABLES[self.words[A_SLOT] ^ 1] = NO_ROWS

    def _set_base(self, numerator: int, denominator: int = 1) -> None:
        base, self.words[A_BASE_REM] = divmod(numerator, denominator)
        self.words[A_BASE] = base >> STEP_BITS
        self.words[A_BASE_PART] = base & PART_MASK

    def _widen_fence(self, fit: Fit) -> None:
        """While closing on a cam, the axis keeps within that cam's stroke and where it has been."""
        low, high = self.low, self.high
        if not fit.advance[0]:
            low = max(low, (fit.lowest >> STEP_BITS) - 1)
            high = min(high, (fit.highest >> STEP_BITS) + 2)
        self.words[A_LOW] = min(low, self.words[A_LOW])
        self.words[A_HIGH] = max(high, self.words[A_HIGH])

    def _write_next_cam(self, fit: Fit, speed: int) -> None:
        words = self.words
        limits = self.limits
        slot = words[A_SLOT] ^ 1
        TABLES[slot] = fit.table.rows
        advance, remainder = divmod(fit.advance[0], fit.advance[1])
        noise = 4 * fit.error
        close_accel = fit.close_accel(speed)
        limited = self.low > -UNLIMITED or self.high < UNLIMITED
        words[A_GUARD_TRAVEL] = limited and fit.advance[0] != 0
        for place, value in (
            (A_SLOT, slot),
            (A_ROWS, addressof(fit.table.rows)),
            (A_GAIN, fit.gain),
            (A_GAIN_BITS, fit.bits),
            (A_TOLERANCE, limits["accel"] + 1 + noise + (limits["start_stop"] if fit.jump else 0)),
            (A_LOCK_SPEED, limits["speed"] + noise),
            (A_ADVANCE, advance >> STEP_BITS),
            (A_ADVANCE_PART, advance & PART_MASK),
            (A_ADVANCE_REM, remainder),
            (A_ADVANCE_DEN, fit.advance[1]),
            (A_CLOSE_ACCEL, close_accel),
            (A_CLOSE_ROOT, square_root(2 * close_accel)),
            (A_GEARED, fit.table.turns != (self.leaving or fit).table.turns),
        ):
            words[place + CAM_WORDS] = value
