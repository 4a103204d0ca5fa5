"""Taking a board through one run: home, select, start, watch, stop."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from camless.board.client import Board
from camless.board.ready import make_ready
from camless.board.replies import Status
from camless.errors import BoardError
from camless.judge.traces import watch_outputs
from camless.machine.wiring import Machine
from camless.mechanisms.cam import Cam
from camless.mechanisms.cutter import Cutter
from camless.mechanisms.package import Package
from camless.rig.jobs import cutter_of
from camless.rig.model import Rig, StepperAxis
from camless.runs.interrupts import Interrupts
from camless.runs.order import Order, Progress
from camless.runs.swaps import Swap

_POLL_S = 0.2  # under half of the shortest timeout_s that a rig can have
_FIRST_POLL_S = 0.04  # on a bench, to find the steady part of a short run
_FIRST_POLLS = 100
_MOST_STATUSES = 20_000  # a real board may run for weeks


@dataclass
class Record:
    """What the board said during a run, which starts once the axes are homed."""

    statuses: list[tuple[float, Status]] = field(default_factory=list)
    """With the time of each. The first is from before `start`, and the last is at rest."""
    cycles_asked: int | None = None
    order: Order = field(default_factory=lambda: Order(None))
    interrupted: bool = False
    fault_words: str | None = None
    machine: Machine | None = None
    notices: list[str] = field(default_factory=list)
    """The board's warnings, and how far homing found an axis to have drifted."""
    swaps: list[Swap] = field(default_factory=list)


Watcher = Callable[[Record, Callable[[], bool]], None]
"""Called after each status in motion. It must return soon once its second argument gives True."""


class Session:
    def __init__(
        self,
        board: Board,
        rig: Rig,
        on_status: Callable[[Status], None],
        on_progress: Callable[[Progress], None] = lambda progress: None,
    ) -> None:
        self._on_progress = on_progress
        self._board = board
        self._rig = rig
        self._on_status = on_status
        self._machine = Machine(board.bench, rig) if board.bench else None
        self._interrupts = Interrupts()
        self._answered = 0

    def run(
        self,
        cams: Sequence[Cam],
        names: Sequence[str],
        rpm: float | None,
        cycles: int | None,
        order: Order | None = None,
        watcher: Watcher | None = None,
    ) -> Record:
        """Run the stored tables `names`. Ctrl-C ramps down, and a second one stops at once."""
        order = order or Order(rpm, cycles)
        record = Record(cycles_asked=cycles, order=order, machine=self._machine)
        earlier = set(self._board.notices)
        with self._interrupts.counted():
            try:
                self._home()
                may_start = not self._interrupts.count and not self._board.status().fault
                if may_start:
                    self._choose(cams, names, order)
                record.statuses.append((self._board.seconds, self._board.status()))
                if may_start:
                    unit = " triggers" if self._rig.trigger and not cutter_of(cams) else ""
                    count = (
                        f" {order.turns:.3f} turns" if order.turns else f" {cycles}{unit}" if cycles else ""
                    )
                    self._board.command(f"start{count}")
                    self._follow(record, cams, rpm or 0, watcher)
            except BaseException:
                with contextlib.suppress(BoardError):
                    self._board.send("stop")
                raise
        if self._machine:
            self._machine.end_recording()
            self._machine.stop_shaft()
        record.interrupted = self._interrupts.count > 0
        faults = [notice for notice in self._board.notices if notice.startswith("fault")]
        record.fault_words = faults[-1].removeprefix("fault ") if faults else None
        told = [notice for notice in self._board.notices if notice.startswith(("warning", "drift"))]
        record.notices = [
            notice.removeprefix("warning ") for notice in dict.fromkeys(told) if notice not in earlier
        ]
        return record

    def finish_homing(self) -> None:
        """A new bench may be homing, because its rig asks for that at power-up."""
        if self._machine:
            self._until_homed()

    def _home(self) -> None:
        status = self._board.status()
        for axis, homed in zip(self._rig.axis, status.homed, strict=False):
            has_switch = isinstance(axis, StepperAxis) and axis.home_pin is not None
            if has_switch and not homed and not status.fault and not self._interrupts.count:
                self._board.command(f"home {axis.name}")
                status = self._until_homed()
        if self._machine:
            watch_outputs(self._machine.bench, self._rig)

    def _until_homed(self) -> Status:
        while (status := self._poll()).state in ("homing", "stopping"):
            (self._machine.run_homing if self._machine else self._board.sleep)(_POLL_S / 4)
        return status

    def _choose(self, cams: Sequence[Cam], names: Sequence[str], order: Order) -> None:
        board, axes = self._board, self._rig.cam_axes
        # An earlier table might need another gear than the new ones, and a pattern is to begin afresh.
        job = cams[0].job
        begins_afresh = isinstance(job, Cutter) or (isinstance(job, Package) and job.is_patterned)
        for axis in axes if begins_afresh else axes[1:]:
            board.command(f"use none {axis.name}")
        for name, axis in zip(names, axes, strict=False):
            board.command(f"use {name} {axis.name}")
        make_ready(board, names)
        if self._rig.spindle and order.spindle_rpm:
            board.command(f"spindle {order.spindle_rpm:.3f}")
        elif not self._rig.master.has_shaft:
            board.command(f"rpm {order.rpm:.3f}")

    def _follow(self, record: Record, cams: Sequence[Cam], rpm: float, watcher: Watcher | None) -> None:
        board, machine = self._board, self._machine
        if machine:
            machine.limit_recording(cams, rpm)
        while True:
            status = self._poll()
            if machine:
                machine.check_recording()
            elif len(record.statuses) >= _MOST_STATUSES:
                del record.statuses[1::2]
            record.statuses.append((board.seconds, status))
            if progress := record.order.progress(status):
                self._on_progress(progress)
            if status.at_rest:
                return
            if machine and status.state in ("waiting", "running"):
                machine.spin_up(cams, rpm, record.statuses[0][1].master_deg)
            if machine and (cutter := cutter_of(cams)):
                machine.print_marks(cutter, 2 * _POLL_S)
            elif machine and status.state == "waiting":
                machine.pulse_trigger()
            if watcher:
                watcher(record, lambda: self._interrupts.count > 0)
            if self._answered == self._interrupts.count or not watcher:
                board.sleep(_FIRST_POLL_S if machine and len(record.statuses) < _FIRST_POLLS else _POLL_S)

    def _poll(self) -> Status:
        if self._answered < self._interrupts.count:
            self._answered = self._interrupts.count
            self._board.send("stop" if self._answered == 1 else "estop")
        status = self._board.status()
        self._on_status(status)
        return status
