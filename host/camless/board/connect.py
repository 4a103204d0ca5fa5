"""Opening a board by the name that --port gives."""

import contextlib
from collections.abc import Mapping
from typing import TYPE_CHECKING

from camless.board.client import AtPromptError, Board, NoFirmwareError
from camless.board.discovery import find_port
from camless.board.link import BenchLink, Link, PortLostError, SerialLink
from camless.board.usb import remember
from camless.errors import BoardError, InputError, needs_extra
from camless.machine.parts import parts_of
from camless.machine.wiring import release_inputs
from camless.payload.build import compile_firmware
from camless.payload.config import encode_rig
from camless.payload.official import BUILDS
from camless.rig.boards import probe_wires
from camless.rig.model import Rig
from camless.sim.bench import Bench

if TYPE_CHECKING:
    from camless.sim.emulated.pico import EmulatedPico

BENCHES = ("sim", "emu")
RIG_PATH = "camless/rig"
TABLE_PATH = "camless/{}.cam"

_BOOT_PATIENCES = 5  # booting is silent, and can take an emulator behind a socket minutes


def connect(
    port: str | None = None, rig: Rig | None = None, tables: Mapping[str, bytes] | None = None
) -> Board:
    """Open a device, a pyserial URL, `sim`, `emu`, or by default the one board that is plugged in.

    `sim` and `emu` are new each time, and start with `rig` and `tables` stored.
    A real board is left as it is.
    """
    if port in BENCHES:
        files = {TABLE_PATH.format(name): data for name, data in (tables or {}).items()}
        return attach(BenchLink(port, new_bench(port, rig, files)))
    link = SerialLink(port or find_port(rig.board if rig else None))
    board = attach(link)
    remember(link.usb)
    return board


def attach(link: Link) -> Board:
    """Greet the firmware, starting it first if it was left at MicroPython's prompt."""
    try:
        try:
            return Board(link)
        except AtPromptError:
            from camless.board.repl import restart_firmware

            if not restart_firmware(link):
                raise
            return greet_after_reset(link)
    except BaseException:
        link.close()
        raise


def greet_after_reset(link: Link) -> Board:
    """A board with its own USB leaves the bus when it resets. One behind a USB bridge does not."""
    patience_s = _BOOT_PATIENCES * link.patience_s
    deadline_s = link.seconds + patience_s
    try:
        while link.seconds < deadline_s:  # a dead port can stay listed for a while, and even open
            with contextlib.suppress(PortLostError):
                return Board(link, patience_s)
            link.reopen()
        return Board(link, patience_s)
    except NoFirmwareError:
        raise BoardError(
            f"camless is on {link.name}, but does not start; `camless flash` mends a damaged or outdated "
            "install. If that does not help, run `mpremote repl` and press Ctrl-D to see why"
        ) from None


def new_bench(
    kind: str, rig: Rig | None = None, files: Mapping[str, bytes] | None = None, strict: bool = False
) -> Bench:
    """A `sim` or `emu` bench with the firmware, `rig` and `files` in its flash.

    The firmware has not yet read them, or touched a pin. `strict` is VirtualBoard's.
    """
    board = rig.board if rig else "pico"
    stored = ({RIG_PATH: encode_rig(rig)} if rig else {}) | dict(files or {})
    if kind == "sim":
        from camless.sim.virtual.board import VirtualBoard

        bench: Bench = VirtualBoard(board, stored, strict=strict, wires=probe_wires(rig) if rig else None)
    else:
        bench = emulator_for(board).booted(compile_firmware(board), stored)
    if rig:
        release_inputs(bench, rig)
        parts_of(bench, rig)
    return bench


def emulator_for(board: str) -> "type[EmulatedPico]":
    if BUILDS[board].chip != "RP2040":
        raise InputError(f'emu is an RP2040, but the rig says board = "{board}"; use --port sim for it')
    try:
        from camless.sim.emulated.pico import EmulatedPico
    except ImportError:
        raise InputError(f"the emulated Pico {needs_extra('emu')}. Or use --port sim") from None
    return EmulatedPico
