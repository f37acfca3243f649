import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import Floor, InputError, Layout, Scenario, WarehouseEnv
from m2m_env.grid import floor
from m2m_env.grid.graph import build_graph, fill_distances
from tests.helpers import SMALL, layout_from, trajectory
from tests.references import all_distances


@given(
    seed=st.integers(0, 10**6),
    rows=st.integers(1, 7),
    columns=st.integers(2, 7),
    table_rows=st.integers(1, 50),
)
def test_distances_match_the_reference_however_small_the_table(seed, rows, columns, table_rows):
    rng = np.random.default_rng(seed)
    walls = (rng.random((rows, columns)) < 0.3).astype(int)
    walls[0, 0] = 0
    grid = Layout(walls).reachable_grid
    graph = build_graph(grid, 2 * grid.size * table_rows)
    cells, targets = rng.choice(np.flatnonzero(grid != 1), (2, 100)).astype(np.int32)
    fill_distances(graph, cells, targets, steps := np.zeros(100, np.int32))
    assert steps.tolist() == all_distances(grid)[cells, targets].tolist()
    assert graph.table.nbytes <= 2 * (grid.size + 1) * max(2, table_rows)


@pytest.mark.parametrize("name", ["m2m-wsku", "lns-pbs", "flow", "m2m-plus", "ppo"])
def test_a_table_that_keeps_evicting_changes_no_trajectory(name, monkeypatch):
    roomy = trajectory(WarehouseEnv(**SMALL), m2m_policies.make(name), 60)
    monkeypatch.setattr(floor, "DISTANCE_TABLE_BYTES", 2 * 13 * 12 * 4)
    tight = Floor(Scenario(**SMALL).setup.layout.grid)
    monkeypatch.setattr(floor, "_shared_floor", lambda *_: tight)
    assert trajectory(WarehouseEnv(**SMALL), m2m_policies.make(name), 60) == roomy
    assert (tight.graph.row >= 0).sum() == len(tight.graph.table) == 9


def test_a_floor_in_use_stays_the_same_however_many_others_are_asked_for():
    first = Floor.of(np.zeros((2, 2), int))
    for width in range(3, 12):
        Floor.of(np.zeros((2, width), int))
    assert Floor.of(np.zeros((2, 2), int)) is first


def test_a_distance_to_no_cell_is_refused():
    with pytest.raises(InputError, match="cell -1"):
        Floor.of(np.zeros((2, 2), int)).distance([0, 1], -1)


def test_dead_ends_are_the_cells_with_one_way_out():
    labels = Floor.of(layout_from(".#.#", "....", "..##").grid).aisles.dead_end.reshape(3, 4)
    assert labels.tolist() == [[0, -1, 6, -1], [-1, -1, 6, 6], [-1] * 4]


@pytest.mark.parametrize(
    ("sources", "cause"), [([6], "cell 6"), ([-1], "cell -1"), ([True], r"shape \(1,\)")]
)
def test_sources_off_the_floor_are_refused(sources, cause):
    with pytest.raises(InputError, match=cause):
        Floor.of([[0, 0, 0], [0, 0, 0]]).steps_to(np.array(sources))


@pytest.mark.parametrize(
    "sources", [[[0], [5]], [0, 5] * 500_000, np.array([[1, 0, 0], [0, 0, 1]], bool)], ids=len
)
def test_sources_may_have_any_shape_and_repeat(sources):
    assert Floor.of([[0, 0, 0], [0, 0, 0]]).steps_to(sources).tolist() == [0, 1, 1, 1, 1, 0]
