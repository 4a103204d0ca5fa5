"""What each board has: its pins, the hardware that times its pulses, its highest step rate, and its lag."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from camless.errors import InputError
from camless.rig.model import Axis, Rig, ServoAxis, StepperAxis
from camless.rig.ready_made import READY_MADE, ReadyMade

PIO_MAX_RATE_HZ = 1_250_000
RMT_MAX_RATE_HZ = 20_000
I2S_MAX_RATE_HZ = 62_500
I2S_FRAME_US = 8
RP2_UARTS = {0: 0, 4: 1, 8: 1, 12: 0, 16: 0, 20: 1, 24: 1, 28: 0}  # by TX pin; RX is one higher
SHIFT_REGISTER_PIN = 100
"""A bench shows output Qn of the 74HC595 as pin 100 + n. A second, chained one follows from 108."""

Backend = Literal["pio", "rmt", "i2s"]
_LAG_MS: dict[Backend, float] = {"pio": 1.5, "rmt": 5.0, "i2s": 16.0}
_MAX_ENCODER_RPM: dict[Backend, float] = {"pio": math.inf, "rmt": 10_000, "i2s": 9000}


@dataclass(frozen=True)
class Board:
    port: Literal["rp2", "esp32"]
    """MicroPython's port, and the firmware's folder in ports/."""
    architecture: str
    """For mpy-cross -march."""
    pins: frozenset[int]
    adc_pins: frozenset[int]
    reserved: Mapping[int, str]
    """Pins that the board itself needs, with the reason."""
    doubtful: Mapping[int, str]
    """Pins that work, with a catch."""
    input_only: frozenset[int] = frozenset()


def _pico(architecture: str, reserved: Mapping[int, str]) -> Board:
    return Board("rp2", architecture, frozenset(range(30)), frozenset({26, 27, 28}), reserved, {})


_POWER = dict.fromkeys((23, 24, 29), "is wired to the board's power supply")
_FLASH = "is wired to the flash"
_CONSOLE = "carries the console"
_STRAPPING = "is a strapping pin: its level at reset decides how the chip boots, and it may toggle then"

BOARDS = {
    "pico": _pico("armv6m", _POWER),
    "pico-w": _pico("armv6m", dict.fromkeys((23, 24, 25, 29), "is wired to the radio")),
    "pico2": _pico("armv6m", _POWER),  # its Cortex-M33 also runs this code, which the emulator has tested
    "esp32": Board(
        "esp32",
        "xtensawin",
        pins=frozenset(range(40)) - {20, 24, 28, 29, 30, 31},
        adc_pins=frozenset({0, 2, 4, 12, 13, 14, 15, 25, 26, 27, *range(32, 40)}),
        reserved=dict.fromkeys(range(6, 12), _FLASH) | dict.fromkeys((1, 3), _CONSOLE),
        doubtful=dict.fromkeys((0, 2, 5, 12, 15), _STRAPPING)
        | dict.fromkeys((16, 17), "is taken on modules with PSRAM, such as the WROVER")
        | dict.fromkeys((37, 38), "is not brought out on most modules"),
        input_only=frozenset(range(34, 40)),
    ),
    "esp32-s3": Board(
        "esp32",
        "xtensawin",
        pins=frozenset(range(49)) - {22, 23, 24, 25},
        adc_pins=frozenset(range(1, 19)),
        reserved=dict.fromkeys(range(26, 33), _FLASH) | dict.fromkeys((19, 20, 43, 44), _CONSOLE),
        doubtful=dict.fromkeys((0, 3, 45, 46), _STRAPPING)
        | dict.fromkeys(range(33, 38), "is taken on modules with octal flash or PSRAM"),
    ),
}


def _fitted(board: ReadyMade) -> Board:
    bare, reserved = BOARDS[board.bare_board], board.driver_pins()
    return replace(bare, adc_pins=bare.adc_pins - set(reserved), reserved=reserved, doubtful=board.doubtful)


BOARDS |= {name: _fitted(board) for name, board in READY_MADE.items()}


def port_name(board: str) -> str:
    return BOARDS[board].port


def architecture(board: str) -> str:
    return BOARDS[board].architecture


def backend(rig: Rig) -> Backend:
    """The hardware that times the rig's step pulses."""
    return "pio" if port_name(rig.board) == "rp2" else rig.esp32.steppers


def lag_ms(rig: Rig) -> float:
    """From the moment that the firmware works a position out to the moment that the pins show it."""
    return _LAG_MS[backend(rig)]


def max_encoder_rpm(rig: Rig) -> float:
    """Cam cycles a minute. Above this, the angle that makes up for the lag no longer fits 32 bits."""
    return _MAX_ENCODER_RPM[backend(rig)] if rig.master.has_shaft else math.inf


def max_step_rate_hz(rig: Rig, axis: Axis) -> float:
    if isinstance(axis, ServoAxis):
        return PIO_MAX_RATE_HZ  # no pulse carries a servo's steps, so only the kernel's range binds
    # An ESP32's processor handles every step, and has time for two axes at the top rate.
    share = min(1, 2 / len(rig.steppers))
    match backend(rig):
        case "pio":  # one program serves all steppers, so all get the widest pulse
            widest_us = max(other.timing.pulse_us for other in rig.steppers)
            return min(PIO_MAX_RATE_HZ, 1e6 / (2 * widest_us + 0.1))
        case "rmt":
            return min(share * RMT_MAX_RATE_HZ, 1e6 / (4 * axis.timing.pulse_us))
        case "i2s":
            return I2S_MAX_RATE_HZ * min(share, 1 / math.ceil(axis.timing.pulse_us / I2S_FRAME_US))


def even_step_rate_hz(rig: Rig) -> float:
    """Above this, RMT's channels hold each other up, and trains start milliseconds late."""
    steppers = len(rig.steppers)
    return RMT_MAX_RATE_HZ / steppers if backend(rig) == "rmt" and steppers > 1 else math.inf


def bench_pins(rig: Rig, axis: StepperAxis) -> tuple[int, int]:
    """The pins of a bench that show an axis's STEP and DIR."""
    if backend(rig) == "i2s":
        step_pin = SHIFT_REGISTER_PIN + 4 * rig.steppers.index(axis)
        return step_pin, step_pin + 2
    if axis.step_pin is None or axis.dir_pin is None:
        raise InputError(f"axis {axis.name}: give both step_pin and dir_pin")
    return axis.step_pin, axis.dir_pin


def probe_pins(rig: Rig, axis: StepperAxis) -> tuple[int, int] | None:
    """The pins at which the board can count the axis's own pulses, if there are any."""
    if backend(rig) != "i2s":
        return bench_pins(rig, axis)
    if axis.probe_step_pin is None or axis.probe_dir_pin is None:
        return None
    return axis.probe_step_pin, axis.probe_dir_pin


def probe_wires(rig: Rig) -> dict[int, int]:
    """For each pin that counts pulses, the bench's pin that they come from."""
    pairs = [zip(probe_pins(rig, axis) or (), bench_pins(rig, axis), strict=False) for axis in rig.steppers]
    return {counting: pulsing for pair in pairs for counting, pulsing in pair}


def esp32_wiring(rig: Rig, axis: StepperAxis) -> dict[str, Any]:
    """What the firmware's ESP32 port needs to know of an axis, beyond its keys."""
    return {"step_output": 4 * rig.steppers.index(axis), "probe_pins": probe_pins(rig, axis)}
