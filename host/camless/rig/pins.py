"""Whether each pin that a rig names can do its job on the board, and which others could."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from camless.errors import InputError
from camless.rig.boards import BOARDS, RP2_UARTS, backend, port_name
from camless.rig.model import Master, Rig, ServoAxis, Switch
from camless.rig.ready_made import READY_MADE

_Job = Literal["input", "counter", "output", "switch", "adc"]
_OUTPUT_KEYS = ("step_pin", "dir_pin", "enable_pin", "data_pin", "clock_pin", "latch_pin", "tx_pin")
_JOBS: dict[str, _Job] = {"knob_pin": "adc", "led_pin": "switch", "a_pin": "counter", "b_pin": "counter"}
_JOBS |= dict.fromkeys(_OUTPUT_KEYS, "output")


@dataclass(frozen=True)
class _PinUse:
    key: str
    pin: int
    job: _Job
    """A `counter` is an input that must be fast, and a `switch` an output that is off while low."""


def check_pins(rig: Rig) -> list[str]:
    """Raise InputError for the first pin that cannot do its job. Return warnings about the others."""
    _check_stepper_wiring(rig)
    board = BOARDS[rig.board]
    uses = list(_pin_uses(rig))
    taken: dict[int, str] = {}
    warnings = []
    for use in uses:
        fault = _fault_of(use, rig.board, taken)
        if fault:
            free = _able_pins(rig.board, use.job) - set(board.doubtful) - {other.pin for other in uses}
            remedy = f"choose one of {_ranges(free)}" if free else "no pin that can do this job is free"
            raise InputError(f"{use.key} = {use.pin}: GPIO {use.pin} {fault}; {remedy}")
        taken[use.pin] = use.key
        if use.pin in board.doubtful:
            warnings.append(f"{use.key}: GPIO {use.pin} {board.doubtful[use.pin]}")
        if use.pin in board.input_only and use.job in ("input", "counter") and "probe_" not in use.key:
            warnings.append(f"{use.key}: GPIO {use.pin} has no pull resistor of its own; fit one")
    if board.port == "rp2":
        _check_pwm_slices([axis for axis in rig.axis if isinstance(axis, ServoAxis)])
    return warnings


def pins_for(board_name: str, section: type, key: str) -> dict[int, str]:
    """The pins that can do the job of a section's key, each with its catch, if it has one."""
    board, pins = BOARDS[board_name], sorted(_able_pins(board_name, _job_of(section, key)))
    if board.port == "rp2" and key in ("tx_pin", "rx_pin"):
        pins = [pin for pin in pins if pin - (key == "rx_pin") in RP2_UARTS]
    return {pin: board.doubtful.get(pin, "") for pin in pins}


def _pin_uses(rig: Rig) -> Iterator[_PinUse]:
    """Those that the rig's user chose, and not a ready-made board."""
    sections: list[tuple[str, Any]] = [(f"axis {axis.name}: ", axis) for axis in rig.axis]
    sections += [(f"switch {switch.name or number}: ", switch) for number, switch in enumerate(rig.switch, 1)]
    sections += [(f"axis {axis.name}: feedback.", axis.feedback) for axis in rig.steppers]
    names = ("master", "estop", "trigger", "panel", "esp32", "tmc_uart")
    sections += [(f"{name}.", getattr(rig, name)) for name in names]
    for place, section in sections:
        for key, pin in section or ():
            if pin is None or not key.endswith("pin") or _is_built_in(rig, section, key):
                continue
            job = _job_of(type(section), key)
            is_on_while_low = isinstance(section, Switch) and section.active == "low"
            yield _PinUse(place + key, pin, "output" if is_on_while_low else job)


def _job_of(section: type, key: str) -> _Job:
    if key == "pin":
        return "switch" if section is Switch else "output" if section is ServoAxis else "input"
    return "counter" if section is Master else _JOBS.get(key, "input")


def _is_built_in(rig: Rig, section: Any, key: str) -> bool:
    if rig.board in READY_MADE and section is rig.tmc_uart:
        return getattr(section, key) == getattr(READY_MADE[rig.board], key)
    return bool(getattr(section, "socket", None)) and key in ("step_pin", "dir_pin", "enable_pin")


