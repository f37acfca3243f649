"""The scenarios of m2m-bench-2."""

import hashlib
import json
from collections import Counter

import numpy as np
import pytest

from m2m_baselines.evaluation.episodes import run_episode
from m2m_baselines.evaluation.provenance import describe
from m2m_baselines.evolution import search
from m2m_baselines.suites import training_scenarios
from m2m_baselines.suites.benchmark.lower_bounds import _draw
from m2m_baselines.suites.benchmark.protocol import (
    SEEDS,
    entrants,
    figure,
    is_outside_training,
    short_name,
    track_of,
    warn_if_reserved,
)
from m2m_env import Floor, InputWarning, Scenario, WarehouseEnv
from m2m_env.features import Feature
from m2m_env.files.suite_scenarios import BENCH_1, BENCH_2, SCENARIOS
from tests.baselines.suites.benchmark.boards import NAMES, STORED_BOARD
from tests.helpers import flat


def flooded(name, seed, lines):
    """A WAITING event for each of the first lines or tasks, which all arrive at once, as the pool has one place."""
    scenario = Scenario.of(
        name, n_tasks=lines, release_rate=60_000, pool_size=1, load_profile=None, sku_drift=None
    )
    env = WarehouseEnv(scenario)
    obs, _ = env.reset(seed=seed)
    env.step({"allocation": obs["allocation"], "moves": np.zeros(len(obs["robot_cell"]), int)})
    return env._episodes.warehouse.list_backlog()


def pins_of(name):
    """The settings and floor, every seed's first observation and demand, and the reference's whole first episode."""
    env, demand = WarehouseEnv(name), hashlib.sha256()
    for seed in SEEDS[BENCH_2]:
        demand.update(flat(env.reset(seed=seed)[0]))
        drawn = _draw(env.scenario, env._episodes.warehouse.floor, seed, 6000)
        if env.scenario.order_slots:
            demand.update(repr(flooded(name, seed, 500)[["order", "sku", "units"]].tolist()).encode())
            drawn = drawn[["released", "due", "lines"]]
        demand.update(repr(drawn.tolist()).encode())
    episode = run_episode(
        entrants(BENCH_2, [], "pibt")[0].build(), env.scenario, SEEDS[BENCH_2][0], ("", name)
    )
    return {
        "settings": describe(env.scenario),
        "demand": demand.hexdigest(),
        "nearest": [round(figure(episode, tail), 6) for tail in (False, True)],
    }


@pytest.mark.parametrize("name", NAMES)
def test_the_suite_never_changes(name):
    """If this fails, the change needs a new suite."""
    pinned, found = json.loads((STORED_BOARD / "pins.json").read_text()), pins_of(name)
    assert (list(pinned), SEEDS[BENCH_2]) == (NAMES, list(range(800_500, 800_520)))
    assert found.pop("settings").items() >= pinned[name].pop("settings").items()
    assert found == pinned[name]


def test_there_are_four_tracks_of_four_each_on_a_reserved_floor_of_its_own():
    assert Counter(map(track_of, NAMES)) == {"waves": 4, "flows": 4, "orders": 4, "sites": 4}
    for name in NAMES:
        with pytest.warns(InputWarning, match="is reserved"):
            warn_if_reserved(Scenario.of(name))
    floors = Counter(each["layout"] for each in SCENARIOS.values())
    assert {floors[SCENARIOS[name]["layout"]] for name in NAMES} == {1}
    assert not set(SEEDS[BENCH_1]) & set(SEEDS[BENCH_2])


@pytest.mark.parametrize("name", [name for name in NAMES if track_of(name) == "sites"])
def test_a_site_has_everything_together(name):
    site = Scenario.of(name)
    assert set(site.setup.features) >= {Feature.ORDERS, Feature.TURNING, Feature.BATTERIES}
    assert max(site.load_profile) > 2 * min(site.load_profile)
    assert (site.sku_skew > 0, site.sku_drift < site.max_steps) == (True, True)


def test_each_track_has_a_scenario_beyond_all_that_our_learners_train_on():
    outside = [short_name(name) for name in NAMES if is_outside_training(SCENARIOS[name])]
    assert outside == ["wave-200-robots", "flow-many-skus", "orders-retail", "site-120-robots"]
    for first in (training_scenarios.TRAINING_SEEDS, training_scenarios.VALIDATION_SEEDS):
        for seed in range(first, first + 2 * search.SCENARIOS):
            assert not is_outside_training(training_scenarios._draw_without_demand(seed).settings)


def test_the_retail_scenario_has_the_sizes_and_the_bursts_of_the_retail_day():
    """The day's median order has 9 lines. Its 90th percentiles are 44 lines and 20 units."""
    lines = flooded(name := f"{BENCH_2}/orders-retail", 0, 50_000)
    sizes = np.unique(lines["order"], return_counts=True)[1]
    assert np.percentile(sizes, [50, 90]) == pytest.approx([9, 44], rel=0.2)
    assert (sizes.mean(), sizes.max() > 500) == (pytest.approx(22.7, rel=0.1), True)
    assert [lines["units"].mean(), np.percentile(lines["units"], 90)] == pytest.approx([8.8, 20], rel=0.15)
    scenario = Scenario.of(name)
    floor, counts = Floor.of(scenario.setup.layout.reachable_grid), np.zeros(10)
    for seed in range(20):
        released = _draw(scenario, floor, seed, 10_000)["released"]
        counts += np.histogram(released, 10, (0, scenario.max_steps))[0]
    assert np.corrcoef(counts, [10, 14, 11, 20, 19, 10, 22, 20, 8, 2])[0, 1] > 0.95
