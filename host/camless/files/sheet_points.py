"""The points that one sheet holds, and which other columns or keys to try if they will not do."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from camless.errors import InputError
from camless.files import columns as choice
from camless.files.cells import Sheet
from camless.files.derived_columns import Outline, outline_with
from camless.files.grid import Grid, OneColumnError
from camless.files.heading_units import NamedUnit, unit_of
from camless.files.headings import Role, coordinate_of, role_of_sheet
from camless.files.numbers import column_values, decimal_marks
from camless.files.span_rows import MOST_SPANS, SpanColumns, positions_at_joints, span_columns
from camless.motion.motion import Floats

_MOST_WORDED_ROWS = 2000
_FEWEST_IN_A_TABLE = 12  # rows, where no headings tell a table from a list of settings


@dataclass(frozen=True)
class Points:
    """The rows of a point file, in the file's order."""

    x: Floats
    y: Floats
    lines: NDArray[np.int64]
    place: str  # "cam.csv: line", or a workbook's sheet and "row"
    headings: tuple[str, str] = ("", "")
    notes: tuple[str, ...] = ()  # choices made for the user, who should be told
    words: tuple[list[str], ...] = ()  # the columns of text, with a cell for each point
    other_headings: tuple[str, ...] = ()  # of the columns not taken
    are_joints: bool = False  # of a few spans, each with the words of the span after it

    @property
    def named_unit(self) -> NamedUnit | None:
        """Of the positions, by their heading."""
        return unit_of(self.headings[1])

    def where(self, index: int) -> str:
        """The file and line of a point, to open a message with."""
        return f"{self.place} {self.lines[index]}"


@dataclass(frozen=True)
class Request:
    """The arguments of `camless.files.points.read_points`."""

    path: Path
    columns: Sequence[int | str] | None
    step: float | None
    period: float
    measure: choice.Measure
    advancing: bool
    check: Callable[[Points], object] | None

    @property
    def wanted(self) -> int:
        return 2 if self.step is None else 1

    @property
    def is_open(self) -> bool:
        """Whether the master and the position are left to be found."""
        return bool(self.check) and not self.columns and self.wanted == 2


