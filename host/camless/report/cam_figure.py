"""The figure of a cam: position and its three derivatives, beside the mechanism's own pictures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from camless.mechanisms.cam import Cam
from camless.mechanisms.picture import Picture
from camless.motion.analysis import QUANTITIES, sample_angles
from camless.motion.curves import value_at
from camless.motion.motion import DEG_S_PER_RPM
from camless.report.style import BLUE, GREY, ORANGE, RED, figure_style, image_bytes

_MAIN, _ALERT = BLUE, RED
_OTHERS = (ORANGE, "#3a9a5b", "#8a5cb8", GREY, "#2aa7b8")
_STYLES: dict[str, dict[str, Any]] = {
    "main": {"color": _MAIN, "linewidth": 1.8, "zorder": 3},
    "other": {"linewidth": 1.1},
    "limit": {"color": _ALERT, "linewidth": 0.9, "linestyle": "--"},
    "mark": {"color": "black", "linestyle": "none", "marker": "o", "markersize": 3.5, "zorder": 4},
}
_TAG_STYLES: dict[str, dict[str, Any]] = {
    "mark": {"xytext": (3, 3), "textcoords": "offset points"},
    **{
        style: {"ha": "center", "va": "center", "bbox": {"boxstyle": "circle", "fc": "white", "ec": color}}
        for style, color in (("main", _MAIN), ("other", GREY), ("limit", _ALERT))
    },
}


def cam_figure(cam: Cam, rpm: float, pictures: Sequence[Picture], image_format: str) -> bytes:
    with figure_style():
        figure = Figure(figsize=(11 if pictures else 7, max(6.5, 3 * len(pictures))), layout="constrained")
        figure.suptitle(f"{cam.name} ({cam.kind}) at {rpm:g} rpm")
        columns = figure.subfigures(1, 2 if pictures else 1, squeeze=False)[0]
        charts = columns[0].subplots(len(QUANTITIES), 1, sharex=True)
        for order, axes in enumerate(charts):
            _draw_derivative(axes, cam, order, (abs(rpm) * DEG_S_PER_RPM) ** order)
        charts[-1].set(xlabel="master angle, degrees", xlim=(0, 360), xticks=range(0, 361, 45))
        columns[0].align_ylabels()
        for index, picture in enumerate(pictures, start=1):
            draw_picture(columns[1].add_subplot(len(pictures), 1, index), picture)
        return image_bytes(figure, image_format)


def _draw_derivative(axes: Axes, cam: Cam, order: int, scale: float) -> None:
    angles = [sample_angles(piece) for piece in cam.motion.pieces]
    values = [piece.curve(at, order) * scale for piece, at in zip(cam.motion.pieces, angles, strict=True)]
    axes.plot(np.concatenate(angles), np.concatenate(values), color=_MAIN, linewidth=1.4)
    axes.set_ylabel(f"{QUANTITIES[order]}, {cam.unit_of(order)}")
    starts = {piece.start_deg: piece for piece in cam.motion.pieces}
    for count, jump in enumerate(jump for jump in cam.analysis.jumps if jump.order == order):
        after = value_at(starts[jump.angle_deg].curve, jump.angle_deg, order)
        ends = [(after - jump.size) * scale, after * scale]
        axes.plot([jump.angle_deg] * 2, ends, color=_ALERT, linewidth=2, clip_on=False, label="jump")
        if count == 0:
            axes.legend(loc="best", fontsize=8)


def draw_picture(axes: Axes, picture: Picture) -> None:
    axes.set_prop_cycle(color=_OTHERS)
    for trace in picture.traces:
        axes.plot(trace.x, trace.y, label=trace.label, **_STYLES[trace.style])
    for tag in picture.tags:
        axes.annotate(tag.text, (tag.x, tag.y), fontsize=8, zorder=5, **_TAG_STYLES[tag.style])
    axes.set(xlabel=picture.x_label, ylabel=picture.y_label)
    axes.set_title(picture.title, fontsize=10)
    if picture.to_scale:
        axes.set_aspect("equal", adjustable="datalim")
    if picture.log_y:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    if picture.y_range:
        axes.set_ylim(picture.y_range)
    if any(trace.label for trace in picture.traces):
        axes.legend(loc="best", fontsize=8)
