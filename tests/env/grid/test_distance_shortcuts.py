"""Quick ways to distances and areas, against plain ones."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import ndimage

from m2m_env import DispatchEnv, Layout
from m2m_env.grid import floor
from m2m_env.grid.distance_transform import (
    REACH,
    add_source,
    clear_sources,
    compute_distances,
    new_distance_transform,
    steps_to_source,
)
from m2m_env.jit.decorators import kernel
from tests.helpers import erratic
from tests.references import all_distances


@st.composite
def grids(draw):
    rng, shape = (
        np.random.default_rng(draw(st.integers(0, 10**6))),
        draw(st.tuples(*[st.integers(1, 24)] * 2)),
    )
    grid = (rng.random(shape) < draw(st.sampled_from([0, 0.2, 0.45]))).astype(np.int32)
    assume(not grid.all())
    return grid


@kernel
def steps_from(transform, sources, steps):
    clear_sources(transform)
    for cell in sources:
        add_source(transform, cell)
    compute_distances(transform)
    for cell in range(len(steps)):
        steps[cell] = steps_to_source(transform, cell)


@given(grid=grids(), seed=st.integers(0, 99))
def test_ripples_give_the_distance_to_the_nearest_source(grid, seed):
    free, transform, steps = (
        np.flatnonzero(grid == 0),
        new_distance_transform(grid),
        np.zeros(grid.size, np.int64),
    )
    distances = all_distances(grid)
    for count in (5, 1, 0):
        sources = np.random.default_rng(seed).choice(free, count)
        steps_from(transform, sources, steps)
        assert np.array_equal(steps[free], distances[sources][:, free].min(axis=0, initial=REACH))


@given(grid=grids())
def test_the_reachable_cells_are_scipys_largest_area(grid):
    areas, _ = ndimage.label(grid == 0)
    largest = 1 + np.bincount(areas.ravel())[1:].argmax()
    assert np.array_equal(Layout(grid).unreachable, (areas != 0) & (areas != largest))


@pytest.mark.parametrize(
    "settings", [{"density": 0.1}, {"density": 0.95}, {"stations": "shared", "pick_time": 3}]
)
def test_candidates_are_the_same_without_the_lists_of_destinations_by_distance(settings):
    listed, scanning = (DispatchEnv(layout="restricted-17x20", n_robots=15, **settings) for _ in range(2))
    obs, _ = listed.reset(seed=0)
    shared = listed._episodes.warehouse.floor
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(floor, "_MOST_LISTED", 0)
        patch.setattr(floor.Floor, "of", staticmethod(floor.Floor))
        scanning.reset(seed=0)
    assert shared.graph.by_distance.size > scanning._episodes.warehouse.floor.graph.by_distance.size == 0
    for _ in range(400):
        action = erratic(obs, listed.action_masks())
        obs = listed.step(action)[0]
        assert np.array_equal(obs, scanning.step(action)[0])
