"""The `camless` command."""

import codecs
import io
import sys

import typer

from camless.cli import board_commands, cam_commands
from camless.errors import CamlessError

app = typer.Typer(
    help="An electronic cam: describe a motion in a file, and a Pico or an ESP32 drives the motor.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
cam_commands.register(app)
board_commands.register(app)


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


def _in_ascii(failure: UnicodeError) -> tuple[str, int]:
    """Stands in for signs that the terminal's code page lacks."""
    assert isinstance(failure, UnicodeEncodeError)
    spellings = {"°": " deg", "²": "^2", "³": "^3", "µ": "u", "·": "*", "−": "-"}
    return "".join(
        spellings.get(sign, "?") for sign in failure.object[failure.start : failure.end]
    ), failure.end


def main(arguments: list[str] | None = None) -> None:
    """Runs a command and exits: 0 done, 1 a failed check or a fault, 2 unusable input."""
    codecs.register_error("camless", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="camless")
    try:
        app(arguments, prog_name="camless")
    except CamlessError as failure:
        print(f"error: {failure}", file=sys.stderr)
        sys.exit(failure.exit_status)
