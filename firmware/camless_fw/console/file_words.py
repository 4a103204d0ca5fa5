"""The console words that store and fetch files. An upload is checked whole, in RAM, before it is written."""

import gc
from binascii import a2b_base64, b2a_base64

from micropython import const

from camless_fw import config, store, table
from camless_fw.control import settings
from camless_fw.numbers import whole_number
from camless_fw.refusal import Refusal
from camless_fw.session import Session

_CHUNK_BYTES = const(180)


def _is_damaged(name: str) -> bool:
    try:
        data = store.read(name)
        if name == store.RIG:
            config.parse(data)
        elif name == store.SETTINGS:
            config.check_settings(data)
        else:
            table.Table(name, data)
    except Refusal as refusal:
        return refusal.code != "memory"
    return False


def list_files(session: Session) -> str:
    names = store.names()
    damaged = [] if session.moving else [name for name in names if _is_damaged(name)]  # that takes long
    whole = [name for name in names if name[0] != "@" and name not in damaged]
    return "tables=%s damaged=%s" % (",".join(whole), ",".join(damaged))


def put(session: Session, name: str, size: str) -> str:
    session.upload = None
    session.require_rest()
    store.path(name)
    if name == store.SETTINGS:
        raise Refusal("name", "the settings are written by save")
    byte_count = whole_number(size, "the size", store.HEADER_BYTES, store.LARGEST_BYTES)
    gc.collect()
    try:
        session.upload = name, bytearray(byte_count), 0
    except MemoryError:
        raise store.too_large(name)
    return ""


def data(session: Session, text: str) -> str:
    if not session.upload:
        raise Refusal("upload", "no upload is under way; begin with put NAME SIZE")
    name, content, filled = session.upload
    session.upload = None
    session.require_rest()
    try:
        chunk = a2b_base64(text)
    except ValueError:
        chunk = b""
    if not chunk or len(text) != (len(chunk) + 2) // 3 * 4:  # a2b_base64 skips foreign characters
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
        session.require_controller()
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
    size, chunk = store.read_part(
        name, whole_number(offset, "the offset", 0, store.LARGEST_BYTES), _CHUNK_BYTES
    )
    return "size=%d data=%s" % (size, b2a_base64(bytes(chunk)).decode().strip())


def delete(session: Session, name: str) -> str:
    if name == store.RIG:
        raise Refusal("name", "the rig can only be replaced; run camless flash")
    session.write(name, None)
    _replace(session, name, None)
    return ""


def save(session: Session) -> str:
    controller = session.require_controller()
    if session.probing:
        raise Refusal("busy", "a self-test is under way; type probe off")
    session.write(store.SETTINGS, settings.encode(controller))
    return ""
