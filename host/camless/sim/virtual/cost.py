"""Makes viper code take time, on a chip where that decides when a pulse leaves.

The costs are those of compiled viper on the emulated Pico. The ESP32 has a faster core, but can
miss its cache. Bytecode is not charged, since a scheduled handler interrupts it.
"""

import ast

_STATEMENT_CYCLES = 22
_OBJECT_CYCLES = 170  # an attribute, a list's item, or a pointer to a buffer
_CALL_CYCLES = 400
POINTERS = ("ptr8", "ptr16", "ptr32")
_FREE_CALLS = ("int", "uint", "range", "_turn_loop")


def charge(function: ast.FunctionDef, kinds: dict[str, str]) -> None:
    """Put `_cpu.now += cycles` into the function's blocks. `kinds` are its arguments' types."""
    pointers = {name for name, kind in kinds.items() if kind in POINTERS}
    for node in ast.walk(function):
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name(cast))) if cast in POINTERS:
                pointers.add(name)
    _charge_block(function.body, pointers, _OBJECT_CYCLES * sum(kind in POINTERS for kind in kinds.values()))


def _charge_block(block: list[ast.stmt], pointers: set[str], cycles: int = 0, is_branch: bool = False) -> int:
    """A cheap branch is left as it is, and its cost returned for the block around it to bear."""
    start = index = 0
    while index < len(block):
        node = block[index]
        index += 1
        cycles += _STATEMENT_CYCLES
        if isinstance(node, ast.If):
            branches = [
                _charge_block(branch, pointers, is_branch=True) for branch in (node.body, node.orelse)
            ]
            cycles += _code_cycles(node.test, pointers) + max(branches)
        elif isinstance(node, ast.For | ast.While):
            cycles += _code_cycles(node.iter if isinstance(node, ast.For) else node.test, pointers)
            _charge_block(node.body, pointers)
        else:
            cycles += _code_cycles(node, pointers)
        if index < len(block) and cycles > 2 * _CALL_CYCLES:  # so that the clock is right at the next call
            block.insert(start, _spend(cycles, node))
            start = index = index + 1
            cycles = 0
    if is_branch and start == 0 and cycles < _OBJECT_CYCLES:
        return cycles
    block.insert(start, _spend(cycles, block[start]))
    return 0


def _spend(cycles: int, where: ast.stmt) -> ast.stmt:
    statement = ast.parse(f"_cpu.now += {cycles}").body[0]
    for node in ast.walk(statement):
        ast.copy_location(node, where)
    return statement


def _code_cycles(code: ast.AST, pointers: set[str]) -> int:
    def is_native(value: ast.expr) -> bool:
        match value:
            case ast.Name(name):
                return name in pointers
            case ast.Call(ast.Name(name)):
                return name in POINTERS
            case ast.Subscript(pointer):
                return is_native(pointer)
        return isinstance(value, ast.Constant | ast.BinOp)

    cycles = 0
    for node in ast.walk(code):
        match node:
            case ast.Call(ast.Name(name), [value]) if name in POINTERS:
                cycles += _OBJECT_CYCLES * (not is_native(value))
            case ast.Call(ast.Name(name)) if name in _FREE_CALLS:
                pass
            case ast.Call():
                cycles += _CALL_CYCLES
            case ast.Subscript(value) | ast.Attribute(value) if not is_native(value):
                cycles += _OBJECT_CYCLES
    return cycles
