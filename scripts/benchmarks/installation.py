"""One side of a side-by-side measurement."""

import os
import subprocess
import sys
from collections.abc import Sequence
from statistics import median
from typing import Any, NamedTuple


class Installation(NamedTuple):
    python: str = sys.executable
    disabled: str = ""  # speed-ups, as M2M_DISABLE lists them

    def start(self, *arguments: object, cache: str | None = None, **options: Any) -> subprocess.Popen[Any]:
        """Start its Python. `cache` is a folder for compiled code, in place of the usual one."""
        variables = {**os.environ, "M2M_DISABLE": self.disabled} | (
            {"NUMBA_CACHE_DIR": cache} if cache else {}
        )
        return subprocess.Popen([self.python, "-P", *map(str, arguments)], env=variables, **options)


OURS = Installation()


def median_ratio(tops: Sequence[float], bottoms: Sequence[float]) -> float:
    """The ratio is taken within each round, since the machine's speed changes between rounds."""
    return median(top / bottom for top, bottom in zip(tops, bottoms, strict=True))
