"""What `camless new` writes: a copy of a commented example."""

import os
import re
from pathlib import Path

from camless.errors import InputError
from camless.files.atomic import write_atomically
from camless.files.examples import RIG_EXAMPLES_DIR
from camless.files.spelling import as_choice
from camless.files.toml_file import not_one_of, read_toml
from camless.mechanisms.kinds import KINDS
from camless.resources import EXAMPLES_DIR
from camless.rig.ready_made import READY_MADE

# The example rig is geared down. The starter errs towards too short a stroke, which does less harm.
_ON_THE_SHAFT = """\
# Microsteps in a unit. A 200-step motor at 16 microsteps has "3200/360" for a degree of its own
# shaft, and 80 for a mm of belt on a 20-tooth GT2 pulley. A fraction in quotes stays exact.
steps_per_unit = "3200/360"
"""


def write_starter(kind: str, path: str | Path | None = None) -> list[Path]:
    """Writes a starter for a kind of cam, "rig" or a ready-made board, and any file that it names.

    It overwrites nothing.
    """
    examples = {name: EXAMPLES_DIR / f"{entry.example}.toml" for name, entry in KINDS.items()}
    examples["rig"] = RIG_EXAMPLES_DIR / "pico-drv8825.toml"
    examples |= {board: file for board in READY_MADE if (file := RIG_EXAMPLES_DIR / f"{board}.toml").exists()}
    if (kind := as_choice(kind, examples)) not in examples:
        raise InputError(f"the kind {not_one_of(kind, examples)}")
    example = examples[kind]
    target = Path(f"{kind}.toml" if path is None else path)
    if os.path.lexists(target):
        raise InputError(f"{target} exists already: name another file, or remove that one")
    contents = {target: example.read_bytes()}
    if kind == "rig":
        text = example.read_text(encoding="utf-8")
        contents[target] = re.sub(r"(?m)^steps_per_unit .*\n", _ON_THE_SHAFT, text).encode()
    if name := read_toml(example).keys.get("file"):
        companion, content = target.parent / name, (example.parent / name).read_bytes()
        if not os.path.lexists(companion):
            contents[companion] = content
        elif not companion.is_file() or companion.read_bytes() != content:
            raise InputError(
                f"{companion} exists already, and the starter needs that name: use another folder"
            )
    for file, content in contents.items():
        write_atomically(file, content)
    return list(contents)
