"""Small steps of arithmetic. A comparison takes 14 clocks, so a range is checked with one, as a uint."""

from camless_fw.inlining import inline


@inline
def is_within(value: int, most: int) -> bool:
    """From -most to most, both included."""
    return uint(value + most) <= uint(most + most)


@inline
def is_below(value: int, end: int) -> bool:
    """From 0 to just under `end`."""
    return uint(value) < uint(end)


@inline
def clamped(value: int, most: int) -> int:
    if is_within(value, most):
        return value
    return most if value > 0 else 0 - most


@inline
def share_of(lag: int, ticks: int) -> int:
    """Rounded away from zero, so that a lag which gives up its share in each tick ends on exactly zero."""
    return (lag + ticks - 1 if lag > 0 else lag) // ticks
