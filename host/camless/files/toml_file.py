"""Reads a TOML file into a pydantic model. Each error gives the file, the line, the key and the remedy."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from camless.errors import InputError, KeyedError
from camless.files.spelling import with_choices_respelt
from camless.files.text import read_text

Key = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)

_MOST_ERRORS = 5
_MOST_LISTED = 14
_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.\-\"' ]+?)\s*\]")
_ASSIGNMENT = re.compile(r"\s*([\w.\-\"' ]+?)\s*=")
_SYNTAX_HINTS = {
    r"^```": "Remove the lines with ```, which only frame the text where it was copied from.",
    r"=\s*-?\d+,\d": "Write decimals with a point.",
    r"[“”‘’«»„]": "Use plain quotes.",
    r"=\s*\"[^\"]*\\": "Write a path with / in place of \\.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*[^\W\d]": "Put words in quotes.",
    r"=\s*-?\.\d": "Put a 0 before the point.",
    r"=\s*[\d.]+\s*/": 'Put a fraction in quotes, as in "3200/360".',
    r"=\s*-?[\d.]+\s*[^\d\s.#]": "Write the number alone: the key gives its unit.",
    r"=\s*(#|$)": "Give the key a value.",
    r"^[^=\[]*$": "Write key = value, or start a comment with #.",
}
_REMEDIES = {
    "missing": "is missing: add it",
    "finite_number": "write a finite number, not {given}",
    "greater_than": "write more than {gt:g}, not {given}",
    "greater_than_equal": "write at least {ge:g}, not {given}",
    "less_than": "write less than {lt:g}, not {given}",
    "less_than_equal": "write at most {le:g}, not {given}",
    "float_type": "write a number, not {given}",
    "float_parsing": "write a number, not {given}",
    "int_type": "write a whole number, not {given}",
    "int_parsing": "write a whole number, not {given}",
    "int_from_float": "write a whole number, not {given}",
    "bool_type": "write true or false, not {given}",
    "bool_parsing": "write true or false, not {given}",
    "string_type": "write text in quotes, not {given}",
    "string_pattern_mismatch": "write up to 24 of A-Z, a-z, 0-9, - or _, with a letter first, not {given}",
    "too_short": "give at least {min_length}",
    "too_long": "give at most {max_length}",
    "model_type": "write it as a table, under the heading {heading}",
    "value_error": "{error}",
}


@dataclass(frozen=True)
class TomlFile:
    path: Path
    lines: list[str]
    keys: dict[str, Any]

    def error(self, key: Key, reason: str) -> KeyedError:
        """An error at `key`, or at the nearest table above it if the file lacks that key."""
        numbers = dict(reversed(list(_line_numbers(self.lines))))
        line = next((numbers[key[:n]] for n in range(len(key), 0, -1) if key[:n] in numbers), None)
        place = f"{self.path}, line {line}" if line else str(self.path)
        name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)[1:]
        joint = " " if reason.startswith("is ") else ": "
        message = f"{place}: {name}{joint}{reason}" if name else f"{place}: {reason}"
        return KeyedError(message, [(key, reason)])

    def require_format(self, newest: int) -> None:
        stated = self.keys.get("format", newest)
        if isinstance(stated, int) and stated > newest:
            reason = (
                f"the file has format {stated}, and this camless reads up to format {newest}: update camless"
            )
            raise self.error(("format",), reason)

    def validate(self, model: type[Model]) -> Model:
        try:
            value = model.model_validate(self.keys)
        except ValidationError as failure:
            errors = self._explain(model, failure.errors())
            reasons = [reason for error in errors for reason in error.reasons]
            raise KeyedError("\n".join(map(str, errors[:_MOST_ERRORS])), reasons) from None
        for key in _misplaced_booleans(self.keys, value, ()):
            raise self.error(key, "write a number, not true or false")
        return value

    def _explain(self, model: type[BaseModel], errors: list[ErrorDetails]) -> list[KeyedError]:
        messages: list[KeyedError] = []
        explained: list[Key] = []
        # A misspelt key also leaves one missing, and a bad entry leaves its list short: say each once.
        for error in sorted(errors, key=lambda error: error["type"] != "extra_forbidden"):
            key, table = _resolve(model, error["loc"])
            if error["type"] == "extra_forbidden":
                if tag := _tag_with(str(key[-1]), table, model):
                    explained += [(*key[:-1], name) for name in table.model_fields]
                    reason = f"is a key only with {tag}: write that, or remove the key"
                else:
                    near = nearest(str(key[-1]), table.model_fields)
                    explained += [(*key[:-1], near)] if near else []
                    reason = _unknown_key(str(key[-1]), near, table, model)
            elif error["type"] in ("missing", "too_short") and any(k[: len(key)] == key for k in explained):
                continue
            elif error["type"] == "union_tag_invalid":
                context = error["ctx"]
                key = (*key, context["discriminator"].strip("'"))
                reason = not_one_of(context["tag"], re.findall(r"'([^']*)'", context["expected_tags"]))
            else:
                reason = _remedy(error, key)
            explained.append(key)
            messages.append(self.error(key, reason))
        return messages


def read_toml(path: Path) -> TomlFile:
    return parse_toml(path, read_text(path).replace("\u00a0", " "))


def parse_toml(path: Path, text: str) -> TomlFile:
    lines = text.split("\n")
    try:
        keys = tomllib.loads(text)
    except (ValueError, RecursionError) as failure:
        found = re.search(r" \(at line (\d+), column \d+\)", str(failure))
        number = int(found[1]) if found else len(text.rstrip().split("\n"))
        line = lines[number - 1].strip()
        hint = next((hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, line)), "")
        if re.search("overwrite|twice", str(failure)):
            hint = "It is given twice: keep one."
        reason = re.sub(r" \(at .*\)$", "", str(failure))
        raise InputError(
            f"{path}, line {number}: cannot read {line[:80]!r} as TOML ({reason}). {hint}".strip()
        ) from None
    return TomlFile(path, lines, with_choices_respelt(keys))


def nearest(word: str, known: Iterable[str]) -> str | None:
    names = list(known)
    with_unit = [name for name in names if name.startswith(f"{word.lower()}_")]
    return next(iter(get_close_matches(word.lower(), with_unit or names, 1, 0 if with_unit else 0.6)), None)


def not_one_of(given: Any, choices: Iterable[str]) -> str:
    names = list(choices)
    near = nearest(str(given), names)
    return (
        f"{_shown(given)} is unknown. "
        + (f'Did you mean "{near}"? ' if near else "")
        + f"Choose from {', '.join(names)}"
    )


def _shown(value: Any) -> str:
    text = f'"{value}"' if isinstance(value, str) else str(value).lower()
    return text if len(text) <= 40 else f"{text[:40]}..."


def _unknown_key(name: str, near: str | None, table: type[BaseModel], top: type[BaseModel]) -> str:
    if table is not top and name in top.model_fields:
        return "is not a key of this table: move it to the top of the file, above the first [heading]"
    for heading, field in top.model_fields.items():
        for model in models_in(field.annotation):
            for inner, its_field in model.model_fields.items():
                tables = models_in(its_field.annotation)
                if tables and inner == name:
                    return f"is not a key here: write it as [{heading}.{inner}], below its [[{heading}]]"
                if any(name in one.model_fields for one in tables) and model is table:
                    return f"is not a key here: move it under the heading [{heading}.{inner}]"
            if not near and name in model.model_fields:
                return f"is not a key here: move it under the heading of `{heading}`"
    if near or len(table.model_fields) <= _MOST_LISTED:
        return "is not a known key. " + (
            f"Did you mean {near}?" if near else f"Use {', '.join(table.model_fields)}"
        )
    alike = ", ".join(get_close_matches(name.lower(), table.model_fields, 4, 0))
    return f"is not a known key. The nearest are {alike}, and the docs list them all"


def _remedy(error: ErrorDetails, key: Key) -> str:
    context, given = error.get("ctx", {}), error["input"]
    if error["type"] == "literal_error":
        return not_one_of(given, re.findall(r"[\w-]+", context["expected"].replace(" or ", " ")))
    if error["type"] in ("tuple_type", "list_type"):
        return f"write the heading as [[{key[-1]}]]" if isinstance(given, dict) else "write a list, in [ ]"
    if error["type"] in _REMEDIES:
        dotted = ".".join(part for part in key if isinstance(part, str))
        heading = f"[[{dotted}]]" if key and isinstance(key[-1], int) else f"[{dotted}]"
        return _REMEDIES[error["type"]].format(**context, given=_shown(given), heading=heading)
    return error["msg"]


def models_in(annotation: Any) -> list[type[BaseModel]]:
    if get_origin(annotation) is None:
        return [annotation] if isinstance(annotation, type) and issubclass(annotation, BaseModel) else []
    return [model for argument in get_args(annotation) for model in models_in(argument)]


def tags_of(model: type[BaseModel]) -> dict[str, Any]:
    """The keys with one possible value, which tell the members of a union apart."""
    choices = {name: field.annotation for name, field in model.model_fields.items()}
    literals = {name: get_args(choice) for name, choice in choices.items() if get_origin(choice) is Literal}
    return {name: values[0] for name, values in literals.items() if len(values) == 1}


def _tag_with(name: str, table: type[BaseModel], top: type[BaseModel]) -> str | None:
    """The line that would give this table the key, such as motor = "servo"."""
    unions = (models_in(field.annotation) for field in top.model_fields.values())
    owners = (model for models in unions if table in models for model in models if name in model.model_fields)
    return next((f'{key} = "{tag}"' for model in owners for key, tag in tags_of(model).items()), None)


def _resolve(top: type[BaseModel], location: Key) -> tuple[Key, type[BaseModel]]:
    """The key without pydantic's union tags, and the model of the table that holds it."""
    key: list[str | int] = []
    table, candidates = top, [top]
    for part in location:
        if isinstance(part, str) and len(candidates) > 1:
            candidates = [model for model in candidates if part in tags_of(model).values()] or candidates[:1]
        elif isinstance(part, int):
            key.append(part)
        elif candidates:
            key.append(part)
            table = candidates[0]
            candidates = models_in(table.model_fields[part].annotation) if part in table.model_fields else []
    return tuple(key), table


