"""The commands that need no board. Each imports its work when called, so that `--help` is quick."""

import contextlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from camless.cli.help_page import Command
from camless.errors import InputError, LimitError

if TYPE_CHECKING:
    from camless.mechanisms.cam import Cam
    from camless.rig.model import Rig

_RIG_HELP = "A rig file, which describes the board and its motors, or an example such as pico-drv8825."

CamArgument = Annotated[
    str, typer.Argument(metavar="CAM", help="A cam file, or an example such as swing-nozzle.")
]
RigOption = Annotated[str | None, typer.Option("--rig", metavar="RIG", help=_RIG_HELP)]
AxisOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which of the rig's motors. By default, the first.")
]
RpmOption = Annotated[
    float | None, typer.Option(metavar="N", help="The speed in cycles a minute. By default, the cam file's.")
]
CyclesOption = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=10**9,
        metavar="N",
        help="For a cam that feeds onwards: check that N cycles fit the axis's travel, "
        "in place of running for ever.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON, for a program to read.")]
OutputOption = Annotated[
    Path,
    typer.Option("--output", "-o", metavar="FILE", help="The file to write. Its ending chooses the format."),
]


def new(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help="For a cam: segments, swing, traverse, gripper, shear, indexer, flying-saw, rotary-knife, "
            "points (a spreadsheet) or outline (a drawing). For a rig: rig or skr-pico.",
        ),
    ],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="The file to write. By default, KIND.toml.")
    ] = None,
) -> None:
    """Write a cam file or a rig file to start from, with comments."""
    from camless.starter import write_starter

    for path in write_starter(kind, file):
        print(f"Wrote {path}")


def check(
    cam: CamArgument,
    rig: RigOption = None,
    axis: AxisOption = None,
    rpm: RpmOption = None,
    cycles: CyclesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a cam's stroke, speed and acceleration, and how fast a rig can safely run it."""
    from camless.check import check_cam
    from camless.report.check_text import check_text

    report = check_cam(_cam(cam), _rig(rig), rpm, axis, cycles)
    print(
        json.dumps(report.as_dict(), indent=2, allow_nan=False) if as_json else check_text(report), flush=True
    )
    if not report.ok:
        raise LimitError("\n".join(report.errors))


def optimise(
    cam: CamArgument,
    rig: Annotated[str, typer.Option("--rig", metavar="RIG", help=_RIG_HELP)],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The new cam file (.toml).")],
    axis: AxisOption = None,
    within: Annotated[
        float | None,
        typer.Option(
            metavar="D",
            help="Let the whole motion differ from the original by up to D mm or degrees. "
            "By default, only the moves between its rests and steady speeds change.",
        ),
    ] = None,
    jerk: Annotated[
        float,
        typer.Option(
            metavar="F",
            help="Allow up to F times the original's jerk, which is how abruptly the acceleration changes. "
            "By default, 2.",
        ),
    ] = 2.0,
    cycles: CyclesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a cam that does the same work as fast as a rig's motor allows."""
    from camless.cli.stage_bar import late_bar

    with late_bar("Optimising") as on_progress:
        from camless.optimise import optimise_cam
        from camless.report.optimise_report import optimise_text

        report = optimise_cam(cam, rig, output, axis, within, jerk, cycles, on_progress)
    print(json.dumps(report.as_dict(), indent=2, allow_nan=False) if as_json else optimise_text(report))


def plot(
    cam: CamArgument,
    output: OutputOption,
    rpm: RpmOption = None,
    rig: RigOption = None,
    axis: AxisOption = None,
) -> None:
    """Draw a cam's motion (.png, .svg, .pdf), or the physical cam turning (.gif).

    The picture has position, velocity, acceleration, jerk and the mechanism itself. If the rig's axis has
    a resonance_hz, it also shows how the load vibrates. If the cam comes from a drawing with several
    outlines or centres, and is refused for that, it shows those to choose from.
    """
    from camless.plot import plot_cam, plot_choices

    try:
        loaded = _cam(cam)
    except InputError:
        with contextlib.suppress(InputError):  # it is no drawing, or there is nothing in it to show
            plot_choices(cam, output)
            print(f"Wrote {output}, with the outlines and centres to choose from", flush=True)
        raise
    plot_cam(loaded, output, rpm, _rig(rig), axis)
    print(f"Wrote {output}")


def export(
    cam: CamArgument,
    output: OutputOption,
    points: Annotated[
        int | None, typer.Option(metavar="N", help="How many rows the .csv has, or points the outline.")
    ] = None,
    rig: RigOption = None,
    axis: AxisOption = None,
    allow_undercut: Annotated[
        bool,
        typer.Option(
            "--allow-undercut", help="Export it even if it bends too tightly for its follower to trace."
        ),
    ] = False,
) -> None:
    """Write a cam for a spreadsheet (.csv), to cut or print (.dxf, .svg, .stl), or for the board (.cam)."""
    from camless.export import export_cam

    export_cam(_cam(cam), output, points, _rig(rig), axis, allow_undercut)
    print(f"Wrote {output}")


def _cam(source: str) -> "Cam":
    from camless.files.cam_file import load_cam

    return load_cam(source)


def _rig(source: str | None) -> "Rig | None":
    if source is None:
        return None
    from camless.files.rig_file import load_rig

    return load_rig(source)


def register(app: typer.Typer) -> None:
    for command in (new, check, plot, export, optimise):
        app.command(cls=Command)(command)
    app.command("optimize", cls=Command, hidden=True)(optimise)
