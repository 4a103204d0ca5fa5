"""Stored files, kept in memory for a chip whose tick cannot run while it reads flash.

At rest every word reads the flash as on any chip, and the shelf is then restocked. In motion the
console reads only the shelf. It always has the names, the board's own files and the tables in use.
Then come the tables that `ready` named, and then others within a budget: the latest used, and the smallest.
"""

import gc
from typing import Any, Callable

from micropython import const

from camless_fw import store, table
from camless_fw.console import purposes, swapping, uploads  # noqa: F401  (they cannot be imported in motion)
from camless_fw.refusal import Refusal

_BUDGET_BYTES = const(12_000)  # more would lengthen each garbage collection for tables that nobody asked for
_WORKING_BYTES = const(15_000)  # left free for the commands' garbage
_TABLE_BYTES = const(400)  # beyond its file's


class Shelf:
    def __init__(self) -> None:
        self.tables: dict[str, table.Table] = {}
        self.free_bytes = 0  # counting them takes 2 ms, so it is not done in motion
        self.is_stale = True
        self._sizes = store.sizes()
        self._own_files: dict[str, Any] = {}
        self._refusals: dict[str, Refusal] = {}  # of damaged tables
        self._named: list[str] = []
        self._latest: list[str] = []
        self._stocking = False

    def names(self) -> list[str]:
        return sorted([name for name in self._sizes if name[0] != "@"])

    def load(self, name: str) -> table.Table:
        if name not in self.tables:
            store.path(name)
            if name not in self._sizes:
                raise store.missing(name)
            if name in self._refusals:
                raise Refusal(self._refusals[name].code, self._refusals[name].words)
            words = "this chip cannot read its flash in motion; stop, type ready %s, and start again"
            raise Refusal("not-ready", words % name)
        return self.tables[name]

    def read_part(self, name: str, offset: int, count: int) -> tuple:
        data = self._own_files[name] if name in self._own_files else self.load(name).data
        return len(data), data[offset : offset + count]

    def note_use(self, name: str) -> None:
        self._latest = [name] + [other for other in self._latest if other != name and other in self._sizes]
        self.is_stale = True

    def note_write(self, name: str, data: "bytes | bytearray | None") -> None:
        for kept in (self.tables, self._sizes, self._own_files, self._refusals):
            kept.pop(name, None)
        if data is not None:
            self._sizes[name] = len(data)
            if name[0] == "@":
                self._own_files[name] = data
        if name != store.POSITIONS and name != store.FAULT:
            self.note_use(name)

    def give_way(self) -> bool:
        """Let go of the tables, since something at rest needs their memory. False if that cannot help."""
        if self._stocking or not self.tables:
            return False
        self.tables.clear()
        self.is_stale = True
        return True

    def name(self, name: str, in_use: list) -> None:
        """Keep this table whatever its size, or with `none` forget the names."""
        if name == "none":
            self._named = []
        elif name not in self._named:
            if name not in self._sizes:
                raise store.missing(name)
            self._named.append(name)
        self.restock(in_use, lambda _: None)
        if name != "none" and name not in self.tables:
            if name in self._refusals:
                self.load(name)
            raise Refusal("memory", "%s does not fit beside the other tables; type ready none first" % name)

    def restock(self, in_use: list, announce: "Callable[[str], None]") -> None:
        """Only at rest. `in_use` are the tables that the axes have."""
        self._stocking = True
        in_use = [used for used in in_use if not used.name.endswith(table.UNSTORED)]
        try:
            for used in in_use:
                self.tables[used.name] = used
            wanted = self._choose([used.name for used in in_use])
            self.tables = {name: kept for name, kept in self.tables.items() if name in wanted}
            for name in [name for name in self._sizes if name[0] == "@"] + wanted:
                if name not in self.tables and name not in self._own_files:
                    self._fetch(name)
        except MemoryError:
            self.tables.clear()
        for name in self._named:
            if name in self._sizes and name not in self.tables:
                announce("warning %s is no longer ready for use in motion; type ready %s" % (name, name))
        self._named = [name for name in self._named if name in self.tables]
        gc.collect()
        self.free_bytes = gc.mem_free()
        self._stocking = self.is_stale = False

    def _choose(self, wanted: list) -> list:
        """Adds to the names in use."""
        gc.collect()
        room_bytes, budget_bytes, sizes = gc.mem_free() - _WORKING_BYTES, _BUDGET_BYTES, self._sizes
        room_bytes += sum([sizes[name] + _TABLE_BYTES for name in self.tables if name not in wanted])
        for name in self._named + self._latest + sorted(self.names(), key=lambda name: (sizes[name], name)):
            if name[0] != "@" and name in sizes and name not in wanted and name not in self._refusals:
                size_bytes, is_named = sizes[name] + _TABLE_BYTES, name in self._named
                if size_bytes <= room_bytes and (is_named or size_bytes <= budget_bytes):
                    wanted.append(name)
                    room_bytes -= size_bytes
                    budget_bytes -= 0 if is_named else size_bytes
        return wanted

    def _fetch(self, name: str) -> None:
        try:
            if name[0] == "@":
                self._own_files[name] = store.read_part(name, 0, store.LARGEST_BYTES)[1]
            else:
                self.tables[name] = table.load(name)
        except Refusal as refusal:
            if refusal.code != "memory":
                self._refusals[name] = Refusal(refusal.code, refusal.words)  # with no traceback to keep
