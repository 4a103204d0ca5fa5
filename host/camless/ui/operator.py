"""The one thread that speaks to the board. A stop goes before whatever else it has to say."""

import contextlib
import queue
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from camless.board.client import Board
from camless.board.pace import Pace
from camless.board.replies import Reply, Status
from camless.errors import BoardError, CamlessError, CancelledError, InputError
from camless.ui import Json

_TURN_S = 0.02
_SLICE_S = 0.005  # of a bench's time, which a stop may have to wait for
_STATUS_S = 0.1
_PAGE_PATIENCE_S = 1.0
_LONGEST_CATCH_UP_S = 0.05
_KEPT_LINES = 200


class Operator:
    """Jobs are done in order. Between them it asks for the status, but only while a page is listening."""

    def __init__(self) -> None:
        self.board: Board | None = None
        self.status: Status | None = None
        self.stops = 0
        """How many have been asked for. A job that was ordered before one of them is dropped."""
        self.lines: deque[tuple[int, str]] = deque(maxlen=_KEPT_LINES)
        self.on_status: Callable[[Status], None] = lambda status: None
        self.trouble = ""
        """Why there is no board any more."""
        self.fault_words = ""
        self._jobs: queue.Queue[Callable[[], None] | None] = queue.Queue()
        self._must_stop = threading.Event()
        self._job_stops: int | None = None
        self._heard_s = self._asked_s = 0.0
        self._pace = Pace()
        self._thread = threading.Thread(target=self._work, name="operator", daemon=True)
        self._thread.start()

    # For any thread.

    def stop(self) -> None:
        self.drop_jobs()
        self._must_stop.set()
        self._jobs.put(lambda: None)

    def drop_jobs(self) -> None:
        self.stops += 1

    def hear_page(self) -> None:
        self._heard_s = time.monotonic()

    def order(
        self, job: Callable[[], Any], stops: int | None, on_done: Callable[[Any, Exception | None], None]
    ) -> None:
        """`stops` is as it was when the user asked. With None, no stop drops the job."""

        def do() -> None:
            self._job_stops = stops
            try:
                self._require_no_stop()
                result, error = job(), None
            except Exception as failure:
                if not isinstance(failure, CamlessError):
                    traceback.print_exc()
                result, error = None, failure
            self._job_stops, self._asked_s = None, 0.0
            on_done(result, error)

        self._jobs.put(do)

    def view(self) -> Json:
        board, status = self.board, self.status
        return {
            "port": board and board.link.name,
            "status": asdict(status) if board and status else None,
            "fault": self.fault_words if status and status.fault else "",
            "trouble": self.trouble,
        }

    def close(self) -> None:
        """A board that moves is stopped, since nobody could stop it afterwards."""
        self.stop()
        self._jobs.put(None)
        self._thread.join(timeout=15)

    # For jobs.

    def take(self, board: Board | None) -> None:
        if self.board:
            with contextlib.suppress(CamlessError):
                self.board.close()
        self.board, self.status, self.trouble, self.fault_words = board, None, "", ""
        self._pace = Pace()
        if board:
            self._send = board.send
            board.send = self._send_unless_stopped  # type: ignore[method-assign]

    def require_board(self) -> Board:
        if self.board is None:
            raise InputError("no board is connected: choose a port under Run")
        return self.board

    def say(self, line: str) -> Reply:
        """Shown in the console."""
        reply = self.require_board().send(line)
        for text in (f"> {line}", *reply.text, reply.final):
            self.note(text)
        return reply

    def note(self, text: str) -> None:
        self.lines.append((self.lines[-1][0] + 1 if self.lines else 1, text))

    def _send_unless_stopped(self, line: str) -> Reply:
        self._obey_stops()
        self._require_no_stop()
        return self._send(line)

    def _require_no_stop(self) -> None:
        if self._job_stops not in (None, self.stops):
            raise CancelledError("Stopped, so that was not done.")

    def _obey_stops(self) -> None:
        if self._must_stop.is_set():
            self._must_stop.clear()
            if self.board:
                reply = self._send("stop")
                self.note("> stop")
                self.note(reply.final)

    def _work(self) -> None:
        while True:
            try:
                job = self._jobs.get(timeout=_TURN_S)
            except queue.Empty:
                job = self._obey_stops
            self._attempt(self._obey_stops)
            if job is None:
                return self.take(None)
            self._attempt(job)
            self._attempt(self._listen)

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Exception as error:
            if not isinstance(error, BoardError):
                traceback.print_exc()
            self.take(None)
            self.trouble = str(error)

    def _listen(self) -> None:
        if (board := self.board) is None:
            return
        now_s = time.monotonic()
        self._pace.catch_up(board, _SLICE_S, _LONGEST_CATCH_UP_S, self._obey_stops)
        is_due = now_s - self._heard_s < _PAGE_PATIENCE_S and now_s - self._asked_s > _STATUS_S
        status = board.status() if is_due else None
        while board.notices:
            self.note(f"! {(notice := board.notices.popleft())}")
            if notice.startswith("fault "):
                self.fault_words = notice.removeprefix("fault ").replace(" ", ": ", 1)
        if status:
            self.on_status(status)
            self.status, self._asked_s = status, now_s
