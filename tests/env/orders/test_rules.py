"""The rules of orders, one at a time, on a floor whose stock and orders are given."""

import pickle

import numpy as np
import pytest

import m2m_policies
from m2m_baselines import Tables
from m2m_env import InputError, InputWarning, Rejection, Scenario, WarehouseEnv
from tests.env.orders.cases import ORDERS, TINY, refereed, write
from tests.helpers import SMALL, flat, kiva, layout_from, observation_of, play, state_of, step, trajectory

NEAR, FAR = 20, 23  # the outbound stations of TINY


@pytest.fixture
def site(tmp_path):
    """Makes a reset env with three robots. Cell 0 holds 5 of A, cell 1 holds 2 of A, and cell 2 holds 5 of B."""

    def make(*lines, **settings):
        env = WarehouseEnv(
            layout=TINY,
            n_robots=3,
            stock=write(tmp_path / "stock.csv", "sku,units,row,column", "A,5,0,0", "A,2,0,1", "B,5,0,2"),
            tasks=write(tmp_path / "log.csv", "time,order,sku,qty", *(f"0,{line}" for line in lines)),
            **{"order_slots": 2, "units_per_item": 5, **settings},
        )
        env.reset(seed=0)
        state_of(env).robot_cell[:] = 0, 1, 2
        return env

    return make


def deliver(env, robot, station):
    state_of(env).robot_cell[robot] = station
    return step(env)


def test_the_first_pickup_gives_an_order_its_station_and_a_slot(site):
    env = site("x,A,1", "x,B,1")
    assert observation_of(env)["task_destination"][:2].tolist() == [-1, -1]
    obs, *_ = step(env, jobs={0: [0, 0, FAR]})
    assert (obs["task_destination"][:2].tolist(), obs["free_slots"].flat[[NEAR, FAR]].tolist()) == (
        [FAR] * 2,
        [2, 1],
    )
    info = step(env, jobs={0: [0, 0, NEAR], 2: [1, 2, NEAR]})[4]
    assert info["rejections"][[0, 2], 0].tolist() == [Rejection.WRONG_DESTINATION] * 2


def test_the_jobs_of_an_order_must_agree_and_need_one_slot_between_them(site):
    env = site("x,A,1", "x,B,1", "y,A,1", order_slots=1)
    state_of(env).robot_cell[:] = 6, 7, 8
    for jobs, reasons in (
        ({0: [0, 0, NEAR], 1: [], 2: [1, 2, FAR]}, [0, 0, Rejection.WRONG_DESTINATION]),
        ({0: [0, 0, NEAR], 1: [2, 1, NEAR], 2: [1, 2, NEAR]}, [0, Rejection.NO_FREE_SLOT, 0]),
        ({0: [0, 0, NEAR], 1: [2, 1, FAR], 2: [1, 2, NEAR]}, [0, 0, 0]),
    ):
        assert step(env, jobs=jobs)[4]["rejections"][:, 0].tolist() == reasons


def test_an_item_serves_the_open_orders_at_its_station_and_then_goes_back(site):
    env = site("x,A,1", "y,A,2", "y,B,1", "z,A,1", drop_time=3)
    step(env, jobs={0: [0, 0, NEAR], 2: [2, 2, NEAR]})
    obs, reward, _, _, info = deliver(env, 0, NEAR)
    assert (reward, info["completed"].tolist(), obs["robot_wait"][0]) == (2, [2, 0, 0], 6)
    assert [obs[f"task_{name}"][0] for name in ("kind", "start", "units", "order")] == [1, NEAR, 2, -1]
    assert (obs["task_order"][1:4].tolist(), obs["free_slots"].flat[NEAR]) == (
        [-1, 1, 2],
        1,
    )  # z had not started


def test_an_item_with_too_few_units_leaves_the_rest_as_a_new_task(site):
    env = site("x,A,6", due_in=9)
    step(env, jobs={1: [0, 1, FAR]})
    obs, reward, *_ = deliver(env, 1, FAR)
    facts = [
        obs[f"task_{name}"][0] for name in ("kind", "id", "units", "order", "due", "released", "destination")
    ]
    assert (reward, facts, np.count_nonzero(obs["task_kind"])) == (1, [2, 1, 4, 0, 9, 0, FAR], 1)


def test_an_order_waits_for_a_later_receipt_and_others_pass_it(tmp_path):
    log = write(
        tmp_path / "log.csv", "time,order,sku,qty,direction", "0,x,A,4,out", "1,y,B,1,out", "60,,A,3,in"
    )
    stock = write(tmp_path / "stock.csv", "sku,units", "A,1", "B,1")
    referee, result = refereed(
        "nearest", layout=TINY, tasks=log, stock=stock, order_slots=1, units_per_item=5
    )
    assert (result[2], referee.orders[1].last < 60 < referee.orders[0].started) == (True, True)


