"""Bounds to quote to a user: short, and rounded to the side on which they still work."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

_DIGITS = 4


def rounded_down(value: float) -> float:
    return float(Context(_DIGITS, ROUND_FLOOR).create_decimal(repr(float(value))))


def rounded_up(value: float) -> float:
    return float(Context(_DIGITS, ROUND_CEILING).create_decimal(repr(float(value))))
