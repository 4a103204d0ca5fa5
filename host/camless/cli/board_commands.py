"""The commands that need a board. Each imports its work when called, so that `--help` is quick."""

import contextlib
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from camless.cli.cam_commands import JsonOption, RigOption, RpmOption
from camless.cli.help_page import Command
from camless.cli.terminal import agrees
from camless.errors import BoardError

if TYPE_CHECKING:
    from camless.rig.model import StepperAxis
    from camless.runs.order import Progress
    from camless.runs.selftest import Finding


def _respelt_port(port: str | None) -> str | None:
    """SIM is sim, unless a device or a drive has that name."""
    if port is None or os.path.lexists(port):
        return port
    from camless.board.connect import BENCHES
    from camless.files.spelling import as_choice

    return as_choice(port, BENCHES)


CamsArgument = Annotated[
    list[str], typer.Argument(metavar="CAM...", help="Cam files, or examples such as swing-nozzle.")
]
PortOption = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        callback=_respelt_port,
        help="A serial port such as COM3 or /dev/ttyACM0, or a URL such as socket://HOST:PORT. With no "
        "hardware: sim, a virtual board, or emu, an emulated Pico. By default, the one board plugged in.",
    ),
]

_FORGETFUL = "{} is new for each command, so this does not last."


def flash(
    rig: RigOption = None,
    port: PortOption = None,
    micropython: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Take MicroPython from this .uf2 or .bin file, and do not download it."
        ),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before installing MicroPython.")] = False,
) -> None:
    """Install or update camless on a board, and store the rig there.

    It installs MicroPython too, if need be. The cams and settings that the board has stored are kept.
    """
    from camless.cli.stage_bar import StageBar
    from camless.installer.flash import flash

    def confirm(question: str) -> bool:
        bar.hide()
        return yes or agrees(question)

    with contextlib.closing(StageBar()) as bar:
        done = flash(rig, port, bar.advance, micropython, confirm, bar.begin)
    if done.installed_micropython:
        print(f"Installed MicroPython {done.micropython}.")
    elif micropython:
        print(f"{micropython} was not needed.")
    if done.restored:
        print(f"Put back: {', '.join(done.restored)}.")
    if done.lost_positions:
        places = ", ".join(f"{position:g}" for position in done.lost_positions)
        print(f"The axes stood at {places}, and the board now calls that 0. Home them, or jog back and zero.")
    if done.backup:
        print(f"The board had a main.py of its own. It is kept there as {done.backup}.")
    if done.micropython:
        change = f"Files copied: {len(done.copied)}." if done.copied else "It was up to date."
        print(
            f"camless {done.version} answers on {done.port}, under MicroPython {done.micropython}. {change}"
        )
    else:
        print(f"camless {done.version} answers on {done.port}, which has the firmware built in.")
    print(f"Tables: {', '.join(done.tables) or 'none'}.")
    if not done.has_rig:
        print("The board has no rig yet, and moves nothing. Run `camless flash --rig RIG`.")
    _note_bench(port)


def upload(cams: CamsArgument, rig: RigOption = None, port: PortOption = None) -> None:
    """Store cam files or exported .cam tables on the board, each under its file's name."""
    from camless.board.upload import upload

    notes: list[str] = []
    for table in upload(cams, rig, port, notes.append):
        print(f"Stored {table.name}: {table.size_bytes} bytes, checksum {table.crc}")
    for note in notes:
        print(note)
    _note_bench(port)