def test_a_log_runs_without_an_inbound_station_unless_it_needs_a_supply(tmp_path):
    settings = {"layout": layout_from("eee", "...", "o.o"), "order_slots": 1, "units_per_item": 5}
    log = write(tmp_path / "log.csv", "time,order,sku,qty", "0,x,A,2", "0,y,A,2")
    assert refereed("nearest", tasks=log, **settings)[1][2]
    with (
        pytest.raises(InputError, match=r"needs a supply of 3 units, but .* no inbound station"),
        pytest.warns(),
    ):
        Scenario(tasks=log, stock=write(tmp_path / "stock.csv", "sku,units", "A,1"), **settings)


def orders_of(policy, seed=0, **settings):
    tables = Tables(env := WarehouseEnv(**ORDERS | settings))
    for _ in play(env, m2m_policies.make(policy), 120, seed):
        pass
    return {name: tables.orders[name] for name in ("order", "lines", "arrived", "due")}


def test_generated_orders_are_the_same_for_every_policy_fleet_and_pool():
    settings = {"arrivals": "poisson", "due_in": 70}
    first = orders_of("nearest", **settings)
    assert orders_of("random", n_robots=2, pool_size=3, order_slots=1, **settings) == first
    assert orders_of("nearest", seed=1, **settings) != first
    assert set(np.subtract(first["due"], first["arrived"])) == {70}
    wanted = [
        {number: order.wanted for number, order in refereed(name, **ORDERS, n_tasks=25)[0].orders.items()}
        for name in ("nearest", "m2m-plus")
    ]
    assert wanted[0] == wanted[1]


@pytest.mark.parametrize("spread", [None, 0, 0.5])
@pytest.mark.parametrize(("lines", "units"), [(1, 1), (2.5, 2), (1.3, 4.7)])
def test_generated_orders_have_the_means_and_the_rate_that_were_asked_for(lines, units, spread):
    env = WarehouseEnv(
        order_slots=1,
        units_per_item=20,
        lines_per_order=lines,
        units_per_line=units,
        size_spread=spread,
        release_rate=500,
        pool_size=1,
    )
    env.reset(seed=0)
    for _ in range(9):
        step(env)
    waiting = env._episodes.warehouse.list_backlog()
    assert len(waiting) == pytest.approx(5000, rel=0.03)
    assert len(waiting) / len(set(waiting["order"])) == pytest.approx(lines, rel=0.03)
    assert waiting["units"].mean() == pytest.approx(units, rel=0.03)


def test_the_supply_of_generated_orders_holds_the_density():
    env = WarehouseEnv(**ORDERS | {"density": 0.7, "n_robots": 3, "units_per_item": 3})
    stored = [
        np.count_nonzero(result[0]["items"] >= 0)
        for *_, result in play(env, m2m_policies.make("random"), 1500)
    ]
    assert env._episodes.warehouse.world.demand.book.counts["supplies"] > 20
    assert stored[0] - 14 - 3 <= min(stored[-500:]) <= max(stored) <= stored[0] + 4


def test_a_copy_of_an_env_goes_on_as_the_original_does():
    env, policy = WarehouseEnv(**ORDERS), m2m_policies.make("m2m-plus")
    *_, (_, _, result) = play(env, policy, 30)
    ends = []
    for each, its_policy in (pickle.loads(pickle.dumps((env, policy))), (env, policy)):
        obs = result[0]
        for _ in range(40):
            obs = each.step(its_policy(obs))[0]
        ends.append(flat(obs))
    assert ends[0] == ends[1]


def test_without_order_slots_the_other_settings_of_orders_only_warn():
    with pytest.warns(InputWarning, match="has no effect, since order_slots is not set"):
        env = WarehouseEnv(**SMALL, units_per_item=9, due_in=5, lines_per_order=3)
    policy = m2m_policies.make("nearest")
    assert trajectory(env, policy, 20) == trajectory(WarehouseEnv(**SMALL), policy, 20)
    assert "task_order" not in env.observation_space


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"order_slots": 0}, "order_slots=0, but it must be between 1"),
        ({"order_slots": 1, "lines_per_order": 0.5}, "lines_per_order=0.5"),
        ({"order_slots": 1, "density": 0}, "density=0 leaves none"),
        ({"order_slots": 1, **kiva()}, "order_slots needs an order log or generated tasks"),
        ({"stock": 3}, "stock=3, but it must be a path"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario(**settings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda obs: obs.pop("task_due"), "some fields of orders, but not task_due"),
        (lambda obs: obs.pop("shared_stations"), "orders need shared stations"),
        (lambda obs: obs["task_order"].fill(-1), "has the order -1"),
        (lambda obs: obs["task_destination"].fill(10**6), "it needs an outbound station"),
        (lambda obs: obs["task_units"].fill(-2), "'task_units' holds -2"),
    ],
)
def test_an_observation_that_cannot_occur_is_refused(change, message):
    change(obs := WarehouseEnv(**ORDERS | {"release_rate": 9}).reset(seed=0)[0])
    with pytest.raises(InputError, match=message):
        m2m_policies.make("m2m-plus")(obs)
