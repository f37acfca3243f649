import numpy as np
import pytest

import m2m_policies
from m2m_baselines.evaluation.provenance import describe
from m2m_env import CellKind, InputError, InputWarning, Scenario, WarehouseEnv
from m2m_env.scenario_setup import load_layout
from tests.env.files.samples import KIVA_MAP, SAMPLES, WAYS, scenario_from
from tests.helpers import DATA, layout_from, needs_public_data, play

LOG = SAMPLES["orders.csv"]


@pytest.mark.filterwarnings("ignore::m2m_env.InputWarning")
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", SAMPLES)
def test_files_as_people_save_them_read_like_clean_ones(tmp_path, name, way):
    clean = describe(scenario_from(tmp_path, name, SAMPLES[name]))
    assert describe(scenario_from(tmp_path, name, WAYS[way](SAMPLES[name]))) == clean


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("kiva.map", [".....", "reeer", ".###.", "....."]),
        ("m2m.map", ["e#e#e", "..r..", ".....", "s#s##"]),
        ("own.map", ["eeee", ".r..", "i#o#"]),
        ("movingai.map", [".....", ".##..", "....."]),
        ("lorr.map", ["ee.#", "...s"]),
        ("rware.map", ["..e..", ".e.e.", ".s.s."]),
    ],
)
def test_each_map_format_is_recognised_from_its_content(tmp_path, name, rows):
    (tmp_path / "floor").write_text(SAMPLES[name])
    assert load_layout(tmp_path / "floor").grid.tolist() == layout_from(*rows).grid.tolist()


@pytest.mark.parametrize("header", ["3\n", "3\n9\n", "3 1 7\n", ""])
def test_a_task_list_sets_the_pool_the_fleet_and_the_handling_times(tmp_path, header):
    rows = SAMPLES["list.task"].splitlines()[:0:-1]
    setup = scenario_from(tmp_path, "list.task", header + "\n".join(rows)).setup
    assert (setup.pool_size, setup.n_robots) == (3, 2)
    assert np.array([setup.tasks.released, setup.tasks.start, setup.tasks.drop_time]).tolist() == [
        [0, 4, 9],
        [0, 2, 1],
        [0, 2, 0],
    ]


@pytest.mark.parametrize("planner", ["pbs", "pbs-complete"])
def test_endpoints_past_the_storage_cells_are_the_start_cells(tmp_path, planner):
    env = WarehouseEnv(scenario_from(tmp_path, "list.task", "2\n0 3 1 0 0\n0 2 4 0 0\n"))
    steps = list(play(env, m2m_policies.make("nearest", planner), 100))
    first = steps[0][0]
    assert (first["task_start"].tolist(), first["task_destination"].tolist()) == ([8, 5], [9, 7])
    assert steps[-1][2][2]


def test_the_grid_wins_over_a_wrong_count(tmp_path):
    with pytest.warns(InputWarning, match="line 1: the header says 7 start cells; using the grid's 2"):
        assert scenario_from(tmp_path, "kiva.map", KIVA_MAP.replace("\n2\n", "\n7\n")).setup.n_robots == 2


def test_s_is_settled_by_an_option(tmp_path):
    (path := tmp_path / "a.map").write_text("height 1\nwidth 3\nmap\n.S.")
    with pytest.raises(InputError, match=r"line 4: 'S' is floor.*s_cells"):
        load_layout(path)
    assert [load_layout(path, s).grid[0, 1] for s in ("floor", "storage")] == [
        CellKind.FLOOR,
        CellKind.STORAGE,
    ]


def test_an_order_log_keeps_skus_as_text_and_counts_what_it_skips(tmp_path):
    log = scenario_from(
        tmp_path, "orders.csv", LOG + "2024-01-31 14:00:00,,1,out\n2024-01-31 14:00:00,B,0,out\n"
    ).setup.tasks
    assert log.sku_names == ("007", "7", "café")
    assert (log.seconds.tolist(), log.inbound.tolist()) == ([0, 30, 104_700], [False, True, False])
    assert log.skipped == {"cancelled": 1, "no SKU": 1, "no quantity": 1}


@pytest.mark.parametrize(
    "times",
    [
        ("30/01/2024 08:00", "31/01/2024 13:05"),
        ("1/30/24 8:00 AM", "1/31/24 1:05 PM"),
        ("30.01.2024 08:00:00", "31.01.2024 13:05:00"),
        ("30 Jan 2024 08:00", "January 31 2024 13:05"),
        ("2024-01-30T08:00:00Z", "2024-01-31T14:05:00+01:00"),
        ("2024/01/30 08:00", "2024/01/31 13:05"),
        ("20240130080000", "20240131130500"),
        ("45321.333333", "45322.545139"),
        ("1706601600", "1706706300"),
        ("1706601600000", "1706706300000"),
    ],
)
def test_dates_in_other_spellings_and_any_order(tmp_path, times):
    log = scenario_from(tmp_path, "orders.csv", f"date,sku\n{times[1]},A\n{times[0]},B\n").setup.tasks
    assert (log.seconds.tolist(), log.sku.tolist()) == ([0, 104_700], [1, 0])


@pytest.mark.parametrize(
    "quantity", ["1200", "1200.0", '"1,200"', "1 200", "1.2E+03", "\uff11\uff12\uff10\uff10"]
)
def test_quantities_in_other_spellings(tmp_path, quantity):
    assert scenario_from(
        tmp_path, "a.csv", f"time,sku,qty\n0,A,{quantity}\n"
    ).setup.tasks.quantity.tolist() == [1200]


