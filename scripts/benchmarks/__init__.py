"""The measurements behind docs/performance.md. Each module's docstring is its method, as the page states it."""

from collections.abc import Sequence

Table = list[Sequence[object]]
"""A header, then rows."""
