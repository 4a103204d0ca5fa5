"""From a line to its one answer."""

import gc

from camless_fw import PROTOCOL, VERSION
from camless_fw.console import file_words, motion_words
from camless_fw.console.status import write_status
from camless_fw.ports import port
from camless_fw.refusal import Refusal
from camless_fw.session import Session


def _help(session: Session) -> str:
    for usage, _, _, purpose in _COMMANDS:
        session.output.line("%-22s%s" % (usage, purpose))
    return ""


def _hello(session: Session, token: str = "none") -> str:
    session.reader.echo = False
    session.upload = None
    if not session.moving:
        session.end_probe()  # of a self-test that was killed
        gc.collect()
    words = "name=camless version=%s protocol=%d platform=%s token=%s rig=%s free=%d"
    return words % (VERSION, PROTOCOL, port.PLATFORM, token, session.rig_crc, gc.mem_free())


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
    controller.require_rest()
    session.end_probe()
    if word != "off":
        controller = session.require_controller()
        controller.require_idle()
        axis = motion_words.named_axes(controller, word)[0]
        if axis.limits["servo"]:
            raise Refusal("axis", "a servo has no step pulses to count")
        session.begin_probe(axis.number)
    return ""


# Usage, handler, whether that takes the controller (or else the session), and purpose.
_COMMANDS: tuple = (
    ("help", _help, False, "this list"),
    ("list", file_words.list_files, False, "the stored tables"),
    ("status", None, False, "state, speed and position"),
    ("use NAME [AXIS]", motion_words.use, True, "choose a table, or none"),
    ("rpm N", motion_words.rpm, True, "set the speed; negative runs backwards"),
    ("start [CYCLES]", motion_words.start, True, "move on to the cam and follow it"),
    ("stop", motion_words.stop, True, "ramp down, keeping position"),
    ("estop", motion_words.estop, True, "stop at once and latch a fault"),
    ("clear", motion_words.clear, True, "clear a fault"),
    ("jog DISTANCE [AXIS]", motion_words.jog, True, "move by so many mm or degrees"),
    ("zero [AXIS]", motion_words.zero, True, "call this position 0"),
    ("home [AXIS]", motion_words.home, True, "find the home switch"),
    ("scale FACTOR [AXIS]", motion_words.scale, True, "scale the stroke"),
    ("phase DEG [AXIS]", motion_words.phase, True, "run so many degrees ahead of the master"),
    ("save", file_words.save, False, "keep the tables, speed, scale and phase"),
    ("release", motion_words.release, True, "switch the motors off"),
    ("delete NAME", file_words.delete, False, "remove a table"),
    ("echo ON|OFF", _echo, False, "show what is typed"),
    ("hello [TOKEN]", _hello, False, "version and free memory"),
    ("put NAME SIZE", file_words.put, False, "begin an upload"),
    ("data BASE64", file_words.data, False, "go on with it"),
    ("get NAME [OFFSET]", file_words.get, False, "read a stored file"),
    ("probe [AXIS|OFF]", _probe, False, "count pulses, for camless selftest"),
)


def _run(session: Session, words: list[str]) -> None:
    word = words[0].lower()
    for usage, handler, takes_controller, _ in _COMMANDS:
        if usage == word or usage.startswith(word + " "):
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
        session.output.line("ok state=unconfigured rpm=0 cycle=0 angle=0 pos=0 steps=0 fault=none")


def answer(session: Session) -> None:
    """Answer the line that the reader holds."""
    try:
        if session.reader.line_is(b"status"):
            return _status(session)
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
