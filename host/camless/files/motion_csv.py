"""A motion as CSV, from the exact law."""

import numpy as np

from camless.motion.motion import CYCLE_DEG, Motion


def motion_csv(motion: Motion, rows: int) -> bytes:
    """Rows at 360·i/rows degrees. Derivatives are per master degree."""
    master_deg = CYCLE_DEG * np.arange(rows) / rows
    table = np.column_stack([master_deg, *(motion.evaluate(master_deg, order) for order in range(3))])
    table[np.abs(table) < 1e-14 * np.abs(table).max(axis=0)] = 0  # rounding, where the law gives 0
    lines = (",".join(f"{value + 0:.15g}" for value in row) for row in table.tolist())
    return "\n".join(["master_deg,position,velocity,acceleration", *lines, ""]).encode("ascii")
