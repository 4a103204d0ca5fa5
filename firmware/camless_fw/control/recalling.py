"""Putting a snapshot of positions.py in force."""

from binascii import crc32

from camless_fw import store
from camless_fw.control.controller import Controller
from camless_fw.control.positions import COUNT_WORDS, home_of, wiring_of
from camless_fw.kernel.state import MASTER, SHAFT
from camless_fw.layout import (
    A_BASE,
    A_BASE_PART,
    A_SIDE,
    A_SLACK,
    A_SLACK_HIGH,
    A_SLACK_LOW,
    ASSUMED,
    DOUBTED,
    KNOWN,
    LOST,
    S_INDEX_NEW,
    S_INDEX_SURE,
    UNLIMITED,
)
from camless_fw.refusal import Refusal
from camless_fw.unload import unload_rare_modules


def _read_stored(controller: Controller) -> "dict | None":
    """At power-up, on a rig that remembers. If the snapshot is not whole, the positions are lost."""
    from camless_fw import config
    from camless_fw.control.memory import STALE

    if not store.has(store.POSITIONS):
        return None
    try:
        stored = bytes(store.read(store.POSITIONS)[store.HEADER_BYTES :])
    except Refusal:
        stored = b""
    controller.memory.stored_crc = crc32(stored)
    kept = config.parse_positions(stored)
    if not kept:
        for axis in controller.axes:
            axis.trust = ASSUMED if axis.limits["servo"] else LOST
        _trust_angle(controller, LOST)
        cause = "the board stopped in mid-motion" if stored == STALE else "their record is damaged"
        controller.announce("warning the positions are lost, since %s; home or zero" % cause)
    return kept


def recall(controller: Controller) -> None:
    kept = _read_stored(controller)
    if kept:
        unload_rare_modules()  # a job's code needs the room of config.py
        restore(controller, kept)
    if controller.drive.master.trust == LOST:
        controller.announce(
            "warning the master's angle is lost, since the shaft may have turned after it was stored; "
            "turn the shaft to angle 0, then type zero @master or hold the button for 3 s"
        )


def _trust_angle(controller: Controller, trust: int) -> None:
    """An index finds the angle again, unless it cannot tell which turn of the cycle this is."""
    encoder = controller.drive.encoder
    if encoder:
        encoder.trust = KNOWN if encoder.has_index and encoder.turns[0] == 1 else trust


def _miss_unstored_tables(controller: Controller, kept: dict) -> None:
    """The rest of a count must not run on the saved table in place of one from `swap`."""
    for old in kept["axes"]:
        if old.get("unstored"):
            words = "warning axis %s has lost %s, which was only in memory; swap it in again, or type use"
            controller.announce(words % (old["name"], old["unstored"]))
            for cam in controller.camming.cams:
                if cam.axis.name == old["name"] and (kept["count"][0] or kept["count"][2] > 0):
                    controller.camming.use(cam, None, False)


def restore(controller: Controller, kept: dict) -> None:
    for axis in controller.axes:
        limits, words = axis.limits, axis.words
        for old in kept["axes"]:
            if old["wiring"] == wiring_of(limits):
                slack, lowest = old["words"][:2]
                words[A_SLACK] = slack
                words[A_SLACK_LOW] = max(lowest, slack - limits["backlash"])
                words[A_SLACK_HIGH] = words[A_SLACK_LOW] + limits["backlash"]
                axis.place(old["position"])
                words[A_SIDE], words[A_BASE], words[A_BASE_PART] = old["words"][2:]
                axis.set_origin(old["origin"])
                axis.trust, axis.homed = old["trust"], old["home"] == home_of(limits)
                axis.has_datum = axis.homed
                controller.camming.slots[axis.number].left_at = axis.position
                break
        else:
            for old in kept["axes"]:
                if old["name"] == axis.name and not limits["servo"]:
                    # From a wrong 0, a cam would run past its soft limits.
                    limited = axis.high - axis.low < 2 * UNLIMITED
                    axis.trust = LOST if limited and (old["position"] or old["trust"] == LOST) else DOUBTED
                    controller.announce(
                        "warning axis %s has changed, so its position is not known" % axis.name
                    )
    master, encoder, turned = controller.drive.master, controller.drive.encoder, kept.get("turned")
    counts_alike = turned and controller.drive.shaft and tuple(turned[1:]) == master.per_turn
    job = counts_alike and kept.get("job")
    if counts_alike and kept.get("settings"):
        from camless_fw.job.restoring import restore_settings

        restore_settings(controller, kept["settings"])
    _miss_unstored_tables(controller, kept)
    master.restore(kept["master"])
    _trust_angle(controller, kept["angle_trust"])
    if kept["index"] and encoder and encoder.has_index and kept["master"][0] == encoder.snapshot()[0]:
        encoder.restore_edges(kept["index"], kept["angle_trust"] == KNOWN)
    if SHAFT[S_INDEX_SURE]:  # a pulse came while the settings were read, and the kept angle may not know it
        SHAFT[S_INDEX_NEW] = 1
    controller.camming.place_tracks()
    camming = controller.camming
    # Only an unfinished job has settings. Marks show a cutter its place again.
    camming.job_is_lost = bool(
        kept.get("turning") and kept.get("settings") and not (camming.cutter and camming.cutter.has_marks)
    )
    if counts_alike and not camming.job_is_lost:
        master.began = master.odometer() - turned[0]  # type: ignore[index]
        if controller.camming.cutter and kept.get("cutter"):
            from camless_fw.job.restoring import restore_cutter

            restore_cutter(controller, kept["cutter"], kept.get("batch"))
    if camming.job_is_lost:
        controller.announce("warning the job's count and place are lost, so it cannot resume; type start")
        kept["count"][0] = 0
    elif job:
        from camless_fw.job.restoring import restore_job

        restore_job(controller, job)
    elif kept.get("settings") and not counts_alike:
        return controller.announce("warning the master has changed, so the job's count is lost")
    camming.job_is_lost |= bool(kept.get("job_lost"))
    controller.begins_anew = bool(kept.get("anew"))
    for place, value in zip(COUNT_WORDS, kept["count"]):
        MASTER[place] = value
