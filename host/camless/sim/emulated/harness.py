"""The emulated Pico's harness."""

from collections.abc import Callable
from functools import partial
from typing import Any

from camless.sim.emulated.pads import Pads
from camless.sim.harness import BYTE_BITS, Harness, SerialDevice

_ENCODER_LOOK_NS = 40_000
_ENCODER_EDGE_NS = 400
_TX_INTERRUPT = 1 << 5
_UART_FUNCTION = 2


class EmulatedHarness(Harness):
    def __init__(self, chip: Any, pads: Pads) -> None:
        self._chip, self._clock, self._pads = chip, chip.clock, pads
        self._encoders: dict[frozenset[int], Any] = {}
        self._devices: dict[tuple[int, int], SerialDevice] = {}
        self._free_ns = [0.0] * len(chip.uart)
        for number, uart in enumerate(chip.uart):
            uart.on_byte = partial(self._send, number)
            uart.check_interrupts = partial(self._raise_interrupts, uart)

    @property
    def seconds(self) -> float:
        return self._clock.nanos / 1e9

    def drive(self, pin: int, level: bool) -> None:
        self._pads.drive(pin, bool(level))

    def follow(self, pin: int, on_level: Callable[[bool], None]) -> None:
        self._pads.followers.setdefault(pin, []).append(on_level)
        on_level(self._pads.level(pin))

    def count_steps(self, step_pin: int, dir_pin: int) -> Callable[[], tuple[int, int]]:
        counts = [0, 0]

        def on_step(level: bool) -> None:
            counts[not self._pads.level(dir_pin)] += level

        def take() -> tuple[int, int]:
            taken, counts[:] = (counts[0], counts[1]), (0, 0)
            return taken

        self.follow(step_pin, on_step)
        take()
        return take

    def every(self, period_s: float, action: Callable[[], None]) -> None:
        def again() -> None:
            action()
            alarm.schedule(period_s * 1e9)

        alarm = self._clock.create_alarm(again)
        again()

    def connect_encoder(self, a_pin: int, b_pin: int, count: Callable[[], int]) -> None:
        shown, pins = count(), frozenset((a_pin, b_pin))

        def next_edge() -> None:
            nonlocal shown
            wanted = count()
            shown += (wanted > shown) - (wanted < shown)
            self.drive(a_pin, shown % 4 in (1, 2))
            self.drive(b_pin, shown % 4 in (2, 3))
            alarm.schedule(_ENCODER_LOOK_NS if shown == wanted else _ENCODER_EDGE_NS)

        if pins in self._encoders:
            self._encoders[pins].cancel()
        alarm = self._encoders[pins] = self._clock.create_alarm(next_edge)
        next_edge()

    def connect_serial(self, tx_pin: int, rx_pin: int, device: SerialDevice) -> None:
        self._devices[tx_pin, rx_pin] = device

    def _send(self, number: int, byte: int) -> None:
        """rp2040py sends in no time. Here each byte takes its turn on the wire."""
        uart = self._chip.uart[number]
        bit_ns = 1e9 / uart.baud_rate
        self._free_ns[number] = max(self._free_ns[number], self._clock.nanos) + BYTE_BITS * bit_ns
        self._after(self._free_ns[number] - self._clock.nanos, partial(self._sent, uart, byte, bit_ns))

    def _sent(self, uart: Any, byte: int, bit_ns: float) -> None:
        for pins, device in self._devices.items():
            if all(self._chip.gpio[pin].function_select == _UART_FUNCTION for pin in pins):
                answer = device(bytes([byte]), bit_ns / 1e9)
                for echoed in answer.echo:
                    uart.feed_byte(echoed)
                for place, replied in enumerate(answer.reply, start=1):
                    bits = answer.delay_bits + place * BYTE_BITS
                    self._after(bits * bit_ns, partial(uart.feed_byte, replied))

    def _after(self, nanoseconds: float, action: Callable[[], None]) -> None:
        self._clock.create_alarm(action).schedule(nanoseconds)

    def _raise_interrupts(self, uart: Any) -> None:
        """rp2040py holds the TX interrupt on for ever. It comes only from a FIFO that was over its level."""
        uart._interrupt_status &= ~_TX_INTERRUPT
        self._chip.set_interrupt(uart.irq, bool(uart._interrupt_status & uart._interrupt_mask))
