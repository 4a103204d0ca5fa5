"""machine.PWM and the slices' CTR and TOP. Follows MicroPython's ports/rp2/machine_pwm.c."""

from dataclasses import dataclass

from camless.sim.virtual.chip import Chip, Pin
from camless.sim.virtual.pwm import PwmOutput
from camless.sim.virtual.viper import ViperError

_TOP_MAX = 65534
_CTR, _TOP, _SLICE_WORDS = 2, 4, 5


@dataclass
class _Slice:
    started: int
    count_cycles: float
    top: int


class PwmBlock:
    def __init__(self, chip: Chip) -> None:
        self.outputs: list[PwmOutput] = []
        self._chip = chip
        self._slices: dict[int, _Slice] = {}

    def open(self, pin: Pin, *, freq: int, duty_ns: int) -> "Pwm":
        cpu = self._chip.cpu
        sixteenths = -(-16 * cpu.hz // (_TOP_MAX * freq))
        top = round(16 * cpu.hz / (sixteenths * freq)) - 1
        pwm_slice = self._slices.get(pin.number >> 1 & 7)
        if pwm_slice is None or (pwm_slice.count_cycles, pwm_slice.top) != (sixteenths / 16, top):
            pwm_slice = self._slices[pin.number >> 1 & 7] = _Slice(cpu.now, sixteenths / 16, top)
        pin.init(Pin.OUT, value=0)
        output = PwmOutput(cpu, pin.pad, pwm_slice.started, pwm_slice.count_cycles * (top + 1))
        pin.hand_to(output.stop)
        self.outputs.append(output)
        pwm = Pwm(output, pwm_slice.count_cycles, cpu.hz)
        pwm.duty_ns(duty_ns)
        return pwm

    def __getitem__(self, word: int) -> int:
        number, register = divmod(word, _SLICE_WORDS)
        pwm_slice = self._slices[number]
        if register == _TOP:
            return pwm_slice.top
        if register == _CTR:
            return int((self._chip.cpu.now - pwm_slice.started) / pwm_slice.count_cycles) % (
                pwm_slice.top + 1
            )
        raise ViperError(f"PWM: reading word {word} is not modelled")


@dataclass
class Pwm:
    _output: PwmOutput
    _count_cycles: float
    _hz: int

    def duty_ns(self, width_ns: int) -> None:
        counts = round(width_ns * self._hz / self._count_cycles / 1e9)
        self._output.set_width(round(counts * self._count_cycles))

    def deinit(self) -> None:
        self._output.stop()
