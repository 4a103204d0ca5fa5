"""The ESP32's `machine` and `esp32` modules. There are no hard handlers: all are scheduled."""

from functools import partial
from types import SimpleNamespace
from typing import Any

from camless.sim.virtual.chip import Bound, Chip, Pin
from camless.sim.virtual.console import UartConsole
from camless.sim.virtual.esp32.i2s import I2s
from camless.sim.virtual.esp32.pcnt import Pcnt
from camless.sim.virtual.esp32.rmt import Rmt
from camless.sim.virtual.flash import ReadCosts
from camless.sim.virtual.heap import HeapCosts
from camless.sim.virtual.processor import Event
from camless.sim.virtual.pwm import PwmOutput
from camless.sim.virtual.viper import ViperError

_RESET_CAUSES = {"power": 1, "software": 2, "watchdog": 3, "soft": 5}
_RESET_CAUSES |= {"button": 1, "brown-out": 1, "panic": 2}  # as ports/esp32/modmachine.c has them
_LOG_NONE = 0
_INDEX_LOOK_S = 0.001
_CALLBACK_DELAY_US = 40  # from an interrupt to its scheduled handler; an assumption


class Esp32(Chip):
    platform = "esp32"
    clock_hz = 160_000_000
    console_type = UartConsole
    flash_bytes = 2 << 20
    block_write_s = 0.08  # MicroPython issue 3782
    # Measured on MicroPython 1.27 and ESP-IDF in an emulator, at 8 ns an instruction; but the time for a
    # block is assumed, and so is that for counting the heap.
    read_costs = ReadCosts((4, 13, 34), (0.0045, 0.014, 0.035), (0.017, 0.065, 0.281), block_s=0.003)
    # The heap doubles from 56 kB, and grows again only if a collection frees too little. So of what is
    # free, as little as 13 kB may be at hand.
    heap_costs = HeapCosts(99_000, 56_000, garbage_bytes=13_000, collect_s=0.008, count_s=0.002)
    viper_takes_time = True
    boot_text = "ets Jul 29 2019 12:21:46\n\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\n"

    def power_up(self) -> None:
        self.machine = f"Virtual module with {self.board.upper()}"
        self.rmt_channels: list[Rmt] = []
        self.i2s: I2s | None = None
        self._counters: dict[int, Pcnt] = {}
        self.pwms: list[Ledc] = []
        self._pwm_timers: dict[int, int] = {}
        self._timers: dict[int, Timer] = {}
        self.timer_group_users = [1, 1]
        """Each group of timers has a watchdog from the start."""
        self._logs_errors = True
        self._look_for_index()

    def modules(self) -> dict[str, Any]:
        machine = SimpleNamespace(
            **self.common_machine_names(),
            I2S=Bound(I2s, self._open_i2s),
            PWM=self._open_pwm,
            RTC=lambda: SimpleNamespace(memory=self._rtc_memory),
            Timer=Bound(Timer, self._open_timer),
            WDT=lambda timeout: self.watchdog.start(timeout),  # it cannot be stopped, only set anew
            freq=lambda _hz: None,  # the costs were measured at 160 MHz, and a faster clock gets no credit
            reset_cause=lambda: _RESET_CAUSES[self.reset_cause],
            PWRON_RESET=_RESET_CAUSES["power"],
            WDT_RESET=_RESET_CAUSES["watchdog"],
        )
        esp32 = SimpleNamespace(
            RMT=Bound(Rmt, partial(Rmt, self, self.rmt_channels)), PCNT=Bound(Pcnt, self._open_counter)
        )
        esp = SimpleNamespace(osdebug=self._set_logging, LOG_NONE=_LOG_NONE)
        return {"machine": machine, "esp": esp, "esp32": esp32}

    def is_ticking(self) -> bool:
        return any(timer.running for timer in self._timers.values())

    def log_error(self, text: str) -> None:
        if self._logs_errors:
            super().log_error(text)

    def settle(self) -> None:
        if self.i2s:
            self.i2s.settle()
        for pwm in self.pwms:
            pwm.output.settle()

    def call_pin_handler(self, pin: Pin) -> None:
        if pin.handler:
            due = self.cpu.now + _CALLBACK_DELAY_US * self.cpu.cycles_per_us
            self.cpu.at(due, partial(self.schedule, pin.handler, pin))

    def _set_logging(self, uart: int | None, level: int | None = None) -> None:
        """Follows ports/esp32/modesp.c, where None brings the errors back."""
        self._logs_errors = uart is None or level != _LOG_NONE

    def _rtc_memory(self, data: bytes | None = None) -> bytes:
        if data is not None:
            self.retained[0] = bytes(data)
        return self.retained.get(0, b"")

    def _look_for_index(self, since: int | None = None) -> None:
        """An encoder's edges are not events, so look ahead for those of its index, which has a handler."""
        cpu, encoder = self.cpu, self.wiring.encoder
        since = cpu.now if since is None else since
        until = since + cpu.cycles(_INDEX_LOOK_S)
        if encoder and encoder.shaft.index_pin is not None:
            on_change = self.wiring[encoder.shaft.index_pin].on_change
            ends = (since, encoder.position(since)), (until, encoder.position(until))
            rise = encoder.first_rise(encoder.shaft.index_pin, *ends)
            if on_change and rise is not None:
                cpu.at(rise, partial(on_change, True))
        cpu.at(until, partial(self._look_for_index, until))

    def _open_i2s(self, bus: int, **settings: Any) -> I2s:
        if self.i2s:
            self.i2s.deinit()
        self.i2s = I2s(self, bus, **settings)
        return self.i2s

    def _open_pwm(self, pin: Pin, **settings: int) -> "Ledc":
        if not any(pwm.running for pwm in self.pwms):
            self._pwm_timers.clear()
        self.pwms.append(Ledc(self, self._pwm_timers, pin, **settings))
        return self.pwms[-1]

    def _open_counter(self, unit: int, **settings: Any) -> Pcnt:
        if unit in self._counters:
            self._counters[unit].init(**settings)
        else:
            self._counters[unit] = Pcnt(self, unit, **settings)
        return self._counters[unit]

    def _open_timer(self, number: int) -> "Timer":
        if not 0 <= number < 4:
            raise ValueError("invalid Timer number")
        return self._timers.setdefault(number, Timer(self, number))


