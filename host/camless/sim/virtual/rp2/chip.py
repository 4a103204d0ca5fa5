"""The `machine` and `rp2` modules of a Pico. A Pico 2 differs in its addresses and its first clock."""

from functools import partial
from types import SimpleNamespace
from typing import Any

from camless.sim.virtual.chip import Bound, Chip, Pin, Watchdog
from camless.sim.virtual.console import UsbConsole
from camless.sim.virtual.rp2.assembler import Program, asm_pio
from camless.sim.virtual.rp2.pio import Pio
from camless.sim.virtual.rp2.pwm import PwmBlock
from camless.sim.virtual.rp2.state_machines import MODELS, StateMachine
from camless.sim.virtual.viper import ViperError

_PIO_BASES = (0x50200000, 0x50300000)
_PWRON_RESET, _WDT_RESET = 1, 3
_WATCHDOG_ENABLE = 1 << 30
_LONGEST_WATCHDOG_MS = 8388
_CHIP_RESET_RP2040, _CHIP_RESET_RP2350 = 0x40064008, 0x4010002C
_RESET_BITS = {
    _CHIP_RESET_RP2040: {"power": 8, "brown-out": 8, "button": 16},
    _CHIP_RESET_RP2350: {"power": 16, "brown-out": 17, "button": 18},
}


class Rp2(Chip):
    platform = "rp2"
    clock_hz = 125_000_000
    console_type = UsbConsole
    flash_bytes = 212 * 4096  # a Pico W's, the smallest
    block_write_s = 0.05  # an assumption: one erase of the usual flash chip
    collect_s = 0.005
    forgetful_resets = ("power", "button", "brown-out")

    def power_up(self) -> None:
        is_rp2350 = self.board == "pico2"
        self.machine = "Raspberry Pi Pico2 with RP2350" if is_rp2350 else "Raspberry Pi Pico with RP2040"
        self._hz = 150_000_000 if is_rp2350 else self.clock_hz
        self._watchdog_base = 0x400D8000 if is_rp2350 else 0x40058000
        chip_reset = _CHIP_RESET_RP2350 if is_rp2350 else _CHIP_RESET_RP2040
        if self.reset_cause in self.forgetful_resets:
            self.retained[chip_reset] = 1 << _RESET_BITS[chip_reset][self.reset_cause]
        self.claimed_machines: set[int] = set()
        """State machines that something else has, as a Pico W's radio has number 4."""
        self.pios = (Pio(), Pio())
        self._pwm = PwmBlock(self)
        self._blocks: dict[int, Any] = dict(zip(_PIO_BASES, self.pios, strict=True))
        self._blocks[0x400A8000 if is_rp2350 else 0x40050000] = self._pwm
        self._blocks[0x400B0028 if is_rp2350 else 0x40054028] = _RawTimer(self)
        self._blocks[0xD0000028 if is_rp2350 else 0xD000001C] = _OutputToggle(self)

    def modules(self) -> dict[str, Any]:
        machine = SimpleNamespace(
            **self.common_machine_names(),
            PWM=self._pwm.open,
            WDT=self._open_watchdog,
            freq=self._freq,
            mem32=_ResetRegisters(self, self._watchdog_base),
            # machine.reset() works through the watchdog
            reset_cause=lambda: (
                _PWRON_RESET if self.reset_cause in (*self.forgetful_resets, "soft") else _WDT_RESET
            ),
            PWRON_RESET=_PWRON_RESET,
            WDT_RESET=_WDT_RESET,
        )
        pio = Bound(Pio, self.pios.__getitem__)
        return {"machine": machine, "rp2": SimpleNamespace(PIO=pio, StateMachine=self._open, asm_pio=asm_pio)}

    def registers_at(self, address: int) -> Any:
        return self._blocks.get(address) or super().registers_at(address)

    def settle(self) -> None:
        for output in self._pwm.outputs:
            output.settle()

    def call_pin_handler(self, pin: Pin) -> None:
        if pin.hard:
            self.cpu.interrupt(partial(self._call_hard, pin))
        elif pin.handler:
            self.schedule(pin.handler, pin)

    def _call_hard(self, pin: Pin) -> None:
        try:
            if pin.handler:
                pin.handler(pin)
        except Exception as error:
            pin.handler = None
            self.report(error)

    def _freq(self, hz: int | None = None) -> int:
        self._hz = hz or self._hz
        return self._hz

    def _open(self, number: int, program: Program, freq: int, **pins: Pin) -> StateMachine:
        if self._hz != self.clock_hz:
            raise ViperError("PIO is modelled only with the system clock at 125 MHz")
        if number in self.claimed_machines:
            raise ValueError("StateMachine claimed by external resource")
        machine = MODELS[program.model](self, program, freq, **pins)
        self.pios[number // 4].add(number % 4, machine)
        return machine

    def _open_watchdog(self, timeout: int) -> Watchdog:
        if timeout > _LONGEST_WATCHDOG_MS:
            raise ValueError("timeout exceeds 8388")
        return self.watchdog.start(timeout)


class _RawTimer:
    """TIMERAWL. It wraps a second after the bench is made, so that tests cross that."""

    def __init__(self, chip: Chip) -> None:
        self._cpu = chip.cpu

    def __getitem__(self, _register: int) -> int:
        return (self._cpu.now // self._cpu.cycles_per_us - 1_000_000 + (1 << 31)) % (1 << 32) - (1 << 31)


class _OutputToggle:
    """SIO's GPIO_OUT_XOR."""

    def __init__(self, chip: Chip) -> None:
        self._pins = chip.pins

    def __setitem__(self, _register: int, mask: int) -> None:
        for number, pin in self._pins.items():
            if mask >> number & 1:
                pin.value(not pin.pad.output)


class _ResetRegisters:
    """machine.mem32, for CHIP_RESET, and the watchdog's CTRL and its eight SCRATCH words."""

    def __init__(self, chip: Chip, base: int) -> None:
        self._chip = chip
        self._ctrl = base
        self._scratch = range(base + 0x0C, base + 0x2C, 4)

    def __getitem__(self, address: int) -> int:
        if address in _RESET_BITS:
            return self._chip.retained[address]
        if address == self._ctrl:
            return _WATCHDOG_ENABLE * self._chip.watchdog.armed
        return self._chip.retained.get(self._scratch.index(address), 0)

    def __setitem__(self, address: int, word: int) -> None:
        if address != self._ctrl:
            self._chip.retained[self._scratch.index(address)] = word
        elif not word & _WATCHDOG_ENABLE:
            self._chip.watchdog.stop()
