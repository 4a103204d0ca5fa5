"""Two columns of numbers from a text file or a workbook: which sheet to take them from."""

import contextlib
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from camless.errors import InputError
from camless.files.cells import read_sheets
from camless.files.columns import Measure
from camless.files.derived_columns import is_rate_of
from camless.files.headings import Role, role_of_sheet
from camless.files.sheet_points import Points, Request, SheetReading
from camless.motion.motion import CYCLE_DEG


def read_points(
    path: str | os.PathLike[str],
    columns: Sequence[int | str] | None = None,
    sheet: str | None = None,
    step: float | None = None,
    *,
    period: float = CYCLE_DEG,
    unit: str = "mm",
    scale: float = 1.0,
    advancing: bool = False,
    check: Callable[[Points], object] | None = None,
) -> Points:
    """Read two columns of a CSV, TSV, text, xlsx, xls or ods file. Raises InputError, naming the line.

    `columns` picks them by heading or by number, from 1. With `step`, the file has one column of
    readings, taken at x = 0, step, 2·step and so on.

    `check` raises InputError for points that are no cycle of a motion, `period` long. With it, the headings
    choose the master and the position, and an error names the other columns or sheet that would pass.
    `unit`, `scale` and `advancing` only help that choice: the positions are returned as they stand.
    """
    request = Request(Path(path), columns, step, period, Measure(unit, scale), advancing, check)
    tables = [SheetReading(found, request) for found in read_sheets(request.path, sheet, request.wanted)]
    filled = [table for table in tables if table.sheet.is_filled(request.wanted)] or tables[:1]
    if sheet is not None and tables[0].sheet.separator is None and tables[0].sheet.name != sheet:
        raise InputError(
            f"{path}: no sheet is named {sheet!r}, among {[table.sheet.name for table in tables]}; "
            f"set {max(filled, key=lambda table: table.works).key}"
        )
    taken = _likeliest(_without_derived(filled) if check else filled)
    others = [table for table in filled if table is not taken]
    try:
        points = taken.points()
    except InputError as error:
        if sheet is not None and check and taken.sheet.separator is None:
            with contextlib.suppress(InputError):
                others = [SheetReading(found, request) for found in read_sheets(request.path)]
        likely = (table for table in others if table.promise and not table.is_named_derived)
        if instead := next((table for table in likely if table.works), None):
            raise InputError(f"{error}. If the cam is on another sheet, set {instead.key}") from None
        raise
    if others:
        names = [table.sheet.name for table in filled]
        note = f"{request.path.name}: took sheet {taken.sheet.name!r} of {names}; set sheet to take another"
        return replace(points, notes=(note, *points.notes))
    return points


def _without_derived(tables: list[SheetReading]) -> list[SheetReading]:
    """Passes over sheets of velocity and the like, where the first is one and another holds the position."""
    first, *rest = tables
    named = [table for table in rest if role_of_sheet(table.sheet.name) is Role.POSITION]
    if named and role_of_sheet(first.sheet.name) is Role.OTHER:
        return named
    if not rest or first.promise == 2:
        return tables
    likely = [table for table in rest if table.promise and not table.is_named_derived and table.works]
    if first.is_named_derived and likely:
        return [table for table in rest if not table.is_named_derived]
    return [table for table in likely if _is_rate(first, table)] or tables


def _is_rate(table: SheetReading, other: SheetReading) -> bool:
    if not table.works:
        return False
    rates, points = table.read(table.chosen), other.read(other.chosen)
    return np.array_equal(rates.x, points.x) and is_rate_of(rates.y, points.y, points.x)


def _likeliest(tables: list[SheetReading]) -> SheetReading:
    """The first sheet with numbers, unless it holds something other than a cam and another holds one."""
    first, *rest = tables
    if not rest or first.promise == 2 or (first.promise and first.works):
        return first
    best = max(table.promise for table in tables)
    equals = [table for table in tables if table.promise == best]
    working = [table for table in equals if table.works]
    if first in equals or not working or first.request.check is None:
        return equals[0]
    motions = [table.read(table.chosen) for table in working]
    if len(working) < len(equals) and equals[0] not in working:
        return equals[0]  # its error says what is wrong with it, and names the next
    if not all(_is_same(motions[0], other) for other in motions[1:]):
        raise InputError(
            f"{first.request.path}: {len(working)} sheets hold different cams; set "
            + " or ".join(table.key for table in working[:8])
        )
    return next((table for table in working if "cam" in table.sheet.name.casefold()), working[0])


def _is_same(one: Points, other: Points) -> bool:
    """Whether two tables give one motion, perhaps at other steps."""
    sparse, dense = sorted((one, other), key=lambda points: len(points.x))
    order = np.argsort(dense.x)
    misses = np.interp(sparse.x, dense.x[order], dense.y[order]) - sparse.y
    return bool(np.abs(misses).max() <= 0.002 * np.ptp(dense.y))
