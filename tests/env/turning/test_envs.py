"""Turning and errands in the envs' observations, the measures, and the pictures."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import m2m_policies
from m2m_baselines import Tables
from m2m_env import (
    FEATURES,
    AssignEnv,
    DispatchEnv,
    FleetEnv,
    Move,
    Recorder,
    Recording,
    ScenarioSampler,
    WarehouseEnv,
    parallel_env,
)
from m2m_env.envs.vector import batch_stepper
from m2m_env.files.inferred_events import events_of
from m2m_env.grid import floor
from m2m_env.render.picture import draw
from m2m_env.render.text import as_text
from m2m_env.state.events import EventKind
from tests.env.envs.ids import BATCHED
from tests.env.turning.cases import write_errands
from tests.helpers import SMALL, STORED, env_from, layout_from, measured, observation_of, play, state_of


@pytest.mark.parametrize(("name", "options"), BATCHED)
@pytest.mark.parametrize("table_bytes", [floor.DISTANCE_TABLE_BYTES, 20_000])
def test_a_batch_equals_its_envs_stepped_one_by_one(tmp_path, monkeypatch, name, options, table_bytes):
    for module in (floor, batch_stepper):
        monkeypatch.setattr(module, "DISTANCE_TABLE_BYTES", table_bytes)
    scenario, name = write_errands(tmp_path, seed=table_bytes), name.replace("Tiny", "")
    envs = [gym.make_vec(name, 3, mode, scenario=scenario, turn_time=1, **options) for mode in (None, "sync")]
    assert data_equivalence(*(env.reset(seed=0) for env in envs))
    envs[0].action_space.seed(0)
    for _ in range(80):
        action = envs[0].action_space.sample()
        results = [env.step(action) for env in envs]
        assert data_equivalence(*results, exact=True)
    assert envs[0].observation_space.contains(results[0][0])


@pytest.mark.parametrize("control", ["moves", "both"])
def test_a_robot_that_drives_sees_its_own_heading_and_those_around_it(control):
    env = FleetEnv(layout=layout_from("e..", "..s"), n_robots=2, control=control, turn_time=1)
    env.reset(seed=0)
    state = env._core.episodes.warehouse.state
    state.robot_cell[:], state.robot_heading[:] = [0, 4], [Move.UP, Move.LEFT]
    obs = env.step([0, 0])[0]
    plane, own = obs[0, -125:-4].reshape(11, 11), obs[:, -4:]
    assert (plane[5, 5], plane[6, 6], plane.sum(), own.tolist()) == (
        0.25,
        1,
        1.25,
        [[1, 0, 0, 0], [0, 0, 0, 1]],
    )
    assert obs.shape[1] - FleetEnv(control=control, **SMALL).observation_space.shape[1] == 125


def test_only_a_drive_into_a_wall_is_masked_out():
    env = FleetEnv(layout=layout_from("es"), n_robots=1, control="moves", turn_time=1)
    env.reset(seed=0)
    env._core.episodes.warehouse.state.robot_cell[:] = 1
    assert env.step([0])[4]["action_mask"].tolist() == [[1, 1, 0, 1, 1]]


def test_dispatch_counts_the_first_turns_in_the_approach():
    seen = []
    for turn_time in (0, 2):
        obs, _ = DispatchEnv(layout=layout_from("se.r"), n_robots=1, density=1, turn_time=turn_time).reset(
            seed=0
        )
        squashed = obs.reshape(-1, len(FEATURES))[:, FEATURES.index("approach")]
        seen.append((8 * squashed[0] / (1 - squashed[0]), squashed[-1]))
    assert (seen[1][0] - seen[0][0], seen[0][1], seen[1][1]) == pytest.approx((4, 0, 2 / 3), abs=1e-4)


def test_assign_shows_the_headings_and_a_model_of_it_allocates():
    env = AssignEnv(**SMALL, turn_time=1)
    obs, info = env.reset(seed=0)
    for _ in range(60):
        obs, *_, info = env.step(int(np.flatnonzero(info["action_mask"])[-1]))
    headings = env._core.episodes.warehouse.state.robot_heading
    assert (obs["headings"].tolist(), len(set(headings)) > 1) == (np.eye(4)[headings - 1].tolist(), True)
    assert "headings" not in AssignEnv(**SMALL).observation_space.spaces


@pytest.mark.parametrize("kind", ["raw", "normalised"])
def test_the_whole_state_has_them(tmp_path, kind):
    env = parallel_env(write_errands(tmp_path), control="moves", turn_time=1, state=kind)
    env.reset(seed=0)
    before = env.state()
    env.step(dict.fromkeys(env.agents, Move.UP))
    assert env.state_space.contains(env.state())
    assert np.count_nonzero(env.state() != before) > len(env.agents)


def test_episodes_with_and_without_them_share_one_space(tmp_path):
    scenarios = [
        write_errands(tmp_path, size=7, robots=3),
        write_errands(tmp_path, errands=(2, 2), name="plain"),
    ]
    env, kinds = WarehouseEnv(ScenarioSampler(scenarios, turn_time=[0, 1])), set()
    for seed in range(12):
        results = [result for *_, result in play(env, m2m_policies.make("nearest"), 60, seed)]
        assert all(
            env.observation_space.contains(obs) and not info["blocked"].any() for obs, *_, info in results
        )
        assert sum(result[1] for result in results) > 0
        kinds.add((results[0][0]["turn_time"].item(), results[0][0]["task_errand_count"][0] > 0))
    assert len(kinds) == 4


@pytest.mark.parametrize("turn_time", [1, 3])
def test_turns_have_their_own_share_of_the_time_and_are_no_traffic(turn_time):
    measures = measured(**SMALL | {"n_robots": 1}, turn_time=turn_time, max_steps=400).measures
    assert 0.1 * turn_time < measures["time_turning"] < 0.3 * turn_time
    assert measures["time_queueing"] < 0.03
    assert sum(value for name, value in measures.items() if name.startswith("time_")) == pytest.approx(1)


def test_a_recorder_that_is_fed_observations_finds_the_same_events(tmp_path):
    env = WarehouseEnv(write_errands(tmp_path), turn_time=2)
    following, fed = Recorder.of(env), Recorder(env.scenario)
    fed(*env.reset(seed=0))
    for *_, result in play(env, m2m_policies.make("nearest"), 200):
        fed(result[0], result[4])
    own, inferred = (
        sorted(events_of(recorder.to_recording())[["kind", "time", "task", "robot", "cell"]].tolist())
        for recorder in (following, fed)
    )
    for kind in (EventKind.ASSIGNED, EventKind.PICKED, EventKind.ERRAND_DONE, EventKind.DONE):
        assert (
            []
            != [event for event in own if event[0] == kind]
            == [event for event in inferred if event[0] == kind]
        )
    assert EventKind.BROKE_DOWN not in {event[0] for event in inferred}


def test_a_stored_recording_with_both_gives_its_tables():
    recording = Recording.load(STORED.parent / "version-4/turning.m2m")
    tables = Tables(recording)
    assert sum(step is not None for step in tables.tasks["done"]) == recording.completed.sum() > 5
    assert min(tables.robots["turning"]) > 0


def test_each_heading_has_a_picture_of_its_own():
    env, seen = env_from("0e", turn_time=1), set()
    for heading in range(1, 5):
        state_of(env).robot_heading[:] = heading
        seen.add((draw(obs := observation_of(env)).tobytes(), as_text(obs).splitlines()[1][0]))
    assert (len({picture for picture, _ in seen}), {arrow for _, arrow in seen}) == (4, set("↑→↓←"))
