"""The firmware's source, made ready for mpy-cross or for the virtual board.

MicroPython inlines a const() only within its own module, and a viper function would look an
imported one up on every use. So the constants of the `layout` modules are written into their
users here, and so are the steps of steps.py. Imports that serve only annotations, which MicroPython
has no modules for, are dropped, and so is `-> None`, which viper refuses.

Line numbers are kept, for the board's tracebacks. So a function that has grown by its steps moves to
the end of its module; viper gives no line numbers anyway.
"""

import ast
from functools import cache, cached_property
from pathlib import Path

from camless.payload.steps import StepError, names_in, replace_names, write_in
from camless.resources import FIRMWARE_DIR

PACKAGE = "camless_fw"
PORTS = ("rp2", "esp32")
_LAYOUT = "layout"
_MARKER = f"{PACKAGE}.inlining"
_FOR_THE_HOST = ("typing", "collections.abc", _MARKER)


def layout_constants(module: str = f"{PACKAGE}.{_LAYOUT}", folder: Path = FIRMWARE_DIR) -> dict[str, int]:
    """The constants of one layout module, by name, and of those that it imports from."""
    return _module(module, folder).constants


def firmware_sources(port: str, folder: Path = FIRMWARE_DIR) -> dict[str, str]:
    """Source text for one port, by path on the board: main.py and the package."""
    other_ports = set(PORTS) - {port}
    paths = [path.relative_to(folder) for path in sorted(folder.rglob("*.py"))]
    modules = {
        path.as_posix(): _module(".".join(path.with_suffix("").parts), folder)
        for path in paths
        if other_ports.isdisjoint(path.parts)
    }
    return {path: module.text for path, module in modules.items() if module.reaches_board}


def _is_marked(node: ast.AST, mark: str) -> bool:
    return isinstance(node, ast.FunctionDef) and mark in map(ast.unparse, node.decorator_list)


