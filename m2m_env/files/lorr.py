"""Instances of the League of Robot Runners, in its format of 2024: a json file that names a map, starts and tasks."""

import itertools
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from m2m_env.checks.limits import MAX_ERRANDS, MAX_POOL, MAX_ROBOTS
from m2m_env.checks.values import check_integer, check_number
from m2m_env.demand.task_lists import Errands, TaskCycle
from m2m_env.errors import InputError, warn
from m2m_env.files.maps import read_map
from m2m_env.files.number_lines import is_numeric, whole_numbers
from m2m_env.files.text import TextFile, read_text, with_plain_quotes
from m2m_env.grid.cells import CellKind
from m2m_env.jit.arrays import Ints
from m2m_env.layouts.layout import Layout

_FILES = ("mapFile", "agentFile", "taskFile")
_KEYS = (*_FILES, "teamSize", "numTasksReveal")
_OTHER_YEARS = {
    "taskAssignmentStrategy": "2023, whose tasks are single goals that are dealt out in advance",
    "delayConfig": "2026, whose robots are delayed as they move",
}


def is_instance(file: TextFile) -> bool:
    """Whether a scenario file is JSON, by its name or by a first brace, with which no TOML file begins."""
    first = next((line for _, line in file.filled_lines() if not line.startswith("#")), "")
    return first.startswith("{") or Path(file.name).suffix.lower() == ".json"


def read_instance(file: TextFile) -> dict[str, Any]:
    """The settings of its scenario. A robot of the League holds one task at a time."""
    table = _read_table(file)
    try:
        robots = check_integer("teamSize", _number(table["teamSize"]), 1, MAX_ROBOTS)
        per_robot = check_number(
            "numTasksReveal", _number(table.get("numTasksReveal", 1)), 1 / robots, MAX_POOL / robots
        )
        map_path, agent_path, task_path = (_path(file, key, table[key]) for key in _FILES)
        layout = read_map(map_path, s_cells="storage")
        starts = _read_starts(read_text(agent_path), layout, robots)
        errands, lines = _read_cells(read_text(task_path), layout, "tasks", MAX_ERRANDS)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    cells, first = errands
    tasks = TaskCycle(
        cells[first[:-1]],
        cells[first[1:] - 1],
        starts,
        layout.grid.shape,
        per_robot,
        task_path.name,
        np.array(lines, np.int32),
        None if (np.diff(first) == 2).all() else errands,
    )
    return {"layout": layout, "n_robots": robots, "tasks": tasks, "max_queue": 1}


def _read_table(file: TextFile) -> dict[str, Any]:
    lines = ["" if line.lstrip().startswith(("#", "//")) else with_plain_quotes(line) for line in file.lines]
    try:
        table = json.loads(re.sub(r",(\s*})", r"\1", "\n".join(lines)))
    except json.JSONDecodeError as error:
        cut = "; the file may be cut off" if "}" not in "".join(lines) else ""
        raise file.error(error.lineno, f"this is not JSON: {error.msg}{cut}") from None
    except (RecursionError, ValueError) as error:
        raise file.error(1, f"this JSON cannot be read: {error}") from None
    spelling = {key.lower(): key for key in (*_KEYS, *_OTHER_YEARS, "version")}
    pairs = table.items() if isinstance(table, dict) else ()
    table = {spelling.get(key.strip().lower(), key): value for key, value in pairs}
    for key, year in _OTHER_YEARS.items():
        if key in table:
            raise InputError(
                f"{file.name} has {key}, so it is a League of Robot Runners instance of {year}; "
                "only those of 2024 can be run, but its map can be a layout"
            )
    if missing := [key for key in (*_FILES, "teamSize") if key not in table]:
        raise InputError(
            f"{file.name} has no {missing[0]}, so it is no League of Robot Runners instance; "
            "other scenario files are TOML"
        )
    if "2024" not in str(version := table.get("version") or 2024):
        raise InputError(f"{file.name} has version {version!r}; only instances of '2024 LoRR' can be run")
    for key in table:
        if key not in spelling.values():
            warn(f"{file.name}: {key!r} has no effect")
    return table


def _number(value: Any) -> Any:
    """Read a number that is written as text, or a whole number that is written with a point."""
    if isinstance(value, str) and re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", value.strip()):
        value = float(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _path(file: TextFile, key: str, value: Any) -> Path:
    if not isinstance(value, str) or "\0" in value:
        raise InputError(f"{key}={value!r}, but it must be a path")
    return Path(file.name).parent / value.strip().replace("\\", "/")


def _read_starts(file: TextFile, layout: Layout, robots: int) -> Ints:
    """Read all start cells of the file, so that a larger fleet can use them too."""
    (cells, _), numbers = _read_cells(file, layout, "starts", 1)
    if len(cells) < robots:
        raise file.error(numbers[-1], f"there are {len(cells):,} starts, but teamSize is {robots:,}")
    first = np.sort(np.unique(cells, return_index=True)[1])
    if len(repeats := np.setdiff1d(np.arange(robots), first)):
        raise file.error(numbers[repeats[0]], f"a second robot starts on cell {cells[repeats[0]]}")
    return cells[first]


def _read_cells(file: TextFile, layout: Layout, what: str, most: int) -> tuple[Errands, list[int]]:
    """Read a count, and then up to `most` cells a line. Returns the cells, and the number of each line."""
    lines = [(number, line) for number, line in file.filled_lines() if not line.startswith("#")]
    first = next((index for index, (_, line) in enumerate(lines) if is_numeric(line)), len(lines))
    rows = [whole_numbers(file, number, line) for number, line in lines[first:]]
    if len(rows) < 2 or len(rows[0]) != 1:
        raise file.error(
            lines[first][0] if rows else 1,
            f"there must be a line with the number of {what}, and then a line for each",
        )
    (count,), (header, *numbers) = rows.pop(0), [number for number, _ in lines[first:]]
    if len(rows) < count:
        raise file.error(
            numbers[-1], f"the list ends after {len(rows):,} of {count:,} {what}; the file is cut off"
        )
    if len(rows) > count:
        file.warn(header, f"the header says {count:,} {what}; using all {len(rows):,}")
    is_free = (layout.reachable_grid != CellKind.WALL).ravel().tolist()
    for number, row in zip(numbers, rows, strict=True):
        if len(row) > most:
            needs = "a start is one" if most == 1 else f"the limit is {most:,} errands"
            raise file.error(number, f"this line names {len(row):,} cells; {needs}")
        for cell in row:
            if cell >= len(is_free) or not is_free[cell]:
                where = "off the map" if cell >= len(is_free) else "a wall, or cut off, on"
                raise file.error(number, f"cell {cell} is {where} {layout.name!r}")
    cells = np.fromiter(itertools.chain.from_iterable(rows), np.int32)
    return Errands(cells, np.cumsum([0, *map(len, rows)], dtype=np.int32)), numbers
