"""The emulated Pico as a bench."""

import hashlib
import operator
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch
from rp2040py.peripherals.vreg_and_chip_reset import HAD_POR, HAD_RUN
from rp2040py.rp2040 import RP2040

from camless.errors import BoardError
from camless.sim.bench import Bench, Shaft, Trace
from camless.sim.emulated import image, snapshot
from camless.sim.emulated.encoder import Encoder
from camless.sim.emulated.flash_waits import FlashWaits
from camless.sim.emulated.harness import EmulatedHarness
from camless.sim.emulated.pads import Pads
from camless.sim.emulated.pio import CYCLE_NS, PioDriver
from camless.sim.emulated.usb import UsbHost

_FIRST_ADC_PIN = 26
_ADC_FULL_SCALE = 4095
_WATCHDOG_CTRL = 0x00
_WATCHDOG_SCRATCH0 = 0x0C
_STORED_FOLDER = "camless/"
_LONGEST_BOOT_S = 3.0
_DIVIDER_EXTRA_CYCLES = 8


class _Loop:
    """What rp2040py's compiled loop takes for a simulator. It runs until an alarm stops it."""

    def __init__(self, chip: Any) -> None:
        self.rp2040 = chip
        self.clock = chip.clock
        self.stopped = True
        self.flash_waits: FlashWaits | None = None
        self._end = chip.clock.create_alarm(self._stop)

    def run(self, nanoseconds: float) -> None:
        self.stopped = False
        self._end.schedule(nanoseconds)
        if self.flash_waits:
            self.flash_waits.run(self)
        while not self.stopped:
            execute_batch(self, 1)  # type: ignore[arg-type]

    def _stop(self) -> None:
        self.stopped = True


class _Silence:
    """rp2040py logs every register that it does not model."""

    def debug(self, component: str, message: str) -> None:
        pass

    info = warning = error = debug


def _new_chip() -> Any:
    chip: Any = RP2040()
    chip.logger = _Silence()
    chip.load_bootrom(BOOTROM_B1)
    chip.core.bl_taken = operator.is_  # a debugger's hook on every call: make it cheap
    for access in ("read_uint8", "read_uint16", "read_uint32", "write_uint8", "write_uint16", "write_uint32"):
        # Cython looks for an override on every bus access. Binding each once saves a third of the time.
        setattr(chip, access, getattr(chip, access))
    return chip


