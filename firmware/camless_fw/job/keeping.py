"""A job, as `remember` and a new rig keep it. docs/table-format.md describes that."""

from camless_fw.control.controller import Controller
from camless_fw.kernel.state import MASTER
from camless_fw.kernel.track_layout import PASSES
from camless_fw.layout import CYCLE, M_CYCLES_LEFT
from camless_fw.refusal import Refusal


def add_job(controller: Controller, kept: dict) -> None:
    """An unfinished job carries the settings that it runs with, saved or not."""
    from camless_fw.control import settings

    job, angle = controller.job, None
    if controller.drive.encoder:  # that of the count which is kept, since the smoothed one overshoots
        _, count, offset, turns, cycles = kept["master"][:5]
        angle = count * CYCLE * cycles // (controller.drive.encoder.per_turn[0] * turns) + offset
    if job:
        guides: list = [cam.where(angle) if cam.kind == PASSES else [] for cam in controller.camming.slots]
        kept["job"] = {"milliturns": job.milliturns, "way": job.way, "done": job.is_done, "guides": guides}
    if controller.camming.cutter:
        kept["cutter"] = controller.camming.cutter.where(angle)
    if controller.begins_anew:
        kept["anew"] = True
    if job.left() if job else MASTER[M_CYCLES_LEFT]:
        kept["settings"] = settings.of(controller, controller.usual_job or controller.last_job)


def restore_settings(controller: Controller, kept: dict) -> None:
    from camless_fw.control import settings

    try:
        settings.restore(controller, kept)
    except Refusal as refusal:
        controller.announce("warning " + refusal.words)


def restore_job(controller: Controller, kept: dict) -> None:
    """Once the master has its angle again."""
    from camless_fw.job.turns import Turns

    camming = controller.camming
    controller.job = job = Turns(controller.drive, camming, kept["milliturns"])
    job.way, job.is_done = kept["way"], kept["done"]
    job.note_progress()
    for cam, where in zip(camming.slots, kept["guides"]):
        if len(where) == 6 and cam.fit and cam.fit.table.turns and job.left():
            camming.open_tracks(False).set_up(cam)
            camming.slots[cam.axis.number].place([where[0], where[1] % 6] + where[2:], True)
