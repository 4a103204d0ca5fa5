"""Two columns of numbers, found among the titles, settings and comments that people save with them."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from camless.errors import InputError
from camless.files.cells import Sheet, read_sheet
from camless.files.numbers import column_values, decimal_marks, spelled_number
from camless.motion.motion import Floats

_COUNTER_HEADING = re.compile(r"|#|№|n|i|id|no\.?|nr\.?|num(ber)?|index|idx|row|point|pt|unnamed: 0", re.I)
_MASTER_HEADING = re.compile(r"master|angle|winkel|угол|кут|^x\b|^x_|phi|theta|φ|θ", re.I)
_STARTS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d")


@dataclass(frozen=True)
class Points:
    """The rows of a point file, in the file's order."""

    x: Floats
    y: Floats
    lines: NDArray[np.int64]
    place: str  # "cam.csv: line", or a workbook's sheet and "row"
    headings: tuple[str, str] = ("", "")
    notes: tuple[str, ...] = ()  # choices made for the user, who should be told

    def where(self, index: int) -> str:
        """The file and line of a point, to open a message with."""
        return f"{self.place} {self.lines[index]}"


def read_points(
    path: str | os.PathLike[str],
    columns: Sequence[int | str] | None = None,
    sheet: str | None = None,
    step: float | None = None,
) -> Points:
    """Read two columns of a CSV, TSV, text or xlsx file. Raises InputError, naming the line.

    `columns` picks them by heading or by number, from 1. With `step`, the file has one column of
    readings, taken at x = 0, step, 2·step and so on.
    """
    wanted = 2 if step is None else 1
    table = _Table(read_sheet(Path(path), sheet, wanted), wanted, path)
    chosen = table.named_columns(columns) if columns else table.likely_columns()
    rows = table.data_rows(chosen)
    lines = [table.sheet.rows[row][0] for row in rows]
    spellings = [[table.number(row, column) or "" for row in rows] for column in chosen]
    marks = set().union(*map(decimal_marks, spellings))
    values = [np.array(column_values(texts, lines, marks, table.sheet.place)) for texts in spellings]
    x = values[0] if step is None else step * np.arange(len(rows), dtype=float)
    headings = (table.heading(chosen[0]) if step is None else "", table.heading(chosen[-1]))
    return Points(x, values[-1], np.array(lines), table.sheet.place, headings, tuple(table.notes))


