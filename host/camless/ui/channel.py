"""The socket between a page and the machine: orders one way, and the status the other."""

import asyncio
import contextlib
import json
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from starlette.websockets import WebSocket, WebSocketDisconnect

from camless.board.connect import BENCHES
from camless.errors import CamlessError, InputError
from camless.ui import Json
from camless.ui.controls import Controls, QuestionError
from camless.ui.operator import Operator
from camless.ui.workers import Worker

_REPORT_S = 0.1


class Channel:
    """A page shows that it is alive by answering each report, since a hidden tab's timers are slowed."""

    def __init__(self, operator: Operator, worker: Worker) -> None:
        self.controls = Controls(operator)
        self.progress: float | None = None
        """Of an optimisation."""
        self._operator, self._worker = operator, worker
        self._stage = ""
        self._in_order = asyncio.Lock()

    async def serve(self, socket: WebSocket) -> None:
        await socket.accept()
        tasks = {asyncio.create_task(self._report(socket))}
        try:
            while True:
                message = json.loads(await socket.receive_text())
                self._operator.hear_page()
                if message["do"] == "stop":
                    self._operator.stop()
                elif message["do"] != "listen":
                    tasks.add(
                        task := asyncio.create_task(self._answer(socket, message, self._operator.stops))
                    )
                    task.add_done_callback(tasks.discard)
        except (WebSocketDisconnect, ValueError, KeyError, TypeError):
            pass
        finally:
            for task in list(tasks):  # what a page that has gone had asked for must not start now
                task.cancel()

    async def _report(self, socket: WebSocket) -> None:
        shown = 0
        with contextlib.suppress(WebSocketDisconnect, RuntimeError):
            while True:
                lines = [line for line in self._operator.lines.copy() if line[0] > shown]
                shown = lines[-1][0] if lines else shown
                view = self.controls.view() | {
                    "lines": lines,
                    "stage": self._stage,
                    "progress": self.progress,
                }
                await socket.send_json({"machine": view})
                await asyncio.sleep(_REPORT_S)

    async def _answer(self, socket: WebSocket, message: Json, stops: int) -> None:
        answer: Json = {"id": message.get("id")}
        try:
            answer["done"] = await self._obey(message, stops)
        except QuestionError as question:
            answer["question"] = str(question)
        except CamlessError as error:
            answer["error"] = str(error)
        except Exception as error:
            answer["error"] = f"camless failed ({error!r}). Please report this"
        with contextlib.suppress(WebSocketDisconnect, RuntimeError):
            await socket.send_json(answer)

    async def _obey(self, message: Json, stops: int) -> Any:
        controls, order = self.controls, message["do"]
        port = str(message.get("port") or "") or None
        if order == "type":
            line = str(message["line"])
            is_stop = line.lower().split() in (["stop"], ["pause"], ["estop"])
            if is_stop:  # like the button, it drops a start that is still being prepared
                self._operator.drop_jobs()
            return await self._job(partial(controls.type, line), None if is_stop else stops)
        if order == "speed":
            return await self._job(partial(controls.set_speed, _number(message["rpm"])), stops)
        if order == "resume":
            rpm = None if message["rpm"] is None else _number(message["rpm"])
            return await self._job(partial(controls.start, rpm, "resume"), stops)
        if order == "disconnect":
            return await self._job(controls.disconnect, None)
        async with self._in_order:  # or a slow cam could overtake the one that was sent after it
            if order in ("send", "start"):
                return await self._send_cam(message, stops)
            if order == "connect":
                rig = await self._rig(message) if port in BENCHES else None
                return await self._job(partial(controls.connect, port, rig), None)
            if order == "store":
                return await self._job(partial(controls.store_rig, await self._rig(message)), None)
            if order == "flash":
                return await self._flash(port, await self._rig(message), list(message["agreed"]))
        raise InputError(f"there is no order {order}")

    async def _send_cam(self, message: Json, stops: int) -> None:
        controls, status = self.controls, self._operator.status
        self._operator.require_board()
        if controls.rig is None:
            raise InputError("the board has no rig: choose one, and store it")
        rpm = None if message.get("rpm") is None else _number(message["rpm"])
        axis, cam = str(message["axis"]), message["cam"]
        checked_rpm = status.rpm if status and not status.at_rest else rpm
        table = cam and await asyncio.to_thread(
            self._worker.call, "table", cam, controls.rig, axis, checked_rpm, message.get("plotted")
        )

        def job() -> None:
            if message["do"] == "start":
                self._operator.require_board().require_idle()
            if table:
                controls.send_cam(axis, table, str(message["mark"]))
            if message["do"] == "start":
                controls.start(rpm, f"start {message['count']}")

        await self._job(job, stops)

    async def _flash(self, port: str | None, rig: Any, agreed: list[str]) -> str:
        try:
            return await self._job(
                partial(self.controls.flash, port, rig, agreed, partial(setattr, self, "_stage")), None
            )
        finally:
            self._stage = ""

    async def _rig(self, message: Json) -> Any:
        cam = message.get("cam") if message.get("port") in BENCHES else None
        if not (cam or message.get("rig")):
            raise InputError("choose a rig first")
        return await asyncio.to_thread(self._worker.call, "rig_for", cam, message.get("rig"))

    async def _job(self, job: Callable[[], Any], stops: int | None) -> Any:
        loop = asyncio.get_running_loop()
        outcome: asyncio.Future[tuple[Any, Exception | None]] = loop.create_future()

        def settle(result: Any, error: Exception | None) -> None:
            if not outcome.done():
                outcome.set_result((result, error))

        def on_done(result: Any, error: Exception | None) -> None:
            with contextlib.suppress(RuntimeError):  # the server has closed
                loop.call_soon_threadsafe(settle, result, error)

        self._operator.order(lambda: None if outcome.cancelled() else job(), stops, on_done)
        result, error = await outcome
        if error:
            raise error
        return result


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"the speed cannot be {value}: give a number of cycles a minute")
    return value
