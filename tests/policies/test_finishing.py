"""No shipped policy leaves legal work undone while robots idle."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from m2m_baselines import evaluate
from tests.helpers import HEURISTICS, examples, kiva

pytestmark = pytest.mark.slow


def wave(folder, orders=200, seed=1):
    rng = np.random.default_rng(seed)
    rows = [f"{i // 4},S{rng.integers(30)},{'in' if i % 2 else 'out'}" for i in range(orders)]
    (folder / "wave.csv").write_text("\n".join(["time,sku,direction", *rows]))
    return folder / "wave.csv"


def episodes(name, seeds, **scenario):
    found = evaluate(name, seeds=seeds, workers=1, **scenario).episodes
    assert [episode.warnings for episode in found] == [[]] * len(seeds)
    return [episode.measures for episode in found]


@pytest.mark.parametrize("name", HEURISTICS)
@pytest.mark.parametrize(
    "scenario", [{"density": 0.6}, {"density": 1, "max_queue": 1}], ids=["usual", "full"]
)
def test_a_wave_is_finished(name, scenario, tmp_path):
    assert all(
        run["makespan"] for run in episodes(name, [0, 1, 2], tasks=wave(tmp_path), max_steps=600, **scenario)
    )


@pytest.mark.parametrize("name", HEURISTICS)
@examples(6)
@given(
    seed=st.integers(0, 999),
    robots=st.integers(1, 20),
    density=st.sampled_from([0, 0.5, 1]),
    max_queue=st.integers(1, 3),
    pool_size=st.sampled_from([3, 40]),
    stations=st.sampled_from(["claimed", "shared"]),
)
def test_any_finite_work_is_finished(name, tmp_path, seed, robots, density, max_queue, pool_size, stations):
    scenario = {"density": density, "max_queue": max_queue, "pool_size": pool_size, "stations": stations}
    log = {"layout": "restricted-17x20", "n_robots": robots, "tasks": wave(tmp_path, 30, seed), **scenario}
    for work in (log, kiva(10, seed)):
        assert episodes(name, [seed], **work, max_steps=4000)[0]["makespan"]


@pytest.mark.parametrize("name", HEURISTICS)
@pytest.mark.parametrize("density", [0.3, 0.9])
def test_under_light_load_no_task_waits_long(name, density):
    assert episodes(name, [0], release_rate=0.1, density=density, max_steps=1500)[0]["oldest_task_age"] < 200


def test_m2m_plus_stops_sending_a_crowd_back_and_forth():
    """In this episode every robot's plan begins to flip at each step, shortly before the end."""
    assert episodes("m2m-plus", [800_011], scenarios="m2m-bench-1/wave-few-stations", max_steps=2000)[0][
        "makespan"
    ]
