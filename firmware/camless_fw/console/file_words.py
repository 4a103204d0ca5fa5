"""The console words that store and fetch files. An upload is checked whole, in RAM, before it is written."""

import gc
from binascii import a2b_base64, b2a_base64

from micropython import const

from camless_fw import config, store, table
from camless_fw.control import settings
from camless_fw.numbers import whole_number
from camless_fw.refusal import Refusal
from camless_fw.session import Session

_LARGEST_FILE = const(33_000)
_CHUNK_BYTES = const(180)


def list_files(session: Session) -> str:
    whole, damaged = [], []
    for name in store.names():
        try:
            if not (session.controller and session.controller.moving):  # checking takes too long then
                store.read(name)
            if name[0] != "@":
                whole.append(name)
        except Refusal:
            damaged.append(name)
    return "tables=%s damaged=%s" % (",".join(whole), ",".join(damaged))


def put(session: Session, name: str, size: str) -> str:
    session.upload = None
    session.require_rest()
    store.path(name)
    if name == store.SETTINGS:
        raise Refusal("name", "the settings are written by save")
    byte_count = whole_number(size, "the size", store.HEADER_BYTES, _LARGEST_FILE)
    gc.collect()
    session.upload = name, bytearray(byte_count), 0
    return ""


def data(session: Session, text: str) -> str:
    if not session.upload:
        raise Refusal("upload", "no upload is under way; begin with put NAME SIZE")
    name, content, filled = session.upload
    session.upload = None
    try:
        chunk = a2b_base64(text)
    except ValueError:
        raise Refusal("upload", "that is not base64, and nothing was stored; begin again with put")
    if filled + len(chunk) > len(content):
        raise Refusal("upload", "that is more than put announced, and nothing was stored")
    content[filled : filled + len(chunk)] = chunk
    filled += len(chunk)
    if filled < len(content):
        session.upload = name, content, filled
        return ""
    if name == store.RIG:
        config.parse(content)
        session.write(name, content)
        session.restart()
    else:
        new_table = table.Table(name, content)
        session.write(name, content)
        _replace(session, name, new_table)
    return "stored=%s crc=%s" % (name, store.checksum(content))


def _replace(session: Session, name: str, new_table: "table.Table | None") -> None:
    """An axis never goes on with a table that is no longer the stored one."""
    controller = session.controller
    if controller:
        for axis in controller.axes:
            if axis.fit and axis.fit.table.name == name:
                controller.camming.use(axis, None)
                try:
                    controller.camming.use(axis, new_table)
                except Refusal as refusal:
                    session.announce("warning " + refusal.words)


def get(session: Session, name: str, offset: str = "0") -> str:
    size, chunk = store.read_part(name, whole_number(offset, "the offset", 0, _LARGEST_FILE), _CHUNK_BYTES)
    return "size=%d data=%s" % (size, b2a_base64(chunk).decode().strip())


def delete(session: Session, name: str) -> str:
    if name == store.RIG:
        raise Refusal("name", "the rig can only be replaced; run camless flash")
    session.write(name, None)
    _replace(session, name, None)
    return ""


def save(session: Session) -> str:
    controller = session.require_controller()
    if controller.config.get("probe"):
        raise Refusal("busy", "a self-test is under way; type probe off")
    session.write(store.SETTINGS, settings.encode(controller))
    return ""
