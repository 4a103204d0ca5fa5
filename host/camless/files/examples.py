"""The shipped examples, which stand in for a file wherever one is asked for."""

from pathlib import Path

from camless.errors import InputError
from camless.files.toml_file import nearest
from camless.resources import EXAMPLES_DIR

RIG_EXAMPLES_DIR = EXAMPLES_DIR / "rigs"


def example_names(folder: Path = EXAMPLES_DIR) -> list[str]:
    """The shipped cams, or with RIG_EXAMPLES_DIR the shipped rigs."""
    return sorted(path.stem for path in folder.glob("*.toml"))


def locate(source: str | Path, folder: Path) -> Path:
    """The user's file, with or without its .toml, or else the example of that name."""
    names = example_names(folder)
    try:
        for path in (Path(source), Path(f"{source}.toml")):
            if path.exists() and not path.is_dir():
                return path
    except OSError as failure:
        raise InputError(f"{source}: cannot be opened ({failure.strerror}). Check the path.") from None
    if str(source) in names:
        return folder / f"{source}.toml"
    near = nearest(Path(source).stem, names)
    remedy = f"Did you mean the example {near}?" if near else f"The examples are {', '.join(names)}."
    raise InputError(f"{source}: no such file or example. {remedy}")
