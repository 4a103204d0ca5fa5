"""Saving and restoring an emulated chip that has booted, which otherwise takes many seconds.

rp2040py cannot be pickled, so its plain values are copied by path into a chip that was built the
same way. Of its alarms only the timer's are carried over: no other may be running.
"""

import contextlib
import inspect
import os
import pickle
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from platformdirs import user_cache_path
from rp2040py.peripherals.timer import ALARM_REGS

_MEMORIES = ("sram", "usb_dpram")
_CORE_ARRAYS = ("registers", "interrupt_priorities")
_NOT_STATE = ("clock", "pio", "simulator", "_simulator", "logger")
_KEPT_FILES = 6
_in_memory: dict[str, bytes] = {}


def capture(chip: Any, usb_host: object) -> bytes:
    values = {path: value for path, _, value in _plain_values(chip, usb_host)}
    memories = [bytes(getattr(chip, name)) for name in _MEMORIES]
    arrays = [list(getattr(chip.core, name)) for name in _CORE_ARRAYS]
    return pickle.dumps((chip.clock.nanos, values, memories, arrays))


def restore(chip: Any, usb_host: object, snapshot: bytes) -> None:
    """`chip` must not have run."""
    nanos, values, memories, arrays = pickle.loads(snapshot)
    chip.clock.tick(nanos)
    for path, owner, value in list(_plain_values(chip, usb_host)):
        if values.get(path, value) != value:
            setattr(owner, path[-1], values[path])
    for name, content in zip(_MEMORIES, memories, strict=True):
        getattr(chip, name)[:] = content
    for name, words in zip(_CORE_ARRAYS, arrays, strict=True):
        for index, word in enumerate(words):
            getattr(chip.core, name)[index] = word
    for register, alarm in zip(ALARM_REGS, chip.timer.alarms, strict=True):
        if alarm.armed:
            chip.timer.write_uint32(register, alarm.target_micros)
    for pin in (*chip.gpio, *chip.qspi):
        pin.check_for_updates()


def cached(key: str, make: Callable[[], bytes]) -> bytes:
    """The snapshot of that name, from the user's cache folder if it is there."""
    if key not in _in_memory:
        path = user_cache_path("camless") / f"{key}.boot"
        try:
            _in_memory[key] = path.read_bytes()
            pickle.loads(_in_memory[key])
        except (OSError, EOFError, pickle.UnpicklingError):
            _in_memory[key] = make()
            with contextlib.suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                for old in sorted(path.parent.glob("*.boot"), key=os.path.getmtime)[:-_KEPT_FILES]:
                    old.unlink()
                draft = path.with_suffix(f".{os.getpid()}")
                draft.write_bytes(_in_memory[key])
                draft.replace(path)
    return _in_memory[key]


def _plain_values(chip: Any, usb_host: object) -> Iterator[tuple[tuple[Any, ...], Any, Any]]:
    """(path, owner, value) for every attribute that is data and nothing else."""
    queue: deque[tuple[tuple[Any, ...], Any]] = deque([(("chip",), chip), (("core",), chip.core)])
    queue.append((("host",), usb_host))
    seen = {id(owner) for _, owner in queue}
    while queue:
        path, owner = queue.popleft()
        for name in _attribute_names(owner):
            value = getattr(owner, name)
            if _is_plain(value):
                yield (*path, name), owner, value
                continue
            parts = (
                value.items() if type(value) is dict else enumerate(value if type(value) is list else [value])
            )
            for key, part in parts:
                if type(part).__module__.startswith("rp2040py") and id(part) not in seen:
                    seen.add(id(part))
                    queue.append(((*path, name, key), part))


def _attribute_names(owner: object) -> list[str]:
    if hasattr(owner, "__dict__"):
        names = list(vars(owner))
    else:  # a Cython class: its fields are the attributes that can be written
        fields = [name for name, member in vars(type(owner)).items() if inspect.isgetsetdescriptor(member)]
        names = [name for name in fields if _is_writable(owner, name)]
    return [name for name in names if name not in _NOT_STATE]


def _is_writable(owner: object, name: str) -> bool:
    try:
        setattr(owner, name, getattr(owner, name))
    except AttributeError:
        return False
    return True


def _is_plain(value: object) -> bool:
    if isinstance(value, list | tuple | deque):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, int | float | str | bytes | bytearray)
