"""What each of the firmware's PIO programs does. ports/rp2/programs.py has their listings and timing."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from camless.sim.virtual.chip import Chip, Pin
from camless.sim.virtual.processor import Event
from camless.sim.virtual.rp2.assembler import Program
from camless.sim.virtual.viper import ViperError
from camless.sim.virtual.wiring import InputPulses

_FIFO_WORDS = 4
_HANDLER_DELAY_US = 9  # from `irq` to where the handler reads the encoder, on the emulated Pico
_IN_PINS, _IN_X, _IN_Y = 0x4000, 0x4020, 0x4040


class StateMachine:
    """rp2.StateMachine, and what every program has: X, Y and a receive FIFO."""

    def __init__(self, chip: Chip, program: Program, hz: int, **pins: Pin) -> None:
        if chip.cpu.hz % hz:
            raise ViperError(f"PIO: {hz} Hz needs a fractional divider, which is not modelled")
        self.program = program
        self.running = False
        self.address = 0
        """Where its program begins."""
        self.x = self.y = 0
        self.received: deque[int] = deque()
        self._chip = chip
        self._cpu = chip.cpu
        self._divider = chip.cpu.hz // hz
        self._attach(**pins)

    def _attach(self, **pins: Any) -> None: ...

    def _catch_up(self) -> None: ...

    def _levels(self) -> int:
        raise ViperError("PIO: reading this program's pins is not modelled")

    def restart(self) -> None: ...

    def active(self, running: bool) -> None:
        self._catch_up()
        self.running = bool(running)

    def exec(self, instruction: str | int) -> None:
        self._catch_up()
        if instruction in (_IN_PINS, _IN_X, _IN_Y):
            if len(self.received) == _FIFO_WORDS:
                raise ViperError("PIO: a forced `in` stalls on a full FIFO")
            word = self.x if instruction == _IN_X else self.y if instruction == _IN_Y else self._levels()
            self.received.append((word + (1 << 31) & 0xFFFF_FFFF) - (1 << 31))
        elif instruction == self.address:  # a jump's instruction is its address
            self.restart()
        elif instruction in ("set(x, 0)", "set(y, 0)"):
            setattr(self, str(instruction)[4], 0)
        else:
            raise ViperError(f"PIO: forcing {instruction!r} is not modelled")


class Stepper(StateMachine):
    """Each pair of words is turned into edges as soon as it is queued, since nothing can change them."""

    def _attach(self, **pins: Any) -> None:
        self._step, self._dir = (
            pins[key].pad if key in pins else self._chip.wiring[-1] for key in ("set_base", "out_base")
        )
        for pin in pins.values():
            pin.init(Pin.OUT, value=0)
            pin.hand_to(lambda pad=pin.pad: pad.cut(pad.level))
        self._waiting: list[int] = []
        self._queued: deque[tuple[int, int, int, bool, Event | None]] = deque()
        self._free_at = 0
        self._has_stalled = False
        self._handler: Callable[[Any], object] | None = None
        self._irq_cycles = 5 * self._divider + _HANDLER_DELAY_US * self._cpu.cycles_per_us

    @property
    def stalled(self) -> bool:
        return self._has_stalled or (self.running and self._free_at < self._cpu.now)

    def clear_stall(self) -> None:
        self._has_stalled = False

    def level(self) -> int:
        queued, now = self._queued, self._cpu.now
        while queued and queued[0][0] <= now:
            queued.popleft()
        return 2 * len(queued) + len(self._waiting)

    def put(self, word: int) -> None:
        if self.level() == _FIFO_WORDS:
            raise ViperError("PIO: a word was written to a full FIFO, and is lost")
        waiting = self._waiting
        if self.running and waiting:
            self._run(waiting.pop(), word)
        else:
            waiting.append(word)

    def active(self, running: bool) -> None:
        if running and not self.running:
            self.running, self._free_at = True, self._cpu.now
            words, self._waiting = self._waiting, []
            for word in words:
                self.put(word)
        elif self.running and not running:
            self._has_stalled, self.running = self.stalled, False
            self.level()
            self._waiting[:0] = [word for queued in self._queued for word in queued[1:3]]
            if self._free_at > self._cpu.now:
                self._step.cut(False)
                self._dir.cut(self._queued[0][3] if self._queued else self._dir.level)
            while self._queued:
                self._cpu.cancel(self._queued.pop()[4])

    def irq(self, handler: Any = None, hard: bool = False) -> None:
        if handler and not hard:
            raise ViperError("PIO: only a hard handler is modelled")
        self._handler = handler

    def _interrupt(self) -> None:
        self._cpu.interrupt(self._call_handler)

    def _call_handler(self) -> None:
        if self._handler:
            try:
                self._handler(self)
            except Exception as error:  # as in shared/runtime/mpirq.c
                self._handler = None
                self._chip.console.write_text("Uncaught exception in IRQ callback handler\n")
                self._chip.report(error)

    def _run(self, timing: int, runs: int) -> None:
        cpu, clock, start = self._cpu, self._divider, self._free_at
        if start < cpu.now:
            start, self._has_stalled = cpu.now, True
        irq = cpu.at(start + self._irq_cycles, self._interrupt) if self._handler else None
        direction = self._dir
        self._queued.append((start, timing, runs, direction.level, irq))
        if runs & 1 != direction.level:
            direction.output = not direction.level
            direction.change_at(start + 4 * clock, direction.output)

        delay = timing >> 16 & 0xFFFF
        tail_at = 14 + delay
        if runs & 0x1FFFFE:
            high = self.program.high_clocks
            period = high + 4 + (timing & 0xFFFF)
            first, second = runs >> 1 & 1023, runs >> 11 & 1023
            last_rise = 8 + delay - high
            if first:
                self._step.add_trains([start + (9 + delay) * clock, period * clock, first, high * clock])
                last_rise = 9 + delay + (first - 1) * period
            tail_at = last_rise + high + 6
            if second:
                rise = last_rise + period + 4
                self._step.add_trains([start + rise * clock, (period + 1) * clock, second, high * clock])
                tail_at = rise + (second - 1) * (period + 1) + high + 3
        self._free_at = start + (tail_at + 32 * ((runs >> 21 & 2047) + 1)) * clock


class EdgeCounter(StateMachine):
    """Edges that undo each other between two reads are left out of both X and Y."""

    def _attach(self, **pins: Any) -> None:
        self._pins = (pins["in_base"].number, pins["jmp_pin"].number)
        self._leads = self._count() + 1 >> 1

    def active(self, running: bool) -> None:
        starts = running and not self.running
        super().active(running)
        if starts and self._count() % 4 in (1, 2):  # a channel that is high counts as an edge
            self.x, self.y = (self.x - 1, self.y) if self._count() % 4 == 1 else (self.x, self.y - 1)

    def _count(self) -> int:
        """Of all four edges, upwards where this channel leads."""
        edge_pin, level_pin = self._pins
        if edges := self._chip.wiring.encoder_on(edge_pin, level_pin):
            return edges()
        edges = self._chip.wiring.encoder_on(level_pin, edge_pin)
        return -edges() if edges else 0

    def _levels(self) -> int:
        phase = self._count() % 4
        return (phase in (1, 2)) | (phase in (2, 3)) << (self._pins[1] - self._pins[0]) % 32

    def _catch_up(self) -> None:
        before, self._leads = self._leads, self._count() + 1 >> 1
        if self.running and self._leads > before:
            self.x -= self._leads - before
        elif self.running:
            self.y -= before - self._leads


class PulseTimer(StateMachine):
    _active = True

    def _attach(self, **pins: Any) -> None:
        self._pin = pins["in_base"].number
        self.restart()

    def restart(self) -> None:
        encoder = self._chip.wiring.encoder
        self._rose_at: int | None = None
        self._edges = self._chip.wiring[self._pin].edges[self._active]
        self._looked = (self._cpu.now, encoder.position(self._cpu.now) if encoder else 0.0)

    def _catch_up(self) -> None:
        encoder, now = self._chip.wiring.encoder, self._cpu.now
        before, self._looked = self._looked, (now, encoder.position(now) if encoder else 0.0)
        if self._rose_at is None and encoder:
            self._rose_at = encoder.first_rise(self._pin, before, self._looked)
        pad = self._chip.wiring[self._pin]
        if self._rose_at is None and pad.edges[self._active] != self._edges:
            self._rose_at = pad.edge_times[self._active]
        self.x = -1 if self._rose_at is None else -1 - math.ceil((now - self._rose_at) / (5 * self._divider))


class LowPulseTimer(PulseTimer):
    _active = False


class PulseCounter(StateMachine):
    def _attach(self, **pins: Any) -> None:
        self._pads = (pins["in_base"].pad, pins["jmp_pin"].pad)
        self._input = InputPulses(self._chip.wiring, *self._pads) if self._pads[0].output is None else None
        self._recordings = [] if self._input else [pad.record() for pad in self._pads]

    def _catch_up(self) -> None:
        if self.running and self._input:
            self.x, self.y = (-count for count in self._input.counts())
        elif self.running:
            up, down = self._recordings[0].steps(self._recordings[1], self._cpu.now)
            self.x, self.y = -up, -down

    def active(self, running: bool) -> None:
        super().active(running)
        for pad, recording in zip(self._pads, self._recordings, strict=False):
            if not running and recording in pad.recordings:
                pad.recordings.remove(recording)


MODELS = {
    "stepper": Stepper,
    "edge_counter": EdgeCounter,
    "pulse_timer": PulseTimer,
    "low_pulse_timer": LowPulseTimer,
    "pulse_counter": PulseCounter,
}
