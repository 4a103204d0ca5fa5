"""`camless ui`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from camless.cli.board_commands import PortOption
from camless.cli.cam_commands import RigOption
from camless.errors import InputError, needs_extra


def ui(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="Where the cam and rig files are. By default, here.")
    ] = Path(),
    rig: RigOption = None,
    port: PortOption = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the page's address, and open no browser.")
    ] = False,
) -> None:
    """Design cams and run the machine from a page in the browser."""
    if not all(map(find_spec, ("starlette", "uvicorn", "websockets"))):
        raise InputError(f"the page {needs_extra('ui')}")
    import webbrowser

    from camless.ui.server import Page

    with Page(folder, rig, port) as page:
        print(f"camless is at {page.address}", flush=True)
        print("Keep that address to yourself, since the page moves motors. Ctrl-C ends it.", flush=True)
        if not no_browser:
            webbrowser.open(page.address)
        page.wait()
