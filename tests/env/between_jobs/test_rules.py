"""The rules of batteries, chargers and relocations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import CellKind, InputError, InputWarning, Move, Rejection, Scenario, TaskKind, WarehouseEnv
from m2m_env.grid.floor import Floor
from m2m_env.state.validation import read_observation
from tests.env.between_jobs.cases import ALL_ON
from tests.env.orders.cases import ALLOCATORS, ORDERS, refereed
from tests.helpers import SMALL, NoisyExpert, carry, env_from, examples, kiva, play, state_of, step
from tests.referee import check_transition

pytestmark = pytest.mark.bounds_checked


def test_a_move_costs_one_a_loaded_move_two_and_a_wait_or_a_blocked_move_nothing():
    env = env_from("0.1.2.3#c", ".........", battery_steps=50, pool_size=4)
    carry(env, [9])
    obs = step(env, [Move.RIGHT, Move.DOWN, Move.WAIT, Move.RIGHT])[0]
    assert obs["robot_charge"].tolist() == [48, 49, 50, 50]


@pytest.mark.parametrize(("battery", "steps", "taken"), [(80, None, 10), (100, 7, 7), (7, 30, 30)])
def test_an_empty_battery_is_full_after_charge_steps_on_a_charger(battery, steps, taken):
    env = env_from("0c", battery_steps=battery, charge_steps=steps)
    state_of(env).robot_charge[0] = 1
    obs = step(env, [Move.RIGHT])[0]
    assert (obs["robot_charge"][0], obs["robot_wait"][0]) == (0, 0)
    charges = [step(env)[0]["robot_charge"][0] for _ in range(taken + 1)]
    assert (charges[taken - 1 :], charges[0] < battery / 2) == ([battery] * 2, True)
    assert charges[taken - 2] < battery or steps > battery


def test_a_robot_that_runs_empty_is_held_and_then_has_a_fifth():
    env = env_from("0..c", battery_steps=50, rescue_steps=3)
    state_of(env).robot_charge[0] = 1
    seen = [step(env, [Move.RIGHT])[0] for _ in range(5)]
    facts = [tuple(obs[f"robot_{name}"][0] for name in ("cell", "wait", "charge")) for obs in seen]
    assert facts == [(1, 3, 0), (1, 2, 0), (1, 1, 0), (1, 0, 10), (2, 0, 9)]


def test_a_relocation_moves_an_item_earns_nothing_and_stands():
    env = env_from("0ees", transfers=None, density=0, release_rate=0, pool_size=2, relocations=1)
    state_of(env).items[1] = 5
    assert step(env, jobs={0: [2, 2, 0]})[4]["rejections"][0, 0] == Rejection.WRONG_START
    assert step(env, jobs={0: [2, 1, 3]})[4]["rejections"][0, 0] == Rejection.WRONG_DESTINATION
    assert step(env, [Move.RIGHT], {0: [2, 1, 2]})[0]["task_sku"][2] == 5
    obs, reward, _, _, info = step(env, [Move.RIGHT])
    assert (obs["items"].tolist(), obs["task_kind"].tolist()) == (
        [[-1, -1, 5, -1]],
        [0, 0, TaskKind.RELOCATION],
    )
    assert (reward, info["service_time"][0], info["oldest_task_age"]) == (0, -1, 0)


def test_relocations_that_nobody_makes_change_nothing_else():
    runs = [
        [
            result[0]
            for *_, result in play(WarehouseEnv(**SMALL, relocations=count), m2m_policies.make("m2m"), 60)
        ]
        for count in (0, 3)
    ]
    for plain, longer in zip(*runs, strict=True):
        assert all(np.array_equal(plain[name], longer[name][: len(plain[name])]) for name in plain)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*ALLOCATORS, "central-allocation", "hbh-allocation", "rmca-allocation"])
def test_every_allocator_obeys_the_rules_and_keeps_its_robots_charged(name):
    env, policy = WarehouseEnv(**ALL_ON), m2m_policies.make(name, park=True, relocate=True)
    charged = completed = 0
    for obs, action, result in play(env, policy, 300):
        check_transition(obs, action, result, "fixed")
        assert (result[4]["rejected_jobs"], result[4]["blocked"].any(), result[0]["robot_charge"].all()) == (
            0,
            0,
            1,
        )
        charged += np.count_nonzero(result[0]["robot_charge"] > obs["robot_charge"])
        completed += result[1]
    assert (charged > 20, completed > 30, env.observation_space.contains(result[0])) == (True, True, True)


@pytest.mark.slow
@pytest.mark.parametrize("density", [0.5, 0.95])
def test_finite_orders_end_with_everything_on(density):
    settings = {
        **ORDERS,
        **ALL_ON,
        "release_rate": 0.12,
        "density": density,
        "max_steps": None,
        "drop_time": 1,
    }
    assert refereed("m2m-plus", **settings, n_tasks=50)[1][2]


class Meddler(NoisyExpert):
    """It also gives random relocations, and never charges."""

    def __call__(self, obs):
        action = super().__call__(
            {name: value for name, value in obs.items() if name not in ("battery", "robot_charge")}
        )
        stored, empty = (
            np.flatnonzero((obs["grid"] == 2) & ((obs["items"] >= 0) == full)) for full in (True, False)
        )
        for robot in range(2):
            queue, task = obs["allocation"][robot], len(obs["task_kind"]) - 1 - robot
            is_kept = queue[0, 0] >= 0 or not len(stored) or not len(empty)
            action["allocation"][robot, 0] = (
                queue[0] if is_kept else (task, *map(self.rng.choice, (stored, empty)))
            )
        return action | {"moves": self.planner.plan(obs, action["allocation"])}

    def reset(self, seed):
        super().reset(seed)
        self.planner = m2m_policies.make("nearest", "pibt").planner
        self.planner.reset(seed)


@pytest.mark.slow
@given(has_orders=st.booleans(), share=st.sampled_from([0.03, 0.15, 1]), seed=st.integers(0, 999))
@examples(12)
def test_any_action_obeys_the_rules(has_orders, share, seed):
    settings = {
        **ALL_ON,
        "battery_steps": 30,
        "rescue_steps": 4,
        "release_rate": 1,
        "pick_time": 1,
        "drop_time": 2,
    }
    if has_orders:
        refereed(lambda env: Meddler(env.action_space, share), 90, seed, **ORDERS | settings)
        return
    env = WarehouseEnv(**settings, breakdown_rate=0.01, breakdown_steps=3)
    for transition in play(env, Meddler(env.action_space, share), 90, seed):
        check_transition(*transition, "fixed")


@pytest.mark.parametrize("field", ["robot_charge", "task_sku", "task_released"])
def test_the_referee_notices_a_wrong_result(field):
    *_, (obs, action, result) = play(WarehouseEnv(**ALL_ON), m2m_policies.make("nearest"), 5)
    result[0][field][-1] += 1
    with pytest.raises(AssertionError):
        check_transition(obs, action, result, "fixed")


@pytest.mark.parametrize("layout", ["restricted", "open", "random-3", "random-4", "random-5"])
def test_added_chargers_lie_in_the_open_and_apart(layout):
    plain, scenario = Scenario(layout).setup.layout.grid, Scenario(layout, battery_steps=800)
    grid = scenario.setup.layout.grid
    floor, chargers = Floor.of(grid), np.flatnonzero(grid != plain)
    assert (len(chargers), set(grid.flat[chargers]), set(plain.flat[chargers])) == (
        9,
        {CellKind.CHARGER},
        {0},
    )
    assert not floor.aisles.to_rest[chargers].any()
    assert np.sort(floor.distance(chargers[:, None], chargers))[:, 1].min() > 2


def test_a_map_marks_its_own_chargers_and_its_spaces_hold_them(tmp_path):
    (path := tmp_path / "site.map").write_text("m2m-map 1\nee..\nc..C\n..ss\n")
    with pytest.warns(InputWarning, match="n_chargers=1 has no effect, since layout 'site.map' marks 2"):
        assert Scenario(path, battery_steps=50, n_chargers=1).setup.n_chargers == 2
    env = WarehouseEnv(layout=path)
    obs, _ = env.reset(seed=0)
    assert (env.observation_space.contains(obs), "robot_charge" in obs) == (True, False)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"battery_steps": 0}, "battery_steps=0, but it must be between 5"),
        ({**SMALL, "battery_steps": 50, "n_chargers": 500}, "too few for 500 chargers"),
        ({**kiva(), "relocations": 1}, "relocations needs an order log or generated tasks"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario(**settings)


def test_an_impossible_observation_is_refused():
    obs, _ = WarehouseEnv(**ALL_ON).reset(seed=0)
    with pytest.raises(InputError, match="robot 0 has the charge 91"):
        read_observation(obs | {"robot_charge": obs["robot_charge"] + 1})
    with pytest.raises(InputError, match="some fields of batteries, but not battery"):
        read_observation({name: obs[name] for name in obs if name != "battery"})
    obs["robot_task"][0], obs["allocation"][0, 0] = 15, (15, 12, 14)
    with pytest.raises(InputError, match="carries the relocation in slot 15, which has no 'task_sku'"):
        read_observation(obs)
