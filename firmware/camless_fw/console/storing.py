"""The console words that write to flash. An upload is checked whole, in RAM, before it is written."""

import gc

from camless_fw import store, table
from camless_fw.numbers import whole_number
from camless_fw.refusal import Refusal
from camless_fw.session import Session


def is_damaged(name: str) -> bool:
    from camless_fw import config

    try:
        data = store.read(name)
        if name == store.RIG:
            config.parse(data)
        elif name == store.SETTINGS:
            config.parse_settings(data)
        else:
            table.Table(name, data)
    except Refusal as refusal:
        return refusal.code != "memory"
    return False


def put(session: Session, name: str, size: str) -> str:
    store.path(name)
    if name[0] == "@" and name != store.RIG:
        raise Refusal("name", "the board writes %s itself" % name)
    byte_count = whole_number(size, "the size", store.HEADER_BYTES, store.LARGEST_BYTES)
    gc.collect()
    session.upload = name, store.new_buffer(name, byte_count), 0, None
    return ""


def keep(session: Session, name: str, content: bytearray) -> str:
    """After the last `data` line."""
    if name == store.RIG:
        _check_rig(content)
        session.write(name, content)
        session.restart(None, content)
        session.require_controller()
    else:
        new_table = table.Table(name, content)
        session.write(name, content)
        _replace(session, name, new_table)
    return "stored=%s crc=%s" % (name, store.checksum(content))


def _check_rig(content: bytearray) -> None:
    """A function of its own, so that nothing holds the module while the rig is set up."""
    from camless_fw import config

    config.parse(content)


def _replace(session: Session, name: str, new_table: "table.Table | None") -> None:
    """An axis never goes on with a table that is no longer the stored one."""
    controller = session.controller
    names = (name, name + table.UNSTORED) if new_table else (name,)
    if controller:
        for cam in controller.camming.cams:
            if cam.fit.table.name in names or cam.chosen.table.name in names:
                chosen = new_table if cam.chosen.table.name in names else cam.chosen.table
                try:
                    controller.camming.use(cam, chosen, False)
                except Refusal as refusal:
                    controller.camming.use(cam, None, False)
                    session.announce("warning " + refusal.words)


def delete(session: Session, name: str) -> str:
    if name in (store.RIG, store.POSITIONS):
        raise Refusal("name", "%s can only be replaced; run camless flash, or type zero" % name)
    if name == store.FAULT:
        raise Refusal("name", "the board deletes %s itself; type clear" % name)
    session.write(name, None)
    _replace(session, name, None)
    return ""


def save(session: Session) -> str:
    controller = session.require_controller()
    if session.probing:
        raise Refusal("busy", "a self-test is under way; type probe off")
    from camless_fw.control import settings

    session.write(store.SETTINGS, settings.encode(controller))
    controller.usual_job, controller.begins_anew = controller.last_job, controller.was_told_to_stop
    if session.has_swapped:
        controller.remember()  # it may still say that an axis has a table which is not stored
    return ""
