"""What a measurement behind docs/performance.md returns.

Its module's docstring is its method, as the page states it.
"""

from collections.abc import Iterable, Sequence

Table = list[Sequence[object]]
"""A header, then rows."""


def markdown(rows: Iterable[Sequence[object]]) -> str:
    header, *body = ("| " + " | ".join(map(str, row)) + " |" for row in rows)
    return "\n".join([header, "|" + "---|" * (header.count("|") - 1), *body])
