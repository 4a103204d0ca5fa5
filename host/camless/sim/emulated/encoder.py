"""Turns a modelled shaft into edges on the emulated Pico's pins, each at its own time."""

from collections import deque
from typing import Any

import numpy as np

from camless.sim.bench import Shaft
from camless.sim.emulated.pads import Pads

_GRID_NS = 5_000  # the shaft is taken as straight between samples
_BATCH_NS = 10_000_000
_PULSE_NS = 1000


class Encoder:
    def __init__(self, clock: Any, pads: Pads, shaft: Shaft, before: "Encoder | None") -> None:
        self._clock = clock
        self._pads = pads
        self._shaft = shaft
        # Plugging it in is no movement, so where pull-ups already show a count, that is its count 0.
        is_pulled_up = pads.is_pulled_up(shaft.a_pin) and pads.is_pulled_up(shaft.b_pin)
        self._phase: int = before._phase if before else 2 * is_pulled_up
        self._alarm = clock.create_alarm(self._next_edge)
        self._planned_ns = clock.nanos
        self._position = float(self._sample(np.array([clock.nanos]))[0])
        self._edges: deque[tuple[float, int]] = deque()
        self._count = self._shown = int(np.floor(self._position + 0.5))
        self._fall = clock.create_alarm(lambda: pads.drive(shaft.a_pin, False))
        if shaft.signals != "quadrature":
            pads.drive(shaft.a_pin, False)
        self._next_edge()

    def stop(self) -> None:
        self._alarm.cancel()

    def _next_edge(self) -> None:
        shaft, count, drive = self._shaft, self._count, self._pads.drive
        if shaft.signals == "quadrature":
            drive(shaft.a_pin, (count + self._phase) % 4 in (1, 2))
            drive(shaft.b_pin, (count + self._phase) % 4 in (2, 3))
        elif count != self._shown:
            if shaft.signals == "step-dir":
                drive(shaft.b_pin, count > self._shown)
            drive(shaft.a_pin, True)
            self._fall.schedule(_PULSE_NS)
        self._shown = count
        if shaft.index_pin is not None:
            drive(shaft.index_pin, shaft.index_at(count))
        if not self._edges:
            self._plan()
        due_ns, self._count = self._edges.popleft()
        self._alarm.schedule(max(0.0, due_ns - self._clock.nanos))

    def _sample(self, times_ns: np.ndarray) -> np.ndarray:
        return np.array(np.broadcast_to(self._shaft.counts_at(times_ns / 1e9), times_ns.shape), dtype=float)

    def _plan(self) -> None:
        """Queue (time, new count) for each edge of the next batch, and for the batch's end."""
        times_ns = self._planned_ns + np.arange(0, _BATCH_NS + 1, _GRID_NS)
        positions = self._sample(times_ns)
        positions[0] = self._position
        counts = np.floor(positions + 0.5).astype(np.int64)
        moves = np.diff(counts)
        cell = np.repeat(np.arange(len(moves)), np.abs(moves))
        direction = np.sign(moves[cell])
        reached = counts[0] + np.cumsum(direction)
        fraction = (reached - direction / 2 - positions[cell]) / np.diff(positions)[cell]
        self._edges.extend(
            zip((times_ns[cell] + fraction * _GRID_NS).tolist(), reached.tolist(), strict=True)
        )
        self._planned_ns, self._position = float(times_ns[-1]), positions[-1]
        self._edges.append((self._planned_ns, int(counts[-1])))
