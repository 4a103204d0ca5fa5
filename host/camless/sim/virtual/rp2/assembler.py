"""rp2.asm_pio, as far as telling which program this is.

The programs are modelled by what they do, not instruction by instruction. So each is known by a
digest of its listing, and one that has changed is refused until its model has been checked.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from camless.sim.virtual.viper import ViperError

_MODELLED = {
    "eb985ad6bfdf": "stepper",
    "dd7028a75872": "edge_counter",
    "508df58ac3bb": "pulse_timer",
    "92d99985d83c": "low_pulse_timer",
    "3026d7881bc0": "pulse_counter",
}
_INSTRUCTIONS = (
    "jmp",
    "wait",
    "in_",
    "out",
    "push",
    "pull",
    "mov",
    "irq",
    "set",
    "nop",
    "wrap",
    "wrap_target",
)
_OPERANDS = (
    "gpio pin pins pindirs x y null pc status isr osr exec block noblock iffull ifempty clear "
    "not_x x_dec not_y y_dec x_not_y not_osre"
)


@dataclass(frozen=True)
class Program:
    model: str
    words: int
    high_clocks: int
    """The stepper's pulse width."""


@dataclass
class _Instruction:
    text: tuple[Any, ...]
    delay: int = 0

    def __getitem__(self, delay: int) -> None:
        if not 0 <= delay <= 31:
            raise ViperError("PIO: delay too large")
        self.delay = delay


def asm_pio(**settings: Any) -> Callable[[FunctionType], Program]:
    def assemble(function: FunctionType) -> Program:
        listing: list[_Instruction] = []
        labels: dict[str, int] = {}

        def emitter(name: str) -> Callable[..., _Instruction]:
            def emit(*operands: Any) -> _Instruction:
                listing.append(_Instruction((name, *operands)))
                return listing[-1]

            return emit

        names: dict[str, Any] = {name: name for name in _OPERANDS.split()}
        names |= {name: emitter(name) for name in _INSTRUCTIONS}
        names |= {name: f"{name}({{}})".format for name in ("invert", "reverse", "rel")}
        names["label"] = lambda name: labels.update({name: len(listing)})
        FunctionType(function.__code__, names, closure=function.__closure__)()

        high_clocks = _take_out_pulse_width(listing)
        shifting = sorted(item for item in settings.items() if not item[0].endswith("_init"))
        lines = [([labels.get(word, word) for word in line.text], line.delay) for line in listing]
        digest = hashlib.sha256(repr((shifting, lines)).encode()).hexdigest()[:12]
        if digest not in _MODELLED:
            raise ViperError(
                f"the PIO program {function.__qualname__} ({digest}) is not one that the virtual board "
                f"models; bring state_machines.py into line with it, and enter its digest in {__name__}"
            )
        return Program(_MODELLED[digest], len(listing), high_clocks)

    return assemble


def _take_out_pulse_width(listing: list[_Instruction]) -> int:
    """A pulse is `set(pins, 1)[n]`, `set(x, n)` and a delayed `jmp`. Its three numbers are free."""
    widths = set()
    for rise, count, loop in zip(listing, listing[1:], listing[2:], strict=False):
        if rise.text == ("set", "pins", 1) and count.text[:2] == ("set", "x"):
            if not 0 <= count.text[2] <= 31:
                raise ViperError("PIO: `set` takes five bits")
            widths.add(rise.delay + 2 + (count.text[2] + 1) * (loop.delay + 1))
            rise.delay, count.text, loop.delay = 0, ("set", "x", 0), 0
    if len(widths) > 1:
        raise ViperError("PIO: the stepper's pulses differ in width")
    return max(widths, default=0)
