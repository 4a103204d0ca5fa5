"""The camless firmware, for stock MicroPython 1.27 and later."""

VERSION = "0.2.0"
PROTOCOL = 1