def _misplaced_booleans(written: Any, value: Any, key: Key) -> Iterator[Key]:
    """pydantic takes `true` for the number 1."""
    if isinstance(written, bool) and (not isinstance(value, bool) or key == ("format",)):
        yield key
    elif isinstance(written, dict) and isinstance(value, BaseModel):
        for name, inner in written.items():
            yield from _misplaced_booleans(inner, getattr(value, name, inner), (*key, name))
    elif isinstance(written, list) and isinstance(value, list | tuple):
        for index, pair in enumerate(zip(written, value, strict=False)):
            yield from _misplaced_booleans(*pair, (*key, index))


def _line_numbers(lines: list[str]) -> Iterator[tuple[Key, int]]:
    """Where each heading and key stands, since tomllib keeps no positions."""

    def parts(dotted: str) -> Key:
        return tuple(part.strip("\"' ") for part in dotted.split("."))

    table: Key = ()
    entries: dict[Key, int] = {}
    for number, line in enumerate(lines, start=1):
        if header := _HEADER.match(line):
            table = parts(header[2])
            if len(table) > 1 and table[:1] in entries:  # as [axis.tmc], under the last [[axis]]
                table = (table[0], entries[table[:1]], *table[1:])
            yield table, number
            if header[1] == "[[":
                entries[table] = entries.get(table, -1) + 1
                table = (*table, entries[table])
                yield table, number
        elif assignment := _ASSIGNMENT.match(line):
            yield (*table, *parts(assignment[1])), number
