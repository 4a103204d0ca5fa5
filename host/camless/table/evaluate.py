"""The board's integer arithmetic, repeated bit for bit, so that a table's error can be proved on the PC."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from camless.motion.motion import Floats
from camless.table.table import ANGLE_PER_DEG, CYCLE, Ints, Table

PRODUCT_ERROR_BITS = 3  # the most by which the gain's product is off, in its lowest bit
_STEP_BITS = 20


def _product(value: Ints, factor: Ints | int) -> Ints:
    """value * factor >> 30, from 15-bit halves and without the smallest partial product."""
    high, low = factor >> 15, factor & 0x7FFF
    return (value >> 15) * high + (((value >> 15) * low + (value & 0x7FFF) * high) >> 15)


def row_values(rows: Ints, angles: Ints) -> Ints:
    """Each angle in its own row, or all of them in one."""
    factor = (angles - rows[..., 0]) << rows[..., 1]
    value = rows[..., 7] + np.zeros_like(angles)
    for term in range(6, 1, -1):
        value = rows[..., term] + _product(value, factor)
    return value


def values_at(table: Table, angles: Ints) -> Ints:
    return row_values(table.rows[np.searchsorted(table.rows[:, 0], angles, side="right") - 1], angles)


def gain(shift: int, steps_per_unit: Fraction) -> tuple[int, int]:
    """The factor from values to steps, and how many bits of fraction its product has."""
    steps_per_value = Fraction(steps_per_unit) / 2**shift
    bits = _STEP_BITS
    while bits and steps_per_value * 2 ** (30 + bits) >= 2**30 - 1:
        bits -= 1
    return int(steps_per_value * 2 ** (30 + bits) + Fraction(1, 2)), bits


def error_steps(table: Table, steps_per_unit: Fraction) -> float:
    """A bound on the distance between the law and the position that the board computes."""
    bits = gain(table.shift, steps_per_unit)[1]
    return table.error * float(steps_per_unit) / 2**table.shift + PRODUCT_ERROR_BITS / 2**bits


def steps_at(table: Table, steps_per_unit: Fraction, master_deg: ArrayLike) -> Floats:
    """The position that the board computes, in steps and before rounding to a whole one."""
    cycles, angles = np.divmod(np.rint(np.asarray(master_deg, float) * ANGLE_PER_DEG).astype(np.int64), CYCLE)
    factor, bits = gain(table.shift, steps_per_unit)
    within = _product(values_at(table, angles), factor) / 2**bits
    return within + cycles * float(table.advance * Fraction(steps_per_unit))
