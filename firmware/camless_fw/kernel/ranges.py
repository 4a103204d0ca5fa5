"""Range checks in one comparison, since each takes 14 clocks: below the range, a uint wraps to above it."""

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
