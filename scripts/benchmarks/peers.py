"""40 robots on 27 by 50 cells, with actions drawn evenly at random, and 11 by 11 views where robots drive. Each
row runs in a process of its own, for a fifth of a second in turn, 31 times over. A figure is the median of the
rounds, and a ratio is taken within each round. POGEMA is in its lifelong mode. In RWARE only one action of five is a
move. Ours also run the task stream, and `nearest` or `pbs` for what the actions leave open."""

import contextlib
import functools
import json
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from table import Table
from undisturbed import undisturbed

ROUNDS = 31


class Row(NamedTuple):
    python: str
    maker: str
    options: dict[str, Any]
    against: str = "POGEMA"
    target: float | None = None


def rows_for(pogema: str, rware: str, released: str) -> dict[str, Row]:
    ours, single = sys.executable, "`Dispatch-v0` of the first release"
    rows = {"POGEMA": Row(pogema, "pogema", {}), "RWARE": Row(rware, "rware", {})}
    for envs in (16, 64):
        fleet = {"name": "Fleet", "envs": envs, "choices": 5, "control": "moves"}
        label = f"{envs} of `Fleet-v0`, moves"
        rows[f"{label}, one core"] = Row(ours, "batch", {**fleet, "threads": 1}, target=40)
        rows[f"{label}, two cores"] = Row(ours, "batch", {**fleet, "threads": 2}, f"{label}, one core", 1.7)
    decisions = {"name": "Dispatch", "envs": 64, "choices": 21, "threads": 2}
    return rows | {
        "`parallel_env`, moves": Row(ours, "parallel", {"control": "moves", "choices": 5}, target=10),
        "`parallel_env`, jobs": Row(ours, "parallel", {"control": "jobs", "choices": 21}, target=2.5),
        "`parallel_env`, jobs, always the cheapest": Row(ours, "parallel", {"control": "jobs", "choices": 1}),
        single: Row(released, "dispatch", {}, single),
        "`Dispatch-v0`": Row(ours, "dispatch", {}, single),
        "64 of `Dispatch-v0`, two cores": Row(ours, "batch", decisions, single, 3),
    }


def _answer(process: Any) -> float:
    return float(process.stdout.readline())


def _burst(process: Any) -> float:
    print(file=process.stdin, flush=True)
    return _answer(process)


def measure(rows: dict[str, Row]) -> list[Table]:
    script = str(Path(__file__).with_name("stepper.py"))
    speeds: dict[str, list[float]] = {label: [] for label in rows}
    with contextlib.ExitStack() as stack:
        processes = {}
        for label, row in rows.items():
            command = [row.python, "-P", script, row.maker, json.dumps(row.options)]
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            processes[label] = stack.enter_context(subprocess.Popen(command, text=True, **pipes))
            moving = _answer(processes[label])
            assert moving > 0.1 or row.maker == "dispatch", f"the robots in {label} hardly move"
        for label in ROUNDS * list(rows):
            speeds[label].append(undisturbed(functools.partial(_burst, processes[label])))
    table: Table = [("environment", "steps/s", "times", "as fast as", "target")]
    for label, row in rows.items():
        ratio = median(ours / theirs for ours, theirs in zip(speeds[label], speeds[row.against], strict=True))
        compared = ("", "") if row.against == label else (f"{ratio:.3g}", row.against)
        table.append((label, f"{median(speeds[label]):,.0f}", *compared, row.target or ""))
    return [table]
