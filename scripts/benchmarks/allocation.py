"""Free robots and a full pool, with distances worked out beforehand; the mean of 3 seeds. The NumPy version
is section IV-A as printed. The compiled time includes validating the observation."""

import numpy as np

from m2m_baselines.suites.paper import full_pool, initial_allocation_ms
from m2m_env import Floor
from m2m_env.jit.clock import work_clock
from m2m_env.state.codes import Observation
from numpy_greedy import numpy_greedy, task_sets
from table import Table


def numpy_ms(obs: Observation) -> float:
    cells = np.arange(obs["grid"].size)
    distances, sets = Floor.of(obs["grid"]).distance(cells[:, None], cells).astype(float), task_sets(obs)
    started = work_clock()
    numpy_greedy(distances, obs["robot_cell"], *sets)
    return 1000 * (work_clock() - started)


def measure() -> list[Table]:
    slow = np.mean([numpy_ms(full_pool("restricted", 150, seed)) for seed in range(3)])
    table: Table = [("version", "layout", "robots and tasks", "ms", "times faster than the first row")]
    table.append(("NumPy", "restricted", 150, f"{slow:.0f}", 1))
    for layout, size in (("restricted", 150), ("restricted-large", 1000)):
        fast = np.mean([initial_allocation_ms(full_pool(layout, size, seed)) for seed in range(3)])
        table.append(("compiled", layout, size, f"{fast:.2f}", f"{slow / fast:,.0f}"))
    return [table]
