import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from m2m_env import CellKind, Floor, InputError, Scenario
from m2m_env.layouts.random_floors import random_layout
from tests.helpers import measured

STATIONS = (CellKind.STATION, CellKind.INBOUND_STATION, CellKind.OUTBOUND_STATION)


@given(seed=st.integers(0, 2**64))
def test_every_floor_is_connected_and_works_as_it_is_marked(seed):
    layout = random_layout(seed)
    assert not layout.unreachable.any()
    assert (Scenario(f"random-{seed}").setup.layout.grid == layout.grid).all()
    episode = measured(
        layout=f"random-{seed}", n_robots=8, stations="shared", demand="fixed", n_tasks=20, max_steps=2000
    )
    assert episode.measures["makespan"]


def test_floors_vary():
    grids = [random_layout(seed).grid for seed in range(60)]
    sides = {
        tuple(bool(np.isin(edge, STATIONS).any()) for edge in (grid[0], grid[-1], grid[:, 0], grid[:, -1]))
        for grid in grids
    }
    storage = [np.count_nonzero(grid == CellKind.STORAGE) for grid in grids]
    assert len(sides) > 10
    assert max(storage) > 10 * min(storage)
    assert {CellKind.INBOUND_STATION in grid for grid in grids} == {True, False}
    assert {bool((Floor(grid).aisles.dead_end >= 0).any()) for grid in grids} == {True, False}


def test_a_seed_keeps_its_floor():
    grids = [random_layout(seed).grid.tolist() for seed in range(100)]
    assert hashlib.sha256(repr(grids).encode()).hexdigest()[:16] == "9c3189e1ee16790b"


@pytest.mark.parametrize("name", ["random", "random-", "random--1", "random-SEED"])
def test_a_floor_without_a_seed_is_refused(name):
    with pytest.raises(InputError, match="random-7"):
        Scenario(name)
