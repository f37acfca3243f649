"""What a measurement behind docs/performance.md returns.

Its module's docstring is its method, as the page states it.
"""

from collections.abc import Sequence

Table = list[Sequence[object]]
"""A header, then rows."""
