"""Splitting a text file or a workbook into rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path

from camless.errors import InputError
from camless.files.numbers import spelled_number
from camless.files.text import decode_text, read_bytes

MAX_ROWS = 1_100_000
MAX_COLUMNS = 64  # later ones are not read
MAX_UNPACKED_BYTES = 100_000_000

# On a tie the earlier wins, so that "10,5 20,0" and "10,5, 20,0" are two numbers each.
_SEPARATORS = ("\t", ";", "|", ", ", " ", ",", ":")
_SAMPLE_LINES = 400
_COMMENT = re.compile(r"^\s*(?:#|%|!|--|/\*|\(\*).*|//.*|\s#(?![A-Z]).*")
_NOTABLE = re.compile(r"[#%!/(\[{]|--")
_BRACKETED = re.compile(r"\s*[(\[{]([^()\[\]{}]*)[)\]}][,;]?\s*")
_SPACED_CELL = re.compile(r'"[^"]*"|[^ \t\u3000]+')


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, each with its line number."""

    rows: list[tuple[int, list[str]]]
    place: str  # "cam.csv: line", for messages
    separator: str | None = None  # None in a workbook
    notes: tuple[str, ...] = ()


def read_sheet(path: Path, sheet: str | None = None, numbers_per_row: int = 2) -> Sheet:
    """The cells of a CSV, TSV, text or xlsx file, told apart by content."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, path, sheet, numbers_per_row)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or password-protected workbook; save it as .xlsx or .csv")
    text = decode_text(data, path)
    if text.count("\n") > MAX_ROWS:
        raise _too_long(path)
    lines = [
        (number, line)
        for number, whole in enumerate(text.split("\n"), 1)
        if (line := _without_comment(whole[:4000])).strip()
    ]
    sample = [line for _, line in lines[:: len(lines) // _SAMPLE_LINES + 1]]
    separator = max(
        _SEPARATORS, key=lambda mark: sum(_count_numbers(_split(x, mark)) >= numbers_per_row for x in sample)
    )
    rows = [(number, cells) for number, line in lines if any(cells := _split(line, separator))]
    return Sheet(rows, f"{path}: line", separator)


def _too_long(path: Path) -> InputError:
    return InputError(f"{path}: more than {MAX_ROWS:,} rows, which is the limit; keep every tenth point")


def _without_comment(line: str) -> str:
    if not _NOTABLE.search(line):  # most lines, and much the quicker test
        return line
    if line.startswith(("#,", "#;", "#\t")):  # the heading of a column of row numbers
        return line
    line = _COMMENT.sub("", line)
    bracketed = _BRACKETED.fullmatch(line)
    return bracketed[1] if bracketed else line


def _split(line: str, separator: str) -> list[str]:
    if separator != ";":
        line = "" if line.lstrip().startswith(";") else line.rstrip("; ")
    if separator == " ":
        cells = _SPACED_CELL.findall(line if " " in line or "\t" in line else line.replace("\xa0", " "))
    elif '"' in line and len(separator) == 1:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if len(cells) == 1 and separator in cells[0] and spelled_number(cells[0]) is None:
            cells = cells[0].split(separator)  # a spreadsheet took the whole line for one cell
    else:
        cells = line.split(separator, MAX_COLUMNS)
    return [cell.strip() for cell in cells[:MAX_COLUMNS]]


def _count_numbers(cells: list[str]) -> int:
    return sum(spelled_number(cell) is not None for cell in cells)


def _read_workbook(data: bytes, path: Path, wanted: str | None, numbers_per_row: int) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            sheets = _workbook_rows(data, path)
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: not an xlsx workbook, or cut off; save it again as .xlsx or .csv"
        ) from None
    if wanted is not None and wanted not in sheets:
        raise InputError(f"{path}: no sheet is named {wanted!r}; set sheet to one of {list(sheets)}")
    filled = [
        name
        for name, rows in sheets.items()
        if sum(_count_numbers(cells) >= numbers_per_row for _, cells in rows[:_SAMPLE_LINES]) >= 3
    ]
    name = wanted or next(iter(filled or sheets), "")
    notes = []
    if wanted is None and len(filled) > 1:
        notes.append(f"{path.name}: took sheet {name!r} of {filled}; set sheet to take another")
    return Sheet(sheets.get(name, []), f"{path}: sheet {name!r}, row", notes=tuple(notes))


def _workbook_rows(data: bytes, path: Path) -> dict[str, list[tuple[int, list[str]]]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: the workbook unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB, "
                "which is the limit; save the two columns as .csv"
            )
    sheets = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # some programs record the wrong size
        rows = []
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > MAX_ROWS:
                raise _too_long(path)
            if any(cells := [_cell_text(value) for value in values[:MAX_COLUMNS]]):
                rows.append((number, cells))
        sheets[sheet.title] = rows
    return sheets


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # never mistaken for a number with a thousands mark
    return "" if value is None else str(value).strip()
