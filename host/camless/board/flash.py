"""What `camless flash` does: check the board, install the firmware, and see that it answers."""

import contextlib
import re
from dataclasses import dataclass

from camless.board.build import LAUNCHER, compile_firmware
from camless.board.client import Board, NoFirmwareError
from camless.board.config import encode_rig
from camless.board.connect import RIG_PATH, connect, emulator_for, greet_after_reset
from camless.board.discovery import find_port, how_to_install_micropython
from camless.board.install import Installed, Progress, install
from camless.board.link import BenchLink, Link, SerialLink
from camless.board.repl import Repl
from camless.board.upload import RigSource, as_rig
from camless.errors import BoardError, InputError
from camless.rig.model import Rig
from camless.table.container import checksum

OLDEST_MICROPYTHON = (1, 27)

_CHIPS = {"pico": "RP2040", "pico-w": "RP2040", "pico2": "RP2350", "esp32": "ESP32", "esp32-s3": "ESP32S3"}
_ARM_ARCHITECTURES = range(3, 9)  # as numbered in a .mpy file; a later one runs an earlier one's code


@dataclass(frozen=True)
class Flashed:
    port: str
    micropython: str | None
    """None on `sim`, which has the firmware built in."""
    version: str
    copied: tuple[str, ...]
    backup: str | None
    """The new name of a main.py that was not ours."""
    has_rig: bool
    tables: tuple[str, ...]


def flash(rig: RigSource = None, port: str | None = None, progress: Progress | None = None) -> Flashed:
    """Install or update the firmware, store `rig`, and confirm that the board answers.

    Stored tables are kept, and so is the stored rig if none is given.
    """
    rig = as_rig(rig)
    board = rig.board if rig else "pico"
    if port == "sim":
        with connect(port, rig) as virtual:
            return _confirm(virtual, rig, None, Installed())
    if port == "emu":
        link: Link = BenchLink(port, emulator_for(board)({}))
    else:
        link = SerialLink(port or find_port(board))
    with contextlib.closing(link):
        return flash_over(link, rig, progress)


def flash_over(link: Link, rig: Rig | None = None, progress: Progress | None = None) -> Flashed:
    """`flash`, on a link that is already open."""
    rig_file = {RIG_PATH: encode_rig(rig)} if rig else {}
    was_running = _bring_to_rest(link)
    repl = Repl(link)
    if not repl.enter():
        advice = how_to_install_micropython(rig.board if rig else "pico")
        raise InputError(f"MicroPython does not answer on {link.name}. Check --port. {advice}")
    try:
        micropython, files = _firmware_for(repl, rig)
        installed = install(repl, files | rig_file, progress or (lambda done, total: None))
    except InputError:
        repl.reset() if was_running else repl.exit_raw_repl()
        raise
    repl.reset()
    return _confirm(greet_after_reset(link), rig, micropython, installed)


def _bring_to_rest(link: Link) -> bool:
    """Asks an earlier install to stop on its ramp, which Ctrl-C would not. True if one answers."""
    try:
        board = Board(link, link.patience_s / 2)
    except NoFirmwareError:
        return False
    with contextlib.suppress(BoardError):  # a broken install must not stand in the way
        if not board.status().at_rest:
            board.command("stop")
            board.wait_until_at_rest(60)
    return True


def _firmware_for(repl: Repl, rig: Rig | None) -> tuple[str, dict[str, bytes]]:
    """MicroPython's version and the files that suit it. Raises InputError if none do."""
    repl.run("import os,sys")
    name, version, mpy, machine = repl.value(
        "(sys.implementation.name,tuple(sys.implementation.version[:3]),"
        "getattr(sys.implementation,'_mpy',0),os.uname().machine)"
    )
    chip = re.sub(r"[^A-Z0-9]", "", machine.upper().rpartition(" WITH ")[2])
    boards = [board for board, its_chip in _CHIPS.items() if its_chip == chip]
    if not boards:
        raise InputError(f"{repl.link.name} is a {machine}; camless runs on {', '.join(_CHIPS)}")
    if rig and rig.board not in boards:
        raise InputError(
            f'the rig says board = "{rig.board}", but {repl.link.name} is a {machine}; '
            f'write board = "{boards[0]}" and check the pins, or choose another --port'
        )
    board = rig.board if rig else boards[0]
    release = ".".join(map(str, version))
    files = compile_firmware(board)
    if name != "micropython" or version[:2] < OLDEST_MICROPYTHON:
        need = "camless needs MicroPython {}.{} or later".format(*OLDEST_MICROPYTHON)
    elif not all(_can_load(mpy, data) for path, data in files.items() if path != LAUNCHER):
        need = (
            "that build cannot load this camless's compiled files; update camless, or use the standard build"
        )
    else:
        return release, files
    raise InputError(
        f"{repl.link.name} runs {name} {release}, and {need}. {how_to_install_micropython(board)}"
    )


def _can_load(board_mpy: int, compiled: bytes) -> bool:
    version, sub_version, needed = compiled[1], compiled[2] & 3, compiled[2] >> 2 & 15
    offered = board_mpy >> 10 & 15
    runs = needed == offered or (needed in _ARM_ARCHITECTURES and needed < offered < _ARM_ARCHITECTURES.stop)
    return version == board_mpy & 0xFF and (not needed or (runs and sub_version == board_mpy >> 8 & 3))


def _confirm(board: Board, rig: Rig | None, micropython: str | None, installed: Installed) -> Flashed:
    stored_crc = board.identity["rig"]
    if rig and stored_crc != checksum(encode_rig(rig)):
        said = "; ".join(board.notices) or board.send("status").final
        raise BoardError(f"the firmware runs, but has not taken the rig. The board says: {said}")
    tables = tuple(board.command("list").values("tables"))
    version = board.identity["version"]
    copied, backup = installed.copied, installed.backup
    return Flashed(board.link.name, micropython, version, copied, backup, stored_crc != "none", tables)
