"""Putting a rig in force: at boot, after a new one is stored, and for a self-test. Only at rest."""

import gc
import time

from camless_fw import store
from camless_fw.control.controller import Controller
from camless_fw.kernel.state import SHAFT
from camless_fw.layout import DOUBTED, S_HELD, S_PORT, S_TIMES_EDGES, S_TIMES_PULSE, S_WORDS
from camless_fw.ports import port
from camless_fw.refusal import Refusal
from camless_fw.session import Session
from camless_fw.unload import unload_rare_modules

_COUNTER_WORDS = (S_TIMES_PULSE, S_TIMES_EDGES) + tuple(range(S_PORT, S_WORDS))


def boot(session: Session, cause: str) -> None:
    began_ms = time.ticks_ms()
    try:
        restored = restart(session, None)
    except MemoryError:  # the console must stay, or no smaller rig could be stored
        session.close()
        session.no_rig = (
            "the rig and its tables do not fit in the memory; store a simpler rig, or delete tables"
        )
        session.announce("warning " + session.no_rig)
        restored = False
    if session.panel and session.panel.is_pressed:
        session.panel.held_ms, session.panel.held_at_power_up = began_ms, True
    unload_rare_modules()
    session.restock()
    session.announce("ready camless; type help, or echo on to see what you type")
    controller = session.controller
    if not controller:
        return
    if cause == "watchdog":
        words = "the firmware hung in mid-motion, and positions are lost; clear"
        controller.trip("watchdog", words, True)
    elif cause == "crash":
        words = "the board crashed or browned out in mid-motion, and positions are lost; clear"
        controller.trip("reset", words, True)
    elif cause == "power" and restored:
        try:
            controller.poll()
            if controller.latch:
                _power_up(session, controller, controller.config["power_up"])
        except Refusal as refusal:
            session.announce("warning " + refusal.words)


def _power_up(session: Session, controller: Controller, asked: dict) -> None:
    controller.effect("start")  # before a new coil zeroes the master
    if session.panel and session.panel.is_pressed:  # whoever holds it may have a hand on the axes
        raise Refusal("busy", "the button is held, so nothing moves by itself; let go, and press it to start")
    unhomed = [axis for axis in controller.axes if axis.must_home]
    if asked["start"]:
        for axis in controller.axes:
            if axis.trust == DOUBTED and not (axis.limits["home"] or axis.limits["servo"]):
                raise Refusal("not-homed", "the position of axis %s is in doubt; zero it" % axis.name)
        if controller.camming.lacks_angle(DOUBTED):
            raise Refusal("not-homed", "the master's angle is not known, so nothing starts by itself")
        if controller.knob:
            controller.knob.read(True)
        controller.start_alone(asked["home"])
    elif asked["home"] and (unhomed or not asked["remember"]):
        controller.home(unhomed)


def restart(session: Session, probe_axis: "int | None", data: "bytearray | None" = None) -> bool:
    """Put the stored rig in force, with what the last one knew. True if all that is stored was whole.

    Each stage lets go of its modules, since the heap cannot hold them all beside a winder or a cutter.
    `data` is that rig, where the caller has it: the heap may have no gap for a second copy.
    """
    old = session.controller
    free_button = session.panel and not session.panel.is_pressed and old and old.config["panel"]["button"]
    if old:
        _carry(session, old, probe_axis)
        unload_rare_modules()
    settled = old and old.drive.encoder and (old.drive.encoder.settled_speed, old.drive.encoder.settled_turns)
    session.rig_crc = "none"
    rig: dict = {}
    try:
        try:
            if not store.has(store.RIG):
                raise Refusal("no-rig", "no rig is stored; run camless flash --rig FILE")
            rig, crc = _parse_rig(data or store.read(store.RIG), probe_axis)
            if old and probe_axis is None:
                _hand_over(old, rig)
        finally:
            old = None
            session.close()
            if store.shelf:
                store.shelf.give_way()
            unload_rare_modules()
            gc.collect()
        counter_words = [(place, SHAFT[place]) for place in _COUNTER_WORDS if "counter" in rig]
        controller = _set_up(session, rig)
        if free_button and session.panel and free_button == rig["panel"]["button"]:
            session.panel.is_pressed = False  # so a press that began meanwhile counts
        for place, value in counter_words:
            SHAFT[place] = value
        if counter_words and settled:
            controller.drive.encoder.settled_speed, controller.drive.encoder.settled_turns = settled
        session.rig_crc = crc
        if probe_axis is None:
            if session.carried and not counter_words:
                _miss_counts(controller, session.carried)
            _restore(session, controller)
    except Refusal as refusal:
        session.no_rig = refusal.words
        session.announce("warning " + refusal.words)
        return False
    finally:
        if "counter" in rig:  # no engine came to take it
            rig.pop("counter").close()
        if session.controller:
            session.controller.drive.rest()
            _hold_fault(session, session.controller, rig["power_up"])
    return True


