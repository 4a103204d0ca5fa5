"""Choosing an output format by the name of its file."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from camless.errors import InputError

Writer = TypeVar("Writer")


def by_suffix(path: str | Path, writers: Mapping[str, Writer]) -> Writer:
    suffix = Path(path).suffix.lower()
    if suffix not in writers:
        raise InputError(f"{path}: the name chooses the format, so end it with one of {', '.join(writers)}")
    return writers[suffix]
