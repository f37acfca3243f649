"""The workload of shared stations. Each robot's planned drop and next pickup count towards it from step to step."""

from m2m_env.allocation.aisle_occupancy import DROP, PICK, note_visit, planned_cell
from m2m_env.allocation.job_index import JobIndex, add_turns, wait_at
from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inline, inner
from m2m_env.state.accessors import is_shared
from m2m_policies.matching.cost_tables import CostTables


@inner
def _add_robot_turns(job_index: JobIndex, tables: CostTables, robot: int, turns: int) -> None:
    """Add a robot's planned visits to the workloads. A drop and a pickup at the same gate take one turn."""
    drop, pick = planned_cell(tables.occupancy, robot, DROP), planned_cell(tables.occupancy, robot, PICK)
    add_turns(job_index, drop, True, turns)
    if drop == NONE or pick == NONE or job_index.sites.gate[drop] != job_index.sites.gate[pick]:
        add_turns(job_index, pick, False, turns)


@inner
def add_planned_turns(job_index: JobIndex, tables: CostTables) -> None:
    for robot in range(len(job_index.state.robot_cell)):
        _add_robot_turns(job_index, tables, robot, 1)


@inner
def plan_visit(
    job_index: JobIndex, tables: CostTables, robot: int, purpose: int, cell: int, time: int
) -> None:
    _add_robot_turns(job_index, tables, robot, -1)
    note_visit(tables.occupancy, robot, purpose, cell, time)
    _add_robot_turns(job_index, tables, robot, 1)


@inline
def wait_behind_others(job_index: JobIndex, tables: CostTables, robot: int, cell: int) -> int:
    """The expected wait at a shared station, without the robot's own turns.

    With them, it would keep changing stations.
    """
    if not is_shared(job_index.state, cell):
        return 0
    _add_robot_turns(job_index, tables, robot, -1)
    wait = wait_at(job_index, cell)
    _add_robot_turns(job_index, tables, robot, 1)
    return wait
