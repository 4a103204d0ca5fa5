"""The ESP32's `machine` and `esp32` modules. There are no hard handlers: all are scheduled."""

from functools import partial
from types import SimpleNamespace
from typing import Any

from camless.sim.virtual.chip import Bound, Chip, Pin
from camless.sim.virtual.console import UartConsole
from camless.sim.virtual.esp32.i2s import I2s
from camless.sim.virtual.esp32.pcnt import Pcnt
from camless.sim.virtual.esp32.rmt import Rmt
from camless.sim.virtual.processor import Event
from camless.sim.virtual.pwm import PwmOutput
from camless.sim.virtual.viper import ViperError

_RESET_CAUSES = {"power": 1, "software": 2, "watchdog": 3, "soft": 5}
_INDEX_LOOK_S = 0.001
_CALLBACK_DELAY_US = 40  # from an interrupt to its scheduled handler; an assumption


class Esp32(Chip):
    platform = "esp32"
    clock_hz = 160_000_000
    console_type = UartConsole
    flash_bytes = 2 << 20
    block_write_s = 0.08  # MicroPython issue 3782
    block_read_s = 0.003  # an assumption
    collect_s = 0.002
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
        self._look_for_index()

    def modules(self) -> dict[str, Any]:
        machine = SimpleNamespace(
            **self.common_machine_names(),
            I2S=Bound(I2s, self._open_i2s),
            PWM=self._open_pwm,
            Timer=Bound(Timer, self._open_timer),
            WDT=lambda timeout: self.watchdog.start(timeout),  # it cannot be stopped, only set anew
            reset_cause=lambda: _RESET_CAUSES[self.reset_cause],
            PWRON_RESET=_RESET_CAUSES["power"],
            WDT_RESET=_RESET_CAUSES["watchdog"],
        )
        esp32 = SimpleNamespace(
            RMT=Bound(Rmt, partial(Rmt, self, self.rmt_channels)), PCNT=Bound(Pcnt, self._open_counter)
        )
        return {"machine": machine, "esp32": esp32}

    def settle(self) -> None:
        if self.i2s:
            self.i2s.settle()
        for pwm in self.pwms:
            pwm.output.settle()

    def call_pin_handler(self, pin: Pin) -> None:
        if pin.handler:
            due = self.cpu.now + _CALLBACK_DELAY_US * self.cpu.cycles_per_us
            self.cpu.at(due, partial(self.schedule, pin.handler, pin))

    def _look_for_index(self, since: int | None = None) -> None:
        """An encoder's edges are not events, so look ahead for those of its index, which has a handler."""
        cpu, encoder = self.cpu, self.wiring.encoder
        since = cpu.now if since is None else since
        until = since + cpu.cycles(_INDEX_LOOK_S)
        if encoder and encoder.shaft.index_pin is not None:
            on_change = self.wiring[encoder.shaft.index_pin].on_change
            rise = encoder.index_rise((since, encoder.position(since)), (until, encoder.position(until)))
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
        self._alarm = cpu.at(due, ring)

    def deinit(self) -> None:
        self._chip.cpu.cancel(self._alarm)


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
