"""The wall time of a whole command on two cores, in turn with that of the first release: the median of 3 rounds with an
empty cache, and of 11 otherwise. The target for each is half."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from statistics import median

from table import Table
from undisturbed import undisturbed

COMMANDS = {  # arguments, rounds, and whether the cache is emptied first
    "first `m2m run --steps 10`": ("run --steps 10", 3, True),
    "later `m2m run --steps 10`": ("run --steps 10", 11, False),
    "`m2m --help`": ("--help", 11, False),
}


def seconds_for(python: str, arguments: str, cache: str) -> float:
    started, variables = time.perf_counter(), {**os.environ, "NUMBA_CACHE_DIR": cache}
    subprocess.run(
        [python, "-P", "-m", "m2m_cli", *arguments.split()], env=variables, capture_output=True, check=True
    )
    return time.perf_counter() - started


def measure(released: str) -> list[Table]:
    table: Table = [("command", "seconds", "in the first release", "share")]
    with tempfile.TemporaryDirectory() as folder:
        for label, (arguments, rounds, is_first) in COMMANDS.items():
            pairs = []
            for _ in range(rounds):
                if is_first:
                    cache = tempfile.mkdtemp(dir=folder)
                runs = (
                    partial(seconds_for, python, arguments, cache) for python in (sys.executable, released)
                )
                # A second try would find the cache full.
                pairs.append([run() if is_first else undisturbed(run) for run in runs])
            times = (f"{median(column):.2f}" for column in zip(*pairs, strict=True))
            table.append((label, *times, f"{median(ours / theirs for ours, theirs in pairs):.2f}"))
    return [table]
