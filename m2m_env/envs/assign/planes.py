"""Assign's image planes of the floor."""

from m2m_env.envs.assign.assign_state import AssignState
from m2m_env.envs.assign.observation_layout import UNIT, Offsets
from m2m_env.grid.cells import STATIONS, CellKind
from m2m_env.grid.graph import look_up, row_of
from m2m_env.jit.arrays import NONE, Singles
from m2m_env.jit.decorators import inner
from m2m_env.sim.goals import goal_of


@inner
def write_planes(assign: AssignState, at: Offsets, out: Singles) -> None:
    """`out` begins as zeros. The channels are in the order of `ENTITY_FEATURES["planes"]`."""
    job_index, jobs, turn = assign.round.job_index, assign.round.jobs, assign.turn[0]
    state, area, columns = job_index.state, at.plane_rows * at.plane_columns, job_index.graph.grid.shape[1]
    planes, row = out[at.planes :], row_of(job_index.graph, turn["origin"])
    planes[:area], spare = 1, at.plane_columns - columns
    for cell in range(len(state.grid)):
        kind, site, pixel = state.grid[cell], assign.site_of[cell], planes[cell + cell // columns * spare :]
        pixel[0], pixel[area] = kind == CellKind.WALL, kind == CellKind.STORAGE
        pixel[2 * area], pixel[3 * area] = (
            kind in STATIONS,
            state.items[cell] != NONE,
        )
        pixel[7 * area] = site != NONE and assign.mask[assign.first_site + site] != 0
        pixel[8 * area] = 0.0 if kind == CellKind.WALL else look_up(job_index.graph, row, cell) / UNIT
    for robot in range(len(jobs)):
        cell, goal = state.robot_cell[robot], goal_of(state, jobs, robot)
        pixel = planes[cell + cell // columns * spare :]
        pixel[4 * area], pixel[5 * area] = 1, robot == turn["robot"]
        if goal != NONE:
            planes[6 * area + goal + goal // columns * spare] = 1
