"""The `camless` command."""

import io
import sys

import typer

from camless.cli import cam_commands
from camless.errors import CamlessError

app = typer.Typer(
    help="An electronic cam: describe a motion in a file, and a Pico or an ESP32 drives the motor.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
cam_commands.register(app)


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


def main(arguments: list[str] | None = None) -> None:
    """Runs a command and exits: 0 done, 1 a failed check or a fault, 2 unusable input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy code page may lack ° or ²
    try:
        app(arguments, prog_name="camless")
    except CamlessError as failure:
        print(f"error: {failure}", file=sys.stderr)
        sys.exit(failure.exit_status)
