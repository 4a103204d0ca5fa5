"""One life of MicroPython: its builtins, its portable modules, and imports from the firmware."""

import binascii
import builtins
import errno
import io
import json
import math
import struct
import traceback
from collections.abc import Iterator, Mapping
from types import ModuleType, SimpleNamespace
from typing import Any

from camless.sim.virtual import viper
from camless.sim.virtual.chip import Chip
from camless.sim.virtual.flash import Flash
from camless.sim.virtual.heap import Heap
from camless.sim.virtual.processor import FOREVER, Processor
from camless.sim.virtual.translate import translate

TICKS_PERIOD = 1 << 30
POLLIN, POLLOUT = 1, 4
_HEAP_FREE_BYTES = 150_000  # where the heap is not modelled


class Interpreter:
    def __init__(
        self, chip: Chip, flash: Flash, sources: Mapping[str, str], strict: bool, ticks_start_us: int
    ) -> None:
        self._chip = chip
        self._flash = flash
        self._sources = sources
        self._strict = strict
        cpu, console = chip.cpu, chip.console
        memory = viper.Memory(chip.registers_at)
        self.modules: dict[str, Any] = {}
        self.heap = Heap(cpu, chip.heap_costs, self.modules) if chip.heap_costs else None
        self.modules |= {
            "array": SimpleNamespace(array=viper.array),
            "binascii": binascii,
            "errno": errno,
            "gc": self._gc_module(),
            "json": SimpleNamespace(dumps=json.dumps, loads=_load_json),
            "math": math,
            "micropython": self._micropython_module(),
            "os": flash.os_module(),
            "select": SimpleNamespace(poll=lambda: _Poll(cpu), POLLIN=POLLIN, POLLOUT=POLLOUT),
            "struct": struct,
            "sys": self._sys_module(),
            "time": _time_module(cpu, ticks_start_us),
            "uctypes": SimpleNamespace(addressof=memory.addressof),
            **chip.modules(),
        }
        self.modules["sys"].modules = self.modules
        self.modules["os"].uname = lambda: SimpleNamespace(sysname=chip.platform, machine=chip.machine)
        self._builtins = {
            **vars(builtins),
            **viper.helpers(memory),
            "__import__": self._import,
            "const": lambda value: value,
            "micropython": self.modules["micropython"],  # its decorators need no import
            "open": self._open,
            "print": lambda *values, sep=" ", end="\n": console.write_text(sep.join(map(str, values)) + end),
            "_cpu": cpu,
            "_check_alive": cpu.check_alive,
            "_made": self.heap and self.heap.made,
            "_turn_loop": cpu.turn_loop,
        }

    def run_main(self) -> None:
        self._execute("__main__", "main.py")

    def _open(self, name: str, mode: str = "r") -> Any:
        if name in self._sources and name not in self._flash.files and mode == "rb":
            return io.BytesIO(self._sources[name].encode())
        return self._flash.open(name, mode)

    def _execute(self, name: str, path: str) -> None:
        if self._chip.is_ticking():  # the time that booting takes is not modelled
            self._flash.look_up()
        module = self.modules[name] = ModuleType(name)
        vars(module).update(__builtins__=self._builtins, __file__=path)
        code = translate(self._sources.get(path, ""), path, self._strict, self._chip.viper_takes_time)
        try:
            exec(code, vars(module))
        except Exception:
            del self.modules[name]
            raise

    def _load(self, name: str) -> Any:
        if name not in self.modules:
            parent, _, child = name.rpartition(".")
            package = self._load(parent) if parent else None
            if name not in self.modules:
                stem = name.replace(".", "/")
                path = next((p for p in (f"{stem}.py", f"{stem}/__init__.py") if p in self._sources), None)
                if path is None:
                    raise ImportError(f"no module named '{name}'")
                self._execute(name, path)
                if package:
                    setattr(package, child, self.modules[name])
        return self.modules[name]

    def _import(self, name: str, scope: Any = None, _: Any = None, names: Any = (), level: int = 0) -> Any:
        if level:
            folders = scope["__file__"].split("/")[:-level]
            name = ".".join([*folders, name] if name else folders)
        module = self._load(name)
        for child in names or ():
            if isinstance(child, str) and child != "*" and not hasattr(module, child):
                setattr(module, child, self._load(f"{name}.{child}"))
        return module if names else self._load(name.partition(".")[0])

    def _gc_module(self) -> SimpleNamespace:
        cpu, heap = self._chip.cpu, self.heap
        return SimpleNamespace(
            collect=heap.collect if heap else lambda: cpu.stall(cpu.cycles(self._chip.collect_s)),
            mem_free=heap.mem_free if heap else lambda: _HEAP_FREE_BYTES,
            threshold=lambda _bytes: None,
        )

    def _micropython_module(self) -> SimpleNamespace:
        return SimpleNamespace(
            const=lambda value: value,
            native=lambda function: function,
            kbd_intr=lambda char: setattr(self._chip.console, "interrupt_char", char),
            alloc_emergency_exception_buf=lambda _size: None,
            heap_lock=lambda: None,
            heap_unlock=lambda: None,
            schedule=self._chip.schedule,
        )

    def _sys_module(self) -> SimpleNamespace:
        console = self._chip.console

        def events() -> int:
            return (POLLIN if console.ring else 0) | (POLLOUT if console.writable() else 0)

        def write_bytes(data: Any, first: int | None = None, length: int | None = None) -> int:
            data = data.encode() if isinstance(data, str) else bytes(data)
            if first is not None:  # py/stream.c: write(data, length) or write(data, offset, length)
                data = data[:first] if length is None else data[first : first + length]
            written = 0
            while written < len(data) and (taken := console.write(data[written:])):  # mp_stream_rw
                written += taken
            return written

        def print_exception(error: BaseException, file: Any = None) -> None:
            (file.write if file else console.write_text)(describe(error))

        raw = _Stream(events=events, read=console.read, readinto=console.readinto, write=write_bytes)
        text = _Stream(events=events, buffer=raw, write=console.write_text)
        return SimpleNamespace(
            platform=self._chip.platform,
            implementation=SimpleNamespace(
                name="micropython", version=(1, 27, 0, ""), _machine=self._chip.machine
            ),
            stdin=text,
            stdout=text,
            path=["", ".frozen", "/lib"],
            print_exception=print_exception,
            exit=_exit,
        )