class _Module:
    def __init__(self, name: str, folder: Path) -> None:
        self._name, self._folder = name, folder
        path = folder.joinpath(*name.split("."))
        path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
        self._source = path.read_text("utf-8")
        self._tree = ast.parse(self._source, path)
        self._imports = [node for node in self._tree.body if isinstance(node, ast.ImportFrom)]
        self._functions = {node.name: node for node in self._tree.body if isinstance(node, ast.FunctionDef)}
        self._own_steps = [name for name, node in self._functions.items() if _is_marked(node, "inline")]
        self._origins = {alias.name: str(node.module) for node in self._imports for alias in node.names}

    @property
    def reaches_board(self) -> bool:
        has_only_steps = self._own_steps and len(self._own_steps) == len(self._functions)
        return not (has_only_steps or self._name.endswith(_LAYOUT) or self._name == _MARKER)

    @cached_property
    def constants(self) -> dict[str, int]:
        values: dict[str, int] = {}
        for node in self._tree.body:
            match node:
                case ast.ImportFrom(module=str(other)) if other.endswith(_LAYOUT):
                    values.update(layout_constants(other, self._folder))
                case ast.Assign(targets=[ast.Name(id=name)], value=ast.Call(ast.Name("const"), [value])):
                    values[name] = eval(compile(ast.Expression(value), self._name, "eval"), {}, values)
        return values

    @cached_property
    def text(self) -> str:
        lines = self._source.encode().split(b"\n")  # ast counts columns in bytes
        self._write_constants(lines)
        for part in ast.walk(self._tree):
            match part:
                case ast.FunctionDef(returns=ast.Constant() as none) if _is_marked(part, "micropython.viper"):
                    lines[none.lineno - 1] = lines[none.lineno - 1].replace(b" -> None:", b":")
        grown = []
        for node in self._tree.body:
            if isinstance(node, ast.ImportFrom):
                self._rewrite_import(node, lines)
            elif isinstance(node, ast.FunctionDef) and node.name in self._own_steps:
                _replace(lines, node.decorator_list[0].lineno, node.end_lineno, "")
            elif self._steps_in(node):
                if not isinstance(node, ast.FunctionDef) or not _is_marked(node, "micropython.viper"):
                    raise StepError(
                        f"{self._name}, line {node.lineno}: only a viper function can call a step"
                    )
                _replace(lines, node.decorator_list[0].lineno, node.end_lineno, "")
                grown.append(self._grown(node))
        return b"\n".join(lines).decode() + "".join(grown)

    def _write_constants(self, lines: list[bytes]) -> None:
        names = {name for name, origin in self._origins.items() if origin.endswith(_LAYOUT)}
        uses = [node for node in ast.walk(self._tree) if isinstance(node, ast.Name) and node.id in names]
        for use in sorted(uses, key=lambda node: -node.col_offset):
            line, value = lines[use.lineno - 1], b"(%d)" % self.constants[use.id]
            lines[use.lineno - 1] = line[: use.col_offset] + value + line[use.end_col_offset :]

    def _rewrite_import(self, node: ast.ImportFrom, lines: list[bytes]) -> None:
        kept = [ast.unparse(alias) for alias in node.names if not self._owner_of_step(alias.name)]
        if str(node.module).endswith(_LAYOUT) or node.module in _FOR_THE_HOST or not kept:
            _replace(lines, node.lineno, node.end_lineno, "")
        elif len(kept) < len(node.names):
            _replace(lines, node.lineno, node.end_lineno, f"from {node.module} import {', '.join(kept)}")

    def _owner_of_step(self, name: str) -> "_Module | None":
        origin = self._origins.get(name, self._name)
        owner = _module(origin, self._folder) if origin.startswith(PACKAGE) else self
        return owner if name in owner._own_steps else None

    def _steps_in(self, node: ast.AST) -> dict[str, "_Module"]:
        return {name: owner for name in names_in(node, ast.Load) if (owner := self._owner_of_step(name))}

    def _expanded(self, function: ast.FunctionDef) -> tuple[ast.FunctionDef, dict[str, str]]:
        """With its constants and steps written in; and the module of each other name that those steps use."""
        steps = {}
        origins: dict[str, str] = {}
        for name, owner in self._steps_in(function).items():
            steps[name], deeper = owner._expanded(owner._functions[name])
            origins |= deeper | owner._origins_for(owner._functions[name], steps[name])
        numbers = {name: ast.parse(str(value), mode="eval").body for name, value in self.constants.items()}
        return write_in(replace_names(function, numbers), steps), origins

    def _origins_for(self, step: ast.FunctionDef, expanded: ast.FunctionDef) -> dict[str, str]:
        used = names_in(step, ast.Load) & names_in(ast.Module(expanded.body, []), ast.Load)
        known = dict.fromkeys(self._functions.keys() | self._variables, self._name) | self._origins
        return {name: known[name] for name in used & known.keys()}

    @cached_property
    def _variables(self) -> set[str]:
        assignments = [node for node in self._tree.body if isinstance(node, ast.Assign | ast.AnnAssign)]
        return {name for node in assignments for name in names_in(node, ast.Store)}

    def _grown(self, function: ast.FunctionDef) -> str:
        function, origins = self._expanded(function)
        if isinstance(function.returns, ast.Constant):
            function.returns = None
        imports = ""
        for name, origin in sorted(origins.items()):
            if origin == self._name or origin == self._origins.get(name):
                continue
            is_variable = origin.startswith(PACKAGE) and name in _module(origin, self._folder)._variables
            if name in self._origins or name in self._functions or (is_variable and not name.isupper()):
                raise StepError(f"{self._name} cannot import {name} from {origin}, for a step that uses it")
            imports += f"from {origin} import {name}\n"
        return imports + ast.unparse(function) + "\n"


def _replace(lines: list[bytes], first: int, last: int | None, text: str) -> None:
    count = (last or first) - first + 1
    lines[first - 1 : first - 1 + count] = [text.encode()] + [b""] * (count - 1)


@cache
def _module(name: str, folder: Path) -> _Module:
    return _Module(name, folder)
