"""A value that is legal Python gives the right result or an InputError. It never reaches a kernel as it is."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import m2m_policies
from m2m_baselines import Demonstrations, evaluate
from m2m_env import (
    Floor,
    InputError,
    Layout,
    Scenario,
    WarehouseEnv,
    generate_layout,
    make_planner,
    parallel_env,
)
from tests.floors import COMB
from tests.helpers import HEURISTICS, ROOT, SMALL, flat, kiva, layout_from, play, python, trajectory

pytestmark = pytest.mark.bounds_checked

GRID = Scenario().setup.layout.grid


@pytest.mark.parametrize(
    "cell", [np.nan, np.inf, 800.9, [800, np.nan], 2**32 + 800, 2**70, "800", None, 1j, [[1], [1, 2]]]
)
def test_a_cell_that_is_no_whole_number_is_refused(cell):
    for pair in ((cell, 810), (810, cell)):
        with pytest.raises(InputError, match="whole number"):
            Floor.of(GRID).distance(*pair)


@pytest.mark.parametrize("kind", [float, np.float32, np.uint16, np.uint64, ">i4", object])
def test_whole_numbers_of_any_type_are_cells(kind):
    cells = np.array([800, 0, 805], kind)[::2]
    cells.flags.writeable = False
    for floor in (Floor.of(np.asfortranarray(GRID.astype(kind))), Floor(GRID.astype(kind))):
        assert floor.distance(cells, 810.0).tolist() == [10, 5]


@pytest.mark.parametrize("make", [Floor, Floor.of])
@pytest.mark.parametrize("grid", [[[0, np.nan]], [[0, 1.5]], [0, 0], [[]]])
def test_a_grid_that_is_none_is_refused(make, grid):
    with pytest.raises(InputError, match="grid"):
        make(grid)


@pytest.mark.parametrize("change", [0.5, np.nan, 2**32])
def test_an_observation_is_never_rounded_or_wrapped(change):
    obs, _ = WarehouseEnv(**SMALL).reset(seed=0)
    with pytest.raises(InputError, match="robot_cell holds"):
        m2m_policies.make("nearest")(obs | {"robot_cell": obs["robot_cell"].astype(np.int64) + change})


@pytest.mark.parametrize("kind", [np.uint8, np.int8, np.uint64])
def test_small_integer_types_give_what_plain_ones_do(kind):
    def results(n):
        layout = Layout(generate_layout("open", n(120), n(100), n(9)).grid, n_robots=n(100))
        settings = {
            "n_skus": n(127),
            "pool_size": n(100),
            "max_queue": n(2),
            "pick_time": n(1),
            "max_steps": n(20),
        }
        planner = make_planner("ecbs", window=n(9), patience=n(127), max_nodes=n(127))
        policy = m2m_policies.make(
            "m2m", make_planner("pbs", max_nodes=n(100)), iterations=n(3), n_remove=n(2)
        )
        batch = gym.make_vec("M2M/FleetTiny-v0", n(3), progress_reward=n(1))
        return (
            evaluate("m2m", seeds=[n(127)], n_robots=n(100), workers=n(1), **settings).episodes[0].measures,
            trajectory(WarehouseEnv(layout=layout, release_rate=n(100)), policy, 5, n(1)),
            trajectory(WarehouseEnv(**SMALL), m2m_policies.make("nearest", planner), 5),
            batch.reset(seed=n(127))[0].tolist(),
            batch.reset(seed=np.array([1, 2, 3], kind))[0].tolist(),
            Demonstrations.record(
                m2m_policies.make_allocator("m2m"), Scenario(**SMALL, max_steps=2), n(20), n(127)
            ).actions.tolist(),
        )

    assert results(kind) == results(int)


def test_narrow_floats_give_what_plain_ones_do():
    def run(x):
        env = WarehouseEnv(density=x(0.75), release_rate=x(2.5), sku_skew=x(0.5), breakdown_rate=x(2**-7))
        return trajectory(env, m2m_policies.make("m2m", temperature=x(2), sku_weight=x(0.25)), 30)

    assert run(np.float16) == run(np.longdouble) == run(float)


def over_borrowed_memory(thing, writable):
    """A copy whose arrays are read-only, or share their memory with the original."""
    buffers = []
    data = pickle.dumps(thing, 5, buffer_callback=buffers.append)
    assert buffers
    return pickle.loads(data, buffers=buffers if writable else [bytes(buffer.raw()) for buffer in buffers])


@pytest.mark.parametrize("writable", [False, True])
@pytest.mark.parametrize(
    ("name", "planner", "settings"),
    [
        *((name, "pbs", SMALL) for name in HEURISTICS),
        *(
            ("m2m", planner, {"layout": layout_from(*COMB), "n_robots": 12})
            for planner in ("pibt", "guided", "ecbs", "pbs-leg")
        ),
        ("lns-pbs", "pbs-complete", kiva(60)),
        ("nearest", "pbs", {"tasks": "log.csv"}),
    ],
)
def test_an_env_and_a_policy_unpickled_over_borrowed_memory_go_on_alike(
    name, planner, settings, writable, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text("time,sku\n" + "".join(f"{n},S{n % 7}\n" for n in range(99)))
    env, policy = WarehouseEnv(**settings), m2m_policies.make(name, planner)
    *_, (_, _, (obs, *_)) = play(env, policy, 40)
    twin_env, twin = over_borrowed_memory((env, policy), writable)
    for _ in range(30):
        twin_obs, obs = twin_env.step(twin(obs))[0], env.step(policy(obs))[0]
        assert flat(obs) == flat(twin_obs)
    assert trajectory(twin_env, twin, 10) == trajectory(env, policy, 10)


@pytest.mark.parametrize("writable", [False, True])
@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize(
    ("name", "options"), [("Dispatch", {}), *(("Fleet", {"control": c}) for c in ("jobs", "moves", "both"))]
)
def test_other_envs_unpickled_over_borrowed_memory_go_on_alike(name, options, batched, writable):
    env = (
        gym.make_vec(f"M2M/{name}Tiny-v0", 2, **options)
        if batched
        else gym.make(f"M2M/{name}Tiny-v0", **options)
    )
    env.reset(seed=0), env.action_space.seed(0)
    env.step(env.action_space.sample())
    twin = over_borrowed_memory(env, writable)
    for _ in range(30):
        action = env.action_space.sample()
        assert data_equivalence(twin.step(action), env.step(action), exact=True)


def test_an_env_with_read_only_arrays_steps_in_a_fresh_process(tmp_path):
    env, buffers = parallel_env(**SMALL), []
    env.reset(seed=0)
    data = pickle.dumps(env, 5, buffer_callback=buffers.append)
    (tmp_path / "env").write_bytes(pickle.dumps((data, [bytes(buffer.raw()) for buffer in buffers])))
    code = (
        f"import pickle; data, buffers = pickle.load(open({str(tmp_path / 'env')!r}, 'rb'))\n"
        "env = pickle.loads(data, buffers=buffers); env.step(dict.fromkeys(env.agents, 0)); print(env.state().sum())"
    )
    env.step(dict.fromkeys(env.agents, 0))
    assert python("-c", code, cwd=ROOT).stdout == f"{env.state().sum()}\n"
