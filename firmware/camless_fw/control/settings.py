"""What `save` keeps: the speed, and each axis's table, scale and phase, by the axis's name."""

import json

from camless_fw import store, table
from camless_fw.control.controller import Controller
from camless_fw.layout import ANGLE_PER_DEG, MILLION, SPEED_PER_MRPM
from camless_fw.refusal import Refusal


def encode(controller: Controller) -> bytearray:
    speed = controller.camming.speed
    axes = {
        axis.name: {
            "table": axis.fit.table.name if axis.fit else None,
            "scale_ppm": axis.scale_ppm,
            "phase_udeg": axis.phase * MILLION // ANGLE_PER_DEG,
        }
        for axis in controller.axes
    }
    settings = {"mrpm": None if speed is None else speed // SPEED_PER_MRPM, "axes": axes}
    return store.seal(store.SETTINGS, json.dumps(settings).encode())


def restore(controller: Controller) -> None:
    """Raises Refusal where the settings are damaged or no longer fit; no table is then chosen."""
    if store.SETTINGS not in store.names():
        return
    settings = json.loads(bytes(store.read(store.SETTINGS)[store.HEADER_BYTES :]))
    camming = controller.camming
    try:
        for axis in controller.axes:
            saved = settings["axes"].get(axis.name)
            if saved:
                axis.scale_ppm = saved["scale_ppm"]
                axis.phase = saved["phase_udeg"] * ANGLE_PER_DEG // MILLION
                if saved["table"]:
                    camming.use(axis, table.load(saved["table"]))
        if settings["mrpm"] is not None:
            camming.set_speed(settings["mrpm"] * SPEED_PER_MRPM)
    except Refusal:
        for axis in controller.axes:
            camming.use(axis, None)
        raise
