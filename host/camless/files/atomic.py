"""Writing a file so that a failure leaves what was there before."""

import contextlib
import errno
import os
import shutil
from pathlib import Path

from camless.errors import InputError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Put `data` at `path`, whole or not at all. Raises InputError if that cannot be done."""
    try:
        target = Path(os.path.realpath(path))  # write through a link, and keep the link
        if target.is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        if not target.parent.is_dir():
            raise InputError(f"{path}: the folder {Path(path).parent} does not exist; create it first")
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: this is a device or a pipe; name a file")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "the file is read-only")
        _replace(target, data)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot write it ({reason}); close any program that has it open, or choose another place"
        ) from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".camless-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            with contextlib.suppress(OSError):  # FAT and network drives may have no modes
                shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
