"""A recording as the two files that MAPF visualisers read."""

import numpy as np

from m2m_env.files.recording import Recording
from m2m_env.grid.cells import CellKind


def path_text(recording: Recording) -> bytes:
    """One line a step, `t:(x,y),(x,y),`, where x is the column. Readers expect the last comma."""
    rows, columns = recording.first["grid"].shape
    places = [f"({column},{row})," for row in range(rows) for column in range(columns)]
    lines = (
        f"{time}:{''.join(places[cell] for cell in obs['robot_cell'].tolist())}\n"
        for time, obs in enumerate(recording.observations())
    )
    return "".join(lines).encode()


def moving_ai_map(recording: Recording) -> bytes:
    grid = recording.first["grid"]
    header = ["type octile", f"height {len(grid)}", f"width {grid.shape[1]}", "map"]
    return "\n".join([*header, *map("".join, np.where(grid == CellKind.WALL, "@", ".")), ""]).encode()
