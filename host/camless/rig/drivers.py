"""Stepper driver timings. The figures are second-hand; docs/rig-files.md gives their sources."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DriverTiming:
    pulse_us: float  # shortest STEP high, and shortest STEP low
    dir_us: float  # DIR set-up, and DIR hold
    enable_ms: float  # from enable to the first step


DRIVERS = {
    "a4988": DriverTiming(1.0, 0.2, 1.0),
    "drv8825": DriverTiming(1.9, 0.65, 1.7),
    "tmc2209": DriverTiming(0.1, 0.1, 130.0),
    "tb6600": DriverTiming(3.0, 1.5, 250.0),
    "dm542": DriverTiming(2.5, 5.0, 200.0),
}
UNKNOWN_DRIVER = DriverTiming(5.0, 10.0, 250.0)
