"""Reading the files that users save, whatever their editor did to the encoding."""

import codecs
import os
import re
import stat
from pathlib import Path

from camless.errors import InputError

MAX_TEXT_BYTES = 64_000_000
_SAMPLE_BYTES = 20_000
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Only pages that leave ASCII alone: a wrong guess may garble a title, but never a number.
_CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp866", "cp932", "gb18030", "cp949"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def read_bytes(path: str | os.PathLike[str], max_bytes: int = MAX_TEXT_BYTES) -> bytes:
    """A file's content. Raises InputError if it is missing, unreadable or longer than `max_bytes`."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            what = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise InputError(f"{path}: this is {what}; name a file")
        if status.st_size > max_bytes:
            raise InputError(
                f"{path}: the file is {status.st_size / 1e6:.1f} MB and the limit is {max_bytes / 1e6:g} MB; "
                "check that it is the right file, or save it with less detail"
            )
        return Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check its name and folder") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read it ({reason}); check its name and permissions") from None


def stem_of(path: str | os.PathLike[str]) -> str:
    """A file's name without its suffix, as text that can be drawn and stored even if the name is not."""
    return os.fsencode(Path(path).stem).decode("utf-8", "replace")


def read_text(path: str | os.PathLike[str], max_bytes: int = MAX_TEXT_BYTES) -> str:
    """A text file, with "\\n" line ends and no byte-order mark. Raises InputError if it is not one."""
    return decode_text(read_bytes(path, max_bytes), path)


def decode_text(data: bytes, path: str | os.PathLike[str]) -> str:
    """What `read_text` does, for bytes already read. `path` only names the file in errors."""
    wide = _wide_encoding(data)
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise InputError(f"{path}: the text is cut off or damaged; save it again, as UTF-8") from None
        text = _decode_legacy(data.removeprefix(codecs.BOM_UTF8))
    # Files that were joined have marks in the middle, and DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")

    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}: line {line} holds binary data, not text; save the file as plain text")
    return text


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by the mark or else by where the zero bytes of ASCII characters fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > 2 + len(sample) / 20 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # The rows of numbers say nothing about the page, and would drown the few words that do.
    words = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    guess = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    for encoding in (guess.encoding if guess else "cp1252", "cp1252"):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        # A two-byte page can swallow the digit or quote after an accented letter.
        if _ascii_signs(text.encode("ascii", "ignore")) == _ascii_signs(data):
            return text
    return data.decode("latin-1")


def _ascii_signs(data: bytes) -> bytes:
    return data.translate(None, bytes(range(0x40, 0x100)))
