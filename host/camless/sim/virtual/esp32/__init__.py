"""Models of the ESP32's peripherals, as MicroPython 1.27 to 1.29 presents them."""
