"""The `camless` command."""

import sys

import typer

from camless.cli import board_commands, cam_commands, ui_command
from camless.cli.help_page import Command, Group
from camless.cli.terminal import agrees, spell_out_missing_signs
from camless.errors import CamlessError, UnconfirmedPortError

app = typer.Typer(
    cls=Group,
    help="""An electronic cam: describe a motion in a file, and a Pico or an ESP32 drives the motor.

    A cam file describes one cycle of a motion. A rig file describes the board, its pins and its motors.
    To try it with no hardware: camless run swing-nozzle --port sim
    """,
    rich_markup_mode=None,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
cam_commands.register(app)
board_commands.register(app)
app.command(cls=Command)(ui_command.ui)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"camless {version('camless')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    pass


def _run(arguments: list[str] | None) -> None:
    try:
        app(arguments, prog_name="camless")
    except UnconfirmedPortError as doubt:  # no command has done anything before it finds its port
        if not agrees(doubt.question):
            raise
        command, *rest = arguments or sys.argv[1:]
        app([command, "--port", doubt.device, *rest], prog_name="camless")


def main(arguments: list[str] | None = None) -> None:
    """Runs a command and exits: 0 done, 1 a failed check or a fault, 2 unusable input."""
    spell_out_missing_signs()
    try:
        _run(arguments)
    except CamlessError as failure:
        print(f"error: {failure}", file=sys.stderr)
        sys.exit(failure.exit_status)
