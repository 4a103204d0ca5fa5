"""A job, as `remember` and a new rig keep it. docs/table-format.md describes that."""

from camless_fw.control.controller import Controller
from camless_fw.kernel.state import MASTER
from camless_fw.kernel.track_layout import PASSES, T_INTO, T_LAP, T_LAST_PIECE, T_LEG, T_PIECE, T_SWAP
from camless_fw.layout import CYCLE, M_CYCLES_LEFT
from camless_fw.refusal import Refusal

_PLACE_WORDS = (T_LAP, T_LEG, T_INTO, T_PIECE, T_LAST_PIECE)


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
            from camless_fw.job.deferring import outgoing

            kept["job"]["outgoing"] = [outgoing(cam, angle) for cam in slots]
    if cutter:
        track, is_endless = cutter.words_at(angle), not job and controller.run.cycles == 0
        kept["cutter"] = [cutter.fit.table.crc, cutter.fit.shift] + [track[word] for word in _PLACE_WORDS]
        is_unfinished = is_unfinished or is_endless or cutter.in_batch
        if is_unfinished:
            kept["batch"] = {
                "piece_nm": (cutter.fit if track[T_SWAP] else cutter.chosen).length_nm,
                "due": cutter.due_cut,
                "begun": cutter.in_batch,
                "endless": is_endless,
            }
    if controller.begins_anew:
        kept["anew"] = True
    if is_unfinished:
        kept["settings"] = settings.of(controller, controller.usual_job or controller.last_job)


def restore_settings(controller: Controller, kept: dict) -> None:
    from camless_fw.control import settings

    try:
        settings.restore(controller, kept)
    except Refusal as refusal:
        controller.announce("warning " + refusal.words)


def restore_job(controller: Controller, kept: dict) -> None:
    """Once the master has its angle again."""
    from camless_fw.job.deferring import place_guide, restore_outgoing
    from camless_fw.job.turns import Turns

    camming = controller.camming
    controller.job = job = Turns(controller.drive, camming, kept["milliturns"])
    job.way, job.is_done = kept["way"], kept["done"]
    job.note_progress()
    for number, where in enumerate(kept["guides"][: len(camming.slots)]):
        cam, where = camming.slots[number], where if len(where) == 6 else []
        if not (cam.fit and cam.fit.table.turns and job.left()):
            continue
        for outgoing in kept.get("outgoing", [])[number : number + 1]:
            try:
                if outgoing:
                    restore_outgoing(camming, job, number, outgoing, where)
                    where = []
            except Refusal:
                words = "warning axis %s cannot go on with %s, so %s is in force before its tip"
                controller.announce(words % (cam.axis.name, outgoing["table"], cam.chosen.table.name))
        if where:
            place_guide(camming, number, where)
    camming.job = job if job.way else None


def restore_cutter(controller: Controller, where: list, batch: "dict | None") -> None:
    """The piece under way keeps its place and its length, unless that was with another table."""
    from camless_fw.job.cutter_fit import CutterFit
    from camless_fw.kernel.pieces import enter_piece_leg

    camming = controller.camming
    cutter, chosen = camming.cutter, camming.cutter.fit
    if batch and batch["endless"]:
        controller.run.cycles = 0
    if where[:2] != [chosen.table.crc, chosen.shift]:
        return
    if batch and batch["piece_nm"] != chosen.length_nm and not cutter.has_marks:
        try:
            fit = CutterFit(chosen.table, cutter, controller.config, batch["piece_nm"])
            camming.change([(cutter, fit, None)], False)
        except Refusal as refusal:
            controller.announce("warning the piece under way cannot keep its length: " + refusal.words)
    for word, value in zip(_PLACE_WORDS, where[2:]):
        cutter.track[word] = value
    enter_piece_leg(cutter.track, 0)
    cutter.go_on_from_here()
    cutter.left_at = cutter.axis.position  # so the line may have settled, as after any pause
    if cutter.fit is not chosen:
        camming.change([(cutter, None, chosen)], False)
    if batch:
        cutter.due_cut, cutter.in_batch = batch["due"], batch["begun"]
