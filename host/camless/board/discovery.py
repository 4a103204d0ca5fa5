"""Finding the one board that is plugged in."""

from serial.tools.list_ports import comports

from camless.errors import InputError

_USB_VENDORS = {
    0x2E8A: "Raspberry Pi",
    0xF055: "MicroPython",
    0x303A: "Espressif",
    0x10C4: "CP210x",
    0x1A86: "CH340",
    0x0403: "FTDI",
}

_PICO_RECIPE = (
    "hold BOOTSEL while you plug it in, then copy the .uf2 file from https://micropython.org/download/{} "
    "to the drive that appears"
)
_ESP32_RECIPE = (
    "get the .bin file from https://micropython.org/download/{}, run `pip install esptool`, "
    "`esptool erase-flash` and `esptool write-flash {} FILE.bin`"
)
_RECIPES = {
    "pico": _PICO_RECIPE.format("RPI_PICO/"),
    "pico-w": _PICO_RECIPE.format("RPI_PICO_W/"),
    "pico2": _PICO_RECIPE.format("RPI_PICO2/"),
    "esp32": _ESP32_RECIPE.format("ESP32_GENERIC/", "0x1000"),
    "esp32-s3": _ESP32_RECIPE.format("ESP32_GENERIC_S3/", "0"),
}


def how_to_install_micropython(board: str) -> str:
    return f"To install MicroPython on the {board}: {_RECIPES[board]}."


def find_port(board: str = "pico") -> str:
    """The device of the only likely board. `board` chooses the advice for when there is none."""
    ports = [port for port in comports() if port.vid in _USB_VENDORS]
    if len(ports) > 1:
        found = ", ".join(sorted(f"{port.device} ({_USB_VENDORS[port.vid or 0]})" for port in ports))
        raise InputError(f"more than one board may be plugged in: {found}; choose one with --port")
    if not ports:
        raise InputError(
            "no board found. Plug one in with a cable that carries data, or try --port sim. "
            f"A new Pico shows no port until it has MicroPython. {how_to_install_micropython(board)}"
        )
    return ports[0].device
