"""The observation of Assign: its parts, and where each lies in one flat row."""

import math
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from m2m_env.envs.assign.assign_state import FIRST_TASK
from m2m_env.envs.common.own_features import LARGEST
from m2m_env.grid.headings import N_HEADINGS
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import Singles

UNIT = 32
"""Steps, rows and columns are given as shares of this."""
STEP = 1 / UNIT

ENTITY_FEATURES = {
    "context": (
        *("choosing_task", "choosing_start", "choosing_destination"),
        *("may_keep", "may_wait", "revising", "place"),
        *("carrying", "ready", "own_cost", "own_extra_cost", "least_cost"),
        *("free_tasks", "free_inbound_share", "idle_robots", "density", "scarcity", "shared"),
        *("spare_robots", "needed"),
    ),
    "robots": (
        *("deciding", "carrying", "has_job", "due", "held", "steps", "busy"),
        *("row", "column", "end_row", "end_column"),
    ),
    "tasks": (
        *("legal", "own", "taken", "carried", "chosen", "inbound", "outbound", "age", "youth"),
        *("approach", "haul", "extra_cost", "extra_haul", "room", "depth", "traffic"),
        *("rival", "spare_rival", "holder_lead", "holder_swap", "holder_loss"),
        *("same_sku_demand", "same_sku_supply", "stock", "stock_depth", "row", "column"),
    ),
    "cells": (
        *("legal", "own", "taken", "storage", "takes_in", "sends_out", "full", "wanted"),
        *("steps", "cost", "extra_cost", "traffic", "follow_on", "depth"),
        *("to_storage", "to_outbound", "room", "row", "column"),
    ),
    "planes": ("walls", "storage", "stations", "items", "robots", "deciding", "goals", "legal", "steps"),
}
"""For each part of the observation of `M2M/Assign-v0`, the names of its columns or planes, in order."""
WIDTHS = {name: len(features) for name, features in ENTITY_FEATURES.items()}
_FARTHEST = 64 * FAR / UNIT


class Offsets(NamedTuple):
    """Where each part begins. The planes are left out if `plane_rows` is 0, and the headings if they are at 0."""

    context: int
    robots: int
    tasks: int
    cells: int
    robots_mask: int
    tasks_mask: int
    cells_mask: int
    jobs: int
    planes: int
    task_width: int
    cell_width: int
    plane_rows: int
    plane_columns: int
    headings: int


class ObservationLayout:
    """The shapes of the observation's parts, and their places in one flat row.

    `extra` is the number of the user's own features, and `planes` is the shape of one image plane, if there are any.
    """

    def __init__(
        self,
        robots: int,
        pool: int,
        sites: int,
        extra: int = 0,
        planes: tuple[int, int] | None = None,
        has_headings: bool = False,
    ) -> None:
        self.pool, self.extra, self.n_actions = pool, extra, FIRST_TASK + pool + sites
        self.shapes: dict[str, tuple[int, ...]] = {
            "context": (WIDTHS["context"] + FIRST_TASK * extra,),
            "robots": (robots, WIDTHS["robots"]),
            "tasks": (pool, WIDTHS["tasks"] + extra),
            "cells": (sites, WIDTHS["cells"] + extra),
            "robots_mask": (robots,),
            "tasks_mask": (pool,),
            "cells_mask": (sites,),
            "jobs": (robots, 3),
        }
        if planes:
            self.shapes["planes"] = (WIDTHS["planes"], *planes)
        if has_headings:
            self.shapes["headings"] = (robots, N_HEADINGS)
        starts = [0, *np.cumsum([math.prod(shape) for shape in self.shapes.values()]).tolist()]
        self.size = starts[-1]
        self._parts = [
            (name, slice(*starts[index : index + 2]), shape)
            for index, (name, shape) in enumerate(self.shapes.items())
        ]
        widths = self.shapes["tasks"][1], self.shapes["cells"][1]
        self.offsets = Offsets._make((*starts[:9], *widths, *(planes or (0, 0)), starts[-2] * has_headings))

    def split(self, rows: Singles) -> dict[str, Singles]:
        """Cut one row, or a batch of rows, into a dict of views."""
        batch = rows.shape[:-1]
        return {name: rows[..., span].reshape(batch + shape) for name, span, shape in self._parts}

    def space(self) -> spaces.Dict:
        most = max(_FARTHEST, LARGEST * bool(self.extra))
        boxes: dict[str, Any] = {}
        for name, shape in self.shapes.items():
            low, high = (
                (0, 1)
                if name.endswith(("_mask", "headings"))
                else (-1, self.n_actions)
                if name == "jobs"
                else (-most, most)
            )
            boxes[name] = spaces.Box(low, high, shape, np.float32)
        return spaces.Dict(boxes)

    def add_own(self, obs: dict[str, Singles], values: Singles) -> None:
        """Write the user's features, of which `values` has a row for each action. KEEP and WAIT go in the context."""
        obs["context"][WIDTHS["context"] :] = values[:FIRST_TASK].ravel()
        obs["tasks"][:, WIDTHS["tasks"] :] = values[FIRST_TASK : FIRST_TASK + self.pool]
        obs["cells"][:, WIDTHS["cells"] :] = values[FIRST_TASK + self.pool :]
