"""Where the firmware and the examples are, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def _folder(name: str) -> Path:
    in_checkout = _PACKAGE.parent.parent / name
    return in_checkout if _PACKAGE.parent.name == "host" and in_checkout.is_dir() else _PACKAGE / f"_{name}"


FIRMWARE_DIR = _folder("firmware")
EXAMPLES_DIR = _folder("tables")
