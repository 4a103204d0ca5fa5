"""The emulated Pico: an unmodified MicroPython image on rp2040py, which is the `emu` extra."""