def run(
    cams: CamsArgument,
    rig: RigOption = None,
    port: PortOption = None,
    rpm: RpmOption = None,
    cycles: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Stop after N cycles. By default at Ctrl-C, or after 3 on sim and emu."
        ),
    ] = None,
    turns: Annotated[
        float | None, typer.Option(metavar="N", help="For winding: stop after N turns of the spindle.")
    ] = None,
    length_m: Annotated[
        float | None, typer.Option(metavar="L", help="For winding: stop after L metres of yarn or wire.")
    ] = None,
    spindle_rpm: Annotated[
        float | None, typer.Option(metavar="N", help="For winding: the spindle's speed, in place of --rpm.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the run (.png, .svg, .pdf).")
    ] = None,
    vcd: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="On sim and emu: save the pins' signals, for PulseView or GTKWave."
        ),
    ] = None,
    as_json: JsonOption = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Change the cam in motion whenever its file is saved.")
    ] = False,
) -> None:
    """Check cams, store them on the board, run them, and report how it went.

    Give one cam for each motor, in the order of the rig file. Ctrl-C slows down and stops.
    """
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    from camless.report.run_text import progress_text, run_text, status_text
    from camless.run import run_cams

    terminal = Console(stderr=True)

    def note(text: str) -> None:
        print(text, file=sys.stderr if as_json else sys.stdout, flush=True)

    shown = {"status": "", "progress": "", "tenth": "0"}

    def show(part: str, text: str) -> None:
        shown[part] = text
        line.update(Text(f"{shown['status']}\n{shown['progress']}".rstrip() if terminal.is_terminal else ""))

    def show_progress(progress: "Progress") -> None:
        """A log has no line to redraw, so it gets one for each tenth of a winding job."""
        show("progress", progress_text(progress))
        tenth = str(int(10 * progress.done / progress.total))
        if progress.unit == "turns" and not terminal.is_terminal and tenth != shown["tenth"]:
            shown["tenth"] = tenth
            note(shown["progress"])

    with Live(console=terminal, transient=True, redirect_stdout=sys.stdout.isatty()) as line:
        report = run_cams(
            cams,
            rig,
            port,
            rpm,
            cycles,
            plot,
            vcd,
            on_status=lambda status: show("status", status_text(status)),
            on_note=note,
            turns=turns,
            length_m=length_m,
            spindle_rpm=spindle_rpm,
            on_progress=show_progress,
            watch=watch,
        )
    print(
        json.dumps(report.as_dict(), indent=2, allow_nan=False) if as_json else run_text(report), flush=True
    )
    for path in filter(None, (plot, vcd)):
        note(f"Wrote {path}")
    if report.errors:
        raise BoardError("\n".join(report.errors))


def console(rig: RigOption = None, port: PortOption = None) -> None:
    """Type commands to the board, with history and completion.

    Type help there for the commands. sim and emu start with some example cams stored.
    """
    from camless.board.demo import open_for_console
    from camless.cli.console import Console

    with open_for_console(rig, port, lambda text: print(text, file=sys.stderr)) as board:
        Console(board).run()


def selftest(
    rig: RigOption = None,
    port: PortOption = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before moving a motor.")] = False,
) -> None:
    """Test a board's connection, storage and step pulses. It asks before it moves a motor."""
    from camless.runs.driver_test import COIL_FULL_STEPS
    from camless.runs.selftest import STROKE_STEPS, selftest

    def may_move(axis: "StepperAxis") -> bool:
        question = f"Axis {axis.name} has no enable pin, and would move {STROKE_STEPS} steps. Pulse it?"
        if axis.enable_pin is not None:
            move = f"{COIL_FULL_STEPS} full steps and back"
            question = f"To test its coils, axis {axis.name} would move {move}. Move it?"
        return yes or agrees(question)

    def show(finding: "Finding") -> None:
        verdict = {True: "passed", False: "FAILED", None: "skipped"}[finding.passed]
        print(f"{verdict:8}{finding.name}: {finding.detail}", flush=True)

    if failed := [finding.name for finding in selftest(rig, port, may_move, show) if finding.passed is False]:
        raise BoardError(f"the selftest failed: {', '.join(failed)}")


def _note_bench(port: str | None) -> None:
    if port in ("sim", "emu"):
        print(_FORGETFUL.format(port))


def register(app: typer.Typer) -> None:
    for command in (flash, upload, run, console, selftest):
        app.command(cls=Command)(command)
