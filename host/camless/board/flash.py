"""Installing the firmware.

Changed files are first copied to a folder of their own and checked, while the old firmware stays
whole. Then main.py is removed, the files are renamed into place, and main.py comes back last. So a
power cut leaves the old firmware, the new one, or for a moment none: never a mixture that runs.
"""

import base64
import contextlib
import itertools
import re
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath

from camless.board.build import LAUNCHER, compile_firmware
from camless.board.client import Board, NoFirmwareError
from camless.board.config import encode_rig
from camless.board.connect import RIG_PATH, connect, emulator_for, greet_after_reset
from camless.board.discovery import find_port, how_to_install_micropython
from camless.board.link import BenchLink, Link, SerialLink
from camless.board.repl import LAUNCHER_MARK, Repl
from camless.board.sources import PACKAGE
from camless.board.upload import RigSource, as_rig
from camless.errors import BoardError, InputError
from camless.rig.model import Rig
from camless.table.container import checksum

OLDEST_MICROPYTHON = (1, 27)
STAGE = "camless_new"

Progress = Callable[[int, int], None]
"""(bytes copied, bytes to copy)"""

_CHIPS = {"pico": "RP2040", "pico-w": "RP2040", "pico2": "RP2350", "esp32": "ESP32", "esp32-s3": "ESP32S3"}
_CHUNK_BYTES = 1536
_SPARE_BLOCKS = 8  # littlefs needs two for each folder, and some to rewrite one
_ARM_ARCHITECTURES = range(3, 9)  # as numbered in a .mpy file; a later one runs an earlier one's code

_TOOLS = """
import os,sys
from binascii import a2b_base64 as decode,crc32
def walk(path):
 try: is_folder=os.stat(path)[0]&0x4000
 except OSError: return
 if is_folder:
  for name in os.listdir(path): yield from walk(path+'/'+name)
 yield path,is_folder
def summary(path):
 crc=0
 try:
  with open(path,'rb') as f:
   while part:=f.read(2048): crc=crc32(part,crc)
   return f.tell(),crc
 except OSError: return 0,-1
def survey(*paths): return {p:summary(p) for top in paths for p,is_folder in walk(top) if not is_folder}
def erase(*paths):
 for top in paths:
  for p,is_folder in list(walk(top)): (os.rmdir if is_folder else os.remove)(p)
def folders(*paths):
 for p in paths:
  try: os.stat(p)
  except OSError: os.mkdir(p)
"""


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
            return _confirm(virtual, rig, None, (), None)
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
        copied, backup = _install(repl, files | rig_file, progress or (lambda done, total: None))
    except InputError:
        repl.reset() if was_running else repl.exit_raw_repl()
        raise
    repl.reset()
    try:
        board = greet_after_reset(link)
    except NoFirmwareError:
        raise BoardError(
            f"the firmware is on {link.name}, but does not start. Run `mpremote repl` and press Ctrl-D "
            "to see why; a boot.py that never ends is one cause"
        ) from None
    return _confirm(board, rig, micropython, copied, backup)


def _bring_to_rest(link: Link) -> bool:
    """Ctrl-C would stop a motor dead, so an earlier install is asked to ramp down. True if one answers."""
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


def _install(
    repl: Repl, files: Mapping[str, bytes], progress: Progress
) -> tuple[tuple[str, ...], str | None]:
    repl.run(f"{_TOOLS}os.chdir('/')\nerase({STAGE!r})")
    present = repl.value(f"survey({PACKAGE!r},{LAUNCHER!r},{RIG_PATH!r})")
    changed = [path for path, data in files.items() if present.get(path) != _summary(data)]
    stale = [path for path in present if path not in files and path != RIG_PATH]
    if not changed and not stale:
        return (), None
    paths = [*(path for path in changed if path != LAUNCHER), LAUNCHER]
    staged = {f"{STAGE}/{number}": path for number, path in enumerate(paths)}

    retire, backup = f"erase({LAUNCHER!r})", None
    if repl.launcher() not in (LAUNCHER_MARK, None):
        taken = repl.value("os.listdir()")
        backup = next(name for n in itertools.count(1) if (name := f"main-backup-{n}.py") not in taken)
        retire = f"os.rename({LAUNCHER!r},{backup!r})"
    replaced = [path for path in paths if path in present and path.startswith(PACKAGE)] + stale
    if not _has_room(repl, [len(files[path]) for path in paths], [present[path][0] for path in replaced]):
        repl.run(f"{retire}\nerase(*{replaced!r})")  # the old firmware must make way first
        retire = ""

    _copy(repl, {name: files[path] for name, path in staged.items()}, progress)
    folders = sorted({str(folder) for path in paths for folder in PurePosixPath(path).parents} - {"."})
    repl.run(
        f"{retire}\nerase(*{stale!r})\nfolders(*{folders!r})\n"
        f"for old,new in {list(staged.items())!r}: os.rename(old,new)\nerase({STAGE!r})"
    )
    return tuple(changed), backup


def _has_room(repl: Repl, new_sizes: list[int], old_sizes: list[int]) -> bool:
    """Whether the new files fit beside the old. Raises InputError if they do not even fit in their place."""
    block_bytes, _, _, free = repl.value("os.statvfs('/')[:4]")
    needed, freed = (sum(-(-size // block_bytes) for size in sizes) for sizes in (new_sizes, old_sizes))
    if needed + _SPARE_BLOCKS > free + freed:
        raise InputError(
            f"the flash of {repl.link.name} is full: the firmware needs "
            f"{(needed + _SPARE_BLOCKS - free - freed) * block_bytes // 1024} kB more. "
            "Delete tables or other files: `mpremote ls camless` lists, `mpremote rm FILE` deletes"
        )
    return needed + _SPARE_BLOCKS <= free


def _copy(repl: Repl, files: Mapping[str, bytes], progress: Progress) -> None:
    """Base64 halves the time that mpremote's own fs_writefile takes for compiled code."""
    done, total = 0, sum(map(len, files.values()))
    repl.run(f"folders({STAGE!r})")
    for path, data in files.items():
        repl.run(f"f=open({path!r},'wb')")
        for start in range(0, len(data), _CHUNK_BYTES):
            chunk = data[start : start + _CHUNK_BYTES]
            repl.run(f"f.write(decode({base64.b64encode(chunk)!r}))")
            done += len(chunk)
            progress(done, total)
        repl.run("f.close()")
    if repl.value(f"survey({STAGE!r})") != {path: _summary(data) for path, data in files.items()}:
        raise BoardError("the firmware was damaged on its way to the board; check the cable and flash again")


def _summary(data: bytes) -> tuple[int, int]:
    return len(data), zlib.crc32(data)


def _confirm(
    board: Board, rig: Rig | None, micropython: str | None, copied: tuple[str, ...], backup: str | None
) -> Flashed:
    stored_crc = board.identity["rig"]
    if rig and stored_crc != checksum(encode_rig(rig)):
        said = "; ".join(board.notices) or board.send("status").final
        raise BoardError(f"the firmware runs, but has not taken the rig. The board says: {said}")
    tables = tuple(board.command("list").values("tables"))
    version = board.identity["version"]
    return Flashed(board.link.name, micropython, version, copied, backup, stored_crc != "none", tables)
