"""The board's pads, and what the bench connects to them: switches, a knob and an encoder."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from camless.sim.bench import Shaft
from camless.sim.harness import SerialDevice
from camless.sim.virtual.processor import Processor
from camless.sim.virtual.recording import Recording


class Tap(Protocol):
    """What a pad tells of its level. `Recording` has the meanings."""

    def change(self, time: int, level: bool) -> None: ...

    def add_trains(self, fields: list[int]) -> None: ...

    def cut(self, now: int) -> None: ...


class Pad:
    """One pin. An output wins over the bench's drive, and that over the pull resistor."""

    def __init__(self, cpu: Processor) -> None:
        self._cpu = cpu
        self.output: bool | None = None
        self.driven: bool | None = None
        self.pull_up = False
        self.held = False
        self.level = False
        self.edges = [0, 0]
        """Falls and rises, other than those of a peripheral's pulses."""
        self.edge_times = [0, 0]
        self.on_rise: list[Callable[[], None]] = []
        self.voltage = 0.0
        self.sampled: Callable[[], bool] | None = None
        """Gives the level while an encoder drives the pad, whose edges are not events."""
        self.on_change: Callable[[bool], None] | None = None
        self.recordings: list[Tap] = []
        self.source = self
        """The pad whose pulses a counter sees here: another one, if a wire joins them."""

    def read(self) -> bool:
        return self.sampled() if self.sampled else self.level

    def update(self) -> None:
        """Call after a change to `output`, `driven` or `pull_up`."""
        level = self.output if self.output is not None else self.driven
        if level is None:
            level = self.pull_up
        if level != self.level and not self.held:
            self.change_at(self._cpu.now, level)
            self.edges[level] += 1
            self.edge_times[level] = self._cpu.now
            for listener in self.on_rise if level else ():
                listener()
            if self.on_change:
                self.on_change(level)

    def set_output(self, level: bool | None) -> None:
        self.output = level
        self.update()

    def change_at(self, time: int, level: bool) -> None:
        self.level = level
        for recording in self.recordings:
            recording.change(time, level)

    def add_trains(self, fields: list[int]) -> None:
        for recording in self.recordings:
            recording.add_trains(fields)

    def cut(self, level: bool) -> None:
        """A peripheral that had worked ahead of time stops now, leaving the pad at `level`."""
        for recording in self.recordings:
            recording.cut(self._cpu.now)
        self.output = level
        self.change_at(self._cpu.now, level)

    def record(self) -> Recording:
        recording = Recording(self._cpu.now, self.level)
        self.recordings.append(recording)
        return recording


class Wiring(dict[int, Pad]):
    """Every pad, by number. It outlives a reset of the chip."""

    def __init__(self, cpu: Processor) -> None:
        self._cpu = cpu
        self.encoder: Encoder | None = None
        self.axis_encoders: dict[tuple[int, int], Callable[[], int]] = {}
        self.serial_devices: dict[tuple[int, int], SerialDevice] = {}

    def __missing__(self, pin: int) -> Pad:
        return self.setdefault(pin, Pad(self._cpu))

    def turn(self, shaft: Shaft) -> None:
        for pad in self.values():
            pad.sampled = None
        encoder = self.encoder = Encoder(self._cpu, shaft, self.encoder)
        if shaft.signals == "quadrature":
            self[shaft.a_pin].sampled, self[shaft.b_pin].sampled = encoder.a, encoder.b
        if shaft.index_pin is not None:
            self[shaft.index_pin].sampled = encoder.index

    def encoder_on(self, a_pin: int, b_pin: int) -> Callable[[], int] | None:
        """What gives the count of the encoder that has exactly these as its A and B."""
        encoder = self.encoder
        if encoder and (a_pin, b_pin) == (encoder.shaft.a_pin, encoder.shaft.b_pin):
            return encoder.edges
        return self.axis_encoders.get((a_pin, b_pin))

    def release(self) -> None:
        """At a reset, every pad becomes an input with no pull-up."""
        for pad in self.values():
            pad.on_change, pad.pull_up, pad.held = None, False, False
            pad.on_rise.clear()
            if pad.output is not None:
                pad.cut(False)
            pad.set_output(None)


