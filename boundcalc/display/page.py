"""A page of paragraphs and tables that prints in a terminal or shows in a notebook."""

from __future__ import annotations

import html
import io
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from boundcalc.base.errors import escape_controls
from boundcalc.base.rounding import DOWN, NEAREST, UP, format_count, format_number
from boundcalc.base.typedefs import Number

WIDTH = 100


@dataclass(frozen=True)
class _Paragraph:
    text: str
    strong: bool = False
    verbatim: bool = False  # never wrapped, so that it can be copied


@dataclass(frozen=True)
class _Hint:
    flags: str
    python: str
    strong: bool = False


@dataclass(frozen=True)
class _Table:
    headers: Sequence[str] | None
    rows: Sequence[Sequence[str]]
    right: Collection[int] = ()
    unbroken: bool = False

    def lines(self) -> str:
        """The table as plain text, however wide."""
        rows = [self.headers or (), *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(
                cell.rjust(width) if index in self.right else cell.ljust(width)
                for index, (cell, width) in enumerate(zip(row, widths, strict=True))
            )
            for row in rows
        ]
        return "\n".join([lines[0], "-" * len(lines[0]), *lines[1:]])


@dataclass
class Page:
    blocks: list[_Paragraph | _Hint | _Table] = field(default_factory=list)

    def say(self, text: str, *, strong: bool = False, verbatim: bool = False) -> Page:
        self.blocks.append(_Paragraph(escape_controls(text), strong, verbatim))
        return self

    def hint(self, flags: str, python: str, *, strong: bool = False) -> Page:
        """What to try next, worded for the command line and for Python."""
        self.blocks.append(_Hint(escape_controls(flags), escape_controls(python), strong))
        return self

    def _with_hints(self, command_line: bool) -> list[_Paragraph | _Table]:
        return [
            _Paragraph(block.flags if command_line else block.python, block.strong)
            if isinstance(block, _Hint)
            else block
            for block in self.blocks
        ]

    def table(
        self,
        headers: Sequence[str] | None,
        rows: Sequence[Sequence[str]],
        right: Collection[int] = (),
        *,
        unbroken: bool = False,
    ) -> Page:
        """``right`` lists the columns of numbers. Without headers, it is a list of facts.

        An ``unbroken`` table has headers, and keeps each row on one line at any width.
        """
        if rows:
            cells = [list(map(escape_controls, row)) for row in rows]
            names = None if headers is None else list(map(escape_controls, headers))
            self.blocks.append(_Table(names, cells, right, unbroken))
        return self

    def text(self, width: int = WIDTH, *, styled: bool = False, command_line: bool = False) -> str:
        from rich import box
        from rich.console import Console
        from rich.table import Table
        from rich.text import Text

        buffer = io.StringIO()
        console = Console(
            file=buffer,
            width=width,
            force_terminal=styled,
            force_jupyter=False,
            color_system="standard" if styled else None,
        )
        rule = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)
        for block in self._with_hints(command_line):
            if isinstance(block, _Paragraph):
                style = "bold" if block.strong else ""
                console.print(Text(block.text, style), soft_wrap=block.verbatim)
            elif block.unbroken:
                console.print(Text(block.lines()), soft_wrap=True)
            else:
                headed = block.headers is not None
                table = Table(
                    box=rule if headed else None,
                    show_header=headed,
                    show_edge=False,
                    pad_edge=False,
                    padding=(0, 1, 0, 0) if headed else (0, 2, 0, 0),
                )
                for index, header in enumerate(block.headers or [""] * len(block.rows[0])):
                    table.add_column(Text(header), overflow="fold", no_wrap=index == 0)
                    table.columns[-1].justify = "right" if index in block.right else "left"
                for row in block.rows:
                    table.add_row(*map(Text, row))
                console.print(table)
            console.print()
        return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines()).rstrip()

    def html(self) -> str:
        def cells(tag: str, row: Sequence[str], right: Collection[int]) -> str:
            line = ""
            for index, cell in enumerate(row):
                side = "right" if index in right else "left"
                text = html.escape(cell).replace("\n", "<br>")
                line += f'<{tag} style="text-align:{side}">{text}</{tag}>'
            return f"<tr>{line}</tr>"

        parts = []
        for block in self._with_hints(command_line=False):
            if isinstance(block, _Table):
                head = cells("th", block.headers, block.right) if block.headers else ""
                body = "".join(cells("td", row, block.right) for row in block.rows)
                parts.append(f"<table>{head}{body}</table>")
            else:
                text = html.escape(block.text)
                text = f"<b>{text}</b>" if block.strong else text
                parts.append(f"<pre>{text}</pre>" if block.verbatim else f"<p>{text}</p>")
        return "\n".join(parts)


def format_value(value: Any, digits: int = 6, side: int = NEAREST) -> str:
    """Any value of a result, in few characters."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return format_count(value, side)
    if isinstance(value, str):
        return value
    if hasattr(value, "free_symbols"):
        from boundcalc.base.printing import format_formula

        floats = (each for each in value.atoms() if each.is_Float)
        return format_formula(value.xreplace({each: each.evalf(digits) for each in floats}))
    if getattr(value, "ndim", 0) or isinstance(value, list | tuple):
        return str(value)
    return format_number(value, digits, side)


def format_interval(value: Number | None, low: Number | None, high: Number | None) -> str:
    """An estimate with its interval, where it has one."""
    if low is None and high is None:
        return format_value(value, 3)
    return f"{format_value(value, 3)} [{format_value(low, 3, DOWN)}, {format_value(high, 3, UP)}]"


def format_name(name: str) -> str:
    """A term's name in plain words. A symbol's name stays as it is."""
    head, _, tail = name.partition("_")
    return name.replace("_", " ") if len(head) > 2 and len(tail) > 1 else name


def format_inputs(values: Mapping[str, object]) -> str:
    return ", ".join(
        f"{name}={' '.join(format_value(value).split())}" for name, value in values.items()
    )


def input_rows(inputs: Mapping[str, object], assumed: Collection[str]) -> list[list[str]]:
    groups = {
        "Given": {k: v for k, v in inputs.items() if k not in assumed},
        "Assumed": {k: v for k, v in inputs.items() if k in assumed},
    }
    return [[label, format_inputs(values)] for label, values in groups.items() if values]
