"""40 robots on 27 by 50 cells, with actions drawn evenly at random, and 11 by 11 views where robots drive. Each
row runs in a process of its own, for a fifth of a second in turn, 31 times over. A figure is the median of the
rounds, and a ratio is taken within each round. POGEMA is in its lifelong mode. In RWARE only one action of five is a
move. Ours also run the task stream, and `nearest` or `pbs` for what the actions leave open."""

import contextlib
import functools
import json
import subprocess
from itertools import chain
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from installation import OURS, Installation, median_ratio
from table import Table
from undisturbed import undisturbed

ROUNDS = 31


class Row(NamedTuple):
    maker: str  # a function of stepper.py
    options: dict[str, Any]
    against: str | None = "POGEMA"
    installation: Installation = OURS


def fleet_batch(envs: int, threads: int, against: str = "POGEMA") -> Row:
    options = {"name": "Fleet", "envs": envs, "choices": 5, "control": "moves", "threads": threads}
    return Row("batch", options, against)


def our_rows() -> dict[str, Row]:
    rows = {}
    for envs in (16, 64):
        label = f"{envs} of `Fleet-v0`, moves"
        rows[f"{label}, one core"] = fleet_batch(envs, 1)
        rows[f"{label}, two cores"] = fleet_batch(envs, 2, f"{label}, one core")
    decisions = {"name": "Dispatch", "envs": 64, "choices": 21, "threads": 2}
    return rows | {
        "`parallel_env`, moves": Row("parallel", {"control": "moves", "choices": 5}),
        "`parallel_env`, jobs": Row("parallel", {"control": "jobs", "choices": 21}),
        "`parallel_env`, jobs, always the cheapest": Row("parallel", {"control": "jobs", "choices": 1}),
        "`Dispatch-v0`": Row("dispatch", {}, None),
        "64 of `Dispatch-v0`, two cores": Row("batch", decisions, "`Dispatch-v0`"),
    }


def _answer(process: Any) -> float:
    return float(process.stdout.readline())


def _burst(process: Any) -> float:
    print(file=process.stdin, flush=True)
    return _answer(process)


def speeds_of(rows: list[Row], rounds: int = ROUNDS) -> list[list[float]]:
    """For each row, its steps a second in each round. The rows take turns."""
    script = str(Path(__file__).with_name("stepper.py"))
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with contextlib.ExitStack() as stack:
        bursts = []
        for row in rows:
            process = row.installation.start(script, row.maker, json.dumps(row.options), **pipes)
            moving = _answer(stack.enter_context(process))
            assert moving > 0.1 or row.maker == "dispatch", f"the robots in {row} hardly move"
            bursts.append(functools.partial(_burst, process))
        by_round = [list(map(undisturbed, bursts)) for _ in range(rounds)]
    return list(map(list, zip(*by_round, strict=True)))


def speeds_beside(row: Row, other: Installation, rounds: int = 9) -> list[list[float]]:
    """The speeds of a row, and those of the same row under another installation.

    A process stays fast or slow according to where its memory happens to lie, so each side is started five times.
    """
    speeds = speeds_of(5 * [row, row._replace(installation=other)], rounds)
    return [[*chain(*speeds[side::2])] for side in (0, 1)]


def measure(pogema: str, rware: str) -> list[Table]:
    rows = {
        "POGEMA": Row("pogema", {}, None, Installation(pogema)),
        "RWARE": Row("rware", {}, installation=Installation(rware)),
        **our_rows(),
    }
    speeds = dict(zip(rows, speeds_of(list(rows.values())), strict=True))
    table: Table = [("environment", "steps/s", "times", "as fast as")]
    for label, row in rows.items():
        ratio = f"{median_ratio(speeds[label], speeds[row.against]):.3g}" if row.against else ""
        table.append((label, f"{median(speeds[label]):,.0f}", ratio, row.against or ""))
    return [table]
