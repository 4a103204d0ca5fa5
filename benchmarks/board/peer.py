"""micropython-stepper on the same emulated Pico. It has no cams, so it runs at constant speeds."""

from importlib.metadata import distribution

import numpy as np
from meters import Rows, cpu_percent, unevenness

from camless.sim.emulated.pico import EmulatedPico

_STEP_PIN = 2
_PROGRAM = """
import time
from stepper import Stepper
motor = Stepper(2, 3, speed_sps={rate_hz})
motor.free_run(1)
while True:
    time.sleep_ms(60)
"""


def _running(rate_hz: int) -> EmulatedPico:
    source = distribution("micropython-stepper").locate_file("stepper/__init__.py").read_bytes()
    pico = EmulatedPico({"stepper.py": source, "main.py": _PROGRAM.format(rate_hz=rate_hz).encode()})
    pico.watch(_STEP_PIN)
    while len(pico.trace(_STEP_PIN).rises_s) < 10:
        assert pico.seconds < 5, bytes(pico.received)
        pico.run(0.01)
    pico.watch(_STEP_PIN)
    return pico


def evenness(rate_hz: int) -> Rows:
    pico = _running(rate_hz)
    load = cpu_percent(pico)
    return [
        (f"Unevenness at a constant {rate_hz:,} steps/s", unevenness(pico.trace(_STEP_PIN).rises_s)),
        (f"CPU, one axis at {rate_hz:,} steps/s", load),
    ]


def highest_rate() -> Rows:
    """The best of what it delivers, asked for ever more."""
    rates_hz = []
    for asked_hz in (8_000, 10_000, 12_000, 16_000, 25_000):
        pico = _running(asked_hz)
        pico.run(0.03)
        rates_hz.append(1 / np.diff(pico.trace(_STEP_PIN).rises_s).mean())
    return [("Highest step rate", f"{max(rates_hz):,.0f} steps/s on 1 axis")]
