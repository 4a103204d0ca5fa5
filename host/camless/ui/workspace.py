"""The one folder that the page may read and write."""

import hashlib
import itertools
import os
import re
import threading
from dataclasses import dataclass
from pathlib import Path

from camless.errors import InputError
from camless.files.atomic import write_atomically
from camless.files.cam_file import DRAWING_SUFFIXES, POINTS_SUFFIXES, Folder
from camless.files.examples import RIG_EXAMPLES_DIR, example_names
from camless.files.models import MAX_STEP_BYTES
from camless.files.stl import MAX_STL_BYTES
from camless.files.text import MAX_TEXT_BYTES, read_bytes, read_text
from camless.files.toml_file import read_toml
from camless.resources import EXAMPLES_DIR
from camless.ui import Json
from camless.ui.editing import plain, with_keys

MAX_TOML_BYTES = 4_000_000
_KINDS = dict.fromkeys(DRAWING_SUFFIXES, "outline") | dict.fromkeys(
    (*POINTS_SUFFIXES, ".txt", ".dat"), "points"
)
_LIMITS = {".stl": MAX_STL_BYTES, ".step": MAX_STEP_BYTES, ".stp": MAX_STEP_BYTES, ".toml": MAX_TOML_BYTES}
_FILE_NAME = re.compile(r'[^./\\:*?"<>|\x00-\x1f][^/\\:*?"<>|\x00-\x1f]{0,150}')
_RIG_KEY = re.compile(r"^\s*(board\s*=|\[\[axis)", re.MULTILINE)
_CAM_KEY = re.compile(r"^\s*kind\s*=", re.MULTILINE)


class ChangedOnDiskError(InputError):
    def __init__(self, name: str, stamp: str | None, is_new: bool) -> None:
        super().__init__(f"{name} exists already." if is_new else f"{name} has changed on disk.")
        self.stamp = stamp
        """Saving with this one overwrites it."""


@dataclass(frozen=True)
class ConfinedFolder(Folder):
    def _beside(self, name: str) -> Path:
        inside(self.path, name.replace("\\", "/"))
        return super()._beside(name)


def inside(folder: Path, name: str) -> Path:
    """Raises InputError for a path that leads out of the folder, also through a link."""
    path = folder / name
    # By its spelling first, since Windows goes to the network merely to resolve \\host\file.
    if "\0" not in name and Path(os.path.normpath(path)).is_relative_to(folder):
        real = Path(os.path.realpath(path))
        if real.is_relative_to(folder):
            return path
    raise InputError(f"{name} lies outside this page's folder. Drop the file on the page, to copy it in")


class Workspace:
    """A document is a file's `name`, `text` and `keys`, and the `stamp` of what was on disk, or null."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(os.path.realpath(folder))
        if not self.folder.is_dir():
            raise InputError(f"{folder}: there is no such folder; create it, or name another")
        self._writing = threading.Lock()

    def listing(self) -> Json:
        found: Json = {"folder": self.folder.name, "cams": [], "rigs": [], "sources": []}
        for path in sorted(self.folder.iterdir(), key=lambda path: path.name.lower()):
            try:
                path.name.encode()
                if not self.path_of(path.name).is_file():
                    continue
                if path.suffix.lower() in _KINDS:
                    found["sources"].append(path.name)
                elif path.suffix.lower() == ".toml" and (role := _role_of(read_text(path, MAX_TOML_BYTES))):
                    found[f"{role}s"].append(path.name)
            except (InputError, OSError, UnicodeError):
                continue
        return found | {"examples": {"cam": example_names(), "rig": example_names(RIG_EXAMPLES_DIR)}}

    def path_of(self, name: str, suffix: str | None = None) -> Path:
        if not _FILE_NAME.fullmatch(name):
            raise InputError(
                f'{name[:160]!r} is no name for a file here: leave out / \\ : * ? " < > | and a leading dot'
            )
        if suffix and Path(name).suffix.lower() != suffix:
            raise InputError(f"{name}: end the name with {suffix}")
        return inside(self.folder, name)

    def open(self, name: str) -> Json:
        path = self.path_of(name, ".toml")
        stamp = _stamp_of(path)  # first, so that a change in between counts as one
        return document_of(path) | {"stamp": stamp}

    def save(self, document: Json) -> Json:
        path = self.path_of(document["name"], ".toml")
        text = with_keys(document["text"], document["keys"])
        with self._writing:
            if (stamp := _stamp_of(path)) not in (None, document["stamp"]):
                raise ChangedOnDiskError(path.name, stamp, document["stamp"] is None)
            is_from_windows = stamp and b"\r\n" in read_bytes(path)
            write_atomically(path, (text.replace("\n", "\r\n") if is_from_windows else text).encode())
            return self.open(path.name)

    def example(self, role: str, name: str) -> Json:
        """Unsaved, and under a name that is free. A file that it names is copied in."""
        shipped = RIG_EXAMPLES_DIR if role == "rig" else EXAMPLES_DIR
        if name not in example_names(shipped):
            raise InputError(f"there is no example {name}")
        document: Json = document_of(shipped / f"{name}.toml") | {"name": self.free_name(f"{name}.toml")}
        if companion := document["keys"].get("file"):
            document["keys"]["file"] = self.add(companion, read_bytes(shipped / companion))
        return document

    def room_for(self, name: str) -> int:
        """In bytes, as much as the file's reader takes."""
        suffix = self.path_of(name).suffix.lower()
        if suffix not in (*_KINDS, ".toml"):
            raise InputError(f"{name}: drop a cam file, a rig file, or one of {', '.join(_KINDS)}")
        return _LIMITS.get(suffix, MAX_TEXT_BYTES)

    def take(self, name: str, content: bytes) -> Json:
        """Keep a file that was dropped on the page, and give the document that it calls for."""
        name = self.add(name, content)
        if (kind := _KINDS.get(Path(name).suffix.lower())) is None:
            return self.open(name)
        keys = {"kind": kind, "rpm": 60, "file": name}
        return {
            "name": self.free_name(f"{Path(name).stem}.toml"),
            "role": "cam",
            "text": "",
            "keys": keys,
            "stamp": None,
        }

    def add(self, name: str, content: bytes) -> str:
        """Overwrites nothing. Returns the name that the file got."""
        with self._writing:
            name = self.free_name(name, content)
            if not (self.folder / name).exists():
                write_atomically(self.path_of(name), content)
        return name

    def free_name(self, name: str, content: bytes | None = None) -> str:
        """Or one that has `content` already."""
        stem, suffix = os.path.splitext(name)
        for number in itertools.count(1):
            path = self.folder / (name if number == 1 else f"{stem}-{number}{suffix}")
            is_alike = (
                content and path.is_file() and not path.is_symlink() and path.stat().st_size == len(content)
            )
            if not os.path.lexists(path) or (is_alike and read_bytes(path, MAX_STL_BYTES) == content):
                break
        return path.name


def document_of(path: Path) -> Json:
    read_bytes(path, MAX_TOML_BYTES)
    file = read_toml(path)
    text = "\n".join(file.lines)
    return {
        "name": path.name,
        "role": _role_of(text) or "cam",
        "text": text,
        "keys": plain(file.keys),
        "stamp": None,
    }


def _role_of(text: str) -> str | None:
    return "cam" if _CAM_KEY.search(text) else "rig" if _RIG_KEY.search(text) else None


def _stamp_of(path: Path) -> str | None:
    return hashlib.sha256(read_bytes(path)).hexdigest() if path.exists() else None
