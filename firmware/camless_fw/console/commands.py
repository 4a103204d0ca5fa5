"""From a line to its one answer."""

import gc

from micropython import const

from camless_fw import PROTOCOL, VERSION, store
from camless_fw.console import file_words, motion_words
from camless_fw.console.status import write_status
from camless_fw.control.controller import Controller
from camless_fw.kernel.state import MASTER
from camless_fw.layout import M_CYCLES_LEFT, M_PULSES_LEFT
from camless_fw.ports import port
from camless_fw.refusal import Refusal
from camless_fw.session import Session
from camless_fw.unload import unload_rare_modules

_LINE_GARBAGE_BYTES = const(2500)
_HELP_LINE_BYTES = const(250)


def _help(session: Session) -> str:
    from camless_fw.console.purposes import PURPOSES

    for usage, _, _ in _COMMANDS:
        port.make_room(_HELP_LINE_BYTES)
        session.output.line("%-28s%s" % (usage, PURPOSES[usage.partition(" ")[0]]))
    return ""


def _hello(session: Session, token: str = "none") -> str:
    session.reader.echo = False
    session.upload = None
    if not session.moving:
        session.end_probe()  # of a self-test that was killed
        gc.collect()
    free_bytes = store.shelf.free_bytes if store.shelf and session.moving else gc.mem_free()
    words = "name=camless version=%s protocol=%d platform=%s token=%s rig=%s free=%d"
    return words % (VERSION, PROTOCOL, port.PLATFORM, token, session.rig_crc, free_bytes)


def _echo(session: Session, word: str) -> str:
    if word not in ("on", "off"):
        raise Refusal("usage", "write: echo on, or echo off")
    session.reader.echo = word == "on"
    return ""


def _probe(session: Session, word: "str | None" = None) -> str:
    controller = session.require_controller()
    if word is None:
        if not session.probing:
            raise Refusal("usage", "write: probe AXIS, to begin counting")
        up, down = controller.drive.engine.counted()
        return "up=%d down=%d" % ((down, up) if controller.axes[0].limits["invert"] else (up, down))
    controller.effect("edit")
    session.end_probe()
    if word != "off":
        controller = session.require_controller()
        controller.effect("jog")
        axis = motion_words.named_cams(controller, word)[0].axis
        if axis.limits["servo"]:
            raise Refusal("axis", "a servo has no step pulses to count")
        session.restart(axis.number)
    return ""


# Usage, handler, and whether that takes the controller or else the session.
_COMMANDS: tuple = (
    ("help", _help, False),
    ("list", file_words.list_files, False),
    ("status", None, False),
    ("use NAME [AXIS]", motion_words.use, True),
    ("ready [NAME]", file_words.storing("ready"), False),
    ("rpm N", motion_words.rpm, True),
    ("spindle N", motion_words.spindle, True),
    ("start [N] [turns|triggers]", motion_words.start, True),
    ("stop", motion_words.stop, True),
    ("pause", Controller.stop, True),
    ("resume", motion_words.resume, True),
    ("estop", motion_words.estop, True),
    ("clear", Controller.clear, True),
    ("jog DISTANCE [AXIS]", motion_words.jog, True),
    ("zero [AXIS|@master]", motion_words.zero, True),
    ("home [AXIS]", motion_words.home, True),
    ("scale FACTOR [AXIS]", motion_words.scale, True),
    ("phase DEG [AXIS]", motion_words.phase, True),
    ("edges LOW [HIGH] [AXIS]", motion_words.edges, True),
    ("length MM", motion_words.length, True),
    ("save", file_words.storing("save"), False),
    ("release", Controller.release, True),
    ("driver AXIS", motion_words.driver, True),
    ("delete NAME", file_words.storing("delete"), False),
    ("echo ON|OFF", _echo, False),
    ("hello [TOKEN]", _hello, False),
    ("put NAME SIZE", file_words.storing("put"), False),
    ("swap NAME SIZE [AXIS]", file_words.storing("swap"), False),
    ("data BASE64", file_words.storing("data"), False),
    ("get NAME [OFFSET]", file_words.get, False),
    ("probe [AXIS|OFF]", _probe, False),
)


def _run(session: Session, words: list[str]) -> None:
    word = words[0].lower()
    beginning = word + " "
    for usage, handler, takes_controller in _COMMANDS:
        if usage == word or usage.startswith(beginning):
            most = usage.count(" ")
            if not most - usage.count("[") <= len(words) - 1 <= most:
                raise Refusal("usage", "write: " + usage)
            if not handler:
                return _status(session)
            arguments = words[1:] if word in ("data", "hello") else [other.lower() for other in words[1:]]
            pairs = handler(session.require_controller() if takes_controller else session, *arguments)
            return session.output.line("ok " + pairs if pairs else "ok")
    raise Refusal("unknown", "no such command; type help")


def _status(session: Session) -> None:
    if session.controller:
        write_status(session.output, session.controller)
    else:
        session.output.line("ok state=unconfigured rpm=0 cycle=0 angle=0 pos=0 steps=0 fault=none known=0")


def answer(session: Session) -> None:
    """Answer the line that the reader holds."""
    was_uploading = bool(session.upload)
    try:
        if session.reader.line_is(b"status"):
            return _status(session)
        port.make_room(_LINE_GARBAGE_BYTES)
        line = session.reader.words()
        if line:
            _run(session, line)
    except Refusal as refusal:
        session.output.line("error %s %s" % (refusal.code, refusal.words))
    except MemoryError:
        session.upload = None
        words = "the board ran out of memory; use fewer or smaller tables"
        if session.controller and session.moving:  # the command may be half done
            session.controller.trip("memory", words + ", then clear", False)
        session.output.line("error memory " + words)
    controller = session.controller
    if controller and not controller.moving:
        has_count = session.has_swapped and (MASTER[M_CYCLES_LEFT] or MASTER[M_PULSES_LEFT] > 0)
        if controller.job or controller.camming.cutter or has_count:
            controller.remember()  # a paused job keeps its trims, and a count whether its table is stored
    if not session.upload:
        unload_rare_modules()
    if store.shelf and was_uploading and not session.upload:
        store.shelf.is_stale = True  # its memory is free again
    session.restock()