class Timer:
    """Follows MicroPython's ports/esp32/machine_timer.c.

    In 1.27 and 1.28, `init` counts one more user of group `number % 2`, for good. ESP-IDF's periph_ctrl.c
    keeps that count in a byte, and the group is reset when it is 0.
    """

    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, chip: Esp32, number: int) -> None:
        self._chip = chip
        self._group = number % 2
        self._alarm: Event | None = None
        self.running = False

    def init(self, *, callback: Any, period: int = 0, freq: int = 0, mode: int = PERIODIC) -> None:
        chip, cpu = self._chip, self._chip.cpu
        if self._group == 0 and chip.timer_group_users[0] % 256 == 0:
            raise ViperError("Timer: group 0 was reset, and with it the watchdog and the microsecond clock")
        chip.timer_group_users[self._group] += 1
        interval = cpu.hz // freq if freq else period * cpu.hz // 1000
        due = cpu.now + interval + _CALLBACK_DELAY_US * cpu.cycles_per_us

        def ring() -> None:
            nonlocal due
            chip.schedule(callback, self)
            due += interval
            if mode == self.PERIODIC:
                self._alarm = cpu.at(due, ring)

        self.deinit()
        self._alarm, self.running = cpu.at(due, ring), True

    def deinit(self) -> None:
        self._chip.cpu.cancel(self._alarm)
        self.running = False


class Ledc:
    """machine.PWM. Follows `apply_duty` in MicroPython's ports/esp32/machine_pwm.c.

    On the original ESP32, a new duty waits with interrupts masked until the last has taken effect
    (`ledc_ll_set_duty_start` in ESP-IDF 5.5).
    """

    def __init__(self, chip: Esp32, started: dict[int, int], pin: Pin, *, freq: int, duty_u16: int) -> None:
        self._cpu = chip.cpu
        self._waits = chip.board == "esp32"
        self._pending_until = self.stalls = 0
        self._bits = 16 if chip.board == "esp32" else 13
        divider = int(80e6 * 256 / (freq << self._bits) + 0.5) / 256  # ledc_calculate_divisor
        self._count_cycles = divider * chip.cpu.hz / 80e6
        pin.init(Pin.OUT, value=0)
        began = started.setdefault(freq, chip.cpu.now)  # outputs of one frequency share a timer
        self.output = PwmOutput(chip.cpu, pin.pad, began, self._count_cycles * (1 << self._bits))
        pin.hand_to(self.output.stop)
        self.duty_u16(duty_u16)
        self.running = True

    def duty_u16(self, duty: int) -> None:
        if not 0 <= duty <= 65535:
            raise ValueError("duty_u16 must be from 0 to 65536")
        if self._waits and self._pending_until > self._cpu.now:
            self.stalls += 1
            self._cpu.stall(self._pending_until - self._cpu.now)
        self.output.set_width(round((duty >> 16 - self._bits) * self._count_cycles))
        self._pending_until = self.output.next_period_at()

    def deinit(self) -> None:
        self.running = False
        self.output.stop()
