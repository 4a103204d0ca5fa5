"""Whether a board can be wired as a rig says: its pins, its drivers' UART and its axes' encoders."""

from camless.errors import InputError
from camless.rig.axes import USUAL_FULL_STEPS_A_TURN
from camless.rig.boards import RP2_UARTS, port_name
from camless.rig.model import Rig, StepperAxis
from camless.rig.pins import check_pins
from camless.rig.slip import slip_warnings
from camless.rig.tmc import CAUTIOUS_CURRENT_A

_ESP32_UART = 1  # the first carries the console
_COOL_CURRENT_A = 1.4


def check_wiring(rig: Rig) -> list[str]:
    """Raise InputError for the first thing that cannot work. Return warnings about the others."""
    warnings = check_pins(rig)
    if rig.tmc_uart:
        uart_number(rig)
    for axis in rig.axis:
        warnings += _driver_warnings(axis) if isinstance(axis, StepperAxis) else []
    return warnings + slip_warnings(rig)


def uart_number(rig: Rig) -> int:
    assert rig.tmc_uart
    if port_name(rig.board) != "rp2":
        return _ESP32_UART
    tx_pin, rx_pin = rig.tmc_uart.tx_pin, rig.tmc_uart.rx_pin
    number = RP2_UARTS.get(tx_pin)
    if number is None or RP2_UARTS.get(rx_pin - 1) != number:
        raise InputError(
            f"tmc_uart: tx_pin = {tx_pin} and rx_pin = {rx_pin} are not the pins of one UART; "
            "choose 0 and 1, 4 and 5, 8 and 9, 12 and 13, 16 and 17, or 20 and 21"
        )
    return number


def _driver_warnings(axis: StepperAxis) -> list[str]:
    tmc, warnings = axis.tmc, []
    if tmc is None:
        return []
    if tmc.current_a is None:
        warnings.append(
            f"Axis {axis.name} has no current_a, so it gets {CAUTIOUS_CURRENT_A} A. "
            "Under [axis.tmc], give about 70 % of the motor's rated current."
        )
    if tmc.real_current_a > _COOL_CURRENT_A:
        warnings.append(
            f"Above {_COOL_CURRENT_A} A, the driver of axis {axis.name} needs a heat sink and a fan."
        )
    turn_steps = axis.steps_per_rev or USUAL_FULL_STEPS_A_TURN * tmc.microsteps
    if turn_steps / tmc.microsteps not in (USUAL_FULL_STEPS_A_TURN, 2 * USUAL_FULL_STEPS_A_TURN):
        warnings.append(
            f"steps_per_rev and microsteps give axis {axis.name} a motor of {turn_steps / tmc.microsteps:g} "
            "full steps a turn, and most have 200 or 400. See that steps_per_unit counts the same microsteps."
        )
    if axis.homes_by_stall:
        least_speed = float(turn_steps / axis.resolution)
        if axis.homing_speed < least_speed:
            warnings.append(
                f"StallGuard is unreliable below one turn a second, so axis {axis.name} may not notice its "
                f"end stop. Give it a home_speed of at least {least_speed:.3g}."
            )
    return warnings