class EmulatedPico(Bench):
    """An RP2040 at 125 MHz that boots MicroPython from `uf2`, with `files` in its flash.

    Its time is 0 at power-up, and nothing has run yet. `uf2` defaults to the file that CAMLESS_UF2
    names, or else to the official image.
    """

    def __init__(self, files: Mapping[str, bytes], uf2: Path | None = None) -> None:
        self.received = bytearray()
        self._image = image.load_image(uf2 or image.find_image())
        self._chip = chip = _new_chip()
        chip.flash[: len(self._image.code)] = self._image.code
        chip.simulator = self._loop = _Loop(chip)
        chip.watchdog.on_watchdog_trigger = lambda: self._reset(by_watchdog=True)
        self._divide, chip.sio.update_hardware_divider = chip.sio.update_hardware_divider, self._on_divide
        self._pio = PioDriver(chip)
        self._pads = Pads(chip, self._pio)
        self.harness = EmulatedHarness(chip, self._pads)
        self._usb = UsbHost(chip, self.received)
        self._encoder: Encoder | None = None
        self._earlier_cycles = 0
        self.power_cycle(files)

    @classmethod
    def booted(
        cls, firmware: Mapping[str, bytes], stored: Mapping[str, bytes], uf2: Path | None = None
    ) -> Self:
        """A Pico whose `firmware` has already been imported, from a snapshot that is made once.

        The snapshot is taken when the firmware first reads the watchdog's SCRATCH0, to learn why it
        booted. Until then it must not have looked into the folder camless/, where `stored` goes.
        """
        if not all(path.startswith(_STORED_FOLDER) for path in stored):
            return cls({**firmware, **stored}, uf2)
        files = {**firmware, _STORED_FOLDER: b""}
        pico = cls(files, uf2)
        flash, storage = pico._chip.flash, pico._image.storage
        key = hashlib.sha256(flash[: storage.stop])
        key.update(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))
        key.update(f"{type(pico._chip)} {sys.version}".encode())
        if saved := snapshot.cached(key.hexdigest()[:24], lambda: cls(files, uf2)._boot_and_capture()):
            snapshot.restore(pico._chip, pico._usb, saved)
        flash[storage] = image.change_files(bytes(flash[storage]), stored)
        return pico

    @property
    def seconds(self) -> float:
        return self._chip.clock.nanos / 1e9

    @property
    def busy_cycles(self) -> int:
        """Cycles for which the core has been awake."""
        waits = self._loop.flash_waits
        return self._earlier_cycles + self._chip.core.cycles + (waits.waited_cycles if waits else 0)

    def wait_for_flash(self) -> FlashWaits:
        """From now on, charge each miss of the flash's cache, which begins empty."""
        self._loop.flash_waits = self._loop.flash_waits or FlashWaits(self._chip)
        return self._loop.flash_waits

    def cpu_load(self, seconds: float) -> float:
        """Run for `seconds`, and return the share of them for which the core was awake."""
        before = self.busy_cycles
        self.run(seconds)
        return (self.busy_cycles - before) * CYCLE_NS / (seconds * 1e9)

    def run(self, seconds: float) -> None:
        self._usb.exchange(self.host_reads)
        self._loop.run(round(seconds * 1e9 / CYCLE_NS) * CYCLE_NS)

    def run_until_connected(self) -> None:
        """Run until the USB console is up. MicroPython forgets what was typed before that."""
        deadline_s = self.seconds + 2
        while not self._usb.connected:
            if self.seconds > deadline_s:
                raise BoardError("the emulated Pico does not start; check that its image is MicroPython")
            self.run(0.001)

    def send(self, data: bytes) -> None:
        self._usb.unsent += data

    def watch(self, pin: int) -> None:
        self._pads.watch(pin)

    def trace(self, pin: int) -> Trace:
        return self._pads.trace(pin)

    def net_steps(self, step_pin: int, dir_pin: int) -> int:
        return int(np.where(self.trace(dir_pin).level_at(self.trace(step_pin).rises_s), 1, -1).sum())

    def drive(self, pin: int, level: bool, after_s: float = 0.0) -> None:
        if after_s > 0:
            self._chip.clock.create_alarm(lambda: self.drive(pin, level)).schedule(after_s * 1e9)
        else:
            self._pads.drive(pin, bool(level))

    def set_voltage(self, pin: int, fraction: float) -> None:
        self._chip.adc.channel_values[pin - _FIRST_ADC_PIN] = round(fraction * _ADC_FULL_SCALE)

    def turn(self, shaft: Shaft) -> None:
        if self._encoder:
            self._encoder.stop()
        self._encoder = Encoder(self._chip.clock, self._pads, shaft, self._encoder)

    def read_files(self) -> dict[str, bytes]:
        return image.read_files(bytes(self._chip.flash[self._image.storage]))

    def power_cycle(self, files: Mapping[str, bytes | None] | None = None) -> None:
        if files:
            flash, storage = self._chip.flash, self._image.storage
            flash[storage] = image.change_files(bytes(flash[storage]), files)
        self._chip.sram[:] = bytes(len(self._chip.sram))
        self._reset(by_watchdog=False)

    def press_reset(self) -> None:
        """The RUN pin."""
        self._reset(by_watchdog=False)
        self._chip.vreg_and_chip_reset.record_reset_cause(HAD_RUN)

    def close(self) -> None:
        """Nothing runs outside `run`, so there is nothing to end."""

    def _boot_and_capture(self) -> bytes:
        """Empty if the firmware never gets that far."""
        watchdog, loop, reached = self._chip.watchdog, self._loop, []
        read = watchdog.read_uint32

        def read_and_pause(offset: int) -> int:
            if offset == _WATCHDOG_SCRATCH0:
                reached.append(True)
                loop.stopped = True
            return read(offset)

        watchdog.read_uint32 = read_and_pause
        self.run(_LONGEST_BOOT_S)
        return snapshot.capture(self._chip, self._usb) if reached and self._usb.connected else b""

    def _reset(self, by_watchdog: bool) -> None:
        chip = self._chip
        self._earlier_cycles += chip.core.cycles
        chip.enter_reset(from_watchdog=by_watchdog)
        chip.watchdog.write_uint32(_WATCHDOG_CTRL, 0)
        if not by_watchdog:
            chip.watchdog.reset()
            chip.vreg_and_chip_reset.record_reset_cause(HAD_POR)
        self._pio.reset()
        self._usb.reset()
        self._pads.refresh()
        chip.leave_reset()

    def _on_divide(self, signed: bool) -> None:
        """rp2040py books the divider's latency to the core, whose code already waits that long."""
        self._divide(signed)
        self._earlier_cycles -= _DIVIDER_EXTRA_CYCLES
