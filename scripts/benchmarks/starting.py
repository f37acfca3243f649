"""The wall time of a whole command on two cores: the median of 3 rounds with an empty cache, and of 11 otherwise."""

import subprocess
import tempfile
import time
from functools import partial
from statistics import median

from installation import OURS, Installation
from table import Table
from undisturbed import undisturbed

FIRST, LATER = "first `m2m run --steps 10`", "later `m2m run --steps 10`"
COMMANDS = {FIRST: "run --steps 10", LATER: "run --steps 10", "`m2m --help`": "--help"}


def _seconds(side: Installation, arguments: str, cache: str) -> float:
    started, quiet = time.perf_counter(), subprocess.DEVNULL
    if side.start("-m", "m2m_cli", *arguments.split(), cache=cache, stdout=quiet, stderr=quiet).wait():
        raise RuntimeError(f"m2m {arguments} failed under {side}")
    return time.perf_counter() - started


def seconds_of(sides: list[Installation], first_rounds: int = 3) -> dict[str, list[list[float]]]:
    """For each command and side, the seconds in each round. The sides take turns."""
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for label, arguments in COMMANDS.items():
            by_round = []
            for _ in range(first_rounds if label == FIRST else 11):
                if label == FIRST:
                    caches = [tempfile.mkdtemp(dir=folder) for _ in sides]
                runs = [
                    partial(_seconds, side, arguments, cache)
                    for side, cache in zip(sides, caches, strict=True)
                ]
                # A second try of a first run would find the cache full.
                by_round.append([run() if label == FIRST else undisturbed(run) for run in runs])
            found[label] = list(map(list, zip(*by_round, strict=True)))
    return found


def measure() -> list[Table]:
    rows = [(label, f"{median(ours):.2f}") for label, (ours,) in seconds_of([OURS]).items()]
    return [[("command", "seconds"), *rows]]
