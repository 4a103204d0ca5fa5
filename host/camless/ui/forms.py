"""The page's forms, made from the typed keys of the files. A key's help is the docstring under it."""

import ast
import inspect
import itertools
import textwrap
from fractions import Fraction
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from camless.files.toml_file import models_in, tags_of
from camless.mechanisms.kinds import KINDS, mechanism_of
from camless.rig.boards import BOARDS
from camless.rig.model import Rig
from camless.rig.pins import pins_for
from camless.rig.ready_made import READY_MADE
from camless.ui import Json

_HIDDEN = ("format", "kind")
_TYPES = {bool: "boolean", int: "number", float: "number", Fraction: "ratio", str: "text"}
# "unit" stands for the cam's: mm or degree.
_UNITS_BY_ENDING = {
    "_rpm_s": "rpm/s",
    "_m_s": "m/s",
    "_kg_m2": "kg·m²",
    "_per_unit": "/unit",
    "mm_per_turn": "mm",
    "_mm": "mm",
    "_deg": "°",
    "rpm": "rpm",
    "_hz": "Hz",
    "_us": "µs",
    "_ms": "ms",
    "_s": "s",
    "_nm": "N·m",
    "current_a": "A",
    "_ohm": "Ω",
    "_turns": "turns",
    "_speed": "unit/s",
    "_accel": "unit/s²",
    "position": "unit",
}
_IN_UNITS = (
    "to",
    "within",
    "smoothing",
    "modulo",
    "backlash",
    "home_backoff",
    "max_lag",
    "max_drift",
    "max_slip",
)


def all_forms() -> Json:
    kinds = {name: {"example": kind.example, **form_of(mechanism_of(name))} for name, kind in KINDS.items()}
    sockets = {name: list(board.sockets) for name, board in READY_MADE.items()}
    return {"kinds": kinds, "rig": form_of(Rig), "sockets": sockets}


def form_of(model: type[BaseModel]) -> Json:
    """The keys that a model declares itself come before those that it inherits."""
    own = list(vars(model).get("__annotations__", ()))
    names = [name for name in model.model_fields if name not in _HIDDEN]
    if "kind" in model.model_fields:
        names.sort(key=lambda name: (name != "rpm", name not in own))
    return {"fields": [_field(model, name, model.model_fields[name]) for name in names]}


def _field(model: type[BaseModel], key: str, info: FieldInfo) -> Json:
    default = info.default if isinstance(info.default, bool | int | float | str | Fraction) else None
    field: Json = {
        "key": key,
        "help": info.description or _docstrings(model).get(key, ""),
        "required": info.is_required(),
        "default": str(default) if isinstance(default, Fraction) else default,
        "unit": _unit_of(key),
    }
    leaves = _leaves(info.annotation)
    if tables := models_in(info.annotation):
        is_list = any(get_origin(leaf) in (tuple, list) for leaf in leaves)
        forms = [form_of(table) | {"tags": tags_of(table) if len(tables) > 1 else {}} for table in tables]
        return field | {"type": "tables" if is_list else "table", "forms": forms}
    if key.endswith("pin"):
        return field | {"type": "pin", "pins": {board: pins_for(board, model, key) for board in BOARDS}}
    if all(get_origin(leaf) is Literal for leaf in leaves):
        return field | {"type": "choice", "choices": [value for leaf in leaves for value in get_args(leaf)]}
    return field | {"type": _TYPES.get(leaves[0], "list")}


def _unit_of(key: str) -> str:
    endings = (unit for ending, unit in _UNITS_BY_ENDING.items() if key.endswith(ending))
    return "unit" if key in _IN_UNITS else next(endings, "")


def _leaves(annotation: Any) -> list[Any]:
    """The members of a union, without None."""
    if get_origin(annotation) is Annotated:
        return _leaves(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [leaf for member in get_args(annotation) for leaf in _leaves(member)]
    return [] if annotation is NoneType else [annotation]


@cache
def _docstrings(model: type[BaseModel]) -> dict[str, str]:
    """pydantic could read them too, but at a cost to every command's start."""
    found: dict[str, str] = {}
    for owner in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        try:
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
        except OSError:
            continue
        for pair in itertools.pairwise(getattr(definition, "body", ())):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[key] = " ".join(text.split())
    return found
