"""Shared stations: the rule, the queues, and how experts use them. `test_referee` checks every transition."""

from collections import Counter

import gymnasium as gym
import numpy as np
import pytest

import m2m_policies
from m2m_env import (
    FEATURES,
    DispatchEnv,
    FleetEnv,
    InputError,
    InputWarning,
    Recorder,
    Recording,
    Rejection,
    TaskKind,
    WarehouseEnv,
    parallel_env,
)
from m2m_env.render.items import visible_items
from tests.env.envs.ids import TINY
from tests.floors import COMB, EIGHT_STATIONS, HALL
from tests.helpers import (
    HEURISTICS,
    SMALL,
    env_from,
    flat,
    kiva,
    layout_from,
    measured,
    play,
    state_of,
    step,
    trajectory,
)

SHARED = {"stations": "shared", "demand": "fixed"}


@pytest.mark.parametrize(
    ("stations", "second"), [("claimed", Rejection.DESTINATION_CLAIMED), ("shared", Rejection.ACCEPTED)]
)
def test_two_jobs_may_end_at_one_station_only_if_it_is_shared(stations, second):
    env = env_from("01..s", transfers=None, density=1, n_skus=1, release_rate=0, stations=stations)
    state = state_of(env)
    state.task_kind[:2], state.task_sku[:2], state.task_id[:2] = TaskKind.OUTBOUND, 0, [0, 1]
    info = step(env, jobs={0: (0, 0, 4), 1: (1, 1, 4)})[4]
    assert info["rejections"][:, 0].tolist() == [Rejection.ACCEPTED, second]


def test_inbound_items_wait_in_the_buffer_and_pictures_show_the_oldest():
    obs, _ = WarehouseEnv(layout=layout_from(*HALL, "i............o"), release_rate=30, **SHARED).reset(
        seed=0
    )
    inbound, station = np.flatnonzero(obs["task_kind"] == TaskKind.INBOUND), 8 * 14
    assert len(inbound) > 5
    assert (set(obs["task_start"][inbound].tolist()), obs["items"].flat[station]) == ({station}, -1)
    assert visible_items(obs)[station] == obs["task_sku"][inbound[0]]


def test_the_observation_tells_the_rule_and_the_default_space_is_unchanged():
    usual, shared = WarehouseEnv(**SMALL), WarehouseEnv(**SMALL, stations="shared", pick_time=4)
    assert set(shared.observation_space) - set(usual.observation_space) == {"shared_stations"}
    assert "shared_stations" not in usual.reset(seed=0)[0]
    obs, _ = shared.reset(seed=0)
    assert obs["shared_stations"].tolist() == [5, 1]
    with pytest.raises(InputError, match="shared_stations"):
        m2m_policies.make("nearest")(obs | {"shared_stations": [-1, 1]})
    with pytest.warns(InputWarning, match="would change the spaces"):
        usual.reset(options={"stations": "shared"})


@pytest.mark.parametrize("stations", ["claimed", "shared"])
def test_learners_can_tell_the_rule(stations):
    wait = DispatchEnv(**SMALL, stations=stations).reset(seed=0)[0].reshape(21, -1)[-1]
    views = FleetEnv(**SMALL, stations=stations, control="moves").reset(seed=0)[0]
    assert (
        wait[FEATURES.index("destination_traffic")] == (views[:, :121] == -1).any() == (stations == "shared")
    )


@pytest.mark.parametrize(("name", "options"), TINY)
def test_every_env_takes_the_settings_and_records_them(name, options, tmp_path):
    env = gym.make(name, **options, **SHARED, n_tasks=8, max_steps=100_000, render_mode="ansi")
    recorder, over = Recorder.of(env), False
    env.action_space.seed(0)
    obs, _ = env.reset(seed=0)
    expert = m2m_policies.make("nearest")
    while not over:
        obs, _, over, truncated, _ = env.step(
            expert(obs) if "Warehouse" in name else env.action_space.sample()
        )
        assert obs in env.observation_space
        assert not truncated
    recorder.save(tmp_path / "run.m2m")
    recording = Recording.load(tmp_path / "run.m2m")
    assert recording.completed.sum() == 8
    assert all(frame["shared_stations"].tolist() == [1, 1] for frame in recording.observations())


def test_pettingzoo_and_dispatch_give_the_trajectory_of_gymnasium():
    settings = {**SMALL, **SHARED, "pick_time": 2}
    expected = trajectory(WarehouseEnv(**settings), m2m_policies.make("nearest"), 100)
    expert = m2m_policies.ParallelExpert(m2m_policies.make("nearest"), **settings)
    expert.env.reset(seed=0)
    expert.reset(0)
    for frame in expected:
        expert.env.step(expert(expert.env.state()))
        assert flat(expert.env.unpack_state(expert.env.state())[0]) == frame
    assert expert.env.state() in expert.env.state_space
    dispatch = DispatchEnv(**settings, max_steps=100)
    dispatch.reset(seed=0)
    while not dispatch.step(0)[3]:
        pass
    assert flat(dispatch._episodes.warehouse.observe()) == expected[-1]


