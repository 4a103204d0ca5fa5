# ruff: noqa: F821
# mypy: ignore-errors
"""The PIO programs. The assembler supplies their names, so the checkers cannot read them.

PIO0 holds the stepper program alone (28 words, up to four machines). PIO1 holds the edge counter
(10 words) or the pulse counter (6) on one machine, and the pulse timer (5 words for each polarity)
on up to two, which leaves a machine and room for the Pico W's radio. An axis's own encoder takes
one or two more edge counters.
"""

from typing import Any

from rp2 import PIO, asm_pio


def stepper(high_clocks: int, drives_pins: bool) -> "Any":
    """STEP and DIR for one axis, from two words a tick, lowest bits first:

        low:16 delay:16        dir:1 first_run:10 second_run:10 tail:11

    The pulses of the second run are one clock further apart than those of the first, so together
    they span any number of clocks. An empty FIFO is standstill with STEP low. In clocks:

        taking the words to DIR                       4
        taking the words to the first rise            9 + delay
        rise to rise, first run                       high + 4 + low
        rise to rise, second run                      high + 5 + low, and 3 more for its first
        last rise to the tail                         high + 6, or high + 3 after a second run
        taking the words to the tail, with no pulse   14 + delay
        the tail                                      32 * (tail + 1)
    """
    turn_clocks = (high_clocks + 29) // 32
    turns, padding = divmod(high_clocks - 2, turn_clocks)
    level = PIO.OUT_LOW if drives_pins else None

    @asm_pio(out_init=level, set_init=level, out_shiftdir=PIO.SHIFT_RIGHT)
    def program() -> None:
        pull()
        out(isr, 16)
        out(x, 16)
        pull()
        out(pins, 1)
        irq(rel(0))
        out(y, 10)
        label("delay")
        jmp(x_dec, "delay")
        jmp(y_dec, "rise1")
        jmp("second_run")

        label("next1")
        mov(x, isr)
        label("low1")
        jmp(x_dec, "low1")
        label("rise1")
        set(pins, 1)[padding]
        set(x, turns - 1)
        label("high1")
        jmp(x_dec, "high1")[turn_clocks - 1]
        set(pins, 0)
        jmp(y_dec, "next1")

        label("second_run")
        out(y, 10)
        jmp("more2")
        label("next2")
        mov(x, isr)[1]
        label("low2")
        jmp(x_dec, "low2")
        set(pins, 1)[padding]
        set(x, turns - 1)
        label("high2")
        jmp(x_dec, "high2")[turn_clocks - 1]
        set(pins, 0)
        label("more2")
        jmp(y_dec, "next2")

        out(x, 11)
        label("tail")
        jmp(x_dec, "tail")[31]

    return program


@asm_pio(autopush=True)
def edge_counter() -> None:
    """Both edges of one channel: X counts down where it leads the other channel, Y where it trails.

    It works on any two pins, and sleeps between edges.
    """
    label("top")
    wait(1, pin, 0)
    jmp(pin, "rose_second")
    jmp(x_dec, "high")
    jmp("high")
    label("rose_second")
    jmp(y_dec, "high")
    label("high")
    wait(0, pin, 0)
    jmp(pin, "fell_first")
    jmp(y_dec, "top")
    jmp("top")
    label("fell_first")
    jmp(x_dec, "top")


def pulse_timer(active: int) -> "Any":
    """At 5 MHz, X counts down from all ones once a microsecond after a pulse begins."""

    @asm_pio(autopush=True)
    def program() -> None:
        mov(x, invert(null))
        wait(1 - active, pin, 0)
        wait(active, pin, 0)
        label("count")
        jmp(x_dec, "pause")
        label("pause")
        jmp("count")[3]

    return program


@asm_pio(autopush=True)
def pulse_counter() -> None:
    """Rising edges of STEP: X counts down while DIR is high, Y while it is low."""
    label("top")
    wait(0, pin, 0)
    wait(1, pin, 0)
    jmp(pin, "up")
    jmp(y_dec, "top")
    jmp("top")
    label("up")
    jmp(x_dec, "top")