def _parse_rig(data: bytearray, probe_axis: "int | None") -> tuple:
    from camless_fw import config

    rig = config.parse(data)
    return rig if probe_axis is None else config.for_probe(rig, probe_axis), store.checksum(data)


def _carry(session: Session, old: Controller, probe_axis: "int | None") -> None:
    from camless_fw.control.positions import snapshot

    session.fault = (old.fault, old.fault_words) if old.fault != "none" else None
    if old.drive.encoder:
        old.drive.halt()  # the counts from here on are the next rig's
        SHAFT[S_HELD] = 0  # and one that was held back as dither is this one's
    if not session.probing:
        session.carried, session.probed = snapshot(old), probe_axis or 0
        if old.memory and probe_axis is not None:
            old.memory.mark_moving()
        return
    for kept in session.carried["axes"]:  # their drivers were off
        kept["home"], kept["trust"] = None, max(kept["trust"], DOUBTED)
    if not old.axes[0].limits["enable"]:  # then its motor did move
        session.carried["axes"][session.probed]["position"] += old.axes[0].position


def _hold_fault(session: Session, controller: Controller, power_up: dict) -> None:
    """Latch the last rig's fault, or the one from before the power-up."""
    fault, session.fault, is_stored = session.fault, None, store.has(store.FAULT)
    if fault:
        controller.fault, controller.fault_words = fault  # it has been announced
    elif is_stored:
        fault = _stored_fault()
    if fault:
        controller.trip(fault[0], fault[1], False)
    if power_up["home"] or power_up["start"]:
        from camless_fw.control.latch import Latch

        controller.latch = Latch(controller, is_stored)
        controller.latch.keep()
    elif is_stored:
        try:
            session.write(store.FAULT, None)
        except Refusal as refusal:
            session.announce("warning " + refusal.words)


def _stored_fault() -> tuple:
    from camless_fw import config

    try:
        fault = config.parse_fault(bytes(store.read(store.FAULT)[store.HEADER_BYTES :]))
    except Refusal:
        fault = None
    return fault or ("reset", "a fault held before the power-up, and its record is damaged; clear")


def _hand_over(old: Controller, rig: dict) -> None:
    """The drivers stay on and the encoder is counted on, where the new rig has the same ones."""
    for axis in old.axes:
        axis.hand_over(rig["axes"])
    if old.drive.encoder and rig["encoder"] and _counted(old.config["encoder"]) == _counted(rig["encoder"]):
        rig["counter"] = old.drive.engine.hand_over()


def _counted(encoder: dict) -> list:
    marks = encoder["marks"] or {}
    keys = ("a_pin", "b_pin", "index_pin", "signals", "counts_per_turn")
    return [encoder[key] for key in keys] + [marks.get("pin"), marks.get("active")]


def _miss_counts(controller: Controller, carried: dict) -> None:
    """A shaft that was never used had no angle to lose."""
    kept = carried["master"]
    if controller.drive.encoder and kept[0] and (kept[1] or kept[5] or kept[6]):
        carried["angle_trust"] = max(carried["angle_trust"], DOUBTED)
        words = (
            "warning the shaft was not counted meanwhile, so the master's angle is not known; zero @master"
        )
        controller.announce(words)


def _set_up(session: Session, rig: dict) -> Controller:
    try:
        for number, level in rig.pop("idle_pins", ()):  # a ready-made board's unused outputs
            port.output_pin(number, level)
        session.controller = controller = Controller(rig, session.announce)
        if [part for part in rig["panel"].values() if part]:
            from camless_fw.control.panel import Panel

            session.panel = Panel(controller)
    except Refusal:
        raise
    except Exception as error:  # such as a pin that this chip lacks; the console must stay
        session.close()
        raise Refusal("rig", "the rig cannot be set up here (%r); run camless flash --rig FILE" % error)
    return controller


def _restore(session: Session, controller: Controller) -> None:
    """The settings come first, since the master's angle depends on their gear."""
    try:
        unload_rare_modules()
        if store.has(store.SETTINGS):
            _restore_settings(controller)
    finally:
        _restore_positions(session, controller)
        if not controller.memory and store.has(store.POSITIONS):
            session.write(store.POSITIONS, None)  # or a later rig would believe it


def _restore_settings(controller: Controller) -> None:
    from camless_fw import config
    from camless_fw.control import settings

    settings.restore(controller, config.parse_settings(store.read(store.SETTINGS)))


def _restore_positions(session: Session, controller: Controller) -> None:
    carried, session.carried = session.carried, None
    if controller.config["power_up"]["remember"]:
        from camless_fw.control.memory import Memory

        controller.memory = Memory(controller)
    if carried or controller.memory:
        unload_rare_modules()
        _recall(controller, carried)
    if carried:
        carried = None
        unload_rare_modules()
        controller.remember()


def _recall(controller: Controller, carried: "dict | None") -> None:
    from camless_fw.control import recalling

    if carried:
        recalling.restore(controller, carried)
    else:
        recalling.recall(controller)
