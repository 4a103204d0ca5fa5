"""What the page's buttons do to the board. Each method is one job of the operator's."""

from collections.abc import Callable

from camless.board.connect import BENCHES, connect
from camless.board.ready import make_ready
from camless.board.replies import Status
from camless.board.upload import table_name
from camless.errors import BoardError, InputError
from camless.installer.flash import flash
from camless.machine.parts import parts_of
from camless.machine.shaft import TurnedShaft
from camless.machine.wiring import pulse_input
from camless.payload.config import encode_rig
from camless.rig.model import Rig, StepperAxis
from camless.table.container import checksum
from camless.ui import Json
from camless.ui.operator import Operator

_TRIGGER_PULSE_S = 0.02


class QuestionError(InputError):
    """The job can go on only if the user agrees."""


class Controls:
    def __init__(self, operator: Operator) -> None:
        self.rig: Rig | None = None
        """The board's own."""
        self._operator = operator
        self._rig_crc = ""
        self._sent: dict[str, str] = {}
        self._count = 0.0
        self._shaft: TurnedShaft | None = None
        self._turns_per_cycle = 1.0
        operator.on_status = self._see

    def view(self) -> Json:
        rig = self.rig if self._operator.board else None
        axes = [
            {
                "name": axis.name,
                "has_home": isinstance(axis, StepperAxis) and axis.home_pin is not None,
                "is_spindle": rig is not None and axis is rig.spindle,
                "sent": self._sent.get(axis.name),
            }
            for axis in (rig.axis if rig else ())
        ]
        return self._operator.view() | {
            "axes": axes,
            "rig_crc": self._rig_crc,
            "count": self._count,
            "counts_turns": bool(rig and (rig.spindle or rig.master.has_shaft)),
            "sets_speed": bool(rig and (self._shaft or not rig.master.has_shaft)),
        }

    def connect(self, port: str | None, rig: Rig | None) -> None:
        """A real board is left as it is. A bench is new, so it gets `rig`."""
        self.disconnect()
        board = connect(port, rig if port in BENCHES else None)
        self._operator.take(board)
        self._operator.note(f"camless {board.identity['version']} on {board.link.name}")
        self._read_rig()

    def disconnect(self) -> None:
        operator = self._operator
        if operator.board and not operator.board.bench and operator.status and not operator.status.at_rest:
            raise InputError("stop the machine first: the page could not stop it afterwards")
        operator.take(None)
        self.rig, self._rig_crc, self._sent, self._count, self._shaft = None, "", {}, 0, None

    def store_rig(self, rig: Rig) -> None:
        self._operator.require_board().store_rig(rig)
        self._sent = {}
        self._read_rig()

    def flash(self, port: str | None, rig: Rig, agreed: list[str], on_stage: Callable[[str], None]) -> str:
        """`agreed` has the questions that the user has answered with yes."""

        def confirm(question: str) -> bool:
            if question not in agreed:
                raise QuestionError(question)
            return True

        self.disconnect()
        done = flash(rig, port, confirm=confirm, on_stage=on_stage)
        self.connect(done.port, rig)
        lost = " The reset has made every position 0." if done.lost_positions else ""
        return f"camless {done.version} and the rig are on {done.port}.{lost}"

    def type(self, line: str) -> None:
        """The answer goes to the console, and a refusal also to the user."""
        words = line.lower().split()
        if words[:1] in (["start"], ["resume"]):
            make_ready(self._operator.require_board())
        if not (reply := self._operator.say(" ".join(line.split()))).ok:
            raise BoardError(reply.final.split(" ", 2)[-1])
        if words[0] == "start":
            self._count = float(words[1]) if words[1:] else 0
        elif words[0] in ("use", "put", "swap", "delete"):
            self._sent = {}

    def set_speed(self, rpm: float) -> None:
        """In cycles a minute. On a bench with an encoder, that is the shaft's doing."""
        if self._shaft:
            self._shaft.ramp_to(rpm * self._turns_per_cycle)
        elif self.rig and not self.rig.master.has_shaft:
            self.type(f"rpm {rpm:.3f}")

    def send_cam(self, axis: str, table: tuple[str, bytes, float], mark: str) -> None:
        """At rest it is stored. In motion it goes to memory, and acts at the next cycle.

        `mark` is the page's, by which it knows whether its cam has changed since.
        """
        board, (name, data, turns_per_cycle) = self._operator.require_board(), table
        status = board.status()
        if status.at_rest:
            assert self.rig
            others = [
                used for one, used in zip(self.rig.axis, status.tables, strict=True) if one.name != axis
            ]
            # Storing a table also gives it to every axis that has one of that name.
            while (name in others and not self._is_stored(name, data)) or f"{name}*" in others:
                name = table_name(f"{name}-{axis}")
            if not self._is_stored(name, data):
                board.put(name, data)
            make_ready(board, [name])
            sent = self._sent
            self.type(f"use {name} {axis}")
            self._sent = sent
        else:
            self._operator.note(f"> swap {name} {len(data)} {axis}")
            self._operator.note(board.swap(name, data, axis).final)
        self._sent, self._turns_per_cycle = self._sent | {axis: mark}, turns_per_cycle

    def start(self, rpm: float | None, line: str) -> None:
        """`line` is a `start` or a `resume`."""
        if rpm is not None and not self._shaft:
            self.set_speed(rpm)
        self.type(line)
        if rpm is not None and self._shaft:
            self.set_speed(rpm)

    def _is_stored(self, name: str, data: bytes) -> bool:
        board = self._operator.require_board()
        return name in board.command("list").values("tables") and board.get(name) == data

    def _read_rig(self) -> None:
        board = self._operator.require_board()
        self.rig = rig = board.stored_rig()
        self._rig_crc = checksum(encode_rig(rig)) if rig else ""
        if rig and board.bench:
            parts_of(board.bench, rig).fit_homes()
            self._shaft = (
                (self._shaft or TurnedShaft(board.bench, rig.master)) if rig.master.has_shaft else None
            )

    def _see(self, status: Status) -> None:
        operator, rig = self._operator, self.rig
        board = operator.require_board()
        if rig and status.state == "fault" and not operator.fault_words.startswith(f"{status.fault}:"):
            # It came before this connection. A jog by nothing is refused with its words.
            operator.fault_words = board.send(f"jog 0 {rig.axis[0].name}").final.removeprefix("error fault ")
        bench = board.bench
        if bench and rig and rig.trigger and status.state == "waiting" and not rig.master.mm_per_turn:
            pulse_input(bench, rig.trigger, _TRIGGER_PULSE_S)
