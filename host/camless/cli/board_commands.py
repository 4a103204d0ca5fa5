"""The commands that need a board. Each imports its work when called, so that `--help` is quick."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from camless.cli.cam_commands import RigOption, RpmOption
from camless.errors import BoardError

if TYPE_CHECKING:
    from camless.board.selftest import Finding
    from camless.rig.model import StepperAxis

CamsArgument = Annotated[list[str], typer.Argument(metavar="CAM", help="Cam files, or names of examples.")]
PortOption = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="A device, a pyserial URL, sim or emu, if not the one board plugged in.",
    ),
]

_FORGETFUL = "{} is new for each command, so this does not last."


def flash(rig: RigOption = None, port: PortOption = None) -> None:
    """Install or update the firmware, and store the rig. Stored tables are kept."""
    from rich import progress
    from rich.console import Console

    from camless.board.flash import flash

    columns = (progress.TextColumn("Copying"), progress.BarColumn(), progress.DownloadColumn())
    terminal = Console(stderr=True)
    with progress.Progress(
        *columns, console=terminal, transient=True, disable=not terminal.is_terminal
    ) as bar:
        task = bar.add_task("", visible=False)
        done = flash(
            rig, port, lambda sent, total: bar.update(task, completed=sent, total=total, visible=True)
        )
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
    """Store cam files or exported .cam tables on the board, each under its file's stem."""
    from camless.board.upload import upload

    for table in upload(cams, rig, port):
        print(f"Stored {table.name}: {table.size_bytes} bytes, checksum {table.crc}")
    _note_bench(port)


def run(
    cams: CamsArgument,
    rig: RigOption = None,
    port: PortOption = None,
    rpm: RpmOption = None,
    cycles: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after N cycles, not at Ctrl-C. On sim and emu: 3.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the run (.png, .svg, .pdf).")
    ] = None,
    vcd: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the pins of sim or emu.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Check, upload and run cams, one for each axis in order, and report. Ctrl-C ramps down."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    from camless.report.run_text import run_text, status_text
    from camless.run import run_cams

    terminal = Console(stderr=True)

    def note(text: str) -> None:
        print(text, file=sys.stderr if as_json else sys.stdout, flush=True)

    with Live(console=terminal, transient=True, redirect_stdout=sys.stdout.isatty()) as line:
        report = run_cams(
            cams,
            rig,
            port,
            rpm,
            cycles,
            plot,
            vcd,
            on_status=lambda status: line.update(Text(status_text(status) if terminal.is_terminal else "")),
            on_note=note,
        )
    print(
        json.dumps(report.as_dict(), indent=2, allow_nan=False) if as_json else run_text(report), flush=True
    )
    for path in filter(None, (plot, vcd)):
        note(f"Wrote {path}")
    if report.errors:
        raise BoardError("\n".join(report.errors))


def console(rig: RigOption = None, port: PortOption = None) -> None:
    """Type commands to the board, with history and completion. On sim and emu the examples are stored."""
    from camless.board.demo import open_for_console
    from camless.cli.console import Console

    with open_for_console(rig, port, lambda text: print(text, file=sys.stderr)) as board:
        Console(board).run()


def selftest(
    rig: RigOption = None,
    port: PortOption = None,
    yes: Annotated[bool, typer.Option("--yes", help="Pulse an axis with no enable pin, unasked.")] = False,
) -> None:
    """Test a board through its serial port, with the drivers disabled."""
    from camless.board.selftest import STROKE_STEPS, selftest

    def may_move(axis: "StepperAxis") -> bool:
        question = f"Axis {axis.name} has no enable pin, and would move {STROKE_STEPS} steps. Pulse it?"
        return yes or (sys.stdin.isatty() and typer.confirm(question))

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
        app.command()(command)
