"""The page's server. It listens on loopback only."""

import asyncio
import contextlib
import json
import secrets
import signal
import socket
import threading
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Any, Self

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route, WebSocketRoute

from camless.board.discovery import usb_ports
from camless.errors import CamlessError, InputError
from camless.files.examples import RIG_EXAMPLES_DIR, locate
from camless.ui import Json
from camless.ui.channel import Channel
from camless.ui.guard import Guard
from camless.ui.operator import Operator
from camless.ui.workers import Worker
from camless.ui.workspace import MAX_TOML_BYTES, ChangedOnDiskError, Workspace, document_of

_PAGE_DIR = Path(__file__).parent / "page"
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}  # Windows's registry often has them wrong
_MOST_REQUEST_BYTES = 4 * MAX_TOML_BYTES
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


class Page:
    """Serves a folder at `address` until it is closed. `rig` and `port` are what the page begins with."""

    def __init__(self, folder: str | Path, rig: str | Path | None = None, port: str | None = None) -> None:
        self._workspace = workspace = Workspace(folder)
        self._first = {"rig": rig and self._first_rig(rig), "port": port}
        self._token = secrets.token_urlsafe(24)
        # Edits must not wait for pictures, nor a table for the board behind an optimisation.
        self.workers = {
            job: Worker(workspace.folder, job == "edits") for job in ("edits", "pictures", "long")
        }
        self.operator = Operator()
        self._channel = Channel(self.operator, self.workers["edits"])
        listener = socket.create_server(("127.0.0.1", 0))
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer waits 40 ms
        number = listener.getsockname()[1]
        self.address = f"http://127.0.0.1:{number}/?token={self._token}"
        config = uvicorn.Config(
            Guard(self._routes(), self._token, number),
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            ws="websockets-sansio",
            ws_max_size=_MOST_REQUEST_BYTES,
            timeout_graceful_shutdown=1,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), name="page", daemon=True)
        self._thread.start()

    def wait(self) -> None:
        """Until Ctrl-C, or until the terminal closes."""
        ended = threading.Event()
        for name in _ENDING_SIGNALS:
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
                signal.signal(getattr(signal, name), lambda *_: ended.set())
        while self._thread.is_alive() and not ended.wait(0.1):
            pass

    def close(self) -> None:
        self._server.should_exit = True
        self.operator.close()
        for worker in self.workers.values():
            worker.close()
        self._thread.join(timeout=5)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _first_rig(self, rig: str | Path) -> Json:
        """One from elsewhere is a copy, which can be saved only into the folder."""
        workspace = self._workspace
        is_in_folder = (workspace.folder / rig).is_file() and not Path(rig).is_file()
        path = workspace.folder / rig if is_in_folder else locate(rig, RIG_EXAMPLES_DIR)
        if path.resolve().parent == workspace.folder:
            document = workspace.open(path.resolve().name)
        else:
            document = document_of(path) | {"name": workspace.free_name(f"{path.stem}.toml")}
        if document["role"] != "rig":
            raise InputError(f"{path}: this is no rig file. `camless new rig` writes one")
        return document

    def _routes(self) -> Starlette:
        workspace, workers = self._workspace, self.workers

        def shown(asked: Json) -> tuple[Any, ...]:
            return asked["cam"], asked["rig"], asked["axis"]

        calls: dict[str, Callable[[Json], Any]] = {
            "begin": lambda asked: workers["edits"].call("forms") | self._first_view(),
            "files": lambda asked: workspace.listing(),
            "ports": lambda asked: [
                {"port": port.device, "label": str(port)} for port in usb_ports() if port.may_lead_to(None)
            ],
            "open": lambda asked: workspace.open(asked["name"]),
            "example": lambda asked: workspace.example(asked["role"], asked["name"]),
            "save": workspace.save,
            "preview": lambda asked: workers["edits"].call("preview", *shown(asked)),
            "pictures": lambda asked: workers["pictures"].call("pictures", *shown(asked)),
            "export": lambda asked: workers["pictures"].call("export", *shown(asked), asked["suffix"]),
            "optimise": lambda asked: self._optimise(*shown(asked), asked["within"], asked["jerk"]),
            "cancel": lambda asked: workers["long"].cancel(),
        }
        return Starlette(
            routes=[
                Route("/", self._index),
                Route("/page/{name}", _asset),
                Route("/stop", self._stop, methods=["POST"]),
                Route("/upload", partial(_answer, self._upload), methods=["POST"]),
                *(
                    Route(f"/{name}", partial(_answer, partial(_call, call)), methods=["POST"])
                    for name, call in calls.items()
                ),
                WebSocketRoute("/machine", self._channel.serve),
            ]
        )

    def _first_view(self) -> Json:
        """A rig of the folder is read again, since it may have been saved since the launch."""
        rig: Any = self._first["rig"]
        with contextlib.suppress(InputError):
            rig = self._workspace.open(rig["name"]) if rig else None
        return {"first_rig": rig, "first_port": self._first["port"]}

    async def _index(self, request: Request) -> Response:
        return HTMLResponse((_PAGE_DIR / "index.html").read_text("utf-8").replace("{token}", self._token))

    async def _stop(self, request: Request) -> Response:
        self.operator.stop()
        return JSONResponse(None)

    async def _upload(self, request: Request) -> Json:
        name = request.query_params["name"]
        content = await _body(request, self._workspace.room_for(name), name)
        return await asyncio.to_thread(self._workspace.take, name, content)

    def _optimise(self, *arguments: Any) -> Json:
        try:
            return self.workers["long"].call(
                "optimise", *arguments, on_progress=partial(setattr, self._channel, "progress")
            )
        finally:
            self._channel.progress = None


async def _asset(request: Request) -> Response:
    for path in _PAGE_DIR.iterdir():
        if path.name == request.path_params["name"] and path.suffix in _MEDIA_TYPES:
            return Response(path.read_bytes(), media_type=_MEDIA_TYPES[path.suffix])
    return Response(status_code=404)


async def _call(call: Callable[[Json], Any], request: Request) -> Any:
    return await asyncio.to_thread(call, json.loads(await _body(request, _MOST_REQUEST_BYTES, "the request")))


async def _answer(handle: Callable[[Request], Awaitable[Any]], request: Request) -> Response:
    try:
        result = await handle(request)
    except ChangedOnDiskError as conflict:
        return JSONResponse({"error": str(conflict), "stamp": conflict.stamp}, 409)
    except CamlessError as error:
        return JSONResponse({"error": str(error)}, 400)
    except (KeyError, TypeError, ValueError, OSError) as error:
        return JSONResponse({"error": f"that request cannot be served ({error!r}); reload the page"}, 400)
    return (
        Response(result, media_type="application/octet-stream")
        if isinstance(result, bytes)
        else JSONResponse(result)
    )


async def _body(request: Request, most_bytes: int, name: str) -> bytes:
    content = bytearray()
    async for part in request.stream():
        content += part
        if len(content) > most_bytes:
            raise InputError(
                f"{name} is over the limit of {most_bytes / 1e6:.0f} MB; save it with less detail"
            )
    return bytes(content)
