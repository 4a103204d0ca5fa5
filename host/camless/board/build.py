"""Compiling the firmware with mpy-cross."""

import subprocess
import tempfile
import zlib
from functools import lru_cache
from pathlib import Path

from camless.board.sources import firmware_sources
from camless.errors import CamlessError
from camless.rig.boards import architecture, port_name

LAUNCHER = "main.py"
_NO_CHECKSUMS = "= {}"


def compile_firmware(board: str) -> dict[str, bytes]:
    """The firmware's files for a rig's `board`, by path on the board.

    main.py stays source, because MicroPython starts no other kind. It holds the others' checksums.
    """
    sources = firmware_sources(port_name(board))
    launcher = sources.pop(LAUNCHER)
    files = {
        path.removesuffix(".py") + ".mpy": compile_module(path, source, architecture(board))
        for path, source in sources.items()
    }
    checksums = {path: zlib.crc32(data) for path, data in files.items()}
    return files | {LAUNCHER: launcher.replace(_NO_CHECKSUMS, f"= {checksums}", 1).encode()}


@lru_cache(maxsize=256)
def compile_module(path: str, source: str, march: str) -> bytes:
    """One module as a .mpy file. `path` is the name that the board's tracebacks will show."""
    import mpy_cross

    with tempfile.TemporaryDirectory(prefix="camless-") as folder:
        text, compiled = Path(folder, "module.py"), Path(folder, "module.mpy")
        text.write_bytes(source.encode())
        arguments = (f"-march={march}", "-s", path, "-o", str(compiled), str(text))
        process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        complaint = process.communicate()[0].decode(errors="replace")
        if process.returncode:
            raise CamlessError(
                f"mpy-cross cannot compile {path}: {complaint.replace(str(text), path).strip()}"
            )
        return compiled.read_bytes()
