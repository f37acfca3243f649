"""An observation as text."""

import numpy as np

from m2m_env.grid.cells import CellKind
from m2m_env.jit.arrays import NONE
from m2m_env.render.items import describe_charge, visible_items
from m2m_env.sim.goals import all_goals
from m2m_env.state.codes import TASK, Observation

_GROUND = np.array(list(".#_=.==*"))  # by CellKind
_ARROWS = np.array([list("R↑→↓←"), list("L⇑⇒⇓⇐")])  # by whether a robot is loaded, and by its heading
_LEGEND = "R robot  L loaded  X held  a-z stock by SKU  ^ inbound item  + goal  _ storage  = station  # wall"


def as_text(obs: Observation) -> str:
    grid, items = obs["grid"].ravel(), visible_items(obs)
    cells = _GROUND[grid]
    jobs, loaded = obs["allocation"][:, 0], obs["robot_task"] != NONE
    cells[all_goals(obs, obs["allocation"])[jobs[:, TASK] != NONE]] = "+"
    for cell in np.flatnonzero(items != NONE):
        cells[cell] = chr(ord("a") + items[cell] % 26) if grid[cell] == CellKind.STORAGE else "^"
    cells[obs["robot_cell"]] = np.where(obs["robot_wait"] > 0, "X", np.where(loaded, "L", "R"))
    title, legend = f"step {int(obs['time'][0]):,}", _LEGEND + "  * charger" * (CellKind.CHARGER in grid)
    if "robot_heading" in obs:
        arrows = _ARROWS[loaded.astype(int), obs["robot_heading"]]
        cells[obs["robot_cell"]] = np.where(obs["robot_wait"] > 0, "X", arrows)
        legend = legend.replace("R robot  L loaded", "↑→↓← robot  ⇑⇒⇓⇐ loaded")
    rows = ["".join(row) for row in cells.reshape(obs["grid"].shape)]
    return "\n".join([" | ".join([title, *describe_charge(obs)]), *rows, legend])