class InputPulses:
    """The rises of an input, by the level of another. They come from `drive`, or from a shaft."""

    def __init__(self, wiring: Wiring, pad: Pad, level_pad: Pad) -> None:
        self._wiring, self._pad, self._level_pad = wiring, pad, level_pad
        self._counts = [0, 0]
        self._shaft_count = wiring.encoder.count() if wiring.encoder else 0
        pad.on_rise.append(self._rise)

    def counts(self) -> tuple[int, int]:
        """With the other one high, and with it low."""
        encoder = self._wiring.encoder
        if (
            encoder
            and encoder.shaft.signals != "quadrature"
            and self._wiring[encoder.shaft.a_pin] is self._pad
        ):
            before, self._shaft_count = self._shaft_count, encoder.count()
            is_down = self._shaft_count < before and encoder.shaft.signals == "step-dir"
            self._counts[is_down] += abs(self._shaft_count - before)
        return self._counts[0], self._counts[1]

    def _rise(self) -> None:
        self._counts[not self._level_pad.level] += 1


class Encoder:
    """A Shaft, sampled in batches on a fine grid and interpolated in between."""

    _GRID_US = 25
    _BATCH = 2048

    def __init__(self, cpu: Processor, shaft: Shaft, before: "Encoder | None") -> None:
        self.shaft = shaft
        self._cpu = cpu
        self._grid = self._GRID_US * cpu.cycles_per_us
        self._first = self._end = 0
        self._samples: list[float] = []
        jump = self.count() - (before.count() if before else 0)
        self._unseen: int = (before._unseen if before else 0) + 4 * round(jump / 4)

    def position(self, time: int) -> float:
        if not self._first <= time < self._end:
            self._first, self._end = time, time + self._BATCH * self._grid
            times_s = np.arange(self._first, self._end + 1, self._grid) / self._cpu.hz
            self._samples = np.broadcast_to(self.shaft.counts_at(times_s), times_s.shape).tolist()
        index, rest = divmod(time - self._first, self._grid)
        before = self._samples[index]
        return before + (self._samples[index + 1] - before) * rest / self._grid

    def count(self) -> int:
        return math.floor(self.position(self._cpu.now) + 0.5)

    def edges(self) -> int:
        """The count as the pins tell it: they do not show whole periods of a jump to a new shaft."""
        return self.count() - self._unseen

    def first_rise(self, pin: int | None, before: tuple[int, float], after: tuple[int, float]) -> int | None:
        """When that pin first rose, with the shaft at an even speed between two (time, position)."""
        shaft = self.shaft
        if pin == shaft.index_pin:
            start, width, period = shaft.index_count, shaft.index_width, shaft.counts_per_turn
        elif shaft.signals == "quadrature" and pin in (shaft.a_pin, shaft.b_pin):
            start, width, period = 1 + (pin == shaft.b_pin), 2, 4
        else:
            return None
        way = 1 if after[1] > before[1] else -1
        first, last = math.floor(before[1] + 0.5), math.floor(after[1] + 0.5)
        edge = start + (0 if way > 0 else width - 1)
        counts_to_rise = (way * (edge - first) - 1) % period + 1
        if counts_to_rise > abs(last - first):
            return None
        share = (first + way * (counts_to_rise - 0.5) - before[1]) / (after[1] - before[1])
        return before[0] + round(share * (after[0] - before[0]))

    def a(self) -> bool:
        return self.count() % 4 in (1, 2)

    def b(self) -> bool:
        return self.count() % 4 in (2, 3)

    def index(self) -> bool:
        return self.shaft.index_at(self.count())
