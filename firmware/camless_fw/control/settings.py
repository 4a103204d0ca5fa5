"""What `save` keeps: the speed, and each axis's table, scale and phase, by the axis's name."""

import json

from camless_fw import store, table
from camless_fw.control.controller import Controller
from camless_fw.layout import ANGLE_PER_DEG, LAP, MILLION, SPEED_PER_MRPM, STEP
from camless_fw.refusal import Refusal


def encode(controller: Controller) -> bytearray:
    """Raises Refusal for settings that could not start after a power-up."""
    camming, config = controller.camming, controller.config
    fits = [cam.chosen for cam in camming.cams]
    for fit in fits:
        if fit.table.name.endswith(table.UNSTORED):
            words = "%s is only in memory; store it with put or camless upload, then save"
            raise Refusal("not-stored", words % fit.table.name)
    if [fit for fit in fits if fit.table.data] and not config["encoder"]:
        starts_alone = config["panel"].get("button") or config["power_up"]["start"]
        if not config["panel"].get("knob"):
            if starts_alone:
                camming.require_speed()
            for fit in fits:
                fit.check_speed(camming.speed())
        for cam in camming.cams if starts_alone and not (config["trigger"] or controller.last_job) else ():
            if cam.chosen.advance[0]:  # it would run with no end
                cam.chosen.check_travel(0, cam.chosen.advance[0] * (camming.speed() or 1) * LAP * STEP)
    return store.seal(store.SETTINGS, json.dumps(of(controller, controller.last_job)).encode())


def of(controller: Controller, job: "tuple | None") -> dict:
    camming, axes = controller.camming, {}
    for cam in camming.slots:
        axes[cam.axis.name] = {
            "table": cam.chosen.table.name if cam.fit and not cam.is_spindle else None,
            "scale_ppm": cam.scale_ppm,
            "phase_udeg": cam.phase * MILLION // ANGLE_PER_DEG,
        } | (cam.trims() if cam.kind else {})
    speed = camming.typed_speed
    settings: dict = {"mrpm": None if speed is None else speed // SPEED_PER_MRPM, "axes": axes}
    if camming.speed_is_spindles:
        settings["of_spindle"] = True
    if job:
        settings["usual_job"] = {"counts": job[0], "count": job[1]}
    return settings


def restore(controller: Controller, settings: dict) -> None:
    """Raises Refusal where a table is damaged or no longer fits; no table is then chosen."""
    camming, job = controller.camming, settings.get("usual_job")
    of_spindle = bool(settings.get("of_spindle"))
    if settings["mrpm"] is not None and (controller.drive.spindle or not of_spindle):
        # `start` judges it, unless a knob overrides it.
        camming.typed_speed, camming.speed_is_spindles = settings["mrpm"] * SPEED_PER_MRPM, of_spindle
    controller.usual_job = controller.last_job = job and (job["counts"], job["count"])
    _choose_none(controller)
    names = [axis.name for axis in controller.axes]
    for name, saved in settings["axes"].items():
        if saved["table"] and name not in names:
            words = "warning this rig has no axis %s, so its saved table and trims are not used"
            controller.announce(words % name)
    try:
        for cam in camming.slots:
            saved = settings["axes"].get(cam.axis.name)
            if saved and not cam.is_spindle:
                if (saved["table"] or "").endswith(table.UNSTORED):  # of a paused job
                    raise Refusal("not-stored", "the job needs %s, so no table is chosen" % saved["table"])
                cam.scale_ppm = saved["scale_ppm"]
                cam.phase = saved["phase_udeg"] * ANGLE_PER_DEG // MILLION
                if saved["table"] and (saved.get("edges_nm") or saved.get("length_nm")):
                    camming.open_tracks(False).restore(cam, table.load(saved["table"]), saved)
                elif saved["table"]:
                    camming.use(cam, table.load(saved["table"]), False)
    except Refusal:
        _choose_none(controller)
        raise


def _choose_none(controller: Controller) -> None:
    for cam in controller.camming.cams:
        controller.camming.use(cam, None, False)
