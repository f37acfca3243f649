"""Idle goals under each planner, a user's included."""

import numpy as np
import pytest

import m2m_policies
from m2m_env import Floor, InputError, InputWarning, WarehouseEnv, make_planner
from m2m_policies import Expert
from tests.env.between_jobs.cases import ALL_ON, LULLS, Sender
from tests.helpers import SMALL, kiva, play, trajectory

pytestmark = pytest.mark.bounds_checked
PLANNERS = ["pbs", "pibt", "guided", "epibt", "ecbs", "pbs-leg"]
QUIET = {**SMALL, "release_rate": 0}


@pytest.mark.parametrize("planner", PLANNERS)
def test_robots_reach_their_idle_goals_and_stay_even_in_a_dead_end(planner):
    goals = [12, 24, 144, 75, 94, -1]
    cells = [
        r[0]["robot_cell"][:5].tolist()
        for *_, r in play(WarehouseEnv(**QUIET), Expert(Sender(goals), make_planner(planner)), 90)
    ]
    assert cells[-10:] == [goals[:5]] * 10


@pytest.mark.parametrize("planner", PLANNERS)
def test_robots_with_one_goal_wait_near_it_outside_its_aisle(planner):
    policy = Expert(Sender([12] * 6), make_planner(planner))
    *_, (before, _, (obs, *_)) = play(WarehouseEnv(**QUIET), policy, 60)
    floor, cells = Floor.of(obs["grid"]), obs["robot_cell"]
    assert (cells.tolist(), cells[floor.aisles.depth[cells] > 0].tolist()) == (
        before["robot_cell"].tolist(),
        [12],
    )


@pytest.mark.slow
@pytest.mark.parametrize("planner", PLANNERS[:4])
def test_robots_that_wait_in_the_aisles_make_way_for_the_work(planner):
    policy = Expert(Sender([60, 62, 64, 66, 144, 146]), make_planner(planner))
    results = [result for *_, result in play(WarehouseEnv(**LULLS, n_tasks=60), policy, 500)]
    assert (results[-1][2], any(result[4]["blocked"].any() for result in results)) == (True, False)


def test_idle_goals_of_minus_one_change_nothing():
    runs = (Expert(Sender([-1] * 6), make_planner()), m2m_policies.make("nearest"))
    assert len({tuple(trajectory(WarehouseEnv(**LULLS), policy, 60)) for policy in runs}) == 1


@pytest.mark.parametrize(
    ("goals", "message"), [([0] * 6, r"idle_goals\[0\] is 0, which is a wall"), ([12], r"has shape \(1,\)")]
)
def test_bad_idle_goals_are_named(goals, message):
    with pytest.raises(InputError, match=message):
        trajectory(WarehouseEnv(**SMALL), Expert(Sender(goals), make_planner()), 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({}, "takes no idle goals"), ({"battery_steps": 99}, "does not support batteries")],
)
def test_the_planner_that_rests_on_endpoints_refuses(settings, message):
    with pytest.raises(InputError, match=message):
        trajectory(
            WarehouseEnv(**kiva(), **settings),
            m2m_policies.make("nearest", "pbs-complete", park=not settings),
            9,
        )


class OldPlanner:
    def __init__(self):
        self.inner = make_planner("pibt")

    def reset(self, seed=None):
        self.inner.reset(seed)

    def plan(self, obs, allocation):
        return self.inner.plan(obs, allocation)


class NewPlanner(OldPlanner):
    def plan(self, obs, allocation, idle_goals=None):
        return self.inner.plan(obs, allocation, idle_goals)


def test_a_users_planner_gets_the_idle_goals_if_it_takes_them():
    ours, theirs = (m2m_policies.make("m2m-plus", planner, park=True) for planner in ("pibt", NewPlanner()))
    assert trajectory(WarehouseEnv(**ALL_ON), ours, 150) == trajectory(WarehouseEnv(**ALL_ON), theirs, 150)


def test_a_users_planner_that_does_not_take_them_goes_on_working_and_charges():
    with pytest.warns(InputWarning, match="idle robots are sent to chargers only"):
        results = [
            r
            for *_, r in play(
                WarehouseEnv(**ALL_ON), m2m_policies.make("nearest", OldPlanner(), park=True), 400
            )
        ]
    charges = np.array([result[0]["robot_charge"] for result in results])
    assert (charges.min() > 0, (np.diff(charges, axis=0) > 0).any(axis=0).all()) == (True, True)
    assert sum(result[1] for result in results) > 80


def test_a_loop_of_ones_own_plays_as_the_expert_does():
    class ByHand:
        allocator, planner = m2m_policies.make_allocator("learned", park=True), make_planner()

        def reset(self, seed):
            self.allocator.reset(seed), self.planner.reset(seed)

        def __call__(self, obs):
            jobs = self.allocator.allocate(obs)
            return {
                "allocation": jobs,
                "moves": self.planner.plan(obs, jobs, self.allocator.idle_goals(obs, jobs)),
            }

    expert = m2m_policies.make("learned", park=True)
    assert trajectory(WarehouseEnv(**ALL_ON), ByHand(), 150) == trajectory(
        WarehouseEnv(**ALL_ON), expert, 150
    )


@pytest.mark.bounds_checked
def test_idle_goals_are_found_beside_any_jobs_in_range():
    env, allocator = WarehouseEnv(**ALL_ON), m2m_policies.make_allocator("m2m-plus", park=True)
    obs, rng = env.reset(seed=0)[0], np.random.default_rng(0)
    for _ in range(100):
        jobs = rng.integers(-1, [3, 30, 30], obs["allocation"].shape)
        goals = allocator.idle_goals(obs, jobs)
        assert ((goals >= 0) == (jobs[:, 0, 0] < 0)).all()
