"""Models of the peripherals of the RP2040 and RP2350."""
