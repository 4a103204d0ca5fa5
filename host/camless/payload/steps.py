"""Writes the firmware's steps, its functions marked `@inline`, into the viper functions that call them.

A step that is one `return` may stand in any expression. Any other must be a whole statement, the
value of an assignment or a `return`, or an `if`'s test. It returns only at its end, or at the end of
a branch that is in no loop. Its variables get its name as a prefix, so no caller can see them.
"""

import ast
import copy
from collections.abc import Callable, Iterator, Mapping

from camless.errors import CamlessError

Steps = Mapping[str, ast.FunctionDef]


class StepError(CamlessError):
    """The firmware's source uses a step in a way that cannot be written in."""


def write_in(function: ast.FunctionDef, steps: Steps) -> ast.FunctionDef:
    """A copy of the function that calls none of `steps`, which themselves call none."""
    function = _Writer(steps).visit(copy.deepcopy(function))
    for name in names_in(function, ast.Load) & steps.keys():
        raise StepError(f"{function.name} must call the step {name} as a statement, a value or a test")
    return ast.fix_missing_locations(function)


def names_in(node: ast.AST, context: type[ast.expr_context]) -> set[str]:
    return {part.id for part in _names(node) if isinstance(part.ctx, context)}


def replace_names(node: ast.FunctionDef, values: Mapping[str, ast.expr]) -> ast.FunctionDef:
    """In a copy, and all at once."""

    class Replacer(ast.NodeTransformer):
        def visit_Name(self, name: ast.Name) -> ast.expr:
            value = copy.deepcopy(values.get(name.id, name))
            return ast.Name(value.id, name.ctx) if isinstance(value, ast.Name) else value

    return Replacer().visit(copy.deepcopy(node))


def _names(node: ast.AST) -> Iterator[ast.Name]:
    return (part for part in ast.walk(node) if isinstance(part, ast.Name))


def _body(step: ast.FunctionDef) -> list[ast.stmt]:
    return step.body[ast.get_docstring(step) is not None :]


def _arguments(step: ast.FunctionDef, call: ast.Call) -> dict[str, ast.expr]:
    if call.keywords or len(call.args) != len(step.args.args):
        raise StepError(f"the step {step.name} takes {len(step.args.args)} arguments, by position")
    return {parameter.arg: value for parameter, value in zip(step.args.args, call.args, strict=True)}


def _assign(name: str, value: ast.expr) -> ast.stmt:
    return ast.Assign([ast.Name(name, ast.Store())], value)


def _returns(statements: list[ast.stmt]) -> bool:
    return any(isinstance(part, ast.Return) for statement in statements for part in ast.walk(statement))


def _always_returns(block: list[ast.stmt]) -> bool:
    match block:
        case [*_, ast.If(body=body, orelse=orelse)]:
            return _always_returns(body) and _always_returns(orelse)
    return bool(block) and isinstance(block[-1], ast.Return)


def _without_returns(block: list[ast.stmt], deliver: Callable[[ast.expr], ast.stmt]) -> list[ast.stmt]:
    """What follows a branch that returns moves into the other branch."""
    for number, statement in enumerate(block):
        before, rest = block[:number], block[number + 1 :]
        if isinstance(statement, ast.Return):
            return before + ([deliver(statement.value)] if statement.value else [])
        if not _returns([statement]):
            continue
        if isinstance(statement, ast.If):
            body, orelse = statement.body, statement.orelse
            if _always_returns(body):
                orelse, rest = orelse + rest, []
            elif _always_returns(orelse):
                body, rest = body + rest, []
            if not rest:
                body, orelse = (_without_returns(branch, deliver) for branch in (body, orelse))
                if not body:
                    body, orelse = orelse or [ast.Pass()], []
                    statement.test = ast.UnaryOp(ast.Not(), statement.test)
                return [*before, ast.If(statement.test, body, orelse)]
        raise StepError(f"the step's return near line {statement.lineno} is in a loop, or within a branch")
    return block


class _Writer(ast.NodeTransformer):
    def __init__(self, steps: Steps) -> None:
        self._steps = steps

    def _step_of(self, value: ast.AST | None) -> ast.FunctionDef | None:
        match value:
            case ast.Call(func=ast.Name(id=name)):
                return self._steps.get(name)
        return None

    def visit_Call(self, call: ast.Call) -> ast.expr:
        self.generic_visit(call)
        step = self._step_of(call)
        if not step or not isinstance(_body(step)[0], ast.Return):
            return call
        arguments = _arguments(step, call)
        for name, value in arguments.items():
            uses = sum(use.id == name for use in _names(_body(step)[0]))
            if uses > 1 and any(isinstance(part, ast.Call) for part in ast.walk(value)):
                raise StepError(f"the step {step.name} uses {name} twice, so that must be no call")
        result = _body(replace_names(step, arguments))[0]
        assert isinstance(result, ast.Return)
        return result.value or ast.Constant(None)

    def visit_Expr(self, statement: ast.Expr) -> ast.stmt | list[ast.stmt]:
        self.generic_visit(statement)
        return self._expand(statement.value, ast.Expr) or statement

    def visit_Return(self, statement: ast.Return) -> ast.stmt | list[ast.stmt]:
        self.generic_visit(statement)
        return self._expand(statement.value, ast.Return) or statement

    def visit_Assign(self, statement: ast.Assign) -> ast.stmt | list[ast.stmt]:
        self.generic_visit(statement)
        targets = statement.targets
        return (
            self._expand(statement.value, lambda value: ast.Assign(copy.deepcopy(targets), value))
            or statement
        )

    def visit_If(self, statement: ast.If) -> ast.stmt | list[ast.stmt]:
        self.generic_visit(statement)
        if not (step := self._step_of(statement.test)):
            return statement
        name = step.name + "_result"
        first = self._expand(statement.test, lambda value: _assign(name, value))
        return [*first, ast.If(ast.Name(name, ast.Load()), statement.body, statement.orelse)]

    def _expand(self, call: ast.expr | None, deliver: Callable[[ast.expr], ast.stmt]) -> list[ast.stmt]:
        """Empty if that is no call of a step."""
        if not (step := self._step_of(call)):
            return []
        assert isinstance(call, ast.Call)
        assigned = names_in(step, ast.Store)
        values: dict[str, ast.expr] = {name: ast.Name(f"{step.name}_{name}") for name in assigned}
        copies = []
        for name, value in _arguments(step, call).items():
            if name in assigned or not _is_plain(value):
                copies.append(_assign(f"{step.name}_{name}", value))
                value = ast.Name(f"{step.name}_{name}")
            values[name] = value
        return copies + _without_returns(_body(replace_names(step, values)), deliver)


def _is_plain(value: ast.expr) -> bool:
    """Whether it is the same wherever a step reads it, and costs nothing."""
    match value:
        case ast.BinOp(left=left, right=right):
            return _is_plain(left) and _is_plain(right) and not any(_names(value))
        case ast.UnaryOp(operand=operand):
            return _is_plain(operand) and not any(_names(value))
    return isinstance(value, ast.Name | ast.Constant)
