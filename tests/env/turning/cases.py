"""Instances of the League of Robot Runners whose tasks have one errand or many."""

import json

import numpy as np
import pytest

from m2m_env import Layout
from tests.env.files.samples import write_instance
from tests.helpers import DATA

LEAGUE = DATA.parent / "league"
needs_league = pytest.mark.skipif(
    not LEAGUE.is_dir(), reason="the League's instances are not beside the checkout"
)


def write_tasks(folder, *tasks):
    """On the floor `SSS..`, `..@..`, `.....`, with robots on the cells 12 and 3."""
    return write_instance(folder, {"a.tasks": "\n".join([str(len(tasks)), *tasks])})


def write_errands(folder, seed=0, size=9, robots=6, errands=(1, 5), name="site"):
    """A random floor with walls on about a sixth of its cells."""
    rng = np.random.default_rng(seed)
    grid = Layout((rng.random((size, size)) < 0.16).astype(int)).reachable_grid
    free = np.flatnonzero(grid == 0)
    tasks = [
        ",".join(map(str, rng.choice(free, rng.integers(errands[0], errands[1] + 1)))) for _ in range(900)
    ]
    files = {
        "map": [
            "type octile",
            f"height {size}",
            f"width {size}",
            "map",
            *map("".join, np.where(grid, "@", ".")),
        ],
        "agents": map(str, [len(free), *rng.permutation(free)]),
        "tasks": [str(len(tasks)), *tasks],
    }
    for suffix, lines in files.items():
        (folder / f"{name}.{suffix}").write_text("\n".join(lines) + "\n")
    keys = {"mapFile": f"{name}.map", "agentFile": f"{name}.agents", "taskFile": f"{name}.tasks"}
    (path := folder / f"{name}.json").write_text(
        json.dumps(keys | {"teamSize": robots, "numTasksReveal": 1.5})
    )
    return path
