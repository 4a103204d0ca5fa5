"""What `camless plot` draws."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from camless.check import NOMINAL_RPM, axis_index, require_rig_for
from camless.choices import drawing_choices
from camless.files.atomic import write_atomically
from camless.files.suffix import by_suffix
from camless.mechanisms.cam import Cam
from camless.report.style import IMAGE_FORMATS
from camless.rig.limits import require_finite_rpm
from camless.rig.model import Rig


def _still(image_format: str, cam: Cam, rpm: float, rig: Rig | None, index: int) -> bytes:
    from camless.report.cam_figure import cam_figure
    from camless.report.plate_picture import plate_pictures
    from camless.report.ringing_pictures import pictures_under_load

    pictures = pictures_under_load(cam, rpm, rig, index) if rig else cam.pictures()
    return cam_figure(cam, rpm, [*plate_pictures(cam.plate), *pictures], image_format)


def _animation(cam: Cam, rpm: float, rig: Rig | None, index: int) -> bytes:
    from camless.report.plate_animation import plate_animation

    return plate_animation(cam)


_PLOTTERS: dict[str, Callable[[Cam, float, Rig | None, int], bytes]] = {
    **{suffix: partial(_still, image_format) for suffix, image_format in IMAGE_FORMATS.items()},
    ".gif": _animation,
}


def plot_cam(
    cam: Cam, path: str | Path, rpm: float | None = None, rig: Rig | None = None, axis: str | None = None
) -> None:
    """Draws position, velocity, acceleration, jerk and the mechanism's picture, in the suffix's format.

    With a rig whose axis has a resonance, it also draws the load's ringing, over a cycle and against speed.
    """
    require_rig_for(axis, rig)
    plotter = by_suffix(path, _PLOTTERS)
    rpm = (cam.rpm or NOMINAL_RPM) if rpm is None else rpm
    require_finite_rpm(rpm)
    write_atomically(path, plotter(cam, rpm, rig, axis_index(rig, axis) if rig else 0))


def plot_choices(source: str | Path, path: str | Path) -> None:
    """Draws every outline and centre of an `outline` cam file with its number, even if the cam is refused."""
    from camless.report.choices_figure import choices_figure

    image_format = by_suffix(path, IMAGE_FORMATS)
    write_atomically(path, choices_figure(drawing_choices(source), image_format))
