"""What `camless export` writes."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from camless.check import axis_index, require_rig_for
from camless.errors import InputError
from camless.files.atomic import write_atomically
from camless.files.motion_csv import motion_csv
from camless.files.suffix import by_suffix
from camless.mechanisms.cam import Cam
from camless.plate import outline_file
from camless.rig.model import Axis, Rig
from camless.table.compiler import compile_table

MAX_POINTS = 1_000_000
_CSV_ROWS = 360


@dataclass(frozen=True)
class _Options:
    points: int | None
    axis: Axis | None
    allow_undercut: bool


def _table(cam: Cam, options: _Options) -> bytes:
    if options.points is not None:
        raise InputError("a .cam table is sized from its error bound: leave --points out")
    return compile_table(cam, options.axis.resolution if options.axis else None).to_bytes()


def _csv(cam: Cam, options: _Options) -> bytes:
    return motion_csv(cam.motion, options.points or _CSV_ROWS)


def _outline(suffix: str) -> Callable[[Cam, _Options], bytes]:
    return lambda cam, options: outline_file(suffix, cam, options.points, options.allow_undercut)


_EXPORTERS: dict[str, Callable[[Cam, _Options], bytes]] = {
    ".cam": _table,
    ".csv": _csv,
    **{suffix: _outline(suffix) for suffix in (".dxf", ".svg", ".stl")},
}


EXPORT_SUFFIXES = tuple(_EXPORTERS)


def export_cam(
    cam: Cam,
    path: str | Path,
    points: int | None = None,
    rig: Rig | None = None,
    axis: str | None = None,
    allow_undercut: bool = False,
) -> None:
    """Writes the cam in the format of the suffix. A failure leaves an existing file as it was.

    `points` is the number of rows or vertices. A rig sizes a .cam table for the steps of its `axis`.
    An undercut outline raises LimitError, unless `allow_undercut`.
    """
    exporter = by_suffix(path, _EXPORTERS)
    if points is not None and not 1 <= points <= MAX_POINTS:
        raise InputError(f"cannot export {points} points: ask for 1 to {MAX_POINTS}")
    require_rig_for(axis, rig)
    options = _Options(points, rig.axis[axis_index(rig, axis)] if rig else None, allow_undercut)
    write_atomically(path, exporter(cam, options))
