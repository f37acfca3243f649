"""An observation as text."""

import numpy as np

from m2m_env.grid.cells import CellKind
from m2m_env.jit.arrays import NONE
from m2m_env.render.items import describe_charge, visible_items
from m2m_env.state.codes import TASK, Observation

_GROUND = np.array(list(".#_=.==*"))  # by CellKind
_LEGEND = "R robot  L loaded  X held  a-z stock by SKU  ^ inbound item  + goal  _ storage  = station  # wall"


def as_text(obs: Observation) -> str:
    grid, items = obs["grid"].ravel(), visible_items(obs)
    cells = _GROUND[grid]
    jobs, loaded = obs["allocation"][:, 0], obs["robot_task"] != NONE
    cells[jobs[np.arange(len(jobs)), 1 + loaded][jobs[:, TASK] != NONE]] = "+"
    for cell in np.flatnonzero(items != NONE):
        cells[cell] = chr(ord("a") + items[cell] % 26) if grid[cell] == CellKind.STORAGE else "^"
    cells[obs["robot_cell"]] = np.where(obs["robot_wait"] > 0, "X", np.where(loaded, "L", "R"))
    rows = ["".join(row) for row in cells.reshape(obs["grid"].shape)]
    title, legend = f"step {int(obs['time'][0]):,}", _LEGEND + "  * charger" * (CellKind.CHARGER in grid)
    return "\n".join([" | ".join([title, *describe_charge(obs)]), *rows, legend])
