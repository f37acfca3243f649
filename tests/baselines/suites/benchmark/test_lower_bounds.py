import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from m2m_baselines import Tables
from m2m_baselines.suites.benchmark.lower_bounds import lower_bound
from m2m_env import Scenario, WarehouseEnv
from tests.helpers import examples, layout_from, measured

FLOORS = [
    layout_from("ee..s", "ee..."),
    layout_from("i.eee.o", "..eee.."),
    layout_from("s.ee...i", "..ee...o", "i......."),
    "random-3",
]
KINDS = {
    "makespan": {"n_tasks": 40, "release_rate": 40},
    "service_time_all": {"release_rate": 0.05, "arrivals": "poisson", "max_steps": 300},
    "order_time_all": {
        "release_rate": 0.05,
        "max_steps": 300,
        "order_slots": 3,
        "units_per_item": 50,
        "n_skus": 3,
    },
}


@given(
    measure=st.sampled_from(list(KINDS)),
    policy=st.sampled_from(["nearest", "m2m-plus", "lns-pbs"]),
    settings=st.fixed_dictionaries(
        {
            "layout": st.sampled_from(FLOORS),
            "n_robots": st.integers(1, 3),
            "stations": st.sampled_from(["claimed", "shared"]),
            "pick_time": st.sampled_from([0, 1, 9]),
            "drop_time": st.sampled_from([0, 2, 9]),
        }
    ),
    seed=st.integers(0, 999),
)
@examples(60)
def test_no_policy_beats_the_bound(measure, policy, settings, seed):
    settings |= KINDS[measure] | {"demand": "fixed", "density": 0.6}
    with warnings.catch_warnings(action="ignore"):
        taken, scenario = measured(policy, seed, **settings).measures[measure], Scenario(**settings)
    assert 0 < lower_bound(scenario, seed) <= taken + 1e-9


@pytest.mark.parametrize(("pick", "drop"), [(0, 0), (2, 3)])
def test_the_bound_of_a_wave_is_nearly_met_where_there_is_nothing_to_choose(pick, drop):
    """One robot goes to and fro between one station and one storage cell."""
    wave = {"layout": layout_from("e....s"), "n_robots": 1, "density": 0, "n_skus": 1, "stations": "shared"}
    wave |= {"demand": "fixed", "n_tasks": 20, "release_rate": 20, "pick_time": pick, "drop_time": drop}
    bound, taken = lower_bound(Scenario(**wave), 0), measured("nearest", 0, **wave).measures["makespan"]
    assert bound == 20 * (5 + pick + drop) - drop
    assert 0 < taken - bound <= 5 + 20  # the way to the first pickup, and a step to learn of each later task


def test_a_slow_station_bounds_a_wave_however_many_robots_there_are():
    wave = Scenario(
        FLOORS[1],
        n_robots=8,
        demand="fixed",
        stations="shared",
        n_tasks=40,
        release_rate=40,
        drop_time=50,
        density=0.5,
    )
    assert 18 * 51 < lower_bound(wave, 0) < 21 * 51


def test_the_bound_of_a_flow_is_each_tasks_shortest_haul_or_its_age_at_the_end():
    env = WarehouseEnv(
        layout=layout_from("i..eeee.o", "i...eee.."),
        n_robots=4,
        demand="fixed",
        stations="shared",
        release_rate=0.5,
        max_steps=9,
        pick_time=1,
        density=0.5,
        n_skus=1,
    )
    tables = Tables(env)
    obs, _ = env.reset(seed=1)
    for _ in range(9):
        obs, *_ = env.step({"allocation": obs["allocation"], "moves": [0] * 4})
    hauls = {0: 3, 9: 4, -1: 2}
    starts = dict(zip(obs["task_id"].tolist(), obs["task_start"].tolist(), strict=True))
    assert set(starts.values()) == set(hauls)
    tasks = zip(tables.tasks["task"], tables.tasks["arrived"], strict=True)
    least = [min(2 + hauls[starts[task]], 9 - arrived) for task, arrived in tasks]
    assert lower_bound(env.scenario, 1) == pytest.approx(np.mean(least))
