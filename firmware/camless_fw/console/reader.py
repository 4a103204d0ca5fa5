"""Lines from the host, a byte at a time, into a buffer that is made once."""

import select
import sys

from micropython import const

from camless_fw.console.output import Output
from camless_fw.refusal import Refusal

_LONGEST_LINE = const(250)
_BYTES_AT_ONCE = const(64)  # then the rest of the main loop has its turn
_BACKSPACE = const(8)
_TAB = const(9)
_LF = const(10)
_CR = const(13)
_CTRL_U = const(21)
_SPACE = const(32)
_DELETE = const(127)
_LOWER_CASE = const(32)


class Reader:
    def __init__(self, output: Output) -> None:
        self.echo = False
        self._output = output
        self._line = bytearray(_LONGEST_LINE)
        self._length = 0  # counts on past the buffer
        self._complete = False
        self._byte = bytearray(1)
        self._stdin = sys.stdin.buffer
        self._poller = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)

    def wait(self, milliseconds: int) -> bool:
        """Read on, sleeping if nothing has come. True when a line is complete."""
        if self._complete:
            self._complete = False
            self._length = 0
        line, byte = self._line, self._byte  # in pairs, since four at once would allocate a tuple
        poller, stdin = self._poller, self._stdin
        for _ in range(_BYTES_AT_ONCE):
            for _event in poller.ipoll(milliseconds):
                break
            else:
                return False
            milliseconds = 0
            stdin.readinto(byte)  # type: ignore[attr-defined]
            code = byte[0]
            if code == _CR or code == _LF:
                if self._length:
                    self._show("\r\n")
                    self._complete = True
                    return True
            elif code == _CTRL_U:
                self._length = 0
                self._show("\r\n")
            elif code == _BACKSPACE or code == _DELETE:
                if 0 < self._length <= _LONGEST_LINE:
                    self._length -= 1
                    self._show("\b \b")
            else:
                if self._length < _LONGEST_LINE:
                    line[self._length] = _SPACE if code == _TAB else code
                if self._length <= _LONGEST_LINE:
                    self._length += 1
                if self.echo and _SPACE <= code < _DELETE:
                    self._output.text(byte)
        return False

    def _show(self, text: str) -> None:
        if self.echo:
            self._output.text(text)

    def line_is(self, word: bytes) -> bool:
        """Compares without allocating."""
        if self._length != len(word):
            return False
        for index in range(self._length):
            if self._line[index] | _LOWER_CASE != word[index] or self._line[index] < _SPACE:
                return False
        return True

    def words(self) -> list[str]:
        if self._length > _LONGEST_LINE:
            raise Refusal("syntax", "the line is longer than %d characters" % _LONGEST_LINE)
        line = bytes(self._line[: self._length])
        if min(line) < _SPACE or max(line) >= _DELETE:
            raise Refusal("syntax", "the line has characters that are not plain text; type it again")
        return line.decode().split()
