"""The experiments of Schneider et al. (arXiv:2605.07835), and the figures that they report."""

from typing import Any

import m2m_policies
from m2m_baselines.evaluation.statistics import Summary, summarise
from m2m_env.envs.warehouse import WarehouseEnv
from m2m_env.grid.floor import Floor
from m2m_env.jit.clock import work_clock
from m2m_env.scenario import Scenario
from m2m_env.state.codes import Observation

POLICIES = ("lns-pbs", "m2m-wsku", "m2m")
CLASSIC_ALLOCATORS = ("central-allocation", "hbh-allocation", "rmca-allocation")
SETTINGS = {  # layout, density, and the paper's mean throughput for each of POLICIES
    "restricted 30%": ("restricted", 0.3, (121.22, 125.75, 127.53)),
    "open-top 30%": ("open-top", 0.3, (122.47, 128.24, 130.07)),
    "open 30%": ("open", 0.3, (131.75, 129.96, 131.78)),
    "restricted 60%": ("restricted", 0.6, (120.63, 122.17, 123.59)),
    "restricted 90%": ("restricted", 0.9, (72.82, 118.84, 118.93)),
}
INITIAL_ALLOCATION_MS = {  # layout, and the number of robots and of tasks
    **{
        ("restricted", size): ms
        for size, ms in {50: 65, 70: 143, 90: 247, 110: 390, 130: 591, 150: 809}.items()
    },
    ("restricted-large", 50): 1027,
}


def paper_scenarios(base: Scenario | None = None, **settings: Any) -> dict[str, Scenario]:
    return {
        name: Scenario.of(base, layout=layout, density=density, **settings)
        for name, (layout, density, _) in SETTINGS.items()
    }


def full_pool(layout: str, size: int, seed: int) -> Observation:
    """The first observation of `size` free robots and a pool of `size` tasks."""
    return WarehouseEnv(layout=layout, n_robots=size, pool_size=size, release_rate=10 * size).reset(
        seed=seed
    )[0]


def initial_allocation_ms(obs: Observation) -> float:
    """M2M without its search. Distances are worked out beforehand, as in the paper, and a first call is untimed."""
    floor = Floor.of(obs["grid"])
    floor.distance(floor.endpoints[0], floor.endpoints)
    allocator = m2m_policies.make_allocator("m2m", iterations=0)
    allocator.allocate(obs)
    started = work_clock()
    allocator.allocate(obs)
    return 1000 * (work_clock() - started)


def scalability(seeds: int) -> dict[tuple[str, int], Summary | None]:
    return {
        case: summarise([initial_allocation_ms(full_pool(*case, seed)) for seed in range(seeds)])
        for case in INITIAL_ALLOCATION_MS
    }
