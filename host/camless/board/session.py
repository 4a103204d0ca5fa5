"""Taking a board through one run: home, select, start, watch, stop."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from camless.board.client import Board
from camless.board.replies import Status
from camless.board.traces import watch_outputs
from camless.board.wiring import Machine
from camless.errors import BoardError
from camless.mechanisms.cam import Cam
from camless.motion.motion import CYCLE_DEG
from camless.rig.model import Rig, StepperAxis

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
    interrupted: bool = False
    fault_words: str | None = None
    machine: Machine | None = None


class Session:
    def __init__(self, board: Board, rig: Rig, on_status: Callable[[Status], None]) -> None:
        self._board = board
        self._rig = rig
        self._on_status = on_status
        self._machine = Machine(board.bench, rig) if board.bench else None
        self._interrupts = self._answered = 0

    def run(self, cams: Sequence[Cam], names: Sequence[str], rpm: float | None, cycles: int | None) -> Record:
        """Run the stored tables `names`. Ctrl-C ramps down, and a second one stops at once."""
        record = Record(cycles_asked=cycles, machine=self._machine)
        with self._counting_interrupts():
            try:
                self._home()
                record.statuses.append((self._board.seconds, before := self._board.status()))
                if not self._interrupts and not before.fault:
                    self._start(names, rpm, cycles)
                    self._follow(record, cams, rpm or 0, cycles)
            except BaseException:
                with contextlib.suppress(BoardError):
                    self._board.send("stop")
                raise
        if self._machine:
            self._machine.end_recording()
        record.interrupted = self._interrupts > 0
        faults = [notice for notice in self._board.notices if notice.startswith("fault")]
        record.fault_words = faults[-1].removeprefix("fault ") if faults else None
        return record

    def finish_homing(self) -> None:
        """A new bench may be homing, because its rig asks for that at power-up."""
        if self._machine:
            self._until_homed()

    def _home(self) -> None:
        status = self._board.status()
        for axis, homed in zip(self._rig.axis, status.homed, strict=False):
            has_switch = isinstance(axis, StepperAxis) and axis.home_pin is not None
            if has_switch and not homed and not status.fault and not self._interrupts:
                self._board.command(f"home {axis.name}")
                status = self._until_homed()
        if self._machine:
            self._machine.release_home_switches()
            watch_outputs(self._machine.bench, self._rig)

    def _until_homed(self) -> Status:
        while (status := self._poll()).state in ("homing", "stopping"):
            (self._machine.run_homing if self._machine else self._board.sleep)(_POLL_S / 4)
        return status

    def _start(self, names: Sequence[str], rpm: float | None, cycles: int | None) -> None:
        board = self._board
        for axis in self._rig.axis[1:]:  # an earlier table might need another gear than the new ones
            board.command(f"use none {axis.name}")
        for name, axis in zip(names, self._rig.axis, strict=False):
            board.command(f"use {name} {axis.name}")
        if self._rig.master.source == "timer":
            board.command(f"rpm {rpm:.3f}")
        if self._machine and rpm:
            self._machine.set_knob(rpm)
        # With a number, the board would not wait for the trigger.
        board.command(f"start {cycles}" if cycles and not self._rig.trigger else "start")

    def _follow(self, record: Record, cams: Sequence[Cam], rpm: float, cycles: int | None) -> None:
        board, machine, first_deg = self._board, self._machine, None
        if machine:
            machine.limit_recording(cams, rpm)
        while True:
            status = self._poll()
            if machine:
                machine.check_recording()
            elif len(record.statuses) >= _MOST_STATUSES:
                del record.statuses[1::2]
            record.statuses.append((board.seconds, status))
            if status.at_rest:
                return
            if machine and status.state in ("waiting", "running"):
                machine.spin_up(cams, rpm)
            if status.state == "engaging":
                first_deg = None
            elif self._rig.trigger and status.state in ("waiting", "running"):
                first_deg = self._first_deg(record, status) if first_deg is None else first_deg
                if cycles and abs(status.master_deg - first_deg) > CYCLE_DEG * cycles - 0.01:
                    board.command("stop")
                elif machine and status.state == "waiting":
                    machine.pulse_trigger()
            board.sleep(_FIRST_POLL_S if machine and len(record.statuses) < _FIRST_POLLS else _POLL_S)

    def _first_deg(self, record: Record, status: Status) -> float:
        """Where triggered cycles begin: behind an encoder that is angle 0, wherever the shaft was."""
        timed = self._rig.master.source == "timer"
        return record.statuses[0][1].master_deg if timed else CYCLE_DEG * status.cycle

    def _poll(self) -> Status:
        if self._answered < self._interrupts:
            self._answered = self._interrupts
            self._board.send("stop" if self._answered == 1 else "estop")
        status = self._board.status()
        self._on_status(status)
        return status

    @contextlib.contextmanager
    def _counting_interrupts(self) -> Iterator[None]:
        """A KeyboardInterrupt could land in the middle of a line, or of an emulated instruction."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def count(*_: object) -> None:
            self._interrupts += 1

        earlier = {number: signal.signal(number, count) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)
