"""Tables for the terminal. A user's name stays plain text in them."""

import io
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from m2m_baselines.evaluation.statistics import Summary


class TableSpec(NamedTuple):
    """A table that can be shown in the terminal, in Markdown or in the report."""

    title: str
    header: list[str]
    rows: list[list[str]]


LOSS = " (loss)"
"""Follows a score that is below that of the reference."""

Part = TableSpec | str
"""A table, or a paragraph."""


def plain(text: object) -> Text:
    """Text for the terminal, without markup or control characters."""
    return Text("".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text)))


def make_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_header=any(header))
    for index, name in enumerate(header):
        table.add_column(plain(name), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    return table


def fact_table(facts: Iterable[tuple[str, str]]) -> Table:
    table = make_table(["", ""], facts)
    table.columns[1].justify = "left"
    return table


def as_text(tables: Group) -> str:
    console = Console(file=(buffer := io.StringIO()), width=140, color_system=None)
    console.print(tables)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def cell(summary: Summary | None, part: str = "mean", style: str = ".1f") -> str:
    value = None if summary is None else getattr(summary, part)
    return "-" if value is None else format(value, style)


def interval(summary: Summary | None, style: str = ".1f") -> str:
    return "-" if summary is None or summary.low is None else f"{summary.low:{style}}..{summary.high:{style}}"


def as_group(parts: Iterable[Part]) -> Group:
    shown: list[Any] = []
    for part in parts:
        if isinstance(part, str):
            shown.append(plain(part))
        else:
            shown += [plain(part.title)] * bool(part.title) + [make_table(part.header, part.rows)]
    return Group(*shown)
