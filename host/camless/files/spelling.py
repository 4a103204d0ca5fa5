"""Takes a choice as people write it, such as "Pico W", for the one word that the rest of camless knows."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from camless.mechanisms.kinds import KINDS, mechanism_of

_JOINTS = re.compile(r"[\s_/\-\u2010-\u2015]")
_MAKER = re.compile(r"^(raspberrypi|rpi|pi|bigtreetech|btt)(?=pico|skr)")
# Only other names for the very same thing. What is merely alike is refused, with a suggestion.
_OTHER_NAMES = {
    "mm": "millimetre millimetres millimeter millimeters",
    "deg": "degree degrees °",
    "cw": "clockwise",
    "ccw": "anticlockwise counterclockwise",
    "min": "minimum",
    "max": "maximum",
    "spread": "spreadcycle",
    "stealth": "stealthchop",
    "knife": "knifeedge",
    "flat": "flatface flatfaced",
}


def as_choice(word: str, choices: Iterable[str]) -> str:
    """The choice that `word` spells, or else `word` itself, for the error to quote."""
    bare = _MAKER.sub("", _bare(word))
    spelt = (choice for choice in choices if bare in (_bare(choice), *_OTHER_NAMES.get(choice, "").split()))
    return next(spelt, word)


def with_choices_respelt(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys of a cam file or a rig file. Free text, such as a file's name, stays as it is."""
    if isinstance(keys.get("kind"), str):
        kind = as_choice(keys["kind"], KINDS)
        return _respelt(keys | {"kind": kind}, [mechanism_of(kind)]) if kind in KINDS else keys
    from camless.rig.model import Rig  # which a cam alone never needs

    return _respelt(keys, [Rig])


def _bare(word: str) -> str:
    return _JOINTS.sub("", unicodedata.normalize("NFKC", word)).casefold()


def _respelt(value: Any, annotations: list[Any]) -> Any:
    """`annotations` has one for each member of a union, since the tag may itself need respelling."""
    allowed = [leaf for annotation in annotations for leaf in _words_and_tables(annotation)]
    if isinstance(value, str):
        return as_choice(value, (leaf for leaf in allowed if isinstance(leaf, str)))
    tables = [leaf.model_fields for leaf in allowed if not isinstance(leaf, str)]
    if tables and isinstance(value, list):
        return [_respelt(entry, annotations) if isinstance(entry, dict) else entry for entry in value]
    if tables and isinstance(value, dict):
        return {
            key: _respelt(inner, [fields[key].annotation for fields in tables if key in fields])
            for key, inner in value.items()
        }
    return value


def _words_and_tables(annotation: Any) -> Iterator[str | type[BaseModel]]:
    if get_origin(annotation) is Literal:
        yield from (word for word in get_args(annotation) if isinstance(word, str))
    elif get_origin(annotation):
        for argument in get_args(annotation):
            yield from _words_and_tables(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
