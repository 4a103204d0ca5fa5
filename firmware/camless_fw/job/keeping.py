"""A job, as `remember` and a new rig keep it. docs/table-format.md describes that."""

from typing import Any

from camless_fw.control.controller import Controller
from camless_fw.kernel.state import MASTER
from camless_fw.kernel.track_layout import PASSES, T_INTO, T_LAP, T_LAST_PIECE, T_LEG, T_PIECE, T_ROOM, T_SWAP
from camless_fw.layout import CYCLE, M_CYCLES_LEFT

PLACE_WORDS = (T_LAP, T_LEG, T_INTO, T_PIECE, T_LAST_PIECE)


def add_job(controller: Controller, kept: dict) -> None:
    """An unfinished job carries the settings that it runs with, saved or not."""
    from camless_fw.control import settings

    job, angle = controller.job, None
    if controller.drive.encoder:  # that of the count which is kept, since the smoothed one overshoots
        _, count, offset, turns, cycles = kept["master"][:5]
        angle = count * CYCLE * cycles // (controller.drive.encoder.per_turn[0] * turns) + offset
    is_unfinished = job.left() if job else MASTER[M_CYCLES_LEFT]
    slots, cutter = controller.camming.slots, controller.camming.cutter
    if job:
        guides: list = [cam.where(angle) if cam.kind == PASSES else [] for cam in slots]
        kept["job"] = {"milliturns": job.milliturns, "way": job.way, "done": job.is_done, "guides": guides}
        if [cam for cam in slots if cam.pending]:
            kept["job"]["outgoing"] = [_outgoing(cam, angle) for cam in slots]
    if cutter:
        track, is_endless = cutter.words_at(angle), not job and controller.run.cycles == 0
        kept["cutter"] = [cutter.fit.table.crc, cutter.fit.shift] + [track[word] for word in PLACE_WORDS]
        is_unfinished = is_unfinished or is_endless or cutter.in_batch
        if is_unfinished:
            kept["batch"] = {
                "piece_nm": (cutter.fit if track[T_SWAP] else cutter.chosen).length_nm,
                "due": cutter.due_cut,
                "begun": cutter.in_batch,
                "endless": is_endless,
                "room": track[T_ROOM],
            }
    if controller.begins_anew:
        kept["anew"] = True
    if is_unfinished:
        kept["settings"] = settings.of(controller, controller.usual_job or controller.last_job)


def _outgoing(cam: "Any", master_angle: "int | None") -> "dict | None":
    """The traverse in force, if another waits for its tip."""
    if not (cam.pending and cam.fit.table.turns and cam.pending.table.turns):
        return None
    if cam.kind and not cam.words_at(master_angle)[T_SWAP]:
        return None
    taper = cam.where(master_angle, True)[5] if cam.kind else 0
    return {"table": cam.fit.table.name, "crc": cam.fit.table.crc, "taper": taper}
