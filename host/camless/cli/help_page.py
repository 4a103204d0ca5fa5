"""The layout of `--help`. Typer's own shows Python's types, such as <bool> and <list[str]>."""

import inspect
from typing import Any

from typer.core import TyperCommand, TyperGroup


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_name_of(one) for one in self.get_params(ctx) if _is_argument(one))]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_page(self, ctx, formatter, [])


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        shown = {name: command.help or "" for name, command in self.commands.items() if not command.hidden}
        _write_page(self, ctx, formatter, [(name, text.split("\n\n")[0]) for name, text in shown.items()])


def _write_page(command: Any, ctx: Any, formatter: Any, commands: list[tuple[str, str]]) -> None:
    command.format_usage(ctx, formatter)
    formatter.write_paragraph()
    formatter.write_text(inspect.cleandoc(command.help))
    sections: dict[str, list[tuple[str, str]]] = {"Commands": commands, "Arguments": [], "Options": []}
    for one in command.get_params(ctx):
        is_needed_option = one.required and not _is_argument(one)
        text = f"Needed. {one.help}" if is_needed_option else one.help
        sections["Arguments" if _is_argument(one) else "Options"].append((_name_of(one), text))
    for title, rows in sections.items():
        if rows:
            with formatter.section(title):
                formatter.write_dl(rows)


def _is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


def _name_of(parameter: Any) -> str:
    if _is_argument(parameter):
        return parameter.metavar
    return f"{', '.join(sorted(parameter.opts, key=len))} {parameter.metavar or ''}".rstrip()
