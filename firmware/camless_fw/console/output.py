"""Text on its way to the host. Adding to it allocates nothing, and a host that does not read loses it."""

import time
from typing import Any

import micropython
from micropython import const

from camless_fw.kernel.state import words
from camless_fw.numbers import rounded
from camless_fw.ports import port

_STUCK_MS = const(500)
_TURN_MS = const(20)  # then the rest of the main loop has its turn
_ZERO = const(48)
_SMALL = const((1 << 30) - 1)
_LARGEST_DIVISOR = const(1 << 27)  # ten times a remainder must fit 32 bits
_LONGEST_NUMBER = const(32)
_POINT = const(46)
_END = const(0)
_SIZE = const(1)


@micropython.viper
def _decimals(rest: int, over: int, places: int) -> int:
    """rest / over, rounded, with a 1 before its digits; or 0 if it rounds up to a whole."""
    digits = 1
    whole = 2
    while places and rest:
        places -= 1
        rest *= 10
        digit = rest // over
        rest -= digit * over
        digits = digits * 10 + digit
        whole *= 10
    if 2 * rest >= over:
        digits += 1
    if digits >= whole:
        return 0
    while digits % 10 == 0:
        digits //= 10
    return digits


@micropython.viper
def _put_digits(target: ptr8, marks: ptr32, value: int, is_decimals: bool) -> None:
    """The point takes the place of the 1 before decimals."""
    start = marks[_END]
    place = start
    rest = value // 10
    while rest:
        rest //= 10
        place += 1
    marks[_END] = place + 1
    while place >= start:
        target[place] = _ZERO + value % 10
        value //= 10
        place -= 1
    if is_decimals:
        target[start] = _POINT


class Output:
    def __init__(self) -> None:
        self._buffer: Any = bytearray(512)
        self._marks = words(2)
        self._marks[_SIZE] = len(self._buffer)
        self._start = 0
        self._moved_ms: Any = None  # when the link last took any of the text that waits
        self._stuck = False
        self.mute = False  # from a write that blocked, until the host sends a line

    @micropython.viper
    def text(self, text: object) -> None:
        """ASCII, as a str or bytes. It leaves room for a number after it."""
        marks = ptr32(self._marks)
        count = int(len(text))  # type: ignore[arg-type]
        end = marks[_END]
        if end + count + _LONGEST_NUMBER > marks[_SIZE]:
            self._grow(count + 2 * _LONGEST_NUMBER)
        source = ptr8(text)  # type: ignore[arg-type]
        target = ptr8(self._buffer)
        for index in range(count):
            target[end + index] = source[index]
        marks[_END] = end + count

    def _grow(self, count: int) -> None:
        self._buffer.extend(bytes(count))
        self._marks[_SIZE] += count

    def line(self, text: str) -> None:
        self.text(text)
        self.text("\r\n")

    def whole(self, value: int) -> None:
        """Only straight after `text`."""
        if -_SMALL < value < _SMALL:
            if value < 0:
                self.text("-")
                value = -value
            _put_digits(self._buffer, self._marks, value, False)
        else:
            self.text(str(value))

    def ratio(self, value: int, times: int, over: int, places: int) -> None:
        """value * times / over, rounded, without needless zeros. Long division keeps the integers small.

        It has few variables, since MicroPython would search the heap for room for more than 11 words.
        """
        if over > _LARGEST_DIVISOR:
            value = rounded(value * times * 10**places, over)
            times, over = 1, 10**places
        decimals = _decimals(abs(value) % over * times % over, over, places)
        if value < 0:
            value = -value
            if decimals != 1 or value > (over - 1) // times:
                self.text("-")
        self.whole(value % over * times // over + value // over * times + (not decimals))
        if decimals > 1:
            _put_digits(self._buffer, self._marks, decimals, True)

    def flush(self) -> bool:
        """Send what the link will take. True once nothing is left to wait for."""
        marks = self._marks
        if not marks[_END]:
            return True
        began = time.ticks_ms()
        if self._moved_ms is None:
            self._moved_ms = began
        while self._start < marks[_END]:
            now = time.ticks_ms()  # before the write, which may itself wait for the host
            if time.ticks_diff(now, began) > _TURN_MS:
                return False
            taken = 0 if self.mute else port.write(self._buffer, self._start, marks[_END] - self._start)
            if taken < 0:
                self.mute = self._stuck = True
            elif taken:
                self._start += taken
                self._moved_ms = now
                self._stuck = False
            elif self._stuck or time.ticks_diff(now, self._moved_ms) > _STUCK_MS:
                self._stuck = True  # commands, `stop` among them, must go on being read
                self._start = marks[_END] = 0
                self.text("\r\n")  # ends the line that was cut, once the host reads again
                return True
            else:
                return False
        self._start = marks[_END] = 0
        self._moved_ms = None
        return True
