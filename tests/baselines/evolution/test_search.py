import numpy as np
import pytest

import m2m_policies
from m2m_baselines.evolution import search
from m2m_baselines.suites.training_scenarios import Objective, TrainingScenario
from m2m_env import InputError
from m2m_env.files.archives import read_archive, write_archive
from m2m_policies.learned.allocator import SHAPE, save_prices
from tests.helpers import SMALL, measured

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def small_scenarios(monkeypatch):
    monkeypatch.setattr(
        search,
        "draw_training_scenario",
        lambda seed: TrainingScenario(list(Objective)[seed % 3], SMALL | {"max_steps": 30}),
    )


def point_in(folder):
    return read_archive(folder / "checkpoint.npz", "m2m-evolution", 1)[1]["point"]


def test_the_search_climbs_and_moves_only_the_regimes_that_were_played(tmp_path, monkeypatch):
    def hill(trial):
        point = np.zeros(SHAPE) if trial.point is None else trial.point
        return -0.001 * ((point[0] - 2) ** 2).sum(), np.eye(SHAPE[0])[0]

    monkeypatch.setattr(search, "_try", hill)
    curve = search.evolve(tmp_path, generations=40, drills=3, workers=1)
    assert np.abs(point_in(tmp_path)[0] - 2).mean() < 0.4
    assert not point_in(tmp_path)[1:].any()
    best = max(curve, key=lambda point: point["score"])
    assert read_archive(tmp_path / "weights.npz", "m2m-weights", 3)[0]["generation"] == best["generation"]


def test_a_stopped_search_goes_on_to_the_same_weights_with_any_workers(tmp_path):
    def stop(done, total):
        raise KeyboardInterrupt

    options = {"generations": 2, "pairs": 3, "drills": 3}
    search.evolve(tmp_path / "whole", **options, workers=1)
    with pytest.raises(KeyboardInterrupt):
        search.evolve(tmp_path / "parts", **options, workers=1, progress=stop)
    search.evolve(tmp_path / "parts", **options, workers=2)
    assert point_in(tmp_path / "whole").any()
    assert np.array_equal(point_in(tmp_path / "whole"), point_in(tmp_path / "parts"))
    assert (
        measured(m2m_policies.make(tmp_path / "parts/weights.npz"), **SMALL, max_steps=60).measures[
            "completed"
        ]
        > 10
    )
    with pytest.raises(InputError, match="pairs=3, not 4"):
        search.evolve(tmp_path / "parts", **options | {"pairs": 4})


@pytest.mark.parametrize(
    ("notes", "weights", "message"),
    [
        ({}, np.full(SHAPE, np.nan), "damaged"),
        ({}, np.zeros(3), "damaged"),
        ({"terms": ["age"]}, np.zeros(SHAPE), "trained on other terms"),
        ({"kind": "tables"}, np.zeros(SHAPE), "its kind is 'tables'"),
    ],
)
def test_prices_that_do_not_fit_are_refused(notes, weights, message, tmp_path):
    save_prices(path := tmp_path / "w.npz", weights, {})
    header, arrays = read_archive(path, "m2m-weights", 3)
    write_archive(path, "m2m-weights", 3, header | notes, arrays)
    with pytest.raises(InputError, match=message):
        m2m_policies.make(path)