def test_a_robot_that_loses_a_claim_is_told_why():
    env = parallel_env(**SMALL | {"release_rate": 1})
    env.reset(seed=0)
    infos = env.step(dict.fromkeys(env.agents, 0))[4]
    assert Counter(info["rejection"] for info in infos.values()) == {
        Rejection.ACCEPTED: 1,
        Rejection.TASK_TAKEN: 5,
    }


def test_a_fleet_env_says_why_its_allocator_was_overruled():
    class Wishful:
        def reset(self, seed=None):
            pass

        def allocate(self, obs):
            jobs = obs["allocation"].copy()
            jobs[2, 1] = 13, 0, 0
            return jobs

    _, info = FleetEnv(**SMALL, control="moves", allocator=Wishful()).reset(seed=0)
    assert info["rejection"].tolist() == [0, 0, Rejection.NO_SUCH_TASK, 0, 0, 0]


@pytest.mark.slow
def test_twice_the_robots_do_far_more_at_eight_stations():
    def done(n_robots, stations):
        episode = measured(
            layout=layout_from(*EIGHT_STATIONS), n_robots=n_robots, stations=stations, max_steps=900
        )
        return episode.measures["completed"]

    assert done(16, "shared") >= 1.6 * done(8, "shared")
    assert done(16, "claimed") < 1.3 * done(8, "claimed")


DEAD_ENDS = {
    "pocket": [*HALL, "######s#######"],
    "deep": [*HALL, *["###.######.###"] * 3, "###i######o###"],
    "forked": [*HALL, "######.#######", "###.......####", "###s#s#s#s####"],
    "no loop": COMB,
}


@pytest.mark.parametrize("planner", ["pbs", "pibt", "guided", "ecbs", "pbs-leg"])
@pytest.mark.parametrize("floor", DEAD_ENDS)
@pytest.mark.parametrize("name", ["nearest", "m2m-plus"])
@pytest.mark.slow
def test_queues_do_not_lock_a_dead_end(name, floor, planner):
    episode = measured(
        m2m_policies.make(name, planner),
        layout=layout_from(*DEAD_ENDS[floor]),
        n_robots=5 if floor == "no loop" else 14,
        n_tasks=60,
        max_steps=1500,
        drop_time=3,
        breakdown_rate=0.002,
        **SHARED,
    )
    assert episode.measures["makespan"]
    assert episode.measures["blocked_moves"] == 0
    assert not any("jammed" in warning for warning in episode.warnings)


def test_the_complete_planner_serves_shared_stations():
    layout = layout_from(
        ".........", ".r.eee.r.", ".........", ".r.eee.r.", ".........", ".r.i.o.r.", "........."
    )
    episode = measured(
        m2m_policies.make("m2m", "pbs-complete"),
        layout=layout,
        n_robots=6,
        n_tasks=60,
        max_steps=1500,
        pick_time=3,
        **SHARED,
    )
    assert episode.measures["makespan"]
    assert measured(m2m_policies.make("m2m", "pbs-complete"), **kiva(), stations="shared").measures[
        "makespan"
    ]


def test_a_queue_keeps_a_station_in_a_pocket_busy():
    """A turn is a step in, the drop or the pickup, and a step out. A robot may do both in one turn."""
    episode = measured(
        layout=layout_from(*DEAD_ENDS["pocket"]),
        n_robots=16,
        pick_time=5,
        drop_time=5,
        max_steps=1200,
        **SHARED,
    )
    assert episode.measures["completed"] > 0.95 * 1200 / 8


@pytest.mark.parametrize("name", sorted(set(HEURISTICS) - {"random"}))
@pytest.mark.slow
def test_experts_use_far_stations_when_the_near_one_has_a_queue(name):
    layout = layout_from(*["eeeeee" + "." * 12] * 6, "." * 18, "i.i.i.o....o....o.")
    env = WarehouseEnv(layout=layout, n_robots=16, drop_time=15, **SHARED)
    drops = Counter()
    for _, _, (obs, _, _, _, info) in play(env, m2m_policies.make(name), 800):
        drops.update(obs["robot_cell"][info["service_time"] >= 0].tolist())
    near, middle, far = (drops[7 * 18 + column] for column in (6, 11, 16))
    assert min(middle, far) > near / 3