class _Table:
    """A sheet, and where its numbers are."""

    def __init__(self, sheet: Sheet, wanted: int, path: str | os.PathLike[str]) -> None:
        self.sheet, self.wanted, self.path = sheet, wanted, path
        self.notes = list(sheet.notes)
        if not sheet.rows:
            raise InputError(f"{path}: the file is empty; it needs a row of two numbers for each point")
        self.numbers = [[spelled_number(cell) for cell in cells] for _, cells in sheet.rows]
        patterns = [tuple(column for column, text in enumerate(row) if text) for row in self.numbers]
        counts = Counter(pattern for pattern in patterns if len(pattern) >= wanted)
        if not counts:
            raise self._no_points(patterns)
        self.numeric = counts.most_common(1)[0][0]
        self.typical = [row for row, pattern in enumerate(patterns) if pattern == self.numeric]
        self.headings = self._find_headings()
        self._refuse_split_decimals(counts)

    def number(self, row: int, column: int) -> str | None:
        return self.numbers[row][column] if column < len(self.numbers[row]) else None

    def heading(self, column: int) -> str:
        return self.headings[column] if column < len(self.headings) else ""

    def named_columns(self, columns: Sequence[int | str]) -> list[int]:
        known = {self.heading(column).casefold(): column for column in self.numeric}
        chosen = [known.get(key.casefold(), -1) if isinstance(key, str) else key - 1 for key in columns]
        if len(set(chosen)) != self.wanted or len(chosen) != self.wanted or set(chosen) - set(self.numeric):
            raise InputError(
                f"{self.path}: columns = {list(columns)} must name {self.wanted} of the columns "
                f"that hold numbers: {self._describe(self.numeric)}"
            )
        return chosen

    def likely_columns(self) -> list[int]:
        """The first with numbers, passing over row numbers; the master first, if the headings say which."""
        candidates = list(self.numeric)
        if len(candidates) > self.wanted and self._counts_rows(candidates[0], candidates[1]):
            del candidates[0]
        masters = [column for column in candidates if _MASTER_HEADING.search(self.heading(column))]
        if self.wanted == 2 and len(masters) == 1 and not self._is_ordered(candidates[0]):
            by_name = self.heading(masters[0])[:1] in "xX"
            if by_name or self._is_ordered(masters[0]):
                candidates.sort(key=lambda column: column != masters[0])
        chosen = candidates[: self.wanted]
        is_our_export = self.headings[:2] == ["master_deg", "position"]
        if len(candidates) > self.wanted and not is_our_export:
            self.notes.append(
                f"{Path(self.path).name}: took columns {self._describe(chosen)} of {len(self.numeric)} "
                "with numbers; set columns to take others"
            )
        return chosen

    def data_rows(self, chosen: list[int]) -> list[int]:
        """The rows with a number in each chosen column. One that was meant to have them is an error."""
        whole = [all(self.number(row, column) for column in chosen) for row in range(len(self.numbers))]
        rows = [row for row, is_whole in enumerate(whole) if is_whole]
        for row in range(rows[0], len(whole)):
            if not whole[row] and self._is_damaged(row, chosen, among_points=row < rows[-1]):
                raise self._damaged(row, chosen)
        self._check_opening(rows, chosen)
        return rows

    def _is_damaged(self, row: int, chosen: list[int], among_points: bool) -> bool:
        cells = self.sheet.rows[row][1]
        if among_points and any(self.number(row, column) for column in chosen):
            return True
        if not among_points and not any(cells[: min(chosen) + 1]) and self.number(row, max(chosen)):
            return True
        first = next(cell for cell in cells if cell)
        is_sentence = len(" ".join(cells).split()) > len(self.numeric) and not among_points
        return bool(_STARTS_AS_NUMBER.match(first)) and not is_sentence

    def _check_opening(self, rows: list[int], chosen: list[int]) -> None:
        """Above the points, a lone whole number is their count, and half a point is an error."""
        for row in range(max(rows[0] - 2, 0), rows[0]):
            line, cells = self.sheet.rows[row]
            filled = [cell for cell in cells if cell]
            if len(filled) == 1 and re.fullmatch("[1-9][0-9]{0,6}", filled[0]):
                if int(filled[0]) > len(rows):
                    raise InputError(
                        f"{self.sheet.place} {line} announces {filled[0]} points, but {len(rows)} follow; "
                        "the file is cut off, or that line should be removed"
                    )
            elif row == rows[0] - 1 and self.number(row, min(chosen)) and len(filled) <= len(self.numeric):
                raise self._damaged(row, chosen)

    def _damaged(self, row: int, chosen: list[int]) -> InputError:
        line, cells = self.sheet.rows[row]
        column = next(column for column in chosen if not self.number(row, column))
        cell = cells[column] if column < len(cells) else ""
        problem = f"holds {cell[:40]!r}, which is not a number" if cell else "is empty or cut off"
        return InputError(
            f"{self.sheet.place} {line}: column {column + 1} {problem}; correct or remove the row"
        )

    def _no_points(self, patterns: list[tuple[int, ...]]) -> InputError:
        if sum(map(bool, patterns)) >= 3:
            line = next(line for (line, _), found in zip(self.sheet.rows, patterns, strict=True) if found)
            unsaved = ". A formula has no value until a spreadsheet program has saved the file"
            return InputError(
                f"{self.sheet.place} {line}: the rows hold one number each; add the master column, "
                "or in a points cam set step to the angle between readings"
                + unsaved
                * (self.sheet.separator is None)
            )
        line, cells = self.sheet.rows[0]
        return InputError(
            f"{self.sheet.place} {line}: no points here or below ({' '.join(cells)[:40]!r}); "
            "each point is a row of two numbers"
        )

    def _find_headings(self) -> list[str]:
        """The rows of words just above the numbers: a row of names, and perhaps one of units."""
        first = self.typical[0]
        for row in range(first - 1, max(first - 4, -1), -1):
            cells = [cell.strip('"') for cell in self.sheet.rows[row][1]]
            fits = self.sheet.separator != " " or len(cells) == len(self.numbers[first])
            if fits and not any(self.numbers[row]) and sum(map(bool, cells)) >= self.wanted:
                return cells
        return []

    def _refuse_split_decimals(self, counts: Counter[tuple[int, ...]]) -> None:
        """In "15,0,17" nothing says which comma is the decimal one."""
        if self.sheet.separator != ",":
            return
        named = len(self.headings) or (2 if len(counts) > 1 or self._all_whole() else len(self.numeric))
        for (line, cells), numbers in zip(self.sheet.rows, self.numbers, strict=True):
            found = [text for text in numbers if text]
            extra = len(found) > named if self.headings else len(found) > max(named, 2)
            if extra and all(text.lstrip("+-").isdigit() for text in found[-2:]) and numbers[0]:
                raise InputError(
                    f"{self.sheet.place} {line}: in {','.join(cells)[:40]!r} a comma may be "
                    "a decimal mark; separate the columns with semicolons, or give each column a heading"
                )

    def _all_whole(self) -> bool:
        return not any("." in (text or "") for row in self.typical for text in self.numbers[row])

    def _rough_values(self, column: int) -> Floats:
        return np.array([float((self.number(row, column) or "").replace(",", ".")) for row in self.typical])

    def _is_ordered(self, column: int) -> bool:
        steps = np.diff(self._rough_values(column))
        return bool(np.all(steps > 0) or np.all(steps < 0))

    def _counts_rows(self, column: int, following: int) -> bool:
        values = self._rough_values(column)
        if values[0] not in (0, 1) or np.any(np.diff(values) != 1):
            return False
        if self.headings:
            return bool(_COUNTER_HEADING.fullmatch(self.heading(column)))
        could_be_degrees = len(values) in (360, 361) and np.ptp(self._rough_values(following)) not in (
            359,
            360,
        )
        return self._is_ordered(following) and not could_be_degrees

    def _describe(self, columns: Sequence[int]) -> str:
        return ", ".join(
            f"{c + 1} ({self.heading(c)[:30]})" if self.heading(c) else str(c + 1) for c in columns
        )