def test_columns_can_be_mapped_and_a_date_can_stand_apart_from_its_time(tmp_path):
    text = "Date,Time,Artikel\n01/02/2024,23:00,A\n02/02/2024,01:00,B\n"
    log = scenario_from(
        tmp_path, "orders.csv", text, columns={"sku": "artikel"}, date_order="dmy"
    ).setup.tasks
    assert log.seconds.tolist() == [0, 7200]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.map", KIVA_MAP.replace(".@@@.", ".@@."), "line 7: this row has 4 cells; the rows above have 5"),
        ("a.map", KIVA_MAP[:-6].replace(".@@@.\n", "").replace("reeer\n", ""), "line 5: .*cut off"),
        (
            "a.map",
            SAMPLES["lorr.map"].replace("...E\n", "").replace("SS", ".."),
            "line 5: .*1 of 2 rows.*cut off",
        ),
        ("a.map", KIVA_MAP.replace("reeer", "re?er"), "line 6: '.' in column 3 is no cell"),
        ("a.map", "m2m-map 2\ne.s", "line 1: map version '2'"),
        ("a.map", "hello", "line 1: no known map header"),
        ("a.map", "", "line 1: the file is empty"),
        ("a.map", b"PK\x03\x04\x00\x00\x01\x02\x03\x04\x05", "line 1: this is not a text file"),
        ("a.task", "3\n0 0 1 0 0\n", "line 2: the list ends after 1 of 3 tasks"),
        ("a.task", "2\n0 0 1 0 0\n1 0", "line 3: this line has 2 numbers.*cut off"),
        ("a.task", "1\n0 0 5 0 0\n", "line 2: endpoint 5, but the map has only 5"),
        (
            "a.csv",
            "time,sku\n01/02/2024,A\n02/02/2024,B\n",
            "line 2: '01/02/2024' may be day first.*date_order",
        ),
        ("a.csv", "time,sku\n2024-01-01,A\nsoon,B\n", "line 3: cannot read 'soon'"),
        ("a.csv", "time,sku,qty\n0,A,1\n1,B", "line 3: this row has 2 fields.*cut off"),
        ("a.csv", 'time,sku\n0,A\n1,"B', "line 3: a quote opens.*cut off"),
        ("a.csv", "sku,time\nA,2024-01-01 10:15:00\nB,2024-01-01 10:2", "line 3: .*cut off"),
        ("a.csv", "time;sku;qty\n0;A;1.000\n", "line 2: quantity '1.000' may have"),
        ("a.csv", "Pick date,Part no\n", "line 1: .*there is no row below"),
        ("a.csv", "time,sku,direction\n0,A,sideways\n", "line 2: direction 'sideways'"),
        ("a.csv", "time,Item no\n0,\n1, \n", "line 1: the SKU column, 'itemno', is empty in every row"),
        ("a.csv", "time,sku\n,A\n", "line 1: the time column, 'time', is empty in every row"),
        ("a.csv", "time,sku,qty\n0,A,-1\n1,,1\n", "line 1: .*task: 1 cancelled, 1 no SKU"),
        ("a.csv", "when,what\n0,A\n", "line 1: no header with the columns 'time', 'sku'.*--column"),
        (
            "a.toml",
            "density = 0.3\nn_robot = 3\n",
            "line 2: unknown setting 'n_robot'; did you mean 'n_robots'",
        ),
        ("a.toml", "density = 0.3\nlayout = open\n", "line 2: this is not TOML"),
        ("a.toml", 'layout = "ope', "line 1: .*cut off"),
        ("a.toml", "version = 2\n", "line 1: scenario version 2"),
    ],
)
def test_a_bad_file_gets_its_name_line_and_cause(tmp_path, name, text, message):
    with pytest.raises(InputError, match=f"{name}, {message}"):
        scenario_from(tmp_path, name, text)


def test_a_log_that_would_overfill_the_warehouse_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs 400 storage cells"):
        scenario_from(tmp_path, "a.csv", "time,sku,qty,direction\n0,A,400,in\n")


def test_paths_in_a_scenario_file_are_relative_to_it(tmp_path):
    (tmp_path / "floor.map").write_text(KIVA_MAP)
    assert (
        scenario_from(tmp_path, "a.toml", 'version = 1\nlayout = "floor.map"').setup.layout.name
        == "floor.map"
    )


@pytest.mark.slow
@needs_public_data
@pytest.mark.filterwarnings("ignore::m2m_env.InputWarning")
def test_nearest_completes_tasks_on_every_public_map():
    paths = [*DATA.rglob("*.map"), DATA / "rware/readme_layout.txt"]
    assert len(paths) >= 18
    for path in paths:
        results = [
            result for _, _, result in play(WarehouseEnv(layout=path), m2m_policies.make("nearest"), 200)
        ]
        assert sum(result[1] for result in results) > 0, path
        assert not any(result[4]["blocked"].any() for result in results), path


@needs_public_data
@pytest.mark.filterwarnings("ignore::m2m_env.InputWarning")
@pytest.mark.parametrize("name", ["restricted", "open-top", "open"])
def test_the_authors_maps_match_the_built_in_layouts_but_for_parking(name):
    grids = [Scenario(source).setup.layout.grid for source in (name, DATA / f"m2m/{name}.map")]
    assert np.array_equal(*(np.where(grid == CellKind.PARKING, CellKind.FLOOR, grid) for grid in grids))