def describe(error: BaseException) -> str:
    """A traceback as MicroPython prints it, with the firmware's own frames only."""
    frames = [
        f'  File "{frame.f_code.co_filename}", line {line}, in {frame.f_code.co_name}\n'
        for frame, line in traceback.walk_tb(error.__traceback__)
        if "_cpu" in frame.f_builtins
    ]
    return f"Traceback (most recent call last):\n{''.join(frames)}{type(error).__name__}: {error}\n"


def _exit(code: int = 0) -> None:
    raise SystemExit(code)


class _Stream:
    def __init__(self, **methods: Any) -> None:
        vars(self).update(methods)


class _Poll:
    """Follows extmod/modselect.c. A stream is anything with `events()`."""

    def __init__(self, cpu: Processor) -> None:
        self._cpu = cpu
        self._masks: dict[Any, int] = {}

    def register(self, stream: Any, mask: int = POLLIN | POLLOUT) -> None:
        self._masks[stream] = mask

    modify = register

    def unregister(self, stream: Any) -> None:
        self._masks.pop(stream, None)

    def _ready(self) -> list[tuple[Any, int]]:
        return [
            (stream, events) for stream, mask in self._masks.items() if (events := stream.events() & mask)
        ]

    def poll(self, timeout_ms: int = -1) -> list[tuple[Any, int]]:
        cpu = self._cpu
        cpu.wait(FOREVER if timeout_ms < 0 else cpu.now + timeout_ms * 1000 * cpu.cycles_per_us, self._ready)
        return self._ready()

    def ipoll(self, timeout_ms: int = -1) -> Iterator[tuple[Any, int]]:
        return iter(self.poll(timeout_ms))


def _time_module(cpu: Processor, start_us: int) -> SimpleNamespace:
    per_us = cpu.cycles_per_us
    mask, half = TICKS_PERIOD - 1, TICKS_PERIOD // 2
    offset_us = start_us - cpu.now // per_us
    return SimpleNamespace(
        ticks_us=lambda: (cpu.now // per_us + offset_us) & mask,
        ticks_ms=lambda: (cpu.now // per_us + offset_us) // 1000 & mask,
        ticks_add=lambda ticks, delta: (ticks + delta) & mask,
        ticks_diff=lambda end, start: ((end - start + half) & mask) - half,
        sleep=lambda seconds: cpu.wait(cpu.now + cpu.cycles(seconds)),
        sleep_ms=lambda ms: cpu.wait(cpu.now + ms * 1000 * per_us),
        sleep_us=lambda us: cpu.wait(cpu.now + us * per_us),
    )


def _load_json(text: Any) -> Any:
    """MicroPython takes any buffer."""
    return json.loads(text if isinstance(text, str) else bytes(text))
