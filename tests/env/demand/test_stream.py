import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_baselines import evaluate
from m2m_env import TaskKind, WarehouseEnv
from tests.helpers import SMALL, layout_from, play, step


@given(
    pool=st.integers(1, 12),
    density=st.sampled_from([0, 0.5, 0.9, 1]),
    stations=st.sampled_from(["s###", "io##", "si#i", "ssss"]),
    seed=st.integers(0, 99),
)
def test_the_stream_never_locks(pool, density, stations, seed):
    layout = layout_from("eee#", "....", "....", stations)
    env = WarehouseEnv(layout=layout, n_robots=1, pool_size=pool, density=density, n_skus=2)
    rewards = []
    for _, _, (obs, reward, *_) in play(env, m2m_policies.make("random", "pibt"), 400, seed):
        rewards.append(reward)
        assert not ((obs["task_kind"] == TaskKind.INBOUND).all() and (obs["items"][0, :3] >= 0).all())
    assert sum(rewards[-40:]) > 0


@pytest.mark.parametrize("density", [0.3, 0.6, 0.9])
@pytest.mark.slow
def test_the_density_holds_within_two_points(density):
    results = evaluate("m2m", seeds=1, density=density, max_steps=2000, planner="pibt", workers=1)
    assert results.summary("m2m", measure="mean_density").mean == pytest.approx(density, abs=0.02)


def arrivals(steps, **settings):
    env = WarehouseEnv(layout="restricted-huge", n_robots=1, pool_size=2000, **settings)
    obs, _ = env.reset(seed=0)
    for _ in range(steps - 1):
        obs = step(env)[0]
    return np.bincount(obs["task_released"][obs["task_kind"] != 0], minlength=steps), obs["task_sku"]


def test_steady_arrivals_keep_a_fractional_rate():
    assert arrivals(8, release_rate=1.5)[0].tolist() == [1, 2] * 4


def test_poisson_arrivals_have_the_rate_as_mean_and_variance():
    counts, _ = arrivals(500, release_rate=2, arrivals="poisson")
    assert (counts.mean(), counts.var()) == pytest.approx((2, 2), rel=0.15)


def test_skew_makes_the_first_sku_as_popular_as_zipf_says():
    _, skus = arrivals(300, n_skus=3, sku_skew=2)
    assert np.bincount(skus[skus >= 0]) / (skus >= 0).sum() == pytest.approx(
        [36 / 49, 9 / 49, 4 / 49], abs=0.04
    )


def test_breakdowns_come_at_their_rate_and_leave_the_stream_alone():
    env, calm = WarehouseEnv(**SMALL, breakdown_rate=0.02, breakdown_steps=5), WarehouseEnv(**SMALL)
    env.reset(seed=0), calm.reset(seed=0)
    seen = [(step(env)[0], step(calm)[0]) for _ in range(1500)]
    assert np.mean([obs["robot_wait"] > 0 for obs, _ in seen]) == pytest.approx(0.093, abs=0.02)
    assert all((obs["task_sku"] == other["task_sku"]).all() for obs, other in seen)


def run_log(tmp_path, text, **settings):
    (tmp_path / "log.csv").write_text(text)
    env = WarehouseEnv(**{**SMALL, "tasks": tmp_path / "log.csv", **settings})
    return [result for _, _, result in play(env, m2m_policies.make("nearest"), 20_000)]


def test_an_order_without_stock_is_replenished_first(tmp_path):
    results = run_log(tmp_path, "time,sku\n0,A\n", density=0)
    assert sum(result[1] for result in results) == 2
    assert (results[0][0]["task_kind"][0], results[0][4]["backlog"], results[-1][2]) == (
        TaskKind.INBOUND,
        1,
        True,
    )


def test_time_in_the_backlog_counts_as_service_time_and_as_age(tmp_path):
    results = run_log(tmp_path, "time,sku,qty\n0,A,5\n", pool_size=1, density=0.5)
    assert results[-1][4]["service_time"].max() == len(results)
    assert results[-2][4]["oldest_task_age"] == len(results) - 1


def test_time_can_be_compressed(tmp_path):
    assert 100 < len(run_log(tmp_path, "time,sku\n0,A\n1000,A\n", time_scale=10)) < 140


@pytest.mark.parametrize("density", [0, 1])
def test_a_log_with_more_skus_than_cells_runs_to_the_end(tmp_path, density):
    results = run_log(tmp_path, "time,sku\n" + "".join(f"{n},S{n}\n" for n in range(120)), density=density)
    assert results[-1][2]
