"""A Pico as a release left it, for `camless flash` to find. Once it is reset, it is the virtual board.

That has no REPL, and the emulated Pico takes minutes to flash. So here the installer's own code runs in
CPython, on a folder, and until then the old firmware answers as it was recorded.
"""

import builtins
import io
import json
import os
import re
import shutil
from functools import partial
from types import SimpleNamespace

from camless.sim.virtual.board import VirtualBoard
from support.pc import Silent

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_MPY_ARMV6M = 4 << 10 | 3 << 8 | 6


def whole_copy(release, folder):
    """A release's folder lacks each file that is as it was in the releases before it."""
    for each in sorted(path for path in release.parent.iterdir() if path.is_dir() and path <= release):
        shutil.copytree(each, folder, dirs_exist_ok=True)
    return folder


def files_left_by(release):
    """The launcher names every compiled file, whose content is never run again."""
    launcher, board = (release / "board-launcher.txt").read_bytes(), release / "board"
    compiled = dict.fromkeys(re.findall(r"camless_fw/[\w/]+\.mpy", launcher.decode()), b"M\x06old")
    return compiled | {"main.py": launcher} | files_in(board)


def files_in(folder):
    paths = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class ReleasedBoard(Silent):
    def __init__(self, release, folder):
        super().__init__()
        self.bench, self._folder, self._is_raw, self._names = None, folder, False, {}
        self._answers = json.loads((release / "interface.json").read_bytes())["answers"]
        for path, data in files_left_by(release).items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(data)

    def run(self, seconds):
        if self.bench:
            self.bench.run(seconds)
            self.received += self.bench.received
            self.bench.received.clear()

    def send(self, data):
        if self.bench:
            self.bench.send(data)
        elif data == b"\x05A\x01":
            self.received += b"R\x01\xff\xff"  # raw paste, with a window that holds any piece of code
        elif data.endswith(b"\x01"):
            self._is_raw = True
            self.heard.clear()
            self.received += _RAW_PROMPT
        elif not self._is_raw:
            self._answer(data.strip(b"\x02\x03\x15\r").decode().split())
        elif data != b"\x04":
            self.heard += data
        elif not self.heard:
            self.received += b"OK\r\nMPY: soft reboot\r\n" + _RAW_PROMPT
        else:
            self._execute(self.heard.decode())
            self.heard.clear()

    def _answer(self, words):
        if words:
            answer = self._answers["hello TOKEN" if words[0] == "hello" else words[0]]
            self.received += f"{answer.replace('TOKEN', words[-1])}\r\n".encode()

    def _execute(self, code):
        printed, modules = io.StringIO(), self._modules()
        own = {
            "__import__": lambda name, *more: modules.get(name) or __import__(name, *more),
            "open": lambda path, mode: (self._folder / path).open(mode),
            "print": partial(print, file=printed),
        }
        self._names.setdefault("__builtins__", dict(vars(builtins))).update(own)
        exec(code, self._names)
        self.received += f"\x04{printed.getvalue()}\x04\x04>".encode()

    def _modules(self):
        def on_folder(function):
            return lambda *paths: function(*(self._folder / path for path in paths or [""]))

        def entries(path):
            return [(entry.name, entry.stat().st_mode) for entry in path.iterdir()]

        files = {name: getattr(os, name) for name in ("stat", "listdir", "mkdir", "rmdir", "remove")}
        files |= {"rename": os.replace, "ilistdir": entries, "chdir": os.stat}
        micropython = SimpleNamespace(name="micropython", version=(1, 27, 0), _mpy=_MPY_ARMV6M)
        return {
            "os": SimpleNamespace(
                **{name: on_folder(function) for name, function in files.items()},
                statvfs=lambda path: (4096, 4096, 352, 352 - len(files_in(self._folder))),
                uname=lambda: SimpleNamespace(machine="Raspberry Pi Pico with RP2040"),
            ),
            "sys": SimpleNamespace(implementation=micropython),
            "time": SimpleNamespace(sleep_ms=lambda ms: None),
            "machine": SimpleNamespace(reset=self._reset),
        }

    def _reset(self):
        self.bench = VirtualBoard("pico", files_in(self._folder))
        self.bench.reset("button")  # not a power-up, which would start the saved cam
