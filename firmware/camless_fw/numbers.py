"""Arithmetic for the main loop. Floats differ between boards, so there are none."""

from camless_fw.layout import MILLION, SPEED_PER_MRPM
from camless_fw.refusal import Refusal


def square_root(value: int) -> int:
    """Rounded down."""
    if value <= 0:
        return 0
    root = 2
    while root * root <= value:
        root <<= 4
    while True:
        better = (root + value // root) >> 1
        if better >= root:
            return root
        root = better


def rounded(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)


def lowest_terms(numerator: int, denominator: int) -> tuple[int, int]:
    common, other = denominator, abs(numerator)
    while other:
        common, other = other, common % other
    return numerator // common, denominator // common


def clamp(value: int, low: int, high: int) -> int:
    return max(low, min(high, value))


def millionths(word: str, what: str) -> int:
    """A typed decimal number."""
    unsigned = word[1:] if word[0] in "+-" else word
    whole, _, decimals = unsigned.partition(".")
    if not (whole + decimals).isdigit() or len(whole) > 9:
        raise Refusal("value", "write %s as a plain number such as 12.5, with at most 9 whole digits" % what)
    value = int(whole or "0") * MILLION + rounded(int((decimals + "0000000")[:7]), 10)
    return -value if word[0] == "-" else value


def whole_number(word: str, what: str, low: int, high: int) -> int:
    if not word.isdigit() or len(word) > 9 or not low <= int(word) <= high:
        raise Refusal("value", "write %s as a whole number from %d to %d" % (what, low, high))
    return int(word)


def decimal(value: int, places: int) -> str:
    """`value` / 10 ** places, without needless zeros."""
    whole, part = divmod(abs(value), 10**places)
    decimals = str(part + 10**places)[1:].rstrip("0")
    return "%s%d%s" % ("-" if value < 0 else "", whole, "." + decimals if decimals else "")


def rpm_text(speed: int) -> str:
    return decimal(speed // SPEED_PER_MRPM, 3)
