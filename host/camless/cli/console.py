"""The interactive console."""

import asyncio
import contextlib
import sys
from collections.abc import Iterable, Iterator

from platformdirs import user_state_path
from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.patch_stdout import patch_stdout

from camless.board.client import Board
from camless.board.pace import Pace
from camless.board.ready import make_ready
from camless.cli.terminal import piped_lines
from camless.errors import InputError

_LEAVING = ("exit", "quit")
_TAKES_A_TABLE = ("use", "ready", "delete")
_PUMP_S = 0.02
_LONGEST_CATCH_UP_S = 0.1  # so that typing stays smooth


class _Words(Completer):
    """Completes commands, tables and axes, all as the board names them."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._commands = sorted({line.split()[0] for line in board.command("help").text} | {*_LEAVING})
        rig = board.stored_rig()
        self._axes = [axis.name for axis in rig.axis] if rig else []

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        *before, begun = document.text_before_cursor.lower().lstrip().split(" ")
        if not before:
            words = self._commands
        elif before[-1] in _TAKES_A_TABLE:
            words = self._board.command("list").values("tables")
        else:
            words = self._axes
        yield from (Completion(word, -len(begun)) for word in words if word.lower().startswith(begun))


class Console:
    """Passes typed lines to the board. On `sim` and `emu`, time follows the wall clock where it can."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._pace = Pace()
        self._left_out: list[str] = []

    def run(self) -> None:
        self._make_tables_ready()  # the button may start the machine
        if sys.stdin.isatty():
            print(f"camless {self._board.identity['version']} on {self._board.link.name}.", end=" ")
            print("`help` lists the commands. Ctrl-C sends `stop`; Ctrl-D leaves.")
            asyncio.run(self.interact(PromptSession(history=_history())))
        else:
            self.follow(piped_lines())
        if self._board.bench is None and not (status := self._board.status()).at_rest:
            print(f"The board is still {status.state}.")

    def follow(self, lines: Iterable[str]) -> None:
        """Run a script."""
        for line in lines:
            self._catch_up()
            if not self._obey(line.lstrip("\ufeff")):
                break
        self._catch_up()

    async def interact(self, session: PromptSession[str]) -> None:
        words = _Words(self._board)
        while True:
            with patch_stdout():  # it delays what is printed, so answers go round it
                prompt = asyncio.ensure_future(self._prompt(session, words))
                try:
                    while not (await asyncio.wait([prompt], timeout=_PUMP_S))[0]:
                        self._catch_up()
                finally:
                    if not prompt.done():  # the port has vanished: give the terminal back
                        prompt.cancel()
                        await asyncio.wait([prompt])
            if not self._obey(prompt.result()):
                return

    async def _prompt(self, session: PromptSession[str], words: Completer) -> str:
        try:
            return await session.prompt_async("camless> ", completer=words, complete_while_typing=False)
        except KeyboardInterrupt:
            print("stop")
            return "stop"
        except EOFError:
            return "exit"

    def _obey(self, line: str) -> bool:
        line = " ".join(line.split())
        if line.lower() in _LEAVING:
            return False
        if line:
            if line.lower().split()[0] == "start":
                self._make_tables_ready()
            try:
                reply = self._board.send(line)
                print(*reply.text, reply.final, sep="\n", flush=True)
            except InputError as error:
                print(f"error input {error}", flush=True)
        return True

    def _make_tables_ready(self) -> None:
        left_out = make_ready(self._board)
        if left_out and left_out != self._left_out:
            print(
                f"! warning there is no memory to keep {', '.join(left_out)} ready for use in motion; "
                "to choose, type ready none and then ready NAME"
            )
        self._left_out = left_out

    def _catch_up(self) -> None:
        board = self._board
        self._pace.catch_up(board, _PUMP_S, _LONGEST_CATCH_UP_S if sys.stdin.isatty() else None)
        board.keep_alive()
        while board.notices:
            print("!", board.notices.popleft(), flush=True)


def _history() -> History:
    with contextlib.suppress(OSError):
        path = user_state_path("camless", ensure_exists=True) / "console-history"
        path.touch()
        return FileHistory(path)
    return InMemoryHistory()
