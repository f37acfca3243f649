"""Distances on a floor whose table cannot hold them all."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import m2m_policies
from m2m_env import Floor, InputError, Layout, Scenario, WarehouseEnv, make_planner
from m2m_env.checks import memory
from m2m_env.grid import floor as floors
from m2m_env.grid.graph import build_graph, fill_distances
from tests.helpers import play, random_transfers
from tests.references import all_distances


def random_grid(rng, walls=0.3):
    grid = (rng.random(rng.integers(2, 13, 2)) < walls).astype(np.int32)
    grid[0, 0] = 0
    return grid


@pytest.fixture
def tight(monkeypatch):
    """Every floor is made anew, and counts as large."""
    made = {}
    monkeypatch.setattr(floors, "DISTANCE_TABLE_BYTES", 1)
    monkeypatch.setattr(
        floors,
        "_shared_floor",
        lambda shape, cells: (
            made.get(cells) or made.setdefault(cells, Floor(np.frombuffer(cells, np.int32).reshape(shape)))
        ),
    )


@given(seed=st.integers(0, 10**6))
def test_a_search_for_one_pair_matches_the_reference_also_where_there_is_no_way(seed):
    grid = random_grid(rng := np.random.default_rng(seed))
    graph, expected, steps = (
        build_graph(grid, 1),
        np.minimum(all_distances(grid), 65_535),
        np.zeros(1, np.int32),
    )
    for pair in rng.choice(np.flatnonzero(grid == 0), (30, 2, 1)).astype(np.int32):
        graph.spent[:] = 0
        fill_distances(graph, *pair, steps)
        assert steps == expected[tuple(pair)]
    assert (graph.row == -1).all()
    assert graph.table.shape[1] == (grid == 0).sum() + 1


@given(seed=st.integers(0, 10**6), table_bytes=st.sampled_from([1, 10**6]))
def test_sums_of_costs_match_dijkstra(seed, table_bytes):
    grid = Layout(random_grid(rng := np.random.default_rng(seed))).reachable_grid
    costs = rng.integers(1, 256, (grid.size, 5)).astype(np.uint8)
    graph = build_graph(grid, table_bytes, costs=costs)
    tails, moves = (axis.astype(np.int32) for axis in np.nonzero(graph.neighbour >= 0))
    expected = dijkstra(
        csr_array((costs[tails, moves], (tails, graph.neighbour[tails, moves])), (grid.size,) * 2)
    )
    cells, targets = rng.choice(np.flatnonzero(grid == 0), (2, 60)).astype(np.int32)
    fill_distances(graph, cells, targets, totals := np.zeros(60, np.int32))
    assert totals.tolist() == expected[cells, targets].tolist()


def test_walls_are_out_of_reach(tight):
    assert Floor([[0, 1, 1, 0]]).distance([0, 1, 1, 0], [1, 2, 1, 3]).tolist() == [65_535, 65_535, 0, 65_535]


def test_a_robots_goal_keeps_its_row_whatever_else_is_asked(tight):
    env, rng = WarehouseEnv(layout="open-30x30", n_robots=40), np.random.default_rng(0)
    for obs, action, _ in play(env, m2m_policies.make("nearest", "pibt"), 30):
        floor, first = Floor.of(obs["grid"]), action["allocation"][:, 0]
        goals = np.where(obs["robot_task"] < 0, first[:, 1], first[:, 2])[first[:, 0] >= 0]
        rows, filled = floor.graph.row[goals], floor.graph.used[-1]
        free = np.flatnonzero(floor.grid != 1)
        floor.distance(free, rng.choice(free, (100, 1)))
        assert floor.graph.used[-1] - filled > len(floor.graph.table) == 52
        assert rows.min(initial=0) >= 0
        assert (floor.graph.row[goals] == rows).all()
    assert len(goals) > 30


@pytest.mark.parametrize("name", ["random", "nearest", "m2m", "flow", "m2m-plus", "learned", "ppo"])
def test_no_allocator_fills_a_row_for_every_task(tight, monkeypatch, name):
    monkeypatch.setattr(floors, "DISTANCE_TABLE_BYTES", 2 * 2500 * 40)
    layout = Layout(np.full((50, 50), 2))
    env = WarehouseEnv(layout=layout, n_robots=8, tasks=random_transfers(1500, 2500, spread=1))
    *_, (obs, _, _) = play(env, m2m_policies.make(name, "pibt"), 20)
    fills = Floor.of(obs["grid"]).graph.used[-1] % 2**32
    assert (obs["robot_task"] >= 0).any()
    assert 8 <= fills < 20 * 3 * 8


def test_a_copy_of_a_planner_gets_a_table_of_the_same_size_and_costs(tight):
    planner, (obs, _) = make_planner("guided"), WarehouseEnv(layout="open-30x30", n_robots=40).reset(seed=0)
    planner.plan(obs, obs["allocation"])
    ours, theirs = (
        each._planner_state.context.graph for each in (planner, pickle.loads(pickle.dumps(planner)))
    )
    assert (theirs.table.shape, theirs.costs.tobytes()) == (ours.table.shape, ours.costs.tobytes())


def test_a_run_that_the_machine_cannot_hold_is_refused_at_its_first_step(monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 4e9)
    obs, _ = WarehouseEnv(layout=Layout(np.full((300, 300), 2)), n_robots=20_000, pool_size=60_000).reset(
        seed=0
    )
    with pytest.raises(InputError, match=r"would take 4.5 GB.*this machine has 4.0 GB; use fewer robots"):
        m2m_policies.make("flow", "guided")(obs)


def test_the_machine_has_some_memory_and_the_limits_are_named():
    assert 1e8 < memory.machine_memory() < 1e15
    for name, most in (("n_robots", 20_000), ("pool_size", 60_000)):
        with pytest.raises(InputError, match=f"between 1 and {most:,}"):
            Scenario(**{name: most + 1})


def test_so_is_an_allocator_whose_prices_would_not_fit(monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 4e9)
    obs, _ = WarehouseEnv(layout="restricted-huge", n_robots=5000, pool_size=60_000).reset(seed=0)
    for allocator in (
        m2m_policies.make_allocator("lns-pbs"),
        m2m_policies.MatchingAllocator(lambda obs, travel: 0),
    ):
        with pytest.raises(InputError, match=r"5,000 robots and a pool of 60,000 would take 2.4 GB"):
            allocator.allocate(obs)


@pytest.mark.parametrize(
    ("group", "file"),
    [("0::/slurm/job/step", "slurm/job/memory.max"), ("4:cpu,memory:/a/b", "memory/a/memory.limit_in_bytes")],
)
def test_the_limit_of_a_control_group_above_the_process_counts(tmp_path, monkeypatch, group, file):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("123456789\n")
    (tmp_path / "own").write_text(f"{group}\n")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    assert memory.machine_memory() == 123_456_789


def test_so_does_a_limit_on_the_process(monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda _: (123_456_789, -1))
    assert memory.machine_memory() == 123_456_789
