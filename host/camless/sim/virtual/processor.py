"""Virtual time, interrupts, and the thread in which the firmware runs.

Time is a count of processor cycles. It passes only where the firmware waits, and by a small charge
for each turn of a `while` loop, so that a loop which spins on a flag sees it change. The bench and
the firmware take turns: never do both threads run at once, so a run repeats exactly.
"""

import heapq
import itertools
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, NoReturn

FOREVER = 1 << 62
LOOP_TURN_US = 5

Action = Callable[[], object]
Event = list[Any]  # time, order of arrival, action, external; a list, so that it can be cancelled in place


class Reset(BaseException):
    """Unwinds the firmware's stack. None of its `except` or `finally` blocks runs on the way."""


class Processor:
    def __init__(self, hz: int) -> None:
        self.hz = hz
        self.cycles_per_us = hz // 1_000_000
        self.now = 0
        self.masked = False
        self.in_handler = False
        self.reset_cause: str | None = None
        """Set from the moment of a reset until the firmware's stack is unwound."""
        self.woken = False
        """Set by an event that may end the main loop's wait."""
        self._events: list[Event] = []
        self._order = itertools.count()
        self._held_interrupts: list[Action] = []
        self._scheduled: deque[Action] = deque()
        self._in_scheduled = False
        self._deadline = 0
        self._failure: BaseException | None = None
        self._firmware_may_run = threading.Semaphore(0)
        self._bench_may_run = threading.Semaphore(0)

    # The bench's side.

    def start(self, program: Action) -> None:
        def in_thread() -> None:
            self._firmware_may_run.acquire()
            try:
                program()
                self._failure = RuntimeError("the virtual board is closed")
            except BaseException as failure:
                self._failure = failure
            self._bench_may_run.release()

        threading.Thread(target=in_thread, name="virtual board", daemon=True).start()

    def run_until(self, deadline: int) -> None:
        if self._failure is None:
            self._deadline = deadline
            self._firmware_may_run.release()
            try:
                self._bench_may_run.acquire()
            except KeyboardInterrupt:
                self._deadline = 0
                self._bench_may_run.acquire()
                raise
        if self._failure is not None:
            raise self._failure

    def finish(self) -> None:
        """Unwind the firmware's stack for the last time."""
        if self._failure is None:
            self.reset_cause = "power"
            self._firmware_may_run.release()
            self._bench_may_run.acquire()

    # Events, for the models.

    def cycles(self, seconds: float) -> int:
        return round(seconds * self.hz)

    def at(self, time: int, action: Action, external: bool = False) -> Event:
        """An external event comes from the bench, and so outlives a reset."""
        event = [time, next(self._order), action, external]
        heapq.heappush(self._events, event)
        return event

    @staticmethod
    def cancel(event: Event | None) -> None:
        if event is not None:
            event[2] = None

    def interrupt(self, handler: Action) -> None:
        """Run a hard handler now, or as soon as interrupts are unmasked."""
        if self.masked or self.in_handler:
            if handler not in self._held_interrupts:
                self._held_interrupts.append(handler)
            return
        self.in_handler = True
        try:
            handler()
        finally:
            self.in_handler = False
        if self._held_interrupts:
            self.interrupt(self._held_interrupts.pop(0))

    def mask(self, masked: bool) -> bool:
        was_masked, self.masked = self.masked, masked
        if self._held_interrupts and not masked and not self.in_handler:
            self.interrupt(self._held_interrupts.pop(0))
        return was_masked

    def schedule(self, action: Action) -> None:
        """Run something in the main loop, at its next wait."""
        self._scheduled.append(action)
        self.woken = True

    @property
    def scheduled_count(self) -> int:
        return len(self._scheduled)

    def reset(self, cause: str) -> NoReturn:
        self.reset_cause = cause
        raise Reset

    def restart(self) -> None:
        self.reset_cause = None
        self.masked = self.in_handler = self._in_scheduled = False
        self._events[:] = sorted(event for event in self._events if event[3])
        self._held_interrupts.clear()
        self._scheduled.clear()

    # The firmware's side.

    def check_alive(self) -> None:
        if self.reset_cause:
            raise Reset

    def stall(self, cycles: int) -> None:
        """Be busy in C code: hard handlers run, scheduled ones wait."""
        until = self.now + cycles
        while self.now < until:
            self._advance(until)

    def wait(self, until: int, ready: Callable[[], object] | None = None) -> None:
        """Sleep until a time, or until `ready()`."""
        while True:
            if self._scheduled:
                self.run_scheduled()
            if self.now >= until or (ready and ready()):
                return
            self._advance(until)

    def turn_loop(self) -> None:
        self.wait(self.now + LOOP_TURN_US * self.cycles_per_us)

    def run_scheduled(self) -> None:
        while self._scheduled and not (self._in_scheduled or self.in_handler or self.masked):
            self._in_scheduled = True
            try:
                self._scheduled.popleft()()
            finally:
                self._in_scheduled = False

    def _advance(self, until: int) -> None:
        """Let time pass as far as `until`, the bench's deadline, or an event that wakes the main loop."""
        events = self._events
        self.woken = False
        while events and events[0][0] <= until and events[0][0] <= self._deadline:
            time, _, action, _ = heapq.heappop(events)
            if action is not None:
                if time > self.now:
                    self.now = time
                action()
                if self.woken:
                    return
        if until <= self._deadline:
            self.now = max(self.now, until)
            return
        self.now = max(self.now, self._deadline)
        self._bench_may_run.release()
        self._firmware_may_run.acquire()
        self.check_alive()
