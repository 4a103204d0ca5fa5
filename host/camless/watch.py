"""What `camless run --watch` adds: each saved cam file is swapped in while the machine runs."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from camless.board.client import Board
from camless.board.replies import CommandError, Status
from camless.files.stamps import Stamps, stamps_of
from camless.mechanisms.cam import Cam
from camless.reloading import Reloaded, Reloader, Request
from camless.rig.jobs import turns_per_cycle
from camless.rig.model import Rig
from camless.runs.session import Record
from camless.runs.swaps import Swap

QUIET_S = 0.3  # a file that changed more lately may be half written


@dataclass
class _Watched:
    """One axis's cam file."""

    axis_index: int
    first: Cam
    name: str
    data: bytes  # the table that the board last accepted
    read: Stamps  # as the last attempt found them
    seen: Stamps = field(default_factory=dict)
    seen_s: float = 0.0
    warnings: Sequence[str] = ()
    pending: Swap | None = None

    def is_saved(self) -> bool:
        stamps = stamps_of(self.read)
        if stamps != self.seen:
            self.seen, self.seen_s = stamps, time.monotonic()
        return stamps != self.read and time.monotonic() - self.seen_s >= QUIET_S

    def note_read(self, loaded: Reloaded) -> bool:
        """False unless every file was quiet before the reading and through it. It is then read again."""
        quiet = {path: self.seen.get(path) for path in loaded.stamps}
        if not quiet == loaded.stamps == stamps_of(quiet):
            self.read = dict.fromkeys(self.read | quiet)
            return False
        self.read = self.seen | quiet if loaded.error else quiet
        return True


class Watch:
    def __init__(
        self,
        board: Board,
        rig: Rig,
        cams: Sequence[Cam],
        tables: Sequence[tuple[str, bytes]],
        stamps: Sequence[Stamps],
        warnings: Sequence[str],
        on_note: Callable[[str], None],
    ) -> None:
        self._board, self._rig, self._on_note = board, rig, on_note
        self._watched = [
            _Watched(rig.axis.index(axis), cam, name, data, read, warnings=warnings)
            for axis, cam, (name, data), read in zip(rig.cam_axes, cams, tables, stamps, strict=False)
            if read
        ]
        self._gear = self._first_gear = turns_per_cycle(cams, rig)
        self._loading: _Watched | None = None
        self._clock_offset_s: float | None = None
        self._reloader = Reloader()
        paths = dict.fromkeys(str(path) for watched in self._watched for path in watched.read)
        on_note(f"Watching {', '.join(paths)}. Save to change the cam, and press Ctrl-C to stop.")

    def close(self) -> None:
        self._reloader.close()

    def __call__(self, record: Record, is_stopping: Callable[[], bool]) -> None:
        """After each status of the run."""
        status = record.statuses[-1][1]
        self._hold_bench_back()
        for watched in self._watched:
            if watched.pending and not status.pending[watched.axis_index]:
                self._on_note(f"Change {watched.pending.number} is in force.")
                watched.pending = None
        if is_stopping() or status.state == "stopping":
            return
        if not self._loading:
            self._loading = next((watched for watched in self._watched if watched.is_saved()), None)
            if self._loading:
                self._reloader.ask(self._request(self._loading, record, status))
        elif loaded := self._reloader.answer():
            watched, self._loading = self._loading, None
            if watched.note_read(loaded):
                self._take(watched, loaded, record, is_stopping)

    def _hold_bench_back(self) -> None:
        """A bench would run as fast as it can. It makes up for no time that it has lost."""
        if self._board.bench:
            offset_s = time.monotonic() - self._board.seconds
            self._clock_offset_s = max(offset_s, self._clock_offset_s or offset_s)
            time.sleep(self._clock_offset_s - offset_s)

    def _request(self, watched: _Watched, record: Record, status: Status) -> Request:
        rig, rpm, gear = self._rig, record.order.rpm, self._first_gear
        if status.rpm and (rig.master.has_shaft or rig.panel.knob_pin is not None):
            rpm = status.rpm
            gear = gear if rig.spindle or record.order.turns or status.edges_mm else self._gear
        path, on_bench = next(iter(watched.read)), bool(self._board.bench)
        return Request(path, rig, watched.axis_index, rpm, gear, watched.first.rpm, on_bench)

    def _take(
        self, watched: _Watched, loaded: Reloaded, record: Record, is_stopping: Callable[[], bool]
    ) -> None:
        axis, path = self._rig.axis[watched.axis_index].name, next(iter(watched.read))
        if loaded.error:
            return self._on_note(f"{loaded.error}\nAxis {axis} keeps the cam that it had.")
        if loaded.rpm != watched.first.rpm:
            self._on_note(f"{path} has another rpm. The speed stays as it is, until you run it again.")
        if loaded.data == watched.data:
            return self._on_note(f"{path} was saved, with the motion that axis {axis} has already.")
        sent_s = self._board.seconds
        try:
            for reply in self._board.swapping(watched.name, loaded.data, axis):
                if is_stopping() and "crc" not in reply.fields:
                    return None
        except CommandError as refusal:
            return self._on_note(
                f"{path}: the board refused it: {refusal.words}.\nAxis {axis} keeps the cam that it had."
            )
        has_shaft = bool(self._rig.spindle or self._rig.master.has_shaft)
        regears = has_shaft and loaded.turns_per_cycle != watched.first.turns_per_cycle
        swap = Swap(len(record.swaps) + 1, watched.axis_index, sent_s, loaded.samples, regears)
        record.swaps.append(swap)
        watched.data, watched.pending = loaded.data, swap
        self._gear = loaded.turns_per_cycle or self._gear
        self._on_note(f"Change {swap.number}: {path} goes to axis {axis} at its next cycle.")
        for warning in loaded.warnings:
            if warning not in watched.warnings:
                self._on_note(f"Warning: {warning}")
        watched.warnings = loaded.warnings
        return None
