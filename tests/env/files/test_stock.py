"""Stock files, and the supply and storage that a log needs."""

import numpy as np
import openpyxl
import pytest

import m2m_policies
from m2m_baselines.evaluation.provenance import describe
from m2m_env import InputError, InputWarning, Scenario, WarehouseEnv
from tests.env.orders.cases import TINY, refereed, write
from tests.helpers import DATA, needs_public_data, play

SITE = {"layout": TINY, "order_slots": 1, "units_per_item": 5, "lines_per_order": 1}


def stock_of(path, **settings):
    setup = Scenario(stock=path, **SITE | settings).setup
    return [(setup.sku_names[sku], units, cell) for sku, units, cell in np.transpose(setup.stock).tolist()]


@pytest.mark.parametrize(
    "rows",
    [
        ["sku,units,row,column", "007,7,,", "b,2,0,3", "none,0,,"],
        [
            "Stock on 3 March",
            "",
            "Col;Row;Item no;Description;Min stock;Qty on hand",
            "3;0;b;x;9;2,0",
            ";;007;y;9;7",
        ],
        ["SKU,Units,Quantity,Row,Column", "b,EA,2,0.0,3.0", "007,EA,7", "Total,,9,,"],
    ],
)
def test_rows_are_packed_into_items_and_keep_their_cells(tmp_path, rows):
    path = write(tmp_path / "stock.csv", *rows)
    assert stock_of(path) == [("007", 2, -1), ("007", 5, -1), ("b", 2, 3)]
    obs, _ = WarehouseEnv(stock=path, **SITE).reset(seed=0)
    assert (obs["items"][0, 3], obs["item_units"][0, 3], obs["item_units"].sum()) == (1, 2, 9)


def test_one_workbook_may_hold_both_the_stock_and_the_orders(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Order", "Time", "SKU", "Qty"], [536365, 0, "a", 2]):
        book.active.append(row)
    book.create_sheet("Sheet2")
    for row in (["SKU", "Units"], ["A", 4]):
        book["Sheet2"].append(row)
    book.save(path := tmp_path / "site.xlsx")
    setup = Scenario(TINY, tasks=path, stock=path, order_slots=1, units_per_item=5).setup
    assert (setup.sku_names, setup.order_names, setup.stock.units.tolist()) == (("a",), ("536365",), [4])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["sku,price", "a,1"], "line 1: no header with the columns 'sku' and 'units'"),
        (["sku,units", "a,31"], "31 units make 7 items, but layout 'custom' has 6 storage cells"),
        (["sku,units", "a,-1"], "line 2: 'a' has '-1' units"),
        (["sku,units", "a,1.5"], "line 2: 'a' has '1.5' units"),
        (["sku,units", "a,"], "line 2: 'a' has '' units"),
        (["sku,units", "a,#N/A"], "line 2: .* a spreadsheet's error"),
        (["sku,units", "a,0"], "lists no units"),
        (["sku,units,row,column", "a,6,0,0"], "line 2: .* 6 units do not fit in one with units_per_item=5"),
        (["sku,units,row,column", "a,1,1,0"], "line 2: row 1, column 0 is no storage cell"),
        (
            ["sku,units,row,column", "a,1,0,6"],
            "line 2: the column is '6', but on this floor it must be 0 to 5",
        ),
        (["sku,units,row,column", "a,1,0,"], "line 2: the column is ''"),
        (["sku,units,row,column", "a,1,0,0", "b,1,0,0"], "line 3: line 2 has already filled this cell"),
    ],
)
def test_a_bad_stock_file_names_its_line_and_the_cause(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        stock_of(write(tmp_path / "stock.csv", *rows))


def test_a_changed_stock_file_changes_the_digest_of_a_scenario(tmp_path):
    path = tmp_path / "stock.csv"
    digests = {
        describe(Scenario(stock=write(path, "sku,units", row), **SITE))["digest"] for row in ("a,1", "a,2")
    }
    assert len(digests) == 2


@pytest.mark.parametrize("orders", [{}, {"order_slots": 1, "units_per_item": 2}])
def test_what_the_stock_lacks_is_invented_and_counted(tmp_path, orders):
    log = write(tmp_path / "log.csv", "time,order,sku,qty", "0,x,A,3", "5,y,B,1", "9,z,a,1")
    with pytest.warns(
        InputWarning, match=r"a supply of 3 units of 2 SKUs is invented \(2 of 'A', 1 of 'B'\)"
    ):
        env = WarehouseEnv(
            layout=TINY, tasks=log, stock=write(tmp_path / "s.csv", "sku,units", "A,2", "C,1"), **orders
        )
    *_, (_, _, result) = play(env, m2m_policies.make("nearest"), 1000)
    assert (result[2], result[0]["items"][result[0]["items"] >= 0].tolist()) == (True, [2])


def test_a_stock_file_without_any_sku_of_the_log_is_refused(tmp_path):
    log = write(tmp_path / "log.csv", "time,sku", "0,007")
    with pytest.raises(
        InputError, match=r"SKUs such as '007', of which .* has none; it has SKUs such as '7'"
    ):
        Scenario(tasks=log, stock=write(tmp_path / "stock.csv", "sku,units", "7,1"))


@pytest.mark.parametrize("demand", ["adaptive", "fixed"])
def test_a_stock_file_gives_the_stream_its_first_stock(tmp_path, demand):
    stock = write(tmp_path / "stock.csv", "sku,units", "A,2", "B,1")
    env = WarehouseEnv(layout=TINY, stock=stock, demand=demand, n_tasks=9)
    assert sorted(env.reset(seed=0)[0]["items"][0]) == [-1, -1, -1, 0, 0, 1]
    assert sum(result[1] for *_, result in play(env, m2m_policies.make("nearest"), 1000)) == 9


def test_without_a_stock_file_the_first_stock_covers_the_log_as_far_as_it_fits(tmp_path):
    def log(orders):
        return write(
            tmp_path / "log.csv", "time,order,sku,qty", *(f"{n},{n},S{n % 2},2" for n in range(orders))
        )

    settings = {"layout": TINY, "order_slots": 1, "units_per_item": 4}
    assert not refereed("random", tasks=log(12), **settings)[0].supplied
    with pytest.warns(
        InputWarning, match="more than fits in the first stock, so a supply of 60 units of 2 SKUs"
    ):
        referee, result = refereed("random", tasks=log(40), **settings)
    assert (result[2], referee.first.total(), referee.supplied.total()) == (True, 20, 60)


def test_a_log_whose_opened_items_could_fill_the_storage_is_refused(tmp_path):
    log = write(tmp_path / "log.csv", "time,order,sku", *(f"{n},{n},S{n % 7}" for n in range(14)))
    with pytest.raises(InputError, match="may need 7 storage cells at once, but the layout has 6"):
        Scenario(TINY, tasks=log, order_slots=1, units_per_item=4)


@needs_public_data
def test_the_retail_day_has_its_orders_and_needs_no_supply():
    log = DATA / "orders/online_retail_2010-12-01.csv"
    plan = Scenario("restricted-large", tasks=log, order_slots=12, units_per_item=50).setup.plan
    assert (len(plan.orders), len(plan.lines), plan.orders["lines"].max(), len(plan.supply)) == (
        136,
        3081,
        592,
        0,
    )
