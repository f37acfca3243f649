"""Small warehouses with orders, and logs for them."""

import numpy as np

import m2m_policies
from m2m_env import WarehouseEnv
from tests.helpers import layout_from, play
from tests.order_referee import OrderReferee

ORDERS = {
    "layout": "restricted-13x12",
    "n_robots": 6,
    "n_skus": 6,
    "pool_size": 14,
    "release_rate": 2,
    "order_slots": 2,
    "units_per_item": 5,
}
TINY = layout_from("eeeeee", "......", "......", "i.o..o")
ALLOCATORS = ["random", "nearest", "m2m", "m2m-wsku", "lns-pbs", "flow", "m2m-plus", "learned", "ppo"]


def write(path, *rows):
    path.write_text("\n".join(rows) + "\n", encoding="utf-8")
    return path


def random_log(path, seed, orders=12, skus=4, receipts=0, spread=200):
    rng = np.random.default_rng(seed)
    rows = [
        f"A{order},{time},S{rng.integers(skus)},{rng.integers(1, 5)},out,{time + 60}"
        for order, time in enumerate(rng.integers(spread, size=orders))
        for _ in range(rng.integers(1, 4))
    ]
    rows += [
        f",{rng.integers(spread)},S{rng.integers(skus)},{rng.integers(1, 8)},in," for _ in range(receipts)
    ]
    return write(path, "order,time,sku,quantity,direction,due", *rows)


def refereed(policy, steps=3000, seed=0, **settings):
    """Play an episode under the referee. Returns it, and the last result."""
    env = WarehouseEnv(**settings)
    referee, is_expert = OrderReferee(env.scenario), isinstance(policy, str)
    for obs, action, result in play(
        env, m2m_policies.make(policy) if is_expert else policy(env), steps, seed
    ):
        referee(obs, action, result)
        assert not is_expert or result[4]["rejected_jobs"] == 0
    assert env.observation_space.contains(result[0])
    return referee, result