def _fault_of(use: _PinUse, board_name: str, taken: Mapping[int, str]) -> str | None:
    board, ready_made = BOARDS[board_name], READY_MADE.get(board_name)
    if use.pin not in board.pins:
        return f"does not exist on the {board_name}"
    if use.pin in board.reserved:
        return f"{board.reserved[use.pin]} on the {board_name}"
    if use.pin in taken:
        return f"is used twice, here and by {taken[use.pin]}"
    if use.job in ("output", "switch") and use.pin in board.input_only:
        return f"is input-only on the {board_name}"
    if use.job == "adc" and use.pin not in board.adc_pins:
        return f"has no ADC on the {board_name}"
    if ready_made and use.pin in ready_made.mosfets:
        words = f"switches the MOSFET {ready_made.mosfets[use.pin]} on the {board_name}"
        return None if use.job == "switch" else f'{words}, which suits only a switch with active = "high"'
    if ready_made and use.job in ("counter", "output", "switch") and use.pin not in ready_made.fast_pins:
        return f"is a slow input, behind a filter, on the {board_name}"
    return None


def _able_pins(board_name: str, job: _Job) -> set[int]:
    return {pin for pin in BOARDS[board_name].pins if not _fault_of(_PinUse("", pin, job), board_name, {})}


def _ranges(pins: set[int]) -> str:
    firsts = sorted(pin for pin in pins if pin - 1 not in pins)
    lasts = sorted(pin for pin in pins if pin + 1 not in pins)
    return ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


def _check_stepper_wiring(rig: Rig) -> None:
    if port_name(rig.board) != "esp32" and rig.esp32 != type(rig.esp32)():
        raise InputError(f"[esp32] does not apply to the {rig.board}; remove the section, or change board")
    shifted = backend(rig) == "i2s"
    for key, wire in (("data_pin", "SER"), ("clock_pin", "SRCLK"), ("latch_pin", "RCLK")):
        if shifted and getattr(rig.esp32, key) is None:
            raise InputError(f"esp32.{key} is missing; give the GPIO that is wired to the 74HC595's {wire}")
        if not shifted and getattr(rig.esp32, key) is not None:
            raise InputError(f'esp32.{key} is for a 74HC595; add steppers = "i2s", or remove the key')
    for axis in rig.steppers:
        if rig.board in READY_MADE and axis.step_pin is None:
            sockets = ", ".join(READY_MADE[rig.board].sockets)
            raise InputError(f"axis {axis.name}: socket is missing; say which has its motor, of {sockets}")
        probes = (axis.probe_step_pin is not None) + (axis.probe_dir_pin is not None)
        if probes and not shifted:
            raise InputError(
                f"axis {axis.name}: only a 74HC595 needs probe_step_pin and probe_dir_pin; remove them"
            )
        if probes == 1:
            raise InputError(f"axis {axis.name}: give both probe_step_pin and probe_dir_pin, or neither")
        for key, wire in (("step_pin", "STEP"), ("dir_pin", "DIR")):
            if shifted and getattr(axis, key) is not None:
                raise InputError(f"axis {axis.name}: with I2S the 74HC595 carries {wire}; remove {key}")
            if not shifted and getattr(axis, key) is None:
                raise InputError(f"axis {axis.name}: {key} is missing; give the GPIO that is wired to {wire}")


def _check_pwm_slices(servos: list[ServoAxis]) -> None:
    """An RP2 PWM slice has one period and two channels: GPIO 2n and 2n + 1, and again 16 higher."""
    for number, servo in enumerate(servos):
        for other in servos[:number]:
            clash = f"axis {servo.name}: pin = {servo.pin}: GPIO {servo.pin} shares its PWM"
            with_other = f"with GPIO {other.pin} of axis {other.name}"
            if servo.pin % 16 == other.pin % 16:
                raise InputError(f"{clash} channel {with_other}; choose pins that are not 16 apart")
            if servo.pin % 16 // 2 == other.pin % 16 // 2 and servo.frame_hz != other.frame_hz:
                raise InputError(f"{clash} period {with_other}; give both one frame_hz, or move a pin")
