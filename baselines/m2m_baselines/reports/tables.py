"""Tables for the terminal. A user's name stays plain text in them."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group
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


def as_text(tables: "Group | Fitted", width: int = 140) -> str:
    console = Console(file=(buffer := io.StringIO()), width=width, color_system=None)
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


class Fitted:
    """Parts for the terminal. A table that is too wide for it is cut into several, each with the first column."""

    _MOST_LABEL = 24
    """A first column that is wider than this may wrap."""

    def __init__(self, parts: Iterable[Part]) -> None:
        self._parts = list(parts)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Any]:
        for part in self._parts:
            if isinstance(part, str):
                yield plain(part)
            else:
                sign = "+-" if options.ascii_only else "±"
                rows = [[text.replace("±", sign) for text in row] for row in part.rows]
                yield plain(part.title)
                yield from self._cut(part._replace(rows=rows), options.max_width)

    def _cut(self, part: TableSpec, room: int) -> Iterator[Table]:
        widths = [
            max(cell_len(plain(text).plain) for text in column)
            for column in zip(part.header, *part.rows, strict=True)
        ]
        # A table has a margin at either edge, and two spaces between its columns.
        label = min(widths[0], self._MOST_LABEL) + 2
        pieces, used = [[0]], label
        for column, width in enumerate(widths[1:], 1):
            if used + width + 2 > room and len(pieces[-1]) > 1:
                pieces, used = [*pieces, [0]], label
            pieces[-1].append(column)
            used += width + 2
        for piece in pieces:
            header, *rows = ([row[column] for column in piece] for row in (part.header, *part.rows))
            table = make_table(header, rows)
            table.columns[0].max_width = max(
                label - 2, room - 2 - sum(widths[column] + 2 for column in piece[1:])
            )
            yield table


def markdown(parts: Iterable[Part]) -> str:
    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(_escaped, cells))} |"

    def block(part: Part) -> list[str]:
        if isinstance(part, str):
            return [_escaped(part), ""]
        title, header, rows = part
        return [f"{_escaped(title)}:", "", line(header), "|---" * len(header) + "|", *map(line, rows), ""]

    return "\n".join(text for part in parts for text in block(part))


def _escaped(text: str) -> str:
    """Escape a user's text for Markdown."""
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", plain(text).plain)
