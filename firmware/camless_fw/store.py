"""Stored files: the rig, settings, positions, fault and tables. docs/table-format.md has their envelope.

A file is written under another name and then renamed, so losing power leaves the old or the new.
"""

import gc
import os
import struct
from binascii import crc32
from typing import Any

from micropython import const

from camless_fw.refusal import Refusal

RIG = "@rig"
SETTINGS = "@settings"
POSITIONS = "@positions"
FAULT = "@fault"
HEADER_BYTES = const(16)
LARGEST_BYTES = const(33_000)
_FOLDER = "camless"
_PARTIAL = "camless/partial"
_VERSION = const(1)
_TABLE_VERSION = const(2)
_SMALL_BYTES = const(4096)
_PIECE_BYTES = const(1024)  # an ESP32's tick, which follows an encoder at rest too, runs between two
_NAME_LETTERS = "abcdefghijklmnopqrstuvwxyz0123456789_-"
_MAGIC = {RIG: b"CAMR", SETTINGS: b"CAMS", POSITIONS: b"CAMP", FAULT: b"CAMF"}
_REMEDY = {RIG: "run camless flash", SETTINGS: "type save to replace it"}

shelf: "Any" = None  # on a chip that cannot read flash in motion


def _is_table_name(name: str) -> bool:
    return 0 < len(name) <= 32 and name != "none" and all(letter in _NAME_LETTERS for letter in name)


def path(name: str) -> str:
    if name in _MAGIC:
        return "%s/%s" % (_FOLDER, name[1:])
    if not _is_table_name(name):
        raise Refusal("name", "a table's name is up to 32 letters, digits, - and _, and is not none")
    return "%s/%s.cam" % (_FOLDER, name)


def damaged(name: str) -> Refusal:
    return Refusal("damaged", "%s is damaged; %s" % (name, _REMEDY.get(name, "upload it again")))


def too_large(name: str) -> Refusal:
    return Refusal("memory", "%s does not fit in the memory that is left; use fewer or smaller tables" % name)


def missing(name: str) -> Refusal:
    return Refusal("missing", "nothing is stored as %s; list shows what is" % name)


def new_buffer(name: str, size_bytes: int) -> bytearray:
    if size_bytes > _SMALL_BYTES:
        gc.collect()  # or it would land beyond the garbage, and split the free memory in two
    try:
        return bytearray(size_bytes)
    except MemoryError:
        if not (shelf and shelf.give_way()):
            raise too_large(name)
    return new_buffer(name, size_bytes)


def checksum(data: "bytes | bytearray") -> str:
    return "%08x" % struct.unpack_from("<I", data, 12)[0]


def _crc(data: "bytes | bytearray") -> int:
    view = memoryview(data)
    return crc32(view[HEADER_BYTES:], crc32(view[:12]))


def verify(name: str, data: "bytes | bytearray") -> None:
    if len(data) < HEADER_BYTES:
        raise damaged(name)
    magic, version, length, crc = struct.unpack_from("<4sIII", data)
    if magic != _MAGIC.get(name, b"CAMT") or length != len(data) - HEADER_BYTES or crc != _crc(data):
        raise damaged(name)
    newest = _VERSION if name in _MAGIC else _TABLE_VERSION
    if not 1 <= version <= newest:
        words = "%s has format %d, and this firmware reads up to %d; update it with camless flash"
        raise Refusal("version", words % (name, version, newest))


def seal(name: str, payload: bytes) -> bytearray:
    data = bytearray(HEADER_BYTES + len(payload))
    struct.pack_into("<4sII", data, 0, _MAGIC[name], _VERSION, len(payload))
    memoryview(data)[HEADER_BYTES:] = payload
    struct.pack_into("<I", data, 12, _crc(data))
    return data


def read_part(name: str, offset: int, count: int) -> tuple[int, bytearray]:
    """The file's size, and up to `count` of its bytes, unchecked."""
    try:
        with open(path(name), "rb") as file:
            size = file.seek(0, 2)
            count = min(count, size - file.seek(min(offset, size)))
            data = new_buffer(name, count)
            for at in range(0, count, _PIECE_BYTES):
                file.readinto(memoryview(data)[at : at + _PIECE_BYTES])
            return size, data
    except OSError:
        raise missing(name)
    except MemoryError:
        raise too_large(name)


def read(name: str) -> bytearray:
    data = read_part(name, 0, LARGEST_BYTES)[1]
    verify(name, data)
    return data


def has(name: str) -> bool:
    try:
        return bool(os.stat(path(name)))
    except OSError:
        return False


def write(name: str, data: "bytes | bytearray | None") -> None:
    """None deletes the file."""
    if data is None:
        _delete(name)
    else:
        _replace(name, data)
    if shelf:
        shelf.note_write(name, data)


def _replace(name: str, data: "bytes | bytearray") -> None:
    try:
        if _FOLDER not in os.listdir():
            os.mkdir(_FOLDER)
        with open(_PARTIAL, "wb") as file:
            file.write(data)
        if os.stat(_PARTIAL)[6] != len(data):
            raise OSError(28)
        os.rename(_PARTIAL, path(name))
    except OSError:
        try:
            os.remove(_PARTIAL)
        except OSError:
            pass
        raise Refusal("storage", "the flash is full or failed, and %s is as it was; delete a table" % name)


def _delete(name: str) -> None:
    read_part(name, 0, 0)
    try:
        os.remove(path(name))
    except OSError:
        raise Refusal("storage", "the flash failed, and %s is still stored; try again" % name)


def sizes() -> dict[str, int]:
    """Of every stored file, in bytes, by name."""
    found = {}
    try:
        for entry in os.ilistdir(_FOLDER):
            file = entry[0]
            if "@" + file in _MAGIC:
                found["@" + file] = entry[3]  # type: ignore[misc]
            elif file.endswith(".cam") and _is_table_name(file[:-4]):
                found[file[:-4]] = entry[3]  # type: ignore[misc]
    except OSError:
        pass
    return found


def names() -> list[str]:
    """The tables', and then the rig's and the settings'."""
    stored = sizes()
    return sorted([name for name in stored if name[0] != "@"]) + [
        name for name in (RIG, SETTINGS) if name in stored
    ]
