"""Inputs, the console's output and the watchdog on RP2."""

import os
import select
import sys
from typing import Callable

import machine
from machine import WDT, Pin, mem32
from micropython import const

_IS_RP2350 = "RP2350" in os.uname().machine
PWM_BASE = 0x400A8000 if _IS_RP2350 else 0x40050000
TIMER_RAW_LOW = 0x400B0028 if _IS_RP2350 else 0x40054028
GPIO_OUT_XOR = (0xD0000028 if _IS_RP2350 else 0xD000001C) - (1 << 32)  # as a signed word
_WATCHDOG_CTRL = 0x400D8000 if _IS_RP2350 else 0x40058000
_WATCHDOG_SCRATCH0 = _WATCHDOG_CTRL + 0x0C  # cleared by losing power, and by the RUN pin
_CHIP_RESET = 0x4010002C if _IS_RP2350 else 0x40064008
# HAD_RUN_LOW and HAD_BOR, or HAD_RUN. An RP2040's brown-out detector fires only as its power is lost.
_NOT_POWER_UP = 3 << 17 if _IS_RP2350 else 1 << 16
_WATCHDOG_ENABLE = 1 << 30
_WATCHDOG_MS = const(4000)
_MARK_BOOTED = const(0xCA01)
_MARK_MOVING = const(0xCA02)
_USB_PACKET = const(64)

_watched: list = []
_stdout = sys.stdout.buffer
_writable = select.poll()
_writable.register(sys.stdout, select.POLLOUT)


def watch_input(number: int, pull_up: bool, _bit: int, _active: int, on_edge: "Callable[[Pin], None]") -> Pin:
    pin = Pin(number, Pin.IN, Pin.PULL_UP if pull_up else Pin.PULL_DOWN)
    pin.irq(on_edge, Pin.IRQ_RISING | Pin.IRQ_FALLING, hard=True)
    _watched.append(pin)
    return pin


def release_inputs() -> None:
    while _watched:
        _watched.pop().irq(None)


def write(buffer: bytearray, start: int, count: int) -> int:
    # The write that fills the FIFO of a host that has stopped reading blocks for 1 s. No later one does.
    # But with the PC asleep or the cable out, polling goes on saying that there is room.
    if not _is_writable():
        return 0
    count = min(count, _USB_PACKET)
    taken = _stdout.write(buffer, start, count) or 0  # type: ignore[call-overload]
    return -1 if taken < count and _is_writable() else taken


def _is_writable() -> bool:
    for _ in _writable.ipoll(0):
        return True
    return False


def boot_cause() -> str:
    mark = mem32[_WATCHDOG_SCRATCH0]
    mem32[_WATCHDOG_SCRATCH0] = _MARK_BOOTED
    if mark == _MARK_MOVING:
        return "watchdog"
    if mark == _MARK_BOOTED or mem32[_CHIP_RESET] & _NOT_POWER_UP:
        return "reset"
    return "power" if machine.reset_cause() == machine.PWRON_RESET else "reset"


class Watchdog:
    def __init__(self) -> None:
        self._timer: WDT | None = None

    def arm(self) -> None:
        mem32[_WATCHDOG_SCRATCH0] = _MARK_MOVING
        self._timer = WDT(timeout=_WATCHDOG_MS)

    def feed(self) -> None:
        if self._timer:
            self._timer.feed()

    def disarm(self) -> None:
        # MicroPython has no call for this, and a watchdog left running would reset the board under mpremote.
        mem32[_WATCHDOG_CTRL] &= ~_WATCHDOG_ENABLE
        mem32[_WATCHDOG_SCRATCH0] = _MARK_BOOTED
        self._timer = None