class SheetReading:
    """One sheet, read as the request asks."""

    def __init__(self, sheet: Sheet, request: Request) -> None:
        self.sheet, self.request = sheet, request
        self.key = f"sheet = {json.dumps(sheet.name, ensure_ascii=False)}"

    @cached_property
    def grid(self) -> Grid:
        try:
            return Grid(self.sheet, self.request.wanted, self.request.path)
        except OneColumnError as error:
            raise InputError(f"{error}{self._step_advice()}") from None

    @cached_property
    def chosen(self) -> list[int]:
        keys = self.request.columns
        if not keys:
            return self._likely_columns()
        if named := choice.named_columns(self.grid, keys):
            return named
        raise InputError(
            f"{self.request.path}: columns = {list(keys)} must name {self.request.wanted} of the columns "
            f"that hold numbers: {self.grid.describe(self.grid.numeric)}. "
            f"For the likeliest, set {choice.as_key(self.grid, self._likely_columns())}"
        )

    @cached_property
    def works(self) -> bool:
        try:
            return bool(self._joints or self._passes(self.chosen))
        except InputError:
            return False

    @cached_property
    def promise(self) -> int:
        """2 if the headings name a motion, 0 if the sheet seems to hold something else, and otherwise 1."""
        try:
            grid, roles = self.grid, choice.roles(self.grid, self.chosen)
        except InputError:
            return 0
        if self.request.check and roles[-1] is Role.POSITION and roles[0] is not Role.OTHER:
            return 2 if self.works or choice.is_ordered(grid, self.chosen[0]) else 1
        if self.request.check and roles[-1] is Role.OTHER:
            return 0
        is_short = len(grid.typical) < _FEWEST_IN_A_TABLE
        if grid.is_settings() and roles[0] is not Role.MASTER:
            return 0 if is_short or not self.works else 1
        return int(self.works or (not is_short and choice.is_ordered(grid, self.chosen[0])))

    @cached_property
    def is_named_derived(self) -> bool:
        """Whether the sheet's name says velocity or the like, and its headings do not name a position."""
        return role_of_sheet(self.sheet.name) is Role.OTHER and self.promise < 2

    def points(self) -> Points:
        if self._joints:
            return self._joints
        grid, period, is_open = self.grid, self.request.period, self.request.is_open
        outline = outline_with(grid, self.chosen[0], self.chosen[1], period) if is_open else None
        if outline and outline.is_radial:
            return self._radii(outline)
        points = self.read(self.chosen)
        try:
            if self.request.check:
                self.request.check(points)
        except InputError as error:
            raise InputError(f"{error}{self._column_advice(points)}") from None
        notes = self._column_notes(is_joined=bool(points.notes)) + (self._order_notes() if is_open else [])
        if outline:
            notes = [self._loop_note(outline)]
        return replace(points, notes=(*points.notes, *notes))

    @cached_property
    def _joints(self) -> Points | None:
        """Where each row is a span: the first one's start, and the end of each."""
        spans = span_columns(self.grid, self.request.period) if self.request.is_open else None
        if not spans:
            return None
        rows = self.grid.data_rows([spans.masters[0], spans.positions[0]])
        self.grid.data_rows([spans.masters[1], spans.positions[-1]])
        starts, ends = (self._block([spans.masters[end], spans.positions[end]], rows) for end in (0, -1))
        positions, meaning = self._span_positions(spans, starts, ends)
        note = (
            f"{self.request.path.name}: took each row for a span, and {meaning}; set columns to take others"
        )
        return replace(
            starts,
            x=np.append(starts.x[0], ends.x),
            y=positions,
            lines=np.append(starts.lines, starts.lines[-1]),
            notes=(note,),
            words=tuple([*cells, ""] for cells in starts.words),
            are_joints=len(rows) <= MOST_SPANS,
        )

    def _span_positions(self, spans: SpanColumns, starts: Points, ends: Points) -> tuple[Floats, str]:
        named = self.grid.describe(spans.positions)
        if len(spans.positions) == 2:
            return np.append(starts.y[0], ends.y), f"columns {named} for the positions at its ends"
        positions, reading = positions_at_joints(self.grid, spans, ends.y, ends.words, self.request.advancing)
        meaning = "the change over it" if reading == "change" else f"the position at its {reading}"
        return positions, f"column {named} for {meaning}"

    def _as_outline(self, outline: Outline) -> str:
        return f'kind = "outline" and {choice.as_key(self.grid, outline.columns)}'

    def _loop_note(self, outline: Outline) -> str:
        """Not refused, since the path of a machine with two axes looks the same."""
        grid = self.grid
        return (
            f"{self.request.path.name}: columns {grid.describe(outline.columns)} go round a loop, and the "
            f"position is taken to be {grid.describe(self.chosen[1:])} alone. If they are a cam's edge, that "
            f"is not its lift: set {self._as_outline(outline)}, with a [follower]. "
            f"If they are the path of two axes, set {choice.as_key(grid, self.chosen)} or the other"
        )

    def _radii(self, outline: Outline) -> Points:
        grid, master = self.grid, self.chosen[0]
        named, as_outline = f"columns {grid.describe(outline.columns)}", self._as_outline(outline)
        rows = grid.data_rows([master, outline.columns[0]])
        grid.data_rows([master, outline.columns[1]])  # a row that lacks only this one is an error too
        x, y = (self._block([master, column], rows) for column in outline.columns)
        # As coarse as the coordinates, so that the fit knows their rounding for what it is.
        digits = next((n for n in range(9) if np.allclose([x.y, y.y], np.round([x.y, y.y], n), 0, 1e-11)), 9)
        note = (
            f"{self.request.path.name}: {named} are an outline, so the position is its radius, as under a "
            f"knife edge. For a roller or a flat follower on that edge, set {as_outline}"
        )
        return replace(x, y=np.hypot(x.y, y.y).round(digits), notes=(note,))

    def _order_notes(self) -> list[str]:
        grid, (master, position) = self.grid, self.chosen
        if not choice.may_be_swapped(grid, self.chosen) or not self._passes([position, master]):
            return []
        keys = [choice.as_key(grid, pair) for pair in ([position, master], self.chosen)]
        remedy = f"If the master is column {position + 1}, set {keys[0]}; if not, set {keys[1]}"
        return [f"{self.request.path.name}: took column {master + 1} for the master. {remedy}"]

    def _column_notes(self, is_joined: bool) -> list[str]:
        grid, name = self.grid, self.request.path.name
        is_our_export = [grid.heading(0), grid.heading(1)] == ["master_deg", "position"]
        if self.request.columns or is_our_export:
            return []
        if self.request.check and choice.roles(grid, self.chosen)[-1] is Role.OTHER:
            return [
                f"{name}: took column {grid.describe(self.chosen[-1:])} for the position, "
                "though its heading says otherwise; set columns to confirm that"
            ]
        if self.request.check and self.is_named_derived:
            return [
                f"{name}: took column {grid.describe(self.chosen[-1:])} for the position, though the sheet "
                f"is named {self.sheet.name!r}; set {choice.as_key(grid, self.chosen)} to confirm that"
            ]
        if is_joined or len(grid.numeric) == len(self.chosen):
            return []
        return [
            f"{name}: took columns {grid.describe(self.chosen)} of {len(grid.numeric)} with numbers; "
            "set columns to take others"
        ]

    def read(self, chosen: list[int]) -> Points:
        rows = self.grid.data_rows(chosen)
        points = self._block(chosen, rows)
        if not self.request.check or self.request.step or self.request.columns:
            return points
        for columns in choice.continuations(self.grid, chosen):
            more = self._block(columns, self.grid.block_rows(columns, rows[0]))
            if (
                not len(more.x)
                or more.x.min() < points.x.max()
                or np.ptp(points.x) >= 0.999 * self.request.period
            ):
                break  # another cam, or another cycle
            x, y = np.append(points.x, more.x), np.append(points.y, more.y)
            lines = np.append(points.lines, more.lines)
            note = f"{self.request.path.name}: the table is taken to go on in the columns to its right"
            points = Points(x, y, lines, points.place, points.headings, (note,))
        return points

    def _block(self, chosen: list[int], rows: list[int]) -> Points:
        grid, step, place = self.grid, self.request.step, self.sheet.place
        lines = [self.sheet.rows[row][0] for row in rows]
        spellings = [[grid.number(row, column) or "" for row in rows] for column in chosen]
        marks = set().union(*map(decimal_marks, spellings))
        values = [np.array(column_values(texts, lines, marks, place)) for texts in spellings]
        x = values[0] if step is None else step * np.arange(len(rows), dtype=float)
        headings = (grid.heading(chosen[0]) if step is None else "", grid.heading(chosen[-1]))
        words = tuple(grid.words(rows)) if 0 < len(rows) <= _MOST_WORDED_ROWS else ()
        width = max(map(len, grid.heading_rows), default=0)
        others = tuple(grid.heading(column) for column in range(width) if column not in chosen)
        return Points(x, values[-1], np.array(lines), place, headings, words=words, other_headings=others)

    def _likely_columns(self) -> list[int]:
        if self.request.check:
            return choice.motion_columns(self.grid, self.request.measure, self._passes)
        return choice.first_columns(self.grid)

    def _passes(self, chosen: list[int]) -> bool:
        try:
            points = self.read(chosen)
            if self.request.check:
                self.request.check(points)
        except InputError:
            return False
        return True

    def _column_advice(self, points: Points) -> str:
        others = choice.other_columns(self.grid, self.chosen, self.request.measure)
        if other := next(filter(self._passes, others), None):
            return f". If other columns hold the motion, set {choice.as_key(self.grid, other)}"
        goes_round = all(
            np.diff(v).min(initial=0) < 0 < np.diff(v).max(initial=0) for v in (points.x, points.y)
        )
        is_named = [coordinate_of(heading) for heading in points.headings] == ["x", "y"]
        is_signed = points.x.min() < 0 < points.x.max() and points.y.min() < 0 < points.y.max()
        if goes_round and (is_named or is_signed):
            return '. If the columns are x and y of the cam\'s edge, set kind = "outline"'
        if any(
            choice.PHASES.issuperset(map(str.casefold, cells)) and len(cells) < 20 for cells in points.words
        ):
            return '. If each row is a whole rise, dwell or return, write them in a cam of kind = "segments"'
        return ""

    def _step_advice(self) -> str:
        """Readings of one cycle may or may not end with the first one again."""
        if not self.request.check:
            return ""
        single = SheetReading(self.sheet, replace(self.request, columns=None, step=1.0))
        readings = single.read(single.chosen).y
        count, period = len(readings), self.request.period
        is_open_round, is_closed_round = (4 * period % steps == 0 for steps in (count, max(count - 1, 1)))
        is_closed = is_closed_round if is_open_round != is_closed_round else readings[0] == readings[-1]
        step = period / max(count - is_closed, 1)
        return f". If they are readings at even steps over one cycle, set step = {step:.10g}"
