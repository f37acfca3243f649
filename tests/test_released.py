"""What a release stored still opens, and what it computed still comes out the same."""

import json
import shutil

import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec

import m2m_policies
from m2m_baselines import Demonstrations, Leaderboard, Results, Tables
from m2m_baselines.evolution.search import evolve
from m2m_env import Recording, Scenario, WarehouseEnv, make_planner
from m2m_env.state.validation import read_observation
from m2m_policies.common.weights import SHIPPED
from tests.helpers import SMALL, STORED, play


def test_files_stored_in_version_1_formats_still_open():
    assert Results.load(STORED / "results.json").episodes[0].measures["steps"] == 60
    assert len(list(Recording.load(STORED / "run.m2m").observations())) == 21
    assert Recording.load(STORED / "dynamics.m2m").completed.sum() > 20
    assert len(Demonstrations.load(STORED / "demonstrations.npz").actions) == 5
    assert Scenario.of(STORED / "scenario.toml").setup.layout.grid.shape == (3, 4)
    assert (
        sum(
            result[1]
            for _, _, result in play(WarehouseEnv(**SMALL), m2m_policies.make(STORED / "weights.npz"), 100)
        )
        > 20
    )


@pytest.mark.parametrize("name", ["results.json", "log-results.json"])
def test_results_from_before_the_newer_measures_still_print_and_save(tmp_path, name):
    results = Results.load(STORED / name)
    results.save(tmp_path)
    assert Results.load(tmp_path) == results
    assert "tasks/min" in str(results)


def test_a_stored_leaderboard_and_a_recording_of_shared_stations_still_open():
    assert round(Leaderboard.load(STORED.parent / "m2m-bench-1").iqm("m2m").value, 4) == 0.9774
    *_, last = Recording.load(STORED / "shared-stations.m2m").observations()
    assert (last["time"].tolist(), last["shared_stations"].tolist()) == ([20], [3, 1])


def test_a_stored_recording_with_a_backlog_still_opens():
    recording = Recording.load(STORED / "backlog.m2m")
    assert (len(recording.backlog), recording.backlog[-1], Recording.load(STORED / "run.m2m").backlog) == (
        21,
        29,
        None,
    )


def test_stored_prices_still_work_and_a_stored_evolution_is_taken_up(tmp_path):
    policy = m2m_policies.make(STORED.parent / "learned/prices.npz")
    assert sum(result[1] for _, _, result in play(WarehouseEnv(**SMALL), policy, 100)) > 20
    shutil.copy(STORED.parent / "learned/evolution.npz", tmp_path / "checkpoint.npz")
    assert [point["generation"] for point in evolve(tmp_path)] == [10, 20, 30, 40, 50, 60]


def test_the_weights_that_the_first_release_shipped_load_by_their_path():
    policy = m2m_policies.make(SHIPPED / "ppo.npz")
    assert sum(result[1] for _, _, result in play(WarehouseEnv(), policy, 200)) > 400


def test_a_planner_still_takes_a_step_in_its_two_released_halves():
    obs, _ = WarehouseEnv(**SMALL).reset(seed=0)
    obs["allocation"] = m2m_policies.make_allocator("nearest").allocate(obs)
    (state, floor), halves, whole = read_observation(obs), make_planner("pbs"), make_planner("pbs")
    halves.reset(0), whole.reset(0), halves.steering_for(state, floor)
    moves = halves.finish_step(state)
    assert (moves.any(), moves.tolist()) == (True, whole.plan(obs, obs["allocation"]).tolist())


@pytest.mark.parametrize(
    "stored", json.loads((STORED / "specs.json").read_text()), ids=lambda spec: spec["id"]
)
def test_a_stored_gymnasium_spec_still_makes_its_env(stored):
    spec = EnvSpec.from_json(json.dumps(stored))
    assert gym.make(spec).unwrapped.scenario.n_robots == 4
    assert gym.make_vec(spec, 2).num_envs == 2


@pytest.mark.parametrize("name", ["run.m2m", "dynamics.m2m", "shared-stations.m2m", "events.m2m"])
def test_a_stored_recording_gives_its_tables(name):
    recording = Recording.load(STORED / name)
    tasks = Tables(recording).tasks
    assert sum(step is not None for step in tasks["done"]) == recording.completed.sum() > 0
    assert (None in tasks["pooled"], any(tasks["line"])) == (name == "events.m2m",) * 2


def test_a_stored_recording_of_orders_gives_its_tables():
    tables = Tables(STORED.parent / "version-2/orders.m2m")
    assert tables.orders["order"] == [f"SO-{number}" for number in range(101, 109)]
    assert (
        sum(units for units, order in zip(tables.tasks["units"], tables.tasks["order"], strict=True) if order)
        == 106
    )
