"""Letting a bench's time follow the wall clock while somebody is at the controls."""

import time
from collections.abc import Callable

from camless.board.client import Board


class Pace:
    def __init__(self) -> None:
        self._caught_up_s = time.monotonic()

    def catch_up(
        self,
        board: Board,
        slice_s: float,
        patience_s: float | None,
        before_slice: Callable[[], None] = lambda: None,
    ) -> None:
        """Collect the board's notices, and give a bench the time that has passed since the last call.

        `emu` cannot always keep up, so what is left after `patience_s` is dropped. With None, the
        patience is as long as the time that is due.
        """
        now_s = time.monotonic()
        due_s, self._caught_up_s = now_s - self._caught_up_s, now_s
        give_up_s = now_s + (due_s if patience_s is None else patience_s)
        board.sleep(0)
        while board.bench and due_s > 0 and time.monotonic() < give_up_s:
            before_slice()
            board.sleep(min(due_s, slice_s))
            due_s -= slice_s
