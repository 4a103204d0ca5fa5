"""3MF, OBJ and STEP models, which may hold several parts."""

import contextlib
import io
import logging
import os
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from camless.errors import InputError, needs_extra
from camless.files.drawing_limits import require_sound
from camless.files.text import MAX_TEXT_BYTES, decode_text, read_bytes
from camless.geometry.bodies import bodies_of
from camless.geometry.drawing import Drawing
from camless.geometry.solid import sections_of
from camless.motion.motion import Floats

MAX_UNPACKED_BYTES = 64_000_000
MAX_STEP_BYTES = 20_000_000
MAX_TRIANGLES = 2_000_000
MAX_ELEMENTS = 1_200_000
MAX_PARTS = 200
_MM_PER_UNIT = {"micron": 0.001, "centimeter": 10.0, "inch": 25.4, "foot": 304.8, "meter": 1000.0}
_STEP_DEPTH_MM, _STEP_TURN_RAD = 0.005, 0.1  # of the facets that a STEP model is given
_REFERENCE = re.compile(rb"<(?:\w+:)?(object|component|item)\s([^<>]*)>")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)""")

logging.getLogger("trimesh").addHandler(logging.NullHandler())  # its remarks would reach the terminal


def read_model(path: Path, scale: float = 1.0) -> Drawing:
    """The first part of a model, with the rest as its `others`. Raises InputError."""
    suffix = path.suffix.lower()
    readers: dict[str, Callable[[bytes, Path], list[Floats]]] = {".3mf": _3mf_parts, ".obj": _obj_parts}
    data = read_bytes(path, MAX_TEXT_BYTES if suffix in readers else MAX_STEP_BYTES)
    if not data.strip():
        raise InputError(f"{path}: the file is empty; export the model again")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parts = readers.get(suffix, _step_parts)(data, path)
    except InputError:
        raise
    except Exception:  # trimesh lets through whatever a damaged file makes its parsers raise
        raise _damaged(path) from None
    for part in parts:
        require_sound(part, path)
    parts = [part for part in bodies_of(parts) if len(part) >= 4]
    if not parts:
        raise InputError(f"{path}: the model is empty or cut off; select the cam and export it again")
    if len(parts) > MAX_PARTS:  # such as a mesh of many small shells
        parts = [np.concatenate(parts)]
    first, *others = (sections_of(part * scale, str(path)) for part in parts)
    return replace(first, others=tuple(others))


def _3mf_parts(data: bytes, path: Path) -> list[Floats]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large(path, f"unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB")
        # Read by their stated sizes: an unbounded read would unpack a member that lies about its own.
        members = {
            member.filename.lower(): archive.open(member).read(member.file_size + 1)
            for member in archive.infolist()
        }
    if sum(text.count(b"<") for text in members.values()) > MAX_ELEMENTS:
        raise _too_large(path, f"has more than {MAX_ELEMENTS:,} vertices, triangles and other elements")
    if _placements(members) > MAX_PARTS:
        raise _too_large(path, f"has more than {MAX_PARTS} parts")
    scene = _scene(data, "3mf")
    unit = next((mesh.units for mesh in scene.geometry.values()), None)
    return [part * _MM_PER_UNIT.get(str(unit), 1.0) for part in _placed(scene, path)]


def _placements(models: dict[str, bytes]) -> float:
    """How many meshes a 3MF places. trimesh would follow components that hold each other without end."""
    children: dict[tuple[str, bytes], list[tuple[str, bytes]]] = {}
    build: list[tuple[str, bytes]] = []
    for name, text in models.items():
        held: list[tuple[str, bytes]] = []
        for tag, rest in _REFERENCE.findall(text):
            keys = dict(_ATTRIBUTE.findall(rest))
            if tag == b"object":
                held = children.setdefault((name, keys[b"id"]), [])
            else:
                home = keys.get(b"path", b"").decode().strip("/").lower() or name
                (build if tag == b"item" else held).append((home, keys[b"objectid"]))

    @cache
    def count(key: tuple[str, bytes]) -> int:
        return sum(map(count, children.get(key, ()))) or 1

    try:
        return sum(map(count, build))
    except RecursionError:
        return np.inf


def _obj_parts(data: bytes, path: Path) -> list[Floats]:
    text = decode_text(data, path)
    # Only the shape: textures and normals cost time, and a material names another file.
    text = re.sub(r"(?m)^[ \t]*(?:vt|vn|vp|mtllib|usemtl|[oglsp#])(?![a-z]).*\n?", "", text)
    text = re.sub(r"/\S*", "", re.sub(r"(?m)^[ \t]+", "", text.replace("\t", " ")))
    if re.search(r"(?m)^f .*-", text):
        text = "\n".join(_counted_forwards(text.splitlines()))
    return _placed(_scene(text.encode(), "obj"), path)


def _counted_forwards(lines: list[str]) -> Iterator[str]:
    """A face may count its vertices back from where it stands. trimesh counts from the end of the file."""
    vertices = 0
    for line in lines:
        vertices += line.startswith("v ")
        if line.startswith("f "):
            numbers = (int(word) for word in line.partition("#")[0].split()[1:])
            line = "f " + " ".join(str(number + (vertices + 1) * (number < 0)) for number in numbers)
        yield line


def _step_parts(data: bytes, path: Path) -> list[Floats]:
    try:
        import cascadio
    except ImportError:
        raise InputError(f"{path}: a STEP model {needs_extra('step')}. Or export the cam as STL") from None
    if b"ISO-10303-21" not in data[:200] or b"END-ISO-10303-21" not in data[-200:]:
        raise _damaged(path)
    with _silenced():
        meshed = cascadio.load(data, tol_linear=_STEP_DEPTH_MM, tol_angular=_STEP_TURN_RAD)
    return [part * _MM_PER_UNIT["meter"] for part in _placed(_scene(meshed, "glb"), path)]


def _scene(data: bytes, file_type: str) -> Any:
    import trimesh

    return trimesh.load_scene(io.BytesIO(data), file_type, process=False, skip_materials=True)


def _placed(scene: Any, path: Path) -> list[Floats]:
    """Each part's triangles, where the assembly puts them."""
    placings = [
        (matrix, scene.geometry[name]) for matrix, name in map(scene.graph.get, scene.graph.nodes_geometry)
    ]
    placings = [(matrix, mesh) for matrix, mesh in placings if len(getattr(mesh, "faces", ()))]
    if sum(len(mesh.faces) for _, mesh in placings) > MAX_TRIANGLES:
        raise _too_large(path, f"has more than {MAX_TRIANGLES:,} triangles")
    return [(mesh.vertices @ matrix[:3, :3].T + matrix[:3, 3])[mesh.faces] for matrix, mesh in placings]


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """OpenCASCADE prints its complaints past Python, where they would spoil `check --json`."""
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _damaged(path: Path) -> InputError:
    name = path.suffix[1:].upper().replace("STP", "STEP")
    return InputError(f"{path}: not a sound {name} model, or cut off; export it again")


def _too_large(path: Path, excess: str) -> InputError:
    return InputError(f"{path}: the model {excess}, which is the limit; save the cam alone, with less detail")
