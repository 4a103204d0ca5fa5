"""Text on its way to the host. Adding to it allocates nothing, and a host that does not read loses it."""

import time

import micropython
from micropython import const

from camless_fw.ports import port

_STUCK_MS = const(500)
_TURN_MS = const(20)  # then the rest of the main loop has its turn
_ZERO = const(48)


@micropython.viper
def _copy(target: ptr8, at: int, source: ptr8, count: int) -> None:
    for index in range(count):
        target[at + index] = source[index]


class Output:
    def __init__(self) -> None:
        self._buffer = bytearray(512)
        self._start = 0
        self._end = 0
        self._moved_ms = time.ticks_ms()
        self._stuck = False

    def _make_room(self, count: int) -> None:
        if self._start == self._end:
            self._start = self._end = 0
            self._moved_ms = time.ticks_ms()
        if self._end + count > len(self._buffer):
            self._buffer.extend(bytes(count + 64))

    def text(self, text: "str | bytes | bytearray") -> None:
        """ASCII only."""
        count = len(text)
        self._make_room(count)
        _copy(self._buffer, self._end, text, count)  # type: ignore[arg-type]
        self._end += count

    def line(self, text: str) -> None:
        self.text(text)
        self.text("\r\n")

    def digits(self, value: int, fewest: int = 1) -> None:
        count = 1
        rest = value // 10
        while rest or count < fewest:
            rest //= 10
            count += 1
        self._make_room(count)
        self._end += count
        at = self._end
        while count:
            at -= 1
            count -= 1
            self._buffer[at] = _ZERO + value % 10
            value //= 10

    def ratio(self, value: int, times: int = 1, over: int = 1, places: int = 0) -> None:
        """value * times / over, rounded, without needless zeros. Long division keeps the integers small."""
        size = abs(value)
        rest = size % over * times
        whole = size // over * times + rest // over
        rest %= over
        decimals = 0
        for _ in range(places):
            decimals = decimals * 10 + rest * 10 // over
            rest = rest * 10 % over
        if 2 * rest >= over:
            decimals += 1
            if decimals == 10**places:
                whole += 1
                decimals = 0
        if value < 0 and (whole or decimals):
            self.text("-")
        self.digits(whole)
        if decimals:
            while decimals % 10 == 0:
                decimals //= 10
                places -= 1
            self.text(".")
            self.digits(decimals, places)

    def flush(self) -> bool:
        """Send what the link will take. True once nothing is left to wait for."""
        began = time.ticks_ms()
        while self._start < self._end:
            now = time.ticks_ms()  # before the write, which may itself wait for the host
            if time.ticks_diff(now, began) > _TURN_MS:
                return False
            taken = port.write(self._buffer, self._start, self._end - self._start)
            if taken:
                self._start += taken
                self._moved_ms = now
                self._stuck = False
            elif self._stuck or time.ticks_diff(now, self._moved_ms) > _STUCK_MS:
                self._stuck = True  # commands, `stop` among them, must go on being read
                self._start = self._end
                self.text("\r\n")  # ends the line that was cut, once the host reads again
                break
            else:
                return False
        return True
