"""Motions and pictures as numbers for the page to draw."""

import hashlib
import math
from dataclasses import asdict

import numpy as np
from numpy.typing import ArrayLike

from camless.geometry.sizing import PhysicalCam
from camless.mechanisms.cam import Cam
from camless.mechanisms.picture import Picture, Trace
from camless.motion.analysis import QUANTITIES
from camless.motion.motion import CYCLE_DEG, DEG_S_PER_RPM, Motion
from camless.report.plate_picture import pictures_of
from camless.ui import Json

_SAMPLES_PER_DEG = 2
_FEWEST_SAMPLES = 33
_MOST_POINTS = 1500
_FRAMES = 120
_DIGITS = 6


def numbers(values: ArrayLike) -> list[float | None]:
    """To the digits that a screen needs. None lifts the pen."""
    array = np.asarray(values, dtype=float)
    size = np.abs(array[np.isfinite(array)]).max(initial=1e-12)
    rounded = np.round(array, _DIGITS - math.ceil(math.log10(size)))
    return [value if math.isfinite(value) else None for value in rounded.tolist()]


def curves_of(motion: Motion, rpm: float) -> Json:
    """Position and its three derivatives in time. Both sides of every joint are there."""
    angles = []
    for piece in motion.pieces:
        count = max(_FEWEST_SAMPLES, round((piece.end_deg - piece.start_deg) * _SAMPLES_PER_DEG))
        knots_deg = np.clip(piece.knots_deg, piece.start_deg, piece.end_deg)
        angles.append(np.union1d(np.linspace(piece.start_deg, piece.end_deg, count), knots_deg))
    values = [
        np.concatenate([piece.curve(at, order) for piece, at in zip(motion.pieces, angles, strict=True)])
        * (abs(rpm) * DEG_S_PER_RPM) ** order
        for order in range(len(QUANTITIES))
    ]
    return {"angles_deg": numbers(np.concatenate(angles)), "values": [numbers(one) for one in values]}


def fingerprint(motion: Motion) -> str:
    return hashlib.sha256(str(numbers(motion.position(np.arange(0, CYCLE_DEG, 0.25)))).encode()).hexdigest()[
        :16
    ]


def jumps_of(cam: Cam) -> list[Json]:
    return [{"order": jump.order, "angle_deg": jump.angle_deg} for jump in cam.analysis.jumps]


def picture_of(picture: Picture) -> Json:
    keys = ("title", "x_label", "y_label", "to_scale", "y_range", "log_y")
    return {key: getattr(picture, key) for key in keys} | {
        "traces": [_trace_of(trace) for trace in picture.traces],
        "tags": [asdict(tag) for tag in picture.tags],
    }


def turning_picture(plate: PhysicalCam) -> Json:
    """A trace that only turns with the cam has `turns`, 1 or -1, and one that changes has `frames`."""
    at = pictures_of(plate)
    frames = [at(number * CYCLE_DEG / _FRAMES) for number in range(_FRAMES)]
    picture = picture_of(frames[0])
    picture["title"] = "The cam" if "unrolled" not in picture["title"] else "The cam, unrolled"
    for place, trace in enumerate(picture["traces"]):
        first, next_one = (_points(frame.traces[place]) for frame in frames[:2])
        ways = (
            way
            for way in (0, 1, -1)
            if np.allclose(first * np.exp(2j * np.pi * way / _FRAMES), next_one, equal_nan=True)
        )
        is_still = np.allclose(first, _points(frames[_FRAMES // 3].traces[place]), equal_nan=True)
        if (way := next(ways, None)) or (
            way == 0 and is_still and trace["label"] not in ("follower", "roller")
        ):
            trace["turns"] = way
        else:
            trace["frames"] = [_trace_of(frame.traces[place]) for frame in frames]
    return picture


def _points(trace: Trace) -> np.ndarray:
    return np.asarray(trace.x, dtype=float) + 1j * np.asarray(trace.y, dtype=float)


def _trace_of(trace: Trace) -> Json:
    points = _points(trace)
    is_gap = np.isnan(points)
    kept = is_gap | np.roll(is_gap, 1) | np.roll(is_gap, -1)
    kept[:: len(points) // _MOST_POINTS + 1] = kept[-1:] = True
    x, y = (numbers(part[kept]) for part in (points.real, points.imag))
    return {"label": trace.label, "style": trace.style, "x": x, "y": y}
