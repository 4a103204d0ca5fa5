"""Putting in force what keeping.py has kept of a job."""

from camless_fw.control.controller import Controller
from camless_fw.job.keeping import PLACE_WORDS
from camless_fw.kernel.track_layout import T_ROOM
from camless_fw.refusal import Refusal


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
        camming.job_is_lost = bool(batch) and not cutter.has_marks
        return
    if batch and batch["piece_nm"] != chosen.length_nm and not cutter.has_marks:
        try:
            fit = CutterFit(chosen.table, cutter, controller.config, batch["piece_nm"])
            camming.change([(cutter, fit, None)], False)
        except Refusal as refusal:
            controller.announce("warning the piece under way cannot keep its length: " + refusal.words)
    for word, value in zip(PLACE_WORDS, where[2:]):
        cutter.track[word] = value
    enter_piece_leg(cutter.track, 0)
    cutter.go_on_from_here()
    cutter.left_at = cutter.axis.position  # so the line may have settled, as after any pause
    if cutter.fit is not chosen:
        camming.change([(cutter, None, chosen)], False)
    if batch:
        cutter.due_cut, cutter.in_batch = batch["due"], batch["begun"]
        if batch.get("room") is None:
            cutter.begin_run()
        else:
            cutter.track[T_ROOM] = batch["room"]
