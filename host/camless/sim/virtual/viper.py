"""What translated viper code calls: pointers, and the checks of strict mode."""

import array as cpython_array
from bisect import bisect_right
from collections.abc import Callable, Iterable
from typing import Any

_RAM = 0x2000_0000
_GAP_BYTES = 64  # so that a pointer past one buffer's end is not into the next


class ViperError(BaseException):
    """Viper code did what a board would get silently wrong. No firmware handler should catch it."""


class Words(cpython_array.array):
    """An array of int32, which serves as its own ptr32."""


def array(typecode: str, values: Iterable[Any] = ()) -> Any:
    typecode = {"l": "i", "L": "I"}.get(typecode, typecode)  # a board's long has 32 bits
    return (Words if typecode == "i" else cpython_array.array)(typecode, values)


class _CheckedPointer:
    def __init__(self, target: Any) -> None:
        self.target = target
        self._length = len(target) if hasattr(target, "__len__") else 1 << 12

    def _inside(self, index: int) -> int:
        if not 0 <= index < self._length:
            raise ViperError(f"index {index} is outside a buffer of {self._length}")
        return index

    def __getitem__(self, index: int) -> int:
        return self.target[self._inside(index)]

    def __setitem__(self, index: int, value: int) -> None:
        self.target[self._inside(index)] = value


def _int(value: int) -> int:
    if not isinstance(value, int) or not -(1 << 31) <= value < 1 << 31:
        raise ViperError(f"{value!r} is not an int32")
    return value


def _packed(value: int) -> int:
    if not -(1 << 31) <= value < 1 << 32:
        raise ViperError(f"{value} does not fit in 32 bits")
    return value


def _shift_count(value: int) -> int:
    if not 0 <= value < 32:
        raise ViperError(f"a shift by {value}")
    return value


class Memory(dict[int, Any]):
    """What lies at each address: the rest of a buffer whose address was asked for, or registers."""

    def __init__(self, registers_at: Callable[[int], Any]) -> None:
        self._registers_at = registers_at
        self._placed: dict[int, tuple[int, Any]] = {}
        self._starts = [_RAM]  # of each buffer, and of the free memory after them

    def __missing__(self, address: int) -> Any:
        if not _RAM <= address < self._starts[-1]:
            return self.setdefault(address, self._registers_at(address & 0xFFFF_FFFF))
        start = self._starts[bisect_right(self._starts, address) - 1]
        if address % 4:
            raise ViperError(f"{address:#x} is not the address of a word")
        return self.setdefault(address, memoryview(self[start])[(address - start) // 4 :])

    def addressof(self, buffer: Any) -> int:
        if id(buffer) not in self._placed:
            address = self._starts[-1]
            self._placed[id(buffer)] = (address, buffer)  # keeping it, so that its id stays its own
            self[address] = buffer if isinstance(buffer, Words) else _view(buffer, "i")
            self._starts.append(address + 4 * len(self[address]) + _GAP_BYTES)
        return self._placed[id(buffer)][0]


def _view(buffer: Any, typecode: Any) -> Any:
    as_bytes = memoryview(buffer).cast("B")
    size = cpython_array.array(typecode).itemsize
    return as_bytes[: len(as_bytes) // size * size].cast(typecode)


def helpers(memory: Memory) -> dict[str, Any]:
    def view(target: Any, typecode: Any) -> Any:
        if isinstance(target, _CheckedPointer):
            target = target.target
        if isinstance(target, int):
            return memory[target]
        if isinstance(target, str):  # in MicroPython a string is a buffer too
            target = target.encode()
        if getattr(target, "typecode", None) == typecode or not hasattr(target, "__len__"):
            return target
        return _view(target, typecode)

    def ptr32(target: Any) -> Any:
        kind = target.__class__
        if kind is Words:
            return target
        return memory[target] if kind is int else view(target, "i")

    return {
        "_Words": Words,
        "_memory": memory,
        "_ptr8": lambda target: view(target, "B"),
        "_ptr16": lambda target: view(target, "H"),
        "_ptr32": ptr32,
        "_checked": _CheckedPointer,
        "_int": _int,
        "_packed": _packed,
        "_shift_count": _shift_count,
    }
