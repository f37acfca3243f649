import pytest

from m2m_env import CellKind, Scenario, WarehouseEnv, generate_layout


@pytest.mark.parametrize(
    ("name", "shape", "storage", "stations"),
    [
        ("restricted", (27, 50), 350, 150),
        ("open-top", (27, 50), 300, 150),
        ("open", (27, 50), 350, 150),
        ("restricted-large", (61, 100), 45 * 50, 9 * 50),
        ("restricted-huge", (125, 150), 106 * 75, 12 * 75),
        ("restricted-27x50", (27, 50), 350, 150),
        ("open-9x1", (9, 1), 1, 1),
    ],
)
def test_built_in_layouts(name, shape, storage, stations):
    layout = Scenario(name).setup.layout
    assert (layout.grid.shape, layout.count(CellKind.STORAGE), layout.count(CellKind.STATION)) == (
        shape,
        storage,
        stations,
    )
    assert not layout.unreachable.any()


def test_robots_start_on_parking_until_it_runs_out():
    layout = generate_layout(columns=5)
    for robots in (9, 20):
        obs, _ = WarehouseEnv(layout=layout, n_robots=robots).reset(seed=0)
        assert (layout.grid.flat[obs["robot_cell"]] == CellKind.PARKING).sum() == 9
        assert len(set(obs["robot_cell"])) == robots
